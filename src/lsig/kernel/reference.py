"""What the compiled loops compute, in NumPy: the tests' reference, and the way without them."""

from collections.abc import Iterator

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.kernel.layout import ResidualFactors
from lsig.kernel.tables import looked_up
from lsig_core.kernel.fused import Factors
from lsig_core.kernel.layout import BITS_PER_NAT, HIGHEST, LOWEST

TILE_CELLS = 200_000


def _tiles(factors: Factors, rows: slice) -> Iterator[tuple[slice, Array]]:
    whole = vars(ResidualFactors.of(factors))
    left, right, terms, row_terms, column_terms, squares, lookups, tables = whole.values()
    right = right[:, : len(column_terms)]
    for part in parallel.pieces(rows.stop - rows.start, max(TILE_CELLS // len(column_terms), 1)):
        tile = slice(rows.start + part.start, rows.start + part.stop)
        logs = left[terms, tile].T @ right[terms]
        with np.errstate(over="ignore"):
            for pair in squares:
                logs -= (left[pair, tile].T @ right[pair]) ** 2 * np.float32(BITS_PER_NAT / 2)
        for *both, start in lookups.tolist():
            logs += looked_up(tables[start:], left[both, tile].T @ right[both]) * BITS_PER_NAT
        logs += row_terms[tile, None].astype(np.float32) + column_terms.astype(np.float32)
        yield tile, logs.clip(LOWEST, HIGHEST, out=logs)


# Overflow shows in the sums, as it does in the compiled ones.
@np.errstate(over="ignore")
def sums(factors: Factors, rows: slice, own: Array | None, entropy: bool) -> Array:
    found = []
    for tile, logs in _tiles(factors, rows):
        if own is not None:
            meeting = np.flatnonzero(own[tile] >= 0)
            logs[meeting, own[tile][meeting]] = LOWEST
        weights = np.exp(logs / BITS_PER_NAT)
        products = (np.vecdot(weights, each) for each in (weights, logs)[: 1 + entropy])
        found.append([weights.sum(axis=1), *products])
    return np.hstack(found).astype(float)


def quantiles(factors: Factors, rows: slice, shares: Array) -> Array:
    found = []
    for tile, logs in _tiles(factors, rows):
        running = np.exp(logs / BITS_PER_NAT).cumsum(axis=1)
        levels = shares[tile].astype(np.float32) * running[:, -1:]
        found += [row.searchsorted(at) for row, at in zip(running, levels, strict=True)]
    return np.array(found)


@np.errstate(over="ignore")
def groups(factors: Factors, rows: slice, starts: Array, values: Array) -> tuple[Array, ...]:
    found = []
    for _, logs in _tiles(factors, rows):
        weights = np.exp(logs / BITS_PER_NAT)
        in_groups = (np.add.reduceat(each, starts, axis=1) for each in (weights, weights**2))
        found.append((*in_groups, weights @ values.astype(float)))
    return tuple(map(np.vstack, zip(*found, strict=True)))


def overlaps(panels: Array, truths: Array, draws: Array) -> Array:
    values = np.hstack(list(panels))
    return np.exp(-((values[draws] - values[truths, None]) ** 2)).sum(axis=1)
