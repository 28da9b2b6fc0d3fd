"""`Model.from_function`: from a function with named arguments to the arguments of `Model`."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from inspect import Parameter
from numbers import Number
from typing import Any

import numpy as np

from lsig.by_name import VARIADIC, NamedFunction, arguments_of, closest, title_of
from lsig.checks import Array, finite_array
from lsig.errors import InputError, LsigWarning, listing, unknown
from lsig.models.assembly import output_names
from lsig.models.first_calls import FirstCalls
from lsig.models.priors import Draws, StatedPrior, stated_prior
from lsig.names import respelled
from lsig.noise import Noise
from lsig.noise.rules import PREDICTION
from lsig.simulation.distributions import is_distribution
from lsig.simulation.elements import array_of, variable_of
from lsig.simulation.named import VECTORISED, Arguments, NamedForward, NamedQuantity
from lsig.simulation.observations import VALUE
from lsig.simulation.points import filling, named_points
from lsig.simulation.rules import region_of
from lsig.simulation.settings import Ranges, checked_ranges, tabled
from lsig.simulation.simulators import POINTS_AT_ONCE, Repeatability
from lsig.simulation.units import COST

# Draws in a batch, if they are run one by one: few enough for workers to share them out.
LOOPED_BATCH = 250

_known_outputs: ContextVar[Sequence[str] | None] = ContextVar("outputs", default=None)


@contextmanager
def already_tried(outputs: Sequence[str] | None) -> Iterator[None]:
    """Within the block, take functions to have these outputs, and run no trial simulations.

    Every job of a study makes its model anew, and a cap on simulations is for all of them together.
    """
    token = _known_outputs.set(outputs)
    try:
        yield
    finally:
        _known_outputs.reset(token)


def with_constants_apart(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Model.from_function`, with the prior's numbers moved to `constants`."""
    prior, constants = arguments["prior"], arguments.get("constants") or {}
    if not isinstance(constants, Mapping):
        raise InputError("constants must be a dict of numbers, by name.")
    constants = {str(name): each for name, each in constants.items()}
    for name, value in constants.items():
        finite_array(f"constants[{name!r}]", value)
    for name, value in prior.items() if isinstance(prior, dict) else ():
        if str(name) in constants:
            raise InputError(f"{name!r} is both in the prior and in constants. Keep one.")
        if isinstance(value, Number | np.generic | np.ndarray):
            finite_array(f"prior[{name!r}]", value)
            constants[str(name)] = value
        elif not is_distribution(value):
            raise InputError(
                f"prior[{name!r}] must be a number or a SciPy distribution, not {value!r:.60}. "
                "For a range from low to high, that is scipy.stats.uniform(low, high - low)."
            )
    if isinstance(prior, dict):
        prior = {name: each for name, each in prior.items() if str(name) not in constants}
        if not prior:
            raise InputError("prior has only constants. Give a distribution for what is unknown.")
    return arguments | {"prior": prior, "constants": constants}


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
    outputs: Any,
    units: Any,
    constants: dict[str, Any],
    **others: Any,
) -> dict[str, Any]:
    """The arguments of `lsig.Model` for the same model as those of `Model.from_function`."""
    if not callable(function):
        raise InputError(f"from_function takes the function first, and not {function!r:.60}.")
    if vectorised not in VECTORISED:
        raise unknown("value of vectorised", vectorised, VECTORISED)
    if not isinstance(quantities, Mapping | None):
        raise InputError("quantities must be a dict of functions of the parameters, by name.")
    what, quantities = title_of(function, "the function"), quantities or {}
    noises = list(noise.values()) if isinstance(noise, Mapping) else [noise]
    rules = filter(callable, [others["costs"], others["allowed"]])
    taken = [e for f in (function, *quantities.values(), *rules) for e in arguments_of(f, what)]
    used = {each.name for each in taken if each.kind not in VARIADIC}
    used |= {name for each in noises if isinstance(each, Noise) for name in each.stated_names}
    takes_all = any(each.kind == each.VAR_KEYWORD for each in taken)
    if isinstance(prior, Draws) and parameters is None:
        own = [each for each in arguments_of(function, what) if each.name not in constants]
        prior = _respelled(prior, own, points if ranges is None else ranges, used)
    stated = _prior(prior, parameters, log_prior, None if takes_all else used, constants)
    arguments = Arguments(_columns(stated, None if takes_all else used), constants)
    known = [*arguments.columns, *constants]
    free = [each.name for each in arguments_of(function, what) if each.name not in known]
    places, grid, settings = _places(ranges, points, free, others["allowed"], constants)
    axes = list(settings)
    if both := set(axes) & set(known):
        raise InputError(
            f"{listing(sorted(both))} is both a coordinate and in the prior. Keep one."
        )
    named = NamedFunction(function, what, [*axes, *known])
    _check_used(named, [*axes, *filter(lambda name: "[" not in name, known)], used, stated)
    if points is not None and vectorised != "none":
        _check_aligned(named, constants, grid)

    forward = NamedForward(
        named, arguments, settings, _always(grid, ranges, vectorised), vectorised
    )
    forward.outputs = list(output_names(outputs) or (noise if isinstance(noise, Mapping) else ()))
    repeatability = Repeatability()
    if (tried := _known_outputs.get()) is not None:
        forward.outputs = forward.outputs or list(tried)
    else:
        is_checked = all(getattr(each, "has_likelihood", True) for each in noises)
        trial = FirstCalls(
            forward, grid, is_checked, ranges is None and len(grid) <= POINTS_AT_ONCE
        )
        repeatability.has_repeated = trial.run(stated)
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
        "noise": noise,
        "axes": axes,
        "quantities": functions,
        "constants": constants,
        "outputs": forward.outputs,
        "units": units if forward.outputs else _with_value(units, names),
        "batch_size": 1000 if vectorised == "all" else LOOPED_BATCH,
        "repeatability": repeatability,
        **{name: each for name, each in others.items() if each is not None},
    }


def _respelled(prior: Draws, arguments: list[Parameter], places: Any, used: set[str]) -> Draws:
    """The draws, with a column that differs from a needed argument only in case named as that."""
    if not (isinstance(places, Mapping) or hasattr(places, "columns")):
        return prior
    needed = [each.name for each in arguments if each.default is each.empty and each.name in used]
    needed = [name for name in needed if name not in places]
    found = dict(zip(respelled(needed, list(prior.columns), patterns=False), needed, strict=True))
    names = [name if name in used else found.get(name, name) for name in prior.columns]
    return prior._replace(columns=dict(zip(names, prior.columns.values(), strict=True)))


def _prior(
    prior: Any, parameters: Any, log_prior: Any, used: set[str] | None, constants: dict[str, Any]
) -> StatedPrior:
    if isinstance(prior, Draws):
        columns = {n: each for n, each in prior.columns.items() if variable_of(n) not in constants}
        prior = prior._replace(columns=columns)
    stated = stated_prior(prior, parameters, log_prior, used)
    if stated.names is None:
        raise InputError("this prior's columns have no names. Give them, as parameters=[...].")
    if both := constants.keys() & stated.names:
        raise InputError(f"{min(both)!r} is both in the prior and in constants. Keep one.")
    return stated


def _columns(stated: StatedPrior, used: set[str] | None) -> dict[str, Any]:
    """Each parameter's column; and for a vector or a matrix that is `used`, an array of them."""
    places = {name: at for at, name in enumerate(stated.names or ())}
    arrays = {}
    for variable in dict.fromkeys(map(variable_of, places)):
        if variable not in places and (used is None or variable in used):
            names = stated.arrays.get(variable)
            if names is None or not set(names.flat) <= places.keys():
                names = array_of(variable, places)
            arrays[variable] = np.vectorize(places.get)(names)
    return arrays | places


def _check_aligned(function: NamedFunction, constants: dict[str, Any], grid: Array) -> None:
    """Warn of a constant with a number for each listed point, if the function gets them sorted."""
    is_sorted = np.array_equal(np.unique(grid, axis=0), grid)
    for name in () if is_sorted else constants.keys() & function.names:
        if len(grid) in np.shape(constants[name]):
            warnings.warn(
                f"{name!r} is as long as the list of points, but {function.what} gets the points "
                f"sorted, and not as they are listed. If {name!r} has a number for each point, "
                "make it a column of points.",
                LsigWarning,
                stacklevel=5,
            )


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
        warnings.warn(message, LsigWarning, stacklevel=5)


def _with_value(units: Any, names: list[str]) -> Any:
    """A single output has no name, so the one name that is nothing else is taken to be its."""
    if not isinstance(units, Mapping) or VALUE in units:
        return units
    others = [name for name in units if name not in names]
    if len(others) != 1 or (others != [PREDICTION] and closest(str(others[0]), names)):
        return units
    return {VALUE if name == others[0] else name: unit for name, unit in units.items()}
