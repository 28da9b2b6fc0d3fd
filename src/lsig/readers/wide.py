"""A wide table: a column for each candidate or, if it is transposed, for each run."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, located
from lsig.names import known_matching, matching
from lsig.readers import labels
from lsig.readers.columns import Columns
from lsig.readers.comments import probe_positions
from lsig.readers.grid import IGNORED, LABEL, TARGET, Table
from lsig.readers.index_columns import COUNTS, index_columns, name_stem
from lsig.readers.numerals import looks_numeric
from lsig.readers.options import ReadOptions

SET_ASIDE = "; or set the column aside with --ignore, or the row with --skip-rows {}"


def from_wide(
    source: Columns,
    options: ReadOptions,
    targets: Sequence[Any],
    notes: list[str],
    known: dict[str, str] | None = None,
) -> Table:
    """Return a wide table, with columns of words or with a label's name set aside."""
    header = source.header
    with located("--keep"):
        kept = {header[at] for at in matching(options.keep, header, "column")}
    aimed = [] if options.transpose else known_matching(targets, header)
    stated = {name: role for name, role in (known or {}).items() if name not in kept}
    stated |= {header[at]: IGNORED for at in known_matching(options.ignore, header)}
    stated |= {header[at]: TARGET for at in aimed}
    filled = np.asarray((~np.isnan(source.values) | source.is_text).any(axis=0))
    # An empty column among others of its kind is a candidate that failed, and so has gaps.
    stems = Counter(map(name_stem, header))
    blank = [n for at, n in enumerate(header) if n and not filled[at] and stems[name_stem(n)] == 1]
    stated = {name: f"{LABEL} (it is empty)" for name in blank if name not in kept} | stated
    rest = [at for at, name in enumerate(header) if name not in stated and (name or filled[at])]
    marks = _label_columns(source, rest, kept, options.transpose)
    data = sorted(set(rest) - set(marks))
    if not data:
        raise InputError("no column holds predictions. Check --delimiter, --ignore and --keep.")
    marks += [
        header.index(name) for name in stated if labels.names_runs(name) and name not in blank
    ]
    texts = {at: source.text(at) for at in marks}
    _check_no_summary(source, {at: cells for at, cells in texts.items() if at < data[0]})
    values, names = source.values[:, data], [header[at] for at in data]
    if options.header_row is None:
        _check_header(source, names, values, notes)
    faults = source.faults(data, SET_ASIDE)
    roles = {source.title(at): LABEL for at in marks if header[at] or source.sheet} | stated
    rows = [f"row {number}" for number in source.rows]
    distinct = len(set(names)) == len(names)
    columns = [f"column {source.title(at)!r}" if distinct else f"column {at + 1}" for at in data]
    table = Table(values, names, rows, columns, notes, roles=roles, may_hold_labels=True)
    if options.transpose:
        for fault in faults.values():
            raise InputError(fault)
        return _transposed(table, source, {at: texts[at] for at in marks if at in rest})
    return replace(
        table,
        runs={header[at]: cells for at, cells in texts.items()},
        quantities=source.quantities(aimed),
        properties=probe_positions(source.comments.values(), names),
        faults={header[at]: fault for at, fault in faults.items()},
        kept_rows=source.kept,
    )


def _label_columns(source: Columns, among: list[int], kept: set[str], transpose: bool) -> list[int]:
    found, leading = [], True
    # Among columns of runs, such as "run1" and "run2", any other name is that of a property.
    stems = [source.header[at].rstrip("0123456789.") for at in among]
    usual, count = Counter(stems).most_common(1)[0] if among else ("", 0)
    counters = index_columns(source.values[:, among], stems)[0] if transpose else {}
    for place, at in enumerate(among):
        name, worded = source.header[at], at in source.words
        leading &= place < labels.LEADING and name not in kept
        label = worded or (bool(name) and labels.is_label_name(name, transpose=transpose))
        label |= leading and (not name or labels.is_counter(source.values[:, at]))
        if transpose and len(among) > 1:
            odd = stems[place] != usual and count >= 0.6 * len(among)
            label |= leading and odd and not labels.names_runs(name)
            label |= place == 0 and (stems[0] != stems[1] or bool(source.is_text[:, at].any()))
            label |= counters.get(place) == COUNTS
        if label and name not in kept:
            found.append(at)
        else:
            leading = False
    return found


def _check_no_summary(source: Columns, texts: dict[int, list[str]]) -> None:
    for at, column in texts.items():
        for number, label in zip(source.rows[-4:], column[-4:], strict=True):
            if labels.SUMMARY_ROWS.fullmatch(label):
                raise InputError(
                    f"row {number}, column {source.title(at)!r}: {label!r} marks a summary. "
                    f"Leave it out with --skip-rows {number}, or rename it."
                )


def _check_header(source: Columns, names: list[str], values: Array, notes: list[str]) -> None:
    sheet = source.sheet
    if not sheet or sheet.is_marked or not all(looks_numeric(name) or not name for name in names):
        return
    row, numbers = sheet.header_row, np.array(list(map(source.numerals.read, names)), dtype=float)
    if labels.header_could_be_data(numbers, values):
        raise InputError(
            f"row {row} could be names or predictions. Give --header-row {row} if it holds "
            "the names, or --header-row 0 if there are none."
        )
    notes.append(f"The numbers in row {row} were read as names. If not, give --header-row 0.")


def _transposed(table: Table, source: Columns, texts: dict[int, list[str]]) -> Table:
    """Return the table with runs and candidates exchanged.

    The first label column that is more than a counter or a coordinate names the candidates.
    """
    properties = {source.header[at]: source.numbers_or_words(texts[at]) for at in texts}
    properties.pop("", None)
    roles = table.roles | {name: "property" for name in properties if labels.is_property(name)}
    named = [at for at in texts if not labels.is_property(source.header[at])]
    if not named and len(texts) == 1:
        named = [at for at in texts if len(set(texts[at])) == len(source.rows)]
    if len(named) > 1 and labels.is_counter(source.values[:, named[0]]):
        named = named[1:] if source.is_text[:, named[1]].any() else named
    if named:
        names, roles[source.title(named[0])] = texts[named[0]], "candidate's name"
    else:
        names = list(map(str, range(len(source.rows))))
        table.notes.append("No column names the candidates, so they are numbered from 0.")
    return replace(
        table,
        values=table.values.T,
        names=names,
        simulation_places=table.candidate_places,
        candidate_places=table.simulation_places,
        runs={"": table.names},
        properties=properties,
        roles=roles,
    )
