"""Models from a function with named arguments."""

import math
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import odeint, solve_ivp

import lsig
from lsig.simulation import forecast

NOISE, TIMES = lsig.Gaussian(sd=0.1), np.array([3.0, 0.5, 1.0, 0.0])
PRIOR = {"height": 4.0, "rate": stats.lognorm(0.5)}
QUICK = {"method": "gaussian", "samples": 100, "outer": 50, "inner": 100, "bounds": "plain"}


def decay(t, height, rate):
    return height * np.exp(-rate * t)


def build(function=decay, prior=PRIOR, noise=NOISE, **keywords):
    where = {} if keywords.keys() & {"points", "ranges"} else {"ranges": {"t": (0, 5)}}
    return lsig.Model.from_function(function, prior, noise, **where, **keywords)


def by_solve_ivp(t, height, rate):
    found = solve_ivp(lambda _, y: -rate * y, (0, t[-1]), [height], t_eval=t, rtol=1e-8, atol=1e-10)
    return found.y[0]


def in_place(t, height, rate):
    t *= -rate
    return height * np.exp(t)


FORMS = {
    "points": (decay, "points"),
    "all": (decay, "all"),
    "none": (lambda t, height, rate: height * math.exp(-rate * t) if t else height, "none"),
    "any order": (lambda rate, *, t, height, floor=0.0: decay(t, height, rate) + floor, "points"),
    "keywords": (lambda t, **named: decay(t, **named), "points"),
    "partial": (partial(lambda t, rate, height, c: c * decay(t, height, rate), c=1), "points"),
    "in place": (in_place, "points"),
    "solve_ivp": (by_solve_ivp, "points"),
    "odeint": (lambda t, height, rate: odeint(lambda y, _: -rate * y, height, t), "points"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("where", [{"ranges": {"t": (0, 5)}}, {"points": {"t": TIMES}}])
def test_each_form_predicts_the_same_at_any_points(form, where):
    function, vectorised = FORMS[form]
    model, rates = build(function, vectorised=vectorised, **where), np.array([[0.3], [1.2]])
    for times in ([3.0, 0.5, 3.0], [0.0], [1.0]):
        found = model.forward(rates, np.array(times)[:, None])
        assert found == pytest.approx(4 * np.exp(-rates * times), abs=1e-5)
    assert model.parameters == ["rate"]


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1, max_size=9))
def test_the_function_gets_sorted_distinct_points(asked):
    def plane(x, y, a):
        assert list(zip(x, y, strict=True)) == sorted(set(zip(x, y, strict=True)))
        return a * x + y

    model = build(plane, {"a": stats.norm()}, ranges={"x": (0, 3), "y": (0, 3)})
    found = model.forward(np.array([[10.0]]), np.array(asked, dtype=float))
    assert found[0].tolist() == [10 * x + y for x, y in asked]


def test_points_name_the_candidates():
    assert build(points={"t": TIMES}).candidates == build(points=TIMES).candidates == list(TIMES)
    frame = pd.DataFrame({"t": [1, 2], "height": [3, 4]})
    prior = {"rate": PRIOR["rate"]}
    assert build(prior=prior, points=frame).candidates == [(1, 3), (2, 4)]
    assert build(prior=prior, points=frame.set_axis(["A", "B"])).candidates == ["A", "B"]


@pytest.mark.parametrize("vectorised", ["points", "all"])
def test_the_answer_is_that_of_the_same_model_in_the_old_form(vectorised):
    named = build(
        points={"t": TIMES},
        quantities={"life": lambda rate, height: height / rate},
        vectorised=vectorised,
    )
    plain = lsig.Model(
        {"rate": PRIOR["rate"]},
        lambda x, points: 4 * np.exp(-x * points),
        NOISE,
        TIMES,
        points=TIMES,
        quantities={"life": lambda x: 4 / x[:, 0]},
    )
    ours, theirs = (lsig.design(each, 2, target="life", **QUICK) for each in (named, plain))
    # A coordinate that has a name also gets its column of the run sheet.
    pd.testing.assert_frame_equal(ours.to_frame().drop(columns="t"), theirs.to_frame())


def broken(t, height, rate):
    raise RuntimeError("no licence")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"prior": {"height": 4, "rat": stats.norm()}}, "decay needs 'rate'.*Is 'rat' meant to be"),
        ({"prior": {"rate": stats.norm()}}, "decay needs 'height'"),
        ({"ranges": {"time": (0, 1)}}, "decay needs 't'.*'time'"),
        ({"function": lambda t, height, rates=1: t}, "nothing uses 'rate'.*default for 'rates'"),
        ({"function": lambda t, *all: t}, "Name each argument"),
        ({"prior": PRIOR | {"t": 1}}, "'t' is both a coordinate and in the prior"),
        ({"prior": PRIOR | {"height": (1, 5)}}, r"prior\['height'\].*uniform"),
        ({"prior": {"height": 4, "rate": 1}}, "only constants"),
        ({"prior": stats.multivariate_normal([1, 1])}, "parameters="),
        ({"points": {"t": [1, 1, 2]}}, "twice.*repeats"),
        ({"points": {"t": [1, 2]}, "ranges": {"t": (0, 1)}}, "not both"),
        ({"vectorised": "yes"}, "unknown value of vectorised"),
        ({"vectorized": "all"}, "Did you mean 'vectorised'"),
        ({"units": {"t": "h", "rat": "1/h"}}, "unknown name 'rat'"),
        ({"quantities": {"life": lambda x: x[:, 0]}}, "the quantity 'life' needs 'x'"),
        ({"function": FORMS["none"][0]}, 'vectorised="none"'),
        ({"function": by_solve_ivp, "vectorised": "all"}, "leave out vectorised"),
        ({"function": broken}, "broken failed on each.*rate = .*RuntimeError: no licence"),
        ({"function": lambda t, height, rate: None}, "returned None"),
        ({"function": lambda t, height, rate: (rate * t).sum()}, r"shape \(\), for one draw"),
        ({"function": lambda t, height, rate: np.c_[t, t]}, "a dict of such outputs"),
        ({"function": lambda t, height, rate: (rate * t).cumsum()}, "depends on the other points"),
    ],
)
def test_a_mistake_is_named(keywords, message):
    with pytest.raises(lsig.InputError, match=message):
        build(**keywords)


def test_a_name_that_nothing_uses_gets_a_warning():
    with pytest.warns(lsig.LsigWarning, match="'sigma' is no argument of decay"):
        build(prior=PRIOR | {"sigma": stats.halfnorm()})


def unpacking(parameters):
    height, rate = parameters
    return height * np.exp(-rate * TIMES)


@pytest.mark.parametrize(
    "forward", [decay, unpacking, lambda x: x[0] * np.exp(-x[1] * TIMES), lambda x: TIMES]
)
def test_the_old_form_points_a_function_of_one_draw_here(forward):
    prior = {"height": stats.norm(), "rate": stats.norm()}
    with pytest.raises(lsig.InputError, match="from_function"):
        lsig.select(lsig.Model(prior, forward, NOISE, TIMES), 1)


@pytest.mark.filterwarnings("ignore::lsig.LsigWarning")
def test_a_cap_the_cache_and_failures(tmp_path):
    calls = []

    def fragile(t, height, rate):
        calls.append(rate)
        return decay(t if rate < 2 else t[:-1], height, rate)

    asked = QUICK | {"gaps": "drop-simulations", "simulations": 200, "cache": tmp_path}
    first = lsig.design(build(fragile), 2, **asked)
    assert 190 < len(calls) <= 200
    assert any("Dropped" in each for each in first.warnings)
    failures, calls[:] = sum(rate >= 2 for rate in calls), []
    assert lsig.design(build(fragile), 2, **asked).to_frame().equals(first.to_frame())
    assert len(calls) <= failures + 6


@pytest.mark.slow
def test_workers_change_no_digit(tmp_path):
    def slow(t, height, rate):
        import os

        time.sleep(0.005)
        (tmp_path / str(os.getpid())).mkdir(exist_ok=True)
        return {"level": decay(t, height, rate), "rest": rate * t}

    model = build(slow, points={"t": TIMES})
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        shared = lsig.tabulate(model, 800, cores=2).table
    assert len(list(tmp_path.iterdir())) > 1
    assert np.array_equal(shared, lsig.tabulate(model, 800, cores=1).table)


def test_a_slow_function_is_reported_within_its_first_draws(monkeypatch):
    calls = []
    monkeypatch.setattr(time, "perf_counter", lambda: 0.2 * len(calls))
    model = build(lambda t, height, rate: calls.append(1) or t * rate, points={"t": TIMES})
    message = r"takes 200 ms, and this answer needs about 32,000: that is 110 minutes.*simulations="
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(lsig.LsigWarning, match=message):
            lsig.design(model, 2, cores=1)
        assert len(calls) < 10
        lsig.select(model, 2, "gaussian", simulations=100, cores=1)


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.0123, "12 ms"), (61, "61 seconds"), (5000, "83 minutes"), (1e6, "12 days")],
)
def test_durations(seconds, text):
    assert forecast.duration(seconds) == text
