"""No noise to add, and no likelihood."""

from typing import NoReturn

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.noise.base import Noise


class Included(Noise):
    """The simulator's outputs are already noisy, or the table holds real measurements.

    A design then needs a target, or ``reconstruct``.
    """

    has_likelihood = False

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        return predictions.copy()

    def variance(self, predictions: Array) -> Array:
        return np.zeros_like(predictions)

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        return [observations - centre]

    def natural(self, predictions: Array, centre: Array) -> NoReturn:
        raise InputError("this needs a likelihood, and with the noise included there is none.")

    def standardise(self, predictions: Array) -> Array:
        """As if a trace of each candidate's spread were noise, so that no two are the same."""
        spread = predictions.std(axis=0)
        return predictions / np.where(spread > 0, 1e-5 * spread, 1.0)
