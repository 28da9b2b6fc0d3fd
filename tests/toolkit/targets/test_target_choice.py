"""Designs for a target or a field, against brute force."""

import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import logm

import lsig
from literal import algorithm_2
from lsig.objectives.criteria import GaussianCriterion
from lsig.objectives.target_criteria import FieldCriterion, TargetCriterion
from lsig.search import refine as search
from lsig_core.log_sobolev import logarithm_gains

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")


def linear_problem(seed, correlated, n=8):
    rng = np.random.default_rng(seed)
    operator = rng.normal(size=(4, n)) * rng.uniform(0.3, 1.2, n)
    noise = 0.5 * np.eye(n) + 0.3 * correlated
    model = lsig.Model(
        lambda size, rng: rng.standard_normal((size, 4)),
        lambda x: x @ operator,
        lsig.Gaussian(covariance=noise) if correlated else lsig.Gaussian(sd=0.5**0.5),
        parameters=list("abcd"),
    )

    def posterior(picks):
        part, block = operator[:, list(picks)], noise[np.ix_(picks, picks)]
        return np.linalg.inv(np.eye(4) + part @ np.linalg.solve(block, part.T))

    return model, operator, noise, posterior


@given(st.integers(0, 999), st.booleans(), st.permutations(range(8)), st.integers(0, 4))
def test_both_criteria_and_their_gains_are_the_closed_forms(seed, correlated, order, size):
    model, operator, _, posterior = linear_problem(seed, correlated)
    factors = model.noise.standardise(operator), model.noise.correlation
    field = np.trace(operator.T @ operator)
    for criterion, exact in (
        (
            TargetCriterion(factors[0], np.eye(4)[:, :2], factors[1]),
            lambda picks: -np.linalg.slogdet(posterior(picks)[:2, :2])[1] / 2,
        ),
        (
            FieldCriterion(factors[0], operator, factors[1]),
            lambda picks: (field - np.trace(operator.T @ posterior(picks) @ operator)) / 8,
        ),
    ):
        picks, longer = order[:size], order[: size + 1]
        assert criterion.value(longer) == pytest.approx(exact(longer))
        gain = criterion.gains(picks)[order[size]]
        assert gain == pytest.approx(exact(longer) - exact(picks), abs=1e-9)


@pytest.mark.parametrize(
    ("seed", "correlated", "budget", "enumerated"),
    [(0, False, None, 2000), (1, True, None, 0), (2, False, 7, 0), (3, True, 7, 2000)],
)
def test_refined_is_within_two_percent_of_the_best(
    monkeypatch, seed, correlated, budget, enumerated
):
    monkeypatch.setattr(search, "ENUMERATED", enumerated)
    model, operator, _, posterior = linear_problem(seed, correlated)
    costs = np.random.default_rng(seed).integers(1, 5, 8)
    subsets = [picks for size in (1, 2, 3) for picks in combinations(range(8), size)]
    subsets = [picks for picks in subsets if costs[list(picks)].sum() <= (budget or 99)]
    limits = {"costs": costs, "budget": budget, "rng": seed, "samples": 8000}
    nats = lambda picks: -np.log(posterior(picks)[0, 0]) / 2  # noqa: E731
    assert nats(lsig.select(model, 3, target="a", **limits).indices) >= 0.98 * max(
        map(nats, subsets)
    )
    left = lambda picks: np.trace(operator.T @ posterior(picks) @ operator)  # noqa: E731
    assert left(lsig.select(model, 3, reconstruct=True, **limits).indices) <= 1.02 * min(
        map(left, subsets)
    )


def test_gaussian_is_greedy_on_the_sample_covariance():
    values = np.random.default_rng(0).normal(size=(200, 5)) @ np.random.default_rng(1).normal(
        size=(5, 9)
    )
    model = lsig.Model.from_ensemble(values, lsig.Gaussian(sd=0.5))
    joint = np.cov(values.T)
    total = joint[1:, 1:] + 0.25 * np.eye(8)
    expected = algorithm_2(total, total - np.outer(joint[0, 1:], joint[0, 1:]) / joint[0, 0], 4)
    assert (lsig.select(model, 4, "gaussian", target=0, rng=0).indices - 1).tolist() == expected


def awkward(name, rows):
    """The last column or two tell much about the target, but are less correlated than a decoy."""
    rng = np.random.default_rng(0)
    z, e, f = rng.normal(size=(3, rows))
    useful, target = {
        "square": ([z**2 + 0.2 * e], z),
        "waves": ([np.cos(3 * z) + 0.1 * e], z),
        "inverse": ([z], z**2 + 0.2 * e),
        "heavy tails": ([z + 0.1 * rng.standard_cauchy(rows)], z),
        "product": ([z, e], z * e),
        "spread": ([np.where(z > 0, 5, 0.3) * e], z > 0),
    }[name]
    decoy = 0.4 * target / np.std(target) + f
    table = np.column_stack([decoy, rng.normal(size=(rows, 4)), *useful])
    return table, {"q": target}, set(range(5, 5 + len(useful)))


@pytest.mark.parametrize("noise", [lsig.Included(), lsig.Gaussian(sd=0.1)], ids=repr)
@pytest.mark.parametrize("name", ["square", "waves", "inverse", "heavy tails", "product", "spread"])
def test_responses_that_are_not_monotone_or_have_heavy_tails(name, noise):
    table, quantities, wanted = awkward(name, 600)
    model = lsig.Model.from_ensemble(table, noise, quantities=quantities)
    assert set(lsig.select(model, len(wanted), target="q", rng=0).candidates) == wanted


def test_among_many_candidates_the_shortlist_keeps_a_curved_one_and_the_limits():
    def forward(x):
        return np.hstack([x[:, 1:], x[:, :1] ** 2, 0.5 * x[:, :1]])

    model = lsig.Model(
        lambda size, rng: rng.normal(size=(size, 451)), forward, lsig.Gaussian(sd=0.5)
    )
    model = model.replace(quantities={"z": lambda x: x[:, 0]})
    design = lsig.select(model, 3, target="z", required=[7], samples=2000, rng=0)
    assert design.indices.tolist() == [7, 450, 451]


@pytest.mark.parametrize("method", ["refined", "gaussian", "random"])
@settings(max_examples=8)
@given(seed=st.integers(0, 999), wish=st.sampled_from([{"target": 7}, {"reconstruct": True}]))
def test_every_constraint_is_kept(method, seed, wish):
    rng = np.random.default_rng(seed)
    table = rng.normal(size=(40, 3)) @ rng.normal(size=(3, 8))
    costs, places = rng.integers(1, 4, 8), rng.permutation(8)
    limits = {"costs": costs, "budget": 6, "coordinates": places, "min_distance": 1.5}
    model = lsig.Model.from_ensemble(table, lsig.Included() if seed % 2 else lsig.Gaussian(sd=1))
    picks = lsig.select(
        model, 3, method, rng=0, required=[0], forbidden=[1], **limits, **wish
    ).indices
    assert picks[0] == 0
    assert not {1, wish.get("target")} & set(picks.tolist())
    assert costs[picks].sum() <= 6
    assert np.diff(np.sort(places[picks])).min(initial=2) >= 2


def test_a_large_field_forms_no_n_by_n_matrix():
    n, rng = 6000, np.random.default_rng(0)
    table = rng.normal(size=(60, 3)) @ np.cos(np.outer(range(3), np.linspace(0, np.pi, n)))
    model = lsig.Model.from_ensemble(table, lsig.Gaussian(sd=0.01))
    tracemalloc.start()
    design = lsig.select(model, 3, reconstruct=True, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * n * n
    assert (
        lsig.information(model, design, reconstruct=True, outer=100, rng=0).errors["all"].after
        < 0.02
    )


def test_a_fields_error_and_its_map_are_the_closed_form():
    places = np.linspace(0, 1, 50)
    covariance = np.exp(-np.abs(places[:, None] - places) / 0.2)
    table = np.random.default_rng(0).normal(size=(4000, 50)) @ np.linalg.cholesky(covariance).T
    model = lsig.Model.from_ensemble(table + 100, lsig.Gaussian(sd=0.5))
    answer = lsig.design(model, 2, "gaussian", reconstruct=True, inner=1500)
    seen = covariance[np.array(answer.design.indices)]
    left = 1 - (seen * np.linalg.solve(seen[:, answer.design.indices] + np.eye(2) / 4, seen)).sum(0)
    assert answer.errors_by_place == pytest.approx(np.sqrt(left), rel=0.07)
    error = answer.estimates[-1].errors["all"]
    assert error.after == pytest.approx(np.sqrt(np.mean(answer.errors_by_place**2)), rel=0.02)
    assert error.after == pytest.approx(np.sqrt(left.mean()), abs=3 * error.standard_error + 0.005)
    assert answer.baseline_lead[0] > 0
    given = covariance - seen.T @ np.linalg.solve(
        seen[:, answer.design.indices] + np.eye(2) / 4, seen
    )
    cuts = np.sqrt(left.mean()) - np.sqrt(left.mean() - (given**2).mean(axis=0) / (left + 0.25))
    cuts[answer.design.indices] = np.nan
    assert answer.alternatives.further == pytest.approx(cuts, abs=0.012, nan_ok=True)


def test_the_baseline_and_the_alternatives_are_in_the_targets_units():
    model, _, _, posterior = linear_problem(0, False, n=5)
    answer = lsig.design(model, 2, "gaussian", target="a", inner=3000)
    picks, error = answer.design.indices.tolist(), lambda picks: posterior(picks)[0, 0] ** 0.5
    mean = np.sqrt(np.mean([error(pair) ** 2 for pair in combinations(range(5), 2)]))
    random = answer.baseline[2].errors["a"]
    assert random.after == pytest.approx(mean, abs=3 * random.standard_error)
    for found, known in zip(answer.alternatives[:2], (picks[:1], picks), strict=True):
        cuts = [np.nan if at in known else error(known) - error([*known, at]) for at in range(5)]
        assert found == pytest.approx(cuts, abs=0.025, nan_ok=True)


@pytest.mark.slow
def test_on_fifty_rows_of_noise_the_choice_gains_nothing():
    table = np.random.default_rng(0).normal(size=(50, 300))
    model = lsig.Model.from_ensemble(table, lsig.Gaussian(sd=0.1))
    answer = lsig.design(model, 2, "gaussian", target=0, outer=200)
    error = answer.estimates[-1].errors["0"]
    assert error.after > 0.93 * error.before
    assert "do not show that this design is better" in answer.findings()[1]


@pytest.mark.parametrize("wish", [{"target": "a"}, {"reconstruct": True}])
def test_a_method_that_cannot_says_so(wish):
    model = linear_problem(0, False)[0]
    for method in ("lsig", "nmc_greedy"):
        with pytest.raises(lsig.InputError, match=f"'{method}' .* cannot choose for"):
            lsig.select(model, 2, method, **wish)
    with pytest.warns(lsig.LsigWarning, match="takes no account"):
        lsig.select(model, 2, "random", **wish)


@pytest.mark.parametrize(
    ("names", "goal", "message"),
    [
        ({}, {"target": "V"}, "unknown target 'V'.*parameters= and quantities="),
        ({"parameters": ["ke", "ka"]}, {"target": "kee"}, "Did you mean 'ke'"),
        ({"parameters": ["ke"]}, {}, "1 names, but prior returns 2"),
        ({"parameters": ["s", "t"], "quantities": {"s": sum}}, {}, "share the name 's'"),
        ({"parameters": ["a", "t"]}, {"target": "a"}, "names a candidate too"),
        ({"quantities": {"q": 3}}, {}, "dict of functions"),
        ({"quantities": {"q": np.copy}}, {"target": "q"}, "'q' has shape"),
        ({"quantities": {"q": lambda x: x[:, 0] * np.nan}}, {"target": "q"}, "'q' must be finite"),
        ({"quantities": {"q": lambda x: x[:, 0] * 0}}, {"target": "q"}, "never varies"),
        ({"quantities": {"q": lambda x: x[:, 0].astype(str)}}, {"target": "q"}, "too many for a"),
        ({}, {"target": "a", "reconstruct": True}, "not both"),
        ({}, {"target": "a", "required": "a"}, "'a' is a target"),
        ({"noise": lsig.Included()}, {}, "say what matters"),
    ],
)
def test_mistakes_are_named(names, goal, message):
    parts = {"noise": lsig.Gaussian(sd=1), "candidates": ["a", "b"]} | names
    with pytest.raises(lsig.InputError, match=message):
        lsig.select(lsig.Model(lambda s, r: r.normal(size=(s, 2)), np.copy, **parts), 1, **goal)


def test_quantities_are_matched_by_index_and_keep_their_kind():
    table = pd.DataFrame({"y": [1.0, 2, 3]}, index=["r1", "r2", "r3"])
    frame = pd.DataFrame(
        {"n": [30, 0, 10, 20], "c": pd.Categorical([3, 0, 1, 2])}, ["r3", "x", "r1", "r2"]
    )
    found = lsig.Model.from_ensemble(table, lsig.Included(), quantities=frame).quantity_table
    assert {name: column.tolist() for name, column in found.items()} == {
        "n": [10, 20, 30],
        "c": ["1", "2", "3"],
    }
    for broken, message in (
        (frame[1:], "unknown run 'r3'"),
        (frame.assign(c=["a", "a", None, "b"]), "a class"),
    ):
        with pytest.raises(lsig.InputError, match=message):
            lsig.Model.from_ensemble(table, lsig.Included(), quantities=broken)


def test_the_matrix_logarithms_rule_is_the_papers_formula():
    model, picks = lsig.models.linear_gaussian(n=12, d=7, noise_length=0.2), []
    exact, total = GaussianCriterion.of_model(model), model.data_covariance
    for _ in range(5):
        rest = [at for at in range(12) if at not in picks]
        cross, block = total[np.ix_(picks, rest)], np.ix_(rest, rest)
        given = total[block] - cross.T @ np.linalg.solve(total[np.ix_(picks, picks)], cross)
        diagonal = np.diag(logm(np.linalg.inv(model.noise_covariance)[block] @ given))
        assert logarithm_gains(exact.factor, exact.noise_covariance, picks)[rest] == pytest.approx(
            diagonal / 2
        )
        picks.append(rest[int(np.argmax(diagonal.round(7)))])
    assert lsig.select(model, 5, "lsig", logarithm=True).indices.tolist() == picks
    with pytest.raises(lsig.InputError, match="linear-Gaussian models only"):
        lsig.select(lsig.models.epidemic(), 2, "lsig", logarithm=True)


@pytest.mark.parametrize("wish", [{}, {"target": ["a", "sign"]}, {"reconstruct": True}])
@pytest.mark.parametrize("size", [2, 7])
def test_the_smallest_samples_still_give_numbers(wish, size):
    model = linear_problem(0, False)[0]
    model = model.replace(quantities={"sign": lambda x: np.arange(len(x)) % 2 == 0})
    answer = lsig.design(model, 2, samples=8, outer=size, inner=size, **wish)
    frame = answer.errors_frame()
    assert len(frame) == 2 * len(answer.estimates[0].errors) > 0
    assert np.isfinite(frame.select_dtypes("number")).all(axis=None)
    assert answer.to_frame().notna().all(axis=None)
