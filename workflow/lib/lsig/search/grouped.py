"""The methods as they are when a pick is a group of readings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.core.gaussian import GaussianCriterion
from lsig.errors import InputError
from lsig.methods.base import Arrays, Method
from lsig.methods.gaussian import GaussianApproximation
from lsig.methods.random import RandomSelection
from lsig.methods.refined import Refined
from lsig.models.model import Model
from lsig.objectives.entropy import Judge
from lsig.objectives.exact import ClosedForm
from lsig.objectives.pool import Pool
from lsig.objectives.quantities import Aim
from lsig.search.aimed import sample_for_any_aim
from lsig.search.exchange import all_designs, improve, optimum
from lsig.search.greedy import greedy, in_order
from lsig.search.refine import ENUMERATED, INNER_SIZES, SMALL_POOL, fitting_judge
from lsig.search.targets import EXCHANGE_ROWS, RACED, best_on_held_out_rows, target_judge
from lsig.spaces.constraints import Constraints


class Blockwise(Protocol):
    def value(self, picks: Sequence[int] | Array) -> float: ...

    def block_gains(self, picks: Sequence[int], blocks: Array) -> Array:
        """What each row of `blocks`, as a whole, adds to the picks."""


class Joint:
    """A criterion of readings, as one of the units that `members` make."""

    def __init__(self, criterion: Blockwise, members: Sequence[Array]) -> None:
        self._criterion, self._members = criterion, members
        sizes = np.array([len(each) for each in members])
        alike = (np.flatnonzero(sizes == size) for size in np.unique(sizes))
        self._blocks = [
            (units, np.array([members[at] for at in units.tolist()])) for units in alike
        ]

    def value(self, picks: Sequence[int]) -> float:
        return self._criterion.value(readings_of(self._members, picks))

    def gains(self, picks: Sequence[int]) -> Array:
        gains, known = np.zeros(len(self._members)), readings_of(self._members, picks)
        for units, blocks in self._blocks:
            gains[units] = self._criterion.block_gains(known, blocks)
        return gains


def readings_of(members: Sequence[Array], picks: Sequence[int]) -> list[int]:
    return [reading for pick in picks for reading in members[pick].tolist()]


def grouped(
    name: str, method: Method, aim: Aim | None, members: Callable[[], list[Array]]
) -> Method:
    """The form of a method that picks groups, or an error if it has none."""
    if type(method) not in (Refined, GaussianApproximation, RandomSelection):
        raise InputError(
            f"the method {name!r} picks single candidates, and cannot pick groups. Use 'refined' "
            "or 'gaussian'."
        )
    return Grouped(method, aim if aim and (aim.reconstruct or aim.is_partial) else None, members)


def criteria_of(model: Model, aim: Aim | None, parameters: Array, predictions: Array) -> list[Any]:
    """Closed forms for some simulations: the one to trust first, and the plain one last."""
    if model.signal_factor is not None:
        return [ClosedForm(aim).criterion if aim else GaussianCriterion.of_model(model)]
    if aim is None:
        scales = (True, False)
        return [
            GaussianCriterion.of_predictions(model.noise, predictions, stabilise=each)
            for each in scales
        ]
    pool = Pool(aim, parameters, predictions, np.arange(model.n))
    if aim.reconstruct:
        return pool.field_criteria()[::-1]
    return [pool.tamed_criterion(), pool.tamed_criterion(curved=True), pool.plain_criterion()]


@dataclass
class Grouped(Method):
    """Its constraints and its picks are of units. What it samples serves any groups."""

    method: Method = field(repr=False)
    aim: Aim | None = field(repr=False)
    members: Callable[[], list[Array]] = field(repr=False)

    def sample(self, model: Model, rng: np.random.Generator) -> Arrays:
        return sample_for_any_aim(self.method, model, rng)

    def choose(
        self, model: Model, arrays: Arrays, constraints: Constraints, rng: np.random.Generator
    ) -> list[int]:
        if isinstance(self.method, RandomSelection):
            return self.method.choose(model, arrays, constraints, rng)
        aim, members = self.aim and replace(self.aim, model=model), self.members()
        parameters, predictions = (
            arrays.get(name, np.empty(0)) for name in ("parameters", "predictions")
        )
        criteria = [
            Joint(each, members) for each in criteria_of(model, aim, parameters, predictions)
        ]
        if not isinstance(self.method, Refined):
            return greedy(criteria[-1].gains, constraints)
        # On few rows, exchanges fit their chance features.
        few = aim is not None and 0 < len(predictions) < EXCHANGE_ROWS
        starts = [
            greedy(each.gains, constraints)
            if few
            else optimum(each, constraints, [], ENUMERATED // 4)
            for each in criteria
        ]
        if model.signal_factor is not None:
            return in_order(starts[0], constraints, criteria[0].gains)
        first, judge = readings_of(members, starts[0]), None
        if aim is None:
            quick = Judge(model.noise, np.asfortranarray(predictions), INNER_SIZES[0], rng)
            judge = fitting_judge(quick, first, rng)
            judge = None if judge.is_blind(first) else judge
            design = starts[0]
        else:
            pool = Pool(aim, parameters, predictions, np.arange(model.n))
            judge = None if aim.reconstruct else target_judge(pool, first, rng)
            lists = [readings_of(members, start) for start in starts]
            design = starts[0 if judge else lists.index(best_on_held_out_rows(pool, lists, rng))]
        if judge is not None:
            design = self._raced(judge, starts, criteria, constraints)
        return in_order(design, constraints, criteria[0].gains)

    def _raced(
        self, judge: Judge, starts: list[list[int]], criteria: list[Joint], constraints: Constraints
    ) -> list[int]:
        members, effort = self.members(), vars(self.method)["effort"]
        margin = 2.0 if len(judge.pool) < SMALL_POOL else 1.0

        def race(designs: list[list[int]], *, hasty: bool = False) -> list[int]:
            lists = [readings_of(members, design) for design in designs]
            return designs[lists.index(judge.race(lists, margin=margin, hasty=hasty))]

        with accounting.recording() as work:
            design = race(starts)
            if everything := all_designs(constraints, len(design), RACED):
                return race([design, *everything])
            for criterion in criteria[:2]:
                design = improve(
                    design,
                    constraints,
                    screen=criterion.gains,
                    refill=criterion.gains,
                    judge=partial(race, hasty=True),
                    at_once=10,
                    spent=lambda: work.likelihood_evaluations > effort,
                )
        return design
