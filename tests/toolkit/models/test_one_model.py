"""One model, however it is stated, shuffled or replaced, has the same predictions and noise.

The reference is the formula itself, so two ways in cannot be wrong alike.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import lsig

NAMES = ["height", "rate", "sigma", "b[0]", "b[1]", "b[2]"]
TIMES = [0.5, 1.0, 2.0, 4.0]


class Truth(NamedTuple):
    """All that a test may change. The prior is narrow, so a misplaced name shows in any draw."""

    centres: tuple = (3.0, 0.4, 0.2, 10.0, 100.0, 1000.0)
    dose: float = 2.0
    power: int = 1
    times: tuple = tuple(TIMES)
    level: float = 1.0
    is_noise_known: bool = False

    def curve(self, t, height, rate, b, dose):
        return dose * height * np.exp(-rate * t) ** self.power + b[0] + b[1] * t + b[2] * t**2

    def noise(self):
        level = self.level
        if self.is_noise_known:
            return lsig.Gaussian(sd=level)
        return lsig.Gaussian(sd=lambda sigma, t: level * sigma * (1 + t))


CHANGES = {
    "prior": {"centres": (7.0, 0.9, 0.5, 2000.0, 20.0, 200.0)},
    "constants": {"dose": 5.0},
    "function": {"power": 2},
    "points": {"times": (0.25, 3.0, 1.0)},
    "noise": {"level": 3.0},
    "known noise": {"is_noise_known": True},
    "batch_size": {},
    "gaps": {},
    "units": {},
}


def distributions(truth, rng):
    return {NAMES[at]: stats.norm(truth.centres[at], 1e-3) for at in rng.permutation(6)}


def frame(truth, rng):
    columns = {name: each.rvs(40, rng) for name, each in distributions(truth, rng).items()}
    return pd.DataFrame(columns)


def arrays(truth, rng):
    draws = frame(truth, rng)
    plain = {name: draws[name].to_numpy() for name in draws if "[" not in name}
    return plain | {"b": draws[NAMES[3:]].to_numpy()}


def dataset(truth, rng):
    draws = arrays(truth, rng)
    variables = {name: (["draw", "at"][: each.ndim], each) for name, each in draws.items()}
    return xr.Dataset(variables, coords={"at": range(3)}).isel(at=rng.permutation(3))


PRIORS = {"dict": distributions, "frame": frame, "arrays": arrays, "xarray": dataset}


class Way(NamedTuple):
    """A way to state the model. The form "columns" is `lsig.Model`, and others are `vectorised`."""

    form: str
    prior: str
    is_ranged: bool

    def arguments(self, truth, rng):
        times = rng.permutation(truth.times)
        arguments = {"prior": PRIORS[self.prior](truth, rng), "noise": truth.noise()}
        if self.is_ranged:
            arguments["ranges"] = {"t": (min(times), max(times))}
        else:
            arguments["points"] = rng.choice([dict, pd.DataFrame])({"t": times})
        if self.form != "columns":
            return arguments | {"function": truth.curve, "constants": {"dose": truth.dose}}

        def forward(x, points):
            height, rate, _, *b = x.T[:, :, None]
            return truth.curve(points[:, 0], height, rate, b, truth.dose)

        return arguments | {"forward": forward}

    def build(self, truth, rng):
        arguments = self.arguments(truth, rng)
        if self.form == "columns":
            return lsig.Model(**arguments, parameters=NAMES)
        if self.prior == "dict":
            arguments["prior"] |= arguments.pop("constants")
        return lsig.Model.from_function(**arguments, vectorised=self.form)

    def changes(self, kinds, truth, rng):
        arguments = self.arguments(truth, rng) | {"batch_size": 7, "gaps": "drop-simulations"}
        arguments["units"] = {"t": "h"}
        names = {"known noise": "noise", "points": "ranges" if self.is_ranged else "points"}
        if self.form == "columns":
            names |= {"constants": "forward", "function": "forward"}
        return {name: arguments[name] for name in (names.get(kind, kind) for kind in kinds)}


def assert_is(model, truth, centres=None):
    draws, bound = model.simulate(5, np.random.default_rng(0))
    drawn = dict(zip(model.parameters, draws.T[:, :, None], strict=True))
    for name, centre in zip(NAMES, centres or truth.centres, strict=True):
        assert drawn.get(name, centre) == pytest.approx(centre, abs=0.01)
    t = model.points[:, 0]
    assert (t.min(), t.max()) == (min(truth.times), max(truth.times))
    if model.ranges is None:
        assert sorted(t) == sorted(truth.times)
    b = [drawn[name] for name in NAMES[3:]]
    expected = truth.curve(t, drawn["height"], drawn["rate"], b, truth.dose)
    assert model.noise.unbind(bound) == pytest.approx(expected, rel=1e-12)
    sd = truth.level * (1 if truth.is_noise_known else drawn["sigma"] * (1 + t))
    assert model.noise.variance(bound) == pytest.approx(np.broadcast_to(sd**2, expected.shape))


FORMS = st.sampled_from(["points", "all", "none", "columns"])
WAYS = st.builds(Way, FORMS, st.sampled_from(list(PRIORS)), st.booleans())
KINDS = st.lists(st.sampled_from(list(CHANGES)), min_size=2, max_size=2, unique=True)
SEEDS = st.integers(0, 2**32 - 1)


def changed(truth, kinds):
    return truth._replace(**{name: each for kind in kinds for name, each in CHANGES[kind].items()})


@pytest.fixture(autouse=True)
def _sigma_may_go_unused():
    warnings.filterwarnings("ignore", "'sigma' is no argument")


@settings(max_examples=40)
@given(WAYS, SEEDS)
def test_every_way_of_stating_it_gives_the_formula(way, seed):
    assert_is(way.build(Truth(), np.random.default_rng(seed)), Truth())


@settings(max_examples=120)
@given(WAYS, KINDS, st.booleans(), SEEDS)
def test_any_two_arguments_can_be_replaced_at_once_or_in_turn(way, kinds, at_once, seed):
    rng, truth = np.random.default_rng(seed), Truth()
    first = model = way.build(truth, rng)
    for step in [kinds] if at_once else [kinds[:1], kinds[1:]]:
        truth = changed(truth, step)
        model = model.replace(**way.changes(step, truth, rng))
        assert_is(model, truth)
    assert_is(first, Truth())


@settings(max_examples=15)
@given(FORMS, st.booleans(), KINDS.filter(lambda kinds: "prior" not in kinds), SEEDS)
def test_after_given_the_posterior_stays_and_the_rest_is_replaced(form, is_ranged, kinds, seed):
    rng, way, truth = np.random.default_rng(seed), Way(form, "frame", is_ranged), Truth()
    model = way.build(truth, rng)
    value = truth.curve(model.points[0, 0], 3.0, 0.4, truth.centres[3:], truth.dose)
    later = model.given([(model.candidates[0], value)])
    new = later.replace(**way.changes(kinds, changed(truth, kinds), rng))
    assert_is(new, changed(truth, kinds))
    assert np.array_equal(new.prior.all_draws(), later.prior.all_draws())


def line(sd=1.0, dose=1.0):
    prior = {"a": stats.norm(), "dose": dose}
    return lsig.Model.from_function(
        lambda t, a, dose: dose * a * t,
        prior,
        lsig.Gaussian(sd=sd),
        points={"t": [1.0, 2.0]},
        vectorised="all",
    )


@pytest.mark.parametrize("change", [{"noise": lsig.Gaussian(sd=0.2)}, {"constants": {"dose": 5}}])
def test_earlier_data_keep_their_meaning_and_later_data_take_the_new_one(change):
    first = line().given([(1.0, 1.0)])
    second = first.replace(**change)
    precision, slope = 2 + 4 * 25, 2 * (25 if "noise" in change else 5)
    told = lsig.information(second, candidates=[2.0], rng=0)
    assert told.value == pytest.approx(np.log(precision / 2) / 2, abs=0.05)
    both = second.given([(2.0, 1.4)])
    draws = both.draw(4000, np.random.default_rng(0))
    assert draws.mean() == pytest.approx((1 + slope * 1.4) / precision, abs=0.015)
    assert draws.std() == pytest.approx(precision**-0.5, rel=0.1)
    assert both.observed.sites.tolist() == [0, 1]
    with pytest.raises(lsig.InputError, match="Replace first"):
        lsig.select(second, 1, simulations=100)


def test_a_posterior_keeps_its_summary_under_a_new_quantity():
    model = line().given([(1.0, 1.0)]).replace(quantities={"twice": lambda a: 2 * a})
    answer = lsig.design(model, 1, target="twice", samples=500, outer=500, inner=500)
    assert answer.estimates[0].errors["twice"].before == pytest.approx(2**0.5, rel=0.1)
    assert answer.posterior is not None


def test_observations_still_keep_picks_away_in_wider_ranges():
    later = line().replace(ranges={"t": (0, 2)}).given([((2.0,), 1.0)], particles=200)
    wider = later.replace(ranges={"t": (0, 2.2)})
    assert lsig.select(wider, 1, "gaussian", min_distance=1).candidates[0][0] <= 1


def plain(**more):
    prior = {"height": stats.norm(100, 1), "rate": stats.norm(1, 0.01)}
    return lsig.Model(prior, np.copy, lsig.Gaussian(sd=1), ["height read", "rate read"], **more)


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        (plain, {"prior": {"rate": stats.norm(), "heigth": stats.norm()}}, "Did you mean 'height'"),
        (plain, {"prior": {"rate": stats.norm()}}, "no distribution for 'height'"),
        (plain, {"prior": pd.DataFrame({"rate": range(20), "h": 1})}, "no draws of 'height'"),
        (plain, {"parameters": ["rate", "other"]}, "whole prior"),
        (plain, {"coordinates": [1, 2, 3]}, "coordinates"),
        (plain, {"candidates": ["a", "a"]}, "share the name"),
        (plain, {"quantities": {"rate": np.sum}}, "share the name 'rate'"),
        (plain, {"units": {"hieght": "m"}}, "Did you mean 'height'"),
        (plain, {"batch_size": 0}, "batch_size"),
        (plain, {"nosie": 1}, "Did you mean 'noise'"),
        (line, {"constants": {"does": 3}}, "Did you mean 'dose'"),
        (line, {"prior": {"A": stats.norm()}}, "Is 'A' meant to be 'a'"),
        (line, {"noise": lsig.Gaussian(sd=[1, 2, 3])}, "noise sd"),
        (lambda: lsig.tabulate(line(), 50), {"constants": {"dose": 3}}, "cannot be replaced"),
        (lambda: lsig.tabulate(line(), 50), {"noise": lsig.Poisson()}, "must be a mean count"),
        (lambda: lsig.tabulate(line(), 50), {"candidates": ["a", "b", "c"]}, "3 candidate names"),
        (lambda: lsig.tabulate(line(), 50), {"prior": {"a": stats.norm()}}, "has no prior"),
        (
            lambda: line().replace(forward=lambda x, t: x @ t.T),
            {"constants": {"dose": 3}},
            "cannot",
        ),
    ],
)
def test_a_replacement_that_does_not_fit_is_refused_at_once(model, changes, message):
    model = model()
    with pytest.raises(lsig.InputError, match=message):
        model.replace(**changes)


def test_new_names_for_the_same_columns_take_their_units_along():
    model = plain(units={"rate": "1/h"}).replace(parameters=["height", "k"])
    assert (model.parameters, model.units) == (["height", "k"], {"k": "1/h"})
    assert model.simulate(1, np.random.default_rng(0))[1][0] == pytest.approx([100, 1], rel=0.1)


def test_quantities_may_take_names_or_columns():
    first = line().replace(quantities={"named": lambda a, dose: a * dose})
    model = first.replace(quantities={**first.quantities, "column": lambda x: 3 * x[:, 0]})
    found = {name: each(np.array([[2.0]]))[0] for name, each in model.quantities.items()}
    assert found == {"named": 2, "column": 6}
    assert first.replace(constants={"dose": 4}).quantities["named"](np.array([[2.0]])) == 8


def test_a_table_takes_new_noise_names_and_columns():
    table = np.random.default_rng(0).normal(size=(30, 2))
    model = lsig.Model.from_ensemble(table, lsig.Gaussian(sd={"a": 1, "b": 2}), ["a", "b"])
    new = model.replace(candidates=["b", "a"], quantities={"sum": table.sum(axis=1)})
    assert isinstance(new, lsig.Ensemble)
    assert new.noise.settings["sd"].tolist() == [2, 1]
    assert np.array_equal(new.quantity_table["sum"], table.sum(axis=1))


def test_a_closed_form_follows_its_noise():
    model = lsig.models.linear_gaussian(n=3, d=2).replace(noise=lsig.Gaussian(sd=2))
    assert model.noise_covariance == pytest.approx(4 * np.eye(3))
    exact = np.linalg.slogdet(model.data_covariance / 4)[1] / 2
    assert lsig.information(model, [0, 1, 2]).value == pytest.approx(exact)
    assert not model.replace(noise=lsig.Gaussian(sd=1, relative_sd=0.1)).is_linear_gaussian


def test_what_happens_to_the_arguments_later_changes_no_model(tmp_path):
    draws, weights, path = pd.DataFrame({"a": np.arange(20.0)}), np.ones(3), tmp_path / "fit.csv"
    draws.sample(frac=1, random_state=0).assign(b=2.0).to_csv(path, index=False)
    stated = {"noise": lsig.Gaussian(sd=1), "points": {"t": [1.0]}, "constants": {"w": weights}}
    models = [
        lsig.Model.from_function(lambda t, a, w: a * t * w.sum(), prior, **stated)
        for prior in (draws, path)
    ]
    draws["a"], weights[:] = 0.0, 0.0
    path.unlink()
    for model in (*models, *(each.replace(batch_size=5) for each in models)):
        assert model.simulate(20, np.random.default_rng(0))[1].mean() == 3 * 9.5


def test_a_subclass_keeps_its_class_and_its_attributes():
    class Mine(lsig.Model):
        def __init__(self):
            super().__init__({"a": stats.norm()}, np.copy, lsig.Gaussian(sd=1))
            self.site = "north"

    model = Mine().replace(noise=lsig.Gaussian(sd=3))
    assert (type(model), model.site, model.noise.settings["sd"]) == (Mine, "north", 3)
