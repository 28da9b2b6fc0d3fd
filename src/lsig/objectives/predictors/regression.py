"""Predictors that need no likelihood: ridge regression, on readings or on a basis of them."""

import heapq
import math

import numpy as np

from lsig.checks import Array

# Relative to the features' variance. The first is as good as none, for precise sensors.
PENALTIES = np.array([1e-13, 1e-10, 1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 1, 3, 10])
# How many simulations are left out in turn, and one more for each feature.
LEFT_OUT = 128
# A leverage this near 1 cannot be told from it.
LEAST_SLACK = 1e-9
MOST_TERMS, HIGHEST_DEGREE, MOST_BUMPS = 170, 6, 64
# Simulations for each feature, at the least.
SIMULATIONS_PER_TERM = 8


def clipped_to_range(values: Array, train: Array) -> Array:
    """Return the values within half a range of those seen, so no outlier decides an error."""
    low, high = train.min(axis=0), train.max(axis=0)
    return values.clip(low - (high - low) / 2, high + (high - low) / 2)


class Ridge:
    """Ridge regression whose penalty, for each output, is chosen by leave-one-out cross-validation.

    Each simulation has `repeats` rows of features in a row, with noise of their own. Their mean is
    what is left out, since their scatter about it tells nothing of the outputs, and acts only as a
    further penalty. A feature of less `importance` is penalised more.
    """

    def __init__(
        self, features: Array, outputs: Array, repeats: int, importance: Array | float = 1.0
    ) -> None:
        self._mean = features.mean(axis=0)
        flat = features - self._mean
        spread = np.sqrt(np.einsum("rf,rf->f", flat, flat) / len(flat))
        self._scales = importance / np.where(spread > 0, spread, 1.0)
        flat *= self._scales
        rows = flat.reshape(len(outputs), repeats, -1)
        self._by_simulation = rows.mean(axis=1) if repeats > 1 else rows[:, 0]
        self._offset = np.ones(len(outputs)) @ outputs / len(outputs)
        values, self._vectors = np.linalg.eigh(flat.T @ flat / repeats)
        self._values, self._penalties = values.clip(0), PENALTIES * len(outputs)
        # The features are centred, so the outputs need not be, but for rounding.
        cross = self._by_simulation.T @ outputs
        cross -= np.outer(self._by_simulation.sum(axis=0), self._offset)
        cross = self._vectors.T @ cross
        self._losses = self._left_out_losses(outputs, cross)
        self._slopes = self._solve(cross, self._penalties[self._losses.argmin(axis=0)])

    def __call__(self, features: Array) -> Array:
        return (features - self._mean) @ self._slopes + self._offset

    def of_others(self, features: Array, outputs: Array, like: slice) -> Array:
        """Return predictions of other centred outputs, with the penalty that suits `like`."""
        penalty = self._penalties[self._losses[:, like].sum(axis=1).argmin()]
        cross = self._vectors.T @ (self._by_simulation.T @ outputs)
        return (features - self._mean) @ self._solve(cross, penalty)

    def _left_out_losses(self, outputs: Array, cross: Array) -> Array:
        """Return the PRESS statistic by penalty and output, less the outputs' own sum of squares.

        Leaving a simulation out divides its residual by one minus its leverage, so one
        eigendecomposition serves all. The fitted residuals' squares are summed exactly, and what
        leaving out adds to them is summed over a sample.
        """
        inverses = 1 / np.add.outer(self._values, self._penalties)
        fitted = (self._values[:, None] * inverses**2 - 2 * inverses).T @ cross**2
        some, weights = _stratified(self._by_simulation, LEFT_OUT + len(cross))
        rotated = self._by_simulation[some] @ self._vectors
        # The penalties stand side by side, since one wide product is quicker than many thin.
        slopes = (inverses[:, :, None] * cross[:, None]).reshape(len(cross), -1)
        residuals = (rotated @ slopes).reshape(len(some), len(PENALTIES), -1)
        residuals -= (outputs[some] - self._offset)[:, None]
        slack = (1 - 1 / len(outputs) - rotated**2 @ inverses).clip(LEAST_SLACK)
        added = np.einsum("sp,spo->po", weights[:, None] * (slack**-2 - 1), residuals**2)
        # Where a fit passes through a simulation, its residual is rounding error and says nothing.
        return np.where((slack > LEAST_SLACK).all(axis=0)[:, None], fitted + added, np.inf)

    def _solve(self, cross: Array, penalty: Array) -> Array:
        """Return slopes in the features' own units, from cross-products in the eigenbasis."""
        rotated = cross / (self._values[:, None] + penalty)
        return self._scales[:, None] * (self._vectors @ rotated)


def _stratified(features: Array, count: int) -> tuple[Array, Array]:
    """Return up to `count` rows, with weights that make their sum stand for that of all rows.

    Outlying rows have the most leverage, so half are those, and the others are evenly spaced.
    """
    if len(features) <= count:
        return np.arange(len(features)), np.ones(len(features))
    squares = np.einsum("sf,sf->s", features, features)
    is_outlying = squares > np.partition(squares, -count // 2)[-count // 2]
    outlying, rest = np.flatnonzero(is_outlying), np.flatnonzero(~is_outlying)
    spaced = rest[np.linspace(0, len(rest) - 1, count - len(outlying)).astype(int)]
    weights = np.repeat([1, len(rest) / len(spaced)], [len(outlying), len(spaced)])
    return np.concatenate([outlying, spaced]), weights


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
        """Return each feature's importance. High powers extrapolate badly, and so have less."""
        size = len(self._middle)
        degrees = [1] * size + [2] * (size + len(self._centres)) + list(map(len, self._terms))
        return 0.5 ** (np.array(degrees) - 1)

    def compressed(self, measured: Array) -> Array:
        """Return the readings on a scale that is linear in the bulk and a log in the tails."""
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
        columns = [products[term] for term in self._terms]
        # In column order, in which the products are quickest to copy.
        return np.vstack([plain.T, compressed.T**2, bumps.T, *columns]).T


def _monomials(variances: Array, room: int, degree: int) -> list[tuple[int, ...]]:
    """Return each axis, and then products of axes: those of low degree and wide axes first."""
    narrowness = (variances[0] + 1e-300) / (variances + 1e-16 * variances[0] + 1e-300)
    costs = (1 + np.log(narrowness) / 6).tolist()
    terms: list[tuple[int, ...]] = [(axis,) for axis in range(len(variances))]
    # The axes' costs rise, so a term need wait only once the cheaper ones beside it are taken.
    waiting: list[tuple[float, tuple[int, ...]]] = [(2 * costs[a], (a, a)) for (a,) in terms]
    heapq.heapify(waiting)
    while waiting and len(terms) < room:
        term = heapq.heappop(waiting)[1]
        terms.append(term)
        for later in (*term, term[-1]), (*term[:-1], term[-1] + 1):
            if len(later) <= degree and later[-1] < len(costs):
                heapq.heappush(waiting, (sum(costs[axis] for axis in later), later))
    return terms
