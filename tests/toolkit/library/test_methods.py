"""The paper's four methods."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

import lsig
from literal import algorithm_1, algorithm_2, linear, log_ratios
from lsig.search.greedy import greedy
from lsig.spaces.checking import constrain
from lsig_core.log_sobolev import log_sobolev_gains

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")
NONLINEAR = ["epidemic", "spatial_poisson"]


@given(st.integers(0, 9999), st.integers(3, 40), st.integers(8, 30))
def test_the_fast_update_makes_algorithm_1s_picks(seed, n, rows):
    rng = np.random.default_rng(seed)
    scores, data = rng.normal(size=(2, rows, n)) * rng.lognormal(size=(2, 1, n))
    k = min(n, 6)
    picks = greedy(log_sobolev_gains(scores, data), constrain(linear(np.ones((1, n)))[0], k))
    assert picks == algorithm_1(scores.T @ scores, data.T @ data, k)


@pytest.mark.parametrize("name", NONLINEAR)
def test_lsig_is_algorithm_1(name, monkeypatch):
    monkeypatch.setattr("lsig_core.kernel.parallel.STRIP", 16)
    model = lsig.models.BUILT_IN[name]()
    f = lsig.posterior_scores(model, rng=3).matrix()
    s = np.cov(model.draw_nested(1000, 1000, np.random.default_rng(3)).observations.T)
    assert lsig.select(model, 10, "lsig", rng=3).indices.tolist() == algorithm_1(f, s, 10)


@pytest.mark.parametrize("name", NONLINEAR)
def test_the_gaussian_approximation_is_algorithm_2(name):
    model, rng = lsig.models.BUILT_IN[name](), np.random.default_rng(3)
    x, predictions = model.simulate(2000, rng)
    joint, d = np.cov(np.hstack([x, model.noise.sample(predictions, rng)]).T), x.shape[1]
    total = joint[d:, d:]
    residual = total - joint[d:, :d] @ np.linalg.solve(joint[:d, :d], joint[:d, d:])
    assert lsig.select(model, 10, "gaussian", rng=3).indices.tolist() == algorithm_2(
        total, residual, 10
    )


def test_on_a_table_the_gaussian_approximation_uses_the_mean_noise():
    chances = np.random.default_rng(0).beta(1, np.arange(1, 9), (300, 8))
    model = lsig.Model.from_ensemble(chances, lsig.Binomial(20))
    noise = np.diag((20 * chances * (1 - chances)).mean(axis=0))
    expected = algorithm_2(np.cov(20 * chances.T) + noise, noise, 5)
    assert lsig.select(model, 5, "gaussian", rng=0).indices.tolist() == expected


def test_nmc_greedy_is_the_literal_loop_with_fresh_samples():
    model, rng = lsig.models.epidemic(n=6), np.random.default_rng(0)

    def estimate(picks):
        sample = model.draw_nested(30, 100, rng, np.array(picks))
        ratios = log_ratios(lambda y, p: stats.binom.logpmf(y, 100, p).sum(-1), sample)
        return -logsumexp(ratios, axis=1).mean()

    picks = []
    for _ in range(3):
        picks.append(
            max((i for i in range(6) if i not in picks), key=lambda i: estimate([*picks, i]))
        )
    design = lsig.select(model, 3, "nmc_greedy", rng=0, outer=30, inner=100)
    assert design.indices.tolist() == picks
    estimates = 6 + 5 + 4
    assert design.sample_draws == estimates * 130
    assert design.likelihood_evaluations == estimates * 30 * 101
    shared = lsig.select(model, 3, "nmc_greedy", rng=0, outer=30, inner=100, shared=True)
    assert shared.sample_draws == 130


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("lsig", [3.468, 16.674, 29.781, 46.503]),
        ("gaussian", [3.468, 16.674, 29.938, 46.668]),
        ("nmc_greedy", [3.468, 16.674, 29.938, 46.668]),
    ],
)
def test_linear_gaussian_values(method, expected):
    model = lsig.models.linear_gaussian()
    picks = lsig.select(model, 50, method).indices
    assert sorted(picks) == list(range(50))
    values = [lsig.information(model, picks[:k]).value for k in (1, 5, 10, 20)]
    assert values == pytest.approx(expected, abs=1e-3)


def test_random_picks_are_uniform_at_each_rank():
    model = lsig.models.epidemic(n=5)
    picks = np.array([lsig.select(model, 2, "random", rng=seed).indices for seed in range(1000)])
    assert min(stats.chisquare(np.bincount(column)).pvalue for column in picks.T) > 0.001


@pytest.mark.parametrize("method", ["lsig", "gaussian", "refined"])
def test_picks_do_not_depend_on_the_cores(method):
    model = linear(np.random.default_rng(0).normal(size=(4, 2100)), sd=3.0)[0]
    settings = {"samples": 2000} if method == "refined" else {}
    one, three = (lsig.select(model, 4, method, rng=0, cores=c, **settings) for c in (1, 3))
    assert one.candidates == three.candidates


@pytest.mark.parametrize(
    ("method", "settings"), [("lsig", {"outer": 50, "inner": 50}), ("gaussian", {"samples": 50})]
)
def test_no_n_by_n_matrix_is_formed(method, settings):
    n = 8000
    model = linear(np.random.default_rng(0).normal(size=(3, n)))[0]
    tracemalloc.start()
    lsig.select(model, 5, method, rng=0, **settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 51}, "only 50 candidates"),
        ({"k": 0}, "k must be"),
        ({"k": 2.5}, "k must be"),
        ({"k": 2, "method": "LSIG"}, "Did you mean 'lsig'"),
        ({"k": 2, "method": "lsig", "iner": 5}, "Did you mean 'inner'"),
        ({"k": 2, "method": "lsig", "inner": -5}, "inner must be"),
        ({"k": 9, "method": "lsig", "outer": 5}, "too few for k = 9"),
        ({"k": 2, "rng": -1}, "seed"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        lsig.select(lsig.models.epidemic(), **arguments)
