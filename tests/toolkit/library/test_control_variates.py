import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import softmax

import lsig
from literal import FAMILIES, draw, epidemic_information, log_ratios
from lsig.kernel.sums import weight_entropies
from lsig.objectives.control_variates import RIDGE, Quadratic, divergences, left_out_fits
from lsig.objectives.evaluation import rows_of_part

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")


def normal(size, slope, noise=None):
    return lsig.Model(
        lambda n, rng: rng.standard_normal((n, size)),
        lambda x: slope * x,
        noise or lsig.Gaussian(sd=1),
    )


def test_divergences_are_those_of_the_weights_with_the_true_one():
    noise, density = FAMILIES["growing"]
    sample = draw("growing", np.random.default_rng(0), outer=100, inner=50)
    weights = softmax(np.column_stack([log_ratios(density, sample), np.zeros(100)]), axis=1)
    sums, entropies = weight_entropies(noise, sample)
    expected = stats.entropy(weights, np.ones_like(weights), axis=1)
    assert divergences(sums.log_total, entropies, 50) == pytest.approx(expected, abs=1e-4)


@given(st.integers(0, 1000), st.integers(1, 4))
def test_left_out_fits_match_a_fit_without_each_row(seed, columns):
    rng = np.random.default_rng(seed)
    features, outputs = np.c_[np.ones(30), rng.normal(size=(30, columns))], rng.normal(size=30)
    mean, expected = np.r_[1, rng.normal(size=columns)], []
    for row in range(30):
        others, known = np.delete(features, row, axis=0), np.delete(outputs, row)
        slopes = np.linalg.lstsq(others, known)[0]
        expected.append((features[row] - mean) @ slopes)
    assert left_out_fits(features, outputs, mean) == pytest.approx(expected, abs=100 * RIDGE)


@given(st.integers(0, 1000), st.sampled_from([1e-200, 1, 1e200]))
def test_a_quadratics_mean_is_that_of_its_rows_in_any_units(seed, unit):
    rng = np.random.default_rng(seed)
    columns = [rng.standard_cauchy(500), rng.random(500) < 0.01, np.ones(500), rng.normal(size=500)]
    values = unit * np.column_stack([*columns, columns[-1]])
    quadratic = Quadratic(values, 500)
    assert np.isfinite(quadratic(values)).all()
    assert quadratic.mean(values) == pytest.approx(quadratic(values).mean(axis=0), abs=1e-9)


def test_parts_divide_the_simulations_and_keep_repeats_together():
    source = np.resize(np.random.default_rng(0).permutation(3000)[:1100], 2000)
    parts = [set(source[rows_of_part(source, part)]) for part in range(4)]
    assert sum(map(len, parts)) == len(set().union(*parts)) == 1100
    assert sum(len(rows_of_part(source, part)) for part in range(4)) == 2000


def heavy_tailed_information():
    """A normal signal under Student's t noise: the entropy of their sum, less the noise's."""
    signal, readings = np.linspace(-12, 12, 601), np.sinh(np.linspace(-9, 9, 2001))
    joint = stats.norm.pdf(signal, scale=2) * stats.t.pdf(readings[:, None] - signal, 2)
    density = integrate.trapezoid(joint, signal)
    return -integrate.trapezoid(density * np.log(density), readings) - stats.t(2).entropy()


COVARIANCE = 0.6 ** np.abs(np.subtract.outer(range(3), range(3)))
CASES = {
    "counts": (lsig.models.epidemic(), [9, 19], lambda: epidemic_information([1.0, 2.0])),
    "more readings than components": (normal(14, 0.5), range(14), lambda: 7 * np.log(1.25)),
    "correlated noise": (
        normal(3, 1, lsig.Gaussian(covariance=COVARIANCE)),
        range(3),
        lambda: np.linalg.slogdet(np.eye(3) + np.linalg.inv(COVARIANCE))[1] / 2,
    ),
    "heavy tails": (
        normal(1, 2, lsig.Distribution(lambda prediction: stats.t(2, prediction))),
        [0],
        heavy_tailed_information,
    ),
}


def repeated(name, seeds, **keywords):
    model, picks, truth = CASES[name]
    runs = [lsig.information(model, picks, rng=seed, cores=1, **keywords) for seed in range(seeds)]
    fields = [(each.value, each.standard_error, *each.interval) for each in runs]
    return truth(), *np.transpose(fields)


@pytest.mark.parametrize(
    ("name", "outer", "inner"),
    [("counts", 200, 2000), ("counts", 2000, 300)]
    + [pytest.param(name, 300, 3000, marks=pytest.mark.slow) for name in list(CASES)[1:-1]]
    # Heavy tails need the default sizes: on 300 rows the interval covers only about 92%.
    + [pytest.param("heavy tails", 1000, 10_000, marks=pytest.mark.slow)],
)
def test_the_error_is_the_scatter_over_seeds_and_the_interval_covers(name, outer, inner):
    truth, values, errors, low, high = repeated(name, 150, outer=outer, inner=inner)
    assert values.std() == pytest.approx(np.sqrt(np.mean(errors**2)), rel=0.2)
    assert abs(values.mean() - truth) < 0.3 * values.std()
    assert np.mean((low <= truth) & (truth <= high)) >= 0.9


def test_the_same_simulations_give_a_far_smaller_error_than_plain_bounds():
    truth, values, *_ = repeated("counts", 40, outer=300, inner=3000)
    plain = repeated("counts", 40, outer=300, inner=3000, bounds="plain")[1]
    assert np.mean((values - truth) ** 2) < np.mean((plain - truth) ** 2) / 6


@pytest.mark.slow
def test_baselines_and_leads_cover_where_all_designs_are_equally_good():
    """No scatter between designs then hides the error of the inner sample that they share."""
    model = lsig.Model(
        lambda n, rng: rng.standard_normal((n, 1)), lambda x: x * np.ones(6), lsig.Gaussian(sd=1)
    )
    held = []
    for seed in range(100):
        answer = lsig.design(model, 1, "random", rng=seed, outer=1000, inner=1000, compare=[[0]])
        spans = answer.baseline[1].interval, answer.baseline_lead
        held.append(
            [low <= x <= high for x, (low, high) in zip((np.log(2) / 2, 0), spans, strict=True)]
        )
    assert (np.mean(held, axis=0) >= 0.89).all()


def test_a_weak_signals_error_is_that_of_the_closed_form_on_nearly_every_seed():
    """Each inner simulation moves the value by a quadratic in its data, and one in itself."""
    size, explained = 6, -np.expm1(-2 * 0.1 / 6)
    variance = size * explained**2 / 2 * (1 + (1 - explained) ** 2 + 2 * explained)
    model = normal(size, np.sqrt(explained / (1 - explained)))
    runs = [lsig.information(model, range(size), rng=seed) for seed in range(20)]
    errors = np.array([each.standard_error for each in runs])
    assert errors == pytest.approx(np.sqrt(variance / 9400), rel=0.2)
