"""Missing values: empty cells, text and codes such as -9999. Nothing is ever imputed."""

import shlex
from collections.abc import Sequence
from typing import Any

import numpy as np

from lsig.accounting import CHANGES_PRIOR
from lsig.checks import Array
from lsig.errors import InputError, listing
from lsig.names import known_matching, respelled
from lsig.readers.codes import blank_codes, stated_codes, suspected_codes
from lsig.readers.grid import Table
from lsig.readers.labels import as_argument
from lsig.readers.options import ReadOptions

MOST_ADVISED = 40


def gaps_in(column: Array) -> Array:
    return column == "" if column.dtype.kind == "U" else ~np.isfinite(column)


def without_masked(table: Table) -> Table:
    """Return the table less an array's cells that never have a value, such as land at sea."""
    masked = np.flatnonzero(np.isnan(table.values).all(axis=0)).tolist() if table.is_array else []
    if not 0 < len(masked) < len(table.names):
        return table
    some = listing((table.names[at] for at in masked[:3]), 3)
    table.notes.append(
        f"Set aside {len(masked):,} cells that have no value in any run, such as {some}."
    )
    return table.without(dict.fromkeys(masked, "masked"))


def completed(
    table: Table, options: ReadOptions, excused: Sequence[Any], origins: dict[str, str]
) -> Table:
    """Return the table with no missing values, or raise `InputError` if `options` keep any.

    The `excused` candidates may keep theirs. `origins` says which file each quantity came from.
    """
    unchecked = known_matching(respelled(excused, table.every_name), table.names)
    used = set(table.names) - {table.names[at] for at in unchecked}
    for name in filter(used.__contains__, table.faults):
        raise InputError(table.faults[name])
    trusted = {*unchecked, *known_matching(options.keep, table.names)}
    _check_codes(table, table.values, table.candidate_places, options, trusted)
    for name in table.quantities:
        column, title = table.quantities[name], f"{name!r}{origins.get(name, '')}"
        if column.dtype.kind == "f":
            blank_codes(column, stated_codes(options.missing)[0])
            _check_codes(table, column[:, None], [title], options, set())
        if (gaps := gaps_in(column)).any() and options.gaps != "drop-simulations":
            raise InputError(
                f"the simulation in {table.simulation_places[gaps.argmax()]} has no value for the "
                f"target {title} ({gaps.sum():,} in all). Mend it, or give --gaps drop-simulations."
            )
        table = dropping(table, gaps, f"no {name!r}")
    table = _without_gaps(table, options.gaps, unchecked)
    if not table.values.size:
        raise InputError("no predictions are left. Check --ignore, --gaps and --delimiter.")
    return table


def _check_codes(
    table: Table, values: Array, places: list[str], options: ReadOptions, trusted: set[int]
) -> None:
    for at, code in suspected_codes(values).items() if "none" not in options.missing else ():
        if at not in trusted:
            rows = np.flatnonzero(np.isclose(values[:, at], code, rtol=1e-6, atol=0))
            raise InputError(
                f"{table.simulation_places[rows[0]]}, {places[at]}: {code:.10g} stands far from "
                f"all other values, like a code for no value ({len(rows):,} in this column). If "
                f"it is one, give --missing {code:.10g} and say what to do with --gaps; if it is "
                "real, give --missing none."
            )


def dropping(table: Table, rows: Array, fault: str) -> Table:
    """Return the table less some simulations, with a note that names their `fault`."""
    if not rows.any():
        return table
    first = table.simulation_places[rows.argmax()]
    table.notes.append(
        f"Dropped {rows.sum()} simulations with {fault}, the first in {first}. {CHANGES_PRIOR}"
    )
    return table.of_simulations(~rows)


def _without_gaps(table: Table, policy: str, excused: list[int]) -> Table:
    gaps = np.isnan(table.values)
    if policy != "drop-candidates":
        gaps[:, excused] = False
    rows, columns = np.asarray(gaps.any(axis=1)), np.flatnonzero(gaps.any(axis=0)).tolist()
    if policy == "drop-simulations" or not columns:
        return dropping(table, rows, "gaps")
    if policy == "drop-candidates":
        dropped = listing(table.names[at] for at in columns)
        table.notes.append(f"Dropped {len(columns)} candidates with gaps: {dropped}.")
        return table.without(dict.fromkeys(columns, "dropped for its gaps"))
    (size, n), first = gaps.shape, int(rows.argmax())
    left = {"candidates": (n - len(columns), n, 1), "simulations": (size - rows.sum(), size, 2)}
    fixes = [
        f"--gaps drop-{what} keeps {kept} of {total} {what}"
        for what, (kept, total, least) in left.items()
        if kept >= least
    ]
    raise InputError(
        f"{table.place(first, int(gaps[first].argmax()))} has no value ({gaps.sum():,} gaps in "
        f"all). {'; '.join(fixes) or _fix_for_patches(table.names, gaps)}."
    )


def _fix_for_patches(names: list[str], gaps: Array) -> str:
    """Return advice for a table in which no run and no candidate is complete."""
    fix = "No candidate is complete, so simulate every run at every candidate"
    patterns, counts = np.unique(~gaps, axis=0, return_counts=True)
    best = int((patterns.sum(axis=1) * counts * (counts > 1)).argmax())
    columns = np.flatnonzero(patterns[best])
    runs = int((~gaps[:, columns]).all(axis=1).sum())
    if runs < 2 or not 0 < len(columns) <= MOST_ADVISED:
        return fix
    some = shlex.quote(as_argument([names[at] for at in columns]))
    return f"{fix}; or --columns {some} with --gaps drop-simulations keeps {runs:,} of the runs"
