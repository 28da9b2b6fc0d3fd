"""Which group each candidate is in, and what a group takes over from its candidates."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.names import Positions, labelled, per_candidate, positions
from lsig.simulation.model import GenerativeModel
from lsig.spaces.labelling import labelling
from lsig.spaces.limits import Limits


class Grouping:
    """The groups of a model's candidates, in the order in which they first appear.

    `of` has each candidate's group. `model` has the groups as its candidates, for their names and
    places alone. With several outputs, groups are of whole points, and by default each is one.
    """

    def __init__(self, base: GenerativeModel, limits: Limits) -> None:
        self._whole, self._base, self._limits = base, base.by_point(), limits
        found = self._base.candidates
        if limits.groups is not None:
            found = labelling(found, base.properties, limits.groups, "groups").tolist()
        self.names = list(dict.fromkeys(found))
        places = {name: at for at, name in enumerate(self.names)}
        self._of = np.array([places[label] for label in found])
        self._first, self.sizes = np.unique(self._of, return_index=True, return_counts=True)[1:]
        self.of = self._of.repeat(base.per_point)

    @cached_property
    def model(self) -> GenerativeModel:
        places, centres = self._base.coordinates, None
        if places is not None:
            centres = np.column_stack([self.mean(each) for each in places.T])
            if self._limits.spaced:
                # Within a group, a coordinate such as the time may vary; it cannot keep them apart.
                fixed = (places == places[self._first][self._of]).all(axis=0)
                if not fixed.any():
                    self.shared(places[:, 0], "coordinates")
                centres = np.where(fixed, centres, 0.0)
        listed = replace(self._base, selection=self.names, coordinates=centres, points=None)
        return self._whole.derive(catalogue=listed)

    def mean(self, values: Array) -> Array:
        return np.bincount(self._of, values) / self.sizes

    def shared(self, values: Array, what: str) -> Array:
        """Return the value that each group's candidates share, or raise `InputError`."""
        if (differs := values != values[self._first][self._of]).any():
            raise InputError(
                f"the group {self.names[self._of[differs.argmax()]]!r} has several {what}. Give "
                "each of its candidates the group's own."
            )
        return values[self._first]

    def _is_by_group(self, given: Any) -> bool:
        keys, values = labelled(given)
        if isinstance(keys, list):
            return set(map(str, keys)) >= set(self.names) and len(keys) < self._base.n
        return not isinstance(given, str) and len(values) == len(self.names) != self._base.n

    @cached_property
    def costs(self) -> Array | None:
        """The cost of each group, which is given for it or for each of its candidates; or None."""
        costs = self._limits.costs
        if costs is None or self._is_by_group(costs):
            return None if costs is None else per_candidate("costs", costs, self.names)
        return self.shared(per_candidate("costs", costs, self._base.candidates), "costs")

    def regions(self) -> Array:
        given = self._limits.regions
        if self._is_by_group(given):
            return labelling(self.names, {}, given, "regions")
        return self.shared(
            labelling(self._base.candidates, self._base.properties, given, "regions"), "regions"
        )

    def named(self, names: Any) -> Array:
        """Return the indices of the groups with these names, or at these candidates' positions."""
        if isinstance(names, Positions):
            return np.array(list(dict.fromkeys(self._of[np.asarray(names)].tolist())), dtype=int)
        return np.array(
            positions(getattr(names, "candidates", names), self.names, "group"), dtype=int
        )
