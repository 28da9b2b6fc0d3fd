"""Features of the targets: whitened values, normal scores, indicators of classes, and curves."""

import math
from collections.abc import Iterable
from functools import cache, cached_property
from statistics import NormalDist

import numpy as np

from lsig.checks import Array

KNOTS = 256
MOST_COSINES = 10


@cache
def normal_quantiles(size: int) -> Array:
    """Return the normal score of each rank."""
    return np.fromiter(map(NormalDist().inv_cdf, ((np.arange(size) + 0.5) / size).tolist()), float)


class NormalScores:
    """The rising map that makes one column about standard normal."""

    def __init__(self, column: Array) -> None:
        size = len(column)
        ordered, scores = np.sort(column), normal_quantiles(size)
        # Evenly spaced in the score, so that the tails have knots too.
        ranks = np.unique(np.searchsorted(scores, np.linspace(scores[0], scores[-1], KNOTS)))
        self._knots = np.unique(ordered[ranks.clip(max=size - 1)])
        first, last = (np.searchsorted(ordered, self._knots, side) for side in ("left", "right"))
        # Equal values share the mean of their scores.
        sums = np.concatenate([[0.0], scores.cumsum()])
        self._scores = (sums[last] - sums[first]) / (last - first)

    def __call__(self, column: Array) -> Array:
        return np.interp(column, self._knots, self._scores)


def normal_scores(columns: Array) -> Array:
    """Return each column mapped to its own normal scores."""
    return np.column_stack([NormalScores(column)(column) for column in columns.T])


def cosines(scores: Array, orders: Iterable[int]) -> list[Array]:
    """Return cosines of about the rank, each with that many half periods over the whole range."""
    angle = np.pi / (1 + np.exp(-1.7 * scores.clip(-30, 30)))
    return [np.cos(order * angle) for order in orders]


class Whitening:
    """The linear map to uncorrelated columns of variance 1; those that repeat others go."""

    def __init__(self, rows: Array) -> None:
        self._mean, spread = rows.mean(axis=0), rows.std(axis=0)
        spread = np.where(spread > 0, spread, 1.0)
        scaled = (rows - self._mean) / spread
        values, vectors = np.linalg.eigh(scaled.T @ scaled / len(rows))
        kept = np.flatnonzero(values > 1e-10)[::-1]
        self._matrix = vectors[:, kept] / np.sqrt(values[kept]) / spread[:, None]

    def __call__(self, rows: Array) -> Array:
        return (rows - self._mean) @ self._matrix


class Coded:
    """Some simulations' targets.

    Attributes
    ----------
    plain : (size, columns) array
        In their own units, less the mean; a category has a 0 or 1 for each class.
    linear, scores : (size, t) arrays
        Those that are numbers, whitened: as they are, and as normal scores.
    classes : (size, c) array
        The categories' columns of `plain`.
    label : (size,) array
        A number for each combination of classes.
    """

    def __init__(self, coding: "Coding", values: dict[str, Array]) -> None:
        blocks = coding.blocks(values)
        self.plain = np.hstack(list(blocks.values())) - coding.mean
        numbers = self.plain[:, coding.numeric]
        self.linear = coding.linear(numbers)
        self.scores = coding.whiten(coding.marginal(numbers))
        self.classes = self.plain[:, coding.categorical]
        self.label = np.zeros(len(self.plain), dtype=np.int64)
        for name, classes in coding.classes.items():
            self.label = self.label * len(classes) + blocks[name].argmax(axis=1)

    @property
    def monotone(self) -> Array:
        """Return the normal scores and the classes, which show any rising or falling response."""
        return np.hstack([self.scores, self.classes])

    @cached_property
    def curved(self) -> Array:
        """Return functions of the targets that also show a response that is not monotone."""
        rows, t = self.scores.shape
        curves = [(self.scores**2 - 1) / math.sqrt(2)] if t <= 3 else []
        curves += cosines(
            self.scores, range(3, 3 + min(MOST_COSINES // max(t, 1) ** 2, rows // 40))
        )
        return np.hstack([self.scores, *curves, self.classes])


class Coding:
    """A map from targets to `Coded`, fitted to training rows. `most` numbers get scores."""

    def __init__(self, values: dict[str, Array], classes: dict[str, Array], most: int = 64) -> None:
        self.classes = classes
        blocks = self.blocks(values)
        ends = np.cumsum([block.shape[1] for block in blocks.values()]).tolist()
        self.columns = dict(zip(blocks, map(slice, [0, *ends], ends), strict=False))
        plain = np.hstack(list(blocks.values()))
        self.mean = plain.mean(axis=0)
        is_class = np.repeat([name in classes for name in blocks], np.diff([0, *ends]))
        self.numeric, self.categorical = np.flatnonzero(~is_class)[:most], np.flatnonzero(is_class)
        numbers = (plain - self.mean)[:, self.numeric]
        self._maps = [NormalScores(column) for column in numbers.T]
        self.linear, self.whiten = Whitening(numbers), Whitening(self.marginal(numbers))

    def blocks(self, values: dict[str, Array]) -> dict[str, Array]:
        return {
            name: (column[:, None] == self.classes[name]).astype(float)
            if name in self.classes
            else column.reshape(len(column), -1)
            for name, column in values.items()
        }

    def marginal(self, numbers: Array) -> Array:
        scores = [each(column) for each, column in zip(self._maps, numbers.T, strict=True)]
        return np.reshape(scores, numbers.shape[::-1]).T

    def __call__(self, values: dict[str, Array]) -> Coded:
        return Coded(self, values)
