"""Circular, transformed and discrete priors, against importance weights and Bayes' rule."""

import numpy as np
import pytest
from scipy import integrate, stats

import lsig
from lsig.inference.particles import Particles

pytestmark = pytest.mark.filterwarnings("error::lsig.LsigWarning")

CIRCULAR = {
    "vonmises": stats.vonmises(0.5),
    "across the cut": stats.vonmises(2, 3),
    "narrow": stats.vonmises(1, scale=0.2),
    "several turns": stats.vonmises(kappa=4, loc=1, scale=3),
    "line": stats.vonmises_line(2, loc=3),
    "wrapcauchy": stats.wrapcauchy(0.3, loc=1),
}
NEWER = {
    "shifted": lambda: 2 * stats.Normal() + 1,
    "truncated": lambda: stats.truncate(stats.Normal(), 0, 2),
    "exponentiated": lambda: stats.exp(stats.Normal()),
    "folded": lambda: stats.abs(stats.Normal()),
    "mixture": lambda: stats.Mixture([stats.Normal(), stats.Normal() + 3]),
    "binomial": lambda: stats.Binomial(n=10, p=0.3),
}


def model_of(prior, sd=1.0, **keywords):
    return lsig.Model(prior, lambda x: x[:, :1], lsig.Gaussian(sd=sd), **keywords)


def assert_matches_weighted_draws(distribution):
    model = model_of({"x": distribution})
    later = model.given({0: 1.0})
    assert isinstance(later.posterior, Particles)
    draws = model.prior(100_000, np.random.default_rng(0))[:, 0]
    weights = stats.norm.pdf(1.0, draws)
    mean = np.average(draws, weights=weights)
    sd = np.average((draws - mean) ** 2, weights=weights) ** 0.5
    found = later.prior(3000, np.random.default_rng(1))
    assert [found.mean(), found.std()] == pytest.approx([mean, sd], abs=sd / 8)


@pytest.mark.parametrize("name", CIRCULAR)
def test_a_circular_prior_has_the_density_of_scipys_own_draws(name):
    prior = model_of({"x": CIRCULAR[name]}).prior
    draws = prior(5000, np.random.default_rng(0))[:, 0]
    assert (draws == CIRCULAR[name].rvs(5000, random_state=np.random.default_rng(0))).all()
    grid = np.linspace(-20, 20, 40_001)
    cdf = integrate.cumulative_trapezoid(np.exp(prior.log_density(grid[:, None])), grid, initial=0)
    assert cdf[-1] == pytest.approx(1, abs=2e-3)
    assert stats.kstest(draws, lambda x: np.interp(x, grid, cdf)).pvalue > 1e-3
    assert_matches_weighted_draws(CIRCULAR[name])


@pytest.mark.parametrize("name", NEWER)
def test_scipys_newer_distributions(name):
    if not hasattr(stats, "Binomial" if name == "binomial" else "Mixture"):
        pytest.skip("this SciPy does not have it")
    assert_matches_weighted_draws(NEWER[name]())


def test_a_scipy_density_that_is_not_that_of_its_draws_is_not_used():
    class Wrong(stats.rv_continuous):
        def _pdf(self, x):
            return stats.norm.pdf(x, 0, 3)

        def _rvs(self, size=None, random_state=None):
            return random_state.normal(size=size)

    with pytest.warns(lsig.LsigWarning, match="is not that of its draws"):
        later = model_of({"x": Wrong()()}).given({0: 2})
    assert later.prior(3000, np.random.default_rng(0)).mean() == pytest.approx(1, abs=0.08)


CHANCES = np.array([0.9, 0.0999, 0.0001])


@pytest.mark.parametrize("kind", ["table", "frozen", "function"])
@pytest.mark.parametrize("values", [[0, 10, 20], [0.5, 0.75, 1.0]])
def test_a_rare_value_keeps_its_probability(values, kind):
    sd, table = (values[2] - values[1]) / 4, stats.rv_discrete(values=(values, CHANCES))
    if kind == "function":
        model = model_of(
            lambda n, rng: rng.choice(values, (n, 1), p=CHANCES), sd, log_prior=table.logpmf
        )
    else:
        model = model_of({"x": table if kind == "table" else table()}, sd)
    weights = CHANCES * stats.norm.pdf(values[2], values, sd)
    draws = model.given({0: values[2]}).prior(3000, np.random.default_rng(0))
    assert (draws == values[2]).mean() == pytest.approx(weights[2] / weights.sum(), abs=0.05)


def test_a_discrete_prior_may_have_many_fractional_values():
    values = np.linspace(-2, 2, 200)
    assert_matches_weighted_draws(stats.rv_discrete(values=(values, np.full(200, 1 / 200))))


def test_a_function_whose_pilot_draws_are_all_the_same_keeps_its_other_value():
    table = stats.rv_discrete(values=([0, 20], [0.99995, 0.00005]))
    model = model_of(
        lambda n, rng: table.rvs(size=(n, 1), random_state=rng), log_prior=table.logpmf
    )
    assert not model.draw(4000, np.random.default_rng(0)).any()
    with pytest.warns(lsig.LsigWarning, match="is far from"):
        later = model.given({0: 20})
    assert (later.prior(500, np.random.default_rng(0)) == 20).all()
