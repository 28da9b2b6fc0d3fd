"""A sheet's predictions, told from its labels, its targets and its remarks."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located
from lsig.files import labels
from lsig.files.grid import Table, ignoring
from lsig.files.numerals import looks_numeric
from lsig.files.options import ReadOptions, check_size
from lsig.files.quantities import read_columns
from lsig.files.sheet import Sheet, clean_name
from lsig.names import known_positions, matching, positions
from lsig.progress import track

# Labels are looked for in this many leading columns.
LEADING = 12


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


def from_sheet(
    path: Path, options: ReadOptions, excused: Sequence[Any], targets: Sequence[Any]
) -> Table:
    """Unless it is transposed, `targets` and `options.columns` are dealt with here, unparsed."""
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
    aimed = [] if options.transpose else known_positions(targets, sheet.header)
    gone |= {sheet.header[column] for column in aimed}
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
    if options.columns and not options.transpose:
        with located("--columns"):
            only = {sheet.header[at] for at in matching(options.columns, sheet.header, "column")}
        data = [at for at in data if header[at] in only]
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
        table.runs[""] = [header[at] for at in data]
    else:
        names = [header[at] for at in data]
        if len(set(names)) < len(names):
            column_places = [f"column {columns[at] + 1}" for at in data]
        dropped = sorted(set(sheet.header) - set(names))
        table = Table(values, names, row_places, column_places, notes, dropped)
        table.runs.update(
            {header[at]: [clean_name(row[at]) for row in cells.leading] for at in label_columns}
        )
        table.quantities.update(read_columns(sheet, aimed, [columns[at] for at in data]))
    if aside := [*label_columns, *remarks]:
        notes.append(
            f"Set aside as labels: {listing(titles[at] for at in aside)}. "
            "If one holds predictions, name it with --keep."
        )
    return ignoring(table, later)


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
