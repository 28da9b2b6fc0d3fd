"""Greedy selection (Equation 4). The methods differ only in how they compute the gains."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from lsig_core.arrays import Array

Gains: TypeAlias = Callable[[Sequence[int]], Array]
"""From the picks A, what each candidate would add to them. -inf puts a candidate last."""

# Gains this close are tied, so that rounding, and with it units, cannot decide a pick.
TIE = 1e-9


def best(gains: Array, allowed: Array) -> int:
    """The allowed candidate with the largest gain; the first of those that tie."""
    top = gains[allowed].max()
    if np.isnan(top):
        raise FloatingPointError("a gain is NaN; check the noise family's formulas")
    tied = gains >= (top - TIE * abs(top) if np.isfinite(top) else top)
    return int(np.argmax(allowed & tied))


def up_to(k: int, n: int) -> Callable[[Sequence[int]], Array]:
    """The paper's one constraint: any of the n candidates outside A, while A has fewer than k."""
    return lambda picks: ~np.isin(np.arange(n), picks) & (len(picks) < k)


def greedy_picks(
    gains: Gains,
    allowed: Callable[[Sequence[int]], Array],
    start: Sequence[int] = (),
    select: Callable[[Sequence[int], Array, Array], int] = lambda _, *choice: best(*choice),
) -> list[int]:
    """Add i* = argmax of the gains over the allowed candidates, until none is allowed.

    This is Equation 4. `select` gets the picks, the gains and the allowed candidates, and may pass
    over the best one.
    """
    picks = list(start)
    while (candidates := allowed(picks)).any():
        picks.append(select(picks, gains(picks), candidates))
    return picks
