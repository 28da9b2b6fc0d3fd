"""The stages of the refined search that use the likelihood."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.core.gaussian import GaussianCriterion
from lsig.noise import Noise
from lsig.objectives.entropy import Judge
from lsig.objectives.gaussian_bound import contenders, has_ceiling, is_unbeatable
from lsig.search.exchange import all_designs, improve
from lsig.search.greedy import best, greedy, in_order, leaders, reorder
from lsig.spaces.constraints import Constraints

INNER_SIZES = (1024, 2048, 4096, 8192)
# About 25 simulations fit the data, so the bound still moves with the information.
AMPLE_ENTROPY = 3.2
ENUMERATED = 2000
# A pool this large can spare a fifth of its rows to confirm the winner.
SPARES_ROWS = 5000
# In a pool this small, a lead of one standard error is mostly a fit to its rows.
SMALL_POOL = 500
ORDER_CONTENDERS = 4


def spare_rows(rows: int) -> int:
    """How many of a pool's rows to keep from the search, to confirm its choice on."""
    return rows // 5 if rows >= SPARES_ROWS else 0


def fitting_judge(judge: Judge, design: list[int], rng: np.random.Generator) -> Judge:
    """From this one up, the cheapest judge that resolves designs this good, or the largest."""
    for inner in INNER_SIZES[1:]:
        if judge.inner >= len(judge.pool) or judge.entropy(design) >= AMPLE_ENTROPY:
            break
        judge = Judge(judge.noise, judge.pool, inner, rng)
    return judge


class Search:
    """From cheap designs to a better one, on a pool of simulations."""

    def __init__(
        self,
        noise: Noise,
        pool: Array,
        criterion: GaussianCriterion,
        constraints: Constraints,
        rng: np.random.Generator,
    ) -> None:
        self.noise, self.criterion, self.constraints, self.rng = noise, criterion, constraints, rng
        held = spare_rows(len(pool))
        self.pool = pool[held:]
        # A pool too small to split confirms on its own rows, with new noise.
        self.unseen = pool[:held] if held else pool
        self.quick = Judge(noise, self.pool, INNER_SIZES[0], rng)

    def run(self, starts: list[list[int]], effort: int) -> list[int] | None:
        """The best design found, in order, or None if the likelihood cannot tell designs apart."""
        judge = fitting_judge(self.quick, starts[0], self.rng)
        if judge.is_blind(starts[0]):
            return None
        bounded, optimum = has_ceiling(self.noise), max(starts, key=self.criterion.value)
        if bounded and is_unbeatable(judge, optimum, self.rng):
            return in_order(optimum, self.constraints, self.criterion.gains)

        def race(designs: list[list[int]], hasty: bool = False) -> list[int]:
            field = contenders(designs, judge, self.criterion) if bounded else designs
            margin = 2.0 if len(self.pool) < SMALL_POOL else 1.0
            return judge.race(field, margin=margin, hasty=hasty)

        with accounting.recording() as work:
            starts = [*starts, greedy(self._gains, self.constraints)]
            design = race(starts)
            if everything := all_designs(self.constraints, len(design), ENUMERATED):
                design = race([design, *everything])
            design = improve(
                design,
                self.constraints,
                screen=judge.screen,
                refill=self.criterion.gains,
                judge=partial(race, hasty=True),
                at_once=10,
                spent=lambda: work.likelihood_evaluations > effort,
            )
        # The winner gives way to any start that beats it on samples that it was not fitted to.
        fresh = Judge(self.noise, self.unseen, judge.inner, self.rng)
        return self._in_order(fresh.race([design, *starts], margin=1.0, rounds=4))

    def _in_order(self, design: list[int]) -> list[int]:
        """The design, with each pick the best addition to those before it."""

        def next_pick(picks: list[int], left: Array) -> int:
            gaussian = best(self.criterion.gains(picks), left)
            if self.quick.is_blind(picks):
                return gaussian
            screened = leaders(self.quick.screen(picks, design), left, ORDER_CONTENDERS)
            # Listed first, the Gaussian choice stands where the likelihood sees no gap.
            prefixes = [[*picks, contender] for contender in (gaussian, *screened)]
            return self.quick.race(prefixes, margin=1.0, rounds=3)[-1]

        return reorder(design, self.constraints, next_pick)

    def _gains(self, picks: Sequence[int]) -> Array:
        blind = self.quick.is_blind(picks)
        return self.criterion.gains(picks) if blind else self.quick.screen(picks)
