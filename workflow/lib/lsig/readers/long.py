"""A long table: a row for each run and candidate."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located, unknown
from lsig.names import known_matching
from lsig.readers.columns import Columns
from lsig.readers.grid import Table
from lsig.readers.options import ReadOptions
from lsig.readers.quantities import gaps_in
from lsig.storage.limits import check_size


def from_long(
    source: Columns, options: ReadOptions, targets: Sequence[Any], notes: list[str]
) -> Table:
    """Other columns that are `targets` must hold one value for each run."""
    with located("--long"):
        if len(options.long) < 3:
            raise InputError("name three or more columns: RUN,CANDIDATE,VALUE.")
        run, *keys, value = map(str, options.long)
        runs = [run] if run in source.header else run.split("+")
        *marks, value_at = (_column(source, name) for name in (*runs, *keys, value))
        if len({*marks, value_at}) <= len(marks):
            raise InputError("it names a column twice.")
    cells, texts = source.numbers([value_at]), source.texts(marks)
    for row, text in cells.first_text.values():
        raise InputError(
            f"row {row}, column {value!r}: {text[:40]!r} is not a number. Mend it, or name it "
            "with --missing if it means no value."
        )
    for at, column in zip(marks, texts, strict=True):
        if "" in column:
            row = cells.rows[column.index("")]
            raise InputError(f"row {row}, column {source.title(at)!r} is empty. Fill it in.")
    rows, labels = _combined([_levels(source, each, ordered=False) for each in texts[: len(runs)]])
    columns, parts = _combined([_levels(source, each, ordered=True) for each in texts[len(runs) :]])
    run_names, names = (
        ["_".join(each) for each in zip(*of, strict=True)] for of in (labels, parts)
    )
    check_size(len(run_names) * len(names))
    _check_once(rows * len(names) + columns, cells.rows, run_names, names)
    values = np.full((len(run_names), len(names)), np.nan)
    values[rows, columns] = cells.values[:, 0]
    places = [f"run {name!r}" for name in run_names], [f"candidate {name!r}" for name in names]
    table = Table(values, names, *places, notes, runs={run: run_names}, is_judged=True)
    for key, part in zip(keys, parts, strict=True):
        numbers = np.array(list(map(source.number, part)), dtype=float)
        table.properties[key] = numbers if np.isfinite(numbers).all() else np.array(part)
    aimed = [at for at in known_matching(targets, source.header) if at not in (*marks, value_at)]
    for name, found in source.quantities(aimed, [value_at]).items():
        table.quantities[name] = _for_each_run(name, found, rows, run_names)
    used = {*marks, value_at, *aimed}
    if unused := [name for at, name in enumerate(source.header) if name and at not in used]:
        notes.append(f"Columns with no use here: {listing(unused)}.")
    return table


def _column(source: Columns, name: str) -> int:
    found = [at for at, each in enumerate(source.header) if each == name]
    if len(found) > 1:
        raise InputError(f"two columns are named {name!r}. Keep one.")
    if not found:
        raise unknown("column", name, source.header)
    return found[0]


def _levels(source: Columns, cells: list[str], *, ordered: bool) -> tuple[Array, list[str]]:
    """Each cell's level, and the levels: numbers by value, so that 1 is 1.0, and words as met."""
    spellings = list(dict.fromkeys(cells))
    keys: list[Any] = list(map(source.number, spellings))
    numeric = all(key is not None and abs(key) < 1e15 for key in keys)
    keys = keys if numeric else spellings
    first = dict(zip(reversed(keys), reversed(spellings), strict=True))
    order = sorted(first) if numeric and ordered else list(dict.fromkeys(keys))
    places = {key: at for at, key in enumerate(order)}
    codes = {spelling: places[key] for spelling, key in zip(spellings, keys, strict=True)}
    # NONMEM and its kin write 0.5 as 5.0000E-01.
    shown = [
        f"{key:.15g}" if numeric and "e" in first[key].lower() else first[key] for key in order
    ]
    return np.fromiter(map(codes.__getitem__, cells), int, len(cells)), shown


def _combined(keys: list[tuple[Array, list[str]]]) -> tuple[Array, list[list[str]]]:
    """Each row's combination of levels, and each key's part of every combination."""
    codes = np.zeros(len(keys[0][0]), dtype=int)
    for each, levels in keys:
        _, first, codes = np.unique(codes * len(levels) + each, True, True)
    return codes, [[levels[code] for code in each[first]] for each, levels in keys]


def _check_once(cells: Array, rows: Sequence[Any], runs: list[str], names: list[str]) -> None:
    order = np.argsort(cells, kind="stable")
    twice = np.flatnonzero(np.diff(cells[order]) == 0)
    if len(twice):
        one, other = order[twice[order[twice + 1].argmin()] + np.arange(2)].tolist()
        run, candidate = divmod(cells[one], len(names))
        raise InputError(
            f"rows {rows[one]} and {rows[other]} are both the run {runs[run]!r} at the candidate "
            f"{names[candidate]!r} ({len(twice):,} such in all). Keep one, or add to --long the "
            "column that tells them apart; two columns name a run as A+B."
        )


def _for_each_run(name: str, column: Array, rows: Array, runs: list[str]) -> Array:
    found = np.full(len(runs), "" if column.dtype.kind == "U" else np.nan, dtype=column.dtype)
    filled = ~gaps_in(column)
    found[rows[filled]] = column[filled]
    if (differs := filled & (found[rows] != column)).any():
        raise InputError(
            f"the target {name!r} has several values in the run {runs[rows[differs.argmax()]]!r}. "
            "A target has one for each run."
        )
    return found
