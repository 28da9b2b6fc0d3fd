"""Posteriors against conjugate forms, quadrature and simulation-based calibration."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import betaln

import lsig
from lsig.inference.mixture import fitted
from lsig.inference.transform import Transform
from lsig.models.paper import LinearGaussian

pytestmark = pytest.mark.filterwarnings("error::lsig.LsigWarning")

OPERATOR = np.random.default_rng(0).normal(size=(6, 3))
CORRELATED = 0.3 * 0.8 ** np.abs(np.arange(6) - np.arange(6)[:, None])
NAMES, DATA = list("abcdef"), [("b", 1.2), ("d", -0.4), ("b", 0.7)]
NORMALS = {name: stats.norm() for name in "xyz"}


def identity(prior, noise, **keywords):
    return lsig.Model(prior, lambda x: x, noise, **keywords)


def draws(model, data, size=4000, **options):
    return model.given(data, **options).prior(size, np.random.default_rng(1))


def assert_follows(sample, cdf, within=0.04):
    assert stats.kstest(sample, cdf).statistic < within


def linear(kind, covariance):
    noise, normal = lsig.Gaussian(covariance=covariance), lambda n, rng: rng.normal(size=(n, 3))
    if kind in ("table", "gaussian table"):
        x = normal(40_000, np.random.default_rng(2))
        table = pd.DataFrame(x @ OPERATOR.T, columns=NAMES)
        return lsig.Model.from_ensemble(table, noise, quantities=dict(zip("xyz", x.T, strict=True)))
    if kind == "exact":
        model = LinearGaussian(OPERATOR, np.eye(3), covariance)
        return model.replace(candidates=NAMES, parameters=list("xyz"))
    density = {"log_prior": lambda x: 7 - (x**2).sum(axis=1) / 2} if kind == "function" else {}
    prior = NORMALS if kind == "dict" else normal
    return lsig.Model(
        prior, lambda x: x @ OPERATOR.T, noise, NAMES, parameters=["x", "y", "z"], **density
    )


def conjugate(names, covariance):
    """The gain and the covariance. A candidate's second reading has noise of its own."""
    rows = [NAMES.index(name) for name in names]
    turns = np.array([names[:at].count(name) for at, name in enumerate(names)])
    signal, noise = OPERATOR[rows], covariance[np.ix_(rows, rows)] * (turns == turns[:, None])
    gain = signal.T @ np.linalg.inv(signal @ signal.T + noise)
    return gain, np.eye(3) - gain @ signal


@pytest.mark.parametrize(
    "kind", ["dict", "function", "draws", "table", "exact", "gaussian", "gaussian table"]
)
def test_a_linear_model_with_correlated_noise_gets_the_conjugate_posterior_and_next_step(kind):
    names, values = map(list, zip(*DATA, strict=True))
    options = {"update": "gaussian"} if "gaussian" in kind else {}
    later = linear(kind, CORRELATED).given(DATA[:1], **options).given(DATA[1:])
    gain, covariance = conjugate(names, CORRELATED)
    summary, sd = lsig.Experiment(later).summary(), np.sqrt(covariance.diagonal())
    assert (summary["mean"] - gain @ values).abs().max() < 0.05
    assert summary["sd"].to_numpy() == pytest.approx(sd, rel=0.05)
    assert summary["high"].to_numpy() == pytest.approx(gain @ values + 1.96 * sd, abs=0.12)

    def nats(more):
        return (
            np.linalg.slogdet(covariance)[1] / 2
            - np.linalg.slogdet(conjugate(names + more, CORRELATED)[1])[1] / 2
        )

    found = lsig.information(later, candidates=["c", "b"], outer=3000, inner=2000, rng=0)
    assert found.value == pytest.approx(nats(["c", "b"]), abs=0.07)
    design = lsig.select(later, 1, rng=0, samples=3000)
    assert design.candidates == [max("acef", key=lambda name: nats([name]))]


def test_a_candidate_as_target_is_its_prediction_and_not_its_correlated_reading():
    later, names = linear("exact", CORRELATED).given(DATA), ["b", "d", "b"]
    before, after = (conjugate(names + more, CORRELATED)[1] for more in ([], ["a"]))
    error = lsig.information(later, candidates=["a"], target="c").errors["c"]
    assert error.before**2 == pytest.approx(OPERATOR[2] @ before @ OPERATOR[2])
    assert error.after**2 == pytest.approx(OPERATOR[2] @ after @ OPERATOR[2])
    field = lsig.information(later, candidates=["a"], reconstruct=True).errors["all"]
    assert field.after**2 == pytest.approx(np.trace(OPERATOR @ after @ OPERATOR.T) / 6)


@pytest.mark.parametrize(
    ("prior", "noise", "values", "exact"),
    [
        (stats.beta(0.5, 0.5), lsig.Binomial(40), [0, 0, 1], stats.beta(1.5, 119.5)),
        (stats.uniform(), lsig.Binomial(1000), [1000], stats.beta(1001, 1)),
        (stats.gamma(0.3, scale=20), lsig.Poisson(), [3, 0, 5], stats.gamma(8.3, scale=1 / 3.05)),
        (
            stats.lognorm(3),
            lsig.LogNormal(0.01),
            [50],
            stats.lognorm(0.01, scale=50 * np.exp(-4.3e-5)),
        ),
        (stats.uniform(0, 1), lsig.Gaussian(sd=0.1), [1.2], stats.truncnorm(-12, -2, 1.2, 0.1)),
        (stats.norm(1e3, 1), lsig.Gaussian(sd=1e-6), [1e3 + 1], stats.norm(1e3 + 1, 1e-6)),
    ],
    ids=["beta", "at a bound", "gamma", "decades", "past a bound", "precise"],
)
def test_bounded_parameters_get_their_conjugate_posteriors(prior, noise, values, exact):
    sample = draws(identity({"x": prior}, noise), [(0, value) for value in values])[:, 0]
    assert_follows(sample, exact.cdf)
    assert len(np.unique(sample)) > 0.95 * len(sample)


@pytest.mark.parametrize("value", [30, 5000])
def test_data_far_in_the_tail_are_reached_and_remarked_on(value):
    model = identity({"x": stats.norm(), "y": stats.norm()}, lsig.Gaussian(sd=0.5))
    with pytest.warns(lsig.LsigWarning, match=rf"Observation 1 \({value} at 0\) is far from"):
        sample = draws(model, [(0, value)])
    assert_follows(sample[:, 0], stats.norm(0.8 * value, 0.2**0.5).cdf)
    assert_follows(sample[:, 1], stats.norm.cdf)


def test_separate_modes_keep_their_unequal_weights():
    model = lsig.Model(
        {"x": stats.norm(0.4), "y": stats.norm(-0.2)}, np.square, lsig.Gaussian(sd=1e-3)
    )
    sample = draws(model, [(0, 2.25), (1, 1)])
    expected = [1 / (1 + np.exp(-2 * mean * mode)) for mean, mode in ((0.4, 1.5), (-0.2, 1))]
    assert (sample > 0).mean(axis=0) == pytest.approx(expected, abs=0.03)
    assert np.abs(sample[:, 0]).std() == pytest.approx(1e-3 / 3, rel=0.06)


@pytest.mark.parametrize("stated", ["dict", "function", "odd values"])
def test_a_discrete_parameter_beside_a_continuous_one_matches_quadrature(stated):
    values = np.array([0.5, 1.25, 4.0]) if stated == "odd values" else np.arange(1.0, 4)
    prior = {"n": stats.randint(1, 4), "rate": stats.gamma(2)}
    keywords = {}
    if stated != "dict":
        # As people write it: silent on the values that are never drawn.
        keywords["log_prior"] = lambda x: np.log(x[:, 1]) - x[:, 1]
        prior = lambda n, rng: np.column_stack([rng.choice(values, n), rng.gamma(2, size=n)])  # noqa: E731
    times, seen = np.array([0.2, 1.0]), np.array([1.4, 0.5])
    model = lsig.Model(
        prior, lambda x: x[:, :1] * np.exp(-x[:, 1:] * times), lsig.Gaussian(sd=0.3), **keywords
    )
    rates = np.linspace(0, 25, 5001)
    means = values[:, None, None] * np.exp(-rates[:, None] * times)
    density = stats.norm.pdf(seen, means, 0.3).prod(axis=2) * stats.gamma.pdf(rates, 2)
    density /= density.sum()
    sample = draws(model, enumerate(seen))
    assert set(sample[:, 0]) <= set(values)
    assert (sample[:, :1] == values).mean(axis=0) == pytest.approx(density.sum(axis=1), abs=0.025)
    assert_follows(sample[:, 1], lambda x: np.interp(x, rates, density.sum(axis=0).cumsum()))


def test_twenty_parameters_and_many_rounds_do_not_collapse():
    rng = np.random.default_rng(3)
    operator, values = rng.normal(size=(30, 20)), rng.normal(size=20)
    model = lsig.Model(
        lambda n, rng: rng.normal(size=(n, 20)),
        lambda x: x @ operator.T,
        lsig.Gaussian(sd=1),
        log_prior=lambda x: -(x**2).sum(axis=1) / 2,
    )
    seen = operator @ values + rng.normal(size=30)
    sample = draws(model, enumerate(seen), 2000, particles=1500)
    covariance = np.linalg.inv(np.eye(20) + operator.T @ operator)
    sd = np.sqrt(covariance.diagonal())
    assert np.abs((sample.mean(axis=0) - covariance @ operator.T @ seen) / sd).max() < 0.25
    assert sample.std(axis=0) == pytest.approx(sd, rel=0.12)


@pytest.mark.slow
def test_ranks_of_the_truth_are_uniform_in_adaptive_campaigns():
    """Simulation-based calibration (Talts et al. 2018), with a bound, a count and two modes."""
    prior = {"phase": stats.uniform(-3, 6), "rate": stats.lognorm(0.5), "n": stats.poisson(3, 1)}

    def forward(x, points):
        return x[:, 2:] * (2 + np.cos(x[:, :1]) * np.exp(-x[:, 1:2] * points[:, 0])) * 10

    model = lsig.Model(prior, forward, lsig.LogNormal(0.05), points=np.linspace(0, 3, 6)[:, None])
    rng, ranks = np.random.default_rng(4), []
    for seed in range(70):
        truth, run = model.prior(1, rng), lsig.Experiment(model, rng=seed, particles=300)
        for _ in range(2):
            (pick,) = run.next().indices
            run.observe(pick, model.noise.sample(forward(truth, model.points[[pick]]), rng).item())
        sample = run.samples(300)
        ranks.append((sample < truth).mean(axis=0) + rng.random() * (sample == truth).mean(axis=0))
    assert min(stats.kstest(each, "uniform").pvalue for each in np.transpose(ranks)) > 0.003


def test_a_value_in_the_wrong_unit_is_named_among_good_ones():
    model = lsig.Model(
        {"dose": stats.lognorm(0.3, scale=10)},
        lambda x: x * [1, 0.5, 0.2, 0.1],
        lsig.LogNormal(0.05),
        ["a", "b", "c", "d"],
    )
    good = [("a", 10.5), ("b", 5.1), ("d", 0.98)]
    for value, finding in ((2000, "is far from"), (0.002, "is far from"), (3.8, "conflicts")):
        with pytest.warns(lsig.LsigWarning) as caught:
            model.given([*good, ("c", value)], particles=500)
        assert str(caught[0].message).startswith(f"Observation 4 ({value} at c) {finding}")
        assert len(caught) == 1


def test_data_out_of_all_reach_end_with_a_warning():
    # Its steps leave no slope to follow.
    model = lsig.Model({"x": stats.norm()}, lambda x: x.round(2), lsig.Gaussian(sd=1))
    with pytest.warns(lsig.LsigWarning) as caught:
        model.given([(0, 1e6)], particles=100)
    assert "cannot be trusted" in str(caught[-1].message)


def test_data_from_the_model_itself_are_seldom_suspected():
    rng = np.random.default_rng(5)
    table = rng.lognormal(0, 1.5, (3000, 1)) * np.ones(10)
    model, alarms = lsig.Model.from_ensemble(table, lsig.NegativeBinomial(1)), 0
    for _ in range(100):
        values = model.noise.sample(np.full((1, 10), rng.lognormal(0, 1.5)), rng)[0]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model.given(enumerate(values))
        alarms += any("Observation" in str(each.message) for each in caught)
    assert alarms <= 2


@pytest.mark.parametrize(
    ("noise", "candidate", "value", "message"),
    [
        (lsig.Poisson(), 0, -1, "whole number from 0"),
        (lsig.NegativeBinomial(1), 0, 2.5, "whole number from 0"),
        (lsig.Binomial(10), 0, 11, "number of trials"),
        (lsig.LogNormal(1), 0, 0, "above 0"),
        (lsig.Poisson(), 1, 3, "the model gives 0 there"),
        (lsig.Gaussian(sd=1), 0, np.nan, "finite number"),
        (lsig.Gaussian(sd=1), 0, "high", "finite number"),
        (lsig.Gaussian(sd=1), 7, 1, "unknown candidate"),
    ],
)
def test_an_impossible_value_is_refused_and_leaves_the_experiment_as_it_was(
    noise, candidate, value, message
):
    model = lsig.Model({"p": stats.uniform(0.1, 0.5)}, lambda p: p * [1, 0], noise)
    run = lsig.Experiment(model, particles=200, repeats=5)
    run.observe(0, 1)
    before = run.samples(50)
    with pytest.raises(lsig.InputError, match=f"observation 2.*{message}"):
        run.observe(candidate, value)
    assert run.observations == [(0, 1.0)]
    assert (run.samples(50) == before).all()


def test_a_table_shows_its_effective_rows_and_says_what_to_do_when_they_run_out():
    table = np.random.default_rng(6).normal(size=(400, 8))
    model = lsig.Model.from_ensemble(table, lsig.Gaussian(sd=0.5))
    weights = stats.norm.pdf(0.3, table[:, 0], 0.5)
    effective = weights.sum() ** 2 / (weights**2).sum()
    assert (
        f"400 rows, of which {effective:.0f} are effective" in model.given({0: 0.3}).posterior.basis
    )
    data = dict.fromkeys(range(7), 1.0)
    with pytest.warns(lsig.LsigWarning, match="effective.*Add rows.*'gaussian'"):
        later = model.given(data)
    with pytest.raises(lsig.InputError, match="too few simulations"):
        lsig.select(later, 1)
    approximate = model.given(data, update="gaussian")
    assert approximate.table.mean(axis=0)[:7] == pytest.approx(0.8, abs=0.1)
    assert lsig.select(approximate, 1, rng=0).candidates == [7]


def test_a_gaussian_update_of_a_small_table_claims_no_knowledge_that_it_lacks():
    rng = np.random.default_rng(7)
    table = rng.normal(size=(60, 41))
    model = lsig.Model.from_ensemble(table, lsig.Included())
    later = model.given(enumerate(rng.normal(size=40)), update="gaussian")
    assert later.table[:, 40].std() > 0.9
    with pytest.raises(lsig.InputError, match="no likelihood"):
        model.given({0: 1})


def test_a_category_gets_the_probability_of_each_class():
    kinds = np.repeat(["dry", "wet"], [3000, 1000])
    model = lsig.Model.from_ensemble(
        1.0 * (kinds == "wet")[:, None], lsig.Gaussian(sd=1), quantities={"kind": kinds}
    )
    run = lsig.Experiment(model)
    run.observe(0, 2)
    assert run.summary().loc["kind = wet", "mean"] == pytest.approx(
        1 / (1 + 3 * np.exp(-1.5)), abs=0.01
    )


@pytest.mark.parametrize(
    ("log_prior", "message"),
    [
        (lambda x: -(x[:, 0] ** 2), "not the density"),
        (lambda x: np.log(x[:, 0]), "which prior drew"),
        (lambda x: -(x**2).sum() / 2, "one number for each"),
    ],
)
def test_a_wrong_log_prior_is_refused(log_prior, message):
    model = identity(
        lambda n, rng: rng.normal(size=(n, 1)), lsig.Gaussian(sd=1), log_prior=log_prior
    )
    with pytest.raises(lsig.InputError, match=message):
        model.given({0: 1})


def test_a_prior_with_an_atom_is_reweighted():
    def prior(n, rng):
        return rng.normal(size=(n, 1)) * (rng.random((n, 1)) < 0.5)

    model = identity(prior, lsig.Gaussian(sd=1), log_prior=lambda x: -(x[:, 0] ** 2) / 2)
    with pytest.warns(lsig.LsigWarning, match="no density"):
        sample = draws(model, {0: 2})
    odds = stats.norm.pdf(2) / stats.norm.pdf(2, 0, 2**0.5)
    assert (sample == 0).mean() == pytest.approx(odds / (1 + odds), abs=0.025)


@pytest.mark.parametrize(
    "entry",
    [3.0, stats.gamma, stats.multivariate_normal([0, 0]), stats.norm([0, 1]), stats.norm(0, -1)],
)
def test_what_is_no_distribution_of_one_number_is_refused_by_name(entry):
    with pytest.raises(lsig.InputError, match=r"prior\['b'\]"):
        identity({"a": stats.norm(), "b": entry}, lsig.Poisson())


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="added in SciPy 1.15")
def test_scipys_newer_distributions_serve_too():
    model = identity({"x": stats.Normal(mu=1, sigma=1)}, lsig.Gaussian(sd=1))
    assert_follows(draws(model, {0: 3})[:, 0], stats.norm(2, 0.5**0.5).cdf)


@given(st.floats(-50, 50), st.floats(0.1, 30), st.sampled_from(["uniform", "expon", "weibull_max"]))
def test_the_density_in_free_coordinates_has_a_total_of_one(low, width, family):
    prior = getattr(stats, family)(*[2] * (family == "weibull_max"), loc=low, scale=width)
    space, grid = (
        Transform(identity({"x": prior}, lsig.Gaussian(sd=1))),
        np.linspace(-25, 25, 2001)[:, None],
    )
    assert np.exp(space.log_density(grid)).sum() * 0.025 == pytest.approx(1, abs=1e-4)
    middle = grid[900:1100]
    assert space.coordinates(space.parameters(middle), np.random.default_rng(0)) == pytest.approx(
        middle, abs=1e-8
    )


def test_a_mixtures_density_is_scipys_and_that_of_its_draws():
    rng = np.random.default_rng(8)
    mixture = fitted(
        rng.normal(size=(800, 2)) @ [[1, 0.5], [0, 0.2]] + 9 * rng.integers(2, size=(800, 1)),
        np.ones(2),
    )
    parts = list(zip(mixture.shares[0], mixture.means[0], mixture.roots[0], strict=True))
    points = mixture.draw(20_000, rng)
    literal = sum(
        share * stats.multivariate_t(mean, root.T @ root, 8).pdf(points[0])
        for share, mean, root in parts
    )
    assert np.exp(mixture.log_density(points)[0]) == pytest.approx(literal)
    assert (
        stats.multivariate_normal(*[parts[0][1], parts[0][2].T @ parts[0][2]]).pdf(points[0])
        / literal
    ).mean() == pytest.approx(1, abs=0.05)


def test_weak_data_one_at_a_time_give_the_exact_posterior_and_evidence_with_few_moves():
    model = lsig.Model({"p": stats.beta(2, 2)}, lambda x: x, lsig.Binomial(trials=1))
    answers, run = np.random.default_rng(0).random(60) < 0.8, lsig.Experiment(model, rng=0)
    populations = set()
    for count, answer in enumerate(answers, 1):
        run.observe(0, int(answer))
        populations.add(run.posterior.state["coordinates"].tobytes())
        exact = stats.beta(2 + answers[:count].sum(), 2 + count - answers[:count].sum())
        quick = run.posterior.draws(3000, np.random.default_rng(count))[:, 0]
        assert stats.kstest(quick, exact.cdf).statistic < 0.05
    assert 1 < len(populations) < 8
    assert stats.kstest(run.samples()[:, 0], exact.cdf).statistic < 0.05
    # The evidence is relative to the likelihood at the centres.
    centres = run.posterior.state["centres"].clip(0.1, 0.9)
    relative = betaln(*exact.args) - betaln(2, 2) - stats.bernoulli.logpmf(answers, centres).sum()
    assert run.posterior.state["evidence"] == pytest.approx(relative, abs=0.1)


def test_weighted_particles_count_for_fewer_draws():
    model = identity({"x": stats.norm()}, lsig.Gaussian(sd=1), candidates=["a"])
    run = lsig.Experiment(model, rng=0)
    run.observe("a", 0)
    # Kish's share is E(w)² / E(w²), for w = exp(-x² / 2).
    assert run.posterior.effective_size == pytest.approx(3000 * 3**0.5 / 2, rel=0.02)
