import warnings

import numpy as np
import pytest
from scipy import stats

import lsig
from lsig.models.problem import Problem
from lsig.pipeline.capping import Capped
from lsig.pipeline.question import Question
from lsig.pipeline.trial import Choice, Trial
from lsig.pipeline.valuation import TrialEvaluator
from lsig.simulation.tabulation import RESERVE, batch_count, simulate_piece

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

BASIS = np.array([[1.0, 0.8, 0.1, 0.0, 0.3], [0.0, 0.3, 0.5, 0.9, 0.1]])
QUICK = {"outer": 300, "inner": 1000, "cores": 1}


def counted(forward, noise=None, **keywords):
    runs = []

    def counting(x, *points):
        runs.append(len(x))
        return forward(x, *points)

    prior = {"a": stats.norm(), "b": stats.norm()}
    quantities = {"sum": lambda x: x.sum(axis=1)}
    noise = noise or lsig.Gaussian(sd=1.0)
    return lsig.Model(prior, counting, noise, quantities=quantities, **keywords), runs


def linear(x):
    return x @ BASIS


def line(x, points):
    return x[:, :1] + x[:, 1:] * points.ravel()


def exact(columns):
    return np.linalg.slogdet(np.eye(len(columns.T)) + columns.T @ columns)[1] / 2


@pytest.mark.parametrize(
    "asked",
    [
        {},
        {"method": "lsig"},
        {"method": "nmc_greedy", "settings": {"outer": 100, "inner": 200}},
        {"target": "sum"},
        {"target": 4, "observed": [(0, 0.3)]},
        {"reconstruct": True},
        {"repeats": 2, "compare": [[0, 0]], "costs": [1, 2, 1, 2, 1], "budget": 3},
        {"groups": list("AABBC")},
        {"standard_error": 0.001},
    ],
    ids=str,
)
def test_a_whole_answer_keeps_within_the_cap(asked, tmp_path):
    model, runs = counted(linear)
    answer = lsig.design(model, 2, simulations=900, **QUICK, **asked)
    assert 900 - RESERVE <= sum(runs) <= 900
    assert "measured on the other" in answer.basis


def test_so_do_select_information_a_cache_and_a_model_that_was_given_data(tmp_path):
    model, runs = counted(linear)
    later = model.given([(0, 0.5)], particles=100)
    for work in (
        lambda: lsig.select(model, 2, simulations=200),
        lambda: lsig.information(model, [0, 3], simulations=200),
        lambda: lsig.select(later, 2, simulations=200),
        lambda: lsig.design(model, 2, "gaussian", simulations=200, cache=tmp_path, **QUICK),
    ):
        runs.clear()
        work()
        assert 200 - RESERVE <= sum(runs) <= 200
    assert 0 not in lsig.select(later, 4, simulations=200).candidates


def test_the_answer_is_that_of_the_table_and_a_value_has_a_table_of_its_own():
    model, _ = counted(linear)
    table = lsig.tabulate(model, 500, rng=3)
    capped = lsig.design(model, 2, rng=3, simulations=500, target="a", **QUICK)
    assert capped.to_frame().equals(lsig.design(table, 2, rng=3, target="a", **QUICK).to_frame())
    assert table.table == pytest.approx(
        np.c_[table.quantity_table["a"], table.quantity_table["b"]] @ BASIS
    )
    apart = lsig.information(model, [0, 3], rng=3, simulations=500)
    assert apart.value != lsig.information(table, [0, 3], rng=3).value
    assert apart.interval[0] < exact(BASIS[:, [0, 3]]) < apart.interval[1]


@pytest.mark.slow
@pytest.mark.parametrize("simulations", [200, 600])
def test_the_interval_covers_the_chosen_designs_information(simulations):
    model = lsig.Model(
        lambda size, rng: rng.standard_normal((size, 2)), linear, lsig.Gaussian(sd=1)
    )

    held = 0
    for seed in range(100):
        problem = Capped(Problem(model, simulations=simulations), {}).problem(seed)
        choice = Choice(Trial(Question(problem, {"k": 2}, seed)), "gaussian", {})
        design = choice.select(choice.sample())
        low, high = TrialEvaluator(choice.trial).evaluate(design, None).estimates[-1].interval
        held += low < exact(BASIS[:, design.arrays["indices"]]) < high
    assert held >= stats.binom.ppf(0.005, 100, 0.95)


def test_over_ranges_points_may_repeat_and_any_that_are_named_are_simulated():
    model, runs = counted(line, ranges={"t": (-1, 1)})
    asked = {"required": [(0.123,)], "compare": [[(0.5,), (0.777,)]], "observed": [((0.31,), 0.2)]}
    answer = lsig.design(model, 5, "gaussian", simulations=2000, **QUICK, **asked)
    assert sum(runs) <= 2000
    first, *others = answer.design.candidates
    assert (first, set(others)) == ((0.123,), {(-1.0,), (1.0,)})
    estimate = lsig.information(model, candidates=[(0.777,), (0.777,)], simulations=2000, rng=0)
    assert estimate.interval[0] < exact(np.array([[1, 1], [0.777, 0.777]])) < estimate.interval[1]


def test_a_simulator_that_raises_is_not_run_again_past_the_cap():
    model, runs = counted(lambda x: linear(x) * (1 / int((x[:, 0] < 1).all())), candidates=range(5))
    assert "Dropped" in lsig.select(model, 2, simulations=1000, gaps="drop-simulations").notes[0]
    assert sum(runs) == 1000 - RESERVE + 3


def test_failed_simulations_count_against_the_cap_and_are_told_of():
    model, runs = counted(lambda x: np.where(x[:, :1] > 1, np.nan, linear(x)), candidates=range(5))
    with pytest.raises(lsig.InputError, match="the prediction is nan"):
        lsig.select(model, 2, simulations=1000)
    assert sum(runs) < 100
    runs.clear()
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        answer = lsig.design(model, 2, simulations=1000, gaps="drop-simulations", **QUICK)
    # Three more look for chance.
    assert sum(runs) == 1000 - RESERVE + 3
    failed = 994 - len(answer.question.model.table)
    assert stats.binomtest(failed, 994, stats.norm.sf(1)).pvalue > 0.001
    assert any(f"Dropped {failed} of 994" in str(each.message) for each in told)


@pytest.mark.parametrize("rows", [14, 257, 1000])
def test_any_number_of_pieces_makes_the_same_table(rows):
    model, _ = counted(lambda x: linear(x) + x.mean())
    whole = simulate_piece(model, rows, np.random.default_rng(0))
    for pieces in (3, batch_count(rows)):
        parts = [
            simulate_piece(model, rows, np.random.default_rng(0), at, pieces)
            for at in range(pieces)
        ]
        assert min(len(part["parameters"]) for part in parts) > 0
        for name, array in whole.items():
            assert (np.vstack([part[name] for part in parts]) == array).all()


def test_mistakes_are_refused_before_anything_is_simulated():
    model, runs = counted(linear, candidates=list("vwxyz"))
    for asked, message in (
        ({"simulations": 5}, "simulations must be"),
        ({"simulations": 100, "target": "nothing"}, "nothing"),
        ({"simulations": 100, "required": ["q"]}, "'q'"),
        ({"simulations": 10**9}, "too many numbers"),
    ):
        for function in (lsig.design, lsig.select):
            with pytest.raises(lsig.InputError, match=message):
                function(model, 2, **asked)
    assert not runs
    with pytest.raises(lsig.InputError, match="is for a Python model"):
        lsig.design(lsig.tabulate(model, 50), 2, simulations=100)
