"""SciPy's distributions as likelihoods."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import entr, logsumexp

import lsig
from lsig.kernel import fused, reference
from lsig.kernel.pairwise import PairMatrix, log_ratios
from lsig.kernel.tables import looked_up, tabulated
from lsig_core.kernel.sums import weight_sums

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

TIMES = np.array([0.5, 1.0, 2.0])
PRIOR = {"a": stats.lognorm(0.5, scale=3), "s": stats.lognorm(0.4, scale=0.7)}
LAWS = {
    "t": lambda prediction, s: stats.t(4, prediction, s),
    "cauchy, by keywords": lambda prediction, s: stats.cauchy(scale=s, loc=prediction),
    "uniform": lambda prediction, s: stats.uniform(prediction - 2 * s, 4 * s),
    "weibull": lambda prediction, s: stats.weibull_min(0.8, scale=prediction * s),
    "t of unknown freedom": lambda prediction, s: stats.t(1 + s, prediction, 2),
    "gamma": lambda prediction, s, t: stats.gamma(5 * t / s, scale=prediction * s / 5),
    "beta": lambda prediction, s: stats.beta(prediction, 4 * s),
    "truncated": lambda prediction, s: stats.truncexpon(prediction, scale=s),
    "poisson": lambda prediction, s: stats.poisson(prediction + s),
    "beta-binomial": lambda prediction, s: stats.betabinom(20, prediction, 5 * s),
}
if hasattr(stats, "Normal"):
    LAWS["newer kind"] = lambda prediction, s: stats.Normal(mu=prediction, sigma=s)


def growth(noise, prior=PRIOR, **where):
    where = where or {"points": {"t": TIMES}}
    return lsig.Model.from_function(lambda t, a: a * t, prior, noise, vectorised="all", **where)


def density(name, y, x):
    law = LAWS[name]
    found = law(x[..., :1] * TIMES, x[..., 1:], *[TIMES] * (name == "gamma"))
    is_discrete = name in ("poisson", "beta-binomial")
    return (found.logpmf if is_discrete else found.logpdf)(y)


def literal_ratios(logs, sample, step=0.0):
    pairs = zip(sample.observations + step, sample.parameters, strict=True)
    return np.array([(logs(y, sample.inner_parameters) - logs(y, x)).sum(-1) for y, x in pairs])


@pytest.mark.parametrize("name", LAWS)
def test_the_kernel_matches_scipy(name):
    model = growth(lsig.Distribution(LAWS[name]))
    sample = model.draw_nested(20, 600, np.random.default_rng(0))
    ratios = literal_ratios(lambda y, x: density(name, y, x), sample)
    expected = logsumexp(ratios, axis=1).clip(-1e9)
    found = weight_sums(model.noise, sample).log_total.clip(-1e9)
    assert found == pytest.approx(expected, abs=3e-3)
    is_compiled = log_ratios(model.noise, sample).in_float32()[1].all()
    assert is_compiled == (name != "truncated")


def test_the_compiled_lookups_match_numpys():
    model = growth(lsig.Distribution(LAWS["t"]))
    sample = model.draw_nested(70, 301, np.random.default_rng(0))
    factors, rows = log_ratios(model.noise, sample).in_float32()[0], slice(0, 70)
    assert len(factors.lookups) == 3
    expected = reference.sums(factors, rows, None, True)
    assert fused.sums(factors, rows, entropy=True) == pytest.approx(expected, rel=1e-3, abs=1e-3)
    given = np.array([0, 100]), np.ones((301, 1))
    expected = reference.groups(factors, rows, *given)[0]
    assert fused.groups(factors, rows, *given)[0] == pytest.approx(expected, rel=1e-3)


@given(
    st.sampled_from([stats.t(2), stats.laplace(), stats.gamma(0.5), stats.skewnorm(4)]), st.data()
)
def test_a_table_is_its_log_density(law, data):
    at = law.ppf(np.array([data.draw(st.floats(1e-7, 1 - 1e-7))]))
    assert looked_up(tabulated(law.logpdf), at) == pytest.approx(law.logpdf(at), abs=2e-3)


def test_what_a_table_or_a_skeleton_would_miss_is_evaluated_directly():
    assert tabulated(stats.lognorm(1e-3).logpdf) is None
    y, m = np.random.default_rng(0).normal(size=(2, 200, 1))
    rough, smooth = (PairMatrix(lambda y, m, p=p: abs(y - m) ** p, y, m) for p in (1, 2))
    assert rough.factors is None
    assert len(smooth.factors[1]) == 3
    for matrix, power in ((rough, 1), (smooth, 2)):
        assert matrix.rows(np.arange(9)) == pytest.approx(abs(y[:9] - m.T) ** power, abs=1e-9)


@pytest.mark.parametrize("name", ["t", "gamma", "poisson"])
def test_limits_match_scipy(name):
    model = growth(lsig.Censored(lsig.Distribution(LAWS[name]), 2, 5))
    sample = model.draw_nested(20, 300, np.random.default_rng(0))

    def logs(y, x):
        law = LAWS[name](x[..., :1] * TIMES, x[..., 1:], *[TIMES] * (name == "gamma"))
        above = law.logsf(4 if name == "poisson" else 5)
        return np.where(y <= 2, law.logcdf(2), np.where(y >= 5, above, density(name, y, x)))

    expected = logsumexp(literal_ratios(logs, sample), axis=1)
    assert weight_sums(model.noise, sample).log_total == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("name", ["t", "gamma"])
def test_scores_match_finite_differences(name):
    model = growth(lsig.Distribution(LAWS[name]))
    scores = lsig.posterior_scores(model, outer=8, inner=200, rng=0).values
    sample = model.draw_nested(8, 200, np.random.default_rng(0))

    def log_posterior(step):
        return -logsumexp(literal_ratios(lambda y, x: density(name, y, x), sample, step), axis=1)

    slopes = [(log_posterior(h) - log_posterior(-h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    assert scores == pytest.approx(np.transpose(slopes), rel=0.02, abs=0.01)


def test_a_built_in_family_and_its_distribution_have_the_same_scores():
    noises = lsig.Poisson(), lsig.Distribution(lambda prediction: stats.poisson(prediction))
    models = [growth(each, {"a": PRIOR["a"]}) for each in noises]
    own, general = (lsig.posterior_scores(each, outer=30, inner=200, rng=0) for each in models)
    assert general.values == pytest.approx(own.values, abs=1e-6)


GRID = np.linspace(-7, 7, 701)
MASSES = stats.norm.pdf(GRID) / stats.norm.pdf(GRID).sum()
SIMPLE = {
    "t": lambda prediction: stats.t(3, prediction, 0.5),
    "counts": lambda prediction: stats.nbinom(6, 1 / (1 + np.exp(prediction))),
}


def simple(name):
    noise, places = lsig.Distribution(SIMPLE[name]), {"t": [0.2, 1.0]}
    return growth(noise, {"a": stats.norm()}, points=places)


def likelihoods(name, y):
    law = SIMPLE[name](GRID[:, None])
    return law.pdf(y) if name == "t" else law.pmf(y)


def information(name):
    y = np.sinh(np.linspace(-8, 8, 3001)) if name == "t" else np.arange(3000.0)
    given = likelihoods(name, y)
    return (entr(MASSES @ given) - MASSES @ entr(given)) @ np.gradient(y)


@pytest.mark.parametrize("name", SIMPLE)
@pytest.mark.parametrize("method", ["refined", "lsig"])
def test_a_whole_answer_matches_quadrature(name, method):
    answer = lsig.design(simple(name), 1, method, outer=600, inner=1500)
    low, high = answer.estimates[0].interval
    assert answer.design.candidates == [1.0]
    assert abs(information(name) - (low + high) / 2) < high - low < 0.25


@pytest.mark.slow
@pytest.mark.parametrize("name", SIMPLE)
def test_intervals_cover_the_information_by_quadrature(name):
    model, truth = simple(name), information(name)
    found = [lsig.information(model, [1], outer=400, inner=1000, rng=at) for at in range(100)]
    assert 89 <= sum(each.interval[0] <= truth <= each.interval[1] for each in found) <= 99


@pytest.mark.slow
@pytest.mark.parametrize("name", SIMPLE)
def test_posterior_intervals_hold_their_share_of_the_posterior_by_quadrature(name):
    model, rng, held = simple(name), np.random.default_rng(0), []
    for seed in range(15):
        y = SIMPLE[name](rng.normal()).rvs(3, random_state=rng)
        run = lsig.Experiment(model, rng=seed, particles=1000, repeats=4)
        run.observe([1.0] * 3, y)
        masses = MASSES * likelihoods(name, y).prod(axis=1)
        shares = (masses.cumsum() - masses / 2) / masses.sum()
        held.append(np.ptp(np.interp(run.summary().loc["a", ["low", "high"]], GRID, shares)))
    assert np.mean(held) == pytest.approx(0.95, abs=0.008)
    assert min(held) > 0.91


def test_a_prediction_of_zero_at_the_end_of_a_range_is_no_fault():
    model = growth(lsig.Distribution(LAWS["weibull"]), ranges={"t": (0, 1)})
    assert lsig.select(model, 1, "gaussian", rng=0).candidates[0][0] > 0


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (lambda mean, s: stats.t(4, mean, s), "needs 'mean'"),
        (lambda s: stats.t(4, 0, s), "must take 'prediction'"),
        (lambda prediction, s: prediction + s, "returned ndarray"),
        (lambda prediction, s: stats.t, "with its arguments"),
        (lambda prediction, s: stats.t(4, float(prediction), s), "arguments are arrays"),
        (lambda prediction, s: stats.t(4, prediction, s - 1), "no valid likelihood.*scale -"),
        (lambda prediction, s: stats.bernoulli(prediction * s), "no valid likelihood"),
    ],
)
def test_a_bad_likelihood_is_named(law, message):
    with pytest.raises(lsig.InputError, match=message):
        lsig.select(growth(lsig.Distribution(law)), 1, "gaussian")


def test_a_distribution_itself_and_impossible_data_are_refused():
    with pytest.raises(lsig.InputError, match="takes a function"):
        lsig.Distribution(stats.t(4))
    with pytest.raises(lsig.InputError, match="use lsig.Distribution"):
        growth(stats.t(4))
    for prior in ({"a": stats.norm()}, {"a": np.linspace(-1, 1, 50)}):
        with pytest.raises(lsig.InputError, match="impossible"):
            growth(lsig.Distribution(SIMPLE["counts"]), prior).given({1.0: 2.5})
