"""A prior of independent SciPy distributions."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.simulation.priors import Sampler

TURN = 2 * np.pi
# SciPy wraps the draws of its circular distributions into one turn, which starts here.
CIRCULAR = {"vonmises": -np.pi, "vonmises_line": -np.pi, "wrapcauchy": 0.0}
MOST_ENUMERATED = 10_000


class Marginal(NamedTuple):
    """The distribution of one parameter's draws. The fields are those of `Prior`."""

    log_density: Callable[[Array], Array]
    support: tuple[float, float]
    atoms: Array | None = None


def independent(distributions: Mapping[Any, Any]) -> Sampler:
    """The joint prior of one distribution for each parameter, in the dict's order."""
    if not distributions:
        raise InputError("prior is empty. Give a SciPy distribution for each parameter.")
    stated = list(distributions.values())
    marginals = [_marginal(*each) for each in distributions.items()]

    def draw(size: int, rng: np.random.Generator) -> Array:
        return np.column_stack([_draw(each, size, rng) for each in stated])

    def log_density(parameters: Array) -> Array:
        pairs = zip(marginals, np.ascontiguousarray(np.transpose(parameters)), strict=True)
        return np.sum([marginal.log_density(column) for marginal, column in pairs], axis=0)

    return Sampler(
        draw,
        log_density,
        np.array([each.support for each in marginals], dtype=float),
        # A user's own subclass may leave out the constant.
        is_normalised=all(type(_family(each)).__module__.startswith("scipy.") for each in stated),
        atoms={at: each.atoms for at, each in enumerate(marginals) if each.atoms is not None},
        factors=[independent(dict([each])) for each in distributions.items() if len(stated) > 1],
    )


def joint(distribution: Any) -> Sampler:
    """The prior of one multivariate distribution, with its density if that can be used."""
    is_kernel = hasattr(distribution, "resample")

    def draw(size: int, rng: np.random.Generator) -> Array:
        if is_kernel:
            return np.transpose(distribution.resample(size, seed=rng))
        return _draw(distribution, size, rng).reshape(size, -1)

    def log_density(parameters: Array) -> Array:
        return np.reshape(distribution.logpdf(parameters.T if is_kernel else parameters), -1)

    try:
        some = draw(7, np.random.default_rng(0))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"prior cannot be drawn from ({error}). Give it with its settings, as in "
            "scipy.stats.multivariate_normal(mean, covariance)."
        ) from None
    try:
        # A density on a sphere or a simplex refuses points beside its own draws.
        log_density(1.01 * some)
        has_density = np.isfinite(log_density(some)).sum() == len(some)
    except (AttributeError, TypeError, ValueError):
        has_density = False
    if not has_density:
        return Sampler(draw)
    support = np.tile([-np.inf, np.inf], (some.shape[1], 1))
    is_scipys = type(distribution).__module__.startswith("scipy.")
    return Sampler(draw, log_density, support, is_normalised=is_scipys)


def is_distribution(thing: Any) -> bool:
    """Whether it is one of SciPy's distributions, of either generation, or a kernel estimate."""
    kinds = (["rvs"], ["sample", "icdf"], ["resample", "logpdf"])
    return any(all(hasattr(type(thing), name) for name in kind) for kind in kinds)


def _family(distribution: Any) -> Any:
    """The distribution behind a frozen one."""
    return getattr(distribution, "dist", distribution)


def _draw(distribution: Any, size: int, rng: np.random.Generator) -> Array:
    """SciPy has two generations of distributions."""
    if hasattr(distribution, "rvs"):
        draws = distribution.rvs(size=size, random_state=rng)
        # The normal-inverse-gamma gives an array for each of its variables.
        return np.asarray(
            np.column_stack(draws) if isinstance(draws, tuple) else draws, dtype=float
        )
    return np.asarray(distribution.sample(size, rng=rng), dtype=float)


def _marginal(name: Any, distribution: Any) -> Marginal:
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
            "as scipy.stats.norm(0, 1). Put a constant into forward, or use Model.from_function; "
            "for dependent parameters, give a multivariate distribution, draws, or a function."
        )
    if getattr(_family(distribution), "name", None) in CIRCULAR:
        return _circular(distribution)
    # The newer kind has both methods. Its discrete distributions have an infinite density, and
    # its transformed ones cannot evaluate logpmf, so that is asked last.
    if hasattr(distribution, "logpdf") and not np.isposinf(distribution.logpdf(draws)).all():
        return Marginal(distribution.logpdf, distribution.support())
    if hasattr(distribution, "logpmf") and np.isfinite(distribution.logpmf(draws)).all():
        return Marginal(distribution.logpmf, distribution.support(), _atoms(distribution))
    raise InputError(
        f"prior[{name!r}] draws values, such as {draws[0]:g}, at which it has no finite density "
        "or probability. Check its settings, or give prior as a function."
    )


def _atoms(distribution: Any) -> Array | None:
    """All the values of a discrete distribution, unless they are consecutive whole numbers."""
    low, high = distribution.support()
    if (table := getattr(_family(distribution), "xk", None)) is not None:
        values = table + (low - table.min())
    elif float(high) - float(low) < MOST_ENUMERATED:
        values = np.arange(low, high + 1)
    else:
        return None
    values = values[distribution.logpmf(values) > -np.inf].astype(float)
    return values if (values % 1).any() or (np.diff(values) > 1).any() else None


def _circular(distribution: Any) -> Marginal:
    """The density of wrapped draws is the sum over all the angles that wrap to the same one.

    SciPy's own is that before wrapping, and for `vonmises` it repeats along the whole line.
    """
    start, (low, high) = CIRCULAR[_family(distribution).name], distribution.support()
    if np.isinf(low):
        given = dict(zip(("kappa", "loc", "scale"), distribution.args, strict=False))
        settings = {"loc": 0.0, "scale": 1.0} | given | distribution.kwds
        low, high = (settings["loc"] + side * np.pi * settings["scale"] for side in (-1, 1))

    def unwrapped(angles: Array) -> Array:
        return np.where((low <= angles) & (angles <= high), distribution.logpdf(angles), -np.inf)

    # Not every version of SciPy wraps every one of them.
    draws = _draw(distribution, 1000, np.random.default_rng(0))
    is_wrapped = start <= draws.min() and draws.max() <= start + TURN
    if not is_wrapped or start <= low < high <= start + TURN:
        return Marginal(unwrapped, (low, high))
    shifts = TURN * np.arange((low - start) // TURN, (high - start) // TURN + 1)

    def wrapped(angles: Array) -> Array:
        logs = np.logaddexp.reduce(unwrapped(angles + shifts[:, None]))
        return np.where((start <= angles) & (angles <= start + TURN), logs, -np.inf)

    return Marginal(wrapped, (start, start + TURN))
