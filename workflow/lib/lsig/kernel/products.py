"""Products with wide matrices, a fixed strip of columns at a time, on all cores."""

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.kernel.parallel import strips

# Below this ratio to the noise, the rounding in a signal's square is far below the noise's.
STRONG_SIGNAL = 100.0
SMALL_BLOCK = 48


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


def square_factor(tall: Array) -> Array:
    """A square B with B'B = A'A, for a factor A in units of the noise."""
    gram = tall.T @ tall
    lengths = np.sqrt(gram.diagonal())
    if not lengths.max() < STRONG_SIGNAL:
        return np.asarray(np.linalg.qr(tall, mode="r"))
    lengths = lengths.clip(1e-150)
    values, vectors = np.linalg.eigh(gram / lengths / lengths[:, None])
    return np.sqrt(values.clip(0))[:, None] * vectors.T * np.sqrt(gram.diagonal())


def orthonormal_basis(columns: Array) -> Array:
    """A basis of the columns' span, whatever their units and however they repeat."""
    lengths = np.linalg.norm(columns, axis=0)
    vectors, values, _ = np.linalg.svd(columns / np.where(lengths > 0, lengths, 1.0), False)
    return vectors[:, values > 1e-10]


def triangular_inverse(lower: Array) -> Array:
    """By halves. NumPy's inverse makes no use of the zeros, and takes several times as long."""
    if len(lower) <= SMALL_BLOCK:
        return np.linalg.inv(lower)
    half, inverse = len(lower) // 2, np.zeros(lower.shape)
    inverse[:half, :half] = first = triangular_inverse(lower[:half, :half])
    inverse[half:, half:] = second = triangular_inverse(lower[half:, half:])
    inverse[half:, :half] = -second @ lower[half:, :half] @ first
    return inverse


def log_determinants(matrices: Array) -> Array:
    """Of positive definite matrices. For those of one number, LAPACK is many times slower."""
    if matrices.shape[-1] == 1:
        return np.log(matrices[..., 0, 0].clip(1e-300))
    return np.asarray(np.linalg.slogdet(matrices)[1])
