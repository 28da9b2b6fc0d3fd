"""The optional table of costs, coordinates and noise levels: a row a candidate."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located, unknown
from lsig.noise.censored import LIMITS
from lsig.readers.delimited import Row
from lsig.readers.labels import stem
from lsig.readers.numerals import Numerals, looks_numeric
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


@dataclass(frozen=True)
class CandidateTable:
    """Its columns by their use. `properties` are the others, which may name groups or regions."""

    names: list[str]
    costs: Array | None
    coordinates: dict[str, Array]
    noise: dict[str, Array]
    properties: dict[str, Array]

    def in_order(self, rows: list[int]) -> "CandidateTable":
        groups = (self.coordinates, self.noise, self.properties)
        return CandidateTable(
            [self.names[row] for row in rows],
            None if self.costs is None else self.costs[rows],
            *({name: column[rows] for name, column in each.items()} for each in groups),
        )


def usual_axes(names: Sequence[str]) -> list[str]:
    """Those of some columns that are coordinates, going by their names."""
    stems = {stem(name): name for name in reversed(names)}
    found = next((group for group in COORDINATE_COLUMNS if set(group) <= stems.keys()), ())
    return [stems[axis] for axis in found]


def read_candidates(
    path: str | Path,
    noise_settings: Sequence[str],
    notes: list[str],
    coordinates: Sequence[str] = (),
    options: ReadOptions | None = None,
    labelling: Sequence[str] = (),
) -> CandidateTable:
    """Read the column "cost", the columns `noise_settings`, and the coordinates.

    The columns `labelling` name groups or regions.
    """
    own_notes: list[str] = []
    with located(path):
        sheet = Sheet(Path(path), options or ReadOptions(), own_notes)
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
        numerals, signed = sheet.numerals(list(wanted.values())), [*axes, *LIMITS]
        columns = {
            name: _numbers(sheet, rows.values(), at, numerals, signed=name in signed)
            for name, at in wanted.items()
        }
    others = {n: at for at, n in enumerate(sheet.header) if n and at not in (key, *wanted.values())}
    if unused := [name for name in others if name.lower() not in map(str.lower, labelling)]:
        own_notes.append(f"Columns with no use here: {listing(unused)}.")
    notes += [f"{path}: {message}" for message in own_notes]
    return CandidateTable(
        names=list(rows),
        costs=columns.get("cost"),
        coordinates={sheet.header[wanted[axis]]: columns[axis] for axis in axes},
        noise={name: columns[name] for name in noise_settings if name in columns},
        properties={
            title: np.array([clean_name(cells[at]) for _, cells in rows.values()])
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


def _rows_by_name(sheet: Sheet, key: int) -> dict[str, Row]:
    rows: dict[str, Row] = {}
    for number, cells in sheet.body():
        name = clean_name(cells[key])
        if not name:
            raise InputError(f"row {number}, column {sheet.title(key)!r} needs a candidate's name.")
        if name in rows:
            raise InputError(f"rows {rows[name][0]} and {number} are both {name!r}. Keep one.")
        rows[name] = (number, cells)
    return rows


def _numbers(
    sheet: Sheet, rows: Iterable[Row], at: int, numerals: Numerals, *, signed: bool
) -> Array:
    values = []
    for number, cells in rows:
        value = numerals.read(cells[at])
        if value is None or not math.isfinite(value) or (value < 0 and not signed):
            mark = value is None and looks_numeric(cells[at])
            raise InputError(
                f"row {number}, column {sheet.title(at)!r}: {cells[at]!r} must be a number"
                + ("." if signed else ", 0 or more.")
                + " If its mark is right, give --decimal." * mark
            )
        values.append(value)
    return np.array(values)
