import warnings

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import lsig
from literal import FAMILIES, draw, epidemic_information, linear, log_det_ratio, log_ratios
from lsig.objectives.evaluation import terms_from

OPERATOR = np.random.default_rng(0).normal(size=(3, 6))


def test_both_bounds_match_their_definitions():
    noise, density = FAMILIES["growing"]
    sample = draw("growing", np.random.default_rng(0), outer=100, inner=50)
    ratios = log_ratios(density, sample)
    terms = np.log(50) - logsumexp(ratios, axis=1)
    with_truth = np.log(51) - logsumexp(np.column_stack([ratios, np.zeros(100)]), axis=1)
    found = terms_from(noise, sample).estimate(plain=True)
    assert (found.value, found.upper) == pytest.approx((terms.mean(),) * 2, abs=1e-4)
    assert found.lower == pytest.approx(with_truth.mean(), abs=1e-4)
    assert found.standard_error == pytest.approx(stats.sem(terms), abs=1e-4)


@pytest.mark.parametrize(("index", "known"), [(0, 0.23660), (14, 0.79405), (49, 0.36129)])
def test_single_epidemic_times_match_quadrature(index, known):
    exact = epidemic_information([(index + 1) / 10])
    assert exact == pytest.approx(known, abs=2e-5)
    found = lsig.information(lsig.models.epidemic(), [index], outer=20_000, inner=3000, rng=0)
    assert abs(found.value - exact) < 4 * found.standard_error


CASES = {
    "closed form": (linear(OPERATOR)[0], [0, 2, 5], linear(OPERATOR)[1]([0, 2, 5])),
    "quadrature": (lsig.models.epidemic(), [9, 19], epidemic_information([1.0, 2.0])),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lsig.LsigWarning")
@pytest.mark.parametrize("inner", [10, 2000])
@pytest.mark.parametrize("case", CASES)
def test_the_bounds_cover_the_truth(case, inner):
    model, picks, exact = CASES[case]
    runs = [lsig.information(model, picks, outer=400, inner=inner, rng=seed) for seed in range(200)]
    lower, upper, error = np.array([(e.lower, e.upper, e.standard_error) for e in runs]).T
    assert np.mean((lower - 2 * error < exact) & (exact < upper + 2 * error)) > 0.9
    if inner == 10:
        assert lower.mean() < exact < upper.mean()
        assert lower.max() <= np.log(11)
    else:
        assert error.mean() == pytest.approx(upper.std(), rel=0.15)


@pytest.mark.filterwarnings("ignore::lsig.LsigWarning")
def test_the_error_of_a_small_table_counts_rows_and_not_their_repeats():
    model = linear(np.ones((1, 1)), sd=2.0)[0]
    runs = []
    for seed in range(150):
        table = model.simulate(50, np.random.default_rng(seed))[1]
        ensemble = lsig.Model.from_ensemble(table, model.noise)
        runs.append(lsig.information(ensemble, [0], outer=5000, rng=seed))
    spread = np.std([each.value for each in runs])
    assert np.mean([each.standard_error for each in runs]) == pytest.approx(spread, rel=0.25)


def test_parted_bounds_warn_and_say_what_to_raise():
    model, exact = linear(OPERATOR, sd=0.01)
    with pytest.warns(lsig.LsigWarning, match="not pinned down.*Raise inner, to 5,000"):
        found = lsig.information(model, range(6), inner=500, rng=0)
    assert not found.reliable
    assert found.lower < exact(range(6)) < found.upper
    assert found.gaussian_approximation == pytest.approx(exact(range(6)), rel=0.02)


def test_a_few_dozen_rows_cannot_measure_past_their_log():
    table = np.random.default_rng(0).normal(size=(30, 8))
    model = lsig.Model.from_ensemble(table, lsig.Gaussian(sd=0.1))
    with pytest.warns(
        lsig.LsigWarning, match=r"log\(30\) = 3.40.*Gaussian value, an approximation"
    ):
        found = lsig.information(model, range(8), rng=0)
    assert found.lower == pytest.approx(np.log(30), abs=1e-3)
    noise = 0.01 * np.eye(8)
    expected = log_det_ratio(np.cov(table.T) + noise, noise, range(8))
    assert found.gaussian_approximation == pytest.approx(expected)


def test_a_sound_estimate_is_silent_and_ignores_order_and_cores():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        first = lsig.information(lsig.models.epidemic(), [3, 20, 9], rng=1, cores=1)
    assert first == lsig.information(lsig.models.epidemic(), [20, 9, 3], rng=1, cores=3)


def test_a_standard_error_is_reached_without_repeating_simulations():
    rows = []
    model = linear(OPERATOR)[0]
    counted = lsig.Model(
        model.prior, lambda x: rows.append(len(x)) or model.forward(x), model.noise, range(6)
    )
    found = lsig.information(counted, [0, 1], inner=2000, standard_error=0.01, rng=0)
    assert found.standard_error <= 0.01
    # Up to 17 more try the model for chance.
    assert 0 <= sum(rows) - found.outer - 2000 <= 17


def test_a_standard_error_that_a_table_cannot_give_is_reported():
    table = np.random.default_rng(0).normal(size=(200, 1))
    model = lsig.Model.from_ensemble(table, lsig.Gaussian(sd=1))
    with pytest.warns(lsig.LsigWarning) as caught:
        lsig.information(model, [0], standard_error=0.001, rng=0)
    assert "not the 0.001 asked for. Add rows" in str(caught[0].message)


def test_the_linear_gaussian_model_is_exact():
    model = lsig.models.linear_gaussian(n=12, d=7)
    total = model.operator @ model.prior_covariance @ model.operator.T + model.noise_covariance
    found = lsig.information(model, [7, 1, 2])
    assert found.value == pytest.approx(log_det_ratio(total, model.noise_covariance, [1, 2, 7]))
    assert found.standard_error == 0


@pytest.mark.parametrize("indices", [[], [50], [-1], [0.5], ["a"], [True]])
def test_bad_indices_are_refused(indices):
    with pytest.raises(ValueError, match="indices"):
        lsig.information(lsig.models.epidemic(), indices)
