"""Sites as people name them. A site is a candidate's index, or over ranges a row of coordinates."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, unknown
from lsig.models.model import Model
from lsig.names import Positions, known_positions, labels, positions
from lsig.simulation.points import Point, Ranges, corners
from lsig.spaces.distances import coordinates_of


def sites_of(model: Model, names: Any) -> Array:
    """Of one name or several, or of a design."""
    names = getattr(names, "design", names)
    if members := getattr(names, "members", None):
        names = [name for pick in members for name in pick]
    names = getattr(names, "candidates", names)
    if model.ranges is not None:
        return points_of(names, model.ranges)
    if isinstance(names, tuple) and known_positions([names], model.candidates):
        names = [names]
    return np.array(positions(names, model.candidates), dtype=int)


def points_of(given: Any, ranges: Ranges) -> Array:
    """From tuples, an array or text. A flat list of numbers is taken a point at a time."""
    if isinstance(given, Positions):
        raise InputError("over ranges, indices mean nothing. Give the design, or its candidates.")
    form = f"({', '.join(ranges)})" if len(ranges) > 1 else f"a value of {next(iter(ranges))}"
    entries = list(given) if _is_several(given) else [given] * (given is not None)
    parts = [_numbers(each, form) for each in entries]
    flat = [number for part in parts for number in part]
    if len(flat) % len(ranges) or {len(part) for part in parts} - {1} - {len(ranges)}:
        raise InputError(f"a point is {form}, and {given!r} is not made of those.")
    return np.reshape(flat, (-1, len(ranges)))


def _is_several(given: Any) -> bool:
    return (
        isinstance(given, Iterable) and not isinstance(given, str) and getattr(given, "ndim", 1) > 0
    )


def _numbers(entry: Any, form: str) -> list[float]:
    words = re.split(r"[\s,;:]+", entry.strip(" ()[]")) if isinstance(entry, str) else entry
    try:
        numbers = np.array(words, dtype=float).ravel()
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if not np.isfinite(numbers).all():
        raise InputError(f"a point is {form}, in numbers, and not {entry!r}.")
    return numbers.tolist()


def outside(points: Array, ranges: Ranges) -> str | None:
    """What is wrong with the first point that is not within the ranges."""
    low, high = corners(ranges)
    beyond = np.abs(points - points.clip(low, high)) > 1e-9 * (high - low)
    for row, axis in np.argwhere(beyond):
        return (
            f"the point {Point(points[row].tolist())} is outside the ranges: "
            f"{list(ranges)[axis]} runs from {low[axis]:g} to {high[axis]:g}."
        )
    return None


class Finder:
    """Looks up one site at a time: by name, or by coordinates."""

    def __init__(self, model: Model, names: Iterable[Any]) -> None:
        self._model, self._known = model, dict[str, int]()
        if model.ranges is None:
            # Matching is by the whole list, so it is done once.
            wanted = list(names)
            found = known_positions(wanted, model.candidates)
            if len(found) == len(wanted):
                self._known = dict(zip(map(str, wanted), found, strict=True))

    def site(self, name: Any) -> Any:
        model = self._model
        if model.ranges is not None:
            points = points_of([name], model.ranges)
            if len(points) != 1:
                raise InputError(f"{name!r} is not one point.")
            if fault := outside(points, model.ranges):
                raise InputError(f"{fault} Mend it, or widen them.")
            return points[0]
        if str(name) in self._known:
            return self._known[str(name)]
        if found := known_positions([name], model.candidates):
            return found[0]
        if _is_several(name) and model.coordinates is not None:
            return self.at(name)
        raise unknown("candidate", name, labels(model.candidates))

    def at(self, coordinates: Any) -> Any:
        if self._model.ranges is not None:
            return self.site(coordinates)
        places = coordinates_of(self._model)
        assert places is not None
        point = Point(_numbers(coordinates, "its coordinates"))
        if len(point) != places.shape[1]:
            raise InputError(f"{point} must have {places.shape[1]} coordinates.")
        # A table may hold fewer digits than the model.
        gaps = np.abs((places - point) / (np.ptp(places, axis=0) + 1e-300)).max(axis=1)
        nearest = np.flatnonzero(gaps == gaps.min())
        names = (
            [labels(self._model.candidates)[at] for at in nearest[:4]] if len(nearest) > 1 else []
        )
        if gaps.min() > 1e-5:
            closest = Point(places[nearest[0]].tolist())
            raise InputError(f"no candidate is at {point}; the nearest is at {closest}.")
        if names:
            raise InputError(f"{listing(names)} are all at {point}. Give the candidate's name.")
        return int(nearest[0])


def names_of(model: Model, sites: Array) -> list[Any]:
    """The inverse of `sites_of`."""
    name = Point if model.ranges is not None else model.candidates.__getitem__
    return list(map(name, sites.tolist()))


def shown(model: Model, sites: Array) -> list[str]:
    """The sites' names, as people read them."""
    if model.ranges is not None:
        return [str(Point(each)) for each in sites.tolist()]
    names = labels(model.candidates)
    return [names[site] for site in sites]


def turns_of(sites: Array) -> Array:
    """For each reading, how many of its site came before it."""
    seen: dict[bytes, int] = {}
    turns = []
    for site in sites:
        turns.append(seen.get(site.tobytes(), 0))
        seen[site.tobytes()] = turns[-1] + 1
    return np.array(turns, dtype=int)
