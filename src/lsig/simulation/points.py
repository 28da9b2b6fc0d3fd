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
EQUATION = (
    "If allowed asks for an equation, as for shares that sum to 1, leave one setting out of ranges "
    "and work it out in the model: for shares a, b and c, keep a and b, put c = 1 - a - b in the "
    "function, and give allowed=lambda a, b: a + b <= 1."
)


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


def level_counts(ranges: Ranges) -> list[int]:
    """Return each setting's number of levels, or 0 for a range."""
    return [len(each.levels) for each in ranges.values()]


def factorial_shares(counts: list[int], steps: int) -> Array:
    """Return the shares of a full factorial: every level, and `steps` along each range."""
    sides = [(np.arange(n) + 0.5) / n if n else np.linspace(0, 1, steps + 1) for n in counts]
    return np.array(list(product(*sides)))


def grid_steps(ranges: Ranges) -> int | None:
    """Return the steps along each range of the grid that fills a box, or None if none can."""
    counts = level_counts(ranges)
    free, combinations = counts.count(0), math.prod(filter(None, counts))
    if combinations > MOST_GRID_POINTS:
        return None
    steps = min(
        GRID_STEPS.get(free, 0), int((MOST_GRID_POINTS / combinations) ** (1 / max(free, 1)))
    )
    return steps if not free or steps >= FEWEST_STEPS else None


def space_filling(ranges: Ranges) -> Array:
    """Return points all over the ranges, and on their edges, where the best often are.

    A capped study's stored simulations are of these points, so they must never change.
    """
    counts = level_counts(ranges)
    if (steps := grid_steps(ranges)) is not None:
        shares = factorial_shares(counts, steps)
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
    is_whole = len(points) and all(level_counts(ranges)) and grid_steps(ranges) is not None
    if is_whole or len(points) >= min(FEWEST_ALLOWED, len(every) / 2):
        return Filling(points)
    more, share = random_points(ranges, FEWEST_ALLOWED, allowed, np.random.default_rng(0))
    points = np.unique(np.vstack([points, more]), axis=0)
    if not len(points):
        raise InputError(
            f"nothing is allowed: allowed is false at each of {BATCH * MOST_BATCHES:,} random "
            f"settings. Check its units, or narrow the ranges. {EQUATION}"
        )
    caveat = (
        f"Next to nothing is allowed: {share:.2g} of random settings are, and the search starts "
        f"from only {len(points)}. It may miss the best. {EQUATION} Otherwise, narrow the ranges "
        "to the allowed region."
    )
    return Filling(points, (caveat,) * (share < SLIVER))
