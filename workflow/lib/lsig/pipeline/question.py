"""A question: a problem, what one wants to know, the limits on a design, and how it is valued."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lsig.checks import Array, count
from lsig.errors import InputError, located, unknown
from lsig.models.ensemble import Ensemble
from lsig.models.problem import Problem
from lsig.names import Positions, known_matching, matching, positions
from lsig.objectives.quantities import Goal
from lsig.objectives.resolve import resolved, unmeasurable
from lsig.options import check_numbers, divide, option
from lsig.pipeline.split import check_holdout
from lsig.simulation.sites import outside
from lsig.spaces.base import DesignPoints, DesignSpace
from lsig.spaces.box import NEED_A_LIST, Box
from lsig.spaces.constraints import Constraints
from lsig.spaces.design import Design
from lsig.spaces.distances import axes_of, coordinates_of
from lsig.spaces.groups import Grouped
from lsig.spaces.limits import Limits
from lsig.spaces.listed import Listed

BOUNDS = ("auto", "plain")


@dataclass
class Valuation:
    """How designs are valued."""

    compare: Any = option((), "designs", "designs of your own, valued on the same samples")
    standard_error: float | None = option(
        None, "positive", "add samples until error and bias are this small", metavar="NATS"
    )
    outer: int = option(2000, "count", "samples of data", least=2)
    inner: int = option(10_000, "count", "samples that each is weighed against", least=2)
    holdout: float | None = option(
        None,
        "number",
        "of a table's rows, kept for evaluation (0.5; under 400 rows, cross-validation)",
        metavar="SHARE",
    )
    bounds: str = option(
        "auto", "text", "plain runs no more simulations to close bounds that part", choices=BOUNDS
    )

    def __post_init__(self) -> None:
        check_numbers(self)
        if self.bounds not in BOUNDS:
            raise unknown("kind of bounds", self.bounds, BOUNDS)


OPTIONS = (Goal, Limits, Valuation)
"""The groups of options that make up a question, at every door."""


class Question:
    """`options` are k and the fields of `OPTIONS`, by name.

    Its `model` has a candidate for each reading on the `space`.
    """

    def __init__(self, problem: Problem, options: Mapping[str, Any], seed: int = 0) -> None:
        goal, options = divide(options, Goal)
        valuation, limits = divide(options, Valuation)
        self.limits, self.valuation = Limits(**limits), Valuation(**valuation)
        self.seed, self.problem = count("seed", seed, 0), problem
        if problem.model.posterior is not None:
            problem.model.posterior.check()
        grouped = self.limits.groups is not None
        with located("forbidden"):
            self.forbidden = forbidden_in(problem, self.limits.forbidden, grouped)
        self.goal = Goal(**goal)
        base, self.aim = resolved(problem.model, self.goal, self.forbidden)
        if base.ranges is not None and self.limits.coordinates is not None:
            raise InputError("over ranges, the points are their own coordinates. Leave them out.")
        base.axes = axes_of(base, self.limits.coordinates)
        base.coordinates = coordinates_of(base, self.limits.coordinates)
        costs = problem.costs if self.limits.costs is None else self.limits.costs
        forbidden = unmeasurable(
            self.aim, self.forbidden, None if grouped else self.limits.required
        )
        asked = replace(self.limits, costs=costs, forbidden=forbidden)
        if base.ranges is not None:
            self._set(Box(base, asked))
        elif grouped:
            shunned = self.limits.forbidden
            if problem.dropped and isinstance(shunned, list):
                shunned = [each for each in shunned if not known_matching([each], problem.dropped)]
            self._set(Grouped(base, asked, shunned))
        else:
            self._set(Listed(base, asked))

    @cached_property
    def own_designs(self) -> list[DesignPoints]:
        """Those that are to be compared."""
        with located("compare"):
            return _own_designs(self.valuation.compare, self.space)

    def _set(self, space: DesignSpace) -> None:
        self.space, self.model = space, space.model
        self.aim = self.aim and replace(self.aim, model=space.model)

    def including(
        self, designs: Sequence[Array], *, hidden: bool = False
    ) -> tuple["Question", list[list[int]]]:
        """The question with readings for some lists of sites, and each list as those readings.

        Results do not show points that are `hidden`.
        """
        wider, found, space = copy(self), [], self.space
        for sites in designs:
            space, readings = space.including(sites, hidden=hidden)
            found.append(readings)
        wider._set(space)
        return wider, found

    def check(self) -> None:
        """Refuse what cannot be answered, before anything is simulated."""
        _ = self.constraints
        faults = self.problem.model.faults
        for site in (site for own in self.own_designs if own.sites.ndim == 1 for site in own.sites):
            if site in faults:
                raise InputError(f"compare: {faults[site]}")
        if isinstance(self.model, Ensemble):
            check_holdout(len(self.model.table), self.valuation.holdout)
        elif self.valuation.holdout is not None:
            raise InputError("holdout is for tables; a Python model draws new simulations.")

    @property
    def constraints(self) -> Constraints:
        """The limits in terms of the readings."""
        return self.space.constraints


def forbidden_in(problem: Problem, names: Any, grouped: bool) -> list[int]:
    """To forbid a candidate that was left out of the table is no mistake."""
    if problem.model.ranges is not None and names is not None and np.size(names):
        raise InputError(f"these {NEED_A_LIST}")
    if isinstance(names, Positions):
        return positions(names, problem.model.candidates)
    # The names of groups are for their space to check.
    found = (known_matching if grouped else matching)(
        names, [*problem.model.candidates, *problem.dropped]
    )
    return [index for index in found if index < problem.model.n]


def _own_designs(compare: Any, space: DesignSpace) -> list[DesignPoints]:
    """Several designs, or a single one, each as names, a `Design` or its indices."""
    model = space.base

    def is_name(entry: Any) -> bool:
        if model.ranges is None:
            return isinstance(entry, tuple) and entry in model.candidates
        # Like a candidate, a point is a tuple. Several numbers in a list are a design.
        numbers = isinstance(entry, tuple) and all(map(np.isscalar, entry))
        return numbers and len(entry) == len(model.ranges)

    def is_design(entry: Any) -> bool:
        several = isinstance(entry, Iterable) and not isinstance(entry, str)
        return isinstance(entry, Design) or (several and not is_name(entry))

    if compare is None:
        return []
    entries = [compare]
    if is_design(compare) and not isinstance(compare, Design | Positions):
        entries = list(compare)
        table = model.ranges is not None and getattr(compare, "ndim", 0) == 2
        if entries and (table or not any(map(is_design, entries))):
            entries = [entries]
    designs = [space.own(each) for each in entries]
    if not all(len(each.sites) for each in designs):
        raise InputError("name one or more candidates.")
    for fault in (model.ranges and outside(each.sites, model.ranges) for each in designs):
        if fault:
            raise InputError(fault)
    return designs
