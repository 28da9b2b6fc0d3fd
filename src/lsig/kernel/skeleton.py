"""Low-rank factors of a matrix from a few of its rows and columns: a skeleton decomposition.

A matrix of log densities, with a row for each observation and a column for each draw, has a rank of
three or less for most exponential families. For many other smooth families it is close to one of
rank ten. Its factors then cost ten densities for each row and each column, and not one for each
pair. The pivots come from Gaussian elimination on a sample of the matrix.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from lsig.checks import Array

Entries: TypeAlias = Callable[[Array, Array], Array]
"""The entries of a matrix at some row numbers and column numbers, which broadcast."""

SAMPLED, MOST_RANK = 48, 24
# Elimination ends at the first. The factors are used if no tried entry misses by the second.
NEGLIGIBLE, TOLERANCE = 2e-5, 5e-3


def spanning(*keys: Array) -> Array:
    """Return about `SAMPLED` positions that span each key's range, densest near its ends."""
    angles = np.linspace(0, np.pi, max(SAMPLED // len(keys), 4))
    ranks = ((1 - np.cos(angles)) / 2 * (len(keys[0]) - 1)).round().astype(int)
    return np.unique([np.argsort(key)[ranks] for key in keys])


def skeleton(
    entries: Entries, shape: tuple[int, int], rows: Array, columns: Array
) -> tuple[Array, Array] | None:
    """Return low-rank factors that pivot on some rows and columns, or None if inaccurate."""
    pivots = _pivots(entries(rows[:, None], columns))
    if pivots is None:
        return None
    rows, columns = rows[pivots[0]], columns[pivots[1]]
    left = entries(np.arange(shape[0]), columns[:, None])
    right = entries(rows[:, None], np.arange(shape[1]))
    for step, column in enumerate(columns):
        left[step] /= right[step, column]
        left[step + 1 :] -= right[step, columns[step + 1 :], None] * left[step]
        right[step + 1 :] -= left[step, rows[step + 1 :], None] * right[step]
    # Every row and every column is tried, since a rare draw may be unlike all the pivots.
    tried = np.arange(max(shape))
    at = tried % shape[0], tried % shape[1]
    true, found = entries(*at), np.einsum("ri,ri->i", left[:, at[0]], right[:, at[1]])
    fits = np.abs(found - true) <= TOLERANCE * (1 + np.abs(true) / 100)
    return (left.T, right) if fits.all() else None


def _pivots(block: Array) -> Array | None:
    """Return the (2, rank) rows and columns that complete pivoting picks, or None if it fails."""
    if np.abs(block).max() * np.finfo(float).eps > NEGLIGIBLE:
        return None
    pivots: list[tuple[int, int]] = []
    while np.abs(block).max() > NEGLIGIBLE:
        if len(pivots) == MOST_RANK:
            return None
        row, column = divmod(int(np.abs(block).argmax()), block.shape[1])
        block = block - np.outer(block[:, column] / block[row, column], block[row])
        pivots.append((row, column))
    return np.array(pivots, dtype=int).reshape(-1, 2).T
