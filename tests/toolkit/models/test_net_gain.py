"""With costs, a decision's design is the one of at most k picks with the most net gain."""

from itertools import chain, combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lsig
from lsig.objectives.criteria import GaussianCriterion
from lsig.objectives.decision.surrogates import NetGain
from lsig.search.exchange import optimum
from lsig.spaces.constraints import Constraints
from lsig.spaces.stopping import AtMost
from studies import run_example

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

QUICK = {"samples": 4000, "effort": 10**8, "rng": 0, "cores": 1}


def worth(precision, gap=0.0):
    """The gain from data of some precision about a standard normal lead, which trails by a gap."""
    spread = np.sqrt(precision / (1 + precision))
    return spread * stats.norm.pdf(gap / spread) - gap * stats.norm.sf(gap / spread)


def subsets(n, k):
    return map(list, chain.from_iterable(combinations(range(n), size + 1) for size in range(k)))


def best_prefix(net, picks):
    return max(net(picks[: size + 1]) for size in range(len(picks)))


def line(price, **where):
    return lsig.Model.from_function(
        lambda t, a: a * t,
        {"a": stats.norm()},
        lsig.Gaussian(sd=1),
        costs=lambda t: price * t**2 + 0.01,
        vectorised="all",
        **where,
    )


@pytest.mark.parametrize(("price", "best"), [(0.02, 2.0), (0.04, 1.0), (0.001, 4.0)])
@pytest.mark.parametrize("k", [1, 3])
@pytest.mark.parametrize("method", ["refined", "gaussian"])
def test_the_first_pick_has_the_most_net_gain(price, best, k, method):
    times = np.array([0.1, 0.5, 1.0, 2.0, 4.0])
    assert times[np.argmax(worth(times**2) - price * times**2)] == best
    settings = QUICK if method == "refined" else {"rng": 0}
    design = lsig.select(line(price, points={"t": times}), k, method, decide=["a", 0], **settings)
    assert (design.candidates[0], len(design.candidates)) == (best, k)


@pytest.mark.parametrize("k", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_over_a_range_and_in_the_loop(k):
    model, grid = line(0.03, ranges={"t": (0, 5)}), np.linspace(0.01, 5, 500)

    def net(t):
        return worth(t**2) - 0.03 * t**2 - 0.01

    chosen = lsig.select(model, k, decide=["a", 0], **QUICK)
    asked = lsig.Experiment(model, decide=["a", 0], rng=0).next()
    for design in (chosen, asked):
        assert net(design.candidates[0][0]) > 0.99 * net(grid).max()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("has_likelihood", [True, False])
def test_against_every_subset(seed, has_likelihood):
    rng = np.random.default_rng(seed)
    slopes, costs = rng.normal(size=(3, 14)) * rng.lognormal(-0.5, 0.5, 14), rng.random(14) / 25

    def net(picks):
        left = np.linalg.inv(np.eye(3) + slopes[:, picks] @ slopes[:, picks].T)[0, 0]
        return worth(1 / left - 1, gap=0.2) - costs[picks].sum()

    draws = rng.normal(size=(20_000, 3))
    table = draws @ slopes + rng.normal(size=(20_000, 14)) * (not has_likelihood)
    noise = lsig.Gaussian(sd=1) if has_likelihood else lsig.Included()
    model = lsig.Model.from_ensemble(table, noise, quantities={"a": draws[:, 0]})
    design = lsig.select(model, 5, decide=["a", 0.2], costs=costs, rng=seed, cores=1)
    assert best_prefix(net, design.indices) > max(map(net, subsets(14, 5))) - 0.004


def test_many_weak_readings_repay_what_one_does_not():
    """The gain is convex at first (Radner and Stiglitz 1984), and one dear reading is a decoy."""
    slopes, costs = np.array([0.25, 1.5]), np.array([0.0018, 0.068])

    def net(picks):
        return worth((slopes[picks] ** 2).sum(), gap=0.8) - costs[picks].sum()

    assert net([0]) < 0 < net([1, 0]) < net([1]) < net([0] * 24) - 0.01
    prior, noise = {"a": stats.norm()}, lsig.Gaussian(sd=1)
    model = lsig.Model(prior, lambda x: x * slopes, noise, candidates=["weak", "strong"])
    design = lsig.select(model, 24, decide=["a", 0.8], costs=costs, repeats=24, **QUICK)
    best = max(net([0] * a + [1] * b) for a in range(25) for b in range(25 - a) if a + b)
    assert best_prefix(net, design.indices) > best - 0.002


def test_a_payoff_that_no_line_shows():
    """The payoff is a^2 - 1, and a reading of a has no correlation with it."""
    times, a, y = np.array([0.3, 1, 2.5, 8, 30]), np.linspace(-6, 6, 2401), np.linspace(-7, 7, 701)
    costs, prior = 0.02 * times, stats.norm.pdf(a) * (a[1] - a[0])
    cells = (np.diff(stats.norm.cdf(y * np.hypot(1, 1 / t), a[:, None], 1 / t)) for t in times)
    nets = np.array([((prior * (a**2 - 1)) @ each).clip(0).sum() for each in cells]) - costs
    model = lsig.Model(
        {"a": stats.norm()},
        lambda x: x * times,
        lsig.Gaussian(sd=1),
        quantities={"pays": lambda x: x[:, 0] ** 2 - 1},
    )
    design = lsig.select(model, 2, decide=["pays", 0], costs=costs, **QUICK)
    assert design.indices[0] == nets.argmax() == 2


def test_groups_required_picks_and_a_budget():
    slopes = np.array([2.0, 2.0, 1.0, 1.0, 0.3, 0.3])
    names = [f"{site}_{depth}" for site in ("dear", "fair", "poor") for depth in (1, 2)]
    prior, noise = {"a": stats.norm()}, lsig.Gaussian(sd=1)
    model = lsig.Model(prior, lambda x: x * slopes, noise, candidates=names)
    costs = {"dear": 0.2, "fair": 0.04, "poor": 0.02}
    asked = {"decide": ["a", 0], "groups": "(*)_*", "costs": costs, **QUICK}
    assert lsig.select(model, 1, **asked).candidates == ["fair"]
    assert lsig.select(model, 2, required=["poor"], **asked).candidates == ["poor", "fair"]
    assert lsig.select(model, 3, budget=0.22, **asked).candidates == ["fair", "poor"]


def test_the_stop_meets_the_quotas():
    prior, noise = {"a": stats.norm()}, lsig.Gaussian(sd=1)
    model = lsig.Model(prior, lambda x: x * [3, 0.1, 0.1], noise, candidates=["n_1", "n_2", "s_1"])
    limits = {"costs": [0.05, 0.01, 0.02], "regions": "(*)_*", "per_region": (1, 2)}
    answer = lsig.design(model, 3, decide=["a", 0], outer=500, inner=500, **limits, **QUICK)
    assert answer.design.candidates[: answer.stop] == ["n_1", "s_1"]


@given(st.integers(0, 10**6), st.integers(1, 6), st.booleans())
def test_exchanges_end_where_no_swap_drop_or_addition_helps(seed, k, is_enumerated):
    rng = np.random.default_rng(seed)
    criterion = NetGain(GaussianCriterion(rng.normal(size=(3, 7)), None), rng.random(7))
    constraints = AtMost.of(Constraints(k, (), np.ones(7, dtype=bool)))
    design = optimum(criterion, constraints, [], 200 * is_enumerated)
    rivals = [
        each
        for each in subsets(7, k)
        if is_enumerated or max(len({*each} - {*design}), len({*design} - {*each})) <= 1
    ]
    assert criterion.value(design) == pytest.approx(max(map(criterion.value, rivals)))


@pytest.mark.slow
def test_the_manuals_net_benefit_matches_its_closed_form():
    worth_it = run_example("decisions.md")["answer"].decisions[0]
    # The lead is normal, with a mean of 1,000. The part that is measured has an sd of 3,000.
    spread = 3000 / np.sqrt(1 + 0.1**2 / 0.15**2)
    exact = spread * stats.norm.pdf(1000 / spread) - 1000 * stats.norm.sf(1000 / spread)
    assert abs(worth_it.value - exact) < 3.5 * worth_it.standard_error < 0.15 * exact
