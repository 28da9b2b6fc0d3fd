"""Every prior, design space and objective, with and without observations, failures and a cap.

The model is linear in two standard normal parameters, so every answer has a closed form. A third
parameter decides whether the simulator fails, and no reading depends on it, so the closed form
holds however failed draws are dropped.
"""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lsig
from lsig.models.paper import LinearGaussian
from lsig.objectives import quantities
from lsig.pipeline import conclusion
from lsig.simulation.outputs import with_outputs

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

PRIORS = ["distributions", "density", "function", "table", "normal"]
SPACES = ["list", "groups", "box", "many points", "outputs", "box of outputs"]
OBJECTIVES = {"all": {}, "target": {"target": "a"}, "field": {"reconstruct": True}}
TIMES, MANY = np.linspace(0, 1, 8), np.linspace(0, 1, 700)
NAMES, FIRST_VALUE, K = ["a", "b", "u"], 0.8, 2


def slopes(times, outputs=1):
    """Of each reading, in a and b: (2, times, outputs)."""
    first = [1.3 * np.cos(2.5 * times), 1.6 * times**2 - 0.4]
    second = [0.6 * times, 0.7 * np.sin(5 * times)]
    return np.stack([first, second], axis=2)[..., :outputs]


def normal(size, rng):
    return rng.standard_normal((size, 3))


def model_of(prior, space, failing):
    outputs, times = 1 + ("outputs" in space), MANY if space == "many points" else TIMES

    def at(parameters, points):
        means = np.tensordot(parameters[:, :2], slopes(points.ravel(), outputs), 1)
        means[failing & (parameters[:, 2:] > 0.7) & (points.ravel() > 0.9)] = np.nan
        return means if outputs > 1 else means[..., 0]

    noise, gaps = lsig.Gaussian(sd=1), {"gaps": "drop-simulations"} if failing else {}
    if prior == "normal":
        model = LinearGaussian(slopes(times)[..., 0].T, np.eye(2), np.eye(len(times)))
        return model.replace(parameters=NAMES[:2])
    if prior == "table":
        draws = normal(4000, np.random.default_rng(0))
        named = pd.DataFrame(draws, columns=NAMES)
        return lsig.Model.from_ensemble(at(draws, times), noise, quantities=named, **gaps)
    stated = {
        "distributions": {"prior": dict.fromkeys(NAMES, stats.norm())},
        "density": {"prior": normal, "log_prior": lambda x: -(x**2).sum(axis=1) / 2},
        "function": {"prior": normal},
    }[prior]
    where = {"forward": lambda x: at(x, times), "candidates": range(len(times))}
    if "box" in space or space == "many points":
        where = {
            "forward": at,
            **({"ranges": {"t": (0, 1)}} if "box" in space else {"points": times}),
        }
    model = lsig.Model(noise=noise, parameters=NAMES, **stated, **where, **gaps)
    return with_outputs(model, ["level", "effect"]) if outputs > 1 else model


class Exact:
    """The closed forms, for designs that are lists of times."""

    def __init__(self, space, objective, observed):
        self.objective, self.outputs = objective, 1 + ("outputs" in space)
        self.times = MANY if "box" in space or space == "many points" else TIMES
        first = slopes(np.zeros(1))[..., 0] * observed
        self.before = np.linalg.inv(np.eye(2) + first @ first.T)

    def after(self, times):
        seen = slopes(np.array(times), self.outputs).reshape(2, -1)
        return np.linalg.inv(np.linalg.inv(self.before) + seen @ seen.T)

    def nats(self, times):
        part = np.s_[:1, :1] if self.objective == "target" else np.s_[:, :]
        return np.log(np.linalg.det(self.before[part]) / np.linalg.det(self.after(times)[part])) / 2

    def error(self, times):
        field = slopes(self.times, self.outputs).reshape(2, -1)
        weights = field @ field.T / field.shape[1] if self.objective == "field" else np.diag([1, 0])
        return np.sqrt(np.sum(weights * self.after(times)))

    def gain(self, times):
        if self.objective == "field":
            return self.error([]) ** 2 - self.error(times) ** 2
        return self.nats(times)


def picks_on_offer(space, observed):
    """Each as its times. What has been observed is not offered again."""
    if space == "groups":
        return [list(pair[observed and at == 0 :]) for at, pair in enumerate(TIMES.reshape(-1, 2))]
    if "box" in space:
        return [[time] for time in np.linspace(0, 1, 21)] * 2
    if space == "many points":
        return [[time] for time in (*MANY[1::35], *MANY[2::35], *MANY[-2:])]
    return [[time] for time in TIMES[observed and space == "list" :]]


def times_of(answer, space):
    if "box" in space:
        return [
            float(str(pick)) if isinstance(pick, str) else pick[0]
            for pick in answer.design.candidates
        ]
    if space == "outputs":
        return TIMES[[int(name) for name in answer.design.candidates]].tolist()
    return (MANY if space == "many points" else TIMES)[answer.design.indices].tolist()


def can_be_stated(prior, space, objective, observed, failing, capped):
    """A table or a matrix lists its candidates, and a matrix never fails.

    An observation names one reading, for which several outputs have no form yet.
    """
    listed = space in ("list", "groups") or prior not in ("table", "normal")
    return listed and not (failing and prior == "normal") and not (observed and "outputs" in space)


CASES = [
    case
    for case in product(PRIORS, SPACES, OBJECTIVES, *[(False, True)] * 3)
    if can_be_stated(*case)
]


@pytest.fixture(autouse=True)
def _small(monkeypatch):
    for name, value in {"RANDOM_DESIGNS": 4, "RANDOM_SIZES": 1, "FEW_DESIGNS": 2}.items():
        monkeypatch.setattr(conclusion, name, value)
    for name, value in {"WHOLE_FIELD": 500, "VALUED_PLACES": 300, "SEARCHED_PLACES": 200}.items():
        monkeypatch.setattr(quantities, name, value)


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, marks=[pytest.mark.slow] * bool(at % 11), id="-".join(map(str, case)))
        for at, case in enumerate(CASES)
    ],
)
def test_the_answer_is_the_closed_form(case):
    prior, space, objective, observed, failing, capped = case
    model, exact = model_of(prior, space, failing), Exact(space, objective, observed)
    asked = {"samples": 1500, "effort": 10**7, "widest": 500, "outer": 800, "inner": 1000}
    asked |= OBJECTIVES[objective] | ({"simulations": 3000} if capped else {})
    if space == "groups":
        asked["groups"] = np.arange(len(TIMES)) // 2
    if observed:
        asked |= {"observed": [((0.0,) if "box" in space else 0, FIRST_VALUE)], "particles": 600}
    if prior == "table" and capped:
        with pytest.raises(lsig.InputError, match="already been run"):
            lsig.design(model, K, **asked)
        return

    answer = lsig.design(model, K, **asked)
    times, estimate = times_of(answer, space), answer.estimates[-1]
    error = estimate.errors["all" if objective == "field" else "a"]
    designs = combinations(picks_on_offer(space, observed), K)
    assert exact.gain(times) > 0.95 * max(exact.gain(first + second) for first, second in designs)
    # Twice the 95% interval, since there are hundreds of cases.
    for truth, (low, high) in (
        (exact.nats(times), estimate.interval),
        (exact.error(times), error.interval),
    ):
        assert abs(truth - (low + high) / 2) <= high - low + 1e-9
        assert high - low < 0.5 * truth
