"""Reading a table of simulations from any source: open it, choose its columns, check it."""

from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located, unknown
from lsig.names import known_matching, matching
from lsig.readers import labels, layouts
from lsig.readers.codes import blank_codes, stated_codes
from lsig.readers.columns import Columns
from lsig.readers.formats import from_columns, opened
from lsig.readers.gaps import completed, without_masked
from lsig.readers.grid import BOOKKEEPING, IGNORED, LABEL, TARGET, UNUSED, Table
from lsig.readers.index_columns import index_columns
from lsig.readers.options import ReadOptions
from lsig.readers.programs import program_of
from lsig.readers.quantities import read_quantities
from lsig.readers.runs import files_of, from_files


def read_table(
    path: str | Path,
    options: ReadOptions | None = None,
    excused: Sequence[Any] = (),
    targets: Sequence[Any] = (),
    quantities: str | None = None,
    more_files: Sequence[str] = (),
) -> Table:
    """Return the table in a file or a pattern of files. `Table.notes` says what was assumed.

    The `excused` candidates may have gaps and text, which are left as NaN. `targets` are columns
    of this table, or of the table `quantities`, and are no candidates. With `more_files`, each
    holds one run, as under a pattern.
    """
    options = options or ReadOptions()
    table = sifted(Path(path), options, targets, more_files)
    more, offered = dict[str, Array](), list[str]()
    if quantities is not None:
        more, offered = read_quantities(quantities, options, targets, table)
        if two := more.keys() & table.quantities.keys():
            raise InputError(
                f"{quantities}: {listing(two)} is a column of both tables. Rename one."
            )
    table.quantities.update(more)
    check_targets(table, targets, offered)
    with located(path):
        return completed(table, options, excused, dict.fromkeys(more, f" in {quantities}"))


def check_targets(table: Table, targets: Sequence[Any], offered: Sequence[str] = ()) -> None:
    for name in targets:
        if not known_matching([name], list(table.quantities)):
            raise unknown("target or payoff", name, [*offered, *table.names, *table.dropped])


def sifted(
    source: Any, options: ReadOptions, targets: Sequence[Any], more_files: Sequence[str] = ()
) -> Table:
    """Return the source as a table in which every column has its role. It may have gaps."""
    notes, is_file = list[str](), isinstance(source, Path)
    with located(source) if is_file else nullcontext():
        files = [source, *map(Path, more_files)] if more_files else is_file and files_of(source)
    stacked = from_files(files, options, targets, notes) if files else None
    with located(source) if is_file else nullcontext():
        table = found = stacked or opened(source, options, targets, notes)
        if isinstance(table, Columns):
            table = from_columns(table, options, targets, notes)
        if count := blank_codes(table.values, stated_codes(options.missing)[0]):
            notes.append(f"{count:,} cells hold a code for no value.")
        table = _selected(without_masked(table), options, targets)
        if table.may_hold_labels and options.judged:
            table = _without_labels(table, options)
        is_wide = options.judged and table.names and not (options.long or options.transpose)
        if isinstance(found, Columns) and is_wide and not program_of(found, options):
            found = found.of_rows(np.asarray(table.kept_rows))
            layouts.check_not_transposed(found, table, options)
            layouts.check_not_long(found, table, options)
        _check_names(table)
    notes[:0] = _notes_on_roles(table.roles)
    return table


def _selected(table: Table, options: ReadOptions, targets: Sequence[Any]) -> Table:
    # What a reader has already left out may be named too.
    every = [*table.names, *table.roles]
    with located("--ignore"):
        ignored = {every[at] for at in matching(options.ignore, every, "column")}
    with located("--columns"):
        wanted = {every[at] for at in matching(options.columns, every, "column")}
    roles = {at: UNUSED for at, name in enumerate(table.names) if wanted and name not in wanted}
    roles |= {at: IGNORED for at, name in enumerate(table.names) if name in ignored}
    for at in known_matching([n for n in targets if str(n) not in table.quantities], table.names):
        table.quantities[table.names[at]], roles[at] = table.values[:, at].copy(), TARGET
    return table.without(roles)


def _without_labels(table: Table, options: ReadOptions) -> Table:
    kept = set(known_matching(options.keep, table.names))
    patterns, ordered = index_columns(table.values, table.names)
    roles = {at: f"{LABEL} (it {pattern})" for at, pattern in patterns.items()}
    roles |= {at: LABEL for at, name in enumerate(table.names) if labels.is_label_name(name)}
    roles = {at: roles[at] for at in sorted(roles) if at not in kept}
    if doubtful := [table.names[at] for at in ordered if at not in kept and at not in roles]:
        table.notes.append(
            f"Taken for predictions, though in the order of the rows: {listing(doubtful)}. If one "
            "is a clock or an input, name it with --ignore."
        )
    for at in list(roles)[: layouts.MOST_KEYS]:
        table.runs.setdefault(table.names[at], [f"{each:.15g}" for each in table.values[:, at]])
    return table.without(roles)


def _notes_on_roles(roles: dict[str, str]) -> list[str]:
    forms = {
        LABEL: "Set aside as labels: {}. If one holds predictions, name it with --keep.",
        BOOKKEEPING: "Set aside as the program's bookkeeping: {}.",
        IGNORED: "Set aside, as asked: {}.",
        UNUSED: "Not used: {}.",
    }
    notes = []
    for role, form in forms.items():
        names = [repr(n) + roles[n].removeprefix(role) for n in roles if roles[n].startswith(role)]
        rest = f" and {len(names) - 8:,} more" if len(names) > 8 else ""
        notes += [form.format(", ".join(names[:8]) + rest)] if names else []
    return notes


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
