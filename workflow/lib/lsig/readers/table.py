"""A table of predictions, from any of the formats that people save."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located, unknown
from lsig.names import known_matching, matching
from lsig.readers import labels, wide
from lsig.readers.codes import blank_codes, stated_codes, suspected_codes
from lsig.readers.cube import without_masked
from lsig.readers.formats import format_of, from_file
from lsig.readers.gaps import with_whole_targets, without_gaps
from lsig.readers.grid import Table
from lsig.readers.index_columns import verdicts
from lsig.readers.options import ReadOptions
from lsig.readers.quantities import read_quantities
from lsig.readers.runs import files_of, from_files

__all__ = ["Table", "read_table"]


def read_table(
    path: str | Path,
    options: ReadOptions | None = None,
    excused: Sequence[Any] = (),
    targets: Sequence[Any] = (),
    quantities: str | None = None,
    more_files: Sequence[str] = (),
) -> Table:
    """Read a file in any format, or a pattern of files. `Table.notes` says what was assumed.

    The `excused` candidates may have gaps and text, which are left as NaN. `targets` are columns
    of this table, or of the table `quantities`, and are no candidates. With `more_files`, each
    holds one run, as under a pattern.
    """
    options, notes = options or ReadOptions(), list[str]()
    with located(path):
        files = [Path(each) for each in (path, *more_files)] if more_files else files_of(path)
    if files is not None:
        table, is_array = from_files(files, options, notes), format_of(files[0]) not in COLUMNS
    with located(path):
        if files is None:
            table = from_file(Path(path), options, excused, targets, notes)
            is_array = format_of(Path(path)) not in COLUMNS
        table = sifted(table, options, targets, masked=is_array)
    more, offered = dict[str, Array](), list[str]()
    if quantities is not None:
        size = len(table.values)
        more, offered = read_quantities(quantities, options, targets, table.runs, size, table.notes)
        if both := more.keys() & table.quantities.keys():
            raise InputError(
                f"{quantities}: {listing(both)} is a column of both tables. Rename one."
            )
    table = replace(table, quantities=table.quantities | more)
    for name in targets:
        if not known_matching([name], list(table.quantities)):
            raise unknown("target", name, [*offered, *table.names, *table.dropped])
    with located(path):
        return completed(table, options, excused, dict.fromkeys(more, f" in {quantities}"))


COLUMNS = ("sheet", "parquet")


def sifted(table: Table, options: ReadOptions, targets: Sequence[Any], *, masked: bool) -> Table:
    """With the targets taken out of the candidates, and only those left that are wanted.

    If `masked`, cells that never have a value are no candidates.
    """
    _check_names(table)
    if count := blank_codes(table.values, stated_codes(options.missing)[0]):
        table.notes.append(f"{count:,} cells hold a code for no value.")
    if not table.is_selected:
        table = _selected(without_masked(table) if masked else table, options, targets)
    return table if table.is_judged or not options.judged else _without_labels(table, options)


def _selected(table: Table, options: ReadOptions, targets: Sequence[Any]) -> Table:
    with located("--ignore"):
        # What a reader has already left out may be named too.
        found = matching(options.ignore, [*table.names, *table.dropped])
    gone = [at for at in found if at < len(table.names)]
    if gone:
        table.notes.append(f"Set aside, as asked: {listing(table.names[at] for at in gone)}.")
    aimed = known_matching(
        [each for each in targets if str(each) not in table.quantities], table.names
    )
    table.quantities.update({table.names[at]: table.values[:, at].copy() for at in aimed})
    with located("--columns"):
        fitting = matching(options.columns, table.names)
    wanted = np.isin(np.arange(len(table.names)), fitting) | (not fitting)
    wanted[[*gone, *aimed]] = False
    return table if wanted.all() else table.keeping(slice(None), wanted)


def _without_labels(table: Table, options: ReadOptions) -> Table:
    kept = set(known_matching(options.keep, table.names))
    named = [
        at for at, name in enumerate(table.names) if labels.is_label_name(name) and at not in kept
    ]
    found = verdicts(table.values, table.names, kept | set(named))
    for at, words in found.doubt.items():
        raise wide.in_doubt(f"the candidate {table.names[at]!r}, from run to run,", words)
    aside = dict.fromkeys(named, "") | found.clear
    table.notes.extend(
        wide.allowed({table.names[at]: words for at, words in found.allowed.items()})
    )
    table.notes.extend(wide.set_aside({table.names[at]: aside[at] for at in sorted(aside)}))
    return table.without(list(aside))


def completed(
    table: Table, options: ReadOptions, excused: Sequence[Any], origins: dict[str, str]
) -> Table:
    """With no gap left, and no code for one. `origins` says where quantities came from."""
    unchecked = known_matching(excused, table.names)
    numeric = {
        name: column for name, column in table.quantities.items() if column.dtype.kind == "f"
    }
    for column in numeric.values():
        blank_codes(column, stated_codes(options.missing)[0])
    if "none" not in options.missing:
        trusted = {*unchecked, *known_matching(options.keep, table.names)}
        for at, code in suspected_codes(table.values).items():
            if at not in trusted:
                raise _coded(table, table.candidate_places[at], table.values[:, at], code)
        for name, column in numeric.items():
            for code in suspected_codes(column[:, None]).values():
                raise _coded(table, f"{name!r}{origins.get(name, '')}", column, code)
    table = without_gaps(with_whole_targets(table, options.gaps, origins), options.gaps, unchecked)
    if not table.values.size:
        raise InputError("no predictions are left. Check --ignore, --gaps and --delimiter.")
    return table


def _coded(table: Table, what: str, column: Array, code: float) -> InputError:
    rows = np.flatnonzero(np.isclose(column, code, rtol=1e-6, atol=0))
    return InputError(
        f"{table.simulation_places[rows[0]]}, {what}: {code:.10g} stands far from all other "
        "values, "
        f"like a code for no value ({len(rows):,} in this column). If it is one, give --missing "
        f"{code:.10g} and say what to do with --gaps; if it is real, give --missing none."
    )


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
