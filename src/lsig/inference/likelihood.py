"""Log-likelihoods of given observations, up to terms in the observations alone."""

import numpy as np

from lsig.checks import Array
from lsig.kernel.residuals import inner_product
from lsig.noise import Noise
from lsig.simulation.validation import LARGEST_PREDICTION
from lsig_core.kernel.layout import NO_WEIGHT


class LogLikelihood:
    """The log-likelihood of some data sets, (sets, k), up to terms in the data alone.

    Each set has its own `centres`: predictions that nearly fit it.
    """

    def __init__(self, noise: Noise, observations: Array, centres: Array) -> None:
        sets, k = observations.shape
        self._shape: tuple[int, ...] = (sets, k)
        if noise.correlation is None:
            # A family expects one centre for each candidate, so each set's become candidates.
            noise, self._shape = noise.subset(np.tile(np.arange(k), sets)), (sets * k,)
            noise = noise.for_data(observations.ravel())
        self._noise, self._centres = noise, centres.reshape(self._shape)
        self._observations = observations.reshape(1, *self._shape)
        with np.errstate(all="ignore"):
            self._statistics = noise.statistics(self._observations, self._centres)

    def terms(self, predictions: Array) -> Array:
        """Return each reading's term, (size, sets, k), with -inf for an invalid prediction."""
        flat, noise = predictions.reshape(len(predictions), *self._shape), self._noise
        with np.errstate(all="ignore"):
            natural, shares = noise.natural(flat, self._centres)
            terms = inner_product(noise, self._statistics, natural) - shares
            if noise.is_pairwise:
                terms += noise.pairwise(self._observations, flat)
            invalid = noise.outside(flat)
            if noise.is_pairwise or noise.residual_tables():
                # A density that is looked up, and the chance of a limit, have a floor for -inf.
                invalid = invalid | (terms < NO_WEIGHT / 2)
            if not -LARGEST_PREDICTION < terms.min() <= terms.max() < LARGEST_PREDICTION:
                invalid = invalid | ~np.isfinite(terms)
        terms[invalid] = -np.inf
        return terms.reshape(predictions.shape)

    def __call__(self, predictions: Array) -> Array:
        """Return the log-likelihoods, (size, sets), of predictions of shape (size, sets, k)."""
        return self.terms(predictions) @ np.ones(predictions.shape[-1])
