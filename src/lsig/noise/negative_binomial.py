"""Overdispersed counts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lsig.by_name import NamedFunction
from lsig.checks import Array
from lsig.noise.base import Noise
from lsig.noise.distribution import AnyDensity
from lsig.noise.poisson import Poisson
from lsig.noise.rules import PREDICTION, Formula, Scope
from lsig_core.likelihoods import LEAST_CENTRE

# Below this it is Poisson for any feasible sample, and the gamma functions would cancel.
LEAST_DISPERSION = 1e-7


class NegativeBinomial(Poisson):
    """Overdispersed counts whose mean is the prediction m.

    ::

        y ~ Poisson(g),  g ~ Gamma(shape=1 / dispersion, scale=dispersion * m)
        Var(y | m) = m + dispersion * m**2

    Parameters
    ----------
    dispersion : float, one for each candidate, name or function
        The reciprocal of the "size" or "k" of other conventions. A name is that of a parameter or
        a quantity. A function takes those, coordinates and ``prediction``, by name.

    Examples
    --------
    >>> noise = lsig.NegativeBinomial(dispersion=0.5)
    >>> noise.variance(np.array([[2.0, 10.0]])).tolist()
    [[4.0, 60.0]]
    """

    def __init__(self, dispersion: Any) -> None:
        super().__init__()
        self.keep("dispersion", dispersion)

    def varying(self, formulas: Mapping[str, Formula], scope: Scope) -> Noise:
        law = NamedFunction(_distribution, "", [PREDICTION, "dispersion"])
        return UnknownDispersion(self, law, formulas, scope)

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        dispersion = self.settings["dispersion"]
        return super().sample(rng.gamma(1 / dispersion, dispersion * predictions), rng)

    def variance(self, predictions: Array) -> Array:
        return predictions + self.settings["dispersion"] * predictions**2

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        (log_ratio,), _ = super().natural(predictions, centre)
        anchor = np.maximum(centre, LEAST_CENTRE)
        total = anchor + 1 / self.settings["dispersion"]
        log_total = np.log1p((predictions - anchor) / total)
        return [log_ratio - log_total], total * log_total - anchor * log_ratio

    def stabilise(self, predictions: Array) -> Array:
        root = np.sqrt(self.settings["dispersion"])
        return 2 * np.arcsinh(root * np.sqrt(predictions)) / root


class UnknownDispersion(AnyDensity):
    """Negative binomial counts whose dispersion differs from draw to draw.

    It is no exponential family, though its matrix of log probabilities is of low rank.
    """

    def pairwise(self, observations: Array, predictions: Array) -> Array:
        """Return the log probability of each count, without the cost of a SciPy object."""
        from scipy.special import gammaln, xlogy

        mean = predictions[PREDICTION]
        size = 1 / np.maximum(self._settings(predictions)["dispersion"], LEAST_DISPERSION)
        ways = gammaln(observations + size) - gammaln(size) - gammaln(observations + 1)
        return ways + xlogy(observations, mean / (size + mean)) - size * np.log1p(mean / size)


def _distribution(prediction: Array, dispersion: Array) -> Any:
    from scipy.stats import nbinom

    dispersion = np.maximum(dispersion, LEAST_DISPERSION)
    return nbinom(1 / dispersion, 1 / (1 + dispersion * prediction))
