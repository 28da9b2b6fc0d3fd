"""Points in a box of settings: their names, their rounding, and a space-filling set."""

import math
import re
from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lsig.checks import Array, finite_array
from lsig.errors import InputError
from lsig.simulation.settings import Ranges, as_given

Test: TypeAlias = Callable[[Array], Array]
"""A function that returns a mask of the points that are allowed."""

# Steps along each side of a grid, by dimension; both have many divisors.
GRID_STEPS = {1: 240, 2: 20}
SCATTERED, MOST_CORNERS = 512, 128
# With levels, a grid has at most the first many points, or else at least the second many steps.
MOST_GRID_POINTS, FEWEST_STEPS = 1500, 12
# A region with fewer of the points gets random ones, from batches of so many, as often as this.
FEWEST_ALLOWED, BATCH, MOST_BATCHES = 200, 10_000, 20
# Under this share of the box, a region is next to nothing.
SLIVER = 1e-3


class Point(tuple[Any, ...]):
    """A point's coordinates, with any levels as given, which print as people write them."""

    __slots__ = ()

    def __str__(self) -> str:
        text = ", ".join(map(_written, self))
        return text if len(self) == 1 else f"({text})"


def _written(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value) + 0.0).removesuffix(".0")
    text = str(value)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,"()\[\]]', text) else text


def named_points(settings: Ranges, points: Array) -> list[Point]:
    if not (len(points) and any(each.levels for each in settings.values())):
        return list(map(Point, points.tolist()))
    columns = (each.tolist() for each in as_given(settings, points).values())
    return list(map(Point, zip(*columns, strict=True)))


def checked_points(points: Any) -> Array:
    """Return an array with a row or a number for each candidate, or raise `InputError`."""
    array = finite_array("points", points)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"points have shape {array.shape}. Give a row of coordinates for each.")
    return array


def corners(ranges: Ranges) -> tuple[Array, Array]:
    """Return the lowest corner of the box and the highest."""
    low, high = np.array(list(map(tuple, ranges.values()))).T
    return low, high


def shares_of(points: Array, ranges: Ranges) -> Array:
    """Return where some points are, from 0 to 1 along each setting."""
    return np.column_stack([e.shares(at) for e, at in zip(ranges.values(), points.T, strict=True)])


def at_shares(shares: Array, ranges: Ranges, resolution: float | Array) -> Array:
    """Return the points at some shares of each setting, rounded to `resolution`."""
    points = np.column_stack([e.at(at) for e, at in zip(ranges.values(), shares.T, strict=True)])
    return tidy(points, ranges, resolution)


def tidy(points: Array, ranges: Ranges, share: float | Array) -> Array:
    """Return points inside the ranges, with just the digits that resolve this share of them."""
    columns = zip(ranges.values(), points.T, np.broadcast_to(share, points.shape).T, strict=True)
    return np.column_stack([each.rounded(column, fine) for each, column, fine in columns])


def space_filling(ranges: Ranges) -> Array:
    """Return points all over the ranges, and on their edges, where the best often are.

    A capped study's stored simulations are of these points, so they must never change.
    """
    counts = [len(each.levels) for each in ranges.values()]
    free, combinations = counts.count(0), math.prod(filter(None, counts))
    steps = min(
        GRID_STEPS.get(free, 0), int((MOST_GRID_POINTS / combinations) ** (1 / max(free, 1)))
    )
    if combinations <= MOST_GRID_POINTS and (not free or steps >= FEWEST_STEPS):
        sides = [(np.arange(n) + 0.5) / n if n else np.linspace(0, 1, steps + 1) for n in counts]
        shares = np.array(list(product(*sides)))
    else:
        from scipy.stats import qmc

        shares = qmc.Sobol(len(ranges), scramble=False).random(SCATTERED)
        shares = np.where(counts, shares, 1.2 * shares - 0.1)
        if 2 ** len(ranges) <= MOST_CORNERS:
            shares = np.vstack([shares, list(product((0, 1), repeat=len(ranges)))])
    return np.unique(at_shares(shares, ranges, 5e-4), axis=0)


def random_points(
    ranges: Ranges, size: int, allowed: Test, rng: np.random.Generator, margin: float = 0.0
) -> tuple[Array, float]:
    """Return up to `size` allowed points, by rejection sampling, and the acceptance rate.

    They are uniform, unless a `margin` around the box is drawn from too and moved onto its faces.
    """
    found, tried = np.empty((0, len(ranges))), 0
    while len(found) < size and tried < BATCH * MOST_BATCHES:
        batch = min(max(4 * tried, 100), BATCH) if tried else size
        points = at_shares(rng.uniform(-margin, 1 + margin, (batch, len(ranges))), ranges, 1e-5)
        found, tried = np.vstack([found, points[allowed(points)]]), tried + batch
    return found[:size], len(found) / tried


class Filling(NamedTuple):
    """Points all over the allowed part of a box, and what to warn of."""

    points: Array
    caveats: tuple[str, ...] = ()


def filling(ranges: Ranges, allowed: Test) -> Filling:
    every = space_filling(ranges)
    points = every[allowed(every)]
    if len(points) >= min(FEWEST_ALLOWED, len(every) / 2):
        return Filling(points)
    more, share = random_points(ranges, FEWEST_ALLOWED, allowed, np.random.default_rng(0))
    points = np.unique(np.vstack([points, more]), axis=0)
    if not len(points):
        raise InputError(
            f"nothing is allowed: allowed is false at each of {BATCH * MOST_BATCHES:,} random "
            "settings. Check its units, or narrow the ranges. For settings that must add up to a "
            "total, leave one out and work it out in the model."
        )
    caveat = (
        f"Next to nothing is allowed: {share:.2g} of random settings are, and the search starts "
        f"from only {len(points)}. It may miss the best. Narrow the ranges to the allowed region."
    )
    return Filling(points, (caveat,) * (share < SLIVER))
