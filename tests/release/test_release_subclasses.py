"""A user's own noise families and methods, written as the manual of release 0.1.0 says."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from released import (
    TOLERANCE,
    design,
    exact,
    four_model,
    four_table,
    status,
    two_level_information,
    two_level_table,
)
from scipy import stats

import lsig
from lsig.methods import METHODS
from lsig.methods.base import Method, Workload
from lsig.noise import FAMILIES
from lsig.selection.greedy import greedy

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

LEVELS = (1.0, 3.0)
SIZES = "--outer 4000 --inner 500 --method gaussian"
MODEL_FILE = f"""
import numpy as np
import lsig
from {__name__} import Gamma, Minimal

model = lsig.Model(
    lambda size, rng: rng.choice({LEVELS}, (size, 1)),
    lambda level: np.hstack([level, level]),
    NOISE,
    ["first", "second"],
)
"""


class Minimal(lsig.Noise):
    """Exponential waiting times, with only what a family must have."""

    def sample(self, predictions, rng):
        return rng.exponential(predictions)

    def variance(self, predictions):
        return predictions**2

    def statistics(self, observations, centre):
        return [observations]

    def natural(self, predictions, centre):
        return [-1 / predictions], np.log(predictions)


class Gamma(lsig.Noise):
    """Waiting times for `shape` events, with every part that the manual shows."""

    domain = "above 0"

    def __init__(self, shape):
        super().__init__()
        self.keep("shape", shape)

    def outside(self, predictions):
        return predictions <= 0

    def sample(self, predictions, rng):
        return rng.gamma(self.settings["shape"], predictions / self.settings["shape"])

    def variance(self, predictions):
        return predictions**2 / self.settings["shape"]

    def statistics(self, observations, centre):
        return [observations / centre]

    def slopes(self, observations, centre):
        return [1 / centre]

    def natural(self, predictions, centre):
        shape = self.settings["shape"]
        return [-shape * centre / predictions], shape * np.log(predictions / centre)

    def stabilise(self, predictions):
        return np.sqrt(self.settings["shape"]) * np.log(predictions)


@dataclass
class LastFirst(Method):
    label = "Last first"

    def choose(self, model, arrays, constraints, rng):
        return greedy(lambda picks: np.arange(1.0, model.n + 1), constraints)


@dataclass
class BySpread(Method):
    draws: int = 300
    narrowest: bool = False

    label = "By spread"
    has_scores = True

    def sample(self, model, rng):
        return {"predictions": model.simulate(self.draws, rng)[1]}

    def score(self, model, samples):
        return {"spread": samples["predictions"].std(axis=0)}

    def choose(self, model, arrays, constraints, rng):
        gains = 1 / arrays["spread"] if self.narrowest else arrays["spread"]
        return greedy(lambda picks: gains, constraints, thrifty=False)

    def workload(self, n, k):
        return Workload(rows=self.draws, evaluations=n * k, draws=self.draws)


@pytest.fixture(autouse=True)
def _registered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(FAMILIES, "own_gamma", Gamma)
    monkeypatch.setitem(METHODS, "last_first", LastFirst)
    monkeypatch.setitem(METHODS, "by_spread", BySpread)


def by_quadrature(shape):
    value = two_level_information(lambda m: stats.gamma(shape, scale=m / shape), *LEVELS)
    return pytest.approx(value, abs=0.05)


@pytest.mark.parametrize(
    ("noise", "shape"),
    [(Minimal(), 1), (Gamma(4), 4), (Gamma([1, 4]), 4), (Gamma({"varies": 4, "flat": 1}), 4)],
)
def test_the_information_under_a_users_noise(noise, shape):
    model = lsig.Model.from_ensemble(two_level_table(*LEVELS), noise)
    assert lsig.information(model, [1], outer=4000, inner=500, rng=0).value == by_quadrature(shape)


@pytest.mark.parametrize("noise", [Minimal(), Gamma(2)], ids=["minimal", "with a setting"])
@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("refined", {"samples": 1000}),
        ("lsig", {}),
        ("gaussian", {}),
        ("nmc_greedy", {"inner": 300}),
    ],
)
def test_each_method_selects_under_a_users_noise(noise, method, settings):
    model = lsig.Model(
        lambda size, rng: rng.uniform(-1, 1, (size, 3)),
        lambda x: np.exp(x * [0.05, 1.5, 0.1]),
        noise,
    )
    assert lsig.select(model, 1, method, rng=0, **settings).candidates == [1]


def test_a_users_domain_and_setting_are_checked():
    with pytest.raises(lsig.InputError, match="above 0"):
        lsig.Model.from_ensemble(four_table(), Gamma(2))
    with pytest.raises(lsig.InputError):
        Gamma(-1)
    with pytest.raises(lsig.InputError):
        lsig.Model.from_ensemble(two_level_table(*LEVELS), Gamma([1, 2, 3]))


def test_the_command_takes_a_model_with_a_users_noise():
    Path("own.py").write_text(MODEL_FILE.replace("NOISE", "Minimal()"))
    assert design(f"own.py -k 1 {SIZES}")["information"][0] == by_quadrature(1)


def test_a_candidates_table_sets_the_noise_of_a_users_model():
    Path("own.py").write_text(MODEL_FILE.replace("NOISE", "Gamma(1)"))
    Path("shapes.csv").write_text("name,shape\nsecond,6\nfirst,0.5\n")
    table = design(f"own.py -k 1 --candidates shapes.csv {SIZES}")
    assert (table["candidate"][0], table["information"][0]) == ("second", by_quadrature(6))


@pytest.mark.parametrize("setting", ["--shape 4", "--candidates shapes.csv"])
def test_the_command_names_a_registered_family(setting):
    two_level_table(*LEVELS).to_csv("levels.csv", index=False)
    Path("shapes.csv").write_text("name,shape\nvaries,4\nflat,1\n")
    table = design(f"levels.csv -k 1 --noise own_gamma {setting} {SIZES}")
    assert (table["candidate"][0], table["information"][0]) == ("varies", by_quadrature(4))


def test_a_method_with_only_choose_keeps_the_constraints():
    def picks(**limits):
        return lsig.select(four_model(), 2, "last_first", **limits).candidates

    assert picks() == ["d", "c"]
    assert picks(required=["a"], forbidden=["d"]) == ["a", "c"]
    assert picks(costs=[1, 1, 1, 9], budget=2) == ["c", "b"]
    assert picks(coordinates=[0, 2, 4, 5], min_distance=2) == ["d", "b"]


def test_a_methods_fields_are_its_settings():
    model = four_model()
    widest = lsig.select(model, 2, "by_spread", rng=0)
    assert (widest.candidates, widest.method, widest.sample_draws) == (["b", "d"], "by_spread", 300)
    value = lsig.information(model, widest.indices, inner=2000, rng=0).value
    assert value == pytest.approx(exact([1, 3]), abs=TOLERANCE)
    narrowest = lsig.select(model, 2, "by_spread", rng=0, draws=200, narrowest=True)
    assert (narrowest.candidates, narrowest.sample_draws) == (["a", "c"], 200)
    with pytest.raises(lsig.InputError):
        lsig.select(model, 2, "by_spread", no_such_setting=1)


def test_a_workload_keeps_its_fields():
    work = BySpread(50).workload(4, 2)
    assert (work.rows, work.evaluations, work.draws) == (50, 8, 50)
    assert work == Workload(50, 8, 50)
    assert LastFirst().workload(4, 2) == Workload()


@pytest.mark.parametrize(
    ("options", "indices"),
    [("last_first", [3, 2]), ("by_spread --set draws=200 --set narrowest=true", [0, 2])],
)
def test_the_command_names_a_registered_method(options, indices):
    four_table().to_csv("table.csv", index=False)
    table = design(f"table.csv -k 2 --sd 1 --outer 1000 --inner 1000 --method {options}")
    assert table["index"].tolist() == indices
    assert table["information"][1] == pytest.approx(exact(indices), abs=TOLERANCE)


@pytest.mark.parametrize(
    ("failure", "code"),
    [
        (lsig.InputError("no"), 2),
        (OSError(5, "no"), 1),
        (MemoryError(), 1),
        (KeyboardInterrupt(), 130),
    ],
)
def test_a_failure_in_a_users_method_sets_the_exit_status(monkeypatch, failure, code):
    def fail(*arguments):
        raise failure

    monkeypatch.setattr(LastFirst, "choose", fail)
    four_table(500).to_csv("table.csv", index=False)
    assert status("design table.csv -k 2 --sd 1 --method last_first") == code
