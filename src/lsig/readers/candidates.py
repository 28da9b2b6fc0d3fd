"""Reading the optional table of costs, coordinates and noise levels, a row a candidate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located, unknown
from lsig.noise.censored import LIMITS
from lsig.readers.columns import Columns, from_sheet
from lsig.readers.labels import NAME_COLUMNS, stem, usual_axes
from lsig.readers.options import ReadOptions
from lsig.readers.sheet import Sheet
from lsig.readers.units import check_unit


@dataclass(frozen=True)
class CandidateTable:
    """A table with a row for each candidate, whose columns are sorted by their use.

    `properties` holds the columns with no other use, which may name groups or regions.
    """

    names: list[str]
    costs: Array | None
    coordinates: dict[str, Array]
    noise: dict[str, Array]
    properties: dict[str, Array]
    cost_title: str = ""

    def notes_on_units(self, units: Mapping[str, str]) -> list[str]:
        """Raise `InputError` if a title has another unit than the model; return any doubts."""
        known = {name.lower(): unit for name, unit in units.items()}
        titles = {title: stem(title) for title in self.coordinates} | {self.cost_title: "cost"}
        found = (check_unit(title, name, known.get(name, "")) for title, name in titles.items())
        return [note for notes in found for note in notes]

    def in_order(self, rows: list[int]) -> "CandidateTable":
        groups = (self.coordinates, self.noise, self.properties)
        coordinates, noise, properties = ({n: x[rows] for n, x in each.items()} for each in groups)
        return CandidateTable(
            [self.names[row] for row in rows],
            None if self.costs is None else self.costs[rows],
            coordinates,
            noise,
            properties,
            self.cost_title,
        )


def read_candidates(
    path: str | Path,
    noise_settings: Sequence[str],
    notes: list[str],
    coordinates: Sequence[str] = (),
    options: ReadOptions | None = None,
    labelling: Sequence[str] = (),
) -> CandidateTable:
    """Return a file's candidates, with their costs, coordinates and `noise_settings`.

    The columns `labelling` name groups or regions.
    """
    own_notes: list[str] = []
    with located(path):
        sheet = Sheet(Path(path), options or ReadOptions(), own_notes)
        header = [_known_as(name, noise_settings) for name in sheet.header]
        axes = [name.lower() for name in coordinates] or usual_axes(header)
        for axis in set(axes) - set(header):
            raise unknown("coordinate column", axis, sheet.header)
        wanted = {n: header.index(n) for n in ("cost", *axes, *noise_settings) if n in header}
        if twice := [name for name in wanted if header.count(name) > 1]:
            raise InputError(f"two columns are named {listing(twice)}. Keep one.")
        source = from_sheet(sheet, list(wanted.values()), range(len(header)))
        texts, key = source.spellings, _name_column(header, wanted)
        _check_names(source, key)
        for fault in source.faults(list(wanted.values())).values():
            raise InputError(fault)
        columns = {name: source.values[:, at] for name, at in wanted.items()}
        for name, column in columns.items():
            signed = name in (*axes, *LIMITS)
            for row in np.flatnonzero(~np.isfinite(column) | ((column < 0) & (not signed))):
                raise InputError(
                    f"row {source.rows[row]}, column {source.title(wanted[name])!r}: "
                    f"{texts[wanted[name]][row]!r} must be a number{', 0 or more' * (not signed)}."
                )
    others = {n: at for at, n in enumerate(sheet.header) if n and at not in (key, *wanted.values())}
    if unused := [name for name in others if name.lower() not in map(str.lower, labelling)]:
        own_notes.append(f"Columns with no use here: {listing(unused)}.")
    notes += [f"{path}: {message}" for message in own_notes]
    return CandidateTable(
        names=source.text(key),
        costs=columns.get("cost"),
        coordinates={sheet.header[wanted[axis]]: columns[axis] for axis in axes},
        noise={name: columns[name] for name in noise_settings if name in columns},
        properties={title: texts[at].astype(str) for title, at in others.items()},
        cost_title=sheet.header[wanted["cost"]] if "cost" in wanted else "",
    )


def _known_as(name: str, noise_settings: Sequence[str]) -> str:
    """Return a column's standard name.

    A cost may have a unit. A noise level may not, since it might differ from the table's.
    """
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


def _check_names(source: Columns, key: int) -> None:
    first: dict[str, int] = {}
    for row, name in zip(source.rows, source.text(key), strict=True):
        if not name:
            raise InputError(f"row {row}, column {source.title(key)!r} needs a candidate's name.")
        if first.setdefault(name, row) != row:
            raise InputError(f"rows {first[name]} and {row} are both {name!r}. Keep one.")
