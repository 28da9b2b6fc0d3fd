"""A k-d tree over the targets' normal scores, whose cells make histograms of any posterior."""

import math
from typing import NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.objectives.predictors.coding import Coded

# In normal scores. The last resolves about four nats.
BANDWIDTHS = (0.8, 0.4, 0.2, 0.1, 0.05, 0.025, 0.0125, 0.00625)


class Partition:
    """Cells that halve each class `depth` times. A cell's key is its class, then its path."""

    def __init__(self, train: Coded, most_cells: int = 1024) -> None:
        size, self._dimensions = train.scores.shape
        classes = len(np.unique(train.label))
        most = min(512 if self._dimensions == 1 else 1024, most_cells, size) / classes
        self.depth = max(int(math.log2(most)), 0) if self._dimensions else 0
        self._cuts: list[tuple[Array, Array, Array]] = []
        keys = train.label
        for _ in range(self.depth):
            self._cuts.append(_median_cuts(keys, train.scores))
            keys = _descend(keys, train.scores, *self._cuts[-1])
        self.keys, self.of_train, self.counts = np.unique(
            keys, return_inverse=True, return_counts=True
        )
        sums = [np.bincount(self.of_train, column) for column in train.scores.T]
        self._centres = (
            np.reshape(sums, (self._dimensions, len(self.keys))).T / self.counts[:, None]
        )

    def of(self, targets: Coded) -> Array:
        """Return each simulation's cell. One of a class that training lacked gets a neighbour's."""
        keys = targets.label
        for cuts in self._cuts:
            keys = _descend(keys, targets.scores, *cuts)
        return np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)

    def kernels(self) -> dict[float, Array]:
        """Return, by bandwidth, how much each cell says of each other one of its class."""
        labels = self.keys >> self.depth
        same = (labels[:, None] == labels).astype(np.float32)
        if not self._dimensions:
            return {0.0: same}
        lengths = (self._centres**2).sum(axis=1)
        squares = (lengths[:, None] + lengths - 2 * self._centres @ self._centres.T).clip(0)
        squares = squares.astype(np.float32)
        finest = 2.5 / 2 ** (self.depth / self._dimensions)
        return {
            # Cut off, since products of tiny numbers are slow.
            width: same * (squares < 36 * width**2) * np.exp((squares / (-2 * width**2)).clip(-18))
            for width in BANDWIDTHS
            if width >= finest or width == BANDWIDTHS[0]
        }


class Level(NamedTuple):
    """Each cell's `parent`, and each parent's `first` and `second` cell, which may be the same."""

    parent: Array
    first: Array
    second: Array

    def halves(self, values: Array) -> tuple[Array, Array]:
        """Return each parent's first and second row of `values`. A missing second row is 0."""
        if len(self.parent) == 2 * len(self.first):
            return values[::2], values[1::2]
        second = values[self.second]
        second[self.first == self.second] = 0
        return values[self.first], second

    def merged(self, values: Array) -> Array:
        return np.add(*self.halves(values))


def levels(keys: Array) -> list[Level]:
    """Return the steps from the cells with some sorted keys up to the root."""
    found = []
    while len(keys) > 1:
        keys, first, parent = np.unique(keys >> 1, return_index=True, return_inverse=True)
        found.append(Level(parent, first, np.append(first[1:], len(parent)) - 1))
    return found


def _median_cuts(keys: Array, scores: Array) -> tuple[Array, Array, Array]:
    """Return each cell's key, its widest dimension, and a cut that leaves some on each side."""
    order = np.argsort(keys, kind="stable")
    cells, starts = np.unique(keys[order], return_index=True)
    dimensions, cuts = np.zeros(len(cells), dtype=int), np.empty(len(cells))
    for place, rows in enumerate(np.split(scores[order], starts[1:])):
        dimensions[place] = rows.var(axis=0).argmax() if scores.shape[1] > 1 else 0
        column = np.sort(rows[:, dimensions[place]])
        # One target can spare cells for its tails, where those of equal mass would be wide.
        mass = np.exp(column**2 / 4 * (scores.shape[1] == 1)).cumsum()
        level = column[np.searchsorted(mass, mass[-1] / 2)]
        if column[0] < level == column[-1]:
            level = column[column < level][-1]
        higher = column[column > level]
        cuts[place] = (level + higher[0]) / 2 if len(higher) else np.inf
    return cells, dimensions, cuts


def _descend(keys: Array, scores: Array, cells: Array, dimensions: Array, cuts: Array) -> Array:
    at = np.searchsorted(cells, keys).clip(max=len(cells) - 1)
    return 2 * keys + (scores[np.arange(len(keys)), dimensions[at]] > cuts[at])
