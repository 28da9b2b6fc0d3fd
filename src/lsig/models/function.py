"""`Model.from_function`: from a function with named arguments to the arguments of `Model`."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Number
from typing import Any

import numpy as np

from lsig.by_name import NamedFunction, arguments_of, closest, title_of
from lsig.checks import Array, finite_array
from lsig.errors import InputError, LsigWarning, listing, unknown
from lsig.models.priors import StatedPrior, is_draws, stated_prior
from lsig.noise import Noise
from lsig.noise.rules import PREDICTION
from lsig.simulation.distributions import is_distribution
from lsig.simulation.named import VECTORISED, Arguments, NamedForward, NamedQuantity, outputs_in
from lsig.simulation.observations import VALUE
from lsig.simulation.points import filling, named_points
from lsig.simulation.priors import checked_draws
from lsig.simulation.rules import region_of
from lsig.simulation.settings import Ranges, checked_ranges, tabled
from lsig.simulation.simulators import POINTS_AT_ONCE
from lsig.simulation.units import COST

# Draws in a batch, if they are run one by one: few enough for workers to share them out.
LOOPED_BATCH = 250
TRIES = 30
# A prediction may differ by this share of its range when other points are asked for with it.
SOLVER_ERROR = 0.02

_known_outputs: ContextVar[Sequence[str] | None] = ContextVar("outputs", default=None)


@contextmanager
def already_tried(outputs: Sequence[str] | None) -> Iterator[None]:
    """Inside, functions are taken to have these outputs, and no trial simulations are run.

    Every job of a study makes its model anew, and a cap on simulations is for all of them together.
    """
    token = _known_outputs.set(outputs)
    try:
        yield
    finally:
        _known_outputs.reset(token)


def model_arguments(
    function: Callable[..., Any],
    prior: Any,
    noise: Any,
    *,
    ranges: Any,
    points: Any,
    vectorised: str,
    parameters: Any,
    log_prior: Any,
    quantities: Any,
    outputs: Sequence[str] | None,
    units: Any,
    costs: Any,
    allowed: Any,
) -> dict[str, Any]:
    """See `Model.from_function`."""
    if not callable(function):
        raise InputError(f"from_function takes the function first, and not {function!r:.60}.")
    if vectorised not in VECTORISED:
        raise unknown("value of vectorised", vectorised, VECTORISED)
    if not isinstance(quantities, Mapping | None):
        raise InputError("quantities must be a dict of functions of the parameters, by name.")
    what, quantities = title_of(function, "the function"), quantities or {}
    noises = list(noise.values()) if isinstance(noise, Mapping) else [noise]
    users = [function, *quantities.values(), *filter(callable, [costs, allowed])]
    used = {each.name for user in users for each in arguments_of(user, what)}
    used |= {name for each in noises if isinstance(each, Noise) for name in each.stated_names}
    stated, constants = _prior_and_constants(prior, parameters, log_prior, used)
    arguments = Arguments(_columns(stated.names or ()), constants)
    known = [*arguments.columns, *constants]
    free = [each.name for each in arguments_of(function, what) if each.name not in known]
    places, grid, settings = _places(ranges, points, free, allowed, constants)
    axes = list(settings)
    if both := set(axes) & set(known):
        raise InputError(
            f"{listing(sorted(both))} is both a coordinate and in the prior. Keep one."
        )
    named = NamedFunction(function, what, [*axes, *known])
    _check_used(named, [*axes, *filter(lambda name: "[" not in name, known)], used, stated)

    forward = NamedForward(
        named, arguments, settings, _always(grid, ranges, vectorised), vectorised
    )
    forward.outputs = list(outputs or (noise if isinstance(noise, Mapping) else ()))
    if (tried := _known_outputs.get()) is not None:
        forward.outputs = forward.outputs or list(tried)
    else:
        _try(forward, stated, grid, all(getattr(each, "has_likelihood", True) for each in noises))
    functions = {
        name: NamedQuantity(
            NamedFunction(each, f"the quantity {name!r}", known), arguments, vectorised
        )
        for name, each in quantities.items()
    }
    names = [*axes, *known, *quantities, *forward.outputs, COST]
    return places | {
        "prior": stated,
        "forward": forward,
        "axes": axes,
        "quantities": functions,
        "constants": constants,
        "outputs": forward.outputs,
        "units": units if forward.outputs else _with_value(units, names),
        "batch_size": 1000 if vectorised == "all" else LOOPED_BATCH,
    }


def _prior_and_constants(
    prior: Any, parameters: Any, log_prior: Any, used: set[str]
) -> tuple[StatedPrior, dict[str, Any]]:
    constants = {}
    if isinstance(prior, Mapping) and not is_draws(prior):
        for name, value in prior.items():
            if isinstance(value, Number | np.generic | np.ndarray):
                finite_array(f"prior[{name!r}]", value)
                constants[str(name)] = value
            elif not is_distribution(value):
                raise InputError(
                    f"prior[{name!r}] must be a number or a SciPy distribution, not {value!r:.60}. "
                    "For a range from low to high, that is scipy.stats.uniform(low, high - low)."
                )
        prior = {name: each for name, each in prior.items() if str(name) not in constants}
        if not prior:
            raise InputError("prior has only constants. Give a distribution for what is unknown.")
    stated = stated_prior(prior, parameters, log_prior, used)
    if stated.names is None:
        raise InputError("this prior's columns have no names. Give them, as parameters=[...].")
    return stated, constants


def _columns(names: Sequence[str]) -> dict[str, int | list[int]]:
    """Each parameter's column; and for elements such as "theta[0]", those of the whole vector."""
    vectors: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        if element := re.fullmatch(r"(\w+)(\[[^,]*\]|\.\d+)", name):
            vectors.setdefault(element[1], []).append(at)
    return {**vectors, **{name: at for at, name in enumerate(names)}}


def _places(
    ranges: Any, points: Any, free: list[str], allowed: Any, constants: dict[str, Any]
) -> tuple[dict[str, Any], Array, Ranges]:
    """The arguments of `Model` that say where to measure, some such points, and their settings."""
    if (ranges is None) == (points is None):
        raise InputError(
            'say where one may measure: ranges={"t": (0, 10)} or points={"t": times}, but not both.'
        )
    if ranges is not None:
        ranges = checked_ranges(ranges)
        return {"ranges": ranges}, filling(ranges, region_of(ranges, allowed, constants))[0], ranges
    if not (isinstance(points, Mapping) or hasattr(points, "columns")):
        if np.ndim(points) != 1 or not free:
            raise InputError('points must be a DataFrame or a dict, such as {"t": times}.')
        points = {free[0]: points}
    columns = {name: np.asarray(points[name]) for name in points}
    grid, settings = tabled(columns)
    names = (
        named_points(settings, grid) if len(columns) > 1 else next(iter(columns.values())).tolist()
    )
    if hasattr(points, "iloc") and points.index.dtype.kind not in "iu":
        names = list(points.index)
    elif len(np.unique(grid, axis=0)) < len(grid):
        raise InputError("points lists a point twice. List it once, and allow repeats=2 or more.")
    return {"points": columns, "candidates": names}, grid, settings


def _always(grid: Array, ranges: Any, vectorised: str) -> Array:
    """The points that a function of an array of them gets in every call."""
    if vectorised == "points" and ranges is None and len(grid) <= POINTS_AT_ONCE:
        return grid
    if vectorised == "points" and grid.shape[1] == 1:
        return np.array([grid.min(axis=0), grid.max(axis=0)])
    return grid[:0]


def _check_used(
    function: NamedFunction, names: list[str], used: set[str], stated: StatedPrior
) -> None:
    elements = [name for name in stated.names or () if not name.isidentifier()]
    for name in [each for each in names if each not in {*used, *function.names, *elements}]:
        if meant := closest(name, function.defaulted):
            raise InputError(
                f"nothing uses {name!r}, and {function.what} would keep its default for {meant!r}. "
                "Give them the same name."
            )
        message = f"{name!r} is no argument of {function.what}, and the noise does not use it."
        warnings.warn(message, LsigWarning, stacklevel=4)


def _try(forward: NamedForward, stated: StatedPrior, grid: Array, repeatable: bool) -> None:
    """Two calls, which find the function's outputs and show any fault at once."""
    draws = checked_draws(stated.prior, TRIES, np.random.default_rng(0), stated.names or ())
    grid = np.unique(np.vstack([grid[:: -(-len(grid) // POINTS_AT_ONCE)], forward.always]), axis=0)
    errors = []
    # A function of one draw may well take an array that holds only one.
    for draw in draws.reshape(-1, 1 + (forward.vectorised == "all"), draws.shape[1]):
        try:
            with np.errstate(all="ignore"):
                _try_one(forward, draw, grid, repeatable)
        # A simulator may fail on some draws, which the policy for gaps will deal with.
        except Exception as error:
            errors.append(error)
        else:
            return
    if isinstance(errors[0], InputError):
        raise errors[0]
    values = ", ".join(f"{n} = {v:.4g}" for n, v in zip(stated.names or (), draws[0], strict=True))
    hint = {
        "points": 'Coordinates come as arrays; for one point at a time, give vectorised="none".',
        "all": "Parameters come as arrays; for one draw at a time, leave out vectorised.",
    }.get(forward.vectorised, "")
    is_of_shape = isinstance(errors[0], TypeError | ValueError)
    raise InputError(
        f"{forward.function.what} failed on each of {TRIES} draws. For {values:.200}, it raised "
        f"{type(errors[0]).__name__}: {errors[0]}. {hint * is_of_shape}".strip()
    ) from errors[0]


def _try_one(forward: NamedForward, draw: Array, grid: Array, repeatable: bool) -> None:
    grid = grid[:1] if forward.vectorised == "none" else grid
    (where, returned), *_ = forward.calls(draw, grid)
    found = outputs_in(returned) or []
    for name in [name for name in forward.outputs if found and name not in found]:
        raise unknown(f"output of {forward.function.what}:", name, found)
    forward.outputs = forward.outputs or found
    whole = np.empty((len(draw), len(grid), len(forward.outputs) or 1))
    forward.store(whole, where, returned)
    if forward.vectorised == "none" or len(forward.always) == len(grid) or not repeatable:
        return
    some = np.arange(len(grid))[len(grid) // 3 :: max(len(grid) // 4, 1)]
    part, finite = (
        forward(draw[:1], grid[some]).reshape(len(some), -1),
        np.nan_to_num(whole[0], posinf=0),
    )
    room = SOLVER_ERROR * np.ptp(finite, axis=0) + 1e-6 * np.abs(finite[some])
    if (np.abs(part - whole[0, some]) > room).any():
        raise InputError(
            f"what {forward.function.what} gives at a point depends on the other points or draws "
            "that it gets, or on chance. Work out each by itself: start a solver at a fixed time."
        )


def _with_value(units: Any, names: list[str]) -> Any:
    """A single output has no name, so the one name that is nothing else is taken to be its."""
    if not isinstance(units, Mapping) or VALUE in units:
        return units
    others = [name for name in units if name not in names]
    if len(others) != 1 or (others != [PREDICTION] and closest(str(others[0]), names)):
        return units
    return {VALUE if name == others[0] else name: unit for name, unit in units.items()}
