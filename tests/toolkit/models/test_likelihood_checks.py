"""Users' likelihoods: their draws against their density, their support and their moments."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import lsig
from lsig.kernel.tables import looked_up, tabulated
from lsig.noise.agreement import AgreementCheck
from lsig.noise.moments import NORMAL_IQR, Moments

pytestmark = pytest.mark.filterwarnings("error::lsig.LsigWarning")
newer = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="added in SciPy 1.16")

PRIOR = {"a": stats.lognorm(0.5, scale=3)}
DISAGREE = "the draws and the density of the noise .* disagree"


def growth(noise, prior=PRIOR, **where):
    where = where or {"points": {"t": [1.0, 2.0, 3.0]}}
    return lsig.Model.from_function(lambda t, a: a * t, prior, noise, vectorised="all", **where)


def simulated(model, size=500):
    return model.simulate(size, np.random.default_rng(0))[1]


class Waiting(lsig.Noise):
    def sample(self, predictions, rng):
        return rng.exponential(predictions)

    def variance(self, predictions):
        return predictions**2

    def statistics(self, observations, centre):
        return [observations / centre]

    def natural(self, predictions, centre):
        return [-centre / predictions], np.log(predictions / centre)


class RateForMean(Waiting):
    def sample(self, predictions, rng):
        return rng.exponential(1 / predictions)


class NoPartition(Waiting):
    def natural(self, predictions, centre):
        return [-centre / predictions], np.zeros(predictions.shape)


def normal_but(draw):
    """Return a Gaussian family whose standard draws come from `draw`."""

    class Own(lsig.Gaussian):
        def sample(self, predictions, rng):
            return predictions + self.settings["sd"] * draw(rng, predictions.shape)

    return Own


Right = normal_but(lambda rng, shape: rng.normal(size=shape))
Wide = normal_but(lambda rng, shape: rng.normal(0, 1.4, shape))


class WrongTail(lsig.Gaussian):
    def log_tail(self, predictions, limit, side):
        return super().log_tail(predictions, limit, -side)


WRONG = {
    "a rate for a mean": RateForMean(),
    "no log-partition": NoPartition(),
    "too wide": Wide(1),
    "too wide, and very sharp": Wide(1e-5),
    "too wide, and correlated": Wide(covariance=0.5 + np.eye(3)),
    "too narrow": normal_but(lambda rng, shape: rng.normal(0, 0.6, shape))(1),
    "biased": normal_but(lambda rng, shape: rng.normal(0.4, 1, shape))(1),
    "heavy tails": normal_but(lambda rng, shape: rng.standard_t(2, shape))(1),
    "censored": lsig.Censored(Wide(1), lower=2),
    "a wrong tail": lsig.Censored(WrongTail(1), lower=4),
    "shifted counts": lsig.Distribution(lambda prediction: stats.poisson(prediction, loc=0.5)),
    "counts at any place": lsig.Distribution(lambda prediction: stats.skellam(1, 1, prediction)),
}
RIGHT = {
    "a subclass": Waiting(),
    "very sharp": Right(1e-9),
    "correlated": Right(covariance=0.5 + np.eye(3)),
    "censored": lsig.Censored(Right(1), 2, 6),
    "bounded": lsig.Distribution(lambda prediction: stats.uniform(prediction, 1e-6)),
    "underflowing": lsig.Distribution(lambda prediction: stats.gamma(prediction / 3000)),
    "at both bounds": lsig.Distribution(lambda prediction: stats.beta(prediction / 300, 0.01)),
    "trials": lsig.Distribution(lambda prediction: stats.binom(np.ceil(prediction), 0.7)),
    "censored counts": lsig.Censored(
        lsig.Distribution(lambda prediction: stats.poisson(prediction, loc=-5)), -2.5, 1
    ),
}


@pytest.mark.parametrize("name", WRONG)
def test_draws_that_do_not_have_the_density_are_refused(name):
    with pytest.raises(lsig.InputError, match=DISAGREE):
        simulated(growth(WRONG[name]))


@pytest.mark.parametrize("name", RIGHT)
def test_a_right_likelihood_is_tried_once_and_taken(name):
    model = growth(RIGHT[name])
    with mock.patch.object(np.random, "default_rng", wraps=np.random.default_rng) as seeded:
        for _ in range(3):
            model.simulate(500, np.random.Generator(np.random.PCG64(0)))
    assert seeded.call_count == 1


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", RIGHT)
def test_a_right_likelihood_is_taken_on_any_sample(name):
    model, taken = growth(RIGHT[name]), 0
    for seed in range(100):
        predictions = model.simulate(300, np.random.default_rng(seed))[1]
        with mock.patch.object(np.random, "default_rng", return_value=np.random.default_rng(seed)):
            taken += AgreementCheck()(model.noise, predictions) is None
    assert taken == 100


def test_every_kind_of_model_and_question_tries_the_noise():
    table = np.random.default_rng(0).lognormal(size=(300, 3))
    two = lsig.Model.from_function(
        lambda t, a: {"good": a * t, "bad": a + t},
        PRIOR,
        {"good": Waiting(), "bad": RateForMean()},
        points={"t": [1.0, 2.0]},
    )
    right = growth(Waiting())
    simulated(right)
    for ask in (
        lambda: lsig.information(lsig.Model.from_ensemble(table, RateForMean()), [0]),
        lambda: lsig.select(growth(RateForMean(), ranges={"t": (1, 2)}), 1),
        lambda: lsig.select(right.replace(noise=RateForMean()), 1),
        lambda: two.given([(1.0, {"good": 2})]).given([(1.0, {"bad": 2})]),
    ):
        with pytest.raises(lsig.InputError, match="noise RateForMean"):
            ask()


def test_whole_predictions_may_shift_counts():
    noise = lsig.Distribution(lambda prediction: stats.skellam(1, 1, prediction))
    later = growth(noise, {"a": stats.randint(0, 1000)}).given({1.0: 500}, particles=500)
    draws = later.prior(2000, np.random.default_rng(0))
    assert (draws.mean(), draws.var()) == pytest.approx((500, 2), abs=0.3)


def test_a_bearing_has_the_information_of_its_wrapped_density():
    noise = lsig.Distribution(lambda prediction: stats.wrapcauchy(0.6, prediction))
    model = growth(noise, {"a": stats.uniform(0, 2 * np.pi)})
    found = lsig.information(model, [0], outer=1000, inner=500, rng=0)
    # The wrapped Cauchy's entropy is log(2 pi (1 - c**2)).
    assert found.value == pytest.approx(-np.log(1 - 0.6**2), abs=0.05)


@newer
@pytest.mark.parametrize(("lower", "upper"), [(2, 6), (2.5, 5.5), (0, 10)])
def test_the_chance_of_a_limit_on_counts_is_the_sum_of_theirs(lower, upper):
    law = lsig.Distribution(lambda prediction: stats.Binomial(n=10, p=prediction))
    model = growth(lsig.Censored(law, lower, upper), {"a": stats.uniform(0, 0.3)})
    predictions, counts = simulated(model, 50), np.arange(11)
    masses = stats.binom.pmf(counts, 10, model.noise.unbind(predictions)[..., None])
    expected = [masses @ (counts <= lower), masses @ (counts >= upper)]
    assert np.exp(model.noise.log_chances(predictions)) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("kind", ["particles", "draws", "gaussian"])
@pytest.mark.parametrize(
    ("law", "value"),
    [
        (lambda prediction: stats.poisson(prediction), 2.5),
        (lambda prediction: stats.binom(8, prediction / (5 + prediction)), 9),
        (lambda prediction: stats.lognorm(0.2, scale=prediction), 0),
        (lambda prediction: stats.gamma(0.5, scale=prediction), 0),
        (lambda prediction: stats.gamma(prediction), -1),
    ],
)
def test_a_value_outside_the_support_is_named_by_its_file_and_row(law, value, kind, tmp_path):
    (tmp_path / "seen.csv").write_text(f"t,value\n1,3\n2,{value}\n3,7\n")
    prior = {"a": np.linspace(1, 5, 200)} if kind == "draws" else PRIOR
    options = {"update": "gaussian"} if kind == "gaussian" else {}
    with pytest.raises(lsig.InputError, match=rf"seen.csv, row 3 \({value} at 2.0\) is impossible"):
        growth(lsig.Distribution(law), prior).given(tmp_path / "seen.csv", **options)


def test_a_value_at_an_end_with_a_density_or_at_a_limit_is_taken():
    waiting = lsig.Distribution(lambda prediction: stats.expon(scale=1 / prediction))
    draws = (
        growth(waiting, {"a": stats.gamma(2)}).given({1.0: 0}).prior(2000, np.random.default_rng(0))
    )
    assert stats.kstest(draws[:, 0], stats.gamma(3).cdf).statistic < 0.05
    counts = lsig.Censored(lsig.Distribution(lambda prediction: stats.poisson(prediction)), 0.5)
    draws = (
        growth(counts, {"a": stats.gamma(2)}).given({1.0: 0}).prior(2000, np.random.default_rng(0))
    )
    assert stats.kstest(draws[:, 0], stats.gamma(2, scale=0.5).cdf).statistic < 0.05


@given(st.floats(-1e9, 1e9))
def test_a_table_goes_on_where_a_density_underflows(value):
    found = looked_up(LAPLACE, np.array([value]))
    assert found == pytest.approx(-abs(value) - np.log(2), rel=1e-5)


LAPLACE = tabulated(stats.laplace.logpdf)


def test_a_table_has_the_exact_ends_of_a_support():
    law = lsig.Distribution(lambda prediction: stats.truncnorm(-1.3, 0.7, prediction, 2))
    noise = growth(law).noise.subset([0])
    at, inside = noise.bind(np.array([[5.0]]), {}), np.array([[2.4 + 1e-5], [5], [6.4 - 1e-5]])
    logs = noise.log_likelihoods(inside, at, at[0])
    assert np.diff(logs[:, 0]) == pytest.approx(
        np.diff(stats.norm.logpdf(inside[:, 0], 5, 2)), 1e-3
    )
    assert (noise.log_likelihoods(inside[::2] + [[-2e-5], [2e-5]], at, at[0]) < -1e20).all()


@pytest.mark.parametrize(
    "law",
    [
        lambda x: stats.gompertz(x, 1, 2),
        lambda x: stats.truncnorm(-x, 2 * x),
        lambda x: stats.vonmises(8, x),
        lambda x: stats.vonmises(3 * x, 1),
        lambda x: stats.recipinvgauss(x, scale=x),
        lambda x: stats.foldcauchy(x),
    ],
)
def test_a_family_without_quick_moments_gets_its_quartiles_and_no_integrals(law):
    values = np.linspace(1, 2, 2000)
    with mock.patch.object(integrate, "quad", side_effect=AssertionError):
        location, spread = np.broadcast_arrays(*Moments().of(law(values)))
    for at in (0, 777, 1999):
        low, middle, high = law(values[at]).ppf([0.25, 0.5, 0.75])
        expected = middle, (high - low) / NORMAL_IQR
        assert (location[at], spread[at]) == pytest.approx(expected, rel=0.01)


@newer
def test_the_newer_generation_gets_formulas_or_quartiles():
    means = np.array([0.0, 1.0])
    normal = stats.Normal(mu=means, sigma=0.5)
    assert np.array(Moments().of(normal)) == pytest.approx(np.array([means, [0.5, 0.5]]))
    assert Moments().of(stats.exp(normal))[0] == pytest.approx(np.exp(means))
    assert Moments().of(abs(normal))[0] == pytest.approx(stats.foldnorm.mean(2 * means) / 2, 1e-3)
