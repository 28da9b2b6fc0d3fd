"""Points in a box of coordinates: their checks, their rounding, and a space-filling set."""

from collections.abc import Mapping
from itertools import product
from typing import Any, TypeAlias

import numpy as np

from lsig.checks import Array, finite_array
from lsig.errors import InputError

Ranges: TypeAlias = dict[str, tuple[float, float]]

# Steps along each side of a grid, by dimension; both have many divisors.
GRID_STEPS = {1: 240, 2: 20}
SCATTERED, MOST_CORNERS = 512, 128


class Point(tuple[float, ...]):
    """Coordinates. They are shown as people write them."""

    __slots__ = ()

    def __str__(self) -> str:
        text = ", ".join(repr(each + 0.0).removesuffix(".0") for each in self)
        return text if len(self) == 1 else f"({text})"


def checked_ranges(ranges: Any) -> Ranges:
    """Each coordinate's name and ends."""
    if not isinstance(ranges, Mapping) or not ranges:
        raise InputError('ranges must be a dict of (low, high) by name, such as {"t": (0, 24)}.')
    checked = {}
    for name, given in ranges.items():
        ends = finite_array(f"ranges[{name!r}]", given)
        if ends.shape != (2,) or not ends[0] < ends[1]:
            raise InputError(f"ranges[{name!r}] must be (low, high), with low < high: {given!r}.")
        checked[str(name)] = (float(ends[0]), float(ends[1]))
    return checked


def checked_points(points: Any) -> Array:
    """A row, or one number, for each candidate."""
    array = finite_array("points", points)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"points have shape {array.shape}. Give a row of coordinates for each.")
    return array


def corners(ranges: Ranges) -> tuple[Array, Array]:
    """The lowest point and the highest."""
    low, high = np.array(list(ranges.values())).T
    return low, high


def tidy(points: Array, ranges: Ranges, share: float) -> Array:
    """Points inside the ranges, with no more digits than resolve this share of their widths."""
    low, high = corners(ranges)
    decimals = np.ceil(-np.log10(share * (high - low))).astype(int).tolist()
    columns = [column.round(each) for column, each in zip(points.T, decimals, strict=True)]
    inside = np.column_stack(columns).clip(low, high) + 0.0
    return np.where(points <= low, low, np.where(points >= high, high, inside))


def space_filling(ranges: Ranges) -> Array:
    """Points all over the ranges, and on their edges too, since the best are often there."""
    dimensions = len(ranges)
    if dimensions in GRID_STEPS:
        side = np.linspace(0, 1, GRID_STEPS[dimensions] + 1)
        shares = np.array(list(product(side, repeat=dimensions)))
    else:
        from scipy.stats import qmc

        shares = (1.2 * qmc.Sobol(dimensions, scramble=False).random(SCATTERED) - 0.1).clip(0, 1)
        if 2**dimensions <= MOST_CORNERS:
            shares = np.vstack([shares, list(product((0, 1), repeat=dimensions))])
    low, high = corners(ranges)
    return np.unique(tidy(low * (1 - shares) + high * shares, ranges, 5e-4), axis=0)
