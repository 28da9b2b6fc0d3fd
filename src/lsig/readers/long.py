"""Pivoting a long table, which has a row for each run and candidate."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lsig.checks import Array
from lsig.errors import InputError, located
from lsig.names import known_matching
from lsig.readers.columns import Columns
from lsig.readers.gaps import gaps_in
from lsig.readers.grid import TARGET, UNUSED, Table
from lsig.storage.limits import check_size


def from_long(
    source: Columns,
    long: Sequence[str],
    targets: Sequence[Any],
    notes: list[str],
    replicates: Array | None = None,
) -> Table:
    """Return a long table pivoted to runs by candidates.

    `long` names the columns of the run, the candidate and the value. Columns that are `targets`
    must hold one value for each run.
    """
    with located("--long"):
        if len(long) < 3:
            raise InputError("name three or more columns: RUN,CANDIDATE,VALUE.")
        keys = list(map(source.position, long[1:-1]))
        runs, series = (
            list(map(source.position, [name] if name in source.header else name.split("+")))
            for name in (long[0], long[-1])
        )
        if len({*runs, *keys, *series}) < len(runs + keys + series):
            raise InputError("it names a column twice.")
    levels = _levels(source, runs, ordered=False)
    if replicates is not None:
        levels.insert(0, (replicates - 1, list(map(str, range(1, replicates.max() + 1)))))
    rows, parts = _combined(levels)
    run_names = list(map("_".join, zip(*parts, strict=True)))
    table = pivoted(source, rows, run_names, keys, series, notes)
    used = dict.fromkeys(runs, "run") | dict.fromkeys(keys, "candidate's name")
    used |= dict.fromkeys(series, "predictions")
    aimed = [at for at in known_matching(targets, source.header) if at not in used]
    for name, found in source.quantities(aimed).items():
        table.quantities[name] = _for_each_run(name, found, rows, run_names)
    used |= dict.fromkeys(aimed, TARGET)
    spare = [at for at, name in enumerate(source.header) if name and at not in used]
    if len(known_matching(targets, table.names)) == len(table.names):
        # With each option's payoff in a row of its own, what can be measured stands beside it.
        table = _with_columns(table, source, [at for at in spare if at not in source.words], rows)
    roles = {name: used.get(at, UNUSED) for at, name in enumerate(source.header) if name}
    roles = {
        name: role for name, role in roles.items() if name not in table.names or role != UNUSED
    }
    return replace(table, runs={long[0]: run_names}, roles=roles)


def _with_columns(table: Table, source: Columns, columns: list[int], rows: Array) -> Table:
    """Return the table with those of some columns that have one value a run as candidates."""
    found, runs = {}, table.simulation_places
    for at in columns:
        with suppress(InputError):
            found[source.header[at]] = _for_each_run("", source.values[:, at], rows, runs)
    return replace(
        table,
        values=np.column_stack([table.values, *found.values()]),
        names=[*table.names, *found],
        candidate_places=[*table.candidate_places, *(f"column {name!r}" for name in found)],
        properties={},
        faults={source.header[at]: fault for at, fault in source.faults(columns).items()},
        may_hold_labels=True,
    )


def pivoted(
    source: Columns,
    rows: Array,
    runs: list[str],
    keys: list[int],
    series: list[int],
    notes: list[str],
    *,
    ordered: bool = True,
) -> Table:
    """Return a table with a candidate for each of the `series` at each combination of `keys`."""
    for fault in source.faults(series).values():
        raise InputError(fault)
    levels = _levels(source, keys, ordered=ordered)
    levels = levels or [(np.arange(len(rows)), list(map(str, range(len(rows)))))]
    columns, parts = _combined(levels, ordered=ordered)
    places = list(map("_".join, zip(*parts, strict=True)))
    check_size(len(runs) * len(places) * len(series))
    cells = pd.Series(rows * len(places) + columns)
    twice = cells.duplicated()
    if twice.any() and len(runs) == 1 and not ordered:
        _check_copies(source, cells, series, notes)
    elif twice.any():
        one, other = source.rows[(cells == cells[twice.argmax()]).to_numpy()][:2]
        raise InputError(
            f"rows {one} and {other} are both the run {runs[rows[twice.argmax()]]!r} at the "
            f"candidate {places[columns[twice.argmax()]]!r} ({twice.sum():,} such in all). Choose "
            "rows with --where, or add to --long the column that tells them apart; two columns "
            "name a run as A+B."
        )
    values = np.full((len(runs), len(series), len(places)), np.nan)
    values[rows, :, columns] = source.values[:, series]
    titles = [source.header[at] for at in series]
    if not keys and len(rows) == 1:
        return Table.named(values.reshape(1, -1), runs, titles, notes)
    names = [f"{title}_" * (len(series) > 1) + place for title in titles for place in places]
    table = Table.named(values.reshape(len(runs), -1), runs, names, notes)
    for key, part in zip(keys, parts, strict=False):
        table.properties[source.header[key]] = np.tile(source.numbers_or_words(part), len(series))
    if len(series) > 1:
        table.properties.setdefault("series", np.repeat(titles, len(places)))
    return table


def _check_copies(source: Columns, cells: pd.Series, series: list[int], notes: list[str]) -> None:
    """Allow a run's file to have a place twice, as along a mesh's seam, if the values agree."""
    records = pd.DataFrame(np.column_stack([cells, source.values[:, series]]))
    if not (differs := (cells.duplicated() & ~records.duplicated()).to_numpy()).any():
        notes.append("Rows that repeat a place with the same values were read once.")
        return
    one, other = source.rows[(cells == cells[differs.argmax()]).to_numpy()][[0, -1]]
    rows = ",".join(map(str, source.rows[differs][:100]))
    raise InputError(
        f"rows {one} and {other} are both at one place, with different values. Leave out the later "
        f"ones with --skip-rows {rows}, or name all the columns that tell the places apart, and "
        "then the value, with --long."
    )


def _levels(source: Columns, keys: list[int], *, ordered: bool) -> list[tuple[Array, list[str]]]:
    """Return each key's codes and levels. Numbers go by value, so 1 is 1.0; words go as met."""
    found = []
    for at in keys:
        if "" in (cells := source.text(at)):
            row = source.rows[cells.index("")]
            raise InputError(f"row {row}, column {source.title(at)!r} is empty. Fill it in.")
        codes, spellings = pd.factorize(np.array(cells, dtype=object))
        numbers = source.numbers_or_words(spellings.tolist())
        if numbers.dtype.kind == "f" and (np.abs(numbers) < 1e15).all():
            merged, levels = pd.factorize(numbers, sort=ordered)
            first = zip(spellings[np.unique(merged, return_index=True)[1]], levels, strict=True)
            # NONMEM and its kin write 0.5 as 5.0000E-01.
            shown = [f"{level:.15g}" if "e" in text.lower() else text for text, level in first]
            codes, spellings = merged[codes], np.array(shown)
        found.append((codes, spellings.tolist()))
    return found


def _combined(
    keys: list[tuple[Array, list[str]]], *, ordered: bool = True
) -> tuple[Array, list[list[str]]]:
    """Return each row's combination of levels, and each key's part of every combination."""
    codes = np.zeros(len(keys[0][0]), dtype=int)
    for each, levels in keys:
        codes = pd.factorize(codes * len(levels) + each, sort=ordered)[0]
    first = np.unique(codes, return_index=True)[1]
    return codes, [[levels[code] for code in each[first]] for each, levels in keys]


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
