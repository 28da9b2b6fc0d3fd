"""The kinds of setting that an experiment has: a range, on a plain or a log scale, or levels.

A setting's coordinate is a float. Its share says where that is between the ends, from 0 to 1, on
the scale on which it is searched and drawn at random.
"""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, Self, TypeAlias

import numpy as np

from lsig.checks import Array, finite_array
from lsig.errors import InputError, located
from lsig.names import labels, positions

MOST_SETTINGS = 100


class Range(tuple[float, float]):
    """A setting with any value from `low` to `high`. With `log`, it is searched on a log scale.

    >>> ranges = {"dose": lsig.Range(1e-9, 1e-3, log=True), "t": (0, 24)}
    """

    log: bool
    levels: tuple[Any, ...] = ()

    def __new__(cls, low: float, high: float, log: bool = False) -> Self:
        ends = finite_array("a range", [low, high])
        if ends.shape != (2,) or not ends[0] < ends[1]:
            raise InputError(f"a range must be (low, high), with low < high: {(low, high)!r}.")
        if log and ends[0] <= 0:
            raise InputError(f"a log range must start above 0, and not at {ends[0]:g}.")
        setting = super().__new__(cls, ends.tolist())
        setting.log = bool(log)
        return setting

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (*self, self.log)

    def at(self, shares: Array) -> Array:
        """Return the coordinates at some shares of the way from `low` to `high`."""
        shares, (low, high) = shares.clip(0, 1), self
        if not self.log:
            return low * (1 - shares) + high * shares
        return np.where(shares < 1, low * np.exp(shares * math.log(high / low)), high)

    def shares(self, coordinates: Array) -> Array:
        low, high = self
        if self.log:
            return np.log(coordinates / low) / math.log(high / low)
        return (coordinates - low) / (high - low)

    def rounded(self, coordinates: Array, share: float | Array) -> Array:
        """Return coordinates within the ends, with just the digits that resolve this share."""
        low, high = self
        inside = coordinates.clip(low, high)
        width = inside * math.log(high / low) if self.log else high - low
        decimals = np.broadcast_to(np.ceil(-np.log10(share * width)), inside.shape).astype(int)
        for each in np.unique(decimals).tolist():
            inside[decimals == each] = inside[decimals == each].round(each)
        inside = inside.clip(low, high) + 0.0
        return np.where(coordinates <= low, low, np.where(coordinates >= high, high, inside))

    def as_given(self, coordinates: Array) -> Array:
        """Return the values that a user's functions and tables have for some coordinates."""
        return coordinates

    def coordinate(self, value: Any) -> float:
        """Return the coordinate of one value as a user gives it, or of its text."""
        return float(value)

    @property
    def is_text(self) -> bool:
        """Whether the setting's coordinates only number texts, and so have no distances."""
        return False

    def described(self, unit: str = "") -> str:
        return f"from {self[0]:g} to {self[1]:g} {unit}".strip() + " on a log scale" * self.log

    def __repr__(self) -> str:
        return f"Range({self[0]!r}, {self[1]!r}, log=True)" if self.log else super().__repr__()


class Levels(Range):
    """A setting that takes one of a few values, which may be text.

    >>> ranges = {"buffer": lsig.Levels(["tris", "hepes"]), "wells": lsig.Levels([6, 24, 96])}

    Functions with named arguments get a level as it was given. A plain `forward` gets a number as
    it is, and text as its position in the list.
    """

    _coordinates: Array
    _given: Array

    def __new__(cls, levels: Iterable[Any]) -> Self:
        if isinstance(levels, str | set | frozenset) or not isinstance(levels, Iterable):
            raise InputError(f"Levels takes a list, such as ['tris', 'hepes'], not {levels!r}.")
        stated = tuple(each.item() if isinstance(each, np.generic) else each for each in levels)
        is_numeric = all(isinstance(each, Real) for each in stated)
        coordinates = (
            finite_array("levels", stated) if is_numeric else np.arange(float(len(stated)))
        )
        if (
            not stated
            or len({*map(str, stated)}) < len(stated)
            or len({*coordinates}) < len(stated)
        ):
            raise InputError(f"Levels takes one or more values, each once, not {list(stated)!r}.")
        order = np.argsort(coordinates)
        setting = tuple.__new__(cls, coordinates[order][[0, -1]].tolist())
        setting.log, setting.levels, setting._coordinates = False, stated, coordinates[order]
        is_uniform = is_numeric or all(isinstance(each, str) for each in stated)
        given = np.array(stated) if is_uniform else np.fromiter(stated, dtype=object)
        setting._given = given[order]
        return setting

    def __getnewargs__(self) -> tuple[Any, ...]:
        return (self.levels,)

    def _places(self, coordinates: Array) -> Array:
        return np.searchsorted((self._coordinates[1:] + self._coordinates[:-1]) / 2, coordinates)

    def at(self, shares: Array) -> Array:
        count = len(self.levels)
        return self._coordinates[(shares * count).clip(0, count - 1).astype(int)]

    def shares(self, coordinates: Array) -> Array:
        return (self._places(coordinates) + 0.5) / len(self.levels)

    def rounded(self, coordinates: Array, share: float | Array) -> Array:
        return self._coordinates[self._places(coordinates)]

    def as_given(self, coordinates: Array) -> Array:
        return self._given[self._places(coordinates)]

    def coordinate(self, value: Any) -> float:
        names = self._given.tolist()
        if self._given.dtype == bool:
            # Tables spell these in many ways.
            words = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
            value = words.get(str(value).lower().removesuffix(".0"), value)
        return float(self._coordinates[positions([value], names, "level")[0]])

    @property
    def is_text(self) -> bool:
        return self._given.dtype.kind in "UO"

    def described(self, unit: str = "") -> str:
        return f"among {', '.join(labels(self.levels))} {unit}".strip()

    def __repr__(self) -> str:
        return f"Levels({list(self.levels)!r})"


Ranges: TypeAlias = dict[str, Range]


def checked_ranges(ranges: Any) -> Ranges:
    """Return a `Range` or `Levels` for each setting by name, or raise `InputError`."""
    if not isinstance(ranges, Mapping) or not ranges:
        raise InputError('ranges must be a dict of (low, high) by name, such as {"t": (0, 24)}.')
    if len(ranges) > MOST_SETTINGS:
        raise InputError(f"ranges has {len(ranges)} settings. Give at most {MOST_SETTINGS}.")
    checked = {}
    for name, given in ranges.items():
        with located(f"ranges[{name!r}]"):
            ends = np.array(given, dtype=object)
            if not isinstance(given, Range) and (ends.shape != (2,) or isinstance(ends[0], str)):
                raise InputError(
                    f"give (low, high), with low < high, or lsig.Levels([...]); not {given!r:.60}."
                )
            checked[str(name)] = given if isinstance(given, Range) else Range(*given)
    return checked


def tabled(points: Any) -> tuple[Array, Ranges]:
    """Return the coordinates and settings of points given by column. Text makes levels."""
    columns, settings = list[Array](), {}
    for name in points:
        values = np.asarray(points[name])
        if values.ndim != 1 or not values.size or (columns and len(values) != len(columns[0])):
            raise InputError("points needs a flat list for each coordinate, all of one length.")
        if values.dtype.kind in "UOb":
            setting: Range = Levels(dict.fromkeys(values.tolist()))
            known = {level: setting.coordinate(level) for level in setting.levels}
            values = np.array([known[each] for each in values.tolist()])
        else:
            values = finite_array(f"points[{name!r}]", values)
            setting = Range(values.min(), values.max()) if np.ptp(values) else Levels(values[:1])
        columns.append(values)
        settings[str(name)] = setting
    return np.column_stack(columns), settings


def as_given(settings: Ranges, points: Array) -> dict[str, Array]:
    """Return each setting's values at some points, by name and as the user gave them."""
    return {
        name: each.as_given(at) for (name, each), at in zip(settings.items(), points.T, strict=True)
    }
