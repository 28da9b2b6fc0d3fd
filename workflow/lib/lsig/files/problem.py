"""A problem put together from its files, for the command line and the workflow alike."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np

from lsig import ledger
from lsig import noise as families
from lsig.checks import Array
from lsig.errors import InputError, listing, located, unknown
from lsig.files.axes import NAMES, place_by_names, place_by_properties, place_on_axes
from lsig.files.cache import cached
from lsig.files.candidates import Extras, read_candidates
from lsig.files.observed import observed_names, read_observed
from lsig.files.options import ReadOptions
from lsig.files.python_model import load_model
from lsig.files.reads import Reads
from lsig.files.table import read_table
from lsig.models import BUILT_IN
from lsig.models.ensemble import Ensemble
from lsig.models.model import BadPrediction, Model
from lsig.names import known_matching, known_positions, positions
from lsig.noise.censored import LIMITS, Censored, censored
from lsig.places.labelling import labelling
from lsig.selection.distances import coordinates_of
from lsig.steps.question import Problem

__all__ = ["Loaded", "Problem", "Source", "load_problem"]


@dataclass(frozen=True)
class Source:
    """Where a problem comes from: one of `table`, `python` and `builtin`, and its details."""

    table: str | None = None
    python: str | None = None
    builtin: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    read: Mapping[str, Any] = field(default_factory=dict)
    noise: Mapping[str, Any] = field(default_factory=dict)
    candidates: str | None = None
    coordinates: Sequence[str] = ()
    cache: str | None = None
    quantities: str | None = None
    observed: str | None = None
    more_files: Sequence[str] = ()
    detection_limit: float | None = None
    saturation_limit: float | None = None
    updating: Mapping[str, Any] = field(default_factory=dict)
    simulations: int | None = None

    @property
    def text_options(self) -> ReadOptions:
        """How the small tables beside the simulations are read."""
        shared = ("encoding", "decimal", "missing")
        return ReadOptions(**{name: each for name, each in self.read.items() if name in shared})

    @property
    def name(self) -> str:
        """What messages call it."""
        return str(self.table or self.python or self.builtin)

    @property
    def family(self) -> str:
        """A table's noise family."""
        return str(self.noise.get("family", "gaussian"))

    @property
    def limits(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in LIMITS}

    def table_noise(self, levels: Mapping[str, Array]) -> families.Noise:
        """A table's noise, given the settings that came from files."""
        stated = {name: value for name, value in self.noise.items() if name != "family"}
        own = {name: value for name, value in levels.items() if name not in LIMITS}
        return censored(families.build(self.family, stated | own), self.limits | dict(levels))

    def code_model(self, reads: Reads) -> Model:
        """The model of a Python file, or a built-in one."""
        if self.noise:
            raise InputError(f"{self.name} sets its own noise. Remove the noise settings.")
        if self.quantities:
            raise InputError(
                f"{self.name} names its own quantities; a file of them is for a table."
            )
        if self.python:
            model = load_model(self.python, reads)
            with located("--gaps"):
                return model.with_gaps(self.read.get("gaps"))
        if self.builtin not in BUILT_IN:
            raise unknown("built-in model", self.builtin, BUILT_IN)
        build = BUILT_IN[self.builtin]
        with located("parameters"):
            for key in self.parameters:
                if key not in signature(build).parameters:
                    raise unknown("key", key, signature(build).parameters)
            return build(**self.parameters)

    def fitted_out(
        self, model: Model, levels: Mapping[str, Array], forbidden: Any, reads: Reads
    ) -> Model:
        """A model from code, with the noise of the candidates table and with its cache."""
        own = {name: value for name, value in levels.items() if name not in LIMITS}
        noise = model.noise.noise if isinstance(model.noise, Censored) else model.noise
        with located(self.candidates or self.name):
            if own and noise.correlation is not None:
                raise InputError("the model's noise is a covariance. Remove the noise columns.")
            if levels or any(each is not None for each in self.limits.values()):
                earlier = {name: model.noise.settings.get(side) for name, side in LIMITS.items()}
                stated = {name: each for name, each in self.limits.items() if each is not None}
                noise = type(noise)(**{**noise.settings, **own}) if own else noise
                model.noise = censored(noise, earlier | stated | dict(levels)).matched(
                    model.candidates
                )
        if self.cache is None:
            return model
        thrifty = self.simulations is not None
        return cached(model, Path(self.cache), forbidden, reads, self.python or "", thrifty=thrifty)


@dataclass
class Loaded(Problem):
    """A problem from files, with the noise settings that they gave, in the candidates' order."""

    levels: dict[str, Array] = field(default_factory=dict)


def load_problem(
    source: Source,
    forbidden: Sequence[Any] = (),
    target: Any = (),
    limits: Mapping[str, Any] | None = None,
) -> Loaded:
    """Read and check all that a source names.

    The `forbidden` need no valid predictions, and a table's `target` columns are no candidates.
    `limits` are the question's other ones, as they were stated.
    """
    asked = limits or {}
    labels = [asked.get("groups"), asked.get("regions")]
    targets = list(target) if isinstance(target, list | tuple) else [target]
    with ledger.recording() as record:
        if source.table:
            problem, extras = _from_table(source, forbidden, targets, labels)
        else:
            problem, extras = _from_code(source, forbidden, labels)
    problem.notes += [f"{source.name}: {note}" for note in record.notes]
    model, problem.name = problem.model, Path(source.name).name
    if extras is not None:
        problem.costs = extras.costs
        model.properties = {**model.properties, **extras.properties}
        if extras.coordinates:
            model.axes = list(extras.coordinates)
            model.coordinates = np.column_stack(list(extras.coordinates.values()))
    with located(source.name):
        by_name = list(source.coordinates) == [NAMES]
        if by_name or (source.table and model.coordinates is None):
            note = place_by_names(model, list(map(str, model.candidates)), stated=by_name)
            if note and (asked.get("min_distance") or asked.get("min_distance_km")):
                problem.notes.append(f"{source.name}: {note}")
        elif source.coordinates and extras is None:
            place_by_properties(model, source.coordinates)
        model.coordinates = coordinates_of(model)
    problem.updating, problem.simulations = dict(source.updating), source.simulations
    if source.observed is not None:
        problem.observations = read_observed(
            source.observed, model, problem.notes, source.text_options
        )
    return problem


def _from_table(
    source: Source, forbidden: Sequence[Any], targets: Sequence[Any], labels: Sequence[Any]
) -> tuple[Loaded, Extras | None]:
    options = ReadOptions(**source.read)
    if options.columns and source.observed is not None:
        # What was measured in the past need not be on offer now.
        past = observed_names(source.observed, source.text_options)
        options = replace(options, columns=[*options.columns, *past])
    table = read_table(
        source.name, options, forbidden, targets, source.quantities, source.more_files
    )
    notes = [f"{source.name}: {message}" for message in table.notes]
    settings = families.setting_names(source.family)
    extras = _extras(source, settings, table.names, table.properties, labels, notes)
    levels = dict(extras.noise) if extras else {}
    if both := [name for name in levels if name in source.noise]:
        notes.append(f"{source.candidates}: its {listing(both)} replaces the single value.")
    if "covariance" in source.noise:
        levels["covariance"] = _read_covariance(source.noise["covariance"], table.names)
    noise, excused = source.table_noise(levels), known_matching(forbidden, table.names)
    with located(source.name):
        try:
            model = Ensemble(
                table.values, noise, table.names, quantities=table.quantities, excused=excused
            )
        except BadPrediction as bad:
            raise InputError(f"{table.place(bad.row, bad.column)}: {bad.finding}") from None
    place_on_axes(model, table)
    return Loaded(model, notes=notes, dropped=table.dropped, levels=levels), extras


def _from_code(
    source: Source, forbidden: Sequence[Any], labels: Sequence[Any]
) -> tuple[Loaded, Extras | None]:
    reads = Reads(source.python)
    model = source.code_model(reads)
    notes = [f"{source.name}: {note}" for note in model.notes]
    with located(source.name):
        noise, names = model.noise, model.candidates
        if model.ranges is not None and source.candidates is not None:
            raise InputError("it has ranges, and so no candidates table. Give it points instead.")
    settings = list(
        signature(type(noise.noise if isinstance(noise, Censored) else noise)).parameters
    )
    extras = _extras(source, settings, names, model.properties, labels, notes)
    levels = dict(extras.noise) if extras else {}
    if levels:
        notes.append(f"{source.candidates}: its {listing(levels)} replaces the model's.")
    model = source.fitted_out(model, levels, forbidden, reads)
    return Loaded(model, notes=notes, levels=levels), extras


def _extras(
    source: Source,
    noise_settings: Sequence[str],
    names: Sequence[Any],
    properties: Mapping[str, Array],
    labels: Sequence[Any],
    notes: list[str],
) -> Extras | None:
    """The candidates table, whose rows may be groups, as the names or the table make them."""
    if source.candidates is None:
        return None
    settings = [name for name in (*noise_settings, *LIMITS) if name != "covariance"]
    axes = [name for name in source.coordinates if name != NAMES]
    columns = [each for each in labels if isinstance(each, str)]
    table = read_candidates(source.candidates, settings, axes, source.text_options, columns)
    keys, groups = list(names), next(iter(labels), None)
    if len(known_positions(keys, table.names)) < len(keys) and isinstance(groups, str):
        with suppress(InputError):
            keys = labelling(names, properties, groups, "groups").tolist()
    with located(f"{source.candidates}: it needs a row for every candidate"):
        rows = positions(keys, table.names)
    notes += table.notes
    if spare := sorted(set(range(len(table.names))) - set(rows)):
        unused = listing(table.names[at] for at in spare)
        notes.append(f"{source.candidates}: rows that match no candidate: {unused}.")
    return table.in_order(rows)


def _read_covariance(path: str, names: list[str]) -> Array:
    matrix = read_table(path, ReadOptions(missing=["none"], judged=False))
    with located(path):
        size = len(matrix.names)
        if len(matrix.values) != size:
            raise InputError(f"a covariance is square, but this is {len(matrix.values)} x {size}.")
        if matrix.names == [str(index) for index in range(len(names))] and "0" not in names:
            return matrix.values
        order = positions(names, matrix.names)
    return matrix.values[np.ix_(order, order)]
