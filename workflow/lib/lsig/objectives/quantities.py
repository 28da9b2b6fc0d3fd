"""What a design is for: some targets, or the whole field."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located, unknown
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model
from lsig.names import known_matching, known_positions, labels
from lsig.noise import Included
from lsig.options import option
from lsig.simulation.quantities import checked_quantity

FIELD = "all"
"""The name under which a reconstruction's error is reported."""
MOST_CLASSES, LARGE_FIELD = 100, 2000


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


@dataclass(frozen=True)
class Aim:
    """The things whose errors are reported.

    Unless `steers`, they are the model's named parameters, and the design is for all of them.
    """

    model: Model
    names: tuple[str, ...]
    steers: bool = True
    reconstruct: bool = False
    candidates: dict[str, int] = field(default_factory=dict)
    """The targets that are candidates, and so cannot be measured."""
    places: int = 0
    """How many candidates a field is made of. Any after them are further readings."""

    @property
    def is_partial(self) -> bool:
        """Whether information is about the targets alone, and not about all the parameters."""
        if isinstance(self.model.noise, Included):
            return True
        named = set(self.model.parameters)
        return self.steers and not self.reconstruct and not (named and named <= set(self.names))

    @property
    def columns(self) -> list[int]:
        """The candidates whose predictions the targets are made of."""
        return list(range(self.places) if self.reconstruct else self.candidates.values())

    def spans(self, columns: Array) -> bool:
        """Whether it is a large field, and some columns are all that the model has."""
        return self.reconstruct and LARGE_FIELD < len(columns) == self.model.n

    def values(self, parameters: Array, predictions: Array, columns: Array) -> dict[str, Array]:
        """The targets of some simulations, whose predictions are for sorted `columns`."""
        if self.reconstruct:
            return {FIELD: predictions[:, : self.places]}
        model, values = self.model, {}
        for name in self.names:
            if name in self.candidates:
                values[name] = predictions[:, np.searchsorted(columns, self.candidates[name])]
            elif name in model.quantities:
                found = model.quantities[name](parameters.copy())
                values[name] = checked_quantity(name, found, len(parameters))
            else:
                values[name] = parameters[:, model.parameters.index(name)]
        return values

    def classes(self, values: dict[str, Array]) -> dict[str, Array]:
        """The classes of each target that is a category. A table's are those of all its rows."""
        known = self.model.quantity_table if isinstance(self.model, Ensemble) else values
        return {name: np.unique(known[name]) for name in values if is_category(values[name])}

    def check(self, values: dict[str, Array]) -> None:
        """Refuse targets about which nothing could be learnt."""
        for name, column in values.items() if self.steers else ():
            if (column == column[0]).all():
                raise InputError(f"the target {name!r} never varies, so there is nothing to learn.")
            if _is_label(column):
                raise InputError(
                    f"the target {name!r} is text with {len(np.unique(column)):,} different values "
                    f"in {len(column):,} simulations, too many for a category. Group them."
                )


def is_category(values: Array) -> bool:
    return values.dtype.kind == "U"


def _is_label(values: Array) -> bool:
    most = min(MOST_CLASSES, max(len(values) // 2, 2))
    return is_category(values) and len(np.unique(values)) > most


def aim_of(model: Model, goal: Goal) -> Aim | None:
    """The aim that a user's words name; None if there is nothing to report errors for."""
    if not isinstance(goal.reconstruct, bool | np.bool_):
        raise InputError(f"reconstruct must be true or false, not {goal.reconstruct!r}.")
    several = isinstance(goal.target, Iterable) and not isinstance(goal.target, str)
    wanted = list(goal.target) if several else [goal.target] * (goal.target is not None)
    if wanted and goal.reconstruct:
        raise InputError("give a target or reconstruct, not both.")
    if goal.reconstruct:
        return Aim(model, (FIELD,), reconstruct=True, places=model.n)
    if wanted:
        with located("target"):
            return _aim_at(model, wanted)
    if isinstance(model.noise, Included):
        raise InputError(
            "with the noise included in the simulations, say what matters: give a target, or "
            "reconstruct."
        )
    names = model.parameters
    if isinstance(model, Ensemble) and len(model.table) >= 4:
        columns = model.quantity_table.items()
        names = [name for name, each in columns if (each != each[0]).any() and not _is_label(each)]
    return Aim(model, tuple(names), steers=False) if names else None


def _aim_at(model: Model, wanted: list[Any]) -> Aim:
    if (factor := model.parameter_factor) is not None and not model.parameters:
        model = model.excusing(model.excused)
        model.parameters = [f"x{index}" for index in range(factor.shape[1])]
    named = [*model.parameters, *model.quantities]
    listed = model.candidates if model.ranges is None else []
    shown = labels(listed)
    names, candidates = [], dict[str, int]()
    for name in wanted:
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
            raise InputError(f"{unknown('target', name, [*named, *shown])}{hint}")
        names += [*map(str, fitting), *(shown[index] for index in found)]
        candidates |= {shown[index]: index for index in found}
    return Aim(model, tuple(dict.fromkeys(names)), candidates=candidates)
