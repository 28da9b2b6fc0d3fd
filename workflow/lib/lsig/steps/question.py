"""A question: a problem, what one wants to know, the limits on a design, and how it is valued."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from lsig.checks import Array, count
from lsig.errors import InputError, located
from lsig.methods.design import Design
from lsig.models.model import Ensemble, Model
from lsig.names import Positions, positions
from lsig.options import check_numbers, divide, option
from lsig.selection.constraints import Constraints, constrain, coordinates_of
from lsig.selection.limits import Limits
from lsig.steps.split import check_holdout
from lsig.targets.aim import Wishes
from lsig.targets.resolve import resolved, unmeasurable


@dataclass
class Problem:
    """A model, its candidates' costs, and what reading it set aside.

    `dropped` names the candidates that were left out. `name` is for the page's title.
    """

    model: Model
    costs: Array | None = None
    notes: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    name: str = ""

    @property
    def is_geographic(self) -> bool:
        """Whether the coordinates are longitude and latitude."""
        return [name.lower()[:3] for name in self.model.axes] == ["lon", "lat"]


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

    def __post_init__(self) -> None:
        check_numbers(self)


OPTIONS = (Wishes, Limits, Valuation)
"""The groups of options that make up a question, at every door."""


class Question:
    """`options` are k and the fields of `OPTIONS`, by name."""

    def __init__(self, problem: Problem, options: Mapping[str, Any], seed: int = 0) -> None:
        wishes, options = divide(options, Wishes)
        valuation, limits = divide(options, Valuation)
        self.limits, self.valuation = Limits(**limits), Valuation(**valuation)
        self.seed = count("seed", seed, 0)
        with located("forbidden"):
            self.forbidden = _forbidden(problem, self.limits.forbidden)
        with located("compare"):
            self.own_designs = _own_designs(self.valuation.compare, problem.model)
        self.problem = problem
        self.model, self.aim = resolved(problem.model, Wishes(**wishes), self.forbidden)
        self.model.coordinates = coordinates_of(self.model, self.limits.coordinates)

    def check(self) -> None:
        """Refuse what cannot be answered, before anything is simulated."""
        _ = self.constraints
        for pick in (pick for own in self.own_designs for pick in own):
            if pick in self.model.faults:
                raise InputError(f"compare: {self.model.faults[pick]}")
        if isinstance(self.model, Ensemble):
            check_holdout(len(self.model.table), self.valuation.holdout)
        elif self.valuation.holdout is not None:
            raise InputError("holdout is for tables; a Python model draws new simulations.")

    @cached_property
    def constraints(self) -> Constraints:
        """The limits in terms of the candidates; working them out can take seconds."""
        costs = self.problem.costs if self.limits.costs is None else self.limits.costs
        forbidden = unmeasurable(self.aim, self.forbidden, self.limits.required)
        return constrain(self.model, **vars(replace(self.limits, costs=costs, forbidden=forbidden)))


def _forbidden(problem: Problem, names: Any) -> list[int]:
    """To forbid a candidate that was left out of the table is no mistake."""
    if isinstance(names, Positions):
        return positions(names, problem.model.candidates)
    found = positions(names, [*problem.model.candidates, *problem.dropped])
    return [index for index in found if index < problem.model.n]


def _own_designs(compare: Any, model: Model) -> list[list[int]]:
    """Several designs, or a single one, each as names, a `Design` or its indices."""

    def is_design(entry: Any) -> bool:
        several = isinstance(entry, Iterable) and not isinstance(entry, str)
        named = isinstance(entry, tuple) and entry in model.candidates
        return isinstance(entry, Design) or (several and not named)

    if compare is None:
        return []
    entries = [compare]
    if is_design(compare) and not isinstance(compare, Design | Positions):
        entries = list(compare)
        if entries and not any(map(is_design, entries)):
            entries = [entries]
    designs = [
        positions(each.candidates if isinstance(each, Design) else each, model.candidates)
        for each in entries
    ]
    if any(not own or len(set(own)) < len(own) for own in designs):
        raise InputError("name one or more candidates, each once.")
    return designs
