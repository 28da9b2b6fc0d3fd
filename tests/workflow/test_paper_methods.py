"""The paper's models and methods, against slow literal versions and against the toolkit."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import digamma, logsumexp, softmax

import lsig
from literal import algorithm_1, algorithm_2, log_ratios
from lsig.methods import METHODS
from lsig.spaces.checking import constrain
from lsig_core import methods, models
from lsig_core.accounting import Cost, recording
from lsig_core.evaluation import exact_information
from lsig_core.greedy import greedy_picks, up_to
from lsig_core.log_sobolev import sampled_factors
from lsig_core.scores import scores_of

SAMPLED = ["epidemic", "spatial_poisson"]
# Each model's log density, and its gradient in y as the paper's Appendix D gives it.
DENSITIES = {
    "epidemic": (
        lambda y, p: stats.binom.logpmf(y, 100, p).sum(-1),
        lambda y, p: digamma(100 - y + 1) - digamma(y + 1) + np.log(p) - np.log(1 - p),
    ),
    "spatial_poisson": (
        lambda y, rate: stats.poisson.logpmf(y, rate).sum(-1),
        lambda y, rate: np.log(rate) - digamma(y + 1),
    ),
}


def picks_of(name, model, k, arrays=None, seed=0, **settings):
    gains = methods.build(name, settings).gains(model, arrays, np.random.default_rng(seed))
    return greedy_picks(gains, up_to(k, model.n))


def lsig_picks(model, sample, k):
    d, z = sampled_factors(scores_of(model.likelihood, sample).values, sample.observations)
    return picks_of("lsig", model, k, {"score_factor": d, "data_factor": z})


@pytest.mark.parametrize("name", SAMPLED)
def test_lsig_is_algorithm_1_on_the_papers_scores(name):
    (density, gradient), model = DENSITIES[name], models.build(name)
    sample = model.nested_sample(150, 200, np.random.default_rng(1))
    scores = np.array(
        [
            gradient(y, truth) - softmax(density(y, sample.inner)) @ gradient(y, sample.inner)
            for y, truth in zip(sample.observations, sample.predictions, strict=True)
        ]
    )
    expected = algorithm_1(scores.T @ scores, np.cov(sample.observations.T), 10)
    assert lsig_picks(model, sample, 10) == expected


@pytest.mark.parametrize("name", SAMPLED)
def test_the_gaussian_approximation_is_algorithm_2(name):
    model = models.build(name)
    sample = model.nested_sample(2000, 0, np.random.default_rng(3))
    joint = np.cov(np.hstack([sample.parameters, sample.observations]).T)
    d = sample.parameters.shape[1]
    residual = joint[d:, d:] - joint[d:, :d] @ np.linalg.solve(joint[:d, :d], joint[:d, d:])
    assert picks_of("gaussian", model, 10, vars(sample)) == algorithm_2(joint[d:, d:], residual, 10)


@pytest.mark.parametrize("name", SAMPLED)
def test_nmc_greedy_is_the_literal_loop_with_new_samples_for_every_estimate(name):
    model = models.build(name, **{"n": 9} if name == "epidemic" else {"cells_per_side": 3})
    rng, picks = np.random.default_rng(0), []

    def estimate(columns):
        ratios = log_ratios(DENSITIES[name][0], model.nested_sample(30, 100, rng, columns))
        return -logsumexp(ratios, axis=1).mean()

    for _ in range(3):
        picks.append(max(sorted({*range(9)} - {*picks}), key=lambda i: estimate([*picks, i])))
    with recording(Cost()) as cost:
        assert picks_of("nmc_greedy", model, 3, outer=30, inner=100) == picks
    estimates = 9 + 8 + 7
    assert (cost.sample_draws, cost.likelihood_evaluations) == (estimates * 130, estimates * 3030)


def test_nmc_greedy_says_when_its_weights_collapse():
    with recording(Cost()) as cost:
        picks_of("nmc_greedy", models.Epidemic(10**8, n=3), 1, outer=20, inner=50)
    assert "collapsed" in cost.notes[0]


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("lsig", [3.468, 16.674, 29.781, 46.503]),
        ("gaussian", [3.468, 16.674, 29.938, 46.668]),
        ("nmc_greedy", [3.468, 16.674, 29.938, 46.668]),
    ],
)
def test_linear_gaussian_values(method, expected):
    model = models.LinearGaussian()
    picks = picks_of(method, model, 50)
    assert sorted(picks) == list(range(50))
    values = [exact_information(model, picks[:k]).information for k in (1, 5, 10, 20)]
    assert values == pytest.approx(expected, abs=1e-3)


def test_random_picks_are_uniform_at_each_rank():
    picks = np.array([picks_of("random", models.Epidemic(n=5), 2, seed=s) for s in range(1000)])
    assert min(stats.chisquare(np.bincount(column)).pvalue for column in picks.T) > 0.001


@pytest.mark.parametrize("columns", [slice(None), [6, 0, 24, 1]])
def test_the_poisson_field_has_the_papers_covariance_on_any_cells(columns):
    cells = np.arange(25)[columns]
    centres = np.column_stack([cells % 5, cells // 5]) + 0.5
    field, rates = models.SpatialPoisson().simulate(100_000, np.random.default_rng(0), columns)
    assert (rates / field)[0] == pytest.approx(1 / np.hypot(*centres.T))
    distances = np.linalg.norm(centres[:, None] - centres, axis=2)
    assert np.cov(np.log(field).T) == pytest.approx(np.exp(-2 * distances), abs=0.02)


@pytest.mark.parametrize("name", SAMPLED)
@given(seed=st.integers(0, 9999))
def test_on_the_same_samples_both_packages_pick_the_same_designs(name, seed):
    ours, theirs = models.build(name), lsig.models.BUILT_IN[name]()
    constraints, rng = constrain(theirs, 6), np.random.default_rng(seed)
    sample = ours.nested_sample(120, 150, rng)

    method = METHODS["lsig"]()
    found = method.choose(theirs, method.score(theirs, vars(sample)), constraints, rng)
    assert lsig_picks(ours, sample, 6) == found

    method, joint = METHODS["gaussian"](200), ours.nested_sample(200, 0, rng)
    with (
        patch.object(type(theirs), "simulate", lambda *_: (joint.parameters, joint.predictions)),
        patch("lsig.methods.gaussian.observe_all", lambda *_: joint.observations.copy()),
    ):
        arrays = method.sample(theirs, rng)
    found = method.choose(theirs, arrays, constraints, rng)
    assert picks_of("gaussian", ours, 6, vars(joint)) == found

    found = METHODS["random"]().choose(theirs, {}, constraints, np.random.default_rng(seed))
    assert picks_of("random", ours, 6, seed=seed) == found


@pytest.mark.parametrize("name", SAMPLED)
def test_on_one_shared_sample_both_packages_nmc_greedy_pick_the_same(name, monkeypatch):
    ours, theirs = models.build(name), lsig.models.BUILT_IN[name]()
    sample = ours.nested_sample(100, 300, np.random.default_rng(0))
    monkeypatch.setattr(type(theirs), "draw_nested", lambda *_: sample)
    method = METHODS["nmc_greedy"](100, 300, shared=True)
    found = method.choose(theirs, {}, constrain(theirs, 5), np.random.default_rng(1))
    assert picks_of("nmc_greedy", ours, 5, outer=100, inner=300, shared=True) == found


@pytest.mark.parametrize(
    ("method", "settings"),
    [("lsig", {}), ("lsig", {"logarithm": True}), ("gaussian", {}), ("nmc_greedy", {})],
)
def test_both_packages_pick_the_same_designs_from_closed_forms(method, settings):
    expected = lsig.select(lsig.models.linear_gaussian(), 40, method, **settings).indices.tolist()
    assert picks_of(method, models.LinearGaussian(), 40, **settings) == expected
