"""The search over levels finds replicates and lone good levels; and a recipe for mixtures."""

from itertools import combinations_with_replacement, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lsig
from lsig.simulation.settings import checked_ranges
from lsig.spaces.levels import every_level
from studies import run_example

QUICK = {"samples": 2000, "effort": 10**7, "cores": 1}
FIVE = [-1, -0.5, 0, 0.5, 1]
saturates = pytest.mark.filterwarnings("ignore:.*cannot tell these designs apart")


def plane(x):
    return np.column_stack([np.ones(len(x)), x])


def quadratic(x):
    return np.column_stack([plane(x), x**2, x[:, 0] * x[:, -1]])


def regression(terms, sides, **more):
    size = terms(np.zeros((1, len(sides)))).shape[1]
    prior = {f"b{at}": stats.norm(0, 3) for at in range(size)}
    ranges = {f"x{at}": lsig.Levels(each) for at, each in enumerate(sides)}
    noise = lsig.Gaussian(sd=1)
    return lsig.Model(prior, lambda b, x: b @ terms(x).T, noise, ranges=ranges, **more)


def nats(rows):
    return np.linalg.slogdet(np.eye(rows.shape[1]) + 9 * rows.T @ rows)[1] / 2


def by_exchange(rows, k, rng):
    """The best of Fedorov's exchange from 20 random starts, with any run repeated at will."""
    found = []
    for picks in rng.integers(len(rows), size=(20, k)):
        for at in np.tile(np.arange(k), 5):
            rest = rows[np.delete(picks, at)]
            covariance = np.linalg.inv(np.eye(rows.shape[1]) / 9 + rest.T @ rest)
            picks[at] = np.einsum("ij,jk,ik->i", rows, covariance, rows).argmax()
        found.append(nats(rows[picks]))
    return max(found)


@saturates
@pytest.mark.parametrize(
    ("terms", "sides", "k"),
    [
        (plane, [FIVE] * 2, 12),
        (plane, [np.linspace(-1, 1, 41)], 30),
        (quadratic, [FIVE] * 2, 27),
        pytest.param(quadratic, [np.linspace(-1, 1, 11)] * 3, 24, marks=pytest.mark.slow),
        pytest.param(plane, [FIVE] * 5, 16, marks=pytest.mark.slow),
    ],
)
def test_a_full_factorial_matches_exchange(terms, sides, k):
    runs = lsig.select(regression(terms, sides), k, rng=0, **QUICK).candidates
    best = by_exchange(terms(np.array(list(product(*sides)))), k, np.random.default_rng(0))
    assert len(runs) == k
    assert nats(terms(np.array(runs))) > best - 0.02


@saturates
def test_replicates_within_a_budget_and_beside_a_required_run_match_enumeration():
    levels = np.linspace(-1, 1, 21).round(1)
    model = regression(plane, [levels], costs=lambda x0: 1 + (x0 > 0.55))
    runs = lsig.select(model, 5, budget=6, required=[(0.0,)], rng=0, **QUICK).candidates
    designs = (np.array([0, *each]) for each in combinations_with_replacement(levels, 4))
    best = max(nats(plane(each)) for each in designs if (each > 0.55).sum() <= 1)
    assert nats(plane(np.array(runs))) == pytest.approx(best, abs=0.01)


def library(count, seed, **ranges):
    """One compound is twice as strong as any other, and each is strongest at a dose of its own."""
    rng = np.random.default_rng(seed)
    gains, peaks, best = rng.uniform(0.1, 0.5, count), rng.random(count), int(rng.integers(count))
    gains[best] = 1

    def response(parameters, points):
        at = points[:, 0].astype(int)
        near = np.exp(-8 * (points[:, 1:] - peaks[at, None]) ** 2).prod(axis=1)
        return parameters[:, :1] * gains[at] * near

    ranges = {"compound": lsig.Levels([f"c{at}" for at in range(count)]), **ranges}
    prior = {"a": stats.norm(), "b": stats.norm()}
    return lsig.Model(prior, response, lsig.Gaussian(sd=1), ranges=ranges), f"c{best}", peaks[best]


@pytest.mark.parametrize(
    ("count", "ranges", "asked"),
    [
        (200, {"dose": (0, 1)}, {}),
        (2000, {}, {}),
        pytest.param(1000, {"dose": (0, 1)}, {}, marks=pytest.mark.slow),
        pytest.param(1000, {"dose": (0, 1)}, {"target": "a"}, marks=pytest.mark.slow),
        pytest.param(300, {"dose": (0, 1), "t": (0, 1)}, {}, marks=pytest.mark.slow),
    ],
)
def test_a_lone_good_level_is_found_and_repeated(count, ranges, asked):
    model, best, peak = library(count, count, **ranges)
    runs = lsig.select(model, 3, rng=0, **asked, **QUICK).candidates
    for compound, *others in runs:
        assert compound == best
        assert others == pytest.approx([peak] * len(ranges), abs=0.1)


def test_the_loop_finds_a_lone_good_level():
    model, best, _ = library(1000, 0, dose=(0, 1))
    assert lsig.Experiment(model, rng=0).next().candidates[0][0] == best


@pytest.mark.slow
def test_a_lone_good_pair_of_levels_is_found():
    def response(a, points):
        return a * np.where((points == [37, 11]).all(axis=1), 1.0, 0.2)

    ranges = dict.fromkeys("xy", lsig.Levels(range(50)))
    model = lsig.Model({"a": stats.norm()}, response, lsig.Gaussian(sd=1), ranges=ranges)
    assert lsig.select(model, 2, rng=0, **QUICK).candidates == [(37, 11)] * 2


@pytest.mark.parametrize("asked", [{"method": "gaussian"}, {"simulations": 100, **QUICK}])
def test_a_choice_among_too_few_points_is_warned_of(asked):
    with pytest.warns(lsig.LsigWarning, match="too few to try all levels of 'compound'"):
        lsig.select(library(1000, 0, dose=(0, 1))[0], 1, rng=0, **asked)
    assert not lsig.select(library(20, 0, dose=(0, 1))[0], 1, rng=0, **asked).notes


def test_a_method_that_runs_out_of_repeats_says_so():
    with pytest.warns(lsig.LsigWarning, match="more repeats may be better"):
        lsig.select(regression(plane, [FIVE] * 2), 12, "gaussian", rng=0)
    assert not lsig.select(regression(plane, [[-1, 1]] * 2), 12, "gaussian", rng=0).notes


@given(st.lists(st.integers(2, 70), min_size=1, max_size=3), st.integers(0, 4))
def test_every_level_is_offered(counts, free):
    ranges = {f"l{at}": lsig.Levels(range(each)) for at, each in enumerate(counts)}
    ranges = checked_ranges(ranges | {f"x{at}": (0, 1) for at in range(free)})
    points = every_level(ranges, np.zeros((1, len(ranges))), np.random.default_rng(0))
    assert [len(np.unique(each)) for each in points.T[: len(counts)]] == counts
    assert (points[:, len(counts) :].clip(0, 1) == points[:, len(counts) :]).all()


@saturates
@pytest.mark.slow
def test_shares_that_sum_to_one_get_advice_that_reaches_scheffes_design():
    ranges, allowed = dict.fromkeys("abc", (0, 1)), lambda a, b, c: np.isclose(a + b + c, 1)
    prior, noise = dict.fromkeys("pqr", stats.norm()), lsig.Gaussian(sd=1)
    model = lsig.Model(prior, lambda p, x: p @ x.T, noise, ranges=ranges, allowed=allowed)
    with pytest.warns(lsig.LsigWarning, match=r"c = 1 - a - b .*lambda a, b: a \+ b <= 1"):
        lsig.select(model, 3, "gaussian", rng=0)
    runs = run_example("experiments.md", 1)["design"].candidates
    lattice = [(0, 0), (0, 0.5), (0, 1), (0.5, 0), (0.5, 0.5), (1, 0)]
    distances = np.abs(np.array(runs)[:, None] - lattice).max(axis=2)
    assert distances.min(axis=0).max() < 0.03
