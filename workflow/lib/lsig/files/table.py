"""A table of predictions, from any of the formats that people save."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located, unknown
from lsig.files import labels
from lsig.files.arrays import read_array
from lsig.files.numerals import looks_numeric
from lsig.files.options import GAP_POLICIES, ReadOptions, check_size
from lsig.files.sheet import Sheet, clean_name
from lsig.names import known_positions, positions
from lsig.progress import track

# Labels are looked for in this many leading columns.
LEADING = 12


@dataclass(frozen=True)
class Table:
    """Predictions, a row a simulation, and where in the file each row and column stood."""

    values: Array
    names: list[str]
    simulation_places: list[str]
    candidate_places: list[str]
    notes: list[str]
    dropped: list[str] = field(default_factory=list)
    """The names of the columns, or candidates, that were left out."""

    def place(self, simulation: int, candidate: int) -> str:
        """A cell's row and column in the file."""
        both = (self.simulation_places[simulation], self.candidate_places[candidate])
        return ", ".join(sorted(both, reverse=True))

    def keeping(self, simulations: Array | slice, candidates: Array | slice) -> "Table":
        """Some of the rows and columns."""
        names = np.array(self.names, dtype=object)[candidates].tolist()
        return replace(
            self,
            values=self.values[simulations][:, candidates],
            names=names,
            dropped=[*self.dropped, *sorted(set(self.names) - set(names))],
            simulation_places=np.array(self.simulation_places)[simulations].tolist(),
            candidate_places=np.array(self.candidate_places)[candidates].tolist(),
        )


def read_table(
    path: str | Path, options: ReadOptions | None = None, excused: Sequence[Any] = ()
) -> Table:
    """Read CSV, TSV, xlsx, npy or npz. `Table.notes` says what was set aside or assumed.

    The `excused` candidates may have gaps and text, which are left as NaN.
    """
    path, options = Path(path), options or ReadOptions()
    with located(path):
        if options.gaps not in GAP_POLICIES:
            raise unknown("--gaps policy", options.gaps, GAP_POLICIES)
        binary = path.suffix.lower() in (".npy", ".npz")
        table = _from_array(path, options) if binary else _from_sheet(path, options, excused)
        _check_names(table)
        table = _without_gaps(table, options.gaps, excused)
        if not table.values.size:
            raise InputError("no predictions are left. Check --ignore, --gaps and --delimiter.")
    return table


def _from_array(path: Path, options: ReadOptions) -> Table:
    values, names = read_array(path, options.sheet)
    axes = ["row", "column"]
    if options.transpose:
        values, axes = values.T, axes[::-1]
    names = names or [str(index) for index in range(values.shape[1])]
    if len(names) != values.shape[1]:
        raise InputError(
            f"'candidates' has {len(names)} names for {values.shape[1]} {axes[1]}s. "
            "If the candidates run the other way, change --transpose."
        )
    simulations, candidates = (
        [f"{axis} {index} (from 0)" for index in range(size)]
        for axis, size in zip(axes, values.shape, strict=True)
    )
    return _ignoring(Table(values, names, simulations, candidates, []), list(options.ignore))


def _ignoring(table: Table, ignore: list[str]) -> Table:
    if not ignore:
        return table
    with located("--ignore"):
        gone = positions(ignore, table.names)
    table.notes.append(f"Set aside, as asked: {listing(ignore)}.")
    return table.keeping(slice(None), np.delete(np.arange(len(table.names)), gone))


class _Cells:
    """Some columns of a sheet as numbers, with what is needed to judge the rest."""

    def __init__(self, sheet: Sheet, columns: list[int]) -> None:
        size = 0
        for size, _ in enumerate(sheet.body(), 1):
            check_size(size * len(columns))
        if not size:
            raise InputError("there are no rows under the header.")
        self.numerals = sheet.numerals(columns)
        self.values = np.empty((size, len(columns)))
        self.first_text: dict[int, tuple[int, str]] = {}
        self.rows: list[int] = []
        self.leading: list[list[str]] = []
        for place, (number, cells) in enumerate(track(sheet.body(), "reading")):
            read = [self.numerals.read(cells[column]) for column in columns]
            self.values[place] = read
            if None in read:
                for at in (at for at, value in enumerate(read) if value is None):
                    self.first_text.setdefault(at, (number, cells[columns[at]]))
            self.rows.append(number)
            self.leading.append([cells[column] for column in columns[:LEADING]])
        self.empty = np.isnan(self.values).sum(axis=0) == size
        self.words = [
            at
            for at, (_, text) in sorted(self.first_text.items())
            if self.empty[at] and not labels.QUANTITY.fullmatch(text)
        ]


def _from_sheet(path: Path, options: ReadOptions, excused: Sequence[Any]) -> Table:
    notes: list[str] = []
    sheet = Sheet(path, options, notes)
    ignore, keep = ([clean_name(str(n)) for n in names] for names in (options.ignore, options.keep))
    with located("--keep"):
        positions(keep, sheet.header, "column")
    # With candidates in rows, --ignore may also name candidates.
    later = [name for name in ignore if options.transpose and name not in sheet.header]
    ignore = [name for name in ignore if name not in later]
    with located("--ignore"):
        gone = {sheet.header[column] for column in positions(ignore, sheet.header, "column")}
    if gone:
        notes.append(f"Set aside, as asked: {listing(ignore)}.")
    columns = [column for column, name in enumerate(sheet.header) if name not in gone]
    header = [sheet.header[column] for column in columns]
    places = labels.place_columns([name for name in header if name not in keep])
    if places and not options.transpose:
        raise InputError(
            f"row {sheet.header_row}: the columns {listing(places)} suggest that each row is a "
            "candidate. If so, give --transpose; if not, name them with --ignore or --keep."
        )
    cells = _Cells(sheet, columns)
    titles = [sheet.title(column) for column in columns]

    blank = [cells.empty[at] and not (n or at in cells.first_text) for at, n in enumerate(header)]
    lead = _count_labels(header, cells, keep, options)
    label_columns = [at for at in range(lead) if not blank[at]]
    remarks = [at for at in cells.words if at >= lead and header[at] not in keep]
    data = [at for at in range(lead, len(columns)) if not blank[at] and at not in remarks]
    if not data:
        raise InputError("no column holds predictions. Check --delimiter, --ignore and --keep.")
    unchecked = set() if options.transpose else set(known_positions(excused, header))
    _check_cells(cells, titles, [at for at in data if at not in unchecked], label_columns)
    values = cells.values[:, data]
    if options.header_row is None:
        _check_header(sheet.header_row, [header[at] for at in data], cells, values, notes)

    row_places = [f"row {number}" for number in cells.rows]
    column_places = [f"column {titles[at]!r}" for at in data]
    if options.transpose:
        names = _row_names(cells, titles, label_columns, notes)
        table = Table(values.T, names, column_places, row_places, notes)
    else:
        names = [header[at] for at in data]
        if len(set(names)) < len(names):
            column_places = [f"column {columns[at] + 1}" for at in data]
        dropped = sorted(set(sheet.header) - set(names))
        table = Table(values, names, row_places, column_places, notes, dropped)
    if aside := [*label_columns, *remarks]:
        notes.append(
            f"Set aside as labels: {listing(titles[at] for at in aside)}. "
            "If one holds predictions, name it with --keep."
        )
    return _ignoring(table, later)


def _count_labels(header: list[str], cells: _Cells, keep: list[str], options: ReadOptions) -> int:
    for at, name in enumerate(header[:LEADING]):
        values, all_text = cells.values[:, at], at in cells.words
        label = labels.is_label(name, values, all_text=all_text, transpose=options.transpose)
        if options.transpose and at == 0 and len(header) > 1:
            # Numeric names, such as station numbers, unless it is one more of "run1", "run2".
            stem, next_stem = (each.rstrip("0123456789.") for each in header[:2])
            label |= stem != next_stem or at in cells.first_text
        if name in keep or not label:
            return at
    return min(len(header), LEADING)


def _check_cells(cells: _Cells, titles: list[str], data: list[int], marks: list[int]) -> None:
    faults = [(*cells.first_text[at], titles[at]) for at in data if at in cells.first_text]
    if faults:
        row, text, title = min(faults, key=lambda fault: fault[0])
        fix = (
            "If its mark is right, give --decimal."
            if looks_numeric(text)
            else f"Mend it, set the column aside with --ignore, or the row with --skip-rows {row}."
        )
        raise InputError(f"row {row}, column {title!r}: {text[:40]!r} is not a number. {fix}")
    for number, row_labels in zip(cells.rows[-4:], cells.leading[-4:], strict=True):
        for at in marks:
            if labels.SUMMARY_ROWS.fullmatch(row_labels[at]):
                raise InputError(
                    f"row {number}, column {titles[at]!r}: {row_labels[at]!r} marks a summary. "
                    f"Leave it out with --skip-rows {number}, or rename it."
                )


def _check_header(
    row: int, names: list[str], cells: _Cells, values: Array, notes: list[str]
) -> None:
    if not all(looks_numeric(name) or not name for name in names):
        return
    numbers = np.array([cells.numerals.read(name) for name in names], dtype=float)
    if labels.header_could_be_data(numbers, values):
        raise InputError(
            f"row {row} could be names or predictions. Give --header-row {row} if it holds "
            "the names, or --header-row 0 if there are none."
        )
    notes.append(f"The numbers in row {row} were read as names. If not, give --header-row 0.")


def _row_names(cells: _Cells, titles: list[str], marks: list[int], notes: list[str]) -> list[str]:
    """The candidates' names, from the first label column that is more than a counter."""
    if not marks:
        notes.append("No column names the candidates, so they are numbered from 0.")
        return [str(index) for index in range(len(cells.rows))]
    indexed = len(marks) > 1 and labels.is_counter(cells.values[:, marks[0]])
    at = marks.pop(1 if indexed and marks[1] in cells.first_text else 0)
    notes.append(f"The candidates' names come from the column {titles[at]!r}.")
    return [clean_name(row[at]) for row in cells.leading]


def _check_names(table: Table) -> None:
    for name, times in Counter(table.names).items():
        if times > 1 or not name:
            pairs = zip(table.names, table.candidate_places, strict=True)
            places = " and ".join([place for each, place in pairs if each == name][:4])
            if not name:
                raise InputError(f"{places} has no name. Give it one, or check --header-row.")
            raise InputError(
                f"{places} share the name {name!r}. Rename one, or set both aside with --ignore."
            )


def _without_gaps(table: Table, policy: str, excused: Sequence[Any]) -> Table:
    gaps = np.isnan(table.values)
    if policy != "drop-candidates":
        gaps[:, known_positions(excused, table.names)] = False
    if not gaps.any():
        return table
    rows, columns = gaps.sum(axis=1) == 0, gaps.sum(axis=0) == 0
    if policy == "drop-candidates":
        dropped = [name for name, kept in zip(table.names, columns, strict=True) if not kept]
        table.notes.append(f"Dropped {len(dropped)} candidates with gaps: {listing(dropped)}.")
        return table.keeping(slice(None), columns)
    if policy == "drop-simulations":
        first = table.simulation_places[int(np.argmin(rows))]
        table.notes.append(f"Dropped {(~rows).sum()} simulations with gaps, the first in {first}.")
        return table.keeping(rows, slice(None))
    raise InputError(
        f"{table.place(*np.argwhere(gaps)[0])} has no value ({gaps.sum():,} gaps in all). "
        f"--gaps drop-candidates keeps {columns.sum()} of {len(columns)} candidates; "
        f"--gaps drop-simulations keeps {rows.sum()} of {len(rows)} simulations."
    )
