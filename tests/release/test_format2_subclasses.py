"""A user's subclasses of format 2's methods, and a noise family with its new part."""

from dataclasses import dataclass

import numpy as np
import pytest
from released import TOLERANCE, design, exact, four_model, four_table
from released2 import skip_drawing

import lsig
from lsig.methods import METHODS
from lsig.methods.gaussian import GaussianApproximation
from lsig.methods.random import RandomSelection
from lsig.methods.refined import Refined

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

PARENTS = {Refined: {"samples": 1000}, GaussianApproximation: {"samples": 500}, RandomSelection: {}}


@pytest.fixture(params=PARENTS)
def parent(request):
    return request.param


@pytest.fixture
def inherited(parent, monkeypatch):
    """Registers "own", which swaps its parent's last two picks. These are the parent's picks."""
    found = []

    @dataclass
    class Own(parent):
        swap: bool = True

        label = "Own"

        def choose(self, model, arrays, constraints, rng):
            assert isinstance(model, lsig.Model)
            assert isinstance(rng, np.random.Generator)
            picks = list(super().choose(model, arrays, constraints, rng))
            found.append(picks)
            return [*picks[:-2], picks[-1], picks[-2]] if self.swap else picks

    monkeypatch.setitem(METHODS, "own", Own)
    return found


def test_select_runs_the_override_under_the_constraints(parent, inherited):
    limits = {"required": ["a"], "forbidden": ["c"]}
    chosen = lsig.select(four_model(), 3, "own", rng=0, **limits, **PARENTS[parent])
    first, second, third = inherited[-1]
    assert (chosen.method, list(chosen.indices)) == ("own", [first, third, second])
    assert (first, {second, third}) == (0, {1, 3})
    assert parent is RandomSelection or chosen.candidates == ["a", "d", "b"]


def test_design_takes_its_own_setting_beside_its_parents(parent, inherited):
    settings = PARENTS[parent] | {"swap": False}
    answer = lsig.design(four_model(), 2, "own", settings=settings, outer=1000, inner=1000)
    assert list(answer.design.indices) in inherited
    assert parent is RandomSelection or answer.design.candidates == ["b", "d"]
    assert answer.estimates[-1].value == pytest.approx(exact(answer.design.indices), abs=TOLERANCE)


def test_the_command_runs_the_override_on_a_table(parent, inherited, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    skip_drawing(monkeypatch)
    four_table(600).to_csv("table.csv", index=False)
    picks = design("table.csv -k 2 --sd 1 --method own --outer 50 --inner 200")["index"].tolist()
    assert picks[::-1] in inherited
    assert parent is RandomSelection or picks == [3, 1]


class Exponential(lsig.Noise):
    def sample(self, predictions, rng):
        return rng.exponential(predictions)

    def variance(self, predictions):
        return predictions**2

    def statistics(self, observations, centre):
        return [observations / centre]

    def natural(self, predictions, centre):
        return [-centre / predictions], np.log(predictions / centre)

    def impossible(self, observations):
        return observations < 0


def test_a_users_noise_weighs_data_and_refuses_the_impossible():
    model = lsig.Model(
        lambda size, rng: rng.choice([1.0, 3.0], (size, 1)),
        lambda mean: np.hstack([mean, mean]),
        Exponential(),
        ["first", "second"],
    )
    draws = model.given({"first": 3}).simulate(2000, np.random.default_rng(0))[0]
    odds = np.exp(-1) / 3 / np.exp(-3)
    assert np.mean(draws == 3) == pytest.approx(odds / (1 + odds), abs=0.07)
    with pytest.raises(lsig.InputError):
        model.given({"first": -1})
