"""From the best design among a box's listed points to the best anywhere in it.

Coordinate exchange adds starts where there are many settings. Where the noise is so small that
nested Monte Carlo sees no difference between designs, the Laplace approximation decides instead.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from lsig.checks import Array
from lsig.errors import NoRoom
from lsig.objectives.base import Objective
from lsig.objectives.criteria import Criterion
from lsig.objectives.entropy import EntropyScorer
from lsig.objectives.laplace import LaplaceScorer, Linearisation
from lsig.objectives.scorer import INNER_SIZES
from lsig.search.coordinates import RADII, CoordinateExchange, Surrogate
from lsig.search.racing import race
from lsig.simulation.samples import Sample
from lsig.spaces.base import Solver
from lsig.spaces.box import Box
from lsig.spaces.design import DesignPoints
from lsig.spaces.levels import has_many_levels
from lsig_core.greedy import best

# Draws for the Laplace criterion: at most, and to compare its designs on.
MOST_LINEARISED, HELD_OUT = 48, 192
# Fewer are enough if they give the difference between two designs to this many nats.
RESOLUTION = 0.02
GAUSSIAN_ROWS, NEIGHBOUR_ROWS, FINALISTS = 2000, 4000, 3
# A prediction and a round of exchanges take as long as about this many likelihoods.
PREDICTION_COST, ROUND_COST = 5, 2_500_000


@dataclass(frozen=True)
class Continuum:
    """The search for the best design anywhere in a box. `solve` searches one list of picks."""

    box: Box
    objective: Objective
    solve: Solver
    samples: int
    effort: int
    rng: np.random.Generator

    def run(self, picks: list[int]) -> DesignPoints:
        box, required = self.box, len(self.box.required)
        design = box.sites[picks]
        if len(design) > required and has_many_levels(box.ranges):
            design = box.among_all_levels(design, self.solve, self._draws, self._fixed, self.rng)
        runs = design[required:]
        if len(runs) and (box.is_sparse or self._is_saturated(runs)):
            try:
                runs, is_final = self._explored(runs)
            except NoRoom:
                # So crowded that the search for room has missed the designs themselves.
                is_final = False
            if is_final:
                return DesignPoints.single(np.vstack([box.sites[box.required], runs]))
        design = np.vstack([box.sites[box.required], runs])
        return box.refined(design, self.solve, self._draws, self._fixed, self.rng)

    def _explored(self, runs: Array) -> tuple[Array, bool]:
        """Return the best runs that coordinate exchange leads to, and whether they are final."""
        fitted = self._by_laplace(runs)
        designs = [runs, *fitted]
        if self.box.is_sparse:
            start = designs[int(self._gaussian.values(designs).argmax())]
            designs.insert(0, self._gaussian.improved(start)[0])
        if fitted and self._is_saturated(designs[0]):
            winner = self._laplace_winner(designs)
            if winner >= len(designs) - len(fitted):
                return self._in_order(designs[winner]), True
            return designs[winner], False
        if not self.box.is_sparse:
            return runs, False
        local, picks = self._gaussian.listing(*designs)
        winner_picks = self.solve(local, [[*local.required.tolist(), *each] for each in picks])
        return local.sites[winner_picks[len(local.required) :]], False

    @cached_property
    def _draws(self) -> Array:
        """Return the draws that all the stages share, since those from a posterior are dear."""
        base = self.box.base
        return base.draw(base.sample_size(self.samples, self.samples), self.rng)

    @property
    def _fixed(self) -> Array:
        """Return the points that the quantities of interest are made of, as for a field."""
        return self.box.sites[: len(self.objective.quantities.columns) // self.box.base.per_point]

    def _exchange(self, surrogate: Surrogate) -> CoordinateExchange:
        return CoordinateExchange(self.box, surrogate, self._fixed, self.rng)

    @cached_property
    def _gaussian(self) -> CoordinateExchange:
        def surrogate(local: Box) -> Criterion:
            draws = self._draws[:GAUSSIAN_ROWS]
            rows, predictions = local.model.attempt(draws)
            return next(self.objective.over(local).surrogates(Sample(draws[rows], predictions)))

        return self._exchange(surrogate)

    @cached_property
    def _held_out(self) -> Linearisation | None:
        return self.objective.linearisation(self._draws[::-1][:NEIGHBOUR_ROWS], HELD_OUT)

    def _is_saturated(self, runs: Array) -> bool:
        """Return whether only the Laplace value can rank designs that are as good as this one."""
        if self._held_out is None:
            return False
        model = self.box.base.at(np.vstack([self.box.sites[self.box.required], runs]))
        predictions = model.attempt(self._draws[: INNER_SIZES[-1]])[1]
        scorer = EntropyScorer(model.noise, predictions, INNER_SIZES[-1], self.rng)
        return scorer.is_saturated(range(model.n))

    def _by_laplace(self, runs: Array) -> list[Array]:
        """Return the best few local optima of the Laplace criterion, or none if it misleads."""
        if (linearisation := self._linearisation(runs)) is None:
            return []
        exchange = self._exchange(lambda local: linearisation.criterion(local.model))

        def spent() -> bool:
            predictions = exchange.work * linearisation.simulations
            return PREDICTION_COST * predictions + ROUND_COST * exchange.rounds > self.effort

        optima = exchange.optima(runs, spent)
        found = [next(optima)]
        # It has fitted its few draws, or has missed other modes, if its design then loses.
        if self._laplace_winner([found[0][0], runs], margin=2.0):
            return []
        found = sorted([*found, *optima], key=lambda pair: -pair[1])
        distinct = {round(value, 6): design for design, value in reversed(found)}
        return [exchange.polished(distinct[key]) for key in sorted(distinct)[::-1][:FINALISTS]]

    def _linearisation(self, runs: Array) -> Linearisation | None:
        """Return a linearisation at as many draws as are needed: one if the model is linear."""
        pilot = self.objective.linearisation(self._draws, MOST_LINEARISED)
        if pilot is None:
            return None
        others = [self.box.random(len(runs), self.rng, margin) for margin in (0.0, 1.0, 1.0)]
        points = np.vstack([runs, *others])
        criterion = pilot.criterion(self.box.base.at(points))
        values = np.array([criterion.by_draw(each) for each in np.split(np.arange(len(points)), 4)])
        needed = ((values - values[0]).std(axis=1).max() / RESOLUTION) ** 2
        return self.objective.linearisation(self._draws, int(min(1 + needed, MOST_LINEARISED)))

    def _scorer(self, designs: list[Array]) -> tuple[LaplaceScorer, list[list[int]]]:
        assert self._held_out is not None
        required = self.box.sites[self.box.required]
        ends = np.cumsum([len(required), *map(len, designs)]).tolist()
        picks = [[*range(len(required)), *range(*pair)] for pair in pairwise(ends)]
        return LaplaceScorer(
            self._held_out, self.box.base.at(np.vstack([required, *designs]))
        ), picks

    def _laplace_winner(self, designs: list[Array], margin: float = 1.0) -> int:
        """Return the place of the best design, on draws that none of them was fitted to."""
        scorer, picks = self._scorer(designs)
        return picks.index(race(scorer, picks, margin=margin))

    def _in_order(self, runs: Array) -> Array:
        """Return the runs in an order where each is the best addition to those before it."""
        assert self._held_out is not None
        required = self.box.sites[self.box.required]
        runs = self.box.with_repeats(np.vstack([required, runs]), RADII[-1])[len(required) :]
        criterion = self._held_out.criterion(self.box.base.at(np.vstack([runs, required])))
        picks, left = list(range(len(runs), len(runs) + len(required))), np.ones(len(runs), bool)
        while left.any():
            picks.append(best(criterion.gains(picks)[: len(runs)], left))
            left[picks[-1]] = False
        return runs[picks[len(required) :]]
