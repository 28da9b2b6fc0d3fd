"""Every prior, space, noise and objective, with and without observations, failures and a cap.

The model is linear in two standard normal parameters, so every answer has a closed form. A third
parameter decides whether the simulator fails, and no reading depends on it, so the closed form
holds however failed draws are dropped. Each kind of noise is a way to state the same normal one.

The slow tests meet every two kinds, and `make test-crossing` all the combinations.
"""

import heapq
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lsig
from lsig.models.paper import LinearGaussian
from lsig.objectives import quantities
from lsig.pipeline import conclusion

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

PRIORS = ["distributions", "density", "function", "table", "normal", "multivariate", "fit"]
NOISES = {
    "constant": lsig.Gaussian(sd=1),
    "varying": lsig.Gaussian(sd=lambda u: 1 + 0 * u),
    "scipy": lsig.Distribution(lambda prediction: stats.norm(prediction)),
}
SPACES = ["list", "groups", "box", "many points", "outputs", "box of outputs", "box of settings"]
OBJECTIVES = {"all": {}, "target": {"target": "a"}, "field": {"reconstruct": True}}
OBJECTIVES["decision"] = {"decide": ["a", 0.2]}
TIMES, MANY = np.linspace(0, 1, 8), np.linspace(0, 1, 700)
NAMES, FIRST_VALUE, K = ["a", "b", "u"], 0.8, 2


def slopes(times, outputs=1):
    """Of each reading, in a and b: (2, times, outputs)."""
    first = [1.3 * np.cos(2.5 * times), 1.6 * times**2 - 0.4]
    second = [0.6 * times, 0.7 * np.sin(5 * times)]
    return np.stack([first, second], axis=2)[..., :outputs]


def normal(size, rng):
    return rng.standard_normal((size, 3))


def model_of(prior, space, noise, failing):
    outputs, times = 1 + ("outputs" in space), MANY if space == "many points" else TIMES

    def at(parameters, points):
        t = points.reshape(len(points), -1)[:, 0]
        means = np.tensordot(parameters[:, :2], slopes(t, outputs), 1)
        means[failing & (parameters[:, 2:] > 0.7) & (t > 0.9)] = np.nan
        return means if outputs > 1 else means[..., 0]

    def by_name(t, a, b, u):
        means = at(np.hstack([a, b, u]), t)
        return {"level": means[..., 0], "effect": means[..., 1]} if outputs > 1 else means

    noise, gaps = NOISES[noise], {"gaps": "drop-simulations"} if failing else {}
    draws = pd.DataFrame(normal(4000, np.random.default_rng(0)), columns=NAMES)
    if prior == "normal":
        model = LinearGaussian(slopes(times)[..., 0].T, np.eye(2), np.eye(len(times)))
        return model.replace(parameters=NAMES[:2])
    if prior == "table":
        return lsig.Model.from_ensemble(at(draws.values, times), noise, quantities=draws, **gaps)
    stated = {
        "distributions": {"prior": dict.fromkeys(NAMES, stats.norm())},
        "density": {"prior": normal, "log_prior": lambda x: -(x**2).sum(axis=1) / 2},
        "function": {"prior": normal},
        "multivariate": {"prior": stats.multivariate_normal(np.zeros(3))},
        "fit": {"prior": draws},
    }[prior] | {"parameters": NAMES, "noise": noise, **gaps}
    if outputs > 1:
        stated["noise"] = {"level": noise, "effect": NOISES["constant"]}
    where = {"ranges": {"t": (0, 1)}} if "box" in space else {"points": times}
    if space == "box of settings":
        # They change no reading, but make the search one among many settings.
        where["ranges"] |= {"volume": lsig.Range(0.1, 9, log=True), "tube": lsig.Levels(["a", "b"])}
        where |= {"allowed": lambda volume, tube: (volume < 2) | (tube == "a")}
        where |= {"costs": lambda volume: volume}
    if prior in ("multivariate", "fit"):
        names = {} if "box" in space else {"candidates": range(len(times))}
        return lsig.Model.from_function(by_name, vectorised="all", **stated, **where, **names)
    if "box" in space or space == "many points":
        return lsig.Model(forward=at, **stated, **where)
    return lsig.Model(forward=lambda x: at(x, times), candidates=range(len(times)), **stated)


class Exact:
    """The closed forms, for designs that are lists of times."""

    def __init__(self, model, space, objective, observed):
        self.objective, self.outputs = objective, 1 + ("outputs" in space)
        self.times = MANY if space == "many points" else TIMES
        if "box" in space:
            self.times = model.coordinates[:, 0]
        first = slopes(np.zeros(1), self.outputs)[:, 0] * observed
        self.before = np.linalg.inv(np.eye(2) + first @ first.T)
        self.mean = self.before @ first[:, 0] * FIRST_VALUE

    def after(self, times):
        seen = slopes(np.array(times), self.outputs).reshape(2, -1)
        return np.linalg.inv(np.linalg.inv(self.before) + seen @ seen.T)

    def nats(self, times):
        part = np.s_[:1, :1] if self.objective in ("target", "decision") else np.s_[:, :]
        return np.log(np.linalg.det(self.before[part]) / np.linalg.det(self.after(times)[part])) / 2

    def error(self, times):
        field = slopes(self.times, self.outputs).reshape(2, -1)
        weights = field @ field.T / field.shape[1] if self.objective == "field" else np.diag([1, 0])
        return np.sqrt(np.sum(weights * self.after(times)))

    def gain(self, times):
        if self.objective == "field":
            return self.error([]) ** 2 - self.error(times) ** 2
        if self.objective == "decision":
            spread, gap = np.sqrt((self.before - self.after(times))[0, 0]), abs(self.mean[0] - 0.2)
            return spread * stats.norm.pdf(gap / spread) - gap * stats.norm.sf(gap / spread)
        return self.nats(times)


def picks_on_offer(space, observed):
    """Each as its times. What has been observed is not offered again."""
    if space == "groups":
        return [list(pair[observed and at == 0 :]) for at, pair in enumerate(TIMES.reshape(-1, 2))]
    if "box" in space:
        return [[time] for time in np.linspace(0, 1, 21)] * 2
    if space == "many points":
        return [[time] for time in (*MANY[1::35], *MANY[2::35], *MANY[-2:])]
    return [[time] for time in TIMES[int(observed) :]]


def times_of(answer, space):
    if "box" in space:
        return answer.runs()["t"]
    return (MANY if space == "many points" else TIMES)[answer.design.indices].tolist()


def can_be_stated(prior, space, noise, objective, observed, failing, capped):
    """A table or a matrix lists its candidates, and a matrix has its own noise and never fails."""
    listed = space in ("list", "groups") or prior not in ("table", "normal")
    return listed and (prior != "normal" or (noise == "constant" and not failing))


def covering(cases, strength):
    """Cases, chosen greedily, until every `strength` kinds that can meet have met."""
    meetings = {case: set(combinations(enumerate(case), strength)) for case in cases}
    left, chosen = set().union(*meetings.values()), []
    waiting = [(-len(meetings[case]), at, case) for at, case in enumerate(cases)]
    while left:
        _, at, case = heapq.heappop(waiting)
        entry = (-len(meetings[case] & left), at, case)
        if waiting and entry > waiting[0]:
            heapq.heappush(waiting, entry)
        else:
            chosen.append(case)
            left -= meetings[case]
    return chosen


CASES = [
    case
    for case in product(PRIORS, SPACES, NOISES, OBJECTIVES, *[(False, True)] * 3)
    if can_be_stated(*case)
]
MARKS = dict.fromkeys(CASES, pytest.mark.exhaustive)
MARKS |= dict.fromkeys(covering(CASES, 2), pytest.mark.slow)


@pytest.fixture(autouse=True)
def _small(monkeypatch):
    for name, value in {"RANDOM_DESIGNS": 4, "RANDOM_SIZES": 1, "FEW_DESIGNS": 2}.items():
        monkeypatch.setattr(conclusion, name, value)
    for name, value in {"WHOLE_FIELD": 500, "VALUED_PLACES": 300, "SEARCHED_PLACES": 200}.items():
        monkeypatch.setattr(quantities, name, value)


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=MARKS[case], id="-".join(map(str, case))) for case in CASES],
)
def test_the_answer_is_the_closed_form(case):
    prior, space, noise, objective, observed, failing, capped = case
    model = model_of(prior, space, noise, failing)
    exact, first = Exact(model, space, objective, observed), (0.0,) if "box" in space else 0
    asked = {"samples": 1500, "effort": 10**7, "widest": 500, "outer": 800, "inner": 1000}
    asked |= OBJECTIVES[objective] | ({"simulations": 3000} if capped else {})
    if space == "groups":
        asked["groups"] = np.arange(len(TIMES)) // 2
    if space == "box of settings":
        asked["budget"], first = 5, (0.0, 1.0, "b")
    if observed:
        value = {"level": FIRST_VALUE, "effect": 0.0} if "outputs" in space else FIRST_VALUE
        asked |= {"observed": [(first, value)], "particles": 600}
    if prior == "table" and capped:
        with pytest.raises(lsig.InputError, match="already been run"):
            lsig.design(model, K, **asked)
        return

    answer = lsig.design(model, K, **asked)
    times, estimate = times_of(answer, space), answer.estimates[-1]
    error = estimate.errors.get("all" if objective == "field" else "a")
    designs = combinations(picks_on_offer(space, observed), K)
    assert exact.gain(times) > 0.95 * max(exact.gain(first + second) for first, second in designs)
    # Twice the 95% interval, since there are hundreds of cases.
    found = [(exact.nats(times), estimate.interval, 0.5)]
    if objective == "decision":
        found.append((exact.gain(times), estimate.decision.interval, 1))
    else:
        found.append((exact.error(times), error.interval, 0.5))
    for truth, (low, high), widest in found:
        assert abs(truth - (low + high) / 2) <= high - low + 1e-9
        assert high - low < widest * truth
