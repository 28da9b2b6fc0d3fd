"""The three models of `lsig_core.models`, as models of the toolkit."""

from functools import partial

import numpy as np

from lsig.checks import Array
from lsig.models.assembly import checked
from lsig.models.model import Model
from lsig.noise import Binomial, Gaussian, Poisson
from lsig.simulation.catalogue import Catalogue
from lsig.simulation.model import GenerativeModel
from lsig.simulation.priors import Normal
from lsig.simulation.simulators import BatchFunction
from lsig_core import models as paper
from lsig_core.models import infection_chance, log_field_root, lognormal_field


class LinearGaussian(Model):
    """y = G x + noise with x and the noise Gaussian, for which closed forms replace sampling."""

    def __init__(self, operator: Array, prior_covariance: Array, noise_covariance: Array) -> None:
        parts = GenerativeModel(
            Normal(np.zeros(len(prior_covariance)), np.linalg.cholesky(prior_covariance).T),
            BatchFunction(lambda x: x @ operator.T, is_affine=True),
            Gaussian(covariance=noise_covariance),
            Catalogue(list(range(len(operator))), coordinates=np.linspace(0, 1, len(operator))),
        )
        vars(self).update(vars(checked(parts)))

    @property
    def operator(self) -> Array:
        return self.respond(np.eye(self.draw(1, np.random.default_rng(0)).shape[1])).T

    @property
    def noise_covariance(self) -> Array:
        sd = np.sqrt(self.noise.variance(np.zeros((1, self.n))))
        correlation = self.noise.correlation
        return sd.T * (np.eye(self.n) if correlation is None else correlation) * sd

    @property
    def prior_covariance(self) -> Array:
        assert self.prior.root is not None
        return self.prior.root.T @ self.prior.root

    @property
    def data_covariance(self) -> Array:
        return self.operator @ self.prior_covariance @ self.operator.T + self.noise_covariance


def linear_gaussian(
    *,
    n: int = paper.LinearGaussian.n,
    d: int = paper.LinearGaussian.d,
    forward_amplitude: float = paper.LinearGaussian.forward_amplitude,
    forward_length: float = paper.LinearGaussian.forward_length,
    prior_amplitude: float = paper.LinearGaussian.prior_amplitude,
    prior_length: float | None = None,
    noise_amplitude: float = paper.LinearGaussian.noise_amplitude,
    noise_length: float | None = None,
) -> LinearGaussian:
    """G and both covariances are ``amplitude * exp(-distance / length)`` on grids in [0, 1].

    The prior's length defaults to 1 / d and the noise's to 1 / n.

    Examples
    --------
    >>> model = lsig.models.linear_gaussian(n=5, d=2)
    >>> lsig.information(model, [0, 4]).standard_error
    0.0
    """
    model = paper.LinearGaussian(
        n=n,
        d=d,
        forward_amplitude=forward_amplitude,
        forward_length=forward_length,
        prior_amplitude=prior_amplitude,
        prior_length=prior_length,
        noise_amplitude=noise_amplitude,
        noise_length=noise_length,
    )
    return LinearGaussian(model.operator, model.prior_covariance, model.noise_covariance)


def epidemic(
    *,
    population: int = paper.Epidemic.population,
    end_time: float = paper.Epidemic.end_time,
    n: int = paper.Epidemic.n,
    log_rate_mean: float = paper.Epidemic.log_rate_mean,
    log_rate_sd: float = paper.Epidemic.log_rate_sd,
) -> Model:
    """When to count the infected, to learn a log-normal infection rate x.

    The count at time t is Binomial(population, 1 - exp(-x t)). The n times are evenly
    spaced up to `end_time`, and leave out 0, where the count is always 0.

    Examples
    --------
    >>> lsig.models.epidemic(n=4, end_time=2).candidates
    [0.5, 1.0, 1.5, 2.0]
    """
    model = paper.Epidemic(population, end_time, n, log_rate_mean, log_rate_sd)
    return Model(
        prior=model.prior,
        forward=partial(infection_chance, model.times),
        noise=Binomial(trials=model.population),
        candidates=model.candidates,
        coordinates=model.times,
        log_prior=partial(lognormal_density, log_rate_mean, np.array([[model.log_rate_sd]])),
        axes=["Time (model time units)"],
    )


def spatial_poisson(
    *,
    side: float = paper.SpatialPoisson.side,
    cells_per_side: int = paper.SpatialPoisson.cells_per_side,
    decay: float = paper.SpatialPoisson.decay,
    log_sd: float = paper.SpatialPoisson.log_sd,
) -> Model:
    """Which cells of a square to count events in, to learn a log-normal field x.

    Cell i has the mean count x_i * area / distance from the origin, and log x has the
    covariance ``log_sd**2 * exp(-decay * distance)``. Cells are numbered row by row.

    Examples
    --------
    >>> lsig.models.spatial_poisson(cells_per_side=3).n
    9
    """
    model = paper.SpatialPoisson(side, cells_per_side, decay, log_sd)
    centres, exposure = model.centres, model.exposure
    root = log_field_root(centres, decay, log_sd)
    return Model(
        prior=partial(lognormal_field, root),
        forward=lambda field: field * exposure,
        noise=Poisson(),
        candidates=range(len(centres)),
        coordinates=centres,
        log_prior=partial(lognormal_density, 0.0, root),
    )


def lognormal_density(mean: float, root: Array, parameters: Array) -> Array:
    """The log density of exp(mean + z @ root), for standard normal z and a triangular root."""
    inside = (parameters > 0).all(axis=1)
    logs = np.log(np.where(parameters > 0, parameters, 1.0))
    normals = (logs - mean) @ np.linalg.inv(root)
    constant = np.log(np.sqrt(2 * np.pi) * np.diag(root)).sum()
    return np.where(inside, -(normals**2 / 2 + logs).sum(axis=1) - constant, -np.inf)
