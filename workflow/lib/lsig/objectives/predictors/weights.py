"""Posteriors as importance or kernel weights on simulations, and the moments that those give."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel import fused, parallel
from lsig.kernel.arrays import NestedSample
from lsig.kernel.pairwise import log_ratios
from lsig.kernel.sums import ROWS_PER_TASK, VAST
from lsig.noise import Noise

LogWeights: TypeAlias = Callable[[Array], Array]
"""For some observations, the log of each simulation's weight, up to a constant."""

WEIGHTS_AT_ONCE = 250_000
# Within this range of a row's total weight, float32 holds every cell's sum of squares.
SAFE_TOTALS, LEAST_MASS = (1e-10, 1e15), 1e-18
# Moments of more normal scores than this cannot be had from a few hundred simulations.
MOST_MOMENTS = 6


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


class ByLikelihood:
    """`LogWeights`: the likelihood of each inner simulation, over that of the true one."""

    def __init__(self, noise: Noise, sample: NestedSample) -> None:
        self._ratios = log_ratios(noise, sample)
        self.factors, self.fit = self._ratios.in_float32()
        accounting.charge(evaluations=sample.evaluations())

    def __call__(self, rows: Array) -> Array:
        return self._ratios.exact(rows)


def by_neighbours(test: Array, train: Array, neighbours: int) -> LogWeights:
    """A Gaussian kernel that reaches to about that many neighbours, wherever it stands."""
    left = np.column_stack([test, np.ones(len(test)), (test**2).sum(axis=1)])
    right = np.vstack([-2 * train.T, (train**2).sum(axis=1), np.ones(len(train))])
    stride = max(neighbours // 12, 1)

    def logs(rows: Array) -> Array:
        squares = left[rows] @ right
        rank = min(neighbours, len(train) - 1) // stride
        reach = np.partition(squares[:, ::stride], rank, axis=1)[:, [rank]]
        return np.divide(squares, -np.maximum(reach, 1e-12), out=squares)

    return logs


def posterior(
    logs: LogWeights, size: int, values: Scaled, starts: Array, *, squares: bool = False
) -> WeightedMoments:
    """The simulations, and their `values`, are in order of their cells, which begin at `starts`."""
    (thin, scale), shift = values, np.zeros(size)
    cells = np.empty((len(starts), size), dtype=np.float32)
    seconds = np.empty((len(starts) * squares, size), dtype=np.float32)
    sums, (total, second) = np.empty((size, len(scale))), np.zeros((2, size))

    def quickly(rows: slice) -> None:
        assert isinstance(logs, ByLikelihood)
        masses, squared, sums[rows] = fused.groups(logs.factors, rows, starts, thin)
        cells[:, rows], seconds[:, rows] = masses.T, squared.T[: len(seconds)]
        with np.errstate(over="ignore", invalid="ignore"):
            total[rows], second[rows] = masses.sum(axis=1) * logs.fit[rows], squared.sum(axis=1)

    def safely(rows: Array) -> None:
        block = logs(rows)
        shift[rows] = block.max(axis=1).clip(-VAST)
        block -= shift[rows, None]
        # The floor keeps the squares clear of subnormal numbers, which are slow.
        weights = np.maximum(block, -40.0, out=block).astype(np.float32)
        sums[rows] = np.exp(weights, out=weights) @ thin
        cells[:, rows] = masses = np.add.reduceat(weights, starts, axis=1).T
        total[rows], second[rows] = masses.sum(axis=0, dtype=float), np.vecdot(weights, weights)
        if squares:
            seconds[:, rows] = np.add.reduceat(weights**2, starts, axis=1).T

    if isinstance(logs, ByLikelihood):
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
    """The columns whose weighted means `mean_and_covariance` needs; none if they are too many."""
    if scores.shape[1] > MOST_MOMENTS:
        return scores[:, :0]
    return np.hstack([scores, (scores[:, :, None] * scores[:, None]).reshape(len(scores), -1)])


def mean_and_covariance(moments: Array, dimensions: int) -> tuple[Array, Array]:
    """From the weighted means of `with_products`."""
    mean = moments[:, :dimensions]
    second = moments[:, dimensions:].reshape(len(mean), dimensions, dimensions)
    # The trace added is beyond what float32 sums can resolve.
    floor = 2e-6 * np.trace(second, axis1=1, axis2=2)[:, None, None] + 1e-12
    return mean, second - mean[:, :, None] * mean[:, None] + floor * np.eye(dimensions)
