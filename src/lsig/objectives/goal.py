"""From what a user wants to know to an objective. A new kind of objective gets a line here."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsig.compatibility import check_compatible
from lsig.errors import InputError, listing, located, unknown
from lsig.names import check_not_names, known_matching, known_positions, labels, respelled
from lsig.objectives.base import Objective
from lsig.objectives.closed_form import closed_form
from lsig.objectives.decision.objective import Decision
from lsig.objectives.decision.payoffs import Payoffs
from lsig.objectives.information import Information
from lsig.objectives.quantities import Field, Quantities, is_label
from lsig.objectives.reconstruction import Reconstruction
from lsig.objectives.target import Target
from lsig.options import option
from lsig.simulation.chance import has_chance
from lsig.simulation.model import GenerativeModel
from lsig.simulation.quantities import quantity_values
from lsig.simulation.sites import domain
from lsig.simulation.splits import FEWEST_ROWS
from lsig_core.streams import stream


@dataclass
class Goal:
    """What one wants to know, as a user states it."""

    target: Any = option(
        None,
        "names",
        "what to learn: parameters, quantities or candidates, or patterns (all parameters)",
        single=True,
    )
    reconstruct: bool = option(False, "switch", "least mean squared error over all candidates")
    decide: Any = option(
        None,
        "names",
        "a decision's options: each the name of its payoff, or a number",
        metavar="npv,0",
        single=True,
    )

    @property
    def targets(self) -> list[Any]:
        return _listed(self.target)

    @property
    def options(self) -> list[str | float]:
        """The options of a decision. Text such as "0" is a number."""
        with located("decide"):
            return list(map(_option, _listed(self.decide)))

    @property
    def columns(self) -> list[Any]:
        """The names that are no candidates in a table, since they hold what is to be learnt."""
        return [*self.targets, *(each for each in self.options if isinstance(each, str))]

    def __post_init__(self) -> None:
        if not isinstance(self.reconstruct, bool | np.bool_):
            raise InputError(f"reconstruct must be true or false, not {self.reconstruct!r}.")
        if self.targets and self.reconstruct:
            raise InputError("give a target or reconstruct, not both.")
        if self.decide is not None and (self.targets or self.reconstruct):
            raise InputError("a decision is its own target. Leave out target and reconstruct.")


def _listed(given: Any) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return list(given) if several else [given] * (given is not None)


def _option(given: Any) -> str | float:
    try:
        number = float(given)
    except (TypeError, ValueError):
        if isinstance(given, str):
            return given
        raise InputError(f"an option is a name or a number, and not {given!r:.60}.") from None
    if not math.isfinite(number):
        raise InputError(f"a payoff must be finite, and not {given}.")
    return number


def objective_of(
    model: GenerativeModel, goal: Goal, forbidden: Iterable[int] = (), seed: int = 0
) -> Objective:
    """Return a goal's objective. Its model excuses the forbidden, unless they are to be learnt."""
    objective: Objective
    if goal.reconstruct:
        field = Field.of(model, stream(seed, "places"))
        objective = Reconstruction(model, field, is_marginal=not model.noise.has_likelihood)
    elif goal.decide is not None:
        # No closed form is used, so even a normal prior is drawn from like any other.
        model = _with_names(model)
        model = model.without_closed_form() if model.is_linear_gaussian else model
        with located("decide"):
            columns = domain(model).listed if model.simulator.is_stored else []
            words = [each for each in _listed(goal.decide) if isinstance(each, str)]
            check_not_names(words, [*model.quantities, *columns], columns)
            objective = Decision(model, _payoffs(model, goal.options), True)
    elif goal.targets:
        model = _with_names(model)
        with located("target"):
            targets = _named(model, goal.targets)
        covers = bool(model.parameters) and set(model.parameters) <= set(targets.names)
        whole = covers and model.noise.has_likelihood and not has_chance(model)
        objective = Information(model, targets) if whole else Target(model, targets, True)
    else:
        check_compatible("all parameters", *model.features)
        objective = Information(model, _reported(model))
    model.check_valid(objective.quantities.columns.tolist())
    return closed_form(objective.on(model.excusing(objective.quantities.excusable(forbidden))))


def _with_names(model: GenerativeModel) -> GenerativeModel:
    if model.prior.root is None or model.parameters:
        return model
    return model.derive(parameters=[f"x{at}" for at in range(model.prior.root.shape[1])])


def _payoffs(model: GenerativeModel, stated: list[str | float]) -> Payoffs:
    """A pattern stands for all the names that it fits."""
    options: list[str | float] = []
    for each in stated:
        options += _named(model, [each], "payoff").names if isinstance(each, str) else [each]
    return Payoffs.of(options, _named(model, [each for each in options if isinstance(each, str)]))


def _reported(model: GenerativeModel) -> Quantities:
    """Return what has its error reported without a target: parameters, or a table's quantities."""
    names = list(model.parameters)
    draws = model.prior.all_draws() if model.simulator.is_stored else None
    if draws is not None and len(draws) >= 2 * FEWEST_ROWS:
        columns = quantity_values(model.quantities, draws).items()
        names += [name for name, each in columns if (each != each[0]).any() and not is_label(each)]
    return Quantities(tuple(names))


def _named(model: GenerativeModel, wanted: list[Any], kind: str = "target") -> Quantities:
    named = [*model.parameters, *model.quantities]
    listed = domain(model).listed
    shown = labels(listed)
    names, candidates = [], dict[str, int]()
    for name in respelled(wanted, [*named, *shown]):
        found = known_positions([name], listed)
        if found and str(name) in named:
            raise InputError(f"{listing([name])} names a candidate too. Rename one of them.")
        fitting = [name] if str(name) in named else []
        if not (found or fitting):
            fitting, found = (
                [named[at] for at in known_matching([name], named)],
                known_matching([name], listed),
            )
        if not (found or fitting):
            hint = "" if named else " A model names its own with parameters= and quantities=."
            missing = f"{unknown(kind, name, [*named, *shown])}{hint}"
            raise InputError(model.faults.get(str(name), missing))
        names += [*map(str, fitting), *(shown[index] for index in found)]
        candidates |= {shown[index]: index for index in found}
    return Quantities(tuple(dict.fromkeys(names)), True, candidates)
