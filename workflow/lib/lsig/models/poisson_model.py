"""The spatial Poisson model of Li, Belhadji and Marzouk (2024)."""

from functools import partial

import numpy as np

from lsig.checks import Array, count, number
from lsig.kernel import parallel
from lsig.models.model import Model
from lsig.noise import Poisson
from lsig.simulation.priors import lognormal_density


def spatial_poisson(
    *, side: float = 5.0, cells_per_side: int = 5, decay: float = 2.0, log_sd: float = 1.0
) -> Model:
    """Which cells of a square to count events in, to learn a log-normal field x.

    Cell i has the mean count x_i * area / distance from the origin, and log x has the
    covariance ``log_sd**2 * exp(-decay * distance)``. Cells are numbered row by row.
    """
    cells = count("cells_per_side", cells_per_side)
    width = number("side", side, positive=True) / cells
    rows, columns = np.divmod(np.arange(cells**2), cells)
    centres = (np.column_stack([columns, rows]) + 0.5) * width
    exposure = width**2 / np.linalg.norm(centres, axis=1)
    distances = np.linalg.norm(centres[:, None] - centres, axis=2)
    correlation = np.exp(-number("decay", decay, positive=True) * distances)
    root = number("log_sd", log_sd, positive=True) * np.linalg.cholesky(correlation).T

    def prior(size: int, rng: np.random.Generator) -> Array:
        field = np.empty((size, cells**2))
        # A piece at a time, so that the normal draws stay in the cache.
        for rows in parallel.pieces(size, 1000):
            logs = np.matmul(rng.standard_normal(field[rows].shape), root, out=field[rows])
            np.exp(logs, out=logs)
        return field

    return Model(
        prior=prior,
        forward=lambda field: field * exposure,
        noise=Poisson(),
        candidates=range(cells**2),
        coordinates=centres,
        log_prior=partial(lognormal_density, 0.0, root),
    )
