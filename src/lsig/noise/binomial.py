"""Successes in a fixed number of trials."""

from collections.abc import Mapping
from typing import Any

from lsig.by_name import NamedFunction
from lsig.checks import Array
from lsig.errors import InputError
from lsig.noise.base import LARGEST_COUNT, Noise
from lsig.noise.distribution import AnyDensity
from lsig.noise.rules import PREDICTION, Formula, Scope
from lsig_core import likelihoods


class Binomial(likelihoods.Binomial, Noise):
    """The number of successes in N trials. The prediction m is the probability of one success.

    ::

        P(y | m) = choose(N, y) m**y (1 - m)**(N - y)

    Parameters
    ----------
    trials : int, one for each candidate, name or function
        The number of trials N. A name is that of a parameter or a quantity. A function takes
        those and coordinates, by name.

    Examples
    --------
    >>> noise = lsig.Binomial(trials=[8, 100])
    >>> chances = np.array([[0.5, 0.25]])
    >>> noise.expected(chances).tolist(), noise.variance(chances).tolist()
    ([[4.0, 25.0]], [[2.0, 18.75]])
    """

    domain = "a probability, from 0 to 1"
    readings = "a whole number of successes, from 0 to the number of trials"

    def __init__(self, trials: Any) -> None:
        Noise.__init__(self)
        self.keep("trials", trials)
        self.check_settings()

    def check_settings(self) -> None:
        if (self._trials % 1 > 0).any() or (self._trials > LARGEST_COUNT).any():
            raise InputError("trials must be whole numbers, at most 1e15.")

    def varying(self, formulas: Mapping[str, Formula], scope: Scope) -> Noise:
        from scipy.stats import binom

        def law(prediction: Array, trials: Array) -> Any:
            return binom(trials, prediction)

        return AnyDensity(self, NamedFunction(law, "", [PREDICTION, "trials"]), formulas, scope)

    @property
    def _trials(self) -> Array:
        return self.settings["trials"]

    def expected(self, predictions: Array) -> Array:
        return self._trials * predictions

    def standardise(self, predictions: Array) -> Array:
        # The mean observation is trials times the prediction. Probabilities of only 0
        # and 1 have no noise at all, which the interior keeps from a division by zero.
        return self._trials * super().standardise(self.interior(predictions))

    def outside(self, predictions: Array) -> Array:
        return (predictions < 0) | (predictions > 1)

    def impossible(self, observations: Array) -> Array:
        return (observations < 0) | (observations % 1 != 0) | (observations > self._trials)
