"""Nested Monte Carlo: in NumPy, on the compiled loop, and as the rows of the result tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

from literal import epidemic_information, log_det_ratio, log_ratios
from lsig_core import models
from lsig_core.accounting import Cost, recording
from lsig_core.evaluation import as_columns, exact_information, nmc_information
from lsig_core.kernel import fused
from lsig_core.nmc import nmc_terms, weight_sums_in_numpy
from lsig_core.study.summary import summarise, with_trial_intervals


@pytest.mark.parametrize(
    ("model", "density"),
    [
        (models.Epidemic(n=6), lambda y, p: stats.binom.logpmf(y, 100, p).sum(-1)),
        (models.SpatialPoisson(), lambda y, m: stats.poisson.logpmf(y, m).sum(-1)),
    ],
)
def test_the_numpy_form_is_the_definition(model, density):
    sample = model.nested_sample(40, 300, np.random.default_rng(0))
    ratios = log_ratios(density, sample)
    upper, lower, _ = nmc_terms(model.likelihood, sample, weight_sums_in_numpy)
    assert upper == pytest.approx(np.log(300) - logsumexp(ratios, axis=1))
    assert lower == pytest.approx(np.log(301) - logsumexp(np.pad(ratios, [(0, 0), (0, 1)]), axis=1))


@given(
    st.builds(
        models.Epidemic, st.sampled_from([1, 100, 10**6]), st.floats(0.1, 60), st.integers(1, 30)
    )
    | st.builds(models.SpatialPoisson, st.floats(0.1, 1e4), st.integers(1, 5)),
    st.integers(2, 150),
    st.integers(2, 700),
)
def test_the_compiled_loop_gives_what_numpy_gives(model, outer, inner):
    assert fused.can_compile()
    sample = model.nested_sample(outer, inner, np.random.default_rng(outer))
    expected = nmc_terms(model.likelihood, sample, weight_sums_in_numpy)
    for found, values in zip(nmc_terms(model.likelihood, sample), expected, strict=True):
        assert found == pytest.approx(values, rel=5e-3, abs=5e-3)


def estimates(model, picks, seeds, outer=300, inner=1000):
    for seed in seeds:
        sample = model.nested_sample(outer, inner, np.random.default_rng(seed), picks)
        yield nmc_information(model.likelihood, sample, list(range(len(picks))))


@pytest.mark.parametrize("picks", [[0], [14], [14, 49]])
def test_a_trials_error_and_interval_and_those_of_the_mean_are_right(picks):
    model = models.Epidemic()
    truth = epidemic_information(model.times[picks])
    rows = pd.DataFrame(estimates(model, picks, range(1000)))
    assert rows["standard_error"].mean() == pytest.approx(rows["information"].std(), rel=0.1)
    assert ((rows["interval_low"] < truth) & (truth < rows["interval_high"])).mean() >= 0.93
    # The same rows, as 250 studies of four trials.
    rows = rows.assign(method=rows.index // 4, trial=rows.index % 4, k=1)
    means = with_trial_intervals(summarise(rows), rows)
    assert ((means["interval_low"] < truth) & (truth < means["interval_high"])).mean() >= 0.92
    assert (means["interval_high"] - means["interval_low"]).mean() < 4 * rows["information"].std()


def test_the_gaussian_approximation_is_close_where_the_noise_is_nearly_gaussian():
    model = models.Epidemic()
    (row,) = estimates(model, [9, 14], [0], inner=2000)
    assert row.gaussian_approximation == pytest.approx(epidemic_information([1, 1.5]), abs=0.05)


def test_the_closed_form_is_half_a_log_ratio_of_determinants():
    model, picks = models.LinearGaussian(n=7, d=4, noise_length=0.5), [5, 0, 3]
    total = model.operator @ model.prior_covariance @ model.operator.T + model.noise_covariance
    expected = log_det_ratio(total, model.noise_covariance, picks)
    assert exact_information(model, picks).information == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "note"),
    [
        (models.Epidemic(10**9), "At k = 1: The information is not pinned down"),
        (models.Epidemic(1, log_rate_mean=-12), "These measurements tell next to nothing"),
    ],
)
def test_a_doubtful_estimate_leaves_a_note(model, note):
    with recording(Cost()) as cost:
        as_columns(list(estimates(model, [14], [0])))
    assert [each[: len(note)] for each in cost.notes] == [note]
