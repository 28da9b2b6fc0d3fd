"""The toolkit's fused loops over a matrix of log weights that is never stored.

Each is compiled when it is first needed. Where that cannot be done, NumPy does the same work.
"""

import numpy as np

from lsig.checks import Array
from lsig.kernel import reference
from lsig_core.kernel import fused
from lsig_core.kernel.fused import Factors, can_compile, compiled, run
from lsig_core.kernel.layout import COLUMNS_AT_ONCE, PANEL, ROWS_AT_ONCE, blank, rounded_up


def sums(factors: Factors, rows: slice, own: Array | None = None, entropy: bool = False) -> Array:
    """Return, for some rows of weights w, the sums of w, w² and for `entropy` w log2(w)."""
    return (fused.sums if can_compile() else reference.sums)(factors, rows, own, entropy)


def quantiles(factors: Factors, rows: slice, shares: Array) -> Array:
    """Return, for some rows, the columns where the cumulative weight reaches `shares`.

    Every row has its own shares of its total weight, and their number is a multiple of four.
    """
    if not can_compile():
        return reference.quantiles(factors, rows, shares)
    from lsig.kernel import loops

    loop = compiled(loops.quantiles, factors.form)
    (height, count), columns = shares.shape, len(factors.column_terms)
    assert count % 4 == 0
    wanted = np.zeros((rounded_up(height, ROWS_AT_ONCE), count), dtype=np.float32)
    wanted[rows] = shares[rows]
    width, found = rounded_up(columns, COLUMNS_AT_ONCE), np.empty(wanted.shape, dtype=np.int32)
    running = np.empty(width * ROWS_AT_ONCE, dtype=np.float32)
    run(loop, factors, rows, wanted, count, (width - 1).bit_length(), running, found)
    return np.minimum(found[rows], columns - 1)


def groups(factors: Factors, rows: slice, starts: Array, values: Array) -> tuple[Array, ...]:
    """Return, for some rows of weights w, the sums of w and w² by group, and ``w @ values``.

    The groups are consecutive, begin at `starts`, and are not empty. No value is above 1 in size.
    """
    if not can_compile():
        return reference.groups(factors, rows, starts, values)
    from lsig.kernel import loops

    loop = compiled(loops.groups, factors.form)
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
    run(loop, factors, rows, *given, weights, totals, squares, moments)
    return totals[:, :size].T, squares[:, :size].T, moments[:kinds, :size].T


def overlaps(panels: Array, truths: Array, draws: Array) -> Array:
    """Return, by row and column of v, the sum of exp(-(v[draw] - v[truth])²) over the draws.

    `panels` is v from `in_panels`. A row has a multiple of four draws.
    """
    if not can_compile():
        return reference.overlaps(panels, truths, draws)
    from lsig.kernel import loops

    loop = compiled(loops.overlaps)
    assert draws.shape[1] % 4 == 0
    panels = np.ascontiguousarray(panels, dtype=np.float32)
    truths, draws = (np.ascontiguousarray(each, dtype=np.int32) for each in (truths, draws))
    totals = np.empty((len(truths), len(panels) * PANEL), dtype=np.float32)
    loop(panels, *panels.shape[:2], truths, draws, *draws.shape, totals)
    return totals
