"""Building a design problem from the files that the command or a config names."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from lsig import accounting
from lsig import noise as families
from lsig.checks import Array
from lsig.errors import InputError, listing, located
from lsig.loading.coordinates import NAMES, place_by_names, place_by_properties
from lsig.models.conditioning import notes_on_outside
from lsig.models.model import Ensemble
from lsig.models.problem import Problem, described
from lsig.models.source import Source
from lsig.names import check_not_names, known_matching, known_positions, positions, respelled
from lsig.noise.censored import LIMITS
from lsig.noise.overrides import setting_names_of
from lsig.options import no_effect
from lsig.readers.observed import observed_names, read_observed
from lsig.readers.options import ReadOptions, text_options
from lsig.simulation.model import GenerativeModel
from lsig.simulation.sites import coordinates_of
from lsig.simulation.units import with_units
from lsig.simulation.validation import BadPrediction
from lsig.spaces.labelling import labelling
from lsig.storage.reads import Reads

# The readers of tables are imported where they are used, since a Python model needs no pandas.
if TYPE_CHECKING:
    from lsig.readers.candidates import CandidateTable


def load_problem(
    source: Source,
    forbidden: Sequence[Any] = (),
    target: Any = (),
    limits: Mapping[str, Any] | None = None,
) -> Problem:
    """Read and check all that a source names.

    The `forbidden` need no valid predictions, and a table's `target` columns are no candidates.
    `limits` are the question's other options, as they were stated.
    """
    asked = limits or {}
    labels = [asked.get("groups"), asked.get("regions")]
    targets = list(target) if isinstance(target, list | tuple) else [target]
    with accounting.recording() as record:
        if source.table:
            problem, extras = _from_table(source, forbidden, targets, labels, asked.get("decide"))
        else:
            problem, extras = _from_code(source, forbidden, labels)
    idle = no_effect(source.idle_options, "on a table" if source.table else "on a Python model")
    problem.notes += [f"{source.name}: {note}" for note in (*record.notes, *idle)]
    model, problem.name = problem.model, Path(source.name).name
    if extras is not None:
        problem.costs = extras.costs
        model = model.with_catalogue(properties={**model.properties, **extras.properties})
        with located(source.candidates):
            problem.notes += extras.notes_on_units(_units(model, asked))
        if extras.coordinates:
            places = np.column_stack(list(extras.coordinates.values()))
            model = model.with_catalogue(axes=list(extras.coordinates), coordinates=places)
    with located(source.name):
        by_name = list(source.coordinates) == [NAMES]
        if by_name or (source.table and model.coordinates is None):
            model, note = place_by_names(model, stated=by_name)
            if note and (asked.get("min_distance") or asked.get("min_distance_km")):
                problem.notes.append(f"{source.name}: {note}")
        elif source.coordinates and extras is None:
            model = place_by_properties(model, source.coordinates)
        elif asked.get("min_distance_km") and not source.coordinates:
            # A projected grid may also give each cell's longitude and latitude.
            with suppress(InputError):
                model = place_by_properties(model, ["lon", "lat"])
        problem.model = model.with_catalogue(coordinates=coordinates_of(model.counted))
    problem.updating, problem.simulations = dict(source.updating), source.simulations
    if source.observed is not None:
        columns = source.updating.get("observed_columns")
        model = problem.model.with_presentation(units=_units(problem.model, asked))
        problem.observations = read_observed(
            source.observed, model, problem.notes, text_options(source.read), columns
        )
        with located(source.observed):
            problem.notes += notes_on_outside(model, problem.observations)
    return problem


def _units(model: GenerativeModel, asked: Mapping[str, Any]) -> dict[str, str]:
    """The units that files must have. The question's only label results, so the model's win.

    A mistake in the question's is raised later.
    """
    try:
        return with_units(model, asked.get("units") or None) | dict(model.units)
    except InputError:
        return dict(model.units)


def _from_table(
    source: Source,
    forbidden: Sequence[Any],
    targets: Sequence[Any],
    labels: Sequence[Any],
    decide: Any,
) -> tuple[Problem, "CandidateTable | None"]:
    from lsig.readers.table import read_table

    options = ReadOptions(**source.read, noisy=source.family == "included")
    if options.columns and source.observed is not None:
        # What was measured in the past need not be on offer now.
        columns = source.updating.get("observed_columns")
        past = observed_names(source.observed, text_options(source.read), columns)
        options = replace(options, columns=[*options.columns, *past])
    named = [*targets, *source.noise_columns]
    table = read_table(source.name, options, forbidden, named, source.quantities, source.more_files)
    with located(f"{source.name}: decide"):
        check_not_names(decide, table.every_name, table.names)
    notes = [f"{source.name}: {message}" for message in table.notes]
    settings = families.setting_names(source.family)
    extras = _extras(source, settings, table.names, table.properties, labels, notes)
    levels = dict(extras.noise) if extras else {}
    if both := [name for name in levels if name in source.noise]:
        notes.append(f"{source.candidates}: its {listing(both)} replaces the single value.")
    if "covariance" in source.noise:
        levels["covariance"] = _read_covariance(source.noise["covariance"], table.names)
    noise = source.table_noise(levels)
    excused = known_matching(respelled(forbidden, table.every_name), table.names)
    with located(source.name):
        try:
            model = Ensemble(
                table.values,
                noise,
                table.names,
                quantities=table.quantities,
                excused=excused,
                chains=table.chains,
            )
        except BadPrediction as bad:
            raise InputError(f"{table.place(bad.row, bad.column)}: {bad.finding}") from None
    model = model.with_catalogue(properties=table.properties, **table.placement())
    suspects = {name: f"{source.name}: {fault}" for name, fault in table.suspects.items()}
    model = model.derive(faults={**suspects, **model.faults})
    problem = Problem(model, notes=notes, dropped=table.dropped, levels=levels, chains=table.chains)
    problem.reading = described(model, f"{source.name} as {table.origin}", table.chains)
    return problem, extras


def _from_code(
    source: Source, forbidden: Sequence[Any], labels: Sequence[Any]
) -> tuple[Problem, "CandidateTable | None"]:
    reads = Reads(source.python)
    model = source.code_model(reads)
    notes = [f"{source.name}: {note}" for note in model.notes]
    with located(source.name):
        _ = model.noise
        names = model.by_point().candidates
        if model.ranges is not None and source.candidates is not None:
            raise InputError("it has ranges, and so no candidates table. Give it points instead.")
    settings = setting_names_of(model.stated_noise)
    extras = _extras(source, settings, names, model.properties, labels, notes)
    levels = dict(extras.noise) if extras else {}
    if levels:
        notes.append(f"{source.candidates}: its {listing(levels)} replaces the model's.")
    model = source.fitted_out(model, levels, forbidden, reads)
    reading = described(model, f"{source.name} as a Python model")
    return Problem(model, notes=notes, levels=levels, reading=reading), extras


def _extras(
    source: Source,
    noise_settings: Sequence[str],
    names: Sequence[Any],
    properties: Mapping[str, Array],
    labels: Sequence[Any],
    notes: list[str],
) -> "CandidateTable | None":
    """The candidates table, whose rows may be groups, as the names or the table make them."""
    if source.candidates is None:
        return None
    from lsig.readers.candidates import read_candidates

    settings = [name for name in (*noise_settings, *LIMITS) if name != "covariance"]
    axes = [name for name in source.coordinates if name != NAMES]
    columns = [each for each in labels if isinstance(each, str)]
    options = text_options(source.read)
    table = read_candidates(source.candidates, settings, notes, axes, options, columns)
    keys, groups = list(names), next(iter(labels), None)
    if len(known_positions(keys, table.names)) < len(keys) and isinstance(groups, str):
        with suppress(InputError):
            keys = labelling(names, properties, groups, "groups").tolist()
    with located(f"{source.candidates}: it needs a row for every candidate"):
        rows = positions(keys, table.names)
    if spare := sorted(set(range(len(table.names))) - set(rows)):
        unused = listing(table.names[at] for at in spare)
        notes.append(f"{source.candidates}: rows that match no candidate: {unused}.")
    return table.in_order(rows)


def _read_covariance(path: str, names: list[str]) -> Array:
    from lsig.readers.table import read_table

    matrix = read_table(path, ReadOptions(missing=["none"], judged=False))
    with located(path):
        size = len(matrix.names)
        if len(matrix.values) != size:
            raise InputError(f"a covariance is square, but this is {len(matrix.values)} x {size}.")
        if matrix.names == [str(index) for index in range(len(names))] and "0" not in names:
            return matrix.values
        order = positions(names, matrix.names)
    return matrix.values[np.ix_(order, order)]
