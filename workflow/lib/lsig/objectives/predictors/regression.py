"""Predictors that need no likelihood: ridge regression, on readings or on a basis of them."""

import heapq
import math
from itertools import combinations_with_replacement

import numpy as np

from lsig.checks import Array

# Relative to the features' variance. The first is as good as none, for precise sensors.
PENALTIES = np.array([1e-13, 1e-10, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10])
FOLDS = 5
MOST_TERMS, HIGHEST_DEGREE, MOST_BUMPS = 170, 6, 64
# Simulations for each feature, at the least.
SIMULATIONS_PER_TERM = 8


def clipped_to_range(values: Array, train: Array) -> Array:
    """Clipped to half a range beyond those seen, so that one outlier cannot decide an error."""
    low, high = train.min(axis=0), train.max(axis=0)
    return values.clip(low - (high - low) / 2, high + (high - low) / 2)


class Ridge:
    """Ridge regression whose penalty, for each output, is chosen by cross-validation.

    Each simulation has `repeats` rows of features in a row, with noise of their own. A feature of
    less `importance` is penalised more.
    """

    def __init__(
        self, features: Array, outputs: Array, repeats: int, importance: Array | float = 1.0
    ) -> None:
        self._mean, spread = features.mean(axis=0), features.std(axis=0)
        self._spread = np.where(spread > 0, spread, 1.0) / importance
        rows = np.ascontiguousarray(self._scaled(features)).reshape(len(outputs), repeats, -1)
        self._by_simulation = rows.mean(axis=1) if repeats > 1 else rows[:, 0]
        self._offset = np.ones(len(outputs)) @ outputs / len(outputs)
        folds = [slice(first, None, FOLDS) for first in range(min(FOLDS, len(outputs)))]
        flat = [rows[fold].reshape(-1, rows.shape[2]) for fold in folds]
        grams = [part.T @ part / repeats for part in flat]
        crosses = [self._cross(outputs, fold) for fold in folds]
        gram, cross = np.sum(grams, axis=0), np.sum(crosses, axis=0)
        penalties = PENALTIES * len(outputs)
        losses = np.zeros((len(penalties), outputs.shape[1]))
        for held_gram, held_cross in zip(grams, crosses, strict=True):
            values, vectors = _spectrum(gram - held_gram)
            rotated = vectors.T @ (cross - held_cross)
            # The penalties stand side by side, since one wide product is quicker than many thin.
            slopes = vectors @ np.hstack(list(rotated / np.add.outer(penalties, values)[..., None]))
            excess = held_gram @ slopes - 2 * np.tile(held_cross, len(penalties))
            losses += np.einsum("fo,fo->o", slopes, excess).reshape(losses.shape)
        self._values, self._vectors = _spectrum(gram)
        self._slopes = self._solve(cross, penalties[losses.argmin(axis=0)])
        self._losses, self._penalties = losses, penalties

    def __call__(self, features: Array) -> Array:
        return self._scaled(features) @ self._slopes + self._offset

    def of_others(self, features: Array, outputs: Array, like: slice) -> Array:
        """Predictions of other centred outputs, under the penalty that suits those in `like`."""
        penalty = self._penalties[self._losses[:, like].sum(axis=1).argmin()]
        return self._scaled(features) @ self._solve(self._by_simulation.T @ outputs, penalty)

    def _cross(self, outputs: Array, rows: slice) -> Array:
        """With the centred outputs, which would take longer to form than this product."""
        features = self._by_simulation[rows]
        return features.T @ outputs[rows] - np.outer(features.sum(axis=0), self._offset)

    def _scaled(self, features: Array) -> Array:
        return (features - self._mean) / self._spread

    def _solve(self, cross: Array, penalty: Array) -> Array:
        return self._vectors @ (self._vectors.T @ cross / (self._values[:, None] + penalty))


def _spectrum(gram: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(gram)
    return values.clip(0), vectors


class Curves:
    """Features for a response of any smooth shape: a polynomial and bumps, on an arcsinh scale."""

    def __init__(self, train: Array, simulations: int) -> None:
        self._train = np.array([train.min(axis=0), train.max(axis=0)])
        low, self._middle, high = np.quantile(train, [0.1, 0.5, 0.9], axis=0)
        spread = np.where(high > low, high - low, train.std(axis=0))
        self._spread = np.where(spread > 0, spread, 1.0)
        compressed = self.compressed(train)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(compressed.T)))
        self._axes = axes[:, ::-1]
        room = min(MOST_TERMS, simulations // SIMULATIONS_PER_TERM)
        degree = int(np.clip(math.log2(simulations) - 3, 2, HIGHEST_DEGREE))
        self._terms = _monomials(variances[::-1].clip(0), room, degree)
        bumps = min(MOST_BUMPS, room // 2)
        # The rows are in order of their targets, so a stride spreads the bumps over those.
        self._centres = compressed[np.linspace(0, len(compressed) - 1, bumps + 2).astype(int)[1:-1]]
        self._width = (
            max(compressed.var(axis=0).sum(), 1e-12) * 8 / max(bumps, 2) ** (2 / train.shape[1])
        )

    @property
    def importance(self) -> Array:
        """Of each feature. High powers extrapolate badly, so they are penalised more."""
        size = len(self._middle)
        degrees = [1] * size + [2] * (size + len(self._centres)) + list(map(len, self._terms))
        return 0.5 ** (np.array(degrees) - 1)

    def compressed(self, measured: Array) -> Array:
        """Nearly linear in the bulk, and a log in the tails."""
        return np.arcsinh((clipped_to_range(measured, self._train) - self._middle) / self._spread)

    def __call__(self, measured: Array) -> Array:
        compressed = self.compressed(measured)
        rotated = np.asfortranarray(compressed @ self._axes)
        products: dict[tuple[int, ...], Array] = {(): np.ones(len(compressed))}
        for term in self._terms:
            products[term] = products[term[:-1]] * rotated[:, term[-1]]
        squares = (compressed**2).sum(axis=1)[:, None] - 2 * compressed @ self._centres.T
        bumps = np.exp(((squares + (self._centres**2).sum(axis=1)) / -self._width).clip(-30))
        plain = clipped_to_range(measured, self._train)
        return np.column_stack(
            [plain, compressed**2, bumps, *(products[term] for term in self._terms)]
        )


def _monomials(variances: Array, room: int, degree: int) -> list[tuple[int, ...]]:
    """Each axis, and then products of them: those of low degree and of wide axes first."""
    narrowness = (variances[0] + 1e-300) / (variances + 1e-16 * variances[0] + 1e-300)
    costs = (1 + np.log(narrowness) / 6).tolist()
    terms: list[tuple[int, ...]] = [(axis,) for axis in range(len(variances))]
    waiting: list[tuple[float, tuple[int, ...]]]
    # A later axis has more cheaper pairs ahead of it than there is room for.
    axes = range(min(len(terms), room - len(terms)))
    waiting = [(costs[a] + costs[b], (a, b)) for a, b in combinations_with_replacement(axes, 2)]
    heapq.heapify(waiting)
    while waiting and len(terms) < room:
        cost, term = heapq.heappop(waiting)
        terms.append(term)
        for axis in range(term[-1], len(variances)) if len(term) < degree else ():
            heapq.heappush(waiting, (cost + costs[axis], (*term, axis)))
    return terms
