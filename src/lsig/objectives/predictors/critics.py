"""Critics for the InfoNCE lower bound on information (van den Oord et al. 2018; Poole et al. 2019).

A critic says how much likelier a posterior makes the true target than those of other held-out
simulations. The mean log of that ratio is a lower bound, whatever the posterior and however it was
fitted. A mixture of critics gives one too.
"""

import math
from collections.abc import Iterator

import numpy as np

from lsig.checks import Array
from lsig.kernel import fused, parallel
from lsig.objectives.predictors.partition import Partition, levels
from lsig.objectives.predictors.weights import WeightedMoments
from lsig_core.kernel.fused import Factors
from lsig_core.kernel.layout import BITS_PER_NAT, padded
from lsig_core.kernel.ratios import fits_float32
from lsig_core.kernel.sums import are_safe

MOST_CONTRASTS = 4096
# The weights of so many observations stay in the processor's cache.
ROWS_AT_ONCE = 256
# Each split of the tree has this pseudo-count, and is believed from this chi-squared on.
PRIOR_DRAWS, CLEAR = 0.2, 5.0


def normal_ratios(mean: Array, covariance: Array, targets: Array, own: Array) -> Array:
    """Return the ratios of normal posteriors for whitened `targets`, of which `own` are true.

    There is a covariance for each posterior, or one for all.
    """
    precision = np.linalg.inv(covariance)
    pulled = (precision @ mean[:, :, None])[:, :, 0]
    curvature = (np.eye(mean.shape[1]) - precision) / 2
    if covariance.ndim == 2:
        left = np.column_stack([pulled, np.ones(len(mean))])
        right = np.column_stack([targets, np.vecdot(targets @ curvature, targets)])
    else:
        left = np.hstack([pulled, curvature.reshape(len(mean), -1)])
        products = targets[:, :, None] * targets[:, None]
        right = np.hstack([targets, products.reshape(len(targets), -1)])
    groups = math.ceil(len(targets) / MOST_CONTRASTS)
    ratios = np.empty(len(mean))
    for group in np.unique(own % groups):
        rows = np.flatnonzero(own % groups == group)
        ratios[rows] = _shares(left[rows], right[group::groups], own[rows] // groups)
    return ratios


def _shares(left: Array, right: Array, own: Array) -> Array:
    """Return each row's `own` entry of exp(left @ right.T), over that row's mean."""
    true = np.vecdot(left, right[own])
    fit = fits_float32(np.abs(left) @ np.abs(right).max(axis=0) + np.abs(true))
    scaled = np.where(fit, np.vstack([left.T, -true]) * BITS_PER_NAT, 0.0)
    terms, blank = np.arange(left.shape[1]), np.zeros(len(right))
    factors = Factors(padded(scaled), padded(right.T), terms, scaled[-1], blank)
    totals = fused.sums(factors, slice(0, len(left)))[0]
    redo = np.flatnonzero(~(fit & are_safe(totals)))
    for part in parallel.pieces(len(redo), 64):
        logs = left[redo[part]] @ right.T - true[redo[part], None]
        totals[redo[part]] = np.exp(logs.clip(-60, 60)).sum(axis=1)
    return len(right) / totals


class CellCritics:
    """Posteriors of any shape, from weights on the cells of the training simulations.

    `cells` are those of the held-out simulations. Each method takes the weights of some
    observations, which of those simulations is each one's `own`, and how often each training
    simulation `repeats`.
    """

    def __init__(self, partition: Partition, cells: Array) -> None:
        self._cells, self._counts = cells, partition.counts.astype(np.float32)
        self._shares = (np.bincount(cells, minlength=len(self._counts)) / len(cells)).astype("f")
        self._kernels, self._levels = partition.kernels(), levels(partition.keys)
        self._near = [kernel @ self._counts for kernel in self._kernels.values()]
        pairs = zip(self._kernels.values(), self._near, strict=True)
        self._densities = np.array([kernel @ (self._shares / near) for kernel, near in pairs])

    def smoothed(
        self, weights: WeightedMoments, own: Array, repeats: int
    ) -> Iterator[tuple[float, Array, Array]]:
        """Yield each bandwidth with its ratios and its terms of an upper bound.

        The upper terms take the simulations near in target, and the true one, for draws given the
        target. They hold if the weights are likelihoods and the kernel is narrow enough.
        """
        true, by_row = self._cells[own], np.ascontiguousarray(weights.cells.T)
        found = zip(self._kernels.items(), self._near, self._densities @ weights.cells, strict=True)
        for (width, kernel), near, mean_density in found:
            parts = parallel.pieces(len(true), ROWS_AT_ONCE)
            mass = np.concatenate(
                [np.vecdot(by_row[p], kernel[true[p]]) for p in parts], dtype=float
            )
            with_truth = np.logaddexp(-weights.log_total, np.log(mass.clip(1e-30)))
            upper = with_truth + np.log(self._counts.sum() / (1 / repeats + near[true]))
            yield width, (mass / near[true] + 1e-12) / (mean_density + 1e-12), upper

    def tree(self, weights: WeightedMoments, own: Array) -> Array:
        """Return the ratios for posteriors with sharp edges, which any one kernel would blur.

        Each halving of the cells keeps the prior's proportions unless the weights clearly differ
        from them, as in a Polya tree with optional stopping (Wong and Ma 2010).
        """
        size = weights.effective_size.astype(np.float32)
        parts = parallel.pieces(len(own), ROWS_AT_ONCE)
        return np.concatenate(
            [self._tree(weights.cells[:, p] * size[p], self._cells[own[p]]) for p in parts]
        )

    def _tree(self, seen: Array, true: Array) -> Array:
        """Return the density at each true cell, over its mean at the held-out ones."""
        prior, mean = self._counts[:, None], self._shares[:, None]
        rows, density = np.arange(len(true)), np.ones(len(true))
        for level in self._levels:
            (first, second), (ours, theirs) = level.halves(seen), level.halves(prior)
            seen, prior = first + second, ours + theirs
            expected, rest = ours / prior, (theirs / prior).clip(1e-6)
            excess = (first - expected * seen) / (seen + PRIOR_DRAWS)
            evidence = seen * excess**2 * (0.5 / (expected * rest))
            excess /= 1 + np.exp((CLEAR / 2 - evidence).clip(-20))
            first, second = level.halves(mean)
            mean = first + second + excess * (first / expected - second / rest)
            cell, true = true, level.parent[true]
            scale = np.where(level.first[true] == cell, expected[true, 0], -rest[true, 0])
            density *= (1 + excess[true, rows] / scale).clip(1e-7)
        return density / mean[0].clip(1e-12)
