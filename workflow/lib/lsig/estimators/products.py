"""Products with wide matrices, a fixed strip of columns at a time, on all cores."""

import numpy as np

from lsig import parallel
from lsig.checks import Array
from lsig.parallel import strips


def times(left: Array, wide: Array) -> Array:
    """``left @ wide``."""
    parts = parallel.each(lambda strip: left @ wide[:, strip], strips(wide.shape[1]))
    return np.concatenate(list(parts), axis=-1)


def times_transposed(wide: Array, right: Array) -> Array:
    """``wide @ right.T``, where `right` is a vector or is as wide."""
    parts = parallel.each(lambda strip: wide[:, strip] @ right[..., strip].T, strips(wide.shape[1]))
    total = next(parts)
    for part in parts:
        total += part
    return total


def covariance_factor(rows: Array) -> Array:
    """A with A'A the sample covariance of the rows."""
    factor = np.empty(rows.shape)

    def fill(strip: slice) -> None:
        # Taking a row off first makes a constant column exactly zero.
        part = np.subtract(rows[:, strip], rows[0, strip], out=factor[:, strip])
        part -= part.mean(axis=0)
        part /= np.sqrt(len(rows) - 1)

    list(parallel.each(fill, strips(rows.shape[1])))
    return factor
