"""A problem put together from its files, for the command line and the workflow alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np

from lsig import ledger
from lsig import noise as families
from lsig.checks import Array
from lsig.errors import InputError, listing, located, unknown
from lsig.files.cache import cached
from lsig.files.candidates import CandidateTable, read_candidates
from lsig.files.observed import observed_names, read_observed
from lsig.files.options import ReadOptions
from lsig.files.python_model import load_model
from lsig.files.reads import Reads
from lsig.files.table import read_table
from lsig.models import BUILT_IN
from lsig.models.ensemble import Ensemble
from lsig.models.model import BadPrediction, Model
from lsig.names import known_positions, per_candidate, positions
from lsig.selection.constraints import coordinates_of
from lsig.steps.question import Problem

__all__ = ["Loaded", "Problem", "Source", "load_problem"]

# Larger numeric names are identifiers or dates, and not places on an axis.
LARGEST_AXIS_NAME = 1e5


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
    updating: Mapping[str, Any] = field(default_factory=dict)

    @property
    def text_options(self) -> ReadOptions:
        """How the small tables beside the simulations are read."""
        return ReadOptions(encoding=self.read.get("encoding"), decimal=self.read.get("decimal"))

    @property
    def name(self) -> str:
        """What messages call it."""
        return str(self.table or self.python or self.builtin)

    @property
    def family(self) -> str:
        """A table's noise family."""
        return str(self.noise.get("family", "gaussian"))

    def table_noise(self, levels: Mapping[str, Array]) -> families.Noise:
        """A table's noise, given the settings that came from files."""
        stated = {name: value for name, value in self.noise.items() if name != "family"}
        return families.build(self.family, stated | dict(levels))

    def code_model(self, reads: Reads) -> Model:
        """The model of a Python file, or a built-in one."""
        if self.noise:
            raise InputError(f"{self.name} sets its own noise. Remove the noise settings.")
        if self.quantities:
            raise InputError(
                f"{self.name} names its own quantities; a file of them is for a table."
            )
        if self.python:
            return load_model(self.python, reads)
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
        if levels:
            with located(self.candidates):
                if model.noise.correlation is not None:
                    raise InputError("the model's noise is a covariance. Remove the noise columns.")
                noise = type(model.noise)(**{**model.noise.settings, **levels})
                model.noise = noise.matched(model.candidates)
        if self.cache is None:
            return model
        return cached(model, Path(self.cache), forbidden, reads, self.python or "")


@dataclass
class Loaded(Problem):
    """A problem from files, with the noise settings that they gave, in the candidates' order."""

    levels: dict[str, Array] = field(default_factory=dict)


def load_problem(source: Source, forbidden: Sequence[Any] = (), target: Any = ()) -> Loaded:
    """Read and check all that a source names.

    The `forbidden` need no valid predictions, and a table's `target` columns are no candidates.
    """
    targets = list(target) if isinstance(target, list | tuple) else [target]
    with ledger.recording() as record:
        if source.table:
            problem, extras = _from_table(source, forbidden, targets)
        else:
            problem, extras = _from_code(source, forbidden)
    problem.notes += [f"{source.name}: {note}" for note in record.notes]
    model, problem.name = problem.model, Path(source.name).name
    if extras is not None:
        if extras.costs is not None:
            problem.costs = per_candidate("costs", extras.costs, model.candidates)
        if extras.coordinates:
            model.axes = list(extras.coordinates)
            columns = _in_order(extras.coordinates, model.candidates)
            model.coordinates = np.column_stack(list(columns.values()))
    with located(source.name):
        model.coordinates = coordinates_of(model)
    problem.updating = dict(source.updating)
    if source.observed is not None:
        problem.observations = read_observed(
            source.observed, model, problem.notes, source.text_options
        )
    return problem


def _from_table(
    source: Source, forbidden: Sequence[Any], targets: Sequence[Any]
) -> tuple[Loaded, CandidateTable | None]:
    options = ReadOptions(**source.read)
    if options.columns and source.observed is not None:
        # What was measured in the past need not be on offer now.
        past = observed_names(source.observed, source.text_options)
        options = replace(options, columns=[*options.columns, *past])
    table = read_table(source.name, options, forbidden, targets, source.quantities)
    notes = [f"{source.name}: {message}" for message in table.notes]
    extras = _candidate_table(source, families.setting_names(source.family), table.names, notes)
    levels = _in_order(extras.noise, table.names) if extras else {}
    if both := [name for name in levels if name in source.noise]:
        notes.append(f"{source.candidates}: its {listing(both)} replaces the single value.")
    if "covariance" in source.noise:
        levels["covariance"] = _read_covariance(source.noise["covariance"], table.names)
    noise, excused = source.table_noise(levels), known_positions(forbidden, table.names)
    with located(source.name):
        try:
            model = Ensemble(
                table.values, noise, table.names, quantities=table.quantities, excused=excused
            )
        except BadPrediction as bad:
            raise InputError(f"{table.place(bad.row, bad.column)}: {bad.finding}") from None
    if (axis := _axis_of(table.names)) is not None:
        model.coordinates, model.axes = axis, ["Candidate"]
    return Loaded(model, notes=notes, dropped=table.dropped, levels=levels), extras


def _from_code(source: Source, forbidden: Sequence[Any]) -> tuple[Loaded, CandidateTable | None]:
    reads, notes = Reads(source.python), list[str]()
    model = source.code_model(reads)
    with located(source.name):
        noise, names = model.noise, model.candidates
        if model.ranges is not None and source.candidates is not None:
            raise InputError("it has ranges, and so no candidates table. Give it points instead.")
    extras = _candidate_table(source, list(signature(type(noise)).parameters), names, notes)
    levels = _in_order(extras.noise, names) if extras else {}
    if levels:
        notes.append(f"{source.candidates}: its {listing(levels)} replaces the model's.")
    model = source.fitted_out(model, levels, forbidden, reads)
    return Loaded(model, notes=notes, levels=levels), extras


def _candidate_table(
    source: Source, noise_settings: Sequence[str], names: Sequence[Any], notes: list[str]
) -> CandidateTable | None:
    if source.candidates is None:
        if source.coordinates:
            raise InputError("coordinates name columns of a candidates table. Give one.")
        return None
    settings = [name for name in noise_settings if name != "covariance"]
    extras = read_candidates(source.candidates, settings, source.coordinates, source.text_options)
    with located(f"{source.candidates}: it needs a row for every candidate"):
        used = set(positions(names, extras.names))
    notes += extras.notes
    if spare := [name for at, name in enumerate(extras.names) if at not in used]:
        notes.append(f"{source.candidates}: rows that match no candidate: {listing(spare)}.")
    return extras


def _in_order(columns: Mapping[str, Any], names: Sequence[Any]) -> dict[str, Array]:
    return {name: per_candidate(name, values, names) for name, values in columns.items()}


def _read_covariance(path: str, names: list[str]) -> Array:
    matrix = read_table(path)
    with located(path):
        size = len(matrix.names)
        if len(matrix.values) != size:
            raise InputError(f"a covariance is square, but this is {len(matrix.values)} x {size}.")
        if matrix.names == [str(index) for index in range(len(names))] and "0" not in names:
            return matrix.values
        order = positions(names, matrix.names)
    return matrix.values[np.ix_(order, order)]


def _axis_of(names: list[str]) -> Array | None:
    """Rising numeric names, such as times, are their own coordinates."""
    try:
        axis = np.array([name.replace(",", ".") for name in names], dtype=float)
    except ValueError:
        return None
    return axis if (np.abs(axis) < LARGEST_AXIS_NAME).all() and (np.diff(axis) > 0).all() else None
