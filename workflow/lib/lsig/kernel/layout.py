"""How arrays are laid out for the compiled loops, which read past no end and check nothing."""

import math
from typing import NamedTuple

import numpy as np

from lsig.checks import Array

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


def in_panels(values: Array) -> Array:
    """A matrix's columns, `PANEL` at a time: (panels, rows, PANEL) in float32."""
    whole = np.zeros((len(values), rounded_up(values.shape[1], PANEL)), dtype=np.float32)
    whole[:, : values.shape[1]] = values
    return np.ascontiguousarray(whole.reshape(len(values), -1, PANEL).swapaxes(0, 1))


class Factors(NamedTuple):
    """The matrix ``row_terms[:, None] + column_terms + left[terms].T @ right[terms]``, and more.

    It holds the weights' logs to base 2, which spares each of them a product.
    `left` and `right` come from `blank` or `padded`, and may start at a later column.

    Each row of `squares` and of `lookups` begins with two more terms, whose sum is a standardised
    residual z. The first adds the normal log density of z. The second adds a log density from
    `tables`, which starts at the place that the row ends with.
    """

    left: Array
    right: Array
    terms: Array
    row_terms: Array
    column_terms: Array
    squares: Array = np.empty((0, 2), dtype=np.int64)
    lookups: Array = np.empty((0, 3), dtype=np.int64)
    tables: Array = np.empty(0, dtype=np.uint64)

    @property
    def form(self) -> tuple[bool, bool, bool]:
        """Which kinds of term it has, since each combination has a loop of its own."""
        return bool(len(self.terms)), bool(len(self.squares)), bool(len(self.lookups))

    def with_columns(self, columns: Array) -> "Factors":
        """Some columns of the matrix, in any order. Only the terms that it uses are copied."""
        used = np.concatenate([self.terms, self.squares.ravel(), self.lookups[:, :2].ravel()])
        places = np.empty(len(self.left), dtype=np.int64)
        places[used] = np.arange(len(used))
        return Factors(
            padded(self.left[used, : len(self.row_terms)]),
            padded(self.right[used, : len(self.column_terms)].take(columns, axis=1)),
            places[self.terms],
            self.row_terms,
            self.column_terms[columns],
            places[self.squares],
            np.hstack([places[self.lookups[:, :2]], self.lookups[:, 2:]]),
            self.tables,
        )
