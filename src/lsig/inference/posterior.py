"""What every kind of posterior provides, and the resampling that they share."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Any, ClassVar, Self

import numpy as np

from lsig.checks import Array, Arrays
from lsig.inference.likelihood import LogLikelihood
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import Observations
from lsig.simulation.priors import Sampler
from lsig.simulation.weights import weights_of


class Posterior(ABC):
    """The distribution of the parameters given some data. More data make a new object.

    Attributes
    ----------
    prior : GenerativeModel
        The model before any data.
    size : int
        How many particles it aims at.
    state : dict of arrays
        All that has been worked out from the data, and as "centres" predictions that nearly fit.
    notes : list of str
        What its user should be warned of.
    """

    update: ClassVar[str] = "bayes"

    def __init__(self, prior: GenerativeModel, data: Observations, size: int) -> None:
        self.prior, self.data, self.size = prior, data, size
        self.state: Arrays = {}
        self.notes: list[str] = []

    def begin(self, rng: np.random.Generator) -> None:  # noqa: B027
        """Set the state for no data."""

    def holding(self, data: Observations, state: Arrays) -> Self:
        other = copy(self)
        other.data, other.state = data, state
        return other

    @abstractmethod
    def absorb(self, data: Observations, centres: Array, rng: np.random.Generator) -> Arrays:
        """Return the state for `data`, which extend those so far. `centres` nearly fit them."""

    def explored(self, rng: np.random.Generator) -> Arrays:
        """Return the state after a search for draws that fit better, if this kind has one."""
        return self.state

    @abstractmethod
    def draws(self, size: int, rng: np.random.Generator) -> Array:
        """Return cheap posterior draws of the parameters, in random order. They may repeat."""

    def careful_draws(self, size: int, rng: np.random.Generator) -> Array:
        """Return posterior draws in random order, with as few repeats as can be."""
        return self.draws(size, rng)

    def model(self) -> GenerativeModel:
        """Return the model whose prior is this posterior."""
        return self._marked(self.quick())

    @property
    @abstractmethod
    def basis(self) -> str:
        """A phrase that says how the posterior was computed, such as "in closed form"."""

    @property
    def effective_size(self) -> float:
        """The number of independent draws that the posterior is worth."""
        return self.size

    @property
    def summary_size(self) -> int:
        """The number of draws from which the posterior is summarised."""
        return 4 * self.size

    def doubts(self) -> list[str]:
        """Return warnings about the quality of the present state."""
        return []

    def warnings(self) -> list[str]:
        """Return all that the user should be told: the notes on the data, and any doubts."""
        return [*self.notes, *self.doubts()]

    @property
    def settings(self) -> dict[str, Any]:
        """The options with which the posterior took in its data."""
        return {"update": self.update, "particles": self.size}

    def check(self) -> None:  # noqa: B027
        """Raise `InputError` if too few draws are left to design with."""

    @property
    def observed(self) -> Observations:
        """All the data, starting with any that the prior had learnt from under another noise."""
        earlier: Observations | None = self.prior.observed
        return earlier + self.data if earlier else self.data

    def quick(self) -> GenerativeModel:
        """Return a model whose prior gives the cheap `draws`, and which knows the data."""
        return self.prior.derive(prior=Sampler(self.draws), observed=self.observed)

    def _marked(self, view: GenerativeModel) -> GenerativeModel:
        return view.derive(posterior=self, observed=self.observed)


class Fit:
    """The log-likelihood of the first `seen` observations, and what the others add to it."""

    def __init__(
        self, model: GenerativeModel, data: Observations, centres: Array, seen: int = 0
    ) -> None:
        self._noise = noise = data.noise(model)
        self._data, self._seen = data, seen
        self._all, self._old = LogLikelihood(noise, data.values[None], centres[None]), None
        if seen and noise.correlation is not None:
            self._old = Fit(model, data.first(seen), centres[:seen])

    def __call__(self, predictions: Array) -> tuple[Array, Array]:
        terms = self._all.terms(predictions[:, None])[:, 0]
        if self._old is None:
            # Along short rows, a product with ones is several times as quick as a sum.
            old, new = (each @ np.ones(each.shape[1]) for each in np.hsplit(terms, [self._seen]))
            return old, new
        old = self._old(predictions[:, : self._seen])[1]
        return old, terms.sum(axis=1) - np.where(np.isfinite(old), old, 0.0)

    def distances(self, predictions: Array) -> Array:
        """Return how far each new observation is from each row that rules it out, or else 0.

        The unit is the noise's spread. The distance from an invalid prediction is infinite.
        """
        is_possible = self._all.terms(predictions[:, None])[:, 0] > -np.inf
        with np.errstate(all="ignore"):
            found = 1 + np.abs(self._noise.features(self._data.values[None], predictions))
            found[np.isnan(found) | self._noise.outside(predictions)] = np.inf
        return np.where(is_possible, 0.0, found)[:, self._seen :]

    def worst(self, distances: Array) -> str:
        """Return the title of the observation that is furthest from the row that fits best."""
        nearest = distances[distances.sum(axis=1).argmin()]
        return str(self._data.titles[self._seen + nearest.argmax()])


def resampled(logs: Array, size: int, rng: np.random.Generator) -> Array:
    """Return the rows of a systematic resample by log weights, with duplicates adjacent."""
    return evenly_drawn(logs, size, rng.random())


def evenly_drawn(logs: Array, size: int, offset: float) -> Array:
    """Return the rows at even steps of the cumulative weight, each `offset` into its step."""
    levels = (np.arange(size) + offset) / size
    return np.searchsorted(weights_of(logs).cumsum(), levels).clip(max=len(logs) - 1)


def log_likelihoods(
    model: GenerativeModel, data: Observations, fit: Fit, parameters: Array
) -> Array:
    """Return the new data's log-likelihood at each draw, or -inf where the simulator fails."""
    rows, predictions = data.predictions(model, parameters)
    logs = np.full(len(parameters), -np.inf)
    logs[rows] = fit(predictions)[1]
    return logs
