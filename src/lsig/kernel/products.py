"""Square factors, triangular inverses and determinants, by the quickest route for their size."""

import numpy as np

from lsig.checks import Array

# Below this ratio to the noise, the rounding in a signal's square is far below the noise's.
STRONG_SIGNAL = 100.0
SMALL_BLOCK = 48


def square_factor(tall: Array) -> Array:
    """Return a square B with B'B = A'A, for a tall factor A in units of the noise."""
    gram = tall.T @ tall
    lengths = np.sqrt(gram.diagonal())
    if not lengths.max() < STRONG_SIGNAL:
        return np.asarray(np.linalg.qr(tall, mode="r"))
    lengths = lengths.clip(1e-150)
    values, vectors = np.linalg.eigh(gram / lengths / lengths[:, None])
    return np.sqrt(values.clip(0))[:, None] * vectors.T * np.sqrt(gram.diagonal())


def triangular_inverse(lower: Array) -> Array:
    """Return the inverse of a lower triangular matrix, by recursion on its halves.

    NumPy's inverse takes several times as long, and SciPy's would have to be loaded.
    """
    if len(lower) <= SMALL_BLOCK:
        return np.linalg.inv(lower)
    half, inverse = len(lower) // 2, np.zeros(lower.shape)
    inverse[:half, :half] = first = triangular_inverse(lower[:half, :half])
    inverse[half:, half:] = second = triangular_inverse(lower[half:, half:])
    inverse[half:, :half] = -second @ lower[half:, :half] @ first
    return inverse


def log_determinants(matrices: Array) -> Array:
    """Return the log determinants of a stack of positive definite matrices."""
    if matrices.shape[-1] == 1:
        return np.log(matrices[..., 0, 0].clip(1e-300))
    return np.asarray(np.linalg.slogdet(matrices)[1])
