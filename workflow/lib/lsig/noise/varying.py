"""Gaussian noise whose level depends on the draw's parameters, and perhaps on the point."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.noise.base import Noise, root_mean_square

BOUND = np.dtype([("mean", float), ("sd", float)])


class VaryingGaussian(Noise):
    """`sd` maps parameters, (size, d), and the points to an array that broadcasts to (size, n).

    It is still an exponential family, with T = (y, y**2), so the compiled kernel serves it.
    """

    def __init__(self, sd: Callable[[Array, Array | None], Any]) -> None:
        super().__init__()
        self._sd = sd

    def bind(self, predictions: Array, parameters: Array, points: Array | None) -> Array:
        bound = np.empty(predictions.shape, BOUND)
        bound["mean"], bound["sd"] = predictions, self._sd(parameters, points)
        return bound

    def unbind(self, predictions: Array) -> Array:
        return predictions["mean"]

    def extremes(self, predictions: Array) -> Array:
        rows = np.array([predictions["sd"].argmin(axis=0), predictions["sd"].argmax(axis=0)])
        return np.take_along_axis(predictions, rows, axis=0)

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        return rng.normal(predictions["mean"], predictions["sd"])

    def variance(self, predictions: Array) -> Array:
        return predictions["sd"] ** 2

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        scaled = (observations - centre["mean"]) / centre["sd"]
        return [scaled, scaled**2]

    def slopes(self, observations: Array, centre: Array) -> list[Array | float]:
        return [1 / centre["sd"], 2 * self.statistics(observations, centre)[0] / centre["sd"]]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        scaled = (predictions["mean"] - centre["mean"]) / predictions["sd"]
        sharpness = centre["sd"] / predictions["sd"]
        return [scaled * sharpness, (1 - sharpness**2) / 2], scaled**2 / 2 - np.log(sharpness)

    def standardise(self, predictions: Array) -> Array:
        return predictions["mean"] / root_mean_square(predictions["sd"])
