"""Posteriors as weights on simulations, and what those say of the targets."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from lsig import ledger, parallel
from lsig.checks import Array
from lsig.estimators.kernel import VAST, LogRatios
from lsig.models.nested import NestedSample
from lsig.noise import Noise

LogWeights: TypeAlias = Callable[[slice], Array]
"""For some observations, the log of each simulation's weight, up to a constant."""

WEIGHTS_AT_ONCE = 250_000
# Moments of more normal scores than this cannot be had from a few hundred simulations.
MOST_MOMENTS = 6


class Posterior(NamedTuple):
    """For each observation: weighted means, each cell's weight and sum of squared weights, the
    effective number of simulations, and the log of their total weight."""

    means: Array
    cells: Array
    cell_squares: Array
    effective_size: Array
    log_total: Array


def by_likelihood(noise: Noise, sample: NestedSample) -> LogWeights:
    """The likelihood of each inner simulation, over that of the true one."""
    ratios = LogRatios(noise, sample)
    tiles, fit = ratios.in_float32()
    right = np.hstack(tiles)
    ledger.charge(evaluations=sample.evaluations())

    def logs(rows: slice) -> Array:
        if fit[rows].all():
            return ratios.left[rows].astype(np.float32) @ right
        return ratios.exact(np.arange(rows.start, rows.stop))

    return logs


def by_nearness(test: Array, train: Array, neighbours: int) -> LogWeights:
    """A Gaussian kernel that reaches to about that many neighbours, wherever it stands."""
    left = np.column_stack([test, np.ones(len(test)), (test**2).sum(axis=1)])
    right = np.vstack([-2 * train.T, (train**2).sum(axis=1), np.ones(len(train))])
    stride = max(neighbours // 12, 1)

    def logs(rows: slice) -> Array:
        squares = left[rows] @ right
        rank = min(neighbours, len(train) - 1) // stride
        reach = np.partition(squares[:, ::stride], rank, axis=1)[:, [rank]]
        return np.divide(squares, -np.maximum(reach, 1e-12), out=squares)

    return logs


def posterior(
    logs: LogWeights, size: int, values: Array, starts: Array, *, squares: bool = False
) -> Posterior:
    """The simulations, and their `values`, are in order of their cells, which begin at `starts`."""
    thin = np.column_stack([values, np.ones(len(values))])
    scale = np.abs(thin).max(axis=0).clip(1e-300)
    thin = (thin / scale).astype(np.float32)

    def part(rows: slice) -> tuple[Array, ...]:
        block = logs(rows)
        shift = block.max(axis=1).astype(float).clip(-VAST)
        block -= shift[:, None].astype(block.dtype)
        # The floor keeps the squares clear of subnormal numbers, which are slow.
        weights = np.maximum(block, -40.0, out=block).astype(np.float32, copy=False)
        sums = (np.exp(weights, out=weights) @ thin).astype(float)
        total = sums[:, -1:]
        cells = np.add.reduceat(weights, starts, axis=1) / total.astype(np.float32)
        effective_size = total[:, 0] ** 2 / np.vecdot(weights, weights)
        seconds = (
            np.add.reduceat(weights**2, starts, axis=1) / total**2 if squares else total[:, :0]
        )
        means = (sums / total * scale)[:, :-1]
        return means, cells, seconds, effective_size, shift + np.log(total[:, 0])

    parts = parallel.each(part, parallel.pieces(size, max(WEIGHTS_AT_ONCE // len(values), 1)))
    return Posterior(*map(np.concatenate, zip(*parts, strict=True)))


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
