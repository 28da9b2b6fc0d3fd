"""A fused loop over log weights that are never stored: product, exp and sums in one pass.

It is compiled when it is first needed.
"""

import threading
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from lsig_core.arrays import Array
from lsig_core.errors import LsigWarning
from lsig_core.kernel.layout import COLUMNS_AT_ONCE, NO_WEIGHT, ROWS_AT_ONCE, rounded_up

_lock = threading.Lock()
_loops: dict[object, Callable[..., None]] = {}


@dataclass(frozen=True)
class Factors:
    """The matrix ``row_terms[:, None] + column_terms + left[terms].T @ right[terms]``.

    It holds the weights' logs to base 2, which spares each of them a product.
    `left` and `right` come from `blank` or `padded`, and may start at a later column.
    """

    left: Array
    right: Array
    terms: Array
    row_terms: Array
    column_terms: Array

    @property
    def form(self) -> Callable[..., Any]:
        """What writes the code for a tile of this matrix. Each form has loops of its own."""
        from lsig_core.kernel.loops import Product

        assert len(self.terms)
        return Product

    def further_arguments(self) -> list[Array | int]:
        """What that code needs besides the five arrays."""
        return []


def sums(factors: Factors, rows: slice, own: Array | None = None, entropy: bool = False) -> Array:
    """For some rows, with w the weights: the sums of w, of w², and for `entropy` of w log2(w).

    A row leaves out its `own` column, unless that is -1. `rows` starts on a multiple of 64.
    """
    from lsig_core.kernel import loops

    height = rounded_up(len(factors.row_terms), ROWS_AT_ONCE)
    found = np.zeros((2 + entropy, height))
    left_out = np.full(0 if own is None else height, -1, dtype=np.int32)
    if own is not None:
        left_out[: len(own)] = own
    loop = compiled(loops.sums, factors.form, entropy, own is not None)
    run(loop, factors, rows, left_out, found, height)
    return found[:, rows]


def run(loop: Callable[..., None], factors: Factors, rows: slice, *more: Array | int) -> None:
    """Run a loop over some rows of the matrix, after the checks that it cannot make itself."""
    left, right = factors.left, factors.right
    size, columns = len(factors.row_terms), len(factors.column_terms)
    height, width = rounded_up(size, ROWS_AT_ONCE), rounded_up(columns, COLUMNS_AT_ONCE)
    assert rows.start % ROWS_AT_ONCE == 0
    assert rows.start < rows.stop <= height <= left.shape[1]
    assert 0 < width <= right.shape[1]
    beside, above = np.zeros(height, np.float32), np.full(width, NO_WEIGHT, np.float32)
    beside[:size], above[:columns] = factors.row_terms, factors.column_terms
    terms = np.ascontiguousarray(factors.terms, dtype=np.int64)
    given = left, left.strides[0] // 4, right, right.strides[0] // 4, terms, len(terms)
    loop(*given, beside, above, rows.start, rows.stop, width, *factors.further_arguments(), *more)


def compiled(write: Callable[..., Callable[..., None]], *variant: object) -> Callable[..., None]:
    """The loop that a function writes for some arguments, compiled once."""
    with _lock:
        if (write, variant) not in _loops:
            _loops[write, variant] = write(*variant)
        return _loops[write, variant]


@cache
def can_compile() -> bool:
    """Whether loops can be compiled. Some hardened systems let no program write machine code."""
    try:
        from lsig_core.kernel.language import has_wide_registers

        with _lock:
            has_wide_registers()
    except (ImportError, OSError) as error:
        message = f"The compiled loops cannot run here, so lsig is slower: {error}"
        warnings.warn(message, LsigWarning, stacklevel=1)
        return False
    return True
