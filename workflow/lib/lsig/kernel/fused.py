"""Fused loops over a matrix of log weights that is never stored: product, exp and sums in one pass.

Each is compiled when it is first needed. Where that cannot be done, NumPy does the same work.
"""

import threading
import warnings
from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from lsig.checks import Array
from lsig.errors import LsigWarning
from lsig.kernel import reference
from lsig.kernel.layout import (
    COLUMNS_AT_ONCE,
    NO_WEIGHT,
    PANEL,
    ROWS_AT_ONCE,
    Factors,
    blank,
    rounded_up,
)
from lsig.kernel.tables import CELLS

_lock = threading.Lock()


def sums(factors: Factors, rows: slice, own: Array | None = None, entropy: bool = False) -> Array:
    """For some rows, with w the weights: the sums of w, of w², and for `entropy` of w log2(w).

    A row leaves out its `own` column, unless that is -1. `rows` starts on a multiple of 64.
    """
    loop = _loop("sums", factors.form, entropy, own is not None)
    if loop is None:
        return reference.sums(factors, rows, own, entropy)
    height = rounded_up(len(factors.row_terms), ROWS_AT_ONCE)
    found = np.zeros((2 + entropy, height))
    left_out = np.full(0 if own is None else height, -1, dtype=np.int32)
    if own is not None:
        left_out[: len(own)] = own
    _run(loop, factors, rows, left_out, found, height)
    return found[:, rows]


def quantiles(factors: Factors, rows: slice, shares: Array) -> Array:
    """For some rows, the columns at which the running sum of w reaches `shares` of the whole.

    Every row has its own, a multiple of four.
    """
    loop = _loop("quantiles", factors.form)
    if loop is None:
        return reference.quantiles(factors, rows, shares)
    (height, count), columns = shares.shape, len(factors.column_terms)
    assert count % 4 == 0
    wanted = np.zeros((rounded_up(height, ROWS_AT_ONCE), count), dtype=np.float32)
    wanted[rows] = shares[rows]
    width, found = rounded_up(columns, COLUMNS_AT_ONCE), np.empty(wanted.shape, dtype=np.int32)
    running = np.empty(width * ROWS_AT_ONCE, dtype=np.float32)
    _run(loop, factors, rows, wanted, count, (width - 1).bit_length(), running, found)
    return np.minimum(found[rows], columns - 1)


def groups(factors: Factors, rows: slice, starts: Array, values: Array) -> tuple[Array, ...]:
    """For some rows: the sums of w and of w² over groups of columns, and ``w @ values``.

    The groups are consecutive, begin at `starts`, and are not empty. No value is above 1 in size.
    """
    loop = _loop("groups", factors.form)
    if loop is None:
        return reference.groups(factors, rows, starts, values)
    size, (columns, kinds) = rows.stop - rows.start, values.shape
    ends, height = np.append(starts, columns).astype(np.int64), rounded_up(size, ROWS_AT_ONCE)
    assert (columns, ends[0]) == (len(factors.column_terms), 0)
    assert (np.diff(ends) > 0).all()
    thin = np.ascontiguousarray(values, dtype=np.float32)
    if lacking := rounded_up(max(kinds, 1), COLUMNS_AT_ONCE) - kinds:
        thin = np.hstack([thin, np.zeros((columns, lacking), dtype=np.float32)])
    weights = blank(1, rounded_up(columns, COLUMNS_AT_ONCE) * ROWS_AT_ONCE)
    totals, squares = np.empty((2, len(starts), height), dtype=np.float32)
    moments = np.zeros((thin.shape[1], height))
    given = ends, len(starts), thin, thin.shape[1], height
    _run(loop, factors, rows, *given, weights, totals, squares, moments)
    return totals[:, :size].T, squares[:, :size].T, moments[:kinds, :size].T


def overlaps(panels: Array, truths: Array, draws: Array) -> Array:
    """For each row r and each column of v, the sum of exp(-(v[draw] - v[truth])²) over its draws.

    `panels` is v from `in_panels`. A row has a multiple of four draws.
    """
    loop = _loop("overlaps")
    if loop is None:
        return reference.overlaps(panels, truths, draws)
    assert draws.shape[1] % 4 == 0
    panels = np.ascontiguousarray(panels, dtype=np.float32)
    truths, draws = (np.ascontiguousarray(each, dtype=np.int32) for each in (truths, draws))
    totals = np.empty((len(truths), len(panels) * PANEL), dtype=np.float32)
    _call(loop, panels, *panels.shape[:2], truths, draws, *draws.shape, totals)
    return totals


def prepare() -> None:
    """Compile every loop of an exponential family now."""
    form = (True, False, False)
    for variant in product((False, True), repeat=2):
        _loop("sums", form, *variant)
    for name in ("quantiles", "groups"):
        _loop(name, form)
    _loop("overlaps")


def _run(loop: Callable[..., None], factors: Factors, rows: slice, *more: Array | int) -> None:
    left, right, terms, row_terms, column_terms, squares, lookups, tables = factors
    height = rounded_up(len(row_terms), ROWS_AT_ONCE)
    width = rounded_up(len(column_terms), COLUMNS_AT_ONCE)
    assert rows.start % ROWS_AT_ONCE == 0
    assert rows.start < rows.stop <= height <= left.shape[1]
    assert 0 < width <= right.shape[1]
    assert not len(lookups) or lookups[:, 2].max() + CELLS <= len(tables)
    beside, above = np.zeros(height, np.float32), np.full(width, NO_WEIGHT, np.float32)
    beside[: len(row_terms)], above[: len(column_terms)] = row_terms, column_terms
    given: list[Array | int] = [left, left.strides[0] // 4, right, right.strides[0] // 4]
    for each in (terms, squares, lookups):
        given += [np.ascontiguousarray(each, dtype=np.int64), len(each)]
    _call(loop, *given, tables, beside, above, rows.start, rows.stop, width, *more)


def _call(loop: Callable[..., None], *arguments: Array | int) -> None:
    loop(*[each if isinstance(each, int) else each.ctypes.data for each in arguments])


def _loop(name: str, *variant: object) -> Callable[..., None] | None:
    with _lock:
        return _compile(name, *variant)


@cache
def _compile(name: str, *variant: object) -> Callable[..., None] | None:
    try:
        from lsig.kernel import loops

        return getattr(loops, name)(*variant)
    # Some hardened systems let no program write machine code.
    except (ImportError, OSError) as error:
        message = f"The compiled loops cannot run here, so lsig is slower: {error}"
        warnings.warn(message, LsigWarning, stacklevel=1)
        return None
