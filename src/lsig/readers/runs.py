"""A pattern of files, stacked into one table: a run in each file, or a chain in each."""

import glob
import os
import re
from collections import Counter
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
    """Return the files that fit a pattern, or None for a plain path. An exact name wins."""
    if Path(pattern).exists() or not glob.has_magic(str(pattern)):
        return None
    found = [Path(name) for name in glob.glob(str(pattern), recursive=True) if os.path.isfile(name)]
    if not found:
        raise InputError(f"no file fits this pattern. Relative paths start from {Path.cwd()}.")
    return found


def from_files(
    files: Sequence[Path], options: ReadOptions, targets: Sequence[Any], notes: list[str]
) -> Table:
    """Return the files stacked as one table, with their candidates matched by name.

    What a file lacks is a gap, and an empty file is all gaps.
    """
    files = sorted(
        files,
        key=lambda path: [int(x) if x.isdecimal() else x for x in re.split(r"(\d+)", str(path))],
    )
    filled = [path for path in files if path.stat().st_size]
    if not filled:
        raise InputError(f"{files[0]}: this file and all the others are empty.")
    with located(filled[0]):
        first = opened(filled[0], replace(options, one_run=True, where=()), (), [])
        # A --long without a column of runs says that each file is one run.
        has_runs = len(first.values) > 1 if isinstance(first, Table) else program_of(first, options)
        is_whole = bool(has_runs) and len(options.long) != 2
        options, keys = (options, []) if is_whole else _run_layout(filled[:3], options)
    if len(filled) < 2 and not is_whole:
        raise InputError(f"a run is read from each file, but only {filled[0]} holds anything.")
    tables, said, cells = dict[tuple[Path, str], Table](), Counter[str](), 0
    for path, name in zip(track(files, "reading"), _varying_parts(files), strict=True):
        empty, own = Table.named(np.empty((1, 0)), [name], [], []), list[str]()
        with located(path):
            aimed = targets if is_whole else ()
            found = opened(path, options, aimed, own) if path.stat().st_size else empty
            if isinstance(found, Columns) and is_whole:
                found = from_columns(found, options, targets, own)
            elif isinstance(found, Columns):
                kept = rows_where(found, options.where, own)
                if kept.size and not kept.any():
                    continue
                found = (
                    _one_run(found.of_rows(kept), keys, options, targets, own)
                    if kept.size
                    else empty
                )
        last = next(reversed(tables.values()), empty)
        if found.names == last.names:
            # Names take far more memory than their values, so like files share one copy.
            found = replace(found, names=last.names, candidate_places=last.candidate_places)
        tables[path, name], cells = found, cells + found.values.size
        said.update(own)
        check_size(cells)
    if not tables:
        raise InputError(f"no row meets --where {listing(options.where)}. Check the values.")
    notes += [f"In {n:,} of {len(files):,} files: {note}" for note, n in said.most_common(8)]
    table = _stacked(tables, notes)
    origin = f"{table.origin}, stacked from" if is_whole else "a run from each of"
    # Values that have a position, such as the nodes of a mesh, are not index columns.
    placed = any(each.dtype.kind == "f" for each in table.properties.values())
    return replace(table, origin=f"{origin} {len(tables):,} files", may_hold_labels=not placed)


def _stacked(tables: dict[tuple[Path, str], Table], notes: list[str]) -> Table:
    parts = list(tables.values())
    first = next((each for each in parts if each.names), parts[0])
    unlike = [first, *(each for each in parts if each.names and each.names != first.names)]
    described = pd.concat([pd.DataFrame(each.properties, each.names) for each in unlike])
    described = described[~described.index.duplicated()]
    places, chains, faults = list[str](), list[str](), dict[str, str]()
    for (path, run), each in tables.items():
        if len(set(each.names)) < len(each.names):
            name = Counter(each.names).most_common(1)[0][0]
            raise InputError(f"{path}: two of its values are named {name!r}. Rename one.")
        several = len(each.values) > 1
        places += [f"file {str(path)!r}" + f", {row}" * several for row in each.simulation_places]
        own = [0] * len(each.values) if each.chains is None else each.chains
        chains += [f"{run} {chain}" for chain in own]
        faults |= {name: f"{path}: {fault}" for name, fault in each.faults.items()}
    check_size(len(places) * len(described))
    names = list(described.index)
    values = [
        x.values
        if x.names == names
        else pd.DataFrame(x.values, None, x.names).reindex(columns=names)
        for x in parts
    ]
    quantities = {}
    for key, column in first.quantities.items():
        gap = "" if column.dtype.kind == "U" else np.nan
        columns = [each.quantities.get(key, np.full(len(each.values), gap)) for each in parts]
        quantities[key] = np.concatenate(columns)
    runs = {"run": [name for _, name in tables], "file": [path.name for path, _ in tables]}
    return replace(
        first,
        values=np.vstack(values),
        names=names,
        simulation_places=places,
        candidate_places=[f"candidate {name!r}" for name in described.index],
        notes=notes,
        runs=runs if len(places) == len(parts) else {},
        chains=None if first.chains is None or len(places) == len(parts) else np.array(chains),
        quantities=quantities,
        properties={str(key): np.array(each.tolist()) for key, each in described.items()},
        faults=faults,
        kept_rows=None,
    )


def _varying_parts(files: Sequence[Path]) -> list[str]:
    """Return the part of each path that differs from the others, as 7 does in out/run_7.csv."""

    def shared(texts: list[str]) -> int:
        same = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
        return len("".join(letters[0] for letters in same).rstrip("0123456789"))

    paths = list(map(str, files))
    start = shared(paths)
    end = shared([path[start:][::-1] for path in paths])
    return [path[start : len(path) - end] for path in paths]


def _run_layout(some: list[Path], options: ReadOptions) -> tuple[ReadOptions, list[str]]:
    """Return the options for all files and the columns that name candidates, judged by `some`."""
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

    def is_shared(at: int) -> bool:
        cells, *others = (each.text(at) for each in sources if each.header == header)
        differ = len(set(cells)) > 1 or (len(cells) == 1 and at in first.words)
        return differ and all(each[: len(cells)] == cells[: len(each)] for each in others)

    # Beside coordinates that the files share, a column such as "T" that differs is a temperature.
    places = [at for at, name in enumerate(header) if labels.is_property(name) and is_shared(at)]

    def is_key(at: int) -> bool:
        named = labels.is_label_name(header[at], transpose=not places or at in places)
        return named or at in first.words or (at == 0 and is_shared(at))

    leading = takewhile(is_key, range(len(header) - 1))
    keys = {*places, *(at for at in leading if len(set(first.text(at))) > 1 or is_shared(at))}
    return options, [header[at] for at in sorted(keys)[: len(header) - 1]]


def _one_run(
    source: Columns, keys: list[str], options: ReadOptions, targets: Sequence[Any], notes: list[str]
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
    table = pivoted(source, rows, ["in this file"], places, series, notes, ordered=False)
    named = {source.title(at): role for at, role in roles.items()}
    return replace(table, roles=named, quantities=source.quantities(aimed))
