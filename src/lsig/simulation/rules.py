"""A user's functions of an experiment's settings: what a run costs, and whether it is allowed."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lsig.by_name import NamedFunction
from lsig.checks import Array
from lsig.errors import InputError
from lsig.simulation.points import Point, Test
from lsig.simulation.settings import Ranges, as_given


def costs_at(
    costs: Callable[..., Any], settings: Mapping[str, Array], constants: Mapping[str, Any]
) -> Array:
    """The cost of each point, from its `settings` by name."""
    found = _values(costs, "costs", settings, constants)
    for at in np.flatnonzero(~(np.isfinite(found) & (found >= 0))):
        raise InputError(
            f"costs is {found[at]:g} at {_point(settings, at)}, but must be 0 or more."
        )
    return found


def allowed_at(
    allowed: Callable[..., Any], settings: Mapping[str, Array], constants: Mapping[str, Any]
) -> Array:
    """Whether each point is allowed, from its `settings` by name."""
    found = _values(allowed, "allowed", settings, constants)
    for at in np.flatnonzero((found != 0) & (found != 1)):
        raise InputError(
            f"allowed is {found[at]:g} at {_point(settings, at)}, but must be true or false, as in "
            "lambda dose, t: dose * t < 10."
        )
    return found == 1


def _values(
    function: Any, what: str, settings: Mapping[str, Array], constants: Mapping[str, Any]
) -> Array:
    if not (callable(function) and settings):
        raise InputError(
            f"{what} must be a function of named settings, which need ranges, points by name, or "
            "coordinates with axes."
        )
    shape, values = next(iter(settings.values())).shape, {**constants, **settings}
    if not shape[0]:
        return np.empty(0)
    return np.broadcast_to(NamedFunction(function, what, values).on_arrays(values, shape), shape)


def _point(settings: Mapping[str, Array], at: Any) -> Point:
    return Point(each[[at]].tolist()[0] for each in settings.values())


def region_of(
    ranges: Ranges, allowed: Callable[..., Any] | None, constants: Mapping[str, Any]
) -> Test:
    """The test of which points in some ranges are allowed."""
    if allowed is None:
        return lambda points: np.ones(len(points), dtype=bool)
    return lambda points: allowed_at(allowed, as_given(ranges, points), constants)
