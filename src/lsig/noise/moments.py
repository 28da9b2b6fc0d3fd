"""The location and spread of SciPy's distributions, without a numerical integral for each draw.

They set scales and guide proposals. No likelihood depends on them, so quartiles serve as well as
moments do, and so does interpolation.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from lsig.checks import Array

# The interquartile range of a standard normal distribution.
NORMAL_IQR = 1.349
# These families state their moments, but work them out one element at a time.
SLOW_MOMENTS = {"jf_skew_t", "kappa4", "levy_stable", "nchypergeom_wallenius", "truncnorm"}
NODES_PER_OCTAVE = 4


class Moments:
    """Finds locations and spreads, and remembers those that were slow to find."""

    def __init__(self) -> None:
        self._known: dict[tuple[Any, ...], tuple[Array, Array]] = {}

    def of(self, found: Any) -> tuple[Array, Array]:
        """Return the mean and sd if they have finite formulas, and otherwise the like."""
        with np.errstate(all="ignore"):
            if (stated := _by_formula(found)) and np.isfinite(stated[1]).all():
                return stated
            if not is_discrete(found) and _has_quantile_formula(found):
                return _by_quartiles(found)
            if not hasattr(found, "dist"):
                # The newer generation integrates all the elements together.
                return _numerically(found)
            shapes, loc, scale = arguments(found)
            location, spread = self._interpolated(found.dist, np.broadcast_arrays(*shapes))
        return loc + scale * location, scale * spread

    def _interpolated(self, family: Any, shapes: Sequence[Array]) -> Array:
        """Return standard moments from a geometric grid in the shape that varies most."""
        if not shapes:
            return np.array(self._remembered(family, ()))
        rows = np.column_stack([each.ravel() for each in shapes]).astype(float)
        at = int(np.argmax([len(np.unique(column)) for column in rows.T]))
        values, ends = rows[:, at], np.array([rows, rows])
        steps = np.floor(NODES_PER_OCTAVE * np.log2(np.abs(values))) + np.array([[0], [1]])
        low, high = ends[:, :, at] = np.sign(values) * 2 ** (steps / NODES_PER_OCTAVE)
        below, above = (self._at(family, each) for each in ends)
        found = below + (above - below) * (values - low) / (high - low)
        # A node may be no valid shape, as where that must be a whole number.
        invalid = np.isnan(found).any(axis=0)
        found[:, invalid] = self._at(family, rows[invalid])
        return found.reshape(2, *shapes[0].shape)

    def _at(self, family: Any, rows: Array) -> Array:
        distinct, places = np.unique(np.nan_to_num(rows), axis=0, return_inverse=True)
        found = [self._remembered(family, tuple(row)) for row in distinct.tolist()]
        return np.reshape(found, (-1, 2))[places.ravel()].T

    def _remembered(self, family: Any, shapes: tuple[float, ...]) -> tuple[Array, Array]:
        key = family.name, *shapes
        if key not in self._known:
            self._known[key] = _numerically(family(*shapes))
        return self._known[key]


def is_discrete(found: Any) -> bool:
    """Return whether a distribution, of either of SciPy's two generations, is discrete."""
    kinds = type(getattr(found, "dist", found)).__mro__
    return any(kind.__name__ in ("rv_discrete", "DiscreteDistribution") for kind in kinds)


def arguments(found: Any) -> tuple[list[Any], Any, Any]:
    """Return the shapes, loc and scale of a frozen distribution of the older generation."""
    shapes = (found.dist.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], found.args, strict=False))
    given = {"loc": 0.0, "scale": 1.0} | given | found.kwds
    return [given[name] for name in shapes], given["loc"], given["scale"]


def _defines(found: Any, hook: str) -> bool:
    """Return whether a family overrides one of the methods that SciPy documents for subclasses."""
    owner = next(kind for kind in type(found.dist).__mro__ if hook in vars(kind))
    return owner.__name__ not in ("rv_generic", "rv_continuous", "rv_discrete")


def _by_formula(found: Any) -> tuple[Array, Array] | None:
    if not hasattr(found, "dist"):
        with suppress(NotImplementedError):
            return found.mean(method="formula"), found.standard_deviation(method="formula")
    elif found.dist.name not in SLOW_MOMENTS and any(
        _defines(found, hook) for hook in ("_stats", "_munp")
    ):
        return found.mean(), found.std()
    return None


def _has_quantile_formula(found: Any) -> bool:
    if hasattr(found, "dist"):
        return _defines(found, "_ppf")
    try:
        found.icdf(0.5, method="formula")
    except NotImplementedError:
        return False
    return True


def _numerically(found: Any) -> tuple[Array, Array]:
    # The quartiles of small counts coincide, and the newer generation is slow to search for any.
    if is_discrete(found) or not hasattr(found, "dist"):
        spread = found.std() if hasattr(found, "std") else found.standard_deviation()
        if np.isfinite(spread).all():
            return found.mean(), spread
    return _by_quartiles(found)


def _by_quartiles(found: Any) -> tuple[Array, Array]:
    """Return the median and a spread, which exist under any tails."""
    quantile = getattr(found, "ppf", None) or found.icdf
    return quantile(0.5), (quantile(0.75) - quantile(0.25)) / NORMAL_IQR
