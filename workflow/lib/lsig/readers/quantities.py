"""Columns that can be targets, of a table or of a second table of the same runs."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located
from lsig.names import known_matching
from lsig.readers import labels
from lsig.readers.numerals import GAPS, Numerals
from lsig.readers.options import ReadOptions
from lsig.readers.sheet import Sheet, clean_name
from lsig.simulation.quantities import matched_runs
from lsig.storage.limits import check_size

# Among words, "none" and "-" can be classes.
NO_CLASS = ("", "na", "n/a", "#n/a", "nan", "null")


def read_columns(sheet: Sheet, columns: Sequence[int], beside: Sequence[int]) -> dict[str, Array]:
    """Each as numbers, with NaN for a gap, or as classes, with "" for one.

    The columns `beside` them help to tell the decimal mark.
    """
    if not columns:
        return {}
    numerals, numbers, rows = sheet.numerals([*beside, *columns]), [], []
    for number, cells in sheet.body():
        numbers.append(number)
        rows.append([cells[column] for column in columns])
        check_size(len(rows) * len(columns))
    names = [sheet.header[column] for column in columns]
    times = Counter(sheet.header)
    if twice := [name for name in names if times[name] > 1]:
        raise InputError(f"two columns are named {listing(twice[:1])}. Keep one.")
    return {
        name: _column(name, numerals, [row[place] for row in rows], numbers)
        for place, name in enumerate(names)
    }


def _column(name: str, numerals: Numerals, cells: list[str], rows: list[int]) -> Array:
    values = [numerals.read(cell) for cell in cells]
    numeric = sum(value is not None and not math.isnan(value) for value in values)
    faults = [at for at, value in enumerate(values) if value is None or math.isinf(value)]
    if not faults:
        return np.array(values)
    # A few numbered classes may stand beside named ones; many numbers are a measurement.
    measured = numeric > len(faults) or labels.QUANTITY.fullmatch(cells[faults[0]])
    if measured and len(set(cells)) > min(len(cells) / 4, 20):
        raise InputError(
            f"row {rows[faults[0]]}, column {name!r}: "
            f"{cells[faults[0]][:40]!r} is not a number. Mend it, or leave the cell empty."
        )
    return np.array(["" if cell.lower() in NO_CLASS else clean_name(cell) for cell in cells])


def gaps_in(column: Array) -> Array:
    return column == "" if column.dtype.kind == "U" else np.isnan(column)


def read_quantities(
    path: str,
    options: ReadOptions,
    targets: Sequence[Any],
    runs: Mapping[str, list[str]],
    size: int,
    notes: list[str],
) -> tuple[dict[str, Array], list[str]]:
    """A second table's targets, or with none all its columns, and the names that it offers.

    Its rows are matched to the first table's, which has `size` and the label columns `runs`.
    """
    own_notes: list[str] = []
    with located(path):
        sheet = Sheet(
            Path(path),
            ReadOptions(
                encoding=options.encoding, decimal=options.decimal, missing=options.missing
            ),
            own_notes,
        )
        named = known_matching(targets, sheet.header)
        key = _run_column(sheet, runs, named)
        others = [at for at, name in enumerate(sheet.header) if at != key and name]
        columns = read_columns(sheet, [at for at in others if at in named or not targets], others)
        order = _order(sheet, key, runs, size, own_notes)
    columns = {name: column[order] for name, column in columns.items()}
    if not targets and (patchy := [name for name in columns if gaps_in(columns[name]).any()]):
        own_notes.append(f"Set aside, for their gaps: {listing(patchy)}.")
        columns = {name: column for name, column in columns.items() if name not in patchy}
    notes += [f"In {path}: {note}" for note in own_notes]
    return columns, [sheet.header[at] for at in others]


def _run_column(sheet: Sheet, runs: Mapping[str, list[str]], targets: list[int]) -> int | None:
    shared = [at for at, name in enumerate(sheet.header) if name in runs and at not in targets]
    if unique := [at for at in shared if _are_distinct(runs[sheet.header[at]])]:
        return unique[0]
    first = [clean_name(cells[0]) for _, cells in sheet.body()]
    numerals = Numerals(".", stated=False)
    values = np.array([numerals.read(cell) for cell in first], dtype=float)
    words = bool(np.isnan(values).any()) and not any(cell.lower() in GAPS for cell in first)
    known = any(set(names) <= set(first) for names in runs.values() if _are_distinct(names))
    label = labels.is_label(sheet.header[0], values, all_text=words)
    is_key = known or (label and (_are_distinct(first) or not words))
    return 0 if is_key and 0 not in targets else None


def _are_distinct(names: list[str]) -> bool:
    return len(set(names)) == len(names)


def _order(
    sheet: Sheet, key: int | None, runs: Mapping[str, list[str]], size: int, notes: list[str]
) -> list[int]:
    keys = [clean_name(cells[key or 0]) for _, cells in sheet.body()]
    if key is not None and runs:
        title = sheet.header[key]
        # Of several label columns, the namesake, or else the one that fits best.
        names = runs.get(title) or max(runs.values(), key=lambda run: len(set(run) & set(keys)))
        with located(f"its column {sheet.title(key)!r} needs a row for every run of the table"):
            order = matched_runs(names, keys)
        if len(keys) > size:
            notes.append(f"{len(keys) - size} rows match no run, and were set aside.")
        return order
    lacking = "it has" if runs else "the table has"
    fix = f"{lacking} no column of run names. Give both a first column 'run'."
    if len(keys) != size:
        raise InputError(f"it has {len(keys)} rows for {size} simulations, and {fix}")
    if key is not None and keys not in (
        sorted(keys),
        sorted(keys, key=lambda run: (len(run), run)),
    ):
        raise InputError(f"its runs are not in order, and {fix}")
    notes.append(f"Its rows were taken in order, as {lacking} no column of run names.")
    return list(range(size))
