"""Every interval, judged by how often it holds a known truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import entr, softmax, voigt_profile

import lsig
from literal import epidemic_information, linear
from lsig.objectives.rao_blackwell import rao_blackwell_terms
from lsig_core.intervals import Mean, interval
from lsig_core.samples import NestedSample

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")


def isotropic(dimensions, nats):
    return linear(np.sqrt(np.expm1(2 * nats / dimensions)) * np.eye(dimensions))[0]


def coverage(intervals, truth):
    low, high = np.array(intervals).T
    return np.mean((low <= truth) & (truth <= high))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dimensions", "nats"), [(1, 1e-6), (3, 0.02), (2, 0.1), (1, 1), (6, 3), (1, 6), (12, 6)]
)
def test_the_interval_covers_and_is_no_wider_than_the_errors_ask(dimensions, nats):
    model = isotropic(dimensions, nats)
    sizes = {"outer": 300, "inner": 8000 if nats > 3 else 1000}
    runs = [lsig.information(model, range(dimensions), rng=seed, **sizes) for seed in range(200)]
    intervals = [each.interval for each in runs]
    assert coverage(intervals, nats) >= 0.9
    # The width that an interval about either bound would need, if its errors were known.
    needed = max(
        2 * np.quantile([min(abs(getattr(each, bound) - nats), 0.5) for each in runs], 0.95)
        for bound in ("lower", "upper")
    )
    assert np.quantile(np.diff(intervals), 0.9) < 1.4 * needed


@pytest.mark.slow
def test_it_covers_a_count_model_by_quadrature():
    model, exact = lsig.models.epidemic(), epidemic_information([1.0, 2.0])
    runs = [lsig.information(model, [9, 19], outer=200, inner=50, rng=seed) for seed in range(200)]
    assert coverage([each.interval for each in runs], exact) >= 0.9


def test_a_few_far_simulations_do_not_blow_it_up():
    model = lsig.Model(lambda size, rng: rng.standard_cauchy((size, 1)), np.copy, lsig.Gaussian(1))
    entropy = 2 * integrate.quad(lambda y: entr(voigt_profile(y, 1, 1)), 0, np.inf, limit=500)[0]
    runs = [lsig.information(model, [0], outer=500, inner=2000, rng=seed) for seed in range(100)]
    intervals = [each.interval for each in runs]
    assert coverage(intervals, entropy - stats.norm.entropy()) >= 0.9
    assert np.diff(intervals).max() < 1 < np.median([each.upper - each.lower for each in runs])


@pytest.mark.parametrize("freedom", [1, 4, 30, np.inf])
def test_its_ends_run_from_two_sided_to_one_sided(freedom):
    two_sided, one_sided = stats.t.ppf([0.975, 0.95], freedom)
    bound = Mean(100, 1, freedom)
    assert interval(bound, bound) == pytest.approx((100 - two_sided, 100 + two_sided))
    assert interval(bound, Mean(1e9, 1, freedom))[0] == pytest.approx(100 - one_sided)


def test_faint_terms_average_both_bounds_over_which_simulation_is_true():
    rng, noise = np.random.default_rng(0), lsig.Poisson()
    rates = rng.uniform(2, 3, (12, 2))
    sample = NestedSample.independent(rates, noise.sample(rates, rng), rates)
    logs = stats.poisson.logpmf(sample.observations[:, None], rates).sum(axis=-1)
    chances = softmax(logs, axis=1)
    with_truth, without = np.log(12 * chances), np.log(11 * chances / (1 - chances))
    expected = [(chances * terms).sum(axis=1).mean() for terms in (with_truth, without)]
    assert np.mean(rao_blackwell_terms(noise, sample), axis=1) == pytest.approx(expected)


def test_a_faint_table_is_covered_even_if_it_is_sorted():
    runs = []
    for seed in range(150):
        table = np.sort(np.random.default_rng(seed).normal(size=(700, 1)), axis=0)
        model = lsig.Model.from_ensemble(table, lsig.Gaussian(sd=100))
        runs.append(lsig.information(model, [0], rng=seed, inner=100).interval)
    assert coverage(runs, np.log1p(1e-4) / 2) >= 0.9


def test_a_target_that_the_bias_would_swamp_grows_the_inner_sample():
    found = lsig.information(isotropic(6, 3), range(6), inner=300, standard_error=0.03, rng=0)
    assert found.inner > 300
    assert found.standard_error <= 0.03
    assert (found.upper - found.lower) / 2 <= 0.03
    assert found.interval[0] < 3 < found.interval[1]
    assert not found.notes


def test_or_warns_if_it_cannot_grow_enough():
    with pytest.warns(lsig.LsigWarning, match="bias is about .* swamps a standard error of 0.02"):
        lsig.information(isotropic(6, 3), range(6), inner=30, standard_error=0.02, rng=0)


@pytest.mark.slow
def test_the_baseline_and_the_leads_are_covered_under_a_budget():
    spreads, costs = np.r_[4.0, [0.7] * 5], np.r_[3.0, [1.0] * 5]
    model, exact = linear(np.diag(spreads))
    limits = {"costs": costs, "budget": 3}
    # A random order starts with the dear candidate one time in six; otherwise three cheap fit.
    random = exact([0]) / 6 + exact([1, 2, 3]) * 5 / 6
    options = {"compare": [1, 2], "outer": 150, "inner": 300, "required": [], **limits}
    answers = [lsig.design(model, 3, "gaussian", rng=seed, **options) for seed in range(100)]
    assert {tuple(each.design.candidates) for each in answers} == {(0,)}
    assert coverage([each.baseline[1].interval for each in answers], random) >= 0.9
    assert coverage([each.baseline_lead for each in answers], exact([0]) - random) >= 0.9
    leads = [each.comparisons[0].lead_interval for each in answers]
    assert coverage(leads, exact([0]) - exact([1, 2])) >= 0.9


@given(st.floats(1, 199), st.floats(0, 1e6))
def test_the_ends_leave_five_percent_of_students_distribution(freedom, gap):
    assert Mean(0, 1, freedom).reach == pytest.approx(stats.t.ppf(0.975, freedom), rel=1e-5)
    low, _ = interval(Mean(20, 1, freedom), Mean(20 + gap, 1, freedom))
    inside = np.diff(stats.t.cdf([low - 20, 20 - low + gap], freedom))
    assert inside == pytest.approx(0.95, abs=1e-5)
