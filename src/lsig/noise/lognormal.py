"""Multiplicative noise."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.noise.base import Noise, normal_tail, root_mean_square
from lsig.noise.rules import Formula, Scope
from lsig.noise.varying import VaryingLogNormal

SMALLEST = np.finfo(float).smallest_subnormal


class LogNormal(Noise):
    """Multiplicative noise, whose median is the prediction m. Both m and y are above 0.

    ::

        log y ~ Normal(log m, sd**2)

    Parameters
    ----------
    sd : float, one for each candidate, name or function
        The standard deviation of log y, so 0.1 is about 10%. A name is that of a parameter or a
        quantity. A function takes those, coordinates and ``prediction``, by name.

    Examples
    --------
    >>> noise = lsig.LogNormal(sd=0.1)
    >>> np.sqrt(noise.variance(np.array([[10.0, 100.0]]))).round(1).tolist()
    [[1.0, 10.1]]
    """

    domain = readings = "above 0"

    def __init__(self, sd: Any) -> None:
        super().__init__()
        self.keep("sd", sd)
        self.check_settings()

    def check_settings(self) -> None:
        if ((self.settings["sd"] < 1e-14) | (self.settings["sd"] > 10)).any():
            raise InputError(
                "sd must be between 1e-14 and 10: it is that of log y, so 0.1 is about 10%."
            )

    @property
    def is_normal(self) -> bool:
        # A user's subclass may be anything.
        return type(self) is LogNormal

    is_additive = is_normal

    def varying(self, formulas: Mapping[str, Formula], scope: Scope) -> Noise:
        return (VaryingLogNormal if self.is_normal else Noise.varying)(self, formulas, scope)

    def log_tail(self, predictions: Array, limit: Array, side: float) -> Array:
        logs = np.log(limit, out=np.full(limit.shape, -np.inf), where=limit > 0)
        return normal_tail(side * (logs - np.log(predictions)) / self.settings["sd"])

    @property
    def _relative_variance(self) -> Array:
        spread = self.settings["sd"] ** 2
        return np.exp(spread) * np.expm1(spread)

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        factors = np.exp(self.settings["sd"] * rng.standard_normal(predictions.shape))
        return np.maximum(predictions * factors, SMALLEST)

    def variance(self, predictions: Array) -> Array:
        return predictions**2 * self._relative_variance

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        # A ratio keeps the most digits, until it leaves the range of a float.
        with np.errstate(over="ignore", divide="ignore"):
            logs = np.log(observations / centre)
        if not -700 < logs.min() <= logs.max() < 700:
            logs = np.where(np.abs(logs) < 700, logs, np.log(observations) - np.log(centre))
        return [logs / self.settings["sd"]]

    def slopes(self, observations: Array, centre: Array) -> list[Array | float]:
        return [1 / (observations * self.settings["sd"])]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        (scaled,) = self.statistics(predictions, centre)
        return [scaled], scaled**2 / 2

    def standardise(self, predictions: Array) -> Array:
        return predictions / root_mean_square(predictions) / np.sqrt(self._relative_variance)

    def stabilise(self, predictions: Array) -> Array:
        return np.log(predictions) / self.settings["sd"]

    def outside(self, predictions: Array) -> Array:
        return predictions <= 0

    def impossible(self, observations: Array) -> Array:
        return observations <= 0
