"""A problem put together from its files, for the command line and the workflow alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from inspect import signature
from typing import Any

import numpy as np

from lsig import noise as families
from lsig.checks import Array
from lsig.errors import InputError, listing, located, unknown
from lsig.files.candidates import CandidateTable, read_candidates
from lsig.files.options import ReadOptions
from lsig.files.python_model import load_model
from lsig.files.table import read_table
from lsig.models import BUILT_IN
from lsig.models.model import BadPrediction, Model
from lsig.names import per_candidate, positions
from lsig.noise import Noise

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

    @property
    def name(self) -> str:
        """What messages call it."""
        return str(self.table or self.python or self.builtin)

    def candidate_table(self, noise_settings: Sequence[str]) -> CandidateTable | None:
        """The candidates table, if there is one."""
        if self.candidates is None:
            if self.coordinates:
                raise InputError("coordinates name columns of a candidates table. Give one.")
            return None
        options = ReadOptions(encoding=self.read.get("encoding"), decimal=self.read.get("decimal"))
        settings = [name for name in noise_settings if name != "covariance"]
        return read_candidates(self.candidates, settings, self.coordinates, options)


@dataclass
class Problem:
    """A model, its candidates' costs, and what reading it set aside."""

    model: Model
    costs: Array | None = None
    notes: list[str] = field(default_factory=list)


def load_problem(source: Source) -> Problem:
    """Read and check everything that a source names."""
    problem, extras = _from_table(source) if source.table else _from_code(source)
    model = problem.model
    if extras is not None:
        if extras.costs is not None:
            problem.costs = per_candidate("costs", extras.costs, model.candidates)
        if extras.coordinates:
            model.axes = list(extras.coordinates)
            model.coordinates = np.column_stack(
                [per_candidate(*column, model.candidates) for column in extras.coordinates.items()]
            )
    if model.coordinates is not None:
        with located(source.name):
            places = per_candidate("coordinates", model.coordinates, model.candidates)
        model.coordinates = places.reshape(model.n, -1)
    return problem


def _from_table(source: Source) -> tuple[Problem, CandidateTable | None]:
    table = read_table(source.name, ReadOptions(**source.read))
    notes = [f"{source.name}: {message}" for message in table.notes]
    settings = dict(source.noise)
    family = settings.pop("family", "gaussian")
    extras = source.candidate_table(families.setting_names(family))
    if "covariance" in settings:
        settings["covariance"] = _read_covariance(settings["covariance"], table.names)
    if extras is not None:
        _match(source, extras, table.names, notes)
        if both := [name for name in extras.noise if name in settings]:
            notes.append(f"{source.candidates}: its {listing(both)} replaces the single value.")
        settings |= extras.noise
    noise = families.build(family, settings)
    with located(source.name):
        try:
            model = Model.from_ensemble(table.values, noise, table.names)
        except BadPrediction as bad:
            raise InputError(f"{table.place(bad.row, bad.column)}: {bad.finding}") from None
    if (axis := _axis_of(table.names)) is not None:
        model.coordinates, model.axes = axis, ["Candidate"]
    return Problem(model, notes=notes), extras


def _from_code(source: Source) -> tuple[Problem, CandidateTable | None]:
    if source.noise:
        raise InputError(f"{source.name} sets its own noise. Remove the noise settings.")
    model = load_model(source.python) if source.python else _built_in(source)
    with located(source.name):
        noise, names = model.noise, model.candidates
    problem = Problem(model)
    extras = source.candidate_table(list(signature(type(noise)).parameters))
    if extras is not None:
        _match(source, extras, names, problem.notes)
        if extras.noise:
            with located(source.candidates):
                model.noise = _with_levels(noise, extras).matched(names)
            replaced = listing(extras.noise)
            problem.notes.append(f"{source.candidates}: its {replaced} replaces the model's.")
    return problem, extras


def _built_in(source: Source) -> Model:
    if source.builtin not in BUILT_IN:
        raise unknown("built-in model", source.builtin, BUILT_IN)
    build = BUILT_IN[source.builtin]
    with located("parameters"):
        for key in source.parameters:
            if key not in signature(build).parameters:
                raise unknown("key", key, signature(build).parameters)
        return build(**source.parameters)


def _with_levels(noise: Noise, extras: CandidateTable) -> Noise:
    if noise.correlation is not None:
        raise InputError("the model's noise is a covariance. Remove the noise columns.")
    return type(noise)(**{**noise.settings, **extras.noise})


def _match(source: Source, extras: CandidateTable, names: Sequence[Any], notes: list[str]) -> None:
    with located(f"{source.candidates}: it needs a row for every candidate"):
        used = set(positions(names, extras.names))
    notes += extras.notes
    if spare := [name for at, name in enumerate(extras.names) if at not in used]:
        notes.append(f"{source.candidates}: rows that match no candidate: {listing(spare)}.")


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
