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


class Posterior(ABC):
    """It never changes: more data make another.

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
        """The state for data that begin with its own. `centres` nearly fit them."""

    def explored(self, rng: np.random.Generator) -> Arrays:
        """The state after a search for draws that fit better, if it can make one."""
        return self.state

    @abstractmethod
    def draws(self, size: int, rng: np.random.Generator) -> Array:
        """Parameters for `quick`, in random order and at little cost. They may repeat."""

    def careful_draws(self, size: int, rng: np.random.Generator) -> Array:
        """Parameters in random order, with as few repeats as can be."""
        return self.draws(size, rng)

    def model(self) -> GenerativeModel:
        """The model whose prior is this posterior."""
        return self._marked(self.quick())

    @property
    @abstractmethod
    def basis(self) -> str:
        """How it was worked out, to end a sentence."""

    @property
    def effective_size(self) -> float:
        """How many independent draws it is worth."""
        return self.size

    @property
    def summary_size(self) -> int:
        """How many draws its summary takes."""
        return 4 * self.size

    def doubts(self) -> list[str]:
        """Warnings about the state as it is now."""
        return []

    def warnings(self) -> list[str]:
        """All that its user should be told."""
        return [*self.notes, *self.doubts()]

    @property
    def settings(self) -> dict[str, Any]:
        """The options with which it took in its data."""
        return {"update": self.update, "particles": self.size}

    def check(self) -> None:  # noqa: B027
        """Refuse to be designed for, if too little is left."""

    @property
    def observed(self) -> Observations:
        """Its data, after any that its prior had already learnt from under another likelihood."""
        earlier: Observations | None = self.prior.observed
        return earlier + self.data if earlier else self.data

    def quick(self) -> GenerativeModel:
        """A model that draws by `draws`, and knows which data there are."""
        return self.prior.derive(prior=Sampler(self.draws), observed=self.observed)

    def _marked(self, view: GenerativeModel) -> GenerativeModel:
        return view.derive(posterior=self, observed=self.observed)


class Fit:
    """The log-likelihood of the first `seen` observations, and what the others add to it."""

    def __init__(
        self, model: GenerativeModel, data: Observations, centres: Array, seen: int = 0
    ) -> None:
        noise, self._seen = data.noise(model), seen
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


def weights_of(logs: Array) -> Array:
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def effective_size(logs: Array) -> float:
    """Kish's effective number of draws."""
    return float(1 / (weights_of(logs) ** 2).sum())


def resampled(logs: Array, size: int, rng: np.random.Generator) -> Array:
    """Systematic resampling, which leaves duplicates side by side."""
    return evenly_drawn(logs, size, rng.random())


def evenly_drawn(logs: Array, size: int, offset: float) -> Array:
    """The rows at evenly spaced levels of the cumulative weight, each `offset` into its step."""
    levels = (np.arange(size) + offset) / size
    return np.searchsorted(weights_of(logs).cumsum(), levels).clip(max=len(logs) - 1)


def log_likelihoods(
    model: GenerativeModel, data: Observations, fit: Fit, parameters: Array
) -> Array:
    """What `fit` says that the new data add, at each draw; -inf where the simulator fails."""
    rows, predictions = data.predictions(model, parameters)
    logs = np.full(len(parameters), -np.inf)
    logs[rows] = fit(predictions)[1]
    return logs
