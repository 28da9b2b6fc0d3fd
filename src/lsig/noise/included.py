"""No noise to add, and no likelihood."""

from typing import NoReturn

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.noise.base import Noise


class Included(Noise):
    """No noise to add: the simulator's outputs are already noisy, or are real measurements.

    ::

        y = m

    No likelihood is known, so a design needs a ``target``, or ``reconstruct``.

    Examples
    --------
    >>> noise = lsig.Included()
    >>> noise.sample(np.array([[1.5, 2.0]]), np.random.default_rng(0)).tolist()
    [[1.5, 2.0]]
    >>> noise.has_likelihood
    False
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
        """Return predictions in units of a trace of noise, 1e-5 of each candidate's spread.

        With no noise at all, the covariance of two equal candidates would be singular.
        """
        spread = predictions.std(axis=0)
        return predictions / np.where(spread > 0, 1e-5 * spread, 1.0)
