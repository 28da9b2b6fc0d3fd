"""Overdispersed counts."""

from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.noise.poisson import Poisson


class NegativeBinomial(Poisson):
    """Counts with mean m, the prediction, and variance ``m + dispersion * m**2``.

    `dispersion` is the reciprocal of the "size" or "k" of other conventions.
    """

    def __init__(self, dispersion: Any) -> None:
        super().__init__()
        self.keep("dispersion", dispersion)

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        dispersion = self.settings["dispersion"]
        return super().sample(rng.gamma(1 / dispersion, dispersion * predictions), rng)

    def variance(self, predictions: Array) -> Array:
        return predictions + self.settings["dispersion"] * predictions**2

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        (log_ratio,), _ = super().natural(predictions, centre)
        anchor = self._anchor(centre)
        total = anchor + 1 / self.settings["dispersion"]
        log_total = np.log1p((predictions - anchor) / total)
        return [log_ratio - log_total], total * log_total - anchor * log_ratio

    def stabilise(self, predictions: Array) -> Array:
        root = np.sqrt(self.settings["dispersion"])
        return 2 * np.arcsinh(root * np.sqrt(predictions)) / root
