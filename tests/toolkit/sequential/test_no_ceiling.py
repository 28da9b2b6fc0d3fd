"""Information past the log of the sample size."""

import math

import numpy as np
import pytest
from scipy import stats

import lsig
from lsig.inference.importance import contrast

pytestmark = pytest.mark.filterwarnings("error::lsig.LsigWarning")

TIMES = np.linspace(0.5, 24, 12)
NOISE_ENTROPY = math.log(2 * math.pi * math.e) / 2
SPREAD, TYPICAL = 0.05**0.5, np.array([0.1, 1.0, 20.0])


def blood(x, times=TIMES):
    ke, ka, volume = x.T[:, :, None]
    return 400 / volume * ka / (ka - ke) * (np.exp(-ke * times) - np.exp(-ka * times))


def blood_model(sd):
    prior = {
        name: stats.lognorm(SPREAD, scale=each) for name, each in zip("abc", TYPICAL, strict=True)
    }
    return lsig.Model(prior, blood, lsig.Gaussian(sd=sd))


def everything(model, **keywords):
    keywords = {"outer": 500, "inner": 2000, "rng": 0} | keywords
    return lsig.information(model, range(model.n), **keywords)


def assert_pins(found, truth, gap=0.1):
    assert found.upper - found.lower < gap
    assert found.value == pytest.approx(truth, abs=3 * found.standard_error + gap / 2)


def test_a_smooth_model_at_25_nats_matches_the_small_noise_limit():
    logs = np.random.default_rng(1).normal(size=(4000, 3))
    here = blood(TYPICAL * np.exp(SPREAD * logs))
    slopes = [
        (blood(TYPICAL * np.exp(SPREAD * (logs + 1e-6 * e))) - here) / 1e-6 for e in np.eye(3)
    ]
    fisher = np.einsum("aik,bik->iab", slopes, slopes) / 0.0007**2
    found = everything(blood_model(0.0007))
    assert found.lower > 24.5
    assert_pins(found, np.linalg.slogdet(fisher)[1].mean() / 2)
    slope = SPREAD * TYPICAL[2] * np.exp(SPREAD * logs[:, 2])
    least = np.sqrt(np.mean(slope**2 * np.linalg.inv(fisher)[:, 2, 2]))
    assert found.errors["c"].after == pytest.approx(least, rel=0.15)


def test_fewer_measurements_than_parameters_leave_a_bent_ridge_that_is_followed():
    values = blood(TYPICAL * np.exp(SPREAD * np.random.default_rng(1).normal(size=(50_000, 3))))
    truth = stats.differential_entropy(values[:, 3]) - math.log(1e-5) - NOISE_ENTROPY
    assert_pins(lsig.information(blood_model(1e-5), [3], outer=300, inner=2000, rng=0), truth, 0.2)


def test_separate_modes_are_all_counted():
    model = lsig.Model({name: stats.norm() for name in "ab"}, np.square, lsig.Gaussian(sd=1e-6))
    assert_pins(everything(model), 2 * (stats.chi2(1).entropy() - math.log(1e-6) - NOISE_ENTROPY))


def test_bounded_and_discrete_parameters():
    prior = {"a": stats.uniform(), "kind": stats.randint(0, 4), "count": stats.randint(0, 500)}
    found = everything(lsig.Model(prior, lambda x: x, lsig.Gaussian(sd=1e-4)), outer=200)
    assert_pins(found, math.log(1e4 * 2000) - NOISE_ENTROPY)


@pytest.mark.parametrize("noise", [lsig.Poisson(), lsig.LogNormal(1e-6)], ids=repr)
def test_other_families(noise):
    model = lsig.Model({name: stats.lognorm(1, scale=1e12) for name in "ab"}, lambda x: x, noise)
    # For counts the relative error is 1e-6 at the median, and its log is symmetric about that.
    assert_pins(everything(model), 2 * math.log(1e6))


def test_intervals_cover_with_correlated_noise_and_a_density_up_to_a_constant():
    operator = 30 * np.random.default_rng(2).normal(size=(4, 6))
    covariance = 0.5 * np.eye(6) + 0.5
    model = lsig.Model(
        lambda n, rng: rng.normal(size=(n, 4)),
        lambda x: x @ operator,
        lsig.Gaussian(covariance=covariance),
        log_prior=lambda x: 40 - (x**2).sum(axis=1) / 2,
    )
    truth = np.linalg.slogdet(np.eye(4) + operator @ np.linalg.solve(covariance, operator.T))[1] / 2
    runs = [everything(model, outer=60, inner=100, rng=seed).interval for seed in range(25)]
    assert sum(low <= truth <= high for low, high in runs) >= 21
    assert np.mean(runs) == pytest.approx(truth, abs=0.12)


def test_what_is_left_to_learn_after_data_has_no_ceiling_either():
    model = lsig.Model({"a": stats.norm()}, lambda x: x * [1, 1e7], lsig.Gaussian(sd=1))
    found = lsig.information(model.given({0: 1.5}), [1], outer=500, inner=1000, rng=0)
    assert_pins(found, math.log(1e14 / 2) / 2)


@pytest.mark.slow
def test_a_design_turns_to_it_by_itself_for_its_baselines_too():
    scales = np.array([1e6, 1e5, 1e4, 1e3])
    model = lsig.Model(
        {name: stats.norm() for name in "abcd"}, lambda x: x * scales, lsig.Gaussian(sd=1)
    )
    answer = lsig.design(model, 2, "gaussian", outer=600, inner=500, compare=[[2, 3]])
    assert_pins(answer.estimates[-1], math.log(1e11))
    low, high = answer.baseline[2].interval
    assert low < math.log(1e9) < high < low + 3
    assert answer.comparisons[0].lead == pytest.approx(math.log(1e4), abs=0.25)


def test_plain_bounds_and_a_wrong_density_fall_back_with_a_warning():
    with pytest.warns(lsig.LsigWarning, match="not pinned down|extreme|at most"):
        assert everything(blood_model(0.001), bounds="plain").lower == pytest.approx(math.log(2001))
    wrong = lsig.Model(
        lambda n, rng: rng.normal(size=(n, 1)),
        lambda x: x,
        lsig.Gaussian(sd=1e-6),
        log_prior=lambda x: -(x[:, 0] ** 2),
    )
    with pytest.warns(lsig.LsigWarning) as caught:
        assert not everything(wrong).reliable
    assert "not the density" in str(caught[-1].message)


def test_a_proposal_that_misses_a_mode_parts_the_bounds_and_breaks_neither():
    rng, sd = np.random.default_rng(3), 1e-3
    truths = rng.normal(size=(20_000, 1))
    data = np.abs(truths) + sd * rng.normal(size=truths.shape)
    proposal = stats.t(3, data, sd)
    points = np.hstack([truths, proposal.rvs((len(data), 20), random_state=rng)])
    fits = stats.norm.logpdf(data, np.abs(points), sd)
    found = contrast(fits, fits + stats.norm.logpdf(points) - proposal.logpdf(points))
    truth = stats.halfnorm.entropy() - math.log(sd) - NOISE_ENTROPY
    assert found.lower.mean() < truth - 1
    assert found.upper.mean() == pytest.approx(truth + math.log(2), abs=0.05)


def test_a_targets_interval_ends_with_that_of_all_the_parameters():
    model = lsig.Model(dict.fromkeys("ab", stats.norm()), np.copy, lsig.Gaussian(sd=1e-4))
    with pytest.warns(lsig.LsigWarning, match="only a lower bound"):
        found = lsig.information(model, [0, 1], target="a", rng=0)
    assert found.interval[0] < np.log1p(1e8) / 2 < found.interval[1] < np.log1p(1e8) + 0.1
    assert found.upper <= found.interval[1]
