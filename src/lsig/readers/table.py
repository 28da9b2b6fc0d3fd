"""Reading a table of simulations from any source: open it, choose its columns, check it."""

from collections import Counter
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located, unknown
from lsig.names import known_matching, matching, respelled
from lsig.options import no_effect
from lsig.readers import labels, layouts
from lsig.readers.codes import blank_codes, stated_codes
from lsig.readers.columns import Columns
from lsig.readers.formats import from_columns, opened, options_without_use
from lsig.readers.gaps import completed, dropping, without_masked
from lsig.readers.grid import BOOKKEEPING, IGNORED, LABEL, TARGET, UNUSED, WEIGHTS, Table
from lsig.readers.index_columns import index_columns
from lsig.readers.options import ReadOptions
from lsig.readers.programs import program_of
from lsig.readers.quantities import read_quantities
from lsig.readers.runs import files_of, from_files
from lsig.readers.weights import NO_WEIGHTS, doubts_about, names_weights, stated_weights
from lsig.simulation.weights import accepted


def read_table(
    path: str | Path,
    options: ReadOptions | None = None,
    excused: Sequence[Any] = (),
    targets: Sequence[Any] = (),
    quantities: str | Sequence[str] | None = None,
    more_files: Sequence[str] = (),
) -> Table:
    """Return the table in a file or a pattern of files. `Table.notes` says what was assumed.

    The `excused` candidates may have gaps and text, which are left as NaN. `targets` are columns
    of this table, or of the tables `quantities`, and are no candidates. With `more_files`, each
    holds one run, as under a pattern.
    """
    options = options or ReadOptions()
    files = [quantities] if isinstance(quantities, str) else list(quantities or ())
    table, origins = gathered(Path(path), options, targets, files, more_files)
    with located(path):
        return completed(weighted(table, options, targets), options, excused, origins)


def gathered(
    source: Any,
    options: ReadOptions,
    targets: Sequence[Any],
    files: Sequence[str],
    more_files: Sequence[str] = (),
    optional: Sequence[Any] = (),
) -> tuple[Table, dict[str, str]]:
    """Return a table with its targets and weights as quantities, and the files that gave any.

    The `optional` columns become quantities too, if they exist.
    """

    def read(wanted: Sequence[Any], others: Sequence[Any]) -> tuple[Table, dict[str, str]]:
        table, origins = sifted(source, options, [*wanted, *others], more_files), dict[str, str]()
        for file in files:
            more, offered = read_quantities(file, options, wanted and [*wanted, *others], table)
            if two := more.keys() & table.quantities.keys():
                raise InputError(f"{file}: {listing(two)} is a column of both tables. Rename one.")
            table.quantities.update(more)
            table.offered.extend(offered)
            origins |= dict.fromkeys(more, f" in {file}")
        return table, origins

    given = (stated_weights(options.weights, options.log_weights) or [None])[0]
    weights = [given] if isinstance(given, str) and given != NO_WEIGHTS else []
    table, origins = read(targets, [*weights, *optional])
    # Letter case can be judged only once all the names are known, since an exact one wins.
    spelled = [respelled(each, table.every_name) for each in (targets, weights)]
    if spelled != [list(targets), weights]:
        targets, weights = spelled
        table, origins = read(targets, [*weights, *optional])
    for kind, names in {"target or payoff": targets, "column of weights": weights}.items():
        for name in (each for each in names if not known_matching([each], [*table.quantities])):
            raise InputError(table.faults.get(name) or str(unknown(kind, name, table.every_name)))
    table.notes.extend(_without_effect(options, [source, *map(Path, files)]))
    unread = {n for n, role in table.roles.items() if role == UNUSED} | {*table.offered}
    if given is None and (unread := set(filter(names_weights, unread)) - {*table.quantities}):
        values = {}
        # A column that has no single value for each run holds no weights.
        with suppress(InputError):
            values = read(sorted(unread), ())[0].quantities
        with located(source) if isinstance(source, Path) else nullcontext():
            table.notes.extend(doubts_about(values, table.every_name))
    return table, origins


def _without_effect(options: ReadOptions, sources: Sequence[Any]) -> list[str]:
    """Return a note on the stated options that none of the sources' formats has a use for."""
    firsts = [(files_of(x) or [x])[0] if isinstance(x, Path) else x for x in sources]
    idle = set.intersection(*(options_without_use(each) for each in firsts))
    idle |= {"keep"} if len(options.long) > 2 else set()
    stated = [name for name in sorted(idle) if getattr(options, name) != getattr(ReadOptions, name)]
    return no_effect([name for name in stated if getattr(options, name) != []], "on this table")


def weighted(table: Table, options: ReadOptions, targets: Sequence[Any]) -> Table:
    """Return the table with rows of equal weight. Raises `InputError` for unstated weights."""
    stated = stated_weights(options.weights, options.log_weights)
    if stated is None:
        columns = dict(zip(table.names, table.values.T, strict=True)) | table.quantities
        names = list(columns)
        told = [
            names[at] for at in known_matching(respelled([*targets, *options.keep], names), names)
        ]
        columns = {name: each for name, each in columns.items() if name not in told}
        table.notes.extend(doubts_about(columns, table.every_name))
        return table
    (values, are_logs), title = stated, "the given weights"
    if isinstance(values, str):
        if values == NO_WEIGHTS:
            return table
        name = list(table.quantities)[matching([values], list(table.quantities))[0]]
        values, title, table.roles[name] = table.quantities.pop(name), repr(name), WEIGHTS
        if options.gaps == "drop-simulations" and values.dtype.kind == "f":
            gaps = np.isnan(values)
            table, values = dropping(table, gaps, f"no {name!r}"), values[~gaps]
    kept = accepted(values, len(table.values), title, are_logs=are_logs)
    table.notes.extend([kept.note, *kept.caveats])
    return table.of_simulations(kept.rows)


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
        names = table.header if isinstance(table, Columns) else table.every_name
        spelled: Any = {key: respelled(getattr(options, key), names) for key in ("ignore", "keep")}
        options = replace(options, **spelled)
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
    with located("--keep"):
        # Under --transpose, the columns that it names have become runs.
        matching(() if options.transpose else options.keep, every, "column")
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
    first = next((at for at in range(len(table.names)) if at not in roles), 0)
    if ordered.get(first) and first not in kept and _rises(table.values[:, first]):
        table.suspects[table.names[first]] = (
            f"the first column, {table.names[first]!r}, only rises, as a clock does, and the "
            "answer would rest on it. If it is no measurement, name it with --ignore; if it is "
            "one, with --keep."
        )
    for at in list(roles)[: layouts.MOST_KEYS]:
        table.runs.setdefault(table.names[at], [f"{each:.15g}" for each in table.values[:, at]])
    return table.without(roles)


def _rises(column: Array) -> bool:
    return not (np.diff(column) < 0).any()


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
