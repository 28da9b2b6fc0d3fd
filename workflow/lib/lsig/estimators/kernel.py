"""Sums over the inner sample of likelihood ratios: where nearly all the time goes.

With l[i, m] = log p(y_i | x_m) - log p(y_i | x_i), all of l is one matrix product. It is
formed, exponentiated and summed a tile at a time in float32, so it never leaves the cache.
Rows for which float32 is not provably enough are redone in float64.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lsig import ledger, parallel
from lsig.checks import Array
from lsig.models.nested import NestedSample
from lsig.noise import Noise

# A width that is a power of two makes the rows of a tile collide in the cache.
TILE_ROWS, TILE_COLUMNS = 64, 1008
ROWS_PER_TASK = 512
# The worst-case rounding error allowed in one log-likelihood, in nats. Actual errors
# are about a hundred times smaller, and average out over the sample.
TOLERANCE = 5e-3
# Within this range the squares of the weights also fit in float32.
SAFE_SUMS = (1e-15, 1e15)
# A pair that has any weight has terms near its row's own: within a hundred times in the
# built-in families. Float64 can afford a wide margin on that.
OWN_TERMS_MARGIN = 1e4
# A row's own factors stay below the first, so a simulation with one past the second is no rival.
LARGEST_OWN, LARGEST_RIVAL = 1e200, 1e290
# The term of a row with no rival at all, kept small enough to be squared.
VAST = 1e100


class WeightSums(NamedTuple):
    """For each outer row, with w = exp(l): log sum w, and a moment of w / sum w."""

    log_total: Array
    moment: Array


class LogRatios:
    """The matrix l, held as two thin factors: ``left @ right``."""

    def __init__(self, noise: Noise, sample: NestedSample, centre: Array | None = None) -> None:
        self.noise, self.sample = noise, sample
        centre = sample.centre() if centre is None else centre
        self._centre = centre
        # A row that overflows fits no precision, and is measured from another centre.
        with np.errstate(all="ignore"):
            statistics = np.hstack(noise.statistics(sample.observations, centre))
            components, shares = noise.natural(sample.predictions, centre)
            natural = np.hstack(components)
            own = np.vecdot(statistics, natural) - shares.sum(axis=1)
        self.left = np.column_stack([statistics, np.ones(len(own)), -own])
        self._own = np.column_stack([natural, shares.sum(axis=1), np.ones(len(own))])

    @cached_property
    def right(self) -> Array:
        """The right factor in float64."""
        right = np.hstack(list(self._right_tiles(8 * TILE_COLUMNS)))
        remote = (np.abs(right) > LARGEST_RIVAL).any(axis=0)
        right[:, remote] = 0.0
        right[-2, remote] = -LARGEST_RIVAL
        return right

    def _right_tiles(self, width: int) -> Iterator[Array]:
        for rows in parallel.pieces(len(self.sample.inner), width):
            # In column order NumPy's loops run along the sample, not the few candidates.
            inner = np.asfortranarray(self.sample.inner[rows])
            with np.errstate(all="ignore"):
                natural, shares = self.noise.natural(inner, self._centre)
                total = shares.sum(axis=1)
            yield np.vstack([*(each.T for each in natural), -total, np.ones(len(inner))])

    def in_float32(self) -> tuple[list[Array], Array]:
        """The right factor's tiles, and the rows that they give within the tolerance."""
        tiles, largest = [], np.zeros(self.left.shape[1])
        with np.errstate(all="ignore"):
            for tile in self._right_tiles(TILE_COLUMNS):
                largest = np.maximum(largest, np.abs(tile).max(axis=1))
                tiles.append(tile.astype(np.float32))
            return tiles, np.abs(self.left) @ largest * np.finfo(np.float32).eps < TOLERANCE

    @cached_property
    def _fit_float64(self) -> Array:
        left, own = np.abs(self.left), np.abs(self._own)
        with np.errstate(all="ignore"):
            error = np.vecdot(left, own) * OWN_TERMS_MARGIN * np.finfo(float).eps
        return (error < TOLERANCE) & (np.maximum(left, own).max(axis=1) < LARGEST_OWN)

    def exact(self, rows: Array) -> Array:
        """Some rows of l in float64, less the pairs in which a simulation meets itself."""
        with np.errstate(all="ignore"):
            block = self.left[rows] @ self.right
            pending = np.flatnonzero(~self._fit_float64[rows])
            while len(pending):
                # Measured from a row's own prediction, every term that matters to it is
                # small, and so are those of the rows near it.
                whole, near = self.sample, rows[pending]
                part = NestedSample.independent(
                    whole.predictions[near], whole.observations[near], whole.inner
                )
                recentred = LogRatios(self.noise, part, part.predictions[0])
                done = recentred._fit_float64 | (pending == pending[0])
                block[pending[done]] = recentred.left[done] @ recentred.right
                pending = pending[~done]
        leave_out(block, self.sample.own[rows])
        return block


def leave_out(block: Array, own: Array) -> None:
    """Give no weight to the column `own` of each row, where it falls inside the block."""
    rows = np.flatnonzero((own >= 0) & (own < block.shape[1]))
    # Not -inf: a weight of 0 times its log must be 0.
    block[rows, own[rows]] = np.finfo(block.dtype).min / 2


def weight_sums(noise: Noise, sample: NestedSample, *, entropy: bool = False) -> WeightSums:
    """The moment is the effective sample size, or with `entropy` the weights' entropy."""
    ratios = LogRatios(noise, sample)
    tiles, fit = ratios.in_float32()
    outer, inner = len(sample.predictions), len(sample.inner)
    ledger.charge(evaluations=sample.evaluations())
    total, second, shift = np.zeros((3, outer))

    def in_cache(rows: Array) -> None:
        total[rows], second[rows] = _tiled_sums(ratios, tiles, rows, entropy)

    def safely(rows: Array) -> None:
        block = ratios.exact(rows)
        shift[rows] = block.max(axis=1).clip(-VAST)
        block -= shift[rows, None]
        # Once shifted, the terms that matter are small, and float32 holds them.
        logs = np.maximum(block, -80.0, out=block).astype(np.float32)
        weights = np.exp(logs)
        total[rows] = weights.sum(axis=1)
        second[rows] = np.vecdot(weights, logs if entropy else weights)

    quick = np.flatnonzero(fit)
    list(parallel.each(in_cache, [quick[s] for s in parallel.pieces(len(quick), ROWS_PER_TASK)]))
    redo = np.flatnonzero(~((SAFE_SUMS[0] < total) & (total < SAFE_SUMS[1])))
    height = max(1, 200_000 // inner)
    list(parallel.each(safely, [redo[s] for s in parallel.pieces(len(redo), height)]))
    if not np.isfinite(total + shift).all():
        raise FloatingPointError(f"the likelihood of {noise!r} is not finite on these predictions")
    moment = np.log(total) - second / total if entropy else total**2 / second
    return WeightSums(shift + np.log(total), moment)


def _tiled_sums(
    ratios: LogRatios, tiles: list[Array], rows: Array, entropy: bool
) -> tuple[Array, Array]:
    own = ratios.sample.own[rows]
    masked = bool((own >= 0).any())
    total, second = np.zeros((2, len(rows)))
    buffers = np.empty((1 + entropy, TILE_ROWS * TILE_COLUMNS), dtype=np.float32)
    ones = np.ones(TILE_COLUMNS, dtype=np.float32)
    # Overflow and underflow show in the sums, and the caller redoes those rows.
    with np.errstate(all="ignore"):
        left = ratios.left[rows].astype(np.float32)
        for number, right in enumerate(tiles):
            width = right.shape[1]
            for tile in parallel.pieces(len(rows), TILE_ROWS):
                size = (tile.stop - tile.start) * width
                logs = np.matmul(left[tile], right, out=buffers[0, :size].reshape(-1, width))
                if masked:
                    leave_out(logs, own[tile] - number * TILE_COLUMNS)
                weights = np.exp(logs, out=buffers[int(entropy), :size].reshape(-1, width))
                total[tile] += weights @ ones[:width]
                second[tile] += np.vecdot(weights, logs)
    return total, second
