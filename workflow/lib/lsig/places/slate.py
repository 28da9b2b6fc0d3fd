"""The finite list of readings that a design is chosen from, and valued on."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any, Self

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, NoRoom, listing, located
from lsig.ledger import Ledger
from lsig.methods.design import Design
from lsig.models.model import Model
from lsig.models.places import Ranges, corners, tidy
from lsig.names import Positions, per_candidate
from lsig.places.readings import readings
from lsig.places.sites import outside, shown, sites_of, turns_of
from lsig.selection.constraints import Constraints, constrain
from lsig.selection.limits import Limits
from lsig.selection.packing import too_close

MOST_LATTICE_POINTS = 2000


class Slate(ABC):
    """`model` has a candidate for each reading, and its first n predict those of `base`.

    `limits.forbidden` are positions in `base`. `offered` marks the readings that may be chosen.
    """

    model: Model
    offered: Array

    def __init__(self, base: Model, limits: Limits) -> None:
        self.base, self.limits = base, limits

    @property
    @abstractmethod
    def sites(self) -> Array:
        """Each reading's."""

    @property
    @abstractmethod
    def source(self) -> Array:
        """Each reading's candidate in `as_shown`."""

    @property
    @abstractmethod
    def as_shown(self) -> Model:
        """The model that results speak of."""

    @abstractmethod
    def including(self, sites: Array, *, hidden: bool = False) -> tuple[Self, list[int]]:
        """The slate with a reading for each of these sites, and those readings."""

    @abstractmethod
    def _limits(self) -> dict[str, Any]:
        """What `constrain` must be told in terms of readings."""

    @cached_property
    def constraints(self) -> Constraints:
        """Working them out can take seconds."""
        limits = vars(replace(self.limits, coordinates=None)) | self._limits()
        near = self._near_data()
        near[limits["required"]] = False
        limits["forbidden"] = _as_positions(np.flatnonzero(~self.offered | near))
        try:
            return constrain(self.model, **limits)
        except NoRoom as error:
            raise NoRoom(self._shortage(near.any()) or str(error)) from None

    def _near_data(self) -> Array:
        """The distance holds from the places that have been observed too."""
        near, places = np.zeros(self.model.n, dtype=bool), self.model.coordinates
        if self.limits.min_distance and self.base.observed is not None and places is not None:
            past = self.base.observed.sites
            for place in past if past.ndim == 2 else places[past]:
                near |= too_close(places, place, self.limits.min_distance)
            if past.ndim == 1:
                near &= ~np.isin(self.sites, past)
        return near

    def _shortage(self, crowded: Any) -> str | None:
        """Why there is no room, if the data so far are the reason."""
        if not crowded:
            return None
        return (
            f"found no room for k = {self.limits.k} within the limits, since picks also keep "
            f"min_distance {self.limits.min_distance:g} from what has been observed. Lower it."
        )

    def design(self, sites: Array, method: str, record: Ledger) -> Design:
        """Some sites, as their user knows them."""
        wider, readings = self.including(sites)
        indices, costs = wider.source[readings], self.costs
        return Design(
            indices=_as_positions(indices),
            candidates=[wider.model.candidates[reading] for reading in readings],
            method=method,
            cost=None if costs is None else float(costs[indices].sum()),
            notes=tuple(record.notes),
            sample_draws=record.sample_draws,
            likelihood_evaluations=record.likelihood_evaluations,
            seconds=record.seconds,
        )

    @property
    def costs(self) -> Array | None:
        """Of the candidates of `base`."""
        costs = self.limits.costs
        return None if costs is None else per_candidate("costs", costs, self.base.candidates)

    def by_candidate(self, values: Array) -> Array:
        """For each candidate that is shown, the largest value of its readings, or NaN."""
        largest, source = np.full(self.as_shown.n, np.nan), self.source[: len(values)]
        np.fmax.at(largest, source, values[: len(source)])
        return largest


class Listed(Slate):
    """Each candidate's next reading, then any further ones. `turns` count earlier readings."""

    def __init__(self, base: Model, limits: Limits) -> None:
        super().__init__(base, limits)
        past = np.arange(0) if base.observed is None else base.observed.sites
        self._counts = counts = np.bincount(past, minlength=base.n)
        sites, turns = [np.arange(base.n)], [counts]
        # Data move the predictions of readings that share their noise, and targets need the plain.
        moved = base.noise.correlation is not None and len(past) > 0
        if moved:
            turns = [-1 - sites[0]]
        for further in range(int(not moved), min(limits.repeats, limits.k)):
            sites.append(np.flatnonzero(counts + further < limits.repeats))
            turns.append(counts[sites[-1]] + further)
        self._sites, self._turns = np.concatenate(sites), np.concatenate(turns)
        allowed = ~np.isin(self._sites, limits.forbidden)
        self.offered = allowed & (self._turns >= 0) & (self._turns < limits.repeats)
        self.model = readings(base, self._sites, self._turns) if len(sites) > 1 else base

    @property
    def sites(self) -> Array:
        return self._sites

    source = sites

    @property
    def as_shown(self) -> Model:
        return self.base

    def including(self, sites: Array, *, hidden: bool = False) -> tuple[Self, list[int]]:
        turns = self._counts[sites] + turns_of(sites)
        found = self._find(sites, turns)
        new = found < 0
        if not new.any():
            return self, found.tolist()
        found[new] = len(self._sites) + np.arange(new.sum())
        wider = _fresh(self)
        wider._sites, wider._turns = np.r_[self._sites, sites[new]], np.r_[self._turns, turns[new]]
        wider.offered = np.r_[self.offered, np.zeros(new.sum(), dtype=bool)]
        wider.model = readings(self.base, wider._sites, wider._turns)
        return wider, found.tolist()

    def _find(self, sites: Array, turns: Array) -> Array:
        """Where some readings stand, or -1."""
        keys, wanted = self._turns * self.base.n + self._sites, turns * self.base.n + sites
        order = np.argsort(keys)
        found = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
        return np.where((keys[found] == wanted) & (turns >= 0), found, -1)

    def _limits(self) -> dict[str, Any]:
        with located("required"):
            sites = sites_of(self.base, self.limits.required)
        # One that has been observed as often as it may be is already met.
        turns = self._counts[sites] + turns_of(sites)
        required = self._find(sites, turns)[turns < self.limits.repeats]
        if (required < 0).any():
            raise InputError(
                f"more readings are required than k, which is {self.limits.k}. Raise k."
            )
        follows, costs = None, self.costs
        if self.model is not self.base:
            first = self._turns <= self._counts[self._sites]
            follows = np.where(first, -1, self._find(self._sites, self._turns - 1))
        costs = None if costs is None else costs[self._sites]
        return {"required": _as_positions(required), "follows": follows, "costs": costs}

    def _shortage(self, crowded: Any) -> str | None:
        used, left = np.flatnonzero(self._counts >= self.limits.repeats), self.offered.sum()
        if not len(used) or left >= self.limits.k:
            return super()._shortage(crowded)
        return (
            f"k is {self.limits.k}, but only {left} readings are left. Already observed, and so "
            f"not offered unless repeats is raised: {listing(shown(self.base, used), 4)}."
        )


class Ranged(Slate):
    """Points that fill the ranges, or some that are `free` to choose from; then the required."""

    def __init__(self, base: Model, limits: Limits, free: Array | None = None) -> None:
        super().__init__(base, limits)
        assert base.ranges is not None
        self.ranges = ranges = base.ranges
        if limits.costs is not None or limits.budget is not None:
            raise InputError(f"costs and a budget {NEED_A_LIST}")
        with located("required"):
            required = sites_of(base, limits.required)
            if fault := outside(required, ranges):
                raise InputError(fault)
        free = self._filling(required) if free is None else free
        self.model = base.at(np.vstack([free, required]))
        self.offered = np.ones(self.model.n, dtype=bool)
        self.required = len(free) + np.arange(len(required))
        self._shown = self.model

    @property
    def sites(self) -> Array:
        assert self.model.points is not None
        return self.model.points

    @property
    def source(self) -> Array:
        return np.arange(self._shown.n)

    @property
    def as_shown(self) -> Model:
        return self._shown

    def including(self, sites: Array, *, hidden: bool = False) -> tuple[Self, list[int]]:
        wider = _fresh(self)
        wider.model = self.base.at(np.vstack([self.sites, sites]))
        wider.offered = np.r_[self.offered, np.zeros(len(sites), dtype=bool)]
        wider._shown = self._shown if hidden else wider.model
        return wider, list(range(self.model.n, wider.model.n))

    def _filling(self, required: Array) -> Array:
        assert self.base.points is not None
        copies = 1 if self.limits.min_distance else -(-4 * self.limits.k // self.base.n)
        parts = [self.base.points] * copies
        if self.limits.min_distance:
            # The closest packing, which the other points may just miss.
            for origin in (corners(self.ranges)[0], *required[:2]):
                parts.append(_lattice(self.ranges, origin, self.limits.min_distance))
        return np.vstack(parts)

    def _limits(self) -> dict[str, Any]:
        return {"required": _as_positions(self.required)}


NEED_A_LIST = "need a list of candidates. Narrow the ranges, or give the model points instead."


def slate_of(model: Model, limits: Limits) -> Slate:
    return Listed(model, limits) if model.ranges is None else Ranged(model, limits)


def _fresh(slate: Any) -> Any:
    twin = object.__new__(type(slate))
    vars(twin).update(vars(slate))
    vars(twin).pop("constraints", None)
    return twin


def _as_positions(indices: Array) -> Positions:
    return np.array(indices, dtype=int).view(Positions)


def _lattice(ranges: Ranges, origin: Array, step: float) -> Array:
    low, high = corners(ranges)
    first, last = np.ceil((low - origin) / step - 1e-9), np.floor((high - origin) / step + 1e-9)
    if np.prod(last - first + 1) > MOST_LATTICE_POINTS:
        return np.empty((0, len(ranges)))
    steps = np.array(list(product(*map(np.arange, first, last + 1))))
    return tidy(origin + step * steps, ranges, 1e-13)
