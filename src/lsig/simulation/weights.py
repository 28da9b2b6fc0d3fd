"""Weighted draws, which become draws of equal weight by rejection sampling.

The rows that are kept are distinct and, if the given ones were, independent. So hold-out, intervals
and updates hold for them as for any table, which they would not for the copies that resampling
makes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array, real_array
from lsig.errors import InputError

FEW_KEPT, FEWEST_KEPT = 100, 10


def weights_of(logs: Array) -> Array:
    """Return weights that sum to 1, from log weights."""
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def effective_size(logs: Array) -> float:
    """Return Kish's effective sample size, from log weights."""
    return float(1 / (weights_of(logs) ** 2).sum())


def truncation(logs: Array) -> float:
    """Return the log weight from which rejection sampling always keeps a row.

    A few rows stand above it, which keeps more of the others. Their excess is a quarter of the
    draws' own sampling error (truncation, as in Ionides 2008).
    """
    logs = np.sort(logs)[::-1]
    weights = weights_of(logs)
    excess = weights.cumsum() - weights * np.arange(1, len(logs) + 1)
    return float(logs[np.flatnonzero(excess <= 0.25 / math.sqrt(effective_size(logs)))[-1]])


class Accepted(NamedTuple):
    """The weighted rows that are kept, what to say of that, and what to warn of."""

    rows: Array | slice
    note: str
    caveats: tuple[str, ...]


def accepted(values: Any, rows: int, title: str, *, are_logs: bool) -> Accepted:
    """Return which of some weighted rows are kept, so that they have equal weights.

    The selection is systematic along the sorted weights, and so follows them more closely than
    independent chances would. It belongs to the prior, and does not depend on the user's seed.
    """
    logs = _checked_logs(values, rows, title, are_logs=are_logs)
    rng = np.random.default_rng(0)
    order = np.lexsort([rng.random(rows), logs])
    chances = np.exp((logs[order] - truncation(logs)).clip(max=0))
    kept = np.zeros(rows, dtype=bool)
    kept[order] = np.diff(np.floor(chances.cumsum() + 0.5), prepend=0) > 0
    count = int(kept.sum())
    note = (
        f"The {rows:,} draws are weighted by {title}, and their effective number is "
        f"{effective_size(logs):,.0f}. Rejection sampling keeps {count:,} of equal weight."
    )
    fix = "Give more draws, or draws that are nearer to the distribution that the weights describe."
    if count < min(FEWEST_KEPT, rows / 2):
        raise InputError(f"{note} That is too few to design with. {fix}")
    caveat = f"Only {count:,} of the {rows:,} weighted draws are effective enough to keep. {fix}"
    return Accepted(kept, note, (caveat,) * (count < min(FEW_KEPT, rows / 2)))


def _checked_logs(values: Any, rows: int, title: str, *, are_logs: bool) -> Array:
    given = real_array(title, values)
    if given.shape != (rows,):
        raise InputError(f"{title} has shape {given.shape}. Give each of {rows:,} draws a weight.")
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = given if are_logs else np.log(given)
    for row in np.flatnonzero(~(logs < np.inf)):
        hint = " If these are logarithms, give them as log weights." * bool(given[row] < 0)
        raise InputError(f"{title} is {given[row]:g} in draw {row + 1}, which is no weight.{hint}")
    if not np.isfinite(logs).any():
        raise InputError(f"{title} gives every draw a weight of 0. Check the column.")
    return logs
