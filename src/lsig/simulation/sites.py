"""A model's domain: the sites at which it can be measured, and the names that people give them.

A site is a candidate's index, or over ranges a row of coordinates.
"""

import csv
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, unknown
from lsig.names import (
    Positions,
    known_matching,
    known_positions,
    labels,
    matching,
    per_candidate,
    positions,
    respelled,
)
from lsig.simulation.catalogue import Catalogue
from lsig.simulation.model import GenerativeModel
from lsig.simulation.points import Point, corners, named_points, shares_of
from lsig.simulation.settings import Ranges

MARGIN = 0.2
"""A point is far outside a range from this share of its width on."""


class Domain(ABC):
    """Translates between sites and names."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue = catalogue

    def sites(self, names: Any) -> Array:
        """The sites of one name or several, or of a design."""
        names = getattr(names, "design", names)
        if members := getattr(names, "members", None):
            names = [name for pick in members for name in pick]
        return self._sites(getattr(names, "candidates", names))

    @abstractmethod
    def _sites(self, names: Any) -> Array: ...

    @abstractmethod
    def finder(self, names: Sequence[Any]) -> Callable[[Any], Any]:
        """A function from any one of these names to its site."""

    @abstractmethod
    def at(self, coordinates: Any) -> Any:
        """The site at some coordinates."""

    @abstractmethod
    def stacked(self, sites: Sequence[Any]) -> Array:
        """Single sites as one array."""

    @abstractmethod
    def names(self, sites: Array) -> list[Any]:
        """The inverse of `sites`."""

    @abstractmethod
    def labels(self, sites: Array) -> list[str]:
        """The sites' names, as people read them."""

    @abstractmethod
    def is_name(self, entry: Any) -> bool:
        """Whether a tuple names one site, and is not a list of several."""

    def readings(self, points: Array, outputs: Array) -> tuple[Array, Array]:
        """The sites of one output at each of some points, and any outputs that those leave open."""
        return points, outputs[:0]

    def in_full(self, sites: Array) -> tuple[Array, Array]:
        """The sites of all a design's readings, and any outputs that those leave open."""
        return sites, np.arange(0)

    def matching(self, names: Any, others: Sequence[Any] = (), *, strict: bool = True) -> list[int]:
        """The listed candidates that some names or patterns fit. They may fit `others` instead."""
        if isinstance(names, Positions):
            return self.sites(names).tolist()
        # A name that stood twice would no longer answer to other spellings of its number.
        known = set(map(str, self.listed)) if others else ()
        others = list({str(each): each for each in others if str(each) not in known}.values())
        found = (matching if strict else known_matching)(names, [*self.listed, *others])
        return [index for index in found if index < len(self.listed)]

    @property
    def listed(self) -> Sequence[Any]:
        """The names that can be forbidden, or be targets."""
        return []

    def are_far(self, sites: Array) -> Array:
        """Which sites are further outside than a late reading or a control run at 0 would be."""
        return np.zeros(len(sites), dtype=bool)

    def outside(self, sites: Array) -> str | None:
        """What is wrong with the first site that may not be chosen, though it can be predicted."""
        return None


class Finite(Domain):
    """A list of candidates."""

    def _sites(self, names: Any) -> Array:
        if isinstance(names, tuple) and known_positions([names], self.listed):
            names = [names]
        return np.array(positions(names, self.listed), dtype=int)

    def finder(self, names: Sequence[Any]) -> Callable[[Any], Any]:
        # Matching goes through the whole list, so it is done once for all the names.
        found = known_positions(names, self.listed)
        known = dict(zip(map(str, names), found, strict=True)) if len(found) == len(names) else {}
        return lambda name: known[str(name)] if str(name) in known else self._find(name)

    def _find(self, name: Any) -> int:
        spelled = respelled([name], self.listed, patterns=False)
        if found := known_positions(spelled, self.listed):
            return found[0]
        if _is_several(name) and self.catalogue.coordinates is not None:
            return self.at(name)
        raise unknown("candidate", name, labels(self.listed))

    def at(self, coordinates: Any) -> int:
        places = coordinates_of(self.catalogue)
        assert places is not None
        settings = self.catalogue.settings
        found = points_of([coordinates], settings).ravel().tolist() if settings else None
        point = Point(found or _numbers(coordinates))
        if len(point) != places.shape[1]:
            raise InputError(f"{point} must have {places.shape[1]} coordinates.")
        # A table may hold fewer digits than the model.
        gaps = np.abs((places - point) / (np.ptp(places, axis=0) + 1e-300)).max(axis=1)
        nearest = np.flatnonzero(gaps == gaps.min())
        if gaps.min() > 1e-5:
            closest = Point(places[nearest[0]].tolist())
            if settings:
                point, closest = named_points(settings, np.array([point, closest]))
            raise InputError(f"no candidate is at {point}; the nearest is at {closest}.")
        if len(nearest) > 1:
            names = listing(self.labels(nearest[:4]))
            raise InputError(f"{names} are all at {point}. Give the candidate's name.")
        return int(nearest[0])

    def stacked(self, sites: Sequence[Any]) -> Array:
        return np.array(sites, dtype=int)

    def names(self, sites: Array) -> list[Any]:
        return [self.listed[site] for site in sites.tolist()]

    def labels(self, sites: Array) -> list[str]:
        names = labels(self.listed)
        return [names[site] for site in sites]

    def is_name(self, entry: Any) -> bool:
        return isinstance(entry, tuple) and entry in self.listed

    @property
    def listed(self) -> Sequence[Any]:
        return self.catalogue.candidates


class WithOutputs(Finite):
    """A list of points with several outputs. A point's name, or its position, stands for all."""

    def _sites(self, names: Any) -> Array:
        if isinstance(names, Positions) or not known_positions(names, self.listed):
            return self._of_points(Finite(self.catalogue.by_point()).sites(names))
        return super()._sites(names)

    def _of_points(self, points: Array) -> Array:
        count = self.catalogue.per_point
        return np.add.outer(count * points, np.arange(count)).ravel()

    def readings(self, points: Array, outputs: Array) -> tuple[Array, Array]:
        return points * self.catalogue.per_point + outputs, outputs[:0]

    def matching(self, names: Any, others: Sequence[Any] = (), *, strict: bool = True) -> list[int]:
        points = self.catalogue.by_point().candidates
        found = super().matching(names, [*points, *others], strict=strict)
        if strict and not isinstance(names, Positions):
            names = respelled(names, [*self.listed, *points, *others])
        return sorted(
            {*found, *self._of_points(np.array(known_matching(names, points), dtype=int))}
        )

    def is_name(self, entry: Any) -> bool:
        return Finite(self.catalogue.by_point()).is_name(entry)


class Continuous(Domain):
    """A box of coordinates."""

    def __init__(self, catalogue: Catalogue, ranges: Ranges) -> None:
        super().__init__(catalogue)
        self._ranges = ranges

    def _sites(self, names: Any) -> Array:
        return points_of(names, self._ranges)

    def finder(self, names: Sequence[Any]) -> Callable[[Any], Any]:
        return self.at

    def at(self, coordinates: Any) -> Array:
        points = points_of([coordinates], self._ranges)
        if len(points) != 1:
            raise InputError(f"{coordinates!r} is not one point.")
        return points[0]

    def are_far(self, sites: Array) -> Array:
        with np.errstate(all="ignore"):
            is_near = np.abs(shares_of(sites, self._ranges) - 0.5) < 0.5 + MARGIN - 1e-9
        return np.asarray((~is_near & (sites != 0)).any(axis=1))

    def stacked(self, sites: Sequence[Any]) -> Array:
        return np.reshape(sites, (-1, len(self._ranges)))

    def names(self, sites: Array) -> list[Any]:
        return named_points(self._ranges, sites)

    def labels(self, sites: Array) -> list[str]:
        return list(map(str, self.names(sites)))

    def is_name(self, entry: Any) -> bool:
        is_flat = isinstance(entry, tuple | np.ndarray) and all(map(np.isscalar, entry))
        return isinstance(entry, Mapping) or (is_flat and len(entry) == len(self._ranges))

    def readings(self, points: Array, outputs: Array) -> tuple[Array, Array]:
        return points, outputs if self.catalogue.outputs else outputs[:0]

    def in_full(self, sites: Array) -> tuple[Array, Array]:
        count = self.catalogue.per_point
        return self.readings(sites.repeat(count, axis=0), np.tile(np.arange(count), len(sites)))

    def outside(self, sites: Array) -> str | None:
        low, high = corners(self._ranges)
        logs = np.array([each.log for each in self._ranges.values()])
        room = 1e-9 * np.where(logs, sites.clip(low, high), high - low)
        beyond = np.abs(sites - sites.clip(low, high)) > room
        for row, axis in np.argwhere(beyond):
            return (
                f"the point {self.names(sites[[row]])[0]} is outside the ranges: "
                f"{list(self._ranges)[axis]} runs from {low[axis]:g} to {high[axis]:g}."
            )
        return None


def catalogue_of(model: GenerativeModel | Catalogue) -> Catalogue:
    """A model's catalogue, or the catalogue that was given."""
    return model.counted if isinstance(model, GenerativeModel) else model


def domain(model: GenerativeModel | Catalogue) -> Domain:
    """The domain of a model or of its catalogue."""
    catalogue = catalogue_of(model)
    if catalogue.ranges is not None:
        return Continuous(catalogue, catalogue.ranges)
    return WithOutputs(catalogue) if catalogue.outputs else Finite(catalogue)


def predictor(model: GenerativeModel, sites: Array) -> tuple[GenerativeModel, Array]:
    """A model that predicts these sites, and the column of each one's first reading in it."""
    if model.ranges is None:
        return model.excusing(model.excused - set(sites.tolist())), sites
    return model.at(sites), model.per_point * np.arange(len(sites))


def check_sites(model: GenerativeModel, sites: Array) -> None:
    """Raise `InputError` for a site that is outside the ranges, or has no valid predictions."""
    if model.ranges is None:
        model.check_valid(sites.tolist())
    elif fault := domain(model).outside(sites):
        raise InputError(fault)


def coordinates_of(catalogue: Catalogue, given: Any = None) -> Array | None:
    """The given coordinates, or else the catalogue's own, as a row for each candidate."""
    places = catalogue.coordinates if given is None else given
    if places is None:
        return None
    if catalogue.outputs and len(places) != catalogue.n:
        found = per_candidate("coordinates", places, catalogue.by_point().candidates)
        return found.reshape(len(found), -1).repeat(catalogue.per_point, axis=0)
    return per_candidate("coordinates", places, catalogue.candidates).reshape(catalogue.n, -1)


def axes_of(catalogue: Catalogue, given: Any = None) -> list[str]:
    """The names of the given coordinates' columns, or else the catalogue's own."""
    names = list(getattr(catalogue.coordinates if given is None else given, "columns", ()))
    return names if names and all(isinstance(name, str) for name in names) else list(catalogue.axes)


def points_of(given: Any, ranges: Ranges) -> Array:
    """Return coordinates from tuples, dicts by name, a table, text or a flat list of values."""
    if isinstance(given, Positions):
        raise InputError("over ranges, indices mean nothing. Give the design, or its candidates.")
    if hasattr(given, "columns"):
        given = given.to_dict("records")
    form = f"({', '.join(ranges)})" if len(ranges) > 1 else f"a value of {next(iter(ranges))}"
    is_list = _is_several(given) and not isinstance(given, Mapping)
    parts = [
        _values(each, ranges) for each in (given if is_list else [given] * (given is not None))
    ]
    flat = [value for part in parts for value in part]
    if len(flat) % len(ranges) or {len(part) for part in parts} - {1} - {len(ranges)}:
        raise InputError(f"a point is {form}, and {given!r} is not made of those.")
    numbers = []
    for value, (name, setting) in zip(flat, cycle(ranges.items()), strict=False):
        try:
            numbers.append(setting.coordinate(value))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        except (TypeError, ValueError):
            numbers.append(np.nan)
        if not np.isfinite(numbers[-1]):
            raise InputError(f"a point is {form}, in numbers, and not {value!r}.")
    return np.reshape(numbers, (-1, len(ranges)))


def _values(entry: Any, ranges: Ranges) -> list[Any]:
    """Return the values in an entry, which is one point or a single value."""
    if isinstance(entry, Mapping):
        if missing := [name for name in ranges if name not in entry]:
            raise InputError(f"the point has no value for {listing(missing)}.")
        return [entry[name] for name in ranges]
    if not isinstance(entry, str):
        return list(entry) if _is_several(entry) else [entry]
    if any(entry.lower() == str(level).lower() for x in ranges.values() for level in x.levels):
        return [entry]
    text = entry.strip(" ()[]")
    if not any(each.is_text for each in ranges.values()):
        return re.split(r"[\s,;:]+", text)
    return [cell.strip() for cell in next(csv.reader([text], skipinitialspace=True), [""])]


def _is_several(given: Any) -> bool:
    return (
        isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", 1) > 0
    )


def _numbers(entry: Any) -> list[float]:
    words = re.split(r"[\s,;:]+", entry.strip(" ()[]")) if isinstance(entry, str) else entry
    try:
        numbers = np.array(words, dtype=float).ravel()
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if not np.isfinite(numbers).all():
        raise InputError(f"a point is its coordinates, in numbers, and not {entry!r}.")
    return numbers.tolist()


def turns_of(sites: Array) -> Array:
    """Return, for each reading, how many readings of its site came before it."""
    seen: dict[bytes, int] = {}
    turns = []
    for site in sites:
        turns.append(seen.get(site.tobytes(), 0))
        seen[site.tobytes()] = turns[-1] + 1
    return np.array(turns, dtype=int)
