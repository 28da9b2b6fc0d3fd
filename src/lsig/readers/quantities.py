"""A second table of the same runs, whose columns can be targets."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lsig.checks import Array
from lsig.errors import InputError, listing, located
from lsig.names import known_matching
from lsig.readers import labels
from lsig.readers.columns import Columns, from_frame
from lsig.readers.formats import from_columns, opened
from lsig.readers.gaps import gaps_in
from lsig.readers.grid import Table
from lsig.readers.options import TEXT_OPTIONS, ReadOptions, text_options
from lsig.readers.runs import files_of, from_files
from lsig.simulation.quantities import matched_runs


def read_quantities(
    path: str, options: ReadOptions, targets: Sequence[Any], table: Table
) -> tuple[dict[str, Array], list[str]]:
    """Return a second table's targets, in the order of the runs, and the names that it offers.

    With no `targets`, all its columns are returned. It is read with the first table's options,
    unless it can only be read without those of that table's layout.
    """
    plain = text_options(vars(options))
    same = replace(plain, **{name: getattr(options, name) for name in (*TEXT_OPTIONS, "transpose")})
    with located(path):
        if same != plain:
            with suppress(InputError):
                return _read(path, same, targets, table, strict=True)
        return _read(path, plain, targets, table, strict=False)


def _read(
    path: str, options: ReadOptions, targets: Sequence[Any], table: Table, *, strict: bool
) -> tuple[dict[str, Array], list[str]]:
    notes: list[str] = []
    source = _columns(path, options, targets, notes)
    named = known_matching(targets, source.header)
    if strict and targets and not named:
        raise InputError("it has none of the targets.")
    key = _run_column(source, table.runs, named)
    others = [at for at, name in enumerate(source.header) if at != key and name]
    columns = source.quantities([at for at in others if at in named or not targets])
    order = _order(source, key, table, notes)
    columns = {name: column[order] for name, column in columns.items()}
    if not targets and (patchy := [name for name in columns if gaps_in(columns[name]).any()]):
        notes.append(f"Set aside, for their gaps: {listing(patchy)}.")
        columns = {name: column for name, column in columns.items() if name not in patchy}
    if targets and (unused := [source.header[at] for at in others if at not in named]):
        notes.append(f"Columns with no use here: {listing(unused)}.")
    table.notes.extend(f"In {path}: {note}" for note in notes)
    return columns, [source.header[at] for at in others]


def _columns(path: str, options: ReadOptions, targets: Sequence[Any], notes: list[str]) -> Columns:
    files = files_of(path)
    if files is None:
        found = opened(Path(path), options, targets, notes)
    else:
        found = from_files(files, options, targets, notes)
    if isinstance(found, Columns) and (options.transpose or found.header[0] == "var_name"):
        found = from_columns(found, options, (), notes)
    if isinstance(found, Table):
        runs = dict(list(found.runs.items())[:1])
        cells = runs | dict(zip(found.names, found.values.T, strict=True)) | found.quantities
        found = from_frame(pd.DataFrame(cells), options)
    if options.header_row == 0 and (files is None or "0" in found.header):
        # Columns without names take the file's, since the table's are numbered too.
        stem, several = Path(path).stem, sum(map(str.isdecimal, found.header)) > 1
        names = [stem + f"_{n}" * several if n.isdecimal() else n for n in found.header]
        return replace(found, header=names)
    return found


def _run_column(source: Columns, runs: dict[str, list[str]], targets: list[int]) -> int | None:
    distinct = {name: each for name, each in runs.items() if len(set(each)) == len(each)}
    for at, name in enumerate(source.header):
        if name in distinct and at not in targets:
            return at
    name, first, words = source.header[0], source.text(0), source.is_text[:, 0].any()
    known = any(set(names) <= set(first) for names in distinct.values())
    label = not name or labels.is_label_name(name) or labels.is_counter(source.values[:, 0])
    is_key = known or (len(set(first)) == len(first) if words else label)
    return 0 if is_key and 0 not in targets else None


def _order(source: Columns, key: int | None, table: Table, notes: list[str]) -> Array:
    keys, runs, size = source.text(key or 0), table.runs, len(table.values)
    if key is not None and runs:
        title = source.header[key]
        # Of several label columns, the namesake, or else the one that fits best.
        names = runs.get(title) or max(runs.values(), key=lambda run: len(set(run) & set(keys)))
        with located(f"its column {source.title(key)!r} needs a row for every run of the table"):
            order = matched_runs(names, keys)
        if len(keys) > size:
            notes.append(f"{len(keys) - size} rows match no run, and were set aside.")
        return np.array(order)
    lacking = "it has" if runs else "the table has"
    fix = f"{lacking} no column of run names. Give both a first column 'run'."
    kept = np.ones(size) if table.kept_rows is None or len(keys) == size else table.kept_rows
    if len(keys) != len(kept):
        raise InputError(f"it has {len(keys)} rows for {size} simulations, and {fix}")
    if key is not None and keys not in (sorted(keys), sorted(keys, key=lambda n: (len(n), n))):
        raise InputError(f"its runs are not in order, and {fix}")
    notes.append(f"Its rows were taken in order, as {lacking} no column of run names.")
    return np.flatnonzero(kept)
