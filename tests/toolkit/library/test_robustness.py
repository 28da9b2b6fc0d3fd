"""Valid models that are awkward: ordered, vast in range, or broken where it does not matter."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

import lsig
from literal import linear, log_ratios
from lsig.methods import METHODS
from lsig.methods.base import Method
from lsig_core.greedy import best
from lsig_core.kernel import ratios as kernel
from lsig_core.kernel.sums import weight_sums
from lsig_core.samples import NestedSample

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")
SMALL = {"nmc_greedy": {"outer": 200, "inner": 400}, "refined": {"samples": 6000}}
MULTIPLICATIVE = [lsig.LogNormal(sd=0.3), lsig.Gaussian(relative_sd=0.2)]


def choose(model, k, method, **limits):
    return lsig.select(model, k, method, rng=0, **limits, **SMALL.get(method, {})).indices.tolist()


def two_regimes(size, rng):
    """Sorted by regime, which candidate 0 reads for 0.69 nats; the others give 0.11."""
    regime = np.sort(rng.integers(2, size=size))
    return np.column_stack([10 * regime, 0.5 * rng.standard_normal((size, 4))])


@pytest.mark.parametrize("as_table", [False, True])
def test_the_order_of_draws_or_rows_changes_nothing(as_table):
    model = lsig.Model(two_regimes, np.copy, lsig.Gaussian(sd=1))
    if as_table:
        model = lsig.Model.from_ensemble(two_regimes(12_000, np.random.default_rng(0)), model.noise)
    assert choose(model, 1, "refined") == [0]
    found = lsig.information(model, [0], rng=0)
    assert found.value == pytest.approx(np.log(2), abs=0.01)
    assert found.gaussian_approximation == pytest.approx(np.log(26) / 2, abs=0.02)


def test_an_infinite_gain_is_the_best_of_the_allowed():
    allowed = np.array([False, True, True])
    assert best(np.array([np.nan, 1.0, np.inf]), allowed) == 2
    assert best(np.full(3, -np.inf), allowed) == 1


@pytest.mark.parametrize(
    ("picks", "limits", "message"),
    [
        ([0], {"forbidden": [0]}, "index 0 is forbidden"),
        ([0, 1], {"required": [2]}, "lacks a required"),
        ([0, 1], {"costs": [2, 2, 1], "budget": 3}, "more than the budget"),
        ([0, 1], {"coordinates": [0, 1, 5], "min_distance": 2}, "within min_distance"),
        ([1, 1], {}, "repeated"),
        ([-1], {}, "no candidate's index"),
        ([0, 1, 2], {}, "from 1 to k = 2"),
    ],
)
def test_a_method_cannot_return_a_design_that_breaks_a_rule(monkeypatch, picks, limits, message):
    @dataclass
    class Stubborn(Method):
        def choose(self, model, arrays, constraints, rng):
            return picks

    monkeypatch.setitem(METHODS, "stubborn", Stubborn)
    for door in (lsig.select, lsig.design):
        with pytest.raises(lsig.InputError, match=f"Stubborn chose .*{message}"):
            door(linear(np.eye(3))[0], 2, "stubborn", **limits)


def log_density(noise):
    def relative(y, m):
        with np.errstate(over="ignore"):
            return (stats.norm.logpdf(y / m, 1, noise.settings["relative_sd"]) - np.log(m)).sum(-1)

    def lognormal(y, m):
        return stats.norm.logpdf(np.log(y), np.log(m), noise.settings["sd"]).sum(-1)

    return lognormal if isinstance(noise, lsig.LogNormal) else relative


@given(
    st.integers(0, 999),
    st.sampled_from([3, 40, 380]),
    st.sampled_from([*MULTIPLICATIVE, lsig.Gaussian(relative_sd=5e-5)]),
)
def test_the_kernel_is_right_across_hundreds_of_decades(seed, decades, noise):
    rng = np.random.default_rng(seed)
    rows = 10.0 ** (90 - decades * rng.uniform(size=(300, 1)) * [1, 0.5])
    # Every row has a rival, so that its sum is more than one remote term.
    inner = np.vstack([rows, rows[:20] * (1 + 1e-5)])
    sample = NestedSample.independent(rows[:20], noise.sample(rows[:20], rng), inner)
    expected = logsumexp(log_ratios(log_density(noise), sample), axis=1)
    assert weight_sums(noise, sample).log_total == pytest.approx(expected, abs=5e-3)


def test_proportional_noise_needs_no_recentring_row_by_row(monkeypatch):
    made, build = [], kernel.LogRatios.__init__
    monkeypatch.setattr(kernel.LogRatios, "__init__", lambda *a: made.append(1) or build(*a))
    decay = lsig.Model(
        lambda size, rng: rng.lognormal(-1, 0.4, (size, 1)),
        lambda rate: np.exp(-rate * [1, 12, 36]),
        lsig.Gaussian(relative_sd=0.2),
    )
    lsig.information(decay, [0, 1, 2], rng=0)
    assert len(made) == 1


@pytest.mark.parametrize("noise", MULTIPLICATIVE, ids=repr)
@pytest.mark.parametrize("method", ["lsig", "gaussian", "nmc_greedy", "refined"])
def test_hundreds_of_decades_give_a_sound_design(method, noise):
    def forward(x):
        # The first two span 280 decades; the last is tiny throughout.
        return np.exp(x * [320, 320, 0.1, 2] - [330, 330, 0, 500])

    model = lsig.Model(lambda size, rng: rng.uniform(-1, 1, (size, 4)), forward, noise)
    assert choose(model, 1, method, forbidden=[0, 1]) == [3]
    picks = choose(model, 2, method, forbidden=[0])
    assert 0 not in picks
    assert 3 in picks or method == "nmc_greedy"


@pytest.mark.parametrize("fault", [lambda: [np.nan], lambda: 1 / 0])
def test_a_start_that_fails_does_not_stop_refined(fault):
    class NoSlopes(lsig.Gaussian):
        def slopes(self, observations, centre):
            return fault()

    model = lsig.Model.from_ensemble(
        np.random.default_rng(0).normal(size=(600, 3)) * [1, 3, 0.5], NoSlopes(sd=1)
    )
    with pytest.warns(lsig.LsigWarning, match="without its LSIG start"):
        assert lsig.select(model, 2, rng=0).candidates == [1, 0]


def with_first_column(first, noise):
    def forward(x):
        return np.column_stack([first(x[:, 0]), np.exp(x[:, 1:] * [0.1, 1])])

    return lsig.Model(lambda s, rng: rng.normal(size=(s, 3)), forward, noise, batch_size=150)


@pytest.mark.parametrize("noise", MULTIPLICATIVE, ids=repr)
@pytest.mark.parametrize("method", METHODS)
def test_a_constant_zero_tells_nothing_and_stops_nothing(method, noise):
    model = with_first_column(np.zeros_like, noise)
    table = model.forward(np.random.default_rng(0).normal(size=(500, 3)))
    for each in (model, lsig.Model.from_ensemble(table, noise)):
        assert choose(each, 2, method) == [2, 1] or method == "random"
        assert lsig.information(each, [0], rng=0, outer=50, inner=50).interval == (0, 0)
    assert not table[:, 0].any()


@pytest.mark.parametrize(
    "first", [np.negative, lambda x: np.where(x > 3, np.nan, 1 + x**2), lambda x: 1.0 * (x > 3)]
)
@pytest.mark.parametrize("method", ["lsig", "gaussian", "nmc_greedy", "refined"])
def test_a_broken_candidate_stops_all_unless_it_is_forbidden(method, first):
    model = with_first_column(first, lsig.LogNormal(sd=0.3))
    assert choose(model, 2, method, forbidden=[0]) == [2, 1]
    with pytest.raises(lsig.InputError, match="candidate 0: the prediction is"):
        lsig.design(model, 2, method, settings=SMALL.get(method), forbidden=[0], compare=[0, 1])
    with pytest.raises(lsig.InputError, match="candidate 0: the prediction is"):
        lsig.select(model, 2, method, rng=0)


def test_a_constant_that_looks_like_a_code_is_pointed_out():
    model = with_first_column(lambda x: np.full(len(x), -9999), lsig.Poisson())
    with pytest.warns(lsig.LsigWarning, match="'0' never varies.*-9999"):
        lsig.select(model, 1, "gaussian", rng=0)


@pytest.fixture
def hourly():
    slopes = np.array([[2.0, 0.1, 0.1, 1.0, 0.1]])
    model, exact = linear(slopes)
    return lsig.Model(model.prior, model.forward, model.noise, [1, 2, 3, 4, 24]), exact([0, 3])


@pytest.mark.filterwarnings("error")
def test_names_and_positions_each_have_a_way_that_leaves_no_doubt(hourly):
    model, exact = hourly
    design = lsig.select(model, 2, "gaussian", rng=0, required=[1, 4])
    ways = [{"indices": design}, {"indices": design.indices}, {"indices": design.indices[::-1]}]
    ways += [{"candidates": [1, 4]}, {"candidates": ["4", 1.0]}, {"indices": [0, 3]}]
    (found,) = {lsig.information(model, **way, rng=0) for way in ways}
    assert found.interval[0] < exact < found.interval[1]
    assert lsig.select(model, 3, "random", required=design.indices[1:]).candidates[0] == 4
    assert type(design.indices.max()) is np.int64
    assert repr(design.indices) == "array([0, 3])"


@pytest.mark.parametrize("plain", [list, tuple, np.array])
def test_a_plain_list_that_could_be_either_warns(hourly, plain):
    with pytest.warns(lsig.LsigWarning, match=r"read as positions.*'2', '24'.*candidates="):
        lsig.information(hourly[0], plain([1, 4]), rng=0)
    with pytest.raises(lsig.InputError, match="For names, give candidates="):
        lsig.information(hourly[0], plain([1, 24]))


def test_a_default_index_that_could_be_names_warns():
    model = lsig.Model.from_ensemble(np.eye(3), lsig.Gaussian(sd=1), [2, 0, 1])
    with pytest.warns(lsig.LsigWarning, match="costs has the index 0, 1, 2.*Give a dict"):
        lsig.select(model, 1, "random", costs=pd.Series([1, 2, 3]))
