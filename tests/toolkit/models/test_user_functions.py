"""A user's function that works in place, has chance in it, or raises."""

import re

import numpy as np
import pytest
from scipy import stats

import lsig
from lsig.cli import main

MODES = ["points", "all", "none"]
NOISE, TIMES = lsig.Gaussian(sd=0.3), np.arange(1, 11) / 2
QUICK = {"outer": 500, "inner": 500, "rng": 0}


@pytest.mark.parametrize("vectorised", MODES)
def test_work_in_place_changes_nothing_of_the_model(vectorised):
    def careless(t, a, b, w):
        a *= 2
        b += 1
        w *= 3
        t += 1
        return a * t + b[0] + w[0]

    def careless_quantity(b, w):
        b += 1
        w *= 3
        return b[1] + w[0]

    prior = {"a": stats.norm(), "b[0]": stats.norm(), "b[1]": stats.norm(), "w": np.ones(2)}
    model = lsig.Model.from_function(
        careless,
        prior,
        NOISE,
        points={"t": TIMES},
        vectorised=vectorised,
        quantities={"q": careless_quantity},
    )
    for seed in range(2):
        x, found = model.simulate(4, np.random.default_rng(seed))
        assert found == pytest.approx(2 * x[:, :1] * (TIMES + 1) + x[:, 1:2] + 4)
        before = x.copy()
        assert model.quantities["q"](x) == pytest.approx(before[:, 2] + 4)
        assert np.array_equal(x, before)


def test_a_constant_too_large_to_copy_cannot_be_changed():
    def careless(t, a, table):
        table += 1
        return a * t

    prior = {"a": stats.norm(), "table": np.zeros(20_000)}
    with pytest.raises(lsig.InputError, match="must not change a large constant"):
        lsig.Model.from_function(careless, prior, NOISE, points={"t": TIMES})


@pytest.mark.parametrize("family", [stats.poisson, stats.laplace])
def test_a_likelihood_may_work_in_place(family):
    def in_place(prediction, t):
        prediction += 5
        t *= 2
        return family(prediction + t)

    def told(law):
        model = lsig.Model.from_function(
            lambda t, a: a * t,
            {"a": stats.lognorm(0.5, scale=2)},
            lsig.Distribution(law),
            points={"t": [1.0, 2.0]},
            vectorised="all",
        )
        return lsig.information(model, candidates=[1.0, 2.0], bounds="plain", **QUICK).value

    assert told(in_place) == told(lambda prediction, t: family(prediction + 5 + 2 * t))


def test_a_parameter_named_prediction_is_refused_where_the_noise_takes_that_name():
    noise = lsig.Distribution(lambda prediction: stats.norm(prediction))
    with pytest.raises(lsig.InputError, match="its name for what the model predicts"):
        lsig.Model({"prediction": stats.norm()}, np.copy, noise)


def jittered(form, size=1.0, **places):
    """A slope, with independent normal chance at each point."""
    own, places = np.random.default_rng(1), places or {"points": {"t": TIMES}}

    def function(t, drift):
        return drift * t + size * own.standard_normal(np.shape(drift * t))

    prior = {"drift": stats.norm()}
    if form in MODES:
        return lsig.Model.from_function(function, prior, NOISE, vectorised=form, **places)
    return lsig.Model(
        prior, lambda x: function(TIMES, x), NOISE, TIMES if form == "named" else None
    )


@pytest.mark.parametrize("form", [*MODES, "named", "unnamed"])
@pytest.mark.parametrize(
    "call",
    [
        lambda model: lsig.information(model, [0], **QUICK),
        lambda model: lsig.select(model, 2, "lsig"),
        lambda model: lsig.design(model, 2, simulations=100),
        lambda model: lsig.information(lsig.tabulate(model, 100), [0]),
        lambda model: lsig.ceiling(model, 2),
        lambda model: lsig.posterior_scores(model),
        lambda model: model.given([(model.candidates[0], 0.3)]),
        lambda model: lsig.Experiment(model, target="drift"),
    ],
)
def test_chance_is_refused_wherever_a_number_would_be_wrong(form, call):
    with pytest.raises(lsig.InputError, match="has chance in it"):
        call(jittered(form))


@pytest.mark.parametrize("form", MODES)
@pytest.mark.parametrize("places", [{"ranges": {"t": (0, 5)}}, {"points": {"t": range(3000)}}])
def test_chance_is_refused_where_points_are_simulated_apart(form, places):
    with pytest.raises(lsig.InputError, match="would not share it"):
        lsig.select(jittered(form, **places), 2, target="drift")


def test_chance_is_noticed_behind_a_cache_and_behind_a_fixed_seed(tmp_path):
    # Its own generator starts alike in each run, so the second agrees with the cache.
    for cap in (None, None, 100, 100):
        with pytest.raises(lsig.InputError, match="has chance in it"):
            lsig.design(jittered("named"), 2, cache=tmp_path, simulations=cap)

    def seeded(x):
        return x + np.random.default_rng(0).standard_normal((len(x), 3))

    with pytest.raises(lsig.InputError, match="has chance in it"):
        lsig.select(lsig.Model({"a": stats.norm()}, seeded, NOISE), 1)


@pytest.mark.parametrize("places", [{"points": {"t": [0.0, 1.0]}}, {"ranges": {"t": (0, 1)}}])
@pytest.mark.parametrize("vectorised", ["points", "all"])
def test_the_look_for_chance_stays_within_a_cap(places, vectorised):
    draws = []

    def function(t, a):
        draws.append(np.size(a))
        return a * t

    stated = {"prior": {"a": stats.norm()}, "noise": NOISE, "vectorised": vectorised, **places}
    model = lsig.Model.from_function(function, **stated)
    lsig.information(model, candidates=[1.0], target="a", simulations=100, cores=1, **QUICK)
    assert 94 < sum(draws) <= 100


def test_under_a_cap_chance_is_noticed_though_the_first_point_has_none():
    model = lsig.Model.from_function(
        lambda t, a: a * t + t * np.random.default_rng().normal(size=50).std() * 100,
        {"a": stats.norm()},
        NOISE,
        points={"t": TIMES - 0.5},
        vectorised="none",
    )
    with pytest.raises(lsig.InputError, match="has chance in it"):
        lsig.select(model, 1, simulations=100)


@pytest.mark.parametrize("cap", [None, 100])
def test_chance_that_a_calls_rows_share_is_noticed(cap):
    own = np.random.default_rng(0)
    model = lsig.Model({"a": stats.norm()}, lambda x: x + own.normal(size=3), NOISE, list("abc"))
    with pytest.raises(lsig.InputError, match="has chance in it"):
        lsig.select(model, 1, simulations=cap)


def test_a_trace_of_chance_is_let_pass():
    told = lsig.information(jittered("all", size=1e-4), candidates=[1.0], rng=0)
    assert told.value == pytest.approx(np.log1p(1 / 0.09) / 2, abs=0.03)


def walk(seeded=False):
    """A drift plus Brownian motion."""
    own = np.random.default_rng(0)

    def function(t, drift, seed=None):
        rng = np.random.default_rng(int(seed)) if seeded else own
        return drift * t + np.cumsum(np.sqrt(np.diff(t, prepend=0)) * rng.standard_normal(len(t)))

    prior = {"drift": stats.norm()} | ({"seed": stats.randint(0, 2**31)} if seeded else {})
    return lsig.Model.from_function(function, prior, NOISE, points={"t": TIMES})


READ = np.array([1.0, 3.0, 5.0])
WEIGHTS = np.linalg.solve(np.minimum.outer(READ, READ) + 0.09 * np.eye(3), READ)
PRECISION = 1 + WEIGHTS @ READ


@pytest.mark.parametrize("seeded", [False, True])
def test_with_a_target_as_advised_chance_is_a_nuisance(seeded):
    told = lsig.information(walk(seeded), candidates=READ, target="drift", rng=0)
    assert told.interval[0] - 0.02 < np.log(PRECISION) / 2 < told.interval[1] + 0.02
    assert told.errors["drift"].after == pytest.approx(PRECISION**-0.5, rel=0.05)


@pytest.mark.parametrize("seeded", [False, True])
@pytest.mark.slow
def test_with_a_table_or_a_seed_as_advised_data_give_the_right_posterior(seeded):
    model, data = walk(True) if seeded else lsig.tabulate(walk(), 40_000), [1.2, 2.1, 4.4]
    loop = lsig.Experiment(model, target="drift", particles=1000)
    loop.observe(list(READ), data)
    mean, sd = loop.summary().loc["drift", ["mean", "sd"]]
    assert mean == pytest.approx(WEIGHTS @ data / PRECISION, abs=0.1)
    assert sd == pytest.approx(PRECISION**-0.5, rel=0.2)


def fragile(t, a):
    if np.any(a > 2):
        raise RuntimeError("the solver stalled")
    return a * t


@pytest.mark.parametrize("form", [*MODES, "columns"])
def test_an_error_keeps_its_type_and_shows_a_draw_that_repeats_it(form):
    prior = {"a": stats.norm(1, 0.5)}
    if form in MODES:
        points = {"t": [1.0, 2.0]}
        model = lsig.Model.from_function(fragile, prior, NOISE, points=points, vectorised=form)
    else:
        model = lsig.Model(prior, lambda x: fragile(TIMES, x), NOISE)
    with pytest.raises(RuntimeError, match="stalled") as caught:
        lsig.select(model, 1, rng=0)
    (note,) = caught.value.__notes__
    assert float(re.search(r"the draw a = (\d\.\d+)", note)[1]) > 2
    assert "gaps='drop-simulations'" in note


def test_a_quantity_that_raises_shows_its_draw():
    model = lsig.Model.from_function(
        lambda t, a: a * t,
        {"a": stats.norm()},
        NOISE,
        points={"t": TIMES},
        quantities={"q": lambda a: fragile(1, a)},
    )
    with pytest.raises(RuntimeError, match=r"the draw a = 2\.5\.$"):
        model.quantities["q"](np.array([[1.0], [2.5], [3.0]]))


def test_the_command_shows_the_draw_too(tmp_path, capsys):
    (tmp_path / "model.py").write_text(
        "import lsig\nfrom scipy import stats\n"
        "def forward(x):\n    assert (x < 2).all()\n    return x * [1, 2]\n"
        "model = lsig.Model({'a': stats.norm()}, forward, lsig.Gaussian(sd=1))\n"
    )
    assert main(["design", str(tmp_path / "model.py"), "-k", "1", "--out", str(tmp_path / "out")])
    assert re.search(r"line 4.*the draw a = [2-5]\.\d+", capsys.readouterr().err, re.DOTALL)


@pytest.mark.parametrize(
    ("prior", "size"),
    [
        (stats.gaussian_kde(np.random.default_rng(0).normal(size=(2, 50))), 2),
        (stats.vonmises_fisher([0, 0, 1.0], 5), 3),
        ("normal_inverse_gamma", 2),
    ],
)
def test_multivariate_priors_give_the_posterior_of_weighted_draws(prior, size):
    if isinstance(prior, str):
        if not hasattr(stats, prior):
            pytest.skip("This SciPy is older than the distribution.")
        prior = getattr(stats, prior)(0, 1, 3, 1)
    model = lsig.Model(prior, np.copy, NOISE)
    draws = model.draw(100_000, np.random.default_rng(0))
    assert draws.shape[1] == size
    expected = np.average(draws, axis=0, weights=stats.norm.pdf(0.5, draws[:, 0], 0.3))
    found = model.given([(0, 0.5)]).draw(3000, np.random.default_rng(1))
    assert found.mean(axis=0) == pytest.approx(expected, abs=0.08)
