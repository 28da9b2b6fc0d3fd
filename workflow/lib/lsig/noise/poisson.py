"""Poisson counts."""

import numpy as np

from lsig.checks import Array
from lsig.core.likelihoods import poisson_natural
from lsig.noise.base import LARGEST_COUNT, NEGLIGIBLE_COUNT, Noise


class Poisson(Noise):
    """Counts whose mean is the prediction."""

    domain = "a mean count, from 0 to 1e15"
    readings = "a whole number from 0"

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(predictions).astype(float)

    def variance(self, predictions: Array) -> Array:
        return predictions

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        return [observations - self._anchor(centre)]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        logs, partition = poisson_natural(predictions, self._anchor(centre))
        return [logs], partition

    def stabilise(self, predictions: Array) -> Array:
        return 2 * np.sqrt(predictions)

    def outside(self, predictions: Array) -> Array:
        return (predictions < 0) | (predictions > LARGEST_COUNT)

    def impossible(self, observations: Array) -> Array:
        return (observations < 0) | (observations % 1 != 0)

    def interior(self, predictions: Array) -> Array:
        return np.maximum(predictions, NEGLIGIBLE_COUNT)

    @staticmethod
    def _anchor(centre: Array) -> Array:
        """A centre near zero would make every log ratio large."""
        return np.maximum(centre, 0.1)
