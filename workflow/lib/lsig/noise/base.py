"""What a noise family provides."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from copy import copy
from typing import Any, Self

import numpy as np

from lsig.checks import Array, finite_array
from lsig.errors import InputError
from lsig.names import in_candidate_order, labelled

# No feasible sample tells an expected count below this from zero.
NEGLIGIBLE_COUNT = 1e-6
# NumPy's count samplers and float64's whole numbers both end soon after.
LARGEST_COUNT = 1e15


class Noise(ABC):
    """A likelihood of the form log p(y | m) = T(y) . eta(m) - A(m) + h(y).

    Here m is a row of predictions. h cancels from information and scores, so no family
    states it. T and eta are measured from `centre`, a typical row of predictions, which
    keeps them small however large the offset of the data. Arrays are (size, n).
    """

    domain = "finite"
    """The range of valid predictions, in words."""

    readings = "finite"
    """The values that can be observed, in words."""

    has_scores = True
    """Whether the likelihood has a slope in the observations, as LSIG needs."""

    has_likelihood = True
    """False if the predictions are already noisy, so that no density is known."""
    correlation: Array | None = None
    """Correlation between the candidates' noise; None when it is independent."""

    def __init__(self) -> None:
        self.settings: dict[str, Array] = {}
        self._labels: dict[str, Sequence[Hashable] | None] = {}

    @abstractmethod
    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        """One noisy observation of each prediction."""

    @abstractmethod
    def variance(self, predictions: Array) -> Array:
        """The variance of an observation of each prediction."""

    @abstractmethod
    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        """The components of T(y)."""

    @abstractmethod
    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        """The components of eta(m), and each candidate's share of A(m)."""

    def slopes(self, observations: Array, centre: Array) -> list[Array | float]:
        """The derivative in y of each component of T."""
        return [1.0]

    def features(self, observations: Array, centre: Array) -> Array:
        """Observations on the scale that a regression should see them on."""
        return self.statistics(observations, centre)[0]

    def stabilise(self, predictions: Array) -> Array:
        """Predictions on a scale where the noise has a variance near 1 everywhere."""
        return self.standardise(predictions)

    def outside(self, predictions: Array) -> Array:
        """Where finite predictions break `domain`."""
        return np.zeros(predictions.shape, dtype=bool)

    def impossible(self, observations: Array) -> Array:
        """Where finite observations break `readings`."""
        return np.zeros(observations.shape, dtype=bool)

    def interior(self, predictions: Array) -> Array:
        """Predictions moved off any boundary at which the score is infinite."""
        return predictions

    def standardise(self, predictions: Array) -> Array:
        """Predictions in units of the mean noise level."""
        level = np.sqrt(self.variance(predictions).mean(axis=0))
        return predictions / np.where(level > 0, level, 1.0)

    def bind(self, predictions: Array, parameters: Array, points: Array | None) -> Array:
        """Predictions as the other methods take them, given the draws that they came from.

        A likelihood that depends on the parameters returns a structured array, in which each
        draw's noise settings travel with its predictions through every later selection.
        """
        return predictions

    def unbind(self, predictions: Array) -> Array:
        """The inverse of `bind`: the predictions as the simulator gave them."""
        return predictions

    def extremes(self, predictions: Array) -> Array:
        """Two rows, between which each candidate's noise is at its least and its greatest."""
        return np.array([predictions.min(axis=0), predictions.max(axis=0)])

    def subset(self, columns: Sequence[int] | Array | slice) -> Self:
        """The same noise on some of the candidates."""
        part = copy(self)
        part.settings = {
            name: value[columns] if value.ndim else value for name, value in self.settings.items()
        }
        return part

    def matched(self, names: Sequence[Any]) -> Self:
        """The same noise with its settings checked against, and ordered as, the candidates."""
        whole = copy(self)
        whole.settings = {
            name: in_candidate_order(f"noise {name}", self._labels.get(name), value, names)
            if value.ndim
            else value
            for name, value in self.settings.items()
        }
        whole._labels = {}
        return whole

    def keep(self, name: str, value: Any, *, zero: bool = False) -> None:
        """Store a positive setting, given once or for each candidate."""
        self._labels[name], raw = labelled(value)
        array = finite_array(name, raw).copy()
        if array.ndim > 1:
            raise InputError(f"{name} must be one number, or one for each candidate.")
        if (array < 0 if zero else array <= 0).any():
            raise InputError(
                f"{name} must be {'0 or more' if zero else 'above 0'}: {array.min():g}."
            )
        if ((array > 0) & (array < 1e-100)).any() or (array > 1e100).any():
            raise InputError(f"{name} must be between 1e-100 and 1e100. Change the units.")
        self.settings[name] = array

    def __repr__(self) -> str:
        shown = (
            f"{name}={value:g}" if value.ndim == 0 else f"{name}=<one for each candidate>"
            for name, value in self.settings.items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"


def root_mean_square(columns: Array) -> Array:
    """Of each column of positive numbers, even if their squares are too small for a float."""
    largest = columns.max(axis=0)
    return largest * np.sqrt(((columns / largest) ** 2).mean(axis=0))
