import math

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from literal import log_det_ratio
from lsig_core.models import LinearGaussian
from lsig_core.study.claims import claims, verdict
from lsig_core.study.summary import paired_difference, summarise


def information(**values):
    rows = [
        (method, trial, 10, value, 0.03)
        for method, trials in values.items()
        for trial, value in enumerate(trials)
    ]
    return pd.DataFrame(rows, columns=["method", "trial", "k", "information", "standard_error"])


@pytest.mark.parametrize("seed", range(30))
def test_a_rankings_verdict_is_the_paired_t_tests(seed):
    rng = np.random.default_rng(seed)
    base = rng.normal(2, 0.2, 6)
    ours = base + rng.normal(rng.choice([-0.02, 0, 0.02]), 0.01, 6)
    (claim,) = claims({"epidemic": information(lsig=ours, gaussian=base)}, {}).itertuples()
    test = stats.ttest_rel(ours, base)
    expected = (
        "not resolved" if test.pvalue > 0.05 else "holds" if test.statistic > 0 else "contradicted"
    )
    assert claim.verdict == expected
    assert claim.difference / claim.standard_error == pytest.approx(test.statistic)


@pytest.mark.parametrize(
    ("difference", "error", "expected"),
    [
        (0, 0.01, "holds"),
        (0, 0.2, "not resolved"),
        (-0.3, 0.01, "contradicted"),
        (0, math.nan, "not resolved"),
    ],
)
def test_similarity_needs_the_whole_interval_inside_the_margin(difference, error, expected):
    assert verdict(difference, error, 10, -0.1, 0.1) == expected


def test_one_sampled_trial_has_no_paired_error():
    assert math.isnan(paired_difference(information(lsig=[2], random=[1]), "lsig", "random", 10)[1])


def test_occupied_cells_are_counted():
    rows = [("lsig", trial, rank + 1, rank) for trial in range(50) for rank in range(4)]
    rows += [
        ("gaussian", trial, rank + 1, (trial + rank) % 14)
        for trial in range(50)
        for rank in range(4)
    ]
    designs = pd.DataFrame(rows, columns=["method", "trial", "rank", "index"])
    found = claims({}, {"spatial_poisson": designs})[["ours", "against", "verdict"]]
    assert found.to_numpy().tolist() == [
        [4, 11, "contradicted"],
        [14, 14, "holds"],
        [4, 14, "holds"],
    ]


def test_a_design_cut_short_still_counts_at_larger_k():
    rows = [
        ("random", 0, 1, 3.0),
        ("random", 1, 1, 1.0),
        ("random", 1, 2, 2.0),
        ("lsig", 0, 1, 4.0),
    ]
    table = pd.DataFrame(rows, columns=["method", "trial", "k", "information"])
    summary = summarise(table.assign(standard_error=0.1, lower=0.0, upper=0.0, reliable=True))
    assert summary[["method", "k", "information"]].to_numpy().tolist() == [
        ["random", 1, 2.0],
        ["random", 2, 2.5],
        ["lsig", 1, 4.0],
        ["lsig", 2, 4.0],
    ]


def test_a_model_that_is_not_judged_keeps_its_values():
    table = information(lsig=[2, 2.1, 2.2], random=[1, 1.1, 1.3])
    (claim,) = claims({"epidemic": table}, {}, judged=[]).itertuples()
    assert (claim.ours, claim.verdict) == (pytest.approx(2.1), "not judged")


def test_the_matrix_logarithm_is_judged_where_the_other_linear_claims_are():
    table = information(lsig=[1]).assign(k=50)
    rows = claims({"linear_gaussian": table}, {}).set_index("k")
    assert rows["verdict"].to_dict() == {1: "not judged"} | dict.fromkeys(range(5, 41, 5), "holds")
    model = LinearGaussian()
    noise = model.noise_covariance
    total = model.operator @ model.prior_covariance @ model.operator.T + noise
    product = np.linalg.solve(noise, total)
    firsts = [np.diag(matrix).real.argmax() for matrix in (linalg.logm(product), product)]
    assert firsts[0] in (0, 49)
    expected = [log_det_ratio(total, noise, [first]) for first in firsts]
    assert rows.loc[1, ["ours", "against"]].tolist() == pytest.approx(expected)
