"""Products with wide matrices, a fixed strip of columns at a time, on all cores."""

import numpy as np

from lsig_core.accounting import charge
from lsig_core.arrays import Array
from lsig_core.kernel import parallel
from lsig_core.kernel.parallel import strips


def times(left: Array, wide: Array) -> Array:
    """``left @ wide``."""
    charge(multiplications=left.size * wide.shape[1])
    parts = parallel.each(lambda strip: left @ wide[:, strip], strips(wide.shape[1]))
    return np.concatenate(list(parts), axis=-1)


def times_transposed(wide: Array, right: Array) -> Array:
    """``wide @ right.T``, where `right` is a vector or is as wide."""
    charge(multiplications=len(wide) * right.size)
    parts = parallel.each(lambda strip: wide[:, strip] @ right[..., strip].T, strips(wide.shape[1]))
    total = next(parts)
    for part in parts:
        total += part
    return total


def covariance_factor(rows: Array, out: Array | None = None) -> Array:
    """A with A'A the sample covariance of the rows."""
    factor = np.empty(rows.shape) if out is None else out

    def fill(strip: slice) -> None:
        # Taking a row off first makes a constant column exactly zero.
        part = np.subtract(rows[:, strip], rows[0, strip], out=factor[:, strip])
        part -= np.ones(len(part)) @ part / len(part)
        part *= 1 / np.sqrt(len(rows) - 1)

    list(parallel.each(fill, strips(rows.shape[1])))
    return factor


def orthonormal_basis(columns: Array) -> Array:
    """A basis of the columns' span, whatever their units and however they repeat."""
    lengths = np.linalg.norm(columns, axis=0)
    vectors, values, _ = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1.0), False)
    return vectors[:, values > 1e-10]
