"""Points that try every level, in a box whose space-filling set has too few of each.

Levels have no neighbours, so no small step leads to a lone good one. It must be offered.
"""

import math

import numpy as np

from lsig.checks import Array
from lsig.errors import listing
from lsig.simulation.points import (
    FEWEST_STEPS,
    at_shares,
    factorial_shares,
    grid_steps,
    level_counts,
)
from lsig.simulation.settings import Ranges

# Up to this many, the space-filling set has each combination of levels a dozen times, and
# coordinate exchange tries each level of a setting.
FEW_LEVELS = 40
MOST_POINTS, MOST_PER_COMBINATION = 50_000, 27


def has_many_levels(ranges: Ranges) -> bool:
    """Return whether a good level could lie unseen among the points that fill the ranges."""
    counts = level_counts(ranges)
    combinations = math.prod(filter(None, counts))
    can_list = FEW_LEVELS < combinations <= MOST_POINTS
    return grid_steps(ranges) is None and (can_list or max(counts) > FEW_LEVELS)


def thin_levels(ranges: Ranges, remedy: str) -> tuple[str, ...]:
    """Return a warning for a choice among the space-filling points alone, if it needs one."""
    names = listing(name for name, each in ranges.items() if each.levels)
    caveat = f"The points on offer are too few to try all levels of {names}, so the best may be"
    return (f"{caveat} missed. {remedy}",) * has_many_levels(ranges)


def every_level(ranges: Ranges, runs: Array, rng: np.random.Generator) -> Array:
    """Return points with every combination of levels, and some runs with each level changed.

    Each combination has a coarse grid of the ranges, or random values if they are many. Where the
    combinations are too many, each level is in equally many random ones.
    """
    counts = level_counts(ranges)
    free, combinations = counts.count(0), math.prod(filter(None, counts))
    each = min(MOST_POINTS // combinations, MOST_PER_COMBINATION)
    steps = min(int(each ** (1 / max(free, 1)) + 1e-9) - 1, FEWEST_STEPS)
    if each and (not free or steps >= 2):
        shares = factorial_shares(counts, steps)
    else:
        if each:
            shares = factorial_shares(counts, 0).repeat(each, axis=0)
        else:
            size = max(MOST_POINTS, *counts)
            shares = (rng.permuted(np.tile(np.c_[:size], len(counts)), axis=0) + 0.5) / size
        # The margin puts half of the values at an end, where the best often are.
        shares = np.where(counts, shares, rng.uniform(-0.5, 1.5, shares.shape))
    parts, runs = [at_shares(shares, ranges, 5e-4)], np.unique(runs, axis=0)
    for axis in np.flatnonzero(counts):
        levels = list(ranges.values())[axis].at((np.arange(counts[axis]) + 0.5) / counts[axis])
        some = runs[: max(MOST_POINTS // sum(counts), 1)]
        parts.append(some.repeat(len(levels), axis=0))
        parts[-1][:, axis] = np.tile(levels, len(some))
    return np.unique(np.vstack(parts), axis=0)
