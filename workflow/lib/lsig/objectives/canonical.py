"""A surrogate for dependence of any shape, which needs no likelihood.

It is canonical correlation analysis between cosine series of the readings' ranks and of the
targets' ranks.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from lsig.checks import Array
from lsig.kernel.products import orthonormal_basis
from lsig.objectives.criteria import Criterion
from lsig.objectives.predictors.coding import Coded, cosines, normal_scores

MOST_ROWS = 8000
# Products of pairs are features too, among this many picks.
INTERACTING = 8


class CanonicalCorrelation(Criterion):
    """Nats from the canonical correlations of the curves, as for jointly normal variables.

    It works on ranks, so heavy tails do not sway it.
    """

    def __init__(self, observations: Array, targets: Coded) -> None:
        scores = normal_scores(observations[:MOST_ROWS])
        orders = range(2, int(np.clip(len(scores) // 40, 4, 7)))
        curves = np.stack([scores, *cosines(scores, orders)], axis=2)
        self._curves = (curves - curves.mean(axis=0)) / np.sqrt(len(curves))
        self._grams = np.einsum("ija,ijb->jab", self._curves, self._curves)
        wanted = targets.curved[:MOST_ROWS]
        self._targets = orthonormal_basis(wanted - wanted.mean(axis=0))
        self._dimensions = max(targets.scores.shape[1] + targets.classes.shape[1] - 1, 0)
        self._dimensions += not targets.classes.size

    def _basis(self, picks: Sequence[int] | Array) -> Array:
        rows = len(self._curves)
        pairs = combinations(sorted(picks)[:INTERACTING], 2)
        products = [self._curves[:, a, 0] * self._curves[:, b, 0] * rows**0.5 for a, b in pairs]
        features = np.column_stack([self._curves[:, list(picks)].reshape(rows, -1), *products])
        features -= features.mean(axis=0)
        values, vectors = np.linalg.eigh(features.T @ features)
        return features @ (vectors[:, values > 1e-9] / np.sqrt(values[values > 1e-9]))

    def _nats(self, explained: Array, features: int, rows: int) -> Array:
        """From matrices of explained variance, less what that many features explain by chance."""
        squares = np.linalg.eigvalsh(explained)[..., -self._dimensions :]
        left = (1 - squares).clip(1e-9) * rows / max(rows - features, 1)
        return -np.log(left).sum(axis=-1) / 2

    def value(self, picks: Sequence[int] | Array) -> float:
        cross = self._basis(picks).T @ self._targets
        return float(self._nats(cross.T @ cross, len(cross), len(self._targets)))

    def gains(self, picks: Sequence[int]) -> Array:
        rows, n, orders = self._curves.shape
        flat, basis = self._curves.reshape(rows, -1), self._basis(picks)
        left = orthonormal_basis(self._targets - basis @ (basis.T @ self._targets))
        if not left.size:
            return np.zeros(n)
        known = (flat.T @ basis).reshape(n, orders, -1)
        cross = (flat.T @ left).reshape(n, orders, -1)
        grams = self._grams - known @ known.transpose(0, 2, 1) + 1e-7 * np.eye(orders)
        explained = cross.transpose(0, 2, 1) @ np.linalg.solve(grams, cross)
        return self._nats(explained, orders, rows)
