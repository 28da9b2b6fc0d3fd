"""A question: a problem, what one wants to know, the limits on a design, and how it is valued."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from lsig.checks import Array, count
from lsig.compatibility import check_compatible
from lsig.errors import InputError, listing, located, unknown
from lsig.models.problem import Problem
from lsig.names import Positions, as_positions, known_matching
from lsig.objectives.goal import Goal, objective_of
from lsig.options import check_numbers, divide, option
from lsig.simulation.chance import refuse_chance, untried
from lsig.simulation.failures import DROP
from lsig.simulation.model import is_too_wide
from lsig.simulation.rules import allowed_at, costs_at
from lsig.simulation.simulators import POINTS_AT_ONCE
from lsig.simulation.sites import axes_of, check_sites, coordinates_of, domain
from lsig.simulation.splits import check_holdout
from lsig.simulation.units import with_units
from lsig.spaces.base import DesignSpace
from lsig.spaces.constraints import Constraints
from lsig.spaces.design import Design, DesignPoints
from lsig.spaces.kinds import design_space
from lsig.spaces.limits import Limits
from lsig_core.evaluation import INNER, OUTER

BOUNDS = ("auto", "plain")


@dataclass
class EvaluationOptions:
    """How designs are valued."""

    compare: Any = option((), "designs", "designs of your own, valued on the same samples")
    standard_error: float | None = option(
        None, "positive", "add samples until error and bias are this small", metavar="NATS"
    )
    outer: int = option(OUTER, "count", "samples of data", least=2)
    inner: int = option(INNER, "count", "samples that each is weighed against", least=2)
    holdout: float | None = option(
        None,
        "number",
        "of a table's rows, kept for evaluation (0.5; under 400 rows, cross-validation)",
        metavar="SHARE",
    )
    bounds: str = option(
        "auto", "text", "plain is nested Monte Carlo alone, as in the paper", choices=BOUNDS
    )
    units: Any = option(
        None, "pairs", "to show results with; 'value' is for the readings", metavar="NAME=UNIT"
    )
    choose_on: int | None = option(
        None, "count", "choose on a table of this many simulations; value on new ones", least=20
    )

    def __post_init__(self) -> None:
        check_numbers(self)
        if self.bounds not in BOUNDS:
            raise unknown("kind of bounds", self.bounds, BOUNDS)


Valuation = EvaluationOptions
"""The name that earlier releases gave `EvaluationOptions`."""

OPTIONS = (Goal, Limits, EvaluationOptions)
"""The groups of options that make up a question, at every door."""


class Question:
    """A problem with its goal, limits and sample sizes: k and the fields of `OPTIONS`, by name.

    Its `model` has a candidate for each reading of the design `space`.
    """

    def __init__(self, problem: Problem, options: Mapping[str, Any], seed: int = 0) -> None:
        goal, options = divide(options, Goal)
        valuation, limits = divide(options, EvaluationOptions)
        self.limits, self.valuation, self.goal = (
            Limits(**limits),
            EvaluationOptions(**valuation),
            Goal(**goal),
        )
        self.seed, self.problem, model = count("seed", seed, 0), problem, problem.model
        model = model if problem.simulations is None else untried(model)
        if model.posterior is not None:
            model.posterior.check()
        stated_costs = (self.limits.costs, problem.costs, model.costs)
        costs = next((each for each in stated_costs if each is not None), None)
        if callable(costs) and model.ranges is None:
            costs = costs_at(costs, model.by_point().columns(), model.constants)
        asked = replace(self.limits, costs=costs)
        check_compatible(*model.features, *asked.features)
        self.forbidden = forbidden_in(problem, options)
        given = model.counted, asked.coordinates
        model = model.with_catalogue(coordinates=coordinates_of(*given), axes=axes_of(*given))
        model = model.with_presentation(units=with_units(model, self.valuation.units))
        self.objective = objective_of(model, self.goal, self.forbidden, self.seed)
        stated = asked.forbidden
        if problem.dropped and isinstance(stated, list):
            stated = [each for each in stated if not known_matching([each], problem.dropped)]
        asked = replace(asked, forbidden=self._unmeasurable(asked))
        self.space = design_space(self.objective.model, asked, stated)
        self.model, self.objective = self.space.model, self.objective.over(self.space)

    def _unmeasurable(self, limits: Limits) -> Positions:
        """The forbidden candidates, and those that are targets."""
        model, targets = self.objective.model, set(self.objective.quantities.candidates.values())
        if targets and limits.groups is None and not model.outputs:
            with located("required"):
                both = sorted(targets & set(domain(model).sites(limits.required).tolist()))
            if both:
                names = listing(domain(model).labels(np.array(both)))
                raise InputError(f"{names} is a target, and so cannot be measured or required.")
        return as_positions(sorted({*self.forbidden, *targets}))

    @cached_property
    def own_designs(self) -> list[DesignPoints]:
        """The user's own designs, which are to be compared with the chosen one."""
        with located("compare"):
            return _own_designs(self.valuation.compare, self.space)

    def including(
        self, designs: Sequence[DesignPoints], *, hidden: bool = False
    ) -> tuple["Question", list[list[Array]]]:
        """The question with readings for some designs, and each design as its picks' readings.

        Results do not show points that are `hidden`.
        """
        wider, found, space = copy(self), [], self.space
        for design in designs:
            space, readings = space.including(design.sites, hidden=hidden)
            found.append(design.divide(np.array(readings)))
        wider.space, wider.model = space, space.model
        wider.objective = self.objective.on(space.model)
        return wider, found

    def check(self) -> None:
        """Raise `InputError` for what cannot be answered, before any sample is drawn."""
        _ = self.constraints, self.own_designs
        if self.valuation.choose_on is not None:
            finite = ["finite draws"] * bool(self.model.prior.rows)
            exact = ["closed form"] * self.model.is_linear_gaussian
            check_compatible("choose_on", *self.space.base.features, *finite, *exact)
        if self.valuation.holdout is not None:
            check_compatible("holdout", *self.model.features)
            check_holdout(self.model.prior.effective_rows, self.valuation.holdout)
        self.check_chance()

    def check_chance(self, readings: Array | None = None) -> None:
        """Raise `InputError` if chance in the simulator would make a number wrong.

        The simulator is tried on a few draws, at these readings or at all.
        """
        if self.model.ranges is not None or is_too_wide(self.space.base, POINTS_AT_ONCE):
            refuse_chance(self.model, "separate calls", readings)
        if "all parameters" in self.objective.features:
            refuse_chance(self.model, "all parameters", readings)

    @property
    def constraints(self) -> Constraints:
        """The limits in terms of the picks."""
        return self.space.constraints


def forbidden_in(problem: Problem, options: Mapping[str, Any]) -> list[int]:
    """Return the positions of the forbidden candidates. One that a table left out is no mistake."""
    names, model = options.get("forbidden"), problem.model
    ruled_out: list[int] = []
    if model.allowed is not None and model.ranges is None:
        allowed = allowed_at(model.allowed, model.by_point().columns(), model.constants)
        ruled_out = np.flatnonzero(~allowed.repeat(model.per_point)).tolist()
        if not allowed.any():
            raise InputError(
                "nothing is allowed: allowed is false at every point. Check its units."
            )
    if not Limits(1, forbidden=names).features:
        return ruled_out
    check_compatible("forbidden", *model.features)
    with located("forbidden"):
        # The names of groups are for their design space to check.
        found = domain(model).matching(names, problem.dropped, strict=options.get("groups") is None)
    return list(dict.fromkeys([*found, *ruled_out]))


def without_posterior(problem: Problem) -> Problem:
    """The problem from its first prior again, with all its data still to be learnt from."""
    if (posterior := problem.model.posterior) is None:
        return problem
    data = posterior.data + problem.observations if problem.observations else posterior.data
    return replace(
        problem,
        model=posterior.prior.with_gaps(problem.model.gaps),
        observations=data or None,
        updating=posterior.settings | problem.updating,
    )


def excusing_forbidden(problem: Problem, options: Mapping[str, Any]) -> Problem:
    """The problem whose prior no forbidden candidate's failures cut, before or after its data."""
    forbidden, posterior = forbidden_in(problem, options), problem.model.posterior
    if posterior and posterior.prior.gaps == DROP and set(forbidden) - posterior.prior.excused:
        problem = without_posterior(problem)
    return replace(problem, model=problem.model.excusing(forbidden))


def _own_designs(compare: Any, space: DesignSpace) -> list[DesignPoints]:
    """Several designs, or a single one, each as names, a `Design` or its indices."""
    where = domain(space.base)

    def is_design(entry: Any) -> bool:
        several = isinstance(entry, Iterable) and not isinstance(entry, str)
        return isinstance(entry, Design) or (several and not where.is_name(entry))

    if compare is None:
        return []
    entries = [compare]
    if is_design(compare) and not (
        isinstance(compare, Design | Positions) or hasattr(compare, "iloc")
    ):
        entries = list(compare)
        if entries and not any(map(is_design, entries)):
            entries = [entries]
    designs = [space.own(each) for each in entries]
    if not all(len(each.sites) for each in designs):
        raise InputError("name one or more candidates.")
    for design in designs:
        check_sites(space.base, design.sites)
    return designs
