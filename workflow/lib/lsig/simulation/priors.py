"""Priors with a density: a dict of SciPy distributions, and the log-normal of the paper."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError


class Independent:
    """Independent parameters, in the dict's order. Calling it draws them."""

    def __init__(self, distributions: Mapping[Any, Any]) -> None:
        if not distributions:
            raise InputError("prior is empty. Give a SciPy distribution for each parameter.")
        self.names = list(map(str, distributions))
        self._distributions = list(distributions.values())
        self._densities = [_density_of(*each) for each in distributions.items()]
        self.support = np.array([each.support() for each in self._distributions], dtype=float)

    def __call__(self, size: int, rng: np.random.Generator) -> Array:
        return np.column_stack([_draw(each, size, rng) for each in self._distributions])

    def log_density(self, parameters: Array) -> Array:
        pairs = zip(self._densities, np.transpose(parameters), strict=True)
        return np.sum([density(column) for density, column in pairs], axis=0)


def lognormal_density(mean: float, root: Array, parameters: Array) -> Array:
    """The log density of exp(mean + z @ root), for standard normal z and a triangular root."""
    inside = (parameters > 0).all(axis=1)
    logs = np.log(np.where(parameters > 0, parameters, 1.0))
    normals = (logs - mean) @ np.linalg.inv(root)
    constant = np.log(np.sqrt(2 * np.pi) * np.diag(root)).sum()
    return np.where(inside, -(normals**2 / 2 + logs).sum(axis=1) - constant, -np.inf)


def _draw(distribution: Any, size: int, rng: np.random.Generator) -> Array:
    """SciPy has two generations of distributions."""
    if hasattr(distribution, "rvs"):
        return np.asarray(distribution.rvs(size=size, random_state=rng), dtype=float)
    return np.asarray(distribution.sample(size, rng=rng), dtype=float)


def _density_of(name: Any, distribution: Any) -> Callable[[Array], Array]:
    try:
        draws = _draw(distribution, 3, np.random.default_rng(0))
        single = draws.shape == (3,) and np.shape(distribution.support()) == (2,)
    except (AttributeError, TypeError):
        single = False
    except ValueError as error:
        raise InputError(f"prior[{name!r}] cannot be drawn from: {error}") from None
    if not single:
        raise InputError(
            f"prior[{name!r}] must be a SciPy distribution of one number, with its settings, such "
            "as scipy.stats.norm(0, 1). Put a constant into forward; for dependent parameters, "
            "give prior as a function, with log_prior."
        )
    # The newer kind has both methods, and the one that does not apply is infinite.
    if hasattr(distribution, "logpmf") and np.isfinite(distribution.logpmf(draws)).all():
        return distribution.logpmf
    return distribution.logpdf
