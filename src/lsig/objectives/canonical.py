"""A surrogate for dependence of any shape, which needs no likelihood.

It is canonical correlation analysis between cosine series of the readings' ranks and of the
targets' ranks. Designs share most of their features, so each one's products are formed only once.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.kernel.products import triangular_inverse
from lsig.objectives.criteria import Criterion
from lsig.objectives.predictors.coding import Coded, cosines, normal_quantiles
from lsig_core.kernel.products import orthonormal_basis

MOST_ROWS = 8000
# Products of pairs are features too, among this many picks.
INTERACTING = 8
COLUMNS_AT_ONCE, KEPT_FEATURES = 32, 256
# Features are in float32, so a direction with less than this share of a variance is rounding.
ROUNDING = 1e-5
# It keeps features that repeat others from making a Gram matrix singular.
RIDGE = 1e-4


class CanonicalCorrelation(Criterion):
    """Nats from the canonical correlations of the curves, as for jointly normal variables.

    It works on ranks, so heavy tails do not sway it.
    """

    def __init__(self, observations: Array, targets: Coded) -> None:
        observations, wanted = observations[:MOST_ROWS], targets.curved[:MOST_ROWS]
        self._rows, n = observations.shape
        self._targets = orthonormal_basis(wanted - wanted.mean(axis=0)).astype(np.float32, "F")
        self._dimensions = max(targets.scores.shape[1] + targets.classes.shape[1] - 1, 0)
        self._dimensions += not targets.classes.size
        orders = range(2, int(np.clip(self._rows // 40, 4, 7)))
        self._curves = curves = np.empty((n, 1 + len(orders), self._rows), dtype=np.float32)
        self._grams = np.empty((n, 1 + len(orders), 1 + len(orders)))

        def fill(part: slice) -> None:
            scores = _rank_scores(np.ascontiguousarray(observations[:, part].T))
            found = np.stack([scores, *cosines(scores, orders)], axis=1, out=curves[part])
            found -= found.mean(axis=2, keepdims=True)
            found *= self._rows**-0.5
            self._grams[part] = found @ found.swapaxes(1, 2)

        list(parallel.each(fill, parallel.pieces(n, COLUMNS_AT_ONCE)))
        flat = curves.reshape(-1, self._rows)
        self._cross = (flat @ self._targets).astype(float)

        def features(term: tuple[int, ...]) -> Array:
            if len(term) == 1:
                return curves[term[0]]
            product = curves[term[0], :1] * curves[term[1], :1] * len(wanted) ** 0.5
            return product - product.mean()

        self._features = features
        self._overlap = lru_cache(KEPT_FEATURES)(lambda term: flat @ features(term).T)
        self._last: tuple[dict[Any, int], Array] = {}, np.empty((0, 0))

    def _gram(self, terms: list[tuple[int, ...]]) -> Array:
        """Return the Gram matrix of the terms' features and the targets, reusing the last one."""
        blocks = {term: self._features(term) for term in terms} | {(): self._targets.T}
        names = [(term, row) for term, block in blocks.items() for row in range(len(block))]
        features, (known, last) = np.vstack([*blocks.values()]), self._last
        places = np.array([known.get(name, -1) for name in names], dtype=int)
        gram = last[places][:, places] if known else np.empty((len(names), len(names)))
        new = np.flatnonzero(places < 0)
        gram[:, new] = products = features @ features[new].T
        gram[new] = products.T
        self._last = {name: at for at, name in enumerate(names)}, gram
        return gram

    def _whitened(self, picks: Sequence[int] | Array) -> tuple[list[tuple[int, ...]], Array, Array]:
        """Return the picks' terms, their Cholesky factor, and the targets in its basis."""
        ordered = sorted(map(int, picks))
        terms = [*combinations(ordered, 1), *combinations(ordered[:INTERACTING], 2)]
        gram = self._gram(terms)
        size = len(gram) - self._targets.shape[1]
        # The factor of the whole has both as blocks, whatever is added to the targets' variances.
        root = np.linalg.cholesky(gram + np.diag(np.where(np.arange(len(gram)) < size, RIDGE, 1)))
        return terms, root[:size, :size], root[size:, :size].T

    def _nats(self, explained: Array, features: int) -> Array:
        """Return the nats in matrices of explained variance, less what is explained by chance."""
        squares = np.linalg.eigvalsh(explained)[..., -self._dimensions :]
        left = (1 - squares).clip(ROUNDING) * self._rows / max(self._rows - features, 1)
        return -np.log(left).sum(axis=-1) / 2

    def value(self, picks: Sequence[int] | Array) -> float:
        _, root, cross = self._whitened(picks)
        return float(self._nats(cross.T @ cross, int((root.diagonal() ** 2 > 10 * RIDGE).sum())))

    def gains(self, picks: Sequence[int]) -> Array:
        (n, orders, _), (terms, root, seen) = self._curves.shape, self._whitened(picks)
        values, vectors = np.linalg.eigh(np.eye(seen.shape[1]) - seen.T @ seen)
        left = vectors[:, values > ROUNDING] / np.sqrt(values[values > ROUNDING])
        if not left.size:
            return np.zeros(n)
        overlaps = np.hstack([self._cross[:, :0], *map(self._overlap, terms)], dtype=np.float32)
        known = (overlaps @ triangular_inverse(root).T.astype(np.float32)).astype(float)
        cross = ((self._cross - known @ seen) @ left).reshape(n, orders, -1)
        known = known.reshape(n, orders, -1)
        grams = self._grams - known @ known.swapaxes(1, 2) + RIDGE * np.eye(orders)
        return self._nats(cross.swapaxes(1, 2) @ np.linalg.solve(grams, cross), orders)


def _rank_scores(rows: Array) -> Array:
    """Return the normal score of each value's rank in its row. Ties share their mean score."""
    order, quantiles = np.argsort(rows, axis=1), normal_quantiles(rows.shape[1])
    scores, sums = np.empty(rows.shape, dtype=np.float32), np.append(0.0, quantiles.cumsum())
    for row, ranked, found in zip(rows, order, scores, strict=True):
        ends = np.flatnonzero(np.diff(row[ranked])) + 1
        if len(ends) == len(row) - 1:
            found[ranked] = quantiles
        else:
            counts = np.diff(ends := np.r_[0, ends, len(row)])
            found[ranked] = np.repeat(np.diff(sums[ends]) / counts, counts)
    return scores
