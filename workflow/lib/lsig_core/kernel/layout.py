"""How arrays are laid out for the compiled loops, which read past no end and check nothing."""

import math

import numpy as np

from lsig_core.arrays import Array

ROWS_AT_ONCE, COLUMNS_AT_ONCE, PANEL = 64, 4, 16
BITS_PER_NAT = math.log2(math.e)
# Logs are clipped to where their powers of two are normal float32 numbers.
LOWEST, HIGHEST = -120.0, 120.0
NO_WEIGHT = -1e30


def rounded_up(size: int, unit: int) -> int:
    return -(-size // unit) * unit


def blank(height: int, size: int) -> Array:
    """Zeros in float32: rows of `size` numbers, and the room after them that the loops touch."""
    # Rows that are a power of two apart collide in the cache, so their length is an odd multiple.
    length = rounded_up(size, ROWS_AT_ONCE) + PANEL
    memory = np.zeros(height * length + PANEL, dtype=np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + height * length].reshape(height, length)


def padded(rows: Array) -> Array:
    """A copy of a matrix in that form."""
    copy = blank(*rows.shape)
    copy[:, : rows.shape[1]] = rows
    return copy
