"""Greedy selection under constraints, and the greedy order of a finished design."""

from collections.abc import Callable, Sequence

import numpy as np

from lsig.checks import Array
from lsig.progress import track
from lsig.spaces.constraints import Constraints
from lsig_core.greedy import Gains, best, greedy_picks


def greedy(
    gains: Gains,
    constraints: Constraints,
    *,
    start: Sequence[int] | None = None,
    thrifty: bool = True,
) -> list[int]:
    """Return the design made by adding the best allowed candidate until none is left.

    `thrifty` ranks by gain for the resources used. From the usual start, the required
    candidates, a pick is passed over if the minimum distance would then leave no room for k.
    """
    picks = constraints.required if start is None else start
    progress = iter(track(range(len(picks), constraints.k), "choosing"))

    def merits(picks: Sequence[int]) -> Array:
        next(progress)
        return constraints.per_resource(gains(picks), picks) if thrifty else gains(picks)

    if start is None and constraints.looks_ahead:
        return greedy_picks(merits, constraints.allowed, picks, _LookAhead(constraints))
    return greedy_picks(merits, constraints.allowed, picks)


class _LookAhead:
    """A rule that selects the best candidate after which the design can still be completed."""

    def __init__(self, constraints: Constraints) -> None:
        self._constraints, self._completion = constraints, constraints.fullest
        self._dead_ends = np.zeros_like(constraints.permitted)

    def __call__(self, picks: Sequence[int], merits: Array, allowed: Array) -> int:
        while (pick := best(merits, allowed & ~self._dead_ends)) not in self._completion:
            other = self._constraints.completion([*picks, pick])
            if self._constraints.suffices(other):
                self._completion = other
                self._dead_ends[other] = False
                break
            self._dead_ends[pick] = True
        return pick


def reorder(
    design: list[int], constraints: Constraints, next_pick: Callable[[list[int], Array], int]
) -> list[int]:
    """Return the required candidates, then the design's others as `next_pick` takes those left."""
    picks = list(constraints.required)
    left = np.zeros_like(constraints.permitted)
    left[design] = True
    left[picks] = False
    for _ in track(range(int(left.sum())), "ordering"):
        picks.append(next_pick(picks, left & constraints.in_turn(picks)))
        left[picks[-1]] = False
    return picks
