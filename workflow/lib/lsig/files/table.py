"""A table of predictions, from any of the formats that people save."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located, unknown
from lsig.files.arrays import read_array
from lsig.files.grid import Table, ignoring
from lsig.files.options import GAP_POLICIES, ReadOptions
from lsig.files.quantities import gaps_in, read_quantities
from lsig.files.sheet_table import from_sheet
from lsig.names import known_positions, matching

__all__ = ["Table", "read_table"]


def read_table(
    path: str | Path,
    options: ReadOptions | None = None,
    excused: Sequence[Any] = (),
    targets: Sequence[Any] = (),
    quantities: str | None = None,
) -> Table:
    """Read CSV, TSV, xlsx, npy or npz. `Table.notes` says what was set aside or assumed.

    The `excused` candidates may have gaps and text, which are left as NaN. `targets` are columns
    of this table, or of the table `quantities`, and are no candidates.
    """
    path, options = Path(path), options or ReadOptions()
    with located(path):
        if options.gaps not in GAP_POLICIES:
            raise unknown("--gaps policy", options.gaps, GAP_POLICIES)
        binary = path.suffix.lower() in (".npy", ".npz")
        table = (
            _from_array(path, options) if binary else from_sheet(path, options, excused, targets)
        )
        _check_names(table)
        if binary or options.transpose:
            table = _divided(table, targets, options.columns)
    table = _with_quantities(table, path, options, targets, quantities)
    with located(path):
        table = _without_gaps(table, options.gaps, excused)
        if not table.values.size:
            raise InputError("no predictions are left. Check --ignore, --gaps and --delimiter.")
    return table


def _from_array(path: Path, options: ReadOptions) -> Table:
    values, names = read_array(path, options.sheet)
    axes = ["row", "column"]
    if options.transpose:
        values, axes = values.T, axes[::-1]
    names = names or [str(index) for index in range(values.shape[1])]
    if len(names) != values.shape[1]:
        raise InputError(
            f"'candidates' has {len(names)} names for {values.shape[1]} {axes[1]}s. "
            "If the candidates run the other way, change --transpose."
        )
    simulations, candidates = (
        [f"{axis} {index} (from 0)" for index in range(size)]
        for axis, size in zip(axes, values.shape, strict=True)
    )
    return ignoring(Table(values, names, simulations, candidates, []), list(options.ignore))


def _divided(table: Table, targets: Sequence[Any], patterns: Sequence[str]) -> Table:
    """With the targets taken out of the candidates, and only those left that fit the patterns."""
    if not (targets or patterns):
        return table
    aimed = known_positions(targets, table.names)
    with located("--columns"):
        kept = matching(patterns, table.names, "candidate") or range(len(table.names))
    found = {table.names[at]: table.values[:, at] for at in aimed}
    return replace(table, quantities=found).keeping(slice(None), np.setdiff1d(kept, aimed))


def _with_quantities(
    table: Table, file: Path, options: ReadOptions, targets: Sequence[Any], path: str | None
) -> Table:
    more, offered = dict[str, Array](), list[str]()
    if path is not None:
        size = len(table.values)
        more, offered = read_quantities(path, options, targets, table.runs, size, table.notes)
    if both := more.keys() & table.quantities.keys():
        raise InputError(f"{path}: {listing(both)} is a column of both tables. Rename one.")
    quantities = table.quantities | more
    for name in targets:
        if not known_positions([name], list(quantities)):
            raise unknown("target", name, [*offered, *table.names, *table.dropped])
    origins = dict.fromkeys(more, f" in {path}")
    with located(file):
        return _with_whole_targets(replace(table, quantities=quantities), options.gaps, origins)


def _with_whole_targets(table: Table, policy: str, origins: dict[str, str]) -> Table:
    for name in table.quantities:
        gaps = gaps_in(table.quantities[name])
        if not gaps.any():
            continue
        first = table.simulation_places[int(gaps.argmax())]
        if policy != "drop-simulations":
            raise InputError(
                f"the simulation in {first} has no value for the target {name!r}"
                f"{origins.get(name, '')} ({gaps.sum():,} in all). Mend it, or give "
                "--gaps drop-simulations."
            )
        table.notes.append(
            f"Dropped {gaps.sum()} simulations with no {name!r}, the first in {first}."
        )
        table = table.keeping(~gaps, slice(None))
    return table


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


def _without_gaps(table: Table, policy: str, excused: Sequence[Any]) -> Table:
    gaps = np.isnan(table.values)
    if policy != "drop-candidates":
        gaps[:, known_positions(excused, table.names)] = False
    if not gaps.any():
        return table
    rows, columns = gaps.sum(axis=1) == 0, gaps.sum(axis=0) == 0
    if policy == "drop-candidates":
        dropped = [name for name, kept in zip(table.names, columns, strict=True) if not kept]
        table.notes.append(f"Dropped {len(dropped)} candidates with gaps: {listing(dropped)}.")
        return table.keeping(slice(None), columns)
    if policy == "drop-simulations":
        first = table.simulation_places[int(np.argmin(rows))]
        table.notes.append(f"Dropped {(~rows).sum()} simulations with gaps, the first in {first}.")
        return table.keeping(rows, slice(None))
    raise InputError(
        f"{table.place(*np.argwhere(gaps)[0])} has no value ({gaps.sum():,} gaps in all). "
        f"--gaps drop-candidates keeps {columns.sum()} of {len(columns)} candidates; "
        f"--gaps drop-simulations keeps {rows.sum()} of {len(rows)} simulations."
    )
