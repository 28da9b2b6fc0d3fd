"""The search: starts, race, exchange, confirm, order.

Cheap surrogates give a few starting designs. The best of them is improved by exchanging one pick
at a time, as in Fedorov's algorithm. A race on shared simulations decides each exchange. The winner
must then hold its lead on simulations that it was not fitted to.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel.ranking import leaders
from lsig.objectives.base import Objective, Refinement
from lsig.objectives.criteria import Criterion
from lsig.search.exchange import all_designs, improve, optimum
from lsig.search.greedy import greedy, reorder
from lsig.search.racing import race
from lsig.search.shortlist import SHORTLIST, shortlist
from lsig.simulation.samples import Sample
from lsig.spaces.constraints import Constraints
from lsig_core.greedy import best

ENUMERATED = 2000
"""Up to this many designs, all are tried."""
# Among many candidates, exchanges that gain less than this share only creep along the grid.
WIDE_MARGIN = 5e-5
ORDER_CONTENDERS = 4


@dataclass(frozen=True)
class Search:
    """A search on up to `samples` simulations, whose exchanges end by `effort` likelihoods."""

    objective: Objective
    constraints: Constraints
    samples: int
    effort: int
    rng: np.random.Generator

    def run(self, sample: Sample, given: Sequence[list[int]] = ()) -> list[int]:
        """Return the best design that is found, in order. It must beat any that is `given`."""
        objective, constraints = self.objective, self.constraints
        surrogates = list(objective.surrogates(sample))
        prefixes = (each[:size] for each in given for size in range(len(each) - 1, 0, -1))
        given = [*given, *filter(constraints.is_complete, prefixes)]
        starts = [*given, *self._starts(len(sample), self._rule_designs(sample), surrogates)]
        if not (objective.shortlists and self._is_wide):
            return self._refined(sample, surrogates, starts)
        opinions = objective.second_opinions(sample, starts[0], self.rng)
        listed = shortlist(surrogates[-1].gains, starts, constraints, opinions)
        objective, picks, columns = objective.among(listed)
        # With few readings left, there is room for all the simulations that were asked for.
        sample = sample.subset(columns).extended(objective.model, self.samples, self.rng)
        narrow = replace(self, objective=objective, constraints=constraints.subset(picks))
        starts = [np.searchsorted(picks, start).tolist() for start in starts]
        surrogates = [each.subset(picks) for each in surrogates]
        return picks[narrow._refined(sample, surrogates, starts)].tolist()

    @property
    def _is_wide(self) -> bool:
        return len(self.constraints.permitted) > 2 * SHORTLIST

    @property
    def _cost(self) -> int:
        """Return roughly how many times dearer these picks are to value than single readings."""
        return int(min(self.objective.blocks.sizes.max(initial=1), 4))

    def _rule_designs(self, sample: Sample) -> list[list[int]]:
        """Return the greedy designs of the objective's rules, leaving out any that fails."""
        designs = []
        for name, rule in self.objective.rules(sample, self.rng).items():
            try:
                with np.errstate(all="ignore"):
                    designs.append(greedy(rule(), self.constraints))
            # They call parts of a user's noise family that nothing else here does.
            except Exception as error:
                accounting.note(
                    f"The search went on without its {name} start, which failed: {error!r}."
                )
        return designs

    def _starts(
        self, rows: int, designs: list[list[int]], criteria: Sequence[Criterion]
    ) -> list[list[int]]:
        """Return each criterion's optimum, sought from some designs too; and then those designs."""
        margin = WIDE_MARGIN * self._is_wide

        def found(
            criterion: Criterion, constraints: Constraints, starts: list[list[int]], most: int
        ) -> list[int]:
            if rows < self.objective.exchange_rows:
                return greedy(criterion.gains, constraints)
            return optimum(criterion, constraints, starts, most, margin)

        # The first picks may lose money that later ones repay, so each size needs its own start.
        sizes = self.constraints.of_each_size()
        sized = (found(each, size, [], 0) for each in criteria for size in sizes)
        designs = [*designs, *filter(self.constraints.is_complete, sized)]
        most = ENUMERATED // self._cost
        return [*(found(each, self.constraints, designs, most) for each in criteria), *designs]

    def _refined(
        self, sample: Sample, surrogates: list[Criterion], starts: list[list[int]]
    ) -> list[int]:
        plan = self.objective.refinement(sample, surrogates, starts, self.rng)
        if plan.scorer is None:
            return self._in_order(max(starts, key=surrogates[0].value), plan)
        with accounting.recording() as work:
            further = [greedy(rule, self.constraints) for rule in plan.rules]
            starts = [*starts, *self._starts(len(sample), further, plan.criteria)]
            design = self._race(plan, starts)
            if plan.screens and (everything := self._enumerated(plan, len(design))):
                design = self._race(plan, [design, *everything])
            for screen in plan.screens:
                design = improve(
                    design,
                    self.constraints,
                    screen=screen.gains,
                    refill=surrogates[0].gains,
                    choose=partial(self._race, plan),
                    at_once=10,
                    spent=lambda: work.likelihood_evaluations > self.effort,
                )
        if plan.confirming:
            # The winner gives way to any start that beats it on simulations that it has not seen.
            readings = self.objective.blocks.readings
            design = race(plan.confirming(), [design, *starts], readings, margin=1.0, rounds=4)
        return self._in_order(design, plan)

    def _race(self, plan: Refinement, designs: list[list[int]]) -> list[int]:
        assert plan.scorer is not None
        readings = self.objective.blocks.readings
        return race(plan.scorer, plan.contenders(designs), readings)

    def _enumerated(self, plan: Refinement, size: int) -> list[list[int]]:
        """Return all designs if they are few, or the screens' best if too many to race."""
        assert plan.scorer is not None
        everything = all_designs(self.constraints, size, ENUMERATED // self._cost)
        if len(everything) <= (most := plan.scorer.largest_field):
            return everything
        ranked = (sorted(everything, key=each.value, reverse=True) for each in plan.screens)
        return [design for designs in ranked for design in designs[: most // 4]]

    def _in_order(self, design: list[int], plan: Refinement) -> list[int]:
        """Return the design, with each pick the best addition to those before it.

        One that stops early is followed by the best further picks, to show what they would add.
        """
        guide, readings = plan.guide(design), self.objective.blocks.readings

        def next_pick(picks: list[int], left: Array) -> int:
            pick = best(guide.gains(picks), left)
            if plan.prefixes is None or (gains := plan.prefixes.gains(picks, design)) is None:
                return pick
            # Listed first, the guide's choice stands where the likelihood sees no gap.
            field = [[*picks, each] for each in (pick, *leaders(gains, left, ORDER_CONTENDERS))]
            return race(plan.prefixes.scorer, field, readings, margin=1.0, rounds=3)[-1]

        ordered = reorder(design, self.constraints, next_pick)
        return greedy(guide.gains, self.constraints, start=ordered)
