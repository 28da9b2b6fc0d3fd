"""Cheap designs, improved by exchanges that are judged on shared samples."""

from dataclasses import dataclass

import numpy as np

from lsig import ledger
from lsig.checks import Array
from lsig.estimators.gaussian import GaussianCriterion
from lsig.methods.base import Arrays, Method, Workload
from lsig.methods.log_sobolev import LogSobolevGains, LogSobolevGreedy, sampled_factors
from lsig.methods.refined.judge import Judge
from lsig.methods.refined.search import ENUMERATED, INNER_SIZES, Search
from lsig.models.model import Ensemble, Model
from lsig.models.nested import NestedSample, observe_all, reuse_rows
from lsig.noise import Noise
from lsig.selection.constraints import Constraints
from lsig.selection.exchange import all_designs, improve
from lsig.selection.greedy import TIE, best, greedy, leaders, reorder

# Predictions kept for all candidates; with many candidates, the rest wait for a shortlist.
WIDE_CELLS, WIDE_ROWS = 5_000_000, 2000
SHORTLIST = 200


@dataclass
class Refined(Method):
    """A search on `samples` simulations, whose exchanges end by `effort` likelihood evaluations."""

    samples: int = 20_000
    effort: int = 1_500_000_000

    label = "Refined"

    def sample(self, model: Model, rng: np.random.Generator) -> Arrays:
        if model.signal_factor is not None:
            return {}
        if isinstance(model, Ensemble):
            size = min(self.samples, len(model.table))
        else:
            size = min(self.samples, _wide_rows(model.n))
        return {"predictions": model.simulate(size, rng)[1]}

    def choose(
        self, model: Model, arrays: Arrays, constraints: Constraints, rng: np.random.Generator
    ) -> list[int]:
        if model.signal_factor is not None:
            exact = GaussianCriterion.of_model(model)
            lsig = LogSobolevGreedy()
            start = lsig.choose(model, lsig.score(model, {}), constraints, rng)
            optimum = _gaussian_optimum(exact, constraints, [start])
            return reorder(optimum, constraints, lambda picks, left: best(exact.gains(picks), left))

        noise, pool = model.noise, arrays["predictions"]
        wide = pool[: _wide_rows(model.n)]
        criterion = GaussianCriterion.of_predictions(noise, wide)
        starts = _cheap_designs(noise, wide, constraints, rng)
        starts.insert(0, _gaussian_optimum(criterion, constraints, starts))

        columns = _shortlist(noise, wide, criterion, starts, constraints, rng)
        pool = pool[:, columns]
        if len(pool) < self.samples and not isinstance(model, Ensemble):
            pool = np.vstack([pool, model.simulate(self.samples - len(pool), rng, columns)[1]])
        starts = [np.searchsorted(columns, start).tolist() for start in starts]
        search = Search(
            noise.subset(columns),
            np.asfortranarray(pool),
            criterion.subset(columns),
            constraints.subset(columns),
            rng,
        )
        design = search.run(starts, self.effort)
        if design is None:
            ledger.note(
                "Nested Monte Carlo cannot tell these designs apart: each identifies the true "
                f"simulation among {min(len(search.pool), INNER_SIZES[-1]):,}. The design rests "
                "on the Gaussian criterion, an approximation."
            )
        return columns[search.in_order(design or starts[0])].tolist()

    def workload(self, n: int, k: int) -> Workload:
        held = 5 * min(self.samples, _wide_rows(n)) + 3 * self.samples * min(n, 1000) // n
        return Workload(held, 4 * self.effort + 2000 * n * (k + 1000), self.samples)


def _wide_rows(n: int) -> int:
    return max(WIDE_ROWS, WIDE_CELLS // n)


def _cheap_designs(
    noise: Noise, pool: Array, constraints: Constraints, rng: np.random.Generator
) -> list[list[int]]:
    """The designs of LSIG and of Gaussian greedy. The search needs neither, if one fails."""

    def gaussian() -> list[int]:
        criterion = GaussianCriterion.of_predictions(noise, pool, stabilise=False)
        return greedy(criterion.gains, constraints)

    starts = {"LSIG": lambda: _log_sobolev_start(noise, pool, constraints, rng)}
    designs = []
    for name, start in (starts | {"Gaussian": gaussian}).items():
        try:
            with np.errstate(all="ignore"):
                designs.append(start())
        # They call parts of a user's noise family that nothing else here does.
        except Exception as error:
            ledger.note(f"The search went on without its {name} start, which failed: {error!r}.")
    return designs


def _log_sobolev_start(
    noise: Noise, pool: Array, constraints: Constraints, rng: np.random.Generator
) -> list[int]:
    usual = LogSobolevGreedy()
    outer, inner, own = reuse_rows(len(pool), usual.outer, usual.inner, rng)
    truths = pool[outer]
    sample = NestedSample(truths, observe_all(noise, truths, rng), pool[inner], own, outer)
    return greedy(LogSobolevGains(**sampled_factors(noise, sample)[0]), constraints)


def _gaussian_optimum(
    criterion: GaussianCriterion, constraints: Constraints, starts: list[list[int]]
) -> list[int]:
    """The best design that greedy choice and exchanges find under the Gaussian criterion."""

    def judge(designs: list[list[int]]) -> list[int]:
        values = np.array([criterion.value(design) for design in designs])
        return designs[int(np.argmax(values >= values.max() * (1 - TIE)))]

    own = [greedy(criterion.gains, constraints, thrifty=thrifty) for thrifty in (True, False)]
    design = judge([*own, *starts])
    if everything := all_designs(constraints, len(design), ENUMERATED):
        return judge([design, *everything])
    gains = criterion.gains
    return improve(design, constraints, screen=gains, refill=gains, judge=judge, at_once=1)


def _shortlist(
    noise: Noise,
    pool: Array,
    criterion: GaussianCriterion,
    starts: list[list[int]],
    constraints: Constraints,
    rng: np.random.Generator,
) -> Array:
    """The starts' picks, and the likeliest alternatives by either cheap criterion."""
    n, design = pool.shape[1], starts[0]
    if n <= 2 * SHORTLIST:
        return np.arange(n)
    listed = np.zeros(n, dtype=bool)
    listed[np.concatenate(starts)] = True
    if constraints.min_distance and not constraints.budget_binds:
        listed[constraints.fullest] = True
    eligible = constraints.allowed(constraints.required)

    def enlist(gains: Array, picks: list[int], most: int) -> None:
        for ranking in (gains, constraints.per_resource(gains, picks)):
            listed[leaders(ranking, eligible & ~listed, max(1, most // 2))] = True

    for leaving in reversed(design):
        rest = [pick for pick in design if pick != leaving]
        enlist(criterion.gains(rest), rest, SHORTLIST // 2 // len(design))
    judge = Judge(noise, pool, INNER_SIZES[0], rng)
    for size in sorted({0, len(design) // 2, len(design) - 1}):
        if not judge.is_blind(design[:size]):
            enlist(judge.screen(design[:size]), design[:size], SHORTLIST // 4)
    return np.flatnonzero(listed)
