"""Quantities of interest: the things whose errors are reported."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.simulation.model import GenerativeModel, is_too_wide
from lsig.simulation.quantities import quantity_values
from lsig.simulation.samples import Sample

FIELD = "all"
"""The name under which a reconstruction's error is reported."""
MOST_CLASSES, LARGE_FIELD = 100, 2000
# A reconstruction holds its simulations at every place, so a large one gets fewer of them.
FIELD_CELLS, FIELD_ROWS, FIELD_TRIES = 20_000_000, 1000, 400
# The mean over more points than the first is estimated from random ones: these many to value a
# design, and these many others to choose it.
WHOLE_FIELD, VALUED_PLACES, SEARCHED_PLACES = 20_000, 4096, 2048


@dataclass(frozen=True, eq=False)
class Quantities:
    """Named parameters, quantities and candidates.

    Unless they `are_targets`, the design is for all the parameters, and they are only reported.
    """

    names: tuple[str, ...] = ()
    are_targets: bool = False
    candidates: dict[str, int] = field(default_factory=dict)
    """Those that are candidates, and so cannot be measured."""

    is_field: ClassVar[bool] = False

    @property
    def columns(self) -> Array:
        """Return the sorted candidates whose predictions make up the quantities."""
        return np.array(sorted(self.candidates.values()), dtype=int)

    def excusable(self, forbidden: Iterable[int]) -> set[int]:
        """Return the forbidden candidates that need no valid predictions."""
        return set(forbidden) - set(self.candidates.values())

    def among(self, columns: Array) -> "Quantities":
        """Return the quantities for a model of some sorted candidates, which include theirs."""
        places = {name: int(np.searchsorted(columns, at)) for name, at in self.candidates.items()}
        return replace(self, candidates=places)

    def for_search(self) -> "Quantities":
        """Return the quantities for the search, which may see less of them than the evaluation."""
        return self

    def sample_sizes(self, model: GenerativeModel, outer: int, inner: int) -> tuple[int, int]:
        """Return the evaluation's outer and inner sizes, as far as they can be held."""
        return outer, inner

    def spans(self, model: GenerativeModel, columns: Array) -> bool:
        """Return whether this is a large field, and the columns are all that the model has."""
        return False

    def values(
        self, model: GenerativeModel, sample: Sample, columns: Array | None = None
    ) -> dict[str, Array]:
        """Return each quantity's values in a sample of all candidates, or of sorted `columns`."""
        values = {}
        for name in self.names:
            if name in self.candidates:
                at = self.candidates[name]
                place = at if columns is None else np.searchsorted(columns, at)
                values[name] = model.noise.unbind(sample.predictions)[:, place]
            elif name in model.quantities:
                values |= quantity_values({name: model.quantities[name]}, sample.parameters)
            else:
                values[name] = sample.parameters[:, model.parameters.index(name)]
        return values

    def simulated(
        self, model: GenerativeModel, parameters: Array
    ) -> tuple[Array, dict[str, Array]]:
        """Return the rows of some draws where the quantities can be computed, and their values."""
        rows, predictions = np.arange(len(parameters)), parameters[:, :0]
        if len(self.columns):
            rows, predictions = model.attempt(parameters, self.columns)
        return rows, self.values(model, Sample(parameters[rows], predictions), self.columns)

    def check(self, values: dict[str, Array]) -> None:
        """Raise `InputError` for a target about which nothing could be learnt."""
        for name, column in values.items() if self.are_targets else ():
            if (column == column[0]).all():
                raise InputError(f"the target {name!r} never varies, so there is nothing to learn.")
            if is_label(column):
                raise InputError(
                    f"the target {name!r} is text with {len(np.unique(column)):,} different values "
                    f"in {len(column):,} simulations, too many for a category. Group them."
                )


@dataclass(frozen=True, eq=False, kw_only=True)
class Field(Quantities):
    """The predictions at the first `size` candidates, or at a random sample of those `places`.

    A search that chose among the very places of the evaluation would flatter itself, so it has
    others, the `searched`.
    """

    size: int
    places: Array
    searched: Array

    is_field = True

    @classmethod
    def of(cls, model: GenerativeModel, rng: np.random.Generator) -> Self:
        places = searched = np.arange(model.n)
        if is_too_wide(model, WHOLE_FIELD):
            some = rng.choice(model.n, VALUED_PLACES + SEARCHED_PLACES, replace=False)
            places, searched = map(np.sort, np.split(some, [VALUED_PLACES]))
        return cls((FIELD,), True, size=model.n, places=places, searched=searched)

    @property
    def columns(self) -> Array:
        return self.places

    def excusable(self, forbidden: Iterable[int]) -> set[int]:
        return set()

    def among(self, columns: Array) -> Quantities:
        places = np.searchsorted(columns, self.places)
        return replace(self, places=places, searched=places)

    def for_search(self) -> Quantities:
        return replace(self, places=self.searched)

    def sample_sizes(self, model: GenerativeModel, outer: int, inner: int) -> tuple[int, int]:
        room = FIELD_CELLS // len(self.places)
        # Each row's error is already a mean over the field, and a table's rows would only repeat.
        fewest = model.prior.sample_size(FIELD_TRIES, FIELD_TRIES)
        return min(outer, max(room // 2, fewest)), min(inner, max(room, FIELD_ROWS))

    def spans(self, model: GenerativeModel, columns: Array) -> bool:
        return LARGE_FIELD < len(columns) == model.n

    def values(
        self, model: GenerativeModel, sample: Sample, columns: Array | None = None
    ) -> dict[str, Array]:
        at = self.places if columns is None else np.searchsorted(columns, self.places)
        # A slice spares a copy of what may be most of the memory.
        kept = slice(len(at)) if at[-1] == len(at) - 1 else at
        return {FIELD: model.noise.unbind(sample.predictions)[:, kept]}


def classes_of(model: GenerativeModel, values: dict[str, Array]) -> dict[str, Array]:
    """Return the classes of each category. A table's are those of all its rows."""
    known = {name: each for name, each in values.items() if is_category(each)}
    if (draws := model.prior.all_draws()) is not None:
        known = quantity_values({name: model.quantities[name] for name in known}, draws)
    return {name: np.unique(each) for name, each in known.items()}


def is_category(values: Array) -> bool:
    return values.dtype.kind == "U"


def is_label(values: Array) -> bool:
    """Return whether text has so many different values that it names runs, and not classes."""
    most = min(MOST_CLASSES, max(len(values) // 2, 2))
    return is_category(values) and len(np.unique(values)) > most
