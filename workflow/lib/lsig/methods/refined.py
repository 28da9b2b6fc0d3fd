"""Cheap designs, improved by exchanges that are judged on shared samples."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.core.gaussian import GaussianCriterion
from lsig.methods.base import START, Arrays, Method, Workload
from lsig.methods.log_sobolev import LogSobolevGains, LogSobolevGreedy, sampled_factors
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model
from lsig.noise import Noise
from lsig.objectives.entropy import Judge
from lsig.search.exchange import optimum
from lsig.search.greedy import greedy, in_order
from lsig.search.refine import ENUMERATED, INNER_SIZES, Search
from lsig.search.shortlist import SHORTLIST, shortlist
from lsig.simulation.samples import NestedSample, observe_all, reuse_rows
from lsig.spaces.constraints import Constraints

# Predictions kept for all candidates; with many candidates, the rest wait for a shortlist.
WIDE_CELLS, WIDE_ROWS = 5_000_000, 2000
# Among many candidates, exchanges that gain less than this share only creep along the grid.
WIDE_MARGIN = 5e-5


@dataclass
class Refined(Method):
    """A search on `samples` simulations, whose exchanges end by `effort` likelihood evaluations.

    More points than `widest` are narrowed down first; see `lsig.search.working_set`.
    """

    samples: int = 20_000
    effort: int = 1_500_000_000
    widest: int = 20_000

    label = "Refined"

    def sample(self, model: Model, rng: np.random.Generator) -> Arrays:
        if model.signal_factor is not None:
            return {}
        if isinstance(model, Ensemble):
            size = min(self.samples, len(model.table))
        else:
            size = min(self.samples, wide_rows(model.n))
        return {"predictions": model.simulate(size, rng)[1]}

    def choose(
        self, model: Model, arrays: Arrays, constraints: Constraints, rng: np.random.Generator
    ) -> list[int]:
        if model.signal_factor is not None:
            exact = GaussianCriterion.of_model(model)
            lsig = LogSobolevGreedy()
            start = lsig.choose(model, lsig.score(model, {}), constraints, rng)
            return in_order(
                optimum(exact, constraints, [start], ENUMERATED), constraints, exact.gains
            )

        noise, pool = model.noise, arrays["predictions"]
        wide = pool[: wide_rows(model.n)]
        criterion = GaussianCriterion.of_predictions(noise, wide)
        starts = _cheap_designs(noise, wide, constraints, rng)
        margin = WIDE_MARGIN if model.n > 2 * SHORTLIST else 0.0
        starts.insert(0, optimum(criterion, constraints, starts, ENUMERATED, margin))
        cheapest = starts[0]
        if START in arrays:
            starts.insert(0, arrays[START].tolist())

        columns = np.arange(model.n)
        if model.n > 2 * SHORTLIST:
            opinions = _screened(noise, wide, starts[0], rng)
            columns = shortlist(criterion.gains, starts, constraints, opinions)
        pool = pool[:, columns]
        if len(pool) < self.samples and not isinstance(model, Ensemble):
            pool = np.vstack([pool, model.simulate(self.samples - len(pool), rng, columns)[1]])
        cheapest, *starts = (
            np.searchsorted(columns, each).tolist() for each in (cheapest, *starts)
        )
        search = Search(
            noise.subset(columns),
            np.asfortranarray(pool),
            criterion.subset(columns),
            constraints.subset(columns),
            rng,
        )
        design = search.run(starts, self.effort)
        if design is None:
            accounting.note(
                "Nested Monte Carlo cannot tell these designs apart: each identifies the true "
                f"simulation among {min(len(search.pool), INNER_SIZES[-1]):,}. The design rests "
                "on the Gaussian criterion, an approximation."
            )
            design = in_order(cheapest, search.constraints, search.criterion.gains)
        return columns[design].tolist()

    def workload(self, n: int, k: int) -> Workload:
        held = 5 * min(self.samples, wide_rows(n)) + 3 * self.samples * min(n, 1000) // n
        return Workload(held, 4 * self.effort + 2000 * n * (k + 1000), self.samples)


def wide_rows(n: int) -> int:
    """How many simulations are kept for all n candidates."""
    return max(WIDE_ROWS, WIDE_CELLS // n)


def _cheap_designs(
    noise: Noise, pool: Array, constraints: Constraints, rng: np.random.Generator
) -> list[list[int]]:
    """The designs of LSIG and of Gaussian greedy. The search needs neither, if one fails."""

    def gaussian() -> list[int]:
        criterion = GaussianCriterion.of_predictions(noise, pool, stabilise=False)
        return greedy(criterion.gains, constraints)

    starts = {"LSIG": lambda: _log_sobolev_start(noise, pool, constraints, rng)}
    starts, designs = starts if noise.has_scores else {}, []
    for name, start in (starts | {"Gaussian": gaussian}).items():
        try:
            with np.errstate(all="ignore"):
                designs.append(start())
        # They call parts of a user's noise family that nothing else here does.
        except Exception as error:
            accounting.note(
                f"The search went on without its {name} start, which failed: {error!r}."
            )
    return designs


def _log_sobolev_start(
    noise: Noise, pool: Array, constraints: Constraints, rng: np.random.Generator
) -> list[int]:
    usual = LogSobolevGreedy()
    # A few rows of a wide table are not worth repeating many times over.
    size = min(usual.outer, max(len(pool), WIDE_CELLS // pool.shape[1]))
    outer, inner, own = reuse_rows(len(pool), size, usual.inner, rng)
    truths = pool[outer]
    sample = NestedSample(truths, observe_all(noise, truths, rng), pool[inner], own, outer)
    return greedy(LogSobolevGains(**sampled_factors(noise, sample)[0]), constraints)


def _screened(
    noise: Noise, pool: Array, design: list[int], rng: np.random.Generator
) -> Iterator[tuple[Array, list[int]]]:
    """What the likelihood would add to some prefixes of a design."""
    judge = Judge(noise, pool, INNER_SIZES[0], rng)
    for size in sorted({0, len(design) // 2, len(design) - 1}):
        if not judge.is_blind(design[:size]):
            yield judge.screen(design[:size]), design[:size]
