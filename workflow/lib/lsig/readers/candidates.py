"""The optional table of costs, coordinates and noise levels: a row a candidate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located, unknown
from lsig.noise.censored import LIMITS
from lsig.readers.labels import stem
from lsig.readers.numerals import looks_numeric
from lsig.readers.options import ReadOptions
from lsig.readers.sheet import Sheet, clean_name

NAME_COLUMNS = ("candidate", "name")
COORDINATE_COLUMNS = (
    ("x", "y", "z"),
    ("x", "y"),
    ("lon", "lat"),
    ("long", "lat"),
    ("longitude", "latitude"),
    ("time",),
    ("t",),
    ("x",),
)


class Extras(NamedTuple):
    """The columns of a candidates table, in the order of a model's candidates."""

    costs: Array | None
    coordinates: dict[str, Array]
    noise: dict[str, Array]
    properties: dict[str, Array]


@dataclass(frozen=True)
class CandidateTable:
    """Each column that has a use, as values by candidate name."""

    names: list[str]
    costs: dict[str, float] | None
    coordinates: dict[str, dict[str, float]]
    noise: dict[str, dict[str, float]]
    notes: list[str]
    properties: dict[str, dict[str, str]] = field(default_factory=dict)
    """The other columns, which may name groups or regions."""

    def in_order(self, rows: list[int]) -> Extras:
        def column(values: Mapping[str, Any]) -> Array:
            return np.array(list(values.values()))[rows]

        groups: list[Mapping[str, Any]] = [self.coordinates, self.noise, self.properties]
        coordinates, noise, properties = (
            {name: column(each[name]) for name in each} for each in groups
        )
        return Extras(column(self.costs) if self.costs else None, coordinates, noise, properties)


def usual_axes(names: Sequence[str]) -> list[str]:
    """Those of some columns that are coordinates, going by their names."""
    stems = {stem(name): name for name in reversed(names)}
    found = next((group for group in COORDINATE_COLUMNS if set(group) <= stems.keys()), ())
    return [stems[axis] for axis in found]


def read_candidates(
    path: str | Path,
    noise_settings: Sequence[str],
    coordinates: Sequence[str] = (),
    options: ReadOptions | None = None,
    labelling: Sequence[str] = (),
) -> CandidateTable:
    """Read the column "cost", the columns `noise_settings`, and the coordinates.

    The columns `labelling` name groups or regions.
    """
    notes: list[str] = []
    with located(path):
        sheet = Sheet(Path(path), options or ReadOptions(), notes)
        header = [_known_as(name, noise_settings) for name in sheet.header]
        axes = [name.lower() for name in coordinates] or usual_axes(header)
        for axis in axes:
            if axis not in header:
                raise unknown("coordinate column", axis, sheet.header)
        wanted = {n: header.index(n) for n in ("cost", *axes, *noise_settings) if n in header}
        if twice := [name for name in wanted if header.count(name) > 1]:
            raise InputError(f"two columns are named {listing(twice)}. Keep one.")
        key = _name_column(header, wanted)
        rows = _rows_by_name(sheet, key)
        columns = _read_columns(sheet, rows, wanted, signed=[*axes, *LIMITS])
    others = {n: at for at, n in enumerate(sheet.header) if n and at not in (key, *wanted.values())}
    if unused := [name for name in others if name.lower() not in map(str.lower, labelling)]:
        notes.append(f"Columns with no use here: {listing(unused)}.")
    return CandidateTable(
        names=list(rows),
        costs=columns.get("cost"),
        coordinates={sheet.header[wanted[axis]]: columns[axis] for axis in axes},
        noise={name: columns[name] for name in noise_settings if name in columns},
        notes=[f"{path}: {message}" for message in notes],
        properties={
            title: {name: clean_name(cells[at]) for name, (_, cells) in rows.items()}
            for title, at in others.items()
        },
    )


def _known_as(name: str, noise_settings: Sequence[str]) -> str:
    """A cost may have a unit. A noise level with a unit might be in another than the table."""
    if stem(name) in ("cost", "costs"):
        return "cost"
    plain = name.lower().replace(" ", "_")
    return plain if plain in noise_settings else name.lower()


def _name_column(header: list[str], wanted: dict[str, int]) -> int:
    for name in NAME_COLUMNS:
        if name in header:
            return header.index(name)
    # An unnamed first column is a saved index, unless nothing else could be the names.
    return int(len(header) > 1 and not header[0] and 1 not in wanted.values())


def _rows_by_name(sheet: Sheet, key: int) -> dict[str, tuple[int, list[str]]]:
    rows: dict[str, tuple[int, list[str]]] = {}
    for number, cells in sheet.body():
        name = clean_name(cells[key])
        if not name:
            raise InputError(f"row {number}, column {sheet.title(key)!r} needs a candidate's name.")
        if name in rows:
            raise InputError(f"rows {rows[name][0]} and {number} are both {name!r}. Keep one.")
        rows[name] = (number, cells)
    return rows


def _read_columns(
    sheet: Sheet,
    rows: dict[str, tuple[int, list[str]]],
    wanted: dict[str, int],
    signed: Sequence[str],
) -> dict[str, dict[str, float]]:
    numerals = sheet.numerals(list(wanted.values()))
    columns: dict[str, dict[str, float]] = {column: {} for column in wanted}
    for name, (number, cells) in rows.items():
        for column, at in wanted.items():
            value = numerals.read(cells[at])
            if value is None or not math.isfinite(value) or (value < 0 and column not in signed):
                kind = "a number" if column in signed else "a number, 0 or more"
                mark = value is None and looks_numeric(cells[at])
                raise InputError(
                    f"row {number}, column {sheet.title(at)!r}: {cells[at]!r} must be {kind}."
                    + (" If its mark is right, give --decimal." if mark else "")
                )
            columns[column][name] = value
    return columns
