import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lsig
from lsig.methods import METHODS

SMALL = {"nmc_greedy": {"outer": 50, "inner": 100}, "lsig": {"outer": 100, "inner": 100}}


def ensemble(scales, seed=0, rows=150):
    table = np.random.default_rng(seed).normal(size=(rows, len(scales))) * scales
    return lsig.Model.from_ensemble(table, lsig.Gaussian(sd=1), list("abcdefghij"[: len(scales)]))


@pytest.mark.parametrize("method", METHODS)
@given(
    seed=st.integers(0, 9999),
    k=st.integers(1, 5),
    budget=st.sampled_from([None, 3, 7]),
    distance=st.sampled_from([0, 0.3, 0.5]),
    fixed=st.integers(0, 2),
)
def test_every_design_keeps_every_constraint(method, seed, k, budget, distance, fixed):
    rng = np.random.default_rng(seed)
    model = ensemble(rng.uniform(0.2, 1.5, 8), seed)
    costs, places = rng.integers(0, 5, 8), rng.uniform(size=(8, 2))

    def valid(picks):
        return (
            set(range(fixed)) <= set(picks) <= set(range(7))
            and (budget is None or costs[list(picks)].sum() <= budget)
            and all(
                np.linalg.norm(places[a] - places[b]) >= distance for a, b in combinations(picks, 2)
            )
        )

    options = {"required": list("ab"[:fixed]), "forbidden": "h", "costs": costs, "budget": budget}
    options |= {"coordinates": places, "min_distance": distance, **SMALL.get(method, {})}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lsig.LsigWarning)
        try:
            design = lsig.select(model, k, method, rng=seed, **options)
        except lsig.InputError:
            assert not any(map(valid, combinations(range(8), k)))
            return
    picks = design.indices.tolist()
    assert valid(picks)
    assert len(set(picks)) == len(picks) <= k
    assert picks[:fixed] == list(range(fixed))
    assert design.cost == costs[picks].sum()
    if len(picks) < k:
        assert budget is not None
        assert any("The design ends" in note for note in design.notes)
        assert not any(valid([*picks, other]) for other in set(range(8)) - set(picks))


@pytest.mark.parametrize("method", METHODS)
def test_the_best_candidate_is_passed_over_if_it_leaves_no_room(method):
    options = {"coordinates": [0, 1, 2], "min_distance": 1.5, **SMALL.get(method, {})}
    assert sorted(lsig.select(ensemble([1, 5, 1]), 2, method, rng=0, **options).candidates) == [
        "a",
        "c",
    ]


@pytest.mark.parametrize("method", ["lsig", "gaussian", "nmc_greedy", "refined"])
def test_costs_steer_the_choice_only_when_the_budget_binds(method):
    model, costs = ensemble([1, 1, 1, 2], rows=2000), {"d": 3, "a": 1, "b": 1, "c": 1}
    tight = lsig.select(model, 3, method, rng=0, costs=costs, budget=3)
    assert sorted(tight.candidates) == ["a", "b", "c"]
    assert lsig.select(model, 1, method, rng=0, costs=pd.Series(costs), budget=99).candidates == [
        "d"
    ]


def test_limits_met_exactly_are_met_despite_rounding():
    limits = {"costs": [0.1, 0.2], "budget": 0.3, "coordinates": [0.1, 0.3], "min_distance": 0.2}
    assert len(lsig.select(ensemble([1, 1]), 2, "gaussian", rng=0, **limits).indices) == 2


def test_a_budget_that_ends_early_is_said():
    with pytest.warns(lsig.LsigWarning, match="ends at 2 of k = 3 picks: 4 of the budget of 5"):
        lsig.select(ensemble([1, 1, 1]), 3, rng=0, costs=[2, 2, 2], budget=5)


def test_a_numeric_name_answers_to_its_number_and_its_text():
    design = lsig.select(lsig.models.epidemic(), 3, "random", required=[1, "0.30", 2.5])
    assert design.indices.tolist() == [9, 2, 24]


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"required": ["aa"]}, "required: unknown candidate 'aa'. Did you mean 'a'"),
        ({"required": "a", "forbidden": "a"}, "'a' cannot be both"),
        ({"required": list("abc")}, "3 candidates are required, but k is 2"),
        ({"forbidden": list("ab")}, "only 1 candidates are not forbidden"),
        ({"budget": 1}, "needs costs"),
        ({"costs": [1, 2], "budget": 1}, "2 values for 3"),
        ({"costs": {"a": 1, "b": 1}}, "costs must cover every candidate.*'c'"),
        ({"costs": [1, -2, 1]}, "0 or more"),
        ({"costs": [2, 2, 2], "budget": 1}, "buys nothing"),
        ({"costs": [2, 1, 1], "budget": 1, "required": "a"}, "required candidates cost 2"),
        ({"min_distance": 1}, "needs coordinates"),
        ({"min_distance": 5, "coordinates": [0, 1, 2]}, "no 2 candidates that keep min_distance 5"),
        (
            {"min_distance": 2, "coordinates": [0, 1, 2], "required": list("ab")},
            "'a', 'b' are closer",
        ),
    ],
)
def test_impossible_constraints_say_which(limits, message):
    with pytest.raises(ValueError, match=message):
        lsig.select(ensemble([1, 1, 1]), 2, **limits)
