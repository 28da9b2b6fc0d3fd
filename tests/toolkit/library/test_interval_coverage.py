"""Intervals cover on Hamiltonian chains, with tied options and on small samples."""

import numpy as np
import pytest
from scipy import integrate, stats

import lsig
from lsig.objectives.control_variates import _as_scatter
from lsig.objectives.decision.value import Payments, mean_value
from lsig.simulation.chains import likely_chains, prior_of_rows


def hamiltonian(rows, rng):
    """Exact Hamiltonian dynamics on a normal, for random times: only squares are correlated."""
    draws, angles = rng.standard_normal((rows, 2)), rng.uniform(0, 2 * np.pi, rows)
    for at in range(1, rows):
        draws[at] = np.cos(angles[at]) * draws[at - 1] + np.sin(angles[at]) * draws[at]
    return draws


@pytest.mark.parametrize("known", [True, False])
def test_the_rows_that_are_kept_have_independent_squares(known):
    draws = hamiltonian(20_000, np.random.default_rng(0))
    chains = np.arange(len(draws)) // 5000 if known else likely_chains(draws)
    squares = prior_of_rows(draws, [draws], chains).thinned().all_draws()[:, 0] ** 2
    assert len(squares) > len(draws) / 8
    assert abs(np.corrcoef(squares[1:], squares[:-1])[0, 1]) < 0.08


@pytest.mark.parametrize("shape", [(100, 20), (400, 50), (1000, 300)])
@pytest.mark.parametrize("kind", [lambda z: z, lambda z: np.exp(2 * z), lambda z: 1.0 * (z > 1.9)])
def test_independent_draws_are_not_thinned(shape, kind):
    for seed in range(3):
        draws = kind(np.random.default_rng(seed).standard_normal(shape))
        assert likely_chains(draws) is None
        assert prior_of_rows(draws, [draws], np.zeros(len(draws), int)).effective_rows == len(draws)


def test_one_slow_column_among_many_is_found():
    rng = np.random.default_rng(0)
    draws = rng.standard_normal((1000, 100))
    draws[:, 37] = rng.standard_normal(200).repeat(5)
    assert prior_of_rows(draws, [draws], np.zeros(1000, int)).effective_rows < 300


def perfectly_informed(payoffs):
    count, rows = payoffs.shape
    gains = payoffs.max(axis=0) - payoffs
    ends = np.column_stack([np.zeros(count), gains.max(axis=1)])
    best = int(payoffs.mean(axis=1).argmax())
    names = np.arange(count).astype(str)
    return Payments(names, np.zeros(count, bool), best, np.arange(rows), gains, ends, gains, 0, 1)


@pytest.mark.parametrize("trials", [1, 6])
def test_a_gain_is_covered_when_options_tie(trials):
    truth = integrate.quad(lambda z: 10 * z * stats.norm.pdf(z) * stats.norm.cdf(z) ** 9, -9, 9)[0]
    rng, covered = np.random.default_rng(0), []
    for _ in range(240 // trials):
        designs = [perfectly_informed(rng.standard_normal((10, 500))) for _ in range(trials)]
        found = mean_value(designs, shared=False)
        covered.append([a <= truth <= b for a, b in (found.interval, found.perfect_interval)])
    assert (np.mean(covered, axis=0) > 0.92).all()


def test_a_clear_best_option_needs_no_wider_interval():
    payoffs = np.random.default_rng(0).standard_normal((10, 4000)) + np.eye(10, 1)
    design = perfectly_informed(payoffs)
    width = np.ptp(mean_value([design]).perfect_interval)
    assert width == pytest.approx(2 * 1.96 * stats.sem(design.terms), rel=0.05)


def test_a_rare_simulations_influence_cannot_cancel_its_term():
    terms = 0.01 * np.random.default_rng(0).standard_normal(100) + np.eye(100)[0]
    influence = np.eye(100)[0] - 0.01
    total = terms + _as_scatter(influence, terms)
    assert total.mean() == pytest.approx(terms.mean())
    assert total.var() == pytest.approx(terms.var() + influence.var())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lsig.LsigWarning")
def test_small_samples_count_the_inner_samples_error():
    levels, shares = np.array([0.0, 2, 6]), np.array([0.6, 0.3, 0.1])
    y = np.linspace(-8, 14, 4001)
    marginal = shares @ stats.norm.pdf(y, levels[:, None])
    truth = -np.trapezoid(marginal * np.log(marginal), y) - stats.norm.entropy()
    model = lsig.Model(
        lambda size, rng: rng.choice(levels, (size, 1), p=shares), lambda x: x, lsig.Gaussian(sd=1)
    )
    found = [lsig.information(model, [0], outer=100, inner=100, rng=seed) for seed in range(1000)]
    assert np.mean([each.interval[0] <= truth <= each.interval[1] for each in found]) > 0.93
