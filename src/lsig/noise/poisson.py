"""Poisson counts."""

from lsig.checks import Array
from lsig.noise.base import LARGEST_COUNT, Noise
from lsig_core import likelihoods


class Poisson(likelihoods.Poisson, Noise):
    """Counts whose mean is the prediction."""

    domain = "a mean count, from 0 to 1e15"
    readings = "a whole number from 0"

    def outside(self, predictions: Array) -> Array:
        return (predictions < 0) | (predictions > LARGEST_COUNT)

    def impossible(self, observations: Array) -> Array:
        return (observations < 0) | (observations % 1 != 0)
