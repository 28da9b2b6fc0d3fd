"""Picks that are whole instruments: one well or station, with all its readings."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from lsig.accounting import Record
from lsig.checks import Array
from lsig.errors import InputError, NoRoom, listing, located
from lsig.models.model import Model
from lsig.names import (
    Positions,
    known_matching,
    labelled,
    labels,
    matching,
    per_candidate,
    positions,
)
from lsig.simulation.sites import names_of, turns_of
from lsig.spaces.base import DesignPoints, as_positions
from lsig.spaces.design import Design
from lsig.spaces.labelling import labelling
from lsig.spaces.limits import Limits
from lsig.spaces.listed import Listed


class Groups:
    """The groups of a model's candidates, in the order in which they first appear.

    `of` has each candidate's group. `model` has the groups as its candidates, for their names and
    places alone.
    """

    def __init__(self, base: Model, limits: Limits) -> None:
        self._base, self._limits = base, limits
        found = labelling(base.candidates, base.properties, limits.groups, "groups").tolist()
        self.names = list(dict.fromkeys(found))
        places = {name: at for at, name in enumerate(self.names)}
        self.of = np.array([places[label] for label in found])
        self._first, self.sizes = np.unique(self.of, return_index=True, return_counts=True)[1:]

    @cached_property
    def model(self) -> Model:
        view, places = self._base.excusing(()), self._base.coordinates
        view.candidates, view.points = self.names, None
        if places is not None:
            view.coordinates = np.column_stack([self.mean(each) for each in places.T])
            if self._limits.spaced:
                # Within a group, a coordinate such as the time may vary; it cannot keep them apart.
                fixed = (places == places[self._first][self.of]).all(axis=0)
                if not fixed.any():
                    self.shared(places[:, 0], "coordinates")
                view.coordinates = np.where(fixed, view.coordinates, 0.0)
        return view

    def mean(self, values: Array) -> Array:
        return np.bincount(self.of, values) / self.sizes

    def shared(self, values: Array, what: str) -> Array:
        """For each group, the value that all its candidates have."""
        if (differs := values != values[self._first][self.of]).any():
            raise InputError(
                f"the group {self.names[self.of[differs.argmax()]]!r} has several {what}. Give "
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
        """They may be given for each group, or for each candidate as its group's."""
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
        """The groups with these names, or of these positions among the candidates."""
        if isinstance(names, Positions):
            return np.array(list(dict.fromkeys(self.of[np.asarray(names)].tolist())), dtype=int)
        return np.array(
            positions(getattr(names, "candidates", names), self.names, "group"), dtype=int
        )


class Grouped(Listed):
    """What is picked is a unit: a group's next readings, or under repeats its further ones.

    `limits.forbidden` may leave out some of a group's candidates, and `shunned` names any.
    """

    def __init__(self, base: Model, limits: Limits, shunned: Any) -> None:
        super().__init__(base, limits)
        self._shunned, self._listed = shunned, len(self.sites)

    @cached_property
    def groups(self) -> Groups:
        return Groups(self.base, self.limits)

    @cached_property
    def _units(self) -> tuple[Array, list[Array]]:
        """Each unit's key, which counts through the groups turn by turn, and its readings."""
        groups, sites = self.groups, self.sites[: self._listed]
        with located("forbidden"):
            matching(
                self._shunned, list(dict.fromkeys([*labels(self.base.candidates), *groups.names]))
            )
        shunned = (
            []
            if isinstance(self._shunned, Positions)
            else known_matching(self._shunned, groups.names)
        )
        readings = np.flatnonzero(
            self.offered[: self._listed] & ~np.isin(groups.of[sites], shunned)
        )
        further = (self._turns - self._counts[self.sites])[readings]
        keys = further * len(groups.names) + groups.of[sites[readings]]
        order = np.argsort(keys, kind="stable")
        keys, starts = np.unique(keys[order], return_index=True)
        return keys, np.split(readings[order], starts[1:])[: len(keys)]

    def members(self) -> list[Array]:
        """The readings of each unit."""
        return self._units[1]

    def _unit(self, keys: Array) -> Array:
        """Or -1, where none is on offer."""
        found = np.searchsorted(self._units[0], keys)
        return np.where(np.r_[self._units[0], -1][found] == keys, found, -1)

    def _in_turn(self, groups: Array) -> Array:
        return self._unit(turns_of(groups) * len(self.groups.names) + groups)

    @property
    def as_shown(self) -> Model:
        return self.groups.model

    @property
    def choices(self) -> Array:
        return self._units[0] % len(self.groups.names)

    @property
    def costs(self) -> Array | None:
        return self.groups.costs

    @property
    def _pickable(self) -> Array:
        return np.ones(len(self.choices), dtype=bool)

    @property
    def _picked_from(self) -> Model:
        shown, view = self.as_shown, self.as_shown.excusing(())
        view.candidates = [shown.candidates[group] for group in self.choices]
        view.coordinates = None if shown.coordinates is None else shown.coordinates[self.choices]
        return view

    def _regions(self) -> Array:
        return self.groups.regions()

    def _observed(self) -> Array:
        return np.unique(self.groups.of[super()._observed()])

    def _made(self) -> Array:
        visits = np.zeros(len(self.groups.names), dtype=int)
        np.maximum.at(visits, self.groups.of, np.bincount(super()._made(), minlength=self.base.n))
        return np.repeat(np.arange(len(visits)), visits)

    def _limits(self) -> dict[str, Any]:
        with located("required"):
            wanted = self.groups.named(self.limits.required)
        required, count = self._in_turn(wanted), len(self.groups.names)
        lacking = wanted[
            (required < 0) & (turns_of(wanted) == 0) & ~np.isin(wanted, self._observed())
        ]
        if len(lacking):
            names = listing(self.groups.names[group] for group in lacking)
            raise InputError(f"{names} cannot be both required and forbidden.")
        if self.limits.k > len(self.choices):
            raise NoRoom(
                f"k is {self.limits.k}, but only {len(self.choices)} groups can be picked. Lower k."
            )
        follows = self._unit(self._units[0] - count)
        follows[self._units[0] < count] = -1
        return {
            "required": as_positions(required[required >= 0]),
            "follows": follows if follows.max() >= 0 else None,
        }

    def plan(self, picks: Sequence[int]) -> DesignPoints:
        return DesignPoints.joint([self.sites[self.members()[pick]] for pick in picks])

    def picks_of(self, plan: DesignPoints) -> list[int]:
        return self._in_turn(self.shown_as(plan)[0]).tolist()

    def own(self, names: Any) -> DesignPoints:
        """Each group with the candidates that a pick of it would have, or else with all."""
        wanted = self.groups.named(names)
        if not len(wanted):
            return DesignPoints.single(wanted)
        return DesignPoints.joint(
            [
                self.sites[self.members()[unit]]
                if unit >= 0
                else np.flatnonzero(self.groups.of == group)
                for group, unit in zip(wanted, self._unit(wanted), strict=True)
            ]
        )

    def shown_as(self, plan: DesignPoints) -> tuple[Array, list[Any]]:
        groups = self.groups.of[plan.sites[plan.ends - 1]]
        return groups, [self.groups.names[group] for group in groups]

    def design(self, plan: DesignPoints, method: str, record: Record) -> Design:
        members = tuple(tuple(names_of(self.base, part)) for part in plan.parts())
        return replace(
            super().design(plan, method, record), indices=as_positions(plan.sites), members=members
        )

    def by_place(self, errors: Array) -> Array:
        return np.sqrt(self.groups.mean(errors**2))
