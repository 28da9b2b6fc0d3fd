"""The design space of whole instruments: a pick is a well or a station, with all its readings."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from lsig.accounting import Record
from lsig.checks import Array
from lsig.errors import InputError, NoRoom, listing, located
from lsig.names import Positions, as_positions, known_matching, labels, respelled
from lsig.simulation.model import GenerativeModel
from lsig.simulation.sites import domain, turns_of
from lsig.spaces.blocks import Blocks
from lsig.spaces.design import Design, DesignPoints
from lsig.spaces.grouping import Grouping
from lsig.spaces.limits import Limits
from lsig.spaces.listed import Listed


class Groups(Listed):
    """A design space in which a pick is a group's next readings, or its repeated ones.

    `limits.forbidden` may leave out some of a group's candidates, and `shunned` names any.
    """

    def __init__(self, base: GenerativeModel, limits: Limits, shunned: Any) -> None:
        super().__init__(base, limits)
        self._shunned, self._listed = shunned, len(self.sites)

    @cached_property
    def groups(self) -> Grouping:
        return Grouping(self.base, self.limits)

    @cached_property
    def _picks(self) -> tuple[Array, list[Array]]:
        """Each pick's key, which counts through the groups turn by turn, and its readings."""
        groups, sites = self.groups, self.sites[: self._listed]
        with located("forbidden"):
            left_out = domain(self.base).matching(self._shunned, groups.names)
        shunned = (
            []
            if isinstance(self._shunned, Positions)
            else known_matching(
                respelled(self._shunned, [*self.base.candidates, *groups.names]), groups.names
            )
        )
        readings = np.flatnonzero(
            self.offered[: self._listed]
            & ~np.isin(groups.of[sites], shunned)
            & ~np.isin(sites, left_out)
        )
        further = (self._turns - self._counts[self.sites])[readings]
        keys = further * len(groups.names) + groups.of[sites[readings]]
        order = np.argsort(keys, kind="stable")
        keys, starts = np.unique(keys[order], return_index=True)
        return keys, np.split(readings[order], starts[1:])[: len(keys)]

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks(self._picks[1])

    @property
    def source(self) -> Array:
        return self.groups.of[self.sites]

    def _required_and_met(self, past: Array) -> tuple[Array, Array]:
        return self.groups.named(self.limits.required), np.unique(self.groups.of[past])

    def _pick(self, keys: Array) -> Array:
        """Return the picks with some keys, with -1 where none is on offer."""
        found = np.searchsorted(self._picks[0], keys)
        return np.where(np.r_[self._picks[0], -1][found] == keys, found, -1)

    def _in_turn(self, groups: Array) -> Array:
        return self._pick(turns_of(groups) * len(self.groups.names) + groups)

    @property
    def as_shown(self) -> GenerativeModel:
        return self.groups.model

    @property
    def choices(self) -> Array:
        return self._picks[0] % len(self.groups.names)

    @property
    def costs(self) -> Array | None:
        return self.groups.costs

    @property
    def pickable(self) -> Array:
        return np.ones(len(self.choices), dtype=bool)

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
        follows = self._pick(self._picks[0] - count)
        follows[self._picks[0] < count] = -1
        return {
            "required": as_positions(required[required >= 0]),
            "follows": follows if follows.max() >= 0 else None,
        }

    def points(self, picks: Sequence[int]) -> DesignPoints:
        return DesignPoints.joint([self.sites[self._picks[1][pick]] for pick in picks])

    def picks_of(self, points: DesignPoints) -> list[int]:
        return self._in_turn(self.shown_as(points)[0]).tolist()

    def own(self, names: Any) -> DesignPoints:
        """Return the named groups' sites: those that a pick would read, or else all of them."""
        wanted = self.groups.named(names)
        if not len(wanted):
            return DesignPoints.single(wanted)
        return DesignPoints.joint(
            [
                self.sites[self._picks[1][pick]]
                if pick >= 0
                else np.flatnonzero(self.groups.of == group)
                for group, pick in zip(wanted, self._pick(wanted), strict=True)
            ]
        )

    def labels_of(self, points: DesignPoints) -> list[str]:
        names = labels(self.groups.names)
        return [names[group] for group in self.shown_as(points)[0]]

    def design(self, points: DesignPoints, method: str, record: Record) -> Design:
        members = tuple(tuple(domain(self.base).names(part)) for part in points.parts())
        count = self.base.per_point
        indices = np.concatenate([list(dict.fromkeys(part // count)) for part in points.parts()])
        # A point with all its outputs is one measurement, and no group.
        is_plain = self.limits.groups is None and len(points.sites) == count * len(members)
        return replace(
            super().design(points, method, record),
            indices=as_positions(indices),
            members=None if is_plain else members,
        )
