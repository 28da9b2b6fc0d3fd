"""Log-likelihood ratios beyond exponential families: with a residual, or with any density.

A residual goes to the compiled loops as it is, and so does a density of low rank. Any other is
evaluated pair by pair, a few rows at a time, so memory never grows with outer times inner.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.kernel.families import Family
from lsig.kernel.residuals import (
    Expanded,
    inner_product,
    is_exponential,
    residual_density,
    with_residuals,
)
from lsig.kernel.skeleton import skeleton, spanning
from lsig_core.kernel.fused import Factors
from lsig_core.kernel.layout import BITS_PER_NAT, NO_WEIGHT, padded
from lsig_core.kernel.ratios import LogRatios, fits_float32, leave_out
from lsig_core.samples import NestedSample

PAIRS_AT_ONCE = 100_000
# The product of two such factors is still a float32.
LARGEST_FACTOR = 1e18


class PairMatrix:
    """A function of one candidate's observations and draws, (size, 1) each, for every pair."""

    def __init__(
        self, function: Callable[[Array, Array], Array], observations: Array, draws: Array
    ) -> None:
        self._function, self._draws = function, draws
        # Counts repeat, and equal observations have equal rows.
        self._values, self._places = np.unique(observations[:, 0], return_inverse=True)

    def _entries(self, rows: Array, columns: Array) -> Array:
        with np.errstate(all="ignore"):
            found = self._function(self._values[rows, None], self._draws[columns])[..., 0]
        return np.where(found > NO_WEIGHT, found, NO_WEIGHT).clip(max=-NO_WEIGHT)

    @cached_property
    def factors(self) -> tuple[Array, Array] | None:
        """The factors (observations, rank) and (rank, draws), or None if the rank is not low."""
        draws = self._draws[:, 0]
        keys = [draws[name] for name in draws.dtype.names] if draws.dtype.names else [draws]
        shape = len(self._values), len(draws)
        found = skeleton(self._entries, shape, spanning(self._values), spanning(*keys))
        return found and (found[0][self._places], found[1])

    def rows(self, rows: Array) -> Array:
        if self.factors:
            return self.factors[0][rows] @ self.factors[1]
        distinct, places = np.unique(self._places[rows], return_inverse=True)
        columns = np.arange(len(self._draws))
        parts = parallel.pieces(len(distinct), max(PAIRS_AT_ONCE // len(columns), 1))
        return np.vstack([self._entries(distinct[part, None], columns) for part in parts])[places]


class PairwiseRatios:
    """The log-likelihood ratios of a nested sample, with a residual or a pairwise term."""

    def __init__(self, noise: Family, sample: NestedSample) -> None:
        self.noise, self.sample = noise, sample
        observations, centre = sample.observations, sample.centre()
        self._n, self._matrices = observations.shape[1], list[PairMatrix]()
        with np.errstate(all="ignore"):
            statistics = noise.statistics(observations, centre)
            true, shares = noise.natural(sample.predictions, centre)
            own = inner_product(noise, statistics, true) - shares
            natural, shares = noise.natural(sample.inner, centre)
            if noise.is_pairwise:
                own += noise.pairwise(observations, sample.predictions)
            # What matters is the rounding of a residual at about the true draw's own scale.
            self._sizes = np.abs(statistics[0] * true[0]).sum(axis=1) * noise.has_residual
        self._own, self._shares = own.clip(NO_WEIGHT, -NO_WEIGHT).sum(axis=1), shares.sum(axis=1)
        lefts, rights = [each.T for each in statistics], [each.T for each in natural]
        for column in range(self._n):
            if (one := noise.subset([column])).is_pairwise:
                part = sample.subset([column])
                matrix = PairMatrix(one.pairwise, part.observations, part.inner)
                if matrix.factors:
                    lefts.append(matrix.factors[0].T)
                    rights.append(matrix.factors[1])
                else:
                    self._matrices.append(matrix)
        self._left, self._right = np.vstack(lefts), np.vstack(rights)
        self._terms = np.arange(2 * self._n * noise.has_residual, len(self._left))
        self._pairs = np.arange(2 * self._n).reshape(2, -1).T[: self._n * noise.has_residual]

    def in_float32(self) -> tuple[Factors, Array]:
        """Return the factors for a compiled loop, and a mask of the rows that they fit."""
        terms = self._terms
        with np.errstate(all="ignore"):
            sizes = np.abs(self._right[terms]).max(axis=1) @ np.abs(self._left[terms])
            sizes += self._sizes + np.abs(self._own) + np.abs(self._shares).max()
            fit = fits_float32(sizes) & (not self._matrices)
            left = padded(np.where(fit, self._left, 0.0).clip(-LARGEST_FACTOR, LARGEST_FACTOR))
            right = padded(self._right.clip(-LARGEST_FACTOR, LARGEST_FACTOR))
        left[terms] *= BITS_PER_NAT
        own, shares = np.where(fit, self._own, 0.0), self._shares.clip(NO_WEIGHT, -NO_WEIGHT)
        factors = Factors(left, right, terms, -own * BITS_PER_NAT, -shares * BITS_PER_NAT)
        return with_residuals(factors, self.noise, self._pairs), fit

    @cached_property
    def _expanded(self) -> LogRatios:
        return LogRatios(Expanded(self.noise), self.sample)

    def exact(self, rows: Array) -> Array:
        """Return some rows in float64, with no weight where a simulation meets itself."""
        if is_exponential(self.noise):
            return self._expanded.exact(rows)
        left, right = self._left[:, rows], self._right
        with np.errstate(all="ignore"):
            block = left[self._terms].T @ right[self._terms] - self._shares
            for column, pair in enumerate(self._pairs):
                density = partial(residual_density, self.noise.subset([column]))
                block += density((left[pair].T @ right[pair])[..., None])[..., 0]
            for matrix in self._matrices:
                block += matrix.rows(rows)
        block -= self._own[rows, None]
        leave_out(block, self.sample.own[rows])
        return block


Ratios: TypeAlias = LogRatios | PairwiseRatios


def log_ratios(noise: Family, sample: NestedSample) -> Ratios:
    """Return the matrix log p(y_i | x_m) - log p(y_i | x_i), in the form the family allows."""
    return (PairwiseRatios if noise.has_residual or noise.is_pairwise else LogRatios)(noise, sample)
