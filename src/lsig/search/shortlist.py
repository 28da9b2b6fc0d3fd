"""A shortlist of many picks, so that the costly stages of a search can hold more simulations."""

from collections.abc import Iterable

import numpy as np

from lsig.checks import Array
from lsig.kernel.ranking import leaders
from lsig.spaces.constraints import Constraints
from lsig_core.greedy import Gains

SHORTLIST = 200


def shortlist(
    gains: Gains,
    starts: list[list[int]],
    constraints: Constraints,
    second_opinions: Iterable[tuple[Array, list[int]]],
) -> Array:
    """Return the starts' picks, likely alternatives to the first's, and other gains' leaders.

    Each second opinion is some gains, with the picks that they add to.
    """
    design, listed = starts[0], np.zeros_like(constraints.permitted)
    listed[np.concatenate(starts)] = True
    if constraints.looks_ahead:
        listed[constraints.fullest] = True
    eligible = constraints.allowed(constraints.required)

    def enlist(values: Array, picks: list[int], most: int) -> None:
        for ranking in (values, constraints.per_resource(values, picks)):
            listed[leaders(ranking, eligible & ~listed, max(1, most // 2))] = True

    for leaving in reversed(design):
        rest = [pick for pick in design if pick != leaving]
        values = gains(rest)
        enlist(values, rest, SHORTLIST // 2 // len(design))
        if constraints.quotas is not None:
            # The leaders overall may all be in a region that is full.
            listed[leaders(values, constraints.allowed(rest) & ~listed, 5)] = True
    for values, picks in second_opinions:
        enlist(values, picks, SHORTLIST // 4)
    for _ in range(constraints.k - 1 if constraints.follows is not None else 0):
        listed |= constraints.in_turn(np.flatnonzero(listed).tolist()) & ~constraints.in_turn([])
    return np.flatnonzero(listed)
