"""Posteriors as importance or kernel weights on simulations, and the moments that those give."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel import fused, parallel
from lsig.kernel.pairwise import log_ratios
from lsig.noise import Noise
from lsig_core.kernel.fused import Factors
from lsig_core.kernel.layout import BITS_PER_NAT, padded
from lsig_core.kernel.ratios import fits_float32
from lsig_core.kernel.sums import ROWS_PER_TASK, VAST
from lsig_core.samples import NestedSample

WEIGHTS_AT_ONCE = 250_000
# Within this range of a row's total weight, float32 holds every cell's sum of squares.
SAFE_TOTALS, LEAST_MASS = (1e-10, 1e15), 1e-18
# Moments of more normal scores than this cannot be had from a few hundred simulations.
MOST_MOMENTS = 6
# With this many groups for each neighbour, two neighbours seldom fall in the same one.
GROUPS_PER_NEIGHBOUR = 4


class LogWeights(NamedTuple):
    """For each observation, the log of each simulation's weight, up to a constant.

    The `factors` give the rows that they `fit` in float32, and `exact` gives any rows.
    """

    factors: Factors
    fit: Array
    exact: Callable[[Array], Array]


class WeightedMoments(NamedTuple):
    """For each observation: weighted means, the effective number of simulations, and the log of
    their total weight. Each cell's weight and sum of squared weights are (cells, observations)."""

    means: Array
    cells: Array
    cell_squares: Array
    effective_size: Array
    log_total: Array


class Scaled(NamedTuple):
    """Some simulations' values in float32, as shares of each column's `largest`."""

    shares: Array
    largest: Array

    @classmethod
    def of(cls, values: Array) -> "Scaled":
        largest = np.abs(values).max(axis=0, initial=0.0).clip(1e-300)
        return cls((values / largest).astype(np.float32), largest)


def by_likelihood(noise: Noise, sample: NestedSample) -> LogWeights:
    """Return the log of each inner simulation's likelihood over that of the true one."""
    accounting.charge(evaluations=sample.evaluations())
    ratios = log_ratios(noise, sample)
    return LogWeights(*ratios.in_float32(), ratios.exact)


def by_neighbours(test: Array, train: Array, neighbours: int) -> LogWeights:
    """Return the log weights of a Gaussian kernel that reaches about that many neighbours."""
    centre = train.mean(axis=0)
    test, train = test - centre, train - centre
    # Their product is the matrix of squared distances.
    left = np.column_stack([test, np.ones(len(test)), (test**2).sum(axis=1)])
    right = np.vstack([-2 * train.T, (train**2).sum(axis=1), np.ones(len(train))])
    stride = max(neighbours // 12, 1)
    reach = _smallest(left, right[:, ::stride], min(neighbours, len(train) - 1) // stride)
    left /= -np.maximum(reach, 1e-12)[:, None]
    largest = np.abs(right).max(axis=1).clip(1e-300)
    fit = fits_float32(np.abs(left) @ largest)
    factors = Factors(
        padded(np.where(fit, (left * largest).T * BITS_PER_NAT, 0.0)),
        padded(right / largest[:, None]),
        np.arange(len(right)),
        np.zeros(len(test)),
        np.zeros(len(train)),
    )
    return LogWeights(factors, fit, lambda rows: left[rows] @ right)


def _smallest(left: Array, right: Array, rank: int) -> Array:
    """Return about the entry of a rank from 0, or just above, in each row of ``left @ right``.

    Only the least of each group of columns is ranked, which is many times quicker.
    """
    size = right.shape[1]
    groups = min(GROUPS_PER_NEIGHBOUR * (rank + 1), size)
    columns = np.arange(-(-size // groups) * groups)
    # A short group has its last column twice.
    right, found = right[:, columns - groups * (columns >= size)], np.empty(len(left))
    for rows in parallel.pieces(len(left), max(WEIGHTS_AT_ONCE // len(columns), 1)):
        least = (left[rows] @ right).reshape(-1, len(columns) // groups, groups).min(axis=1)
        found[rows] = np.partition(least, rank, axis=1)[:, rank]
    return found


def posterior(
    logs: LogWeights, values: Scaled, starts: Array, *, squares: bool = False
) -> WeightedMoments:
    """Return the weighted moments of `values`, which are sorted into cells from `starts`."""
    size = len(logs.fit)
    (thin, scale), shift = values, np.zeros(size)
    cells = np.empty((len(starts), size), dtype=np.float32)
    seconds = np.empty((len(starts) * squares, size), dtype=np.float32)
    sums, (total, second) = np.empty((size, len(scale))), np.zeros((2, size))

    def quickly(rows: slice) -> None:
        masses, squared, sums[rows] = fused.groups(logs.factors, rows, starts, thin)
        cells[:, rows], seconds[:, rows] = masses.T, squared.T[: len(seconds)]
        with np.errstate(over="ignore", invalid="ignore"):
            total[rows], second[rows] = masses.sum(axis=1) * logs.fit[rows], squared.sum(axis=1)

    def safely(rows: Array) -> None:
        block = logs.exact(rows)
        shift[rows] = block.max(axis=1).clip(-VAST)
        block -= shift[rows, None]
        # The floor keeps the squares clear of subnormal numbers, which are slow.
        weights = np.maximum(block, -40.0, out=block).astype(np.float32)
        sums[rows] = np.exp(weights, out=weights) @ thin
        cells[:, rows] = masses = np.add.reduceat(weights, starts, axis=1).T
        total[rows], second[rows] = masses.sum(axis=0, dtype=float), np.vecdot(weights, weights)
        if squares:
            seconds[:, rows] = np.add.reduceat(weights**2, starts, axis=1).T

    tasks = [rows for rows in parallel.pieces(size, ROWS_PER_TASK) if logs.fit[rows].any()]
    list(parallel.each(quickly, tasks))
    redo = np.flatnonzero(~((SAFE_TOTALS[0] < total) & (total < SAFE_TOTALS[1])))
    height = max(WEIGHTS_AT_ONCE // len(thin), 1)
    list(parallel.each(safely, [redo[part] for part in parallel.pieces(len(redo), height)]))
    for each, power in ((cells, 1), (seconds, 2)):
        # Raised first, so that no product is a subnormal number.
        np.maximum(each, ((LEAST_MASS * total) ** power).astype(np.float32), out=each)
        each *= (total**-power).astype(np.float32)
    means = sums / total[:, None] * scale
    return WeightedMoments(means, cells, seconds, total**2 / second, shift + np.log(total))


def with_products(scores: Array) -> Array:
    """Return the scores and their pairwise products, or no columns if they are too many."""
    if scores.shape[1] > MOST_MOMENTS:
        return scores[:, :0]
    return np.hstack([scores, (scores[:, :, None] * scores[:, None]).reshape(len(scores), -1)])


def mean_and_covariance(moments: Array, dimensions: int) -> tuple[Array, Array]:
    """Return the scores' means and covariances, from the weighted means of `with_products`."""
    mean = moments[:, :dimensions]
    second = moments[:, dimensions:].reshape(len(mean), dimensions, dimensions)
    # The trace added is beyond what float32 sums can resolve.
    floor = 2e-6 * np.trace(second, axis1=1, axis2=2)[:, None, None] + 1e-12
    return mean, second - mean[:, :, None] * mean[:, None] + floor * np.eye(dimensions)
