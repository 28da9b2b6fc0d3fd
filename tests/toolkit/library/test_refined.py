from itertools import combinations

import numpy as np
import pytest

import lsig
from literal import epidemic_information, linear, log_det_ratio
from lsig.objectives.criteria import GaussianCriterion
from lsig.objectives.entropy import EntropyScorer
from lsig.objectives.evaluation import NestedMonteCarlo
from lsig.objectives.gaussian_bound import contenders
from lsig.objectives.goal import Goal, objective_of
from lsig.search import refine as search
from lsig.simulation.samples import Sample
from lsig.spaces.blocks import Blocks
from lsig.spaces.checking import constrain

pytestmark = pytest.mark.filterwarnings("ignore:The design ends")


@pytest.fixture(params=["enumerating", "exchanging"])
def route(request, monkeypatch):
    if request.param == "exchanging":
        monkeypatch.setattr(search, "ENUMERATED", 0)


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize("budget", [None, 8])
@pytest.mark.parametrize("seed", range(4))
def test_within_one_percent_of_the_best_subset(seed, budget):
    rng = np.random.default_rng(seed)
    model, exact = linear(rng.normal(size=(3, 10)) * rng.uniform(0.3, 1, 10))
    costs = rng.integers(1, 6, 10)
    subsets = [picks for size in range(1, 5) for picks in combinations(range(10), size)]
    best = max(exact(p) for p in subsets if budget is None or costs[list(p)].sum() <= budget)
    design = lsig.select(model, 4, costs=costs, budget=budget, rng=seed)
    assert exact(design.indices) >= 0.99 * best


@pytest.mark.usefixtures("route")
def test_the_best_pair_of_epidemic_times_by_quadrature():
    model = lsig.models.epidemic(n=10)
    best = max(epidemic_information(pair) for pair in combinations(model.candidates, 2))
    assert epidemic_information(lsig.select(model, 2, rng=0).candidates) >= 0.99 * best


def test_the_first_pick_is_a_good_design_of_one():
    first = lsig.select(lsig.models.epidemic(), 10, rng=0).candidates[0]
    assert epidemic_information([first]) > epidemic_information([1.5]) - 0.01


@pytest.mark.parametrize("n", [30, 600])
def test_it_sees_through_columns_whose_variance_is_all_rare_spikes(n):
    model = lsig.Model(
        lambda size, rng: rng.standard_normal((size, n)),
        lambda x: np.hstack([1000.0 * (x[:, :-3] > 2.33), x[:, -3:]]),
        lsig.Gaussian(sd=1),
    )
    assert sorted(lsig.select(model, 3, rng=0).indices) == [n - 3, n - 2, n - 1]


@pytest.mark.parametrize("n", [4, 100])
def test_it_buys_a_reference_for_correlated_noise(n):
    """Among too many pairs to try, only the LSIG start finds it."""
    covariance = np.eye(n)
    covariance[0, 1] = covariance[1, 0] = 0.99
    table = np.random.default_rng(0).normal(size=(3000, 1)) * [1, 0, *[1.3] * (n - 2)]
    model = lsig.Model.from_ensemble(table, lsig.Gaussian(covariance=covariance))
    assert lsig.select(model, 2, rng=0).indices.tolist() == [0, 1]


def test_it_sees_through_rare_spikes_where_the_smallest_batch_is_saturated():
    model = lsig.Model(
        lambda size, rng: rng.standard_normal((size, 6)),
        lambda x: np.column_stack([7 * x[:, :4], 40.0 * (x[:, 4] > 2.33), 2 * x[:, 5]]),
        lsig.Gaussian(sd=1),
    )
    assert sorted(lsig.select(model, 5, rng=0).indices) == [0, 1, 2, 3, 5]


def test_it_is_no_worse_than_the_cheap_methods_where_the_posterior_has_several_modes():
    times = np.linspace(0.1, 6, 30)
    model = lsig.Model(
        lambda size, rng: rng.uniform(0.5, 4, (size, 1)),
        lambda frequency: np.sin(frequency * times),
        lsig.Gaussian(sd=0.3),
    )
    evaluation = NestedMonteCarlo.draw(model, range(30), 20_000, 2000, np.random.default_rng(9))
    ours = lsig.select(model, 3, rng=0).indices
    for method in ("lsig", "gaussian"):
        lead, error = evaluation.difference(ours, lsig.select(model, 3, method, rng=0).indices)
        assert lead > -2 * error


def test_when_blind_it_says_so_and_returns_the_gaussian_optimum():
    table = np.random.default_rng(0).normal(size=(30, 9))
    with pytest.warns(lsig.LsigWarning, match="cannot tell.*Gaussian criterion"):
        design = lsig.select(lsig.Model.from_ensemble(table, lsig.Gaussian(sd=0.05)), 4, rng=0)
    noise = 0.05**2 * np.eye(9)
    total = np.cov(table.T) + noise
    best = max(combinations(range(9), 4), key=lambda picks: log_det_ratio(total, noise, picks))
    assert tuple(sorted(design.indices)) == best


def test_the_entropy_scorer_and_its_screen_track_the_closed_form():
    model, exact = linear(np.array([[1.0, 0.5, 0.0], [0.0, 0.5, 0.7]]))
    rng = np.random.default_rng(0)
    scorer = EntropyScorer(model.noise, model.simulate(20_000, rng)[1], 1024, rng)
    assert np.log(1024) - scorer.losses([[0, 2]], 6)[0].mean() == pytest.approx(
        exact([0, 2]), abs=0.015
    )
    gains = [exact([0, other]) - exact([0]) for other in (1, 2)]
    assert scorer.overlap.gains([0])[1:] == pytest.approx(gains, rel=0.25)


@pytest.mark.parametrize("target", [None, "x"])
def test_a_winner_that_fails_on_unseen_rows_gives_way(target):
    rng = np.random.default_rng(0)
    x = rng.normal(size=5000)
    table = np.column_stack([x, np.r_[np.zeros(1000), 3 * x[1000:]]])
    # Noise that grows a little has no Gaussian bound, which would end the search before its race.
    model = lsig.Ensemble(table, lsig.Gaussian(sd=1, relative_sd=1e-3), quantities={"x": x})
    finder = search.Search(objective_of(model, Goal(target)), constrain(model, 1), 5000, 10**9, rng)
    rows = np.arange(5000.0)[:, None]
    assert finder.run(Sample(rows, table), [[0]]) == [0]
    assert finder.run(Sample(rows, table).take(rng.permutation(5000)), [[0]]) == [1]


def test_gains_in_a_run_of_exchanges_match_the_determinants():
    rng = np.random.default_rng(0)
    factor = rng.normal(size=(15, 30))
    criterion, design = GaussianCriterion(factor, None), list(range(12))

    def exact(picks):
        return np.linalg.slogdet(np.eye(len(picks)) + factor[:, picks].T @ factor[:, picks])[1] / 2

    for step in range(40):
        rest = np.delete(design, rng.integers(12)).tolist()
        others = [each for each in range(30) if each not in rest]
        expected = [exact([*rest, other]) - exact(rest) for other in others]
        assert criterion.gains(rest)[others] == pytest.approx(expected)
        design = design if step % 5 else [*rest, int(rng.choice(others))]


@pytest.mark.parametrize(("spiky", "stops"), [(False, True), (True, False)])
def test_the_search_stops_at_once_only_where_the_gaussian_design_cannot_be_bettered(
    monkeypatch, spiky, stops
):
    races, race = [], search.race
    monkeypatch.setattr(search, "race", lambda *a, **k: races.append(1) or race(*a, **k))
    for seed in range(5):
        draws = np.random.default_rng(seed).normal(size=(300, 8))
        table = draws * np.linspace(0.3, 1, 8)
        table[:, 0] = 30.0 * (draws[:, 0] > 2) if spiky else table[:, 0]
        races.clear()
        design = lsig.select(lsig.Ensemble(table, lsig.Gaussian(sd=1)), 2, rng=seed)
        assert (not races, 0 in design.indices) == (stops, False)


def test_no_design_that_is_dropped_for_its_bound_beats_the_incumbent():
    model = lsig.Model(
        lambda size, rng: rng.exponential(size=(size, 6)),
        lambda x: x * np.geomspace(0.3, 4, 6),
        lsig.Gaussian(sd=1),
    )
    rng = np.random.default_rng(0)
    pool, designs = model.simulate(5000, rng)[1], [[4, 3], *map(list, combinations(range(6), 2))]
    criterion = GaussianCriterion.of_predictions(model.noise, pool)
    kept = contenders(EntropyScorer(model.noise, pool, 1024, rng), criterion, Blocks(), designs)
    values = [lsig.information(model, each, outer=5000, rng=0).value for each in designs]
    assert len(kept) < len(designs) - 5
    assert all(
        each in kept for each, value in zip(designs, values, strict=True) if value > values[0]
    )
