"""Noise whose settings are parameters, or functions of parameters and coordinates."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import digamma, logsumexp, rel_entr

import lsig
from lsig.cli import main
from lsig.kernel import fused
from lsig.kernel.pairwise import log_ratios
from lsig_core.kernel.sums import weight_sums

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

SLOPES = np.array([0.0, 0.4, 2.0])
PRIOR = {"a": stats.norm(), "s": stats.lognorm(0.6, scale=0.5)}
MODEL = lsig.Model(PRIOR, lambda x: x[:, :1] * SLOPES, lsig.Gaussian(sd="s"))
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(60)
LEVELS, WEIGHTS = 0.5 * np.exp(0.6 * NODES), WEIGHTS / WEIGHTS.sum()
TIMES = np.array([0.5, 1.0, 2.0])


def by_quadrature(slope):
    """Nats about both parameters, and about s alone, from one reading."""
    y = np.sinh(np.linspace(-5, 5, 4001))
    given = stats.norm.pdf(y, 0, np.hypot(slope, LEVELS)[:, None])
    about_s = np.trapezoid(WEIGHTS @ rel_entr(given, WEIGHTS @ given), y)
    return about_s + WEIGHTS @ np.log1p((slope / LEVELS) ** 2) / 2, about_s


def growth(noise, s=PRIOR["s"], **where):
    prior = {"a": stats.lognorm(0.5, scale=3), "s": s}
    where = where or {"points": {"t": TIMES}}
    return lsig.Model.from_function(lambda t, a: a * t, prior, noise, vectorised="all", **where)


def censored(law, low, high):
    def logs(y, m, s):
        inside = np.where(y >= high, law(m, s).logsf(high), law(m, s).logpdf(y))
        return np.where(y <= low, law(m, s).logcdf(low), inside)

    return logs


FAMILIES = {
    "sd": (lsig.Gaussian(sd="s"), lambda y, m, s: stats.norm.logpdf(y, m, s)),
    "relative": (
        lsig.Gaussian(sd=0.2, relative_sd=lambda s: s / 4),
        lambda y, m, s: stats.norm.logpdf(y, m, np.hypot(0.2, s / 4 * m)),
    ),
    "power of the prediction": (
        lsig.Gaussian(sd=lambda prediction, s, t: s * prediction**0.7 / t),
        lambda y, m, s: stats.norm.logpdf(y, m, s * m**0.7 / TIMES),
    ),
    "for single numbers": (
        lsig.Gaussian(sd=lambda s, t: math.sqrt(s) if t > 0.7 else s),
        lambda y, m, s: stats.norm.logpdf(y, m, np.where(TIMES > 0.7, np.sqrt(s), s)),
    ),
    "log-normal": (lsig.LogNormal(sd="s"), lambda y, m, s: stats.lognorm.logpdf(y, s, scale=m)),
    "limits": (lsig.Censored(lsig.Gaussian(sd="s"), 1.5, 6), censored(stats.norm, 1.5, 6)),
    "log-normal limits": (
        lsig.Censored(lsig.LogNormal(sd="s"), lower=lambda t: 2 * t),
        censored(lambda m, s: stats.lognorm(s, scale=m), 2 * TIMES, np.inf),
    ),
    "dispersion": (
        lsig.NegativeBinomial("s"),
        lambda y, m, s: stats.nbinom.logpmf(y, 1 / s, 1 / (1 + s * m)),
    ),
}


def literal_ratios(density, sample):
    def logs(y, x):
        return density(y, x[..., :1] * TIMES, x[..., 1:]).sum(axis=-1)

    pairs = zip(sample.observations, sample.parameters, strict=True)
    return np.array([logs(y, sample.inner_parameters) - logs(y, x) for y, x in pairs])


@pytest.mark.parametrize("name", FAMILIES)
def test_the_compiled_kernel_weighs_each_draw_with_its_own_noise(name):
    noise, density = FAMILIES[name]
    model = growth(noise)
    sample = model.draw_nested(20, 300, np.random.default_rng(0))
    expected, ratios = literal_ratios(density, sample), log_ratios(model.noise, sample)
    assert ratios.exact(np.arange(20)) == pytest.approx(expected, abs=2e-3, rel=1e-6)
    factors, fit = ratios.in_float32()
    assert fit.all()
    found = np.log(fused.sums(factors, slice(0, 20))[0])
    assert found == pytest.approx(logsumexp(expected, axis=1), abs=2e-3)


@given(st.integers(0, 99), st.floats(-6, 0))
def test_draws_with_next_to_no_noise_spoil_no_others(seed, decades):
    model = growth(lsig.Gaussian(sd="s"), stats.loguniform(10 ** (decades - 1), 2))
    sample = model.draw_nested(10, 200, np.random.default_rng(seed))
    expected = logsumexp(literal_ratios(FAMILIES["sd"][1], sample), axis=1)
    assert weight_sums(model.noise, sample).log_total == pytest.approx(expected, abs=0.01, rel=1e-4)
    assert log_ratios(model.noise, sample).in_float32()[1][sample.parameters[:, 1] > 0.01].all()


@pytest.mark.parametrize("name", ["sd", "relative", "log-normal"])
def test_scores_match_finite_differences(name):
    noise, density = FAMILIES[name]
    scores = lsig.posterior_scores(growth(noise), outer=8, inner=200, rng=0).values
    sample = growth(noise).draw_nested(8, 200, np.random.default_rng(0))

    def log_posterior(step):
        moved = type(sample)(**vars(sample) | {"observations": sample.observations + step})
        return -logsumexp(literal_ratios(density, moved), axis=1)

    slopes = [(log_posterior(h) - log_posterior(-h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    assert scores == pytest.approx(np.transpose(slopes), rel=1e-4, abs=1e-5)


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


def test_the_noise_level_is_learnt_from_repeats():
    """Each candidate has a large effect of its own, so only two readings of one tell of s."""
    prior = {name: stats.norm(0, 10) for name in "abcd"} | {"s": PRIOR["s"]}
    model = lsig.Model(prior, lambda x: x[:, :4], lsig.Gaussian(sd="s"))
    design = lsig.select(model, 3, target="s", repeats=3, samples=6000, rng=0)
    assert len(set(design.candidates)) == 1


def test_a_tables_quantity_is_the_noise_level_in_python_and_in_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draws = MODEL.draw(4000, np.random.default_rng(0))
    table = pd.DataFrame(draws[:, :1] * SLOPES[1:], columns=["p", "q"]).assign(s=draws[:, 1])
    table.to_csv("runs.csv", index=False)
    answer = lsig.design(lsig.Model.from_ensemble(table, lsig.Gaussian(sd="s")), 1, outer=1000)
    low, high = answer.estimates[0].interval
    assert answer.design.candidates == ["q"]
    assert abs(by_quadrature(2.0)[0] - (low + high) / 2) < high - low < 0.2
    assert main(["design", "runs.csv", "-k1", "--sd", "s", "--outer", "1000"]) == 0
    written = pd.read_csv("design/design.tsv", sep="\t")
    assert written["information"][0] == pytest.approx(answer.estimates[0].value, rel=1e-4)
    for update in ("bayes", "gaussian"):
        assert lsig.select(answer.problem.model.given({"p": 0.3}, update=update), 1).candidates


PREFERENCE = """
    0.088 0.200 0.398 0.694 1.071 1.478 1.835 2.066 2.124 2.050
    1.551 0.933 0.524 0.263 0.116 0.045 0.015 0.004 0.001 0.000
"""


def test_the_preference_problem_has_its_values_by_quadrature():
    """The problem is that of Foster et al. (2019)."""
    noise = lsig.Gaussian(sd=lambda d: 0.25 * np.sqrt(1 + abs(d)))
    model = lsig.Model.from_function(
        lambda d, theta: d - theta,
        {"theta": stats.norm(-20, 20)},
        lsig.Censored(noise, -16.636, 16.636),
        points={"d": np.linspace(-80, 80, 20)},
        vectorised="all",
    )
    ends = np.array([lsig.information(model, [at], rng=at).interval for at in range(20)])
    values = np.array(PREFERENCE.split(), dtype=float)
    # The values have three decimals, and one in twenty of the intervals should miss.
    assert ((ends[:, 0] - 5e-4 <= values) & (values <= ends[:, 1] + 5e-4)).sum() >= 17
    assert (np.abs(ends.mean(axis=1) - values) <= np.ptp(ends, axis=1) + 1e-3).all()


@pytest.mark.parametrize(("d", "value"), [(54.74, 0.0147), (63.16, 0.0041), (80, 0.0002)])
def test_the_interval_allows_for_rare_readings_within_the_limits(d, value):
    noise = lsig.Censored(lsig.Gaussian(sd=0.25 * np.sqrt(1 + d)), -16.636, 16.636)
    model = lsig.Model({"theta": stats.norm(-20, 20)}, lambda x: d - x, noise, candidates=[d])
    low, high = np.array(
        [lsig.information(model, [0], outer=500, inner=2000, rng=at).interval for at in range(20)]
    ).T
    assert ((low <= value) & (value <= high)).sum() >= 17
    assert np.median(high) < 0.1


def test_bounds_past_the_log_of_the_sample_size_match_the_closed_form():
    noise = lsig.Gaussian(sd=lambda s, t: 1e-4 * s * (1 + t))
    model = lsig.Model(PRIOR, lambda x, at: x[:, :1] + 0 * at[:, 0], noise, ranges={"t": (0, 1)})
    low, high = lsig.information(model, candidates=[(1.0,)], outer=500, inner=2000, rng=0).interval
    assert low < -np.log(2e-4 * 0.5) < high < low + 0.5


def test_an_observations_own_sd_replaces_the_unknown_one():
    data = [(2, {"value": 1.0, "sd": 0.1})]
    found = lsig.Experiment(MODEL.given(data), repeats=2).summary()
    assert found["sd"]["a"] == pytest.approx(401**-0.5, rel=0.06)
    assert found["mean"]["s"] == pytest.approx(PRIOR["s"].mean(), rel=0.06)


class Waiting(lsig.Gaussian):
    """A user's own family."""


@pytest.mark.parametrize(
    ("noise", "s", "message"),
    [
        (lsig.Gaussian(sd="sigma"), PRIOR["s"], "unknown parameter or quantity 'sigma'"),
        (lsig.Gaussian(sd=lambda ss: ss), PRIOR["s"], "needs 'ss'.*Is 's' meant"),
        (lsig.Gaussian(sd="s"), stats.norm(), "sd, 's', is -.*must be above 0"),
        (lsig.Gaussian(sd=lambda t: t - 1), 1, "sd must be above 0"),
        (lsig.Gaussian(sd=lambda s: np.ones(7) * s), PRIOR["s"], "each element"),
        (lsig.Gaussian(sd=lambda s: {}[1]), PRIOR["s"], "sd raised KeyError"),
        (lsig.Binomial(lambda t: t), 1, "whole numbers"),
        (lsig.Censored(lsig.Gaussian(1), "s"), PRIOR["s"], "not on parameters"),
        (Waiting("s"), PRIOR["s"], "lsig.Distribution"),
    ],
)
def test_a_bad_setting_is_named(noise, s, message):
    with pytest.raises(lsig.InputError, match=message):
        lsig.select(growth(noise, s), 1, "gaussian")


# A straight line under the normal-inverse-gamma prior: v ~ InvGamma(4, 3), slopes ~ N(0, v).
SHAPE, SCALE, PLACES = 4.0, 3.0, np.array([-1.0, 0.0, 1.0, 2.0])
LINE = lsig.Model.from_function(
    lambda x, u, w, v: np.sqrt(v) * (u + w * x),
    {"u": stats.norm(), "w": stats.norm(), "v": stats.invgamma(SHAPE, scale=SCALE)},
    lsig.Gaussian(sd=lambda v: np.sqrt(v)),
    points={"x": PLACES},
    vectorised="all",
)
MARGINAL = np.eye(4) + 1 + np.outer(PLACES, PLACES)


@pytest.mark.slow
@pytest.mark.parametrize("target", [None, "v"])
def test_intervals_cover_the_conjugate_information(target):
    data = stats.multivariate_t(np.zeros(4), MARGINAL * SCALE / SHAPE, 2 * SHAPE).entropy()
    given_all = 2 * (np.log(2 * np.pi * np.e * SCALE) - digamma(SHAPE))
    truth = data - given_all - bool(target) * np.linalg.slogdet(MARGINAL)[1] / 2
    sizes = {"outer": 400, "inner": 1500, "target": target}
    found = [lsig.information(LINE, range(4), rng=seed, **sizes).interval for seed in range(100)]
    assert sum(low <= truth <= high for low, high in found) >= 89
    assert np.median(np.ptp(found, axis=1)) < 0.5


@pytest.mark.slow
def test_posterior_intervals_hold_their_share_of_the_conjugate_posterior():
    rng, held = np.random.default_rng(0), []
    for seed in range(25):
        y = LINE.noise.sample(LINE.simulate(1, rng)[1], rng)[0]
        run = lsig.Experiment(LINE, rng=seed, particles=1000)
        run.observe(list(PLACES), y)
        exact = stats.invgamma(SHAPE + 2, scale=SCALE + y @ np.linalg.solve(MARGINAL, y) / 2)
        held.append(np.ptp(exact.cdf(run.summary().loc["v", ["low", "high"]])))
    assert np.mean(held) == pytest.approx(0.95, abs=0.007)
    assert min(held) > 0.91
