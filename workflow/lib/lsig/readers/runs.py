"""A pattern of files, stacked into one table: a run in each file, or a chain in each."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lsig.errors import InputError, listing, located
from lsig.names import known_matching
from lsig.progress import track
from lsig.readers import labels
from lsig.readers.columns import Columns
from lsig.readers.formats import from_columns, opened
from lsig.readers.grid import IGNORED, LABEL, TARGET, UNUSED, Table
from lsig.readers.long import pivoted
from lsig.readers.numerals import looks_numeric
from lsig.readers.options import ReadOptions
from lsig.readers.programs import program_of
from lsig.readers.where import rows_where
from lsig.storage.limits import check_size


def files_of(pattern: str | Path) -> list[Path] | None:
    """The files that fit, or None if it is no pattern. A file's exact name wins."""
    if Path(pattern).exists() or not glob.has_magic(str(pattern)):
        return None
    found = [Path(name) for name in glob.glob(str(pattern), recursive=True) if os.path.isfile(name)]
    if not found:
        raise InputError(f"no file fits this pattern. Relative paths start from {Path.cwd()}.")
    return found


def from_files(
    files: Sequence[Path], options: ReadOptions, targets: Sequence[Any], notes: list[str]
) -> Table:
    """Candidates are matched by name. What a file lacks is a gap, and an empty one is all gaps."""
    files = sorted(
        files,
        key=lambda path: [int(x) if x.isdecimal() else x for x in re.split(r"(\d+)", str(path))],
    )
    filled = [path for path in files if path.stat().st_size]
    if not filled:
        raise InputError(f"{files[0]}: this file and all the others are empty.")
    with located(filled[0]):
        first = opened(filled[0], replace(options, one_run=True), (), [])
        is_whole = isinstance(first, Columns) and bool(program_of(first, options))
        # A --long without a column of runs says that each file is one run.
        is_whole &= len(options.long) != 2
        options, keys = (options, []) if is_whole else _run_layout(filled[:3], options)
    if len(filled) < 2 and not is_whole:
        raise InputError(f"a run is read from each file, but only {filled[0]} holds anything.")
    tables, cells = dict[tuple[Path, str], Table](), 0
    for path, name in zip(track(files, "reading"), _varying_parts(files), strict=True):
        table, own = Table.named(np.empty((1, 0)), [name], [], []), list[str]()
        with located(path):
            found = opened(path, options, (), own) if path.stat().st_size else table
            if isinstance(found, Table):
                table = found
            elif is_whole:
                table = from_columns(found, options, targets, own)
            elif (kept := rows_where(found, options.where, own)).any():
                table = _one_run(found.of_rows(kept), name, keys, options, targets)
            elif kept.size:
                continue
        notes += [note for note in own if note not in notes and (is_whole or not tables)]
        tables[path, name], cells = table, cells + table.values.size
        check_size(cells)
    if not tables:
        raise InputError(f"no row meets --where {listing(options.where)}. Check the values.")
    table = _stacked(tables, notes)
    origin = f"{table.origin}, stacked from" if is_whole else "a run from each of"
    # Values that have a position, such as the nodes of a mesh, are not index columns.
    placed = any(each.dtype.kind == "f" for each in table.properties.values())
    return replace(table, origin=f"{origin} {len(tables):,} files", may_hold_labels=not placed)


def _stacked(tables: dict[tuple[Path, str], Table], notes: list[str]) -> Table:
    parts = list(tables.values())
    first = next((each for each in parts if each.names), parts[0])
    names = pd.Index(dict.fromkeys(name for each in parts for name in each.names), dtype=object)
    sizes = [len(each.values) for each in parts]
    check_size(sum(sizes) * len(names))
    values, places, faults = (
        np.full((sum(sizes), len(names)), np.nan),
        list[str](),
        dict[str, str](),
    )
    for (path, _), each in tables.items():
        if len(set(each.names)) < len(each.names):
            twice = next(name for name in each.names if each.names.count(name) > 1)
            raise InputError(f"{path}: two of its values are named {twice!r}. Rename one.")
        values[len(places) : len(places) + len(each.values), names.get_indexer(each.names)] = (
            each.values
        )
        rows = [f", {row}" * (len(each.values) > 1) for row in each.simulation_places]
        places += [f"file {str(path)!r}{row}" for row in rows]
        faults |= {name: f"{path}: {fault}" for name, fault in each.faults.items()}
    unlike = [first, *(each for each in parts if each.names and each.names != first.names)]
    described = pd.concat([pd.DataFrame(each.properties, each.names) for each in unlike])
    described = described[~described.index.duplicated()].reindex(names)
    runs = {"run": [name for _, name in tables], "file": [path.name for path, _ in tables]}
    quantities, chains = {}, None
    for key, column in first.quantities.items():
        gap = "" if column.dtype.kind == "U" else np.nan
        columns = [each.quantities.get(key, np.full(len(each.values), gap)) for each in parts]
        quantities[key] = np.concatenate(columns)
    if first.chains is not None and max(sizes) > 1:
        own = [[0] * len(each.values) if each.chains is None else each.chains for each in parts]
        chains = np.array([f"{at} {chain}" for at, each in enumerate(own) for chain in each])
    return replace(
        first,
        values=values,
        names=names.tolist(),
        simulation_places=places,
        candidate_places=[f"candidate {name!r}" for name in names],
        notes=notes,
        runs=runs if max(sizes) == 1 else {},
        chains=chains,
        quantities=quantities,
        properties={str(key): np.array(each.tolist()) for key, each in described.items()},
        faults=faults,
        kept_rows=None,
    )


def _varying_parts(files: Sequence[Path]) -> list[str]:
    """Of out/run_7.csv among its like, the 7."""

    def shared(texts: list[str]) -> int:
        same = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
        return len("".join(letters[0] for letters in same).rstrip("0123456789"))

    paths = list(map(str, files))
    start = shared(paths)
    end = shared([path[start:][::-1] for path in paths])
    return [path[start : len(path) - end] for path in paths]


def _run_layout(some: list[Path], options: ReadOptions) -> tuple[ReadOptions, list[str]]:
    """From the first few files: the options for all, and the columns that name the candidates."""
    options = replace(options, one_run=True)
    sources = [each for path in some if isinstance(each := opened(path, options, (), []), Columns)]
    if not sources:
        return options, []
    first, header = sources[0], sources[0].header
    if first.sheet and not first.sheet.is_marked and options.header_row is None:
        # Names are the same in every file, and hold some words unless one row follows them.
        same = all(each.header == header for each in sources)
        if looks_numeric(header[-1]) and not (same and len(first.rows) == 1):
            return _run_layout(some, replace(options, header_row=0))
    if options.long or (len(first.rows) == 1 and options.header_row != 0):
        return options, list(options.long[:-1])
    keys, places, varying, leading = list[str](), False, set[str](), True
    for at, name in enumerate(header):
        is_place = labels.is_property(name)
        if not (leading or is_place) or len(header) - len(keys) + len(varying) == 1:
            continue
        cells, *others = (each.text(at) for each in sources if each.header == header)
        shared = len(set(cells)) > 1 and all(each[: len(cells)] == cells for each in others)
        is_label = at in first.words or labels.is_label_name(name, transpose=True)
        leading &= at < len(header) - 1 and (is_label or (shared and at == 0))
        is_name = at in first.words and len(cells) == 1 and all(each == cells for each in others)
        if (leading and (len(set(cells)) > 1 or is_name)) or (shared and is_place):
            keys.append(name)
            places |= shared and is_place and bool(varying)
        varying |= {name} if is_place and not shared else set()
    # Beside coordinates that the files share, a column such as "T" is a temperature.
    return options, [name for name in keys if not (places and name in varying)]


def _one_run(
    source: Columns, run: str, keys: list[str], options: ReadOptions, targets: Sequence[Any]
) -> Table:
    header, several = source.header, len(source.rows) > 1 or bool(keys)
    roles = dict.fromkeys(map(source.position, keys), "candidate's name")
    places = list(roles)
    if options.long:
        value = source.position(options.long[-1])
        roles = {at: UNUSED for at in range(len(header)) if at != value} | roles
    for at in known_matching(options.ignore, header):
        roles.setdefault(at, IGNORED)
    aimed = [] if several else known_matching(targets, header)
    roles |= dict.fromkeys(aimed, TARGET)
    for at, name in enumerate(header):
        is_label = several and not options.long and labels.is_label_name(name)
        if at not in roles and (is_label or not name or at in source.words):
            roles[at] = LABEL
    series = [at for at in range(len(header)) if at not in roles]
    rows = np.zeros(len(source.rows), dtype=int)
    table = pivoted(source, rows, [run], places, series, [], ordered=False)
    named = {source.title(at): role for at, role in roles.items()}
    return replace(table, roles=named, quantities=source.quantities(aimed))
