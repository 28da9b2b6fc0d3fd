"""The paper's three problems (Section 7). Their likelihoods are in `likelihoods`."""

import numpy as np

from lsig.kernel import parallel
from lsig.kernel.arrays import Array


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


def lognormal_density(mean: float, root: Array, parameters: Array) -> Array:
    """The log density of exp(mean + z @ root), for standard normal z and a triangular root."""
    inside = (parameters > 0).all(axis=1)
    logs = np.log(np.where(parameters > 0, parameters, 1.0))
    normals = (logs - mean) @ np.linalg.inv(root)
    constant = np.log(np.sqrt(2 * np.pi) * np.diag(root)).sum()
    return np.where(inside, -(normals**2 / 2 + logs).sum(axis=1) - constant, -np.inf)
