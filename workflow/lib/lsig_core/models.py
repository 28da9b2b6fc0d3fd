"""The paper's three problems (Section 7). A model's fields are its constants."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from lsig_core.accounting import charge
from lsig_core.arrays import Array
from lsig_core.errors import InputError, count, instance, located, number
from lsig_core.kernel import parallel
from lsig_core.likelihoods import Binomial, Likelihood, Normal, Poisson
from lsig_core.samples import NestedSample

Columns: TypeAlias = list[int] | slice
ALL = slice(None)


class Model(ABC):
    """A prior, a prediction for each of n candidates, and a likelihood given the prediction."""

    n: int
    candidates: list[Any]
    likelihood: Likelihood

    @abstractmethod
    def simulate(
        self, size: int, rng: np.random.Generator, columns: Columns = ALL
    ) -> tuple[Array, Array]:
        """Prior draws of the parameters on which some candidates depend, and their predictions."""

    def nested_sample(
        self, outer: int, inner: int, rng: np.random.Generator, columns: Columns = ALL
    ) -> NestedSample:
        """`outer` draws of (x, y) from the joint distribution, and `inner` further draws of x."""
        charge(draws=outer + inner)
        parameters, predictions = self.simulate(outer, rng, columns)
        observations = self.likelihood.subset(columns).sample(predictions, rng)
        others = self.simulate(inner, rng, columns)[1]
        return NestedSample.independent(predictions, observations, others, parameters)


@dataclass
class LinearGaussian(Model):
    """Y = G X + noise (Equation 23), for which the paper's methods use closed forms.

    G and both covariances are exponential kernels. The prior's length defaults to 1 / d, and the
    noise's to 1 / n.
    """

    n: int = 50
    d: int = 50
    forward_amplitude: float = 1.0
    forward_length: float = 0.1
    prior_amplitude: float = 1.0
    prior_length: float | None = None
    noise_amplitude: float = 0.01
    noise_length: float | None = None

    def __post_init__(self) -> None:
        self.n, self.d = count("n", self.n), count("d", self.d)
        self.prior_length = 1 / self.d if self.prior_length is None else self.prior_length
        self.noise_length = 1 / self.n if self.noise_length is None else self.noise_length
        self.operator = self._kernel("forward", self.n, self.d)
        self.prior_covariance = self._kernel("prior", self.d, self.d)
        self.noise_covariance = self._kernel("noise", self.n, self.n)
        self.candidates = list(range(self.n))
        self.likelihood = Normal(self.noise_covariance)

    def _kernel(self, name: str, rows: int, columns: int) -> Array:
        keys = f"{name}_amplitude", f"{name}_length"
        amplitude, length = (number(key, getattr(self, key), positive=True) for key in keys)
        return exponential_kernel(rows, columns, amplitude, length)

    @property
    def signal(self) -> Array:
        """A factor A of the covariance of G X, which is A'A."""
        return np.linalg.cholesky(self.prior_covariance).T @ self.operator.T

    def simulate(
        self, size: int, rng: np.random.Generator, columns: Columns = ALL
    ) -> tuple[Array, Array]:
        x = rng.standard_normal((size, self.d)) @ np.linalg.cholesky(self.prior_covariance).T
        return x, x @ self.operator[columns].T


@dataclass
class Epidemic(Model):
    """When to count the infected, to learn a log-normal infection rate x (Section 7.2).

    The n times are evenly spaced up to `end_time`, and leave out 0, where the count is always 0.
    """

    population: int = 100
    end_time: float = 5.0
    n: int = 50
    log_rate_mean: float = 0.0
    log_rate_sd: float = 0.25

    def __post_init__(self) -> None:
        self.population, self.n = count("population", self.population), count("n", self.n)
        self.log_rate_sd = number("log_rate_sd", self.log_rate_sd, positive=True)
        if self.log_rate_mean is None or not math.isfinite(self.log_rate_mean):
            raise InputError(f"log_rate_mean must be finite, but is {self.log_rate_mean}.")
        end = number("end_time", self.end_time, positive=True)
        self.times = end * np.arange(1, self.n + 1) / self.n
        self.candidates = [float(f"{time:.10g}") for time in self.times]
        self.likelihood = Binomial(self.population)

    def prior(self, size: int, rng: np.random.Generator) -> Array:
        """Draws of the rate, as one column."""
        return rng.lognormal(self.log_rate_mean, self.log_rate_sd, (size, 1))

    def simulate(
        self, size: int, rng: np.random.Generator, columns: Columns = ALL
    ) -> tuple[Array, Array]:
        rate = self.prior(size, rng)
        return rate, infection_chance(self.times[columns], rate)


@dataclass
class SpatialPoisson(Model):
    """Which cells of a square to count events in, to learn a log-normal field x (Section 7.3)."""

    side: float = 5.0
    cells_per_side: int = 5
    decay: float = 2.0
    log_sd: float = 1.0

    def __post_init__(self) -> None:
        for name in ("side", "decay", "log_sd"):
            number(name, getattr(self, name), positive=True)
        self.cells_per_side = count("cells_per_side", self.cells_per_side)
        self.centres, self.exposure = poisson_cells(self.side, self.cells_per_side)
        self.n = len(self.centres)
        self.candidates = list(range(self.n))
        self.likelihood = Poisson()

    def simulate(
        self, size: int, rng: np.random.Generator, columns: Columns = ALL
    ) -> tuple[Array, Array]:
        # A count depends on its own cell alone, so the field is drawn only in those cells.
        root = log_field_root(self.centres[columns], self.decay, self.log_sd)
        field = lognormal_field(root, size, rng)
        return field, field * self.exposure[columns]


MODELS: dict[str, Any] = {
    "linear_gaussian": LinearGaussian,
    "epidemic": Epidemic,
    "spatial_poisson": SpatialPoisson,
}


def build(name: str, **constants: Any) -> Any:
    """One of the `MODELS`, with any constants that differ from the paper's."""
    with located("parameters"):
        return instance(MODELS[name], constants, "key")


def exponential_kernel(rows: int, columns: int, amplitude: float, length: float) -> Array:
    """amplitude * exp(-distance / length), between two even grids on [0, 1] (Section 7.1).

    In the linear-Gaussian problem, Y = G X + noise (Equation 23), this form gives G and the
    covariances of X and of the noise.
    """
    distances = np.abs(np.linspace(0, 1, rows)[:, None] - np.linspace(0, 1, columns))
    return amplitude * np.exp(-distances / length)


def infection_chance(times: Array, rate: Array) -> Array:
    """The chance 1 - exp(-x t) of being infected by each time, for each rate x (Section 7.2).

    The count of the infected is binomial with that chance, and x is log-normal.
    """
    return 1 - np.exp(rate * -times)


def poisson_cells(side: float, cells: int) -> tuple[Array, Array]:
    """The centres of a square's cells, row by row, and each one's exposure (Section 7.3).

    The count in cell i is Poisson with mean x_i times its exposure, which is its area over its
    distance from the origin.
    """
    width = side / cells
    rows, columns = np.divmod(np.arange(cells**2), cells)
    centres = (np.column_stack([columns, rows]) + 0.5) * width
    return centres, width**2 / np.linalg.norm(centres, axis=1)


def log_field_root(centres: Array, decay: float, log_sd: float) -> Array:
    """R with R'R = log_sd**2 * exp(-decay * distance), the covariance of log x (Section 7.3)."""
    distances = np.linalg.norm(centres[:, None] - centres, axis=2)
    return log_sd * np.linalg.cholesky(np.exp(-decay * distances)).T


def lognormal_field(root: Array, size: int, rng: np.random.Generator) -> Array:
    """Draws of x = exp(z R), for standard normal z."""
    field = np.empty((size, len(root)))
    # A piece at a time, so that the normal draws stay in the cache.
    for rows in parallel.pieces(size, 1000):
        logs = np.matmul(rng.standard_normal(field[rows].shape), root, out=field[rows])
        np.exp(logs, out=logs)
    return field
