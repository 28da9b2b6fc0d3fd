"""The one greedy loop, which every method drives with its own gains."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from lsig.checks import Array
from lsig.progress import track
from lsig.spaces.constraints import Constraints

Gains: TypeAlias = Callable[[Sequence[int]], Array]
"""What each candidate would add to some picks; -inf puts a candidate last."""

# Gains this close are tied, so that rounding, and with it units, cannot decide a pick.
TIE = 1e-9


def best(gains: Array, allowed: Array) -> int:
    """The allowed candidate with the largest gain; the first of those that tie."""
    top = gains[allowed].max()
    if np.isnan(top):
        raise FloatingPointError("a gain is NaN; check the noise family's formulas")
    tied = gains >= (top - TIE * abs(top) if np.isfinite(top) else top)
    return int(np.argmax(allowed & tied))


def leaders(gains: Array, allowed: Array, most: int) -> list[int]:
    """The allowed candidates with the largest gains, best first."""
    among = np.flatnonzero(allowed)
    if 0 < 100 * most < len(among):
        least = -np.partition(-gains[among], most - 1)[most - 1]
        among = among[~(gains[among] < least)]
    return among[np.argsort(-gains[among], kind="stable")[:most]].tolist()


def greedy(
    gains: Gains,
    constraints: Constraints,
    *,
    start: Sequence[int] | None = None,
    thrifty: bool = True,
) -> list[int]:
    """Add the best allowed candidate until none is left.

    `thrifty` ranks by gain for the resources used. From the usual start, the required
    candidates, a pick is passed over if the minimum distance would then leave no room for k.
    """
    picks = list(constraints.required if start is None else start)
    look_ahead = start is None and constraints.looks_ahead
    plan = constraints.fullest if look_ahead else None
    dead_ends = np.zeros_like(constraints.permitted)
    for _ in track(range(len(picks), constraints.k), "choosing"):
        allowed = constraints.allowed(picks)
        if not allowed.any():
            break
        merits = constraints.per_resource(gains(picks), picks) if thrifty else gains(picks)
        while True:
            pick = best(merits, allowed & ~dead_ends)
            if plan is None or pick in plan:
                break
            other = constraints.completion([*picks, pick])
            if constraints.suffices(other):
                plan = other
                dead_ends[plan] = False
                break
            dead_ends[pick] = True
        picks.append(pick)
    return picks


def reorder(
    design: list[int], constraints: Constraints, next_pick: Callable[[list[int], Array], int]
) -> list[int]:
    """The required candidates, then the design's others as `next_pick` takes those left."""
    picks = list(constraints.required)
    left = np.zeros_like(constraints.permitted)
    left[design] = True
    left[picks] = False
    for _ in track(range(int(left.sum())), "ordering"):
        picks.append(next_pick(picks, left & constraints.in_turn(picks)))
        left[picks[-1]] = False
    return picks


def in_order(design: list[int], constraints: Constraints, gains: Gains) -> list[int]:
    """The design, with each pick the best addition to those before it."""
    return reorder(design, constraints, lambda picks, left: best(gains(picks), left))
