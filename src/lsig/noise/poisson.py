"""Poisson counts."""

from lsig.checks import Array
from lsig.noise.base import LARGEST_COUNT, Noise
from lsig_core import likelihoods


class Poisson(likelihoods.Poisson, Noise):
    """Counts whose mean and variance are the prediction m.

    ::

        P(y | m) = m**y exp(-m) / y!

    Examples
    --------
    >>> noise = lsig.Poisson()
    >>> noise.variance(np.array([[0.5, 20.0]])).tolist()
    [[0.5, 20.0]]
    >>> noise.impossible(np.array([[3.0, 2.5]])).tolist()
    [[False, True]]
    """

    domain = "a mean count, from 0 to 1e15"
    readings = "a whole number from 0"

    def outside(self, predictions: Array) -> Array:
        return (predictions < 0) | (predictions > LARGEST_COUNT)

    def impossible(self, observations: Array) -> Array:
        return (observations < 0) | (observations % 1 != 0)
