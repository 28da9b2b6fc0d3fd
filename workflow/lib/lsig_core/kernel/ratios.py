"""Log-likelihood ratios of an exponential family.

With l[i, m] = log p(y_i | x_m) - log p(y_i | x_i), all of l is one matrix product.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from lsig_core.arrays import Array
from lsig_core.kernel import parallel
from lsig_core.kernel.fused import Factors
from lsig_core.kernel.layout import BITS_PER_NAT, blank, padded
from lsig_core.samples import NestedSample

CELLS_AT_ONCE = 16_000
# The worst-case rounding error allowed in one log-likelihood, in nats. Actual errors
# are about a hundred times smaller, and average out over the sample.
TOLERANCE = 5e-3
# A pair that has any weight has terms near its row's own: within a hundred times in the
# built-in families. Float64 can afford a wide margin on that.
OWN_TERMS_MARGIN = 1e4
# A row's own factors stay below the first, so a simulation with one past the second has no weight.
LARGEST_OWN, LARGEST_INNER = 1e200, 1e290


class ExponentialForm(Protocol):
    """The parts of a likelihood that give its ratios and scores; see `lsig_core.likelihoods`."""

    correlation: Array | None

    def statistics(self, observations: Array, centre: Array) -> list[Array]: ...

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]: ...

    def slopes(self, observations: Array, centre: Array) -> list[Array | float]: ...

    def interior(self, predictions: Array) -> Array: ...

    def subset(self, columns: Sequence[int] | Array | slice) -> Self: ...


class RatioMatrix(Protocol):
    """The matrix l, in any form that gives it quickly in float32 and a few rows exactly."""

    def in_float32(self) -> tuple[Factors, Array]: ...

    def exact(self, rows: Array) -> Array: ...


class LogRatios:
    """The matrix l, held as two thin factors: ``left @ right``."""

    def __init__(
        self, noise: ExponentialForm, sample: NestedSample, centre: Array | None = None
    ) -> None:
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
        right = np.empty((self.left.shape[1], len(self.sample.inner)))
        self._fill(right[:-1])
        right[-1] = 1.0
        remote = (np.abs(right) > LARGEST_INNER).any(axis=0)
        right[:, remote] = 0.0
        right[-2, remote] = -LARGEST_INNER
        return right

    def _fill(self, right: Array) -> None:
        """Write the components of eta, and then minus A."""
        size, n = self.sample.inner.shape
        for rows in parallel.pieces(size, max(CELLS_AT_ONCE // n, 256)):
            # In column order NumPy's loops run along the sample, not the few candidates.
            inner = np.asfortranarray(self.sample.inner[rows])
            with np.errstate(all="ignore"):
                natural, shares = self.noise.natural(inner, self._centre)
                for at, each in enumerate(natural):
                    right[at * n : (at + 1) * n, rows] = each.T
                right[-1, rows] = -shares.sum(axis=1)

    def in_float32(self) -> tuple[Factors, Array]:
        """The factors for a compiled loop, and the rows that they give within the tolerance."""
        size, depth = len(self.sample.inner), self.left.shape[1] - 2
        right = blank(depth + 1, size)
        self._fill(right)
        with np.errstate(all="ignore"):
            largest = np.maximum(right.max(axis=1), -right.min(axis=1))
            fit = fits_float32(np.abs(self.left) @ np.append(largest, 1.0))
            left = padded(np.where(fit, self.left.T * BITS_PER_NAT, 0.0))
            right[-1] *= BITS_PER_NAT
        return Factors(left, right, np.arange(depth), left[-1, : len(fit)], right[-1, :size]), fit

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


def fits_float32(size: Array) -> Array:
    """Whether float32 is enough for a sum of terms whose sizes add up to this."""
    return size * np.finfo(np.float32).eps < TOLERANCE


def leave_out(block: Array, own: Array) -> None:
    """Give no weight to the column `own` of each row, where it falls inside the block."""
    rows = np.flatnonzero((own >= 0) & (own < block.shape[1]))
    # Not -inf: a weight of 0 times its log must be 0.
    block[rows, own[rows]] = np.finfo(block.dtype).min / 2
