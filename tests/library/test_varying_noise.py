"""A likelihood that sees the draw's parameters: y = c a + s e, with the noise level s unknown."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp, rel_entr

import lsig
from lsig.kernel.ratios import weight_sums
from lsig.noise.varying import VaryingGaussian

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

SLOPES = np.array([0.0, 0.4, 2.0])
PRIOR = {"a": stats.norm(), "s": stats.lognorm(0.6, scale=0.5)}
NOISE = VaryingGaussian(lambda parameters, points: parameters[:, 1:])
MODEL = lsig.Model(PRIOR, lambda x: x[:, :1] * SLOPES, NOISE)
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(60)
LEVELS, WEIGHTS = 0.5 * np.exp(0.6 * NODES), WEIGHTS / WEIGHTS.sum()


def by_quadrature(slope):
    """Nats about both parameters, and about s alone, from one reading."""
    y = np.sinh(np.linspace(-5, 5, 4001))
    given = stats.norm.pdf(y, 0, np.hypot(slope, LEVELS)[:, None])
    about_s = np.trapezoid(WEIGHTS @ rel_entr(given, WEIGHTS @ given), y)
    return about_s + WEIGHTS @ np.log1p((slope / LEVELS) ** 2) / 2, about_s


def test_the_kernel_weighs_each_draw_with_its_own_noise():
    sample = MODEL.draw_nested(20, 300, np.random.default_rng(0))

    def logs(y, x):
        return stats.norm.logpdf(y, x[..., :1] * SLOPES, x[..., 1:]).sum(axis=-1)

    pairs = zip(sample.observations, sample.parameters, strict=True)
    expected = [logsumexp(logs(y, sample.inner_parameters) - logs(y, x)) for y, x in pairs]
    assert weight_sums(MODEL.noise, sample).log_total == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("simulations", [None, 8000])
@pytest.mark.parametrize(("target", "pick"), [(None, 2), ("s", 0)])
def test_a_whole_answer_matches_quadrature(target, pick, simulations):
    asked = {"samples": 4000, "outer": 2000, "inner": 3000, "simulations": simulations}
    answer = lsig.design(MODEL, 1, target=target, **asked)
    assert answer.design.candidates == [pick]
    low, high = answer.estimates[0].interval
    assert abs(by_quadrature(SLOPES[pick])[bool(target)] - (low + high) / 2) < high - low < 0.2


@pytest.mark.parametrize("method", ["lsig", "gaussian", "nmc_greedy"])
def test_the_papers_methods_take_it(method):
    assert lsig.select(MODEL, 1, method, rng=0).candidates == [2]


def test_the_posterior_matches_quadrature():
    values = [1.3, -0.9, 0.4, -1.6]
    run = lsig.Experiment(MODEL, rng=0, repeats=9)
    run.observe([0] * 4, values)
    weights = WEIGHTS * stats.norm.pdf(values, 0, LEVELS[:, None]).prod(axis=1)
    assert run.summary()["mean"]["s"] == pytest.approx(weights @ LEVELS / weights.sum(), rel=0.03)
    assert run.next().candidates == [2]


def test_bounds_past_the_log_of_the_sample_size_match_the_closed_form():
    noise = VaryingGaussian(
        lambda parameters, points: 1e-4 * parameters[:, 1:] * (1 + points[:, 0])
    )
    model = lsig.Model(
        PRIOR, lambda x, points: x[:, :1] + 0 * points[:, 0], noise, ranges={"t": (0, 1)}
    )
    low, high = lsig.information(model, candidates=[(1.0,)], outer=500, inner=2000, rng=0).interval
    assert low < -np.log(2e-4 * 0.5) < high < low + 0.5
