"""Multiplicative noise."""

from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.noise.base import Noise


class LogNormal(Noise):
    """log y is normal, with standard deviation `sd`, around the log of the prediction."""

    domain = "above 0"

    def __init__(self, sd: Any) -> None:
        super().__init__()
        self.keep("sd", sd)
        if not 1e-14 <= self.settings["sd"].min() <= self.settings["sd"].max() <= 10:
            raise InputError(
                "sd must be between 1e-14 and 10: it is that of log y, so 0.1 is about 10%."
            )

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        return predictions * np.exp(self.settings["sd"] * rng.standard_normal(predictions.shape))

    def variance(self, predictions: Array) -> Array:
        spread = self.settings["sd"] ** 2
        return predictions**2 * np.exp(spread) * np.expm1(spread)

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        return [np.log(observations / centre) / self.settings["sd"]]

    def slopes(self, observations: Array, centre: Array) -> list[Array | float]:
        return [1 / (observations * self.settings["sd"])]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        (scaled,) = self.statistics(predictions, centre)
        return [scaled], scaled**2 / 2

    def stabilise(self, predictions: Array) -> Array:
        return np.log(predictions) / self.settings["sd"]

    def outside(self, predictions: Array) -> Array:
        return predictions <= 0
