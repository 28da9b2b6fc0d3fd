"""A prior of independent SciPy distributions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.simulation.priors import Sampler


def independent(distributions: Mapping[Any, Any]) -> Sampler:
    """The joint prior of one distribution for each parameter, in the dict's order."""
    if not distributions:
        raise InputError("prior is empty. Give a SciPy distribution for each parameter.")
    marginals = list(distributions.values())
    densities = [_density_of(*each) for each in distributions.items()]

    def draw(size: int, rng: np.random.Generator) -> Array:
        return np.column_stack([_draw(each, size, rng) for each in marginals])

    def log_density(parameters: Array) -> Array:
        pairs = zip(densities, np.transpose(parameters), strict=True)
        return np.sum([density(column) for density, column in pairs], axis=0)

    support = np.array([each.support() for each in marginals], dtype=float)
    return Sampler(draw, log_density, support, is_verified=True, is_normalised=True)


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
