from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp, softmax

import lsig
from literal import FAMILIES, draw, log_ratios
from lsig.kernel.sums import weight_entropies
from lsig_core.kernel.sums import weight_sums
from lsig_core.samples import NestedSample


def check(noise, density, sample, tolerance=1e-3):
    ratios = log_ratios(density, sample)
    weights = softmax(ratios, axis=1)
    log_total, effective_size = weight_sums(noise, sample)
    assert log_total == pytest.approx(logsumexp(ratios, axis=1), abs=tolerance, rel=1e-6)
    assert effective_size == pytest.approx(1 / (weights**2).sum(axis=1), rel=3 * tolerance)
    entropy = weight_entropies(noise, sample)[1]
    assert entropy == pytest.approx(stats.entropy(weights, axis=1), abs=3 * tolerance)


def observed(noise, rows, rng, outer=40):
    return NestedSample.independent(rows[:outer], noise.sample(rows[:outer], rng), rows[outer:])


@pytest.mark.parametrize("name", FAMILIES)
def test_sums_match_scipys_densities_across_tiles(name):
    check(*FAMILIES[name], draw(name, np.random.default_rng(1), outer=70, inner=1100))


@pytest.mark.parametrize("sd", [1.0, 1e-3])
def test_a_simulation_is_left_out_of_its_own_marginal(sd):
    rng = np.random.default_rng(2)
    model = lsig.Model.from_ensemble(rng.normal(size=(1100, 3)), lsig.Gaussian(sd=sd))
    sample = model.draw_nested(150, 5000, rng)
    assert (sample.inner[sample.own] == sample.predictions).all()

    def density(y, m):
        return stats.norm.logpdf(y, m, sd).sum(-1)

    check(model.noise, density, sample)
    included = weight_sums(model.noise, replace(sample, own=np.full(150, -1))).log_total
    assert (included > weight_sums(model.noise, sample).log_total).all()


@given(st.integers(0, 999), st.floats(-7, 2), st.sampled_from([0, 1e3, 1e6]), st.integers(1, 12))
def test_gaussian_sums_hold_at_any_noise_level_and_offset(seed, log_sd, offset, n):
    rng, sd = np.random.default_rng(seed), 10**log_sd
    sample = observed(lsig.Gaussian(sd=sd), offset + rng.normal(size=(200, n)), rng)
    check(lsig.Gaussian(sd=sd), lambda y, m: stats.norm.logpdf(y, m, sd).sum(-1), sample, 5e-3)


def test_modes_a_billion_noise_levels_apart():
    rng = np.random.default_rng(3)
    rows = rng.choice([-1e9, 1e9], (300, 1)) + rng.normal(size=(300, 2))
    noise = lsig.Gaussian(sd=1)
    check(noise, lambda y, m: stats.norm.logpdf(y, m).sum(-1), observed(noise, rows, rng))


@pytest.mark.parametrize("spread", [1e-3, 0.3])
def test_counts_in_the_millions(spread):
    rng = np.random.default_rng(4)
    rows = 5e6 * np.exp(spread * rng.normal(size=(400, 1))) * [1, 2, 3]
    check(*FAMILIES["poisson"], observed(lsig.Poisson(), rows, rng))
    noise = lsig.Binomial(10**8)
    sample = observed(noise, rows / 1e8, rng)
    check(noise, lambda y, m: stats.binom.logpmf(y, 10**8, m).sum(-1), sample)


@pytest.mark.parametrize("name", ["poisson", "binomial", "negative_binomial"])
def test_zero_rates_and_certain_outcomes(name):
    rng = np.random.default_rng(5)
    rows = rng.choice([0, 0.4, 1], (2000, 4))
    check(*FAMILIES[name], observed(FAMILIES[name][0], rows, rng))


def test_a_row_whose_ratios_overflow_is_redone():
    sample = NestedSample.independent(
        np.zeros((1, 1)), np.full((1, 1), 20.0), np.full((5, 1), 20.0)
    )
    assert weight_sums(lsig.Gaussian(sd=1), sample).log_total == pytest.approx(200 + np.log(5))


def test_a_family_that_gives_nan_is_an_error_and_not_a_value():
    class Broken(lsig.Poisson):
        def statistics(self, observations, centre):
            return [observations * np.nan]

    with pytest.raises(FloatingPointError, match="Broken"):
        weight_sums(Broken(), draw("poisson", np.random.default_rng(0)))
