"""The three models of Li, Belhadji and Marzouk (2024), from the formulas in `lsig.core.models`."""

from functools import partial

import numpy as np

from lsig.checks import Array, count, finite_array, number
from lsig.core.models import (
    exponential_kernel,
    infection_chance,
    log_field_root,
    lognormal_density,
    lognormal_field,
    poisson_cells,
)
from lsig.models.model import Model
from lsig.noise import Binomial, Gaussian, Poisson
from lsig.simulation.model import GenerativeModel
from lsig.simulation.priors import Normal
from lsig.simulation.simulators import Function


class LinearGaussian(Model):
    """y = G x + noise with x and the noise Gaussian, for which closed forms replace sampling."""

    def __init__(self, operator: Array, prior_covariance: Array, noise_covariance: Array) -> None:
        GenerativeModel.__init__(
            self,
            Normal(np.zeros(len(prior_covariance)), np.linalg.cholesky(prior_covariance).T),
            Function(lambda x: x @ operator.T, is_affine=True),
            Gaussian(covariance=noise_covariance),
            list(range(len(operator))),
            coordinates=np.linspace(0, 1, len(operator)),
        )
        self.operator, self.noise_covariance = operator, noise_covariance

    @property
    def prior_covariance(self) -> Array:
        assert self.prior.root is not None
        return self.prior.root.T @ self.prior.root

    @property
    def data_covariance(self) -> Array:
        return self.operator @ self.prior_covariance @ self.operator.T + self.noise_covariance


def linear_gaussian(
    *,
    n: int = 50,
    d: int = 50,
    forward_amplitude: float = 1.0,
    forward_length: float = 0.1,
    prior_amplitude: float = 1.0,
    prior_length: float | None = None,
    noise_amplitude: float = 0.01,
    noise_length: float | None = None,
) -> LinearGaussian:
    """G and both covariances are ``amplitude * exp(-distance / length)`` on grids in [0, 1].

    The prior's length defaults to 1 / d and the noise's to 1 / n.
    """
    n, d = count("n", n), count("d", d)

    def kernel(name: str, rows: int, columns: int, amplitude: float, length: float | None) -> Array:
        scale = number(f"{name}_length", 1 / rows if length is None else length, positive=True)
        height = number(f"{name}_amplitude", amplitude, positive=True)
        return exponential_kernel(rows, columns, height, scale)

    return LinearGaussian(
        kernel("forward", n, d, forward_amplitude, forward_length),
        kernel("prior", d, d, prior_amplitude, prior_length),
        kernel("noise", n, n, noise_amplitude, noise_length),
    )


def epidemic(
    *,
    population: int = 100,
    end_time: float = 5.0,
    n: int = 50,
    log_rate_mean: float = 0.0,
    log_rate_sd: float = 0.25,
) -> Model:
    """When to count the infected, to learn a log-normal infection rate x.

    The count at time t is Binomial(population, 1 - exp(-x t)). The n times are evenly
    spaced up to `end_time`, and leave out 0, where the count is always 0.
    """
    n = count("n", n)
    times = number("end_time", end_time, positive=True) * np.arange(1, n + 1) / n
    mean = float(finite_array("log_rate_mean", log_rate_mean))
    sd = number("log_rate_sd", log_rate_sd, positive=True)
    return Model(
        prior=lambda size, rng: rng.lognormal(mean, sd, (size, 1)),
        forward=partial(infection_chance, times),
        noise=Binomial(trials=count("population", population)),
        candidates=[float(f"{time:.10g}") for time in times],
        coordinates=times,
        log_prior=partial(lognormal_density, mean, np.array([[sd]])),
        axes=["Time (model time units)"],
    )


def spatial_poisson(
    *, side: float = 5.0, cells_per_side: int = 5, decay: float = 2.0, log_sd: float = 1.0
) -> Model:
    """Which cells of a square to count events in, to learn a log-normal field x.

    Cell i has the mean count x_i * area / distance from the origin, and log x has the
    covariance ``log_sd**2 * exp(-decay * distance)``. Cells are numbered row by row.
    """
    centres, exposure = poisson_cells(
        number("side", side, positive=True), count("cells_per_side", cells_per_side)
    )
    root = log_field_root(
        centres, number("decay", decay, positive=True), number("log_sd", log_sd, positive=True)
    )
    return Model(
        prior=partial(lognormal_field, root),
        forward=lambda field: field * exposure,
        noise=Poisson(),
        candidates=range(len(centres)),
        coordinates=centres,
        log_prior=partial(lognormal_density, 0.0, root),
    )
