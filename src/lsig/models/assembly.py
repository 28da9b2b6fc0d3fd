"""The one path by which every model is built: its parts are put together, and then checked."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from inspect import signature
from typing import Any

import numpy as np

from lsig.checks import count
from lsig.errors import InputError, listing, unknown
from lsig.models.priors import stated_prior
from lsig.names import distinct_names
from lsig.noise import Noise
from lsig.noise.outputs import ByOutput
from lsig.noise.overrides import parts_of
from lsig.noise.rules import PREDICTION
from lsig.simulation.catalogue import Catalogue, Presentation
from lsig.simulation.distributions import is_distribution
from lsig.simulation.failures import DROP, checked_policy
from lsig.simulation.model import GenerativeModel
from lsig.simulation.points import checked_points, filling, named_points
from lsig.simulation.quantities import checked_names
from lsig.simulation.rules import region_of
from lsig.simulation.settings import checked_ranges, tabled
from lsig.simulation.simulators import (
    FOR_ONE_DRAW,
    BatchFunction,
    Lookup,
    Pointwise,
    Repeatability,
    Simulator,
)
from lsig.simulation.sites import coordinates_of
from lsig.simulation.units import with_units
from lsig.simulation.validation import checked_table


def assembled(
    prior: Any,
    forward: Callable[..., Any],
    noise: Any,
    *,
    batch_size: int = 1000,
    parameters: Iterable[str] | None = None,
    quantities: Any = None,
    log_prior: Any = None,
    gaps: str = "error",
    outputs: Iterable[str] | None = None,
    units: Any = None,
    constants: Mapping[str, Any] | None = None,
    repeatability: Repeatability | None = None,
    **places: Any,
) -> GenerativeModel:
    """The checked model that the arguments of `lsig.Model` state."""
    stated, constants = stated_prior(prior, parameters, log_prior), dict(constants or {})
    outputs = output_names(noise if outputs is None and isinstance(noise, Mapping) else outputs)
    catalogue, doubts = _catalogue(outputs, constants, **places)
    size, known = count("batch_size", batch_size), repeatability or Repeatability()
    simulator: Simulator = BatchFunction(forward, size, len(outputs), repeatability=known)
    if catalogue.points is not None:
        points = catalogue.points[:: catalogue.per_point]
        whole = Pointwise(forward, size, len(outputs), points=points, repeatability=known)
        simulator = whole.at(points)
    if checked_policy(gaps) == DROP:
        simulator = simulator.tolerating(frozenset())
    words = Presentation(units, stated.notes, (*stated.caveats, *doubts))
    parts = stated.prior, simulator, noise, catalogue, stated.names or (), quantities, constants
    return checked(GenerativeModel(*parts, gaps=gaps, presentation=words))


def checked(parts: GenerativeModel) -> GenerativeModel:
    """A model whose parts are known to fit together, with its noise worked out from them anew.

    The noise, quantities and units of `parts` may be as a user gave them. Raises `InputError`.
    """
    parameters, quantities = checked_names(parts.parameters, parts.quantities)
    simulator, catalogue = parts.simulator, parts.catalogue
    if isinstance(simulator, BatchFunction):
        _check_forward(simulator.forward, 1 if simulator.points is None else 2)
        simulator = replace(simulator, parameters=parameters)
    if catalogue.names is not None:
        catalogue = replace(catalogue, names=distinct_names(catalogue.names))
    model = parts.derive(
        simulator=simulator,
        catalogue=catalogue,
        parameters=parameters,
        quantities=quantities,
        presentation=replace(parts.presentation, units={}),
    )
    _check_count(model)
    model = model.with_noise(_checked_noise(model, parts.stated_noise))
    if model.is_linear_gaussian and not model.noise.is_constant_gaussian:
        model = model.without_closed_form()
    if isinstance(simulator, Lookup):
        model = _with_checked_table(model, simulator)
    return model.with_presentation(units=with_units(model, parts.units))


def output_names(outputs: Iterable[str] | None) -> tuple[str, ...]:
    """One name or several, as distinct text."""
    names = tuple(map(str, [outputs] if isinstance(outputs, str) else outputs or ()))
    if len(set(names)) < len(names):
        raise InputError(f"the outputs {listing(names)} must each have a name of their own.")
    return names


def axis_names(axes: Iterable[str] | None) -> list[str]:
    """One label or several, as a list."""
    return [axes] if isinstance(axes, str) else list(() if axes is None else axes)


def _catalogue(
    outputs: Sequence[str],
    constants: Mapping[str, Any],
    candidates: Any = None,
    coordinates: Any = None,
    axes: Any = (),
    ranges: Any = None,
    points: Any = None,
    costs: Any = None,
    allowed: Any = None,
) -> tuple[Catalogue, tuple[str, ...]]:
    """The candidates that those arguments of `lsig.Model` state, and what to warn of."""
    axes, settings, doubts = axis_names(axes), None, tuple[str, ...]()
    if ranges is not None:
        if any(each is not None for each in (candidates, coordinates, points)):
            raise InputError("with ranges, leave out candidates, coordinates and points.")
        ranges = settings = checked_ranges(ranges)
        points, doubts = filling(settings, region_of(settings, allowed, constants))
        candidates = named_points(settings, points)
    elif isinstance(points, Mapping) or _has_text(points):
        points, settings = tabled(points)
    if points is not None:
        axes = axes or list(settings or map(str, getattr(points, "columns", ())))
        points = checked_points(points)
        candidates = range(len(points)) if candidates is None else candidates
        points = points.repeat(len(outputs), axis=0) if len(outputs) > 1 else points
        coordinates = points if coordinates is None else coordinates
    rules = {"ranges": ranges, "costs": costs, "allowed": allowed}
    return Catalogue(candidates, outputs, coordinates, axes, {}, settings, points, **rules), doubts


def _check_count(model: GenerativeModel) -> None:
    """Names and coordinates must be as many as the simulator's columns, if those are known."""
    if model.names is None:
        return
    simulator, what = model.simulator, "points"
    size = model.n if simulator.points is None else len(simulator.points)
    if isinstance(simulator, Lookup):
        size, what = simulator.table.shape[1], "columns"
    if size != model.n:
        raise InputError(
            f"there are {len(model.names)} candidate names for {size // model.per_point} {what}."
        )
    coordinates_of(model.catalogue)


def _with_checked_table(model: GenerativeModel, simulator: Lookup) -> GenerativeModel:
    drawn = model.drawn(np.arange(float(len(simulator.table)))[:, None])
    excused = {at for at, name in enumerate(model.candidates) if str(name) in model.faults}
    table, faults = checked_table(
        simulator.table, model.noise, model.candidates, excused | model.excused, drawn
    )
    return model.derive(simulator=replace(simulator, table=table), faults=faults | {**model.faults})


def _check_forward(forward: Any, arguments: int) -> None:
    if not callable(forward):
        raise InputError("prior and forward must be functions, or prior a dict.")
    try:
        takes = signature(forward, follow_wrapped=False)
    except (TypeError, ValueError):
        return
    try:
        takes.bind(*[None] * arguments)
    except TypeError:
        form = "(parameters)" if arguments == 1 else "(parameters, points)"
        raise InputError(f"forward must take {form}, but takes {takes}. {FOR_ONE_DRAW}") from None


def _has_text(points: Any) -> bool:
    return hasattr(points, "columns") and any(each.kind not in "biuf" for each in points.dtypes)


def _checked_noise(model: GenerativeModel, stated: object) -> Noise:
    noise = _family(stated, model.outputs)
    names = [
        *model.parameters,
        *model.quantities,
        *model.constants,
        *(model.settings or model.axes),
    ]
    if PREDICTION in noise.stated_names and PREDICTION in names:
        raise InputError(
            f"the noise takes {PREDICTION!r}, which is its name for what the model predicts. Give "
            "the parameter or coordinate of that name another one."
        )
    for part in parts_of(noise) if model.ranges is not None else ():
        if part.correlation is not None or any(each.ndim for each in part.settings.values()):
            raise InputError(
                "over ranges, each noise setting is one number, a name or a function. Else give "
                "points."
            )
    return noise


def _family(noise: object, outputs: Sequence[str] = ()) -> Noise:
    if isinstance(noise, Mapping) and outputs:
        for name in [name for name in noise if name not in outputs]:
            raise unknown("output, in noise:", name, outputs)
        if missing := [name for name in outputs if name not in noise]:
            raise InputError(f"noise has none for the output {listing(missing)}. Give each one.")
        return ByOutput({name: _family(noise[name]) for name in outputs})
    if not isinstance(noise, Noise):
        hint = " For a SciPy distribution, use lsig.Distribution." * is_distribution(noise)
        raise InputError(f"noise must be a family such as lsig.Poisson(), not {noise!r}.{hint}")
    return noise
