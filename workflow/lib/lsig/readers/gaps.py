"""What is done about cells with no value. Nothing is ever filled in."""

import numpy as np

from lsig.accounting import CHANGES_PRIOR
from lsig.errors import InputError, listing
from lsig.readers.grid import Table
from lsig.readers.quantities import gaps_in


def with_whole_targets(table: Table, policy: str, origins: dict[str, str]) -> Table:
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
            f"Dropped {gaps.sum()} simulations with no {name!r}, the first in {first}. "
            f"{CHANGES_PRIOR}"
        )
        table = table.keeping(~gaps, slice(None))
    return table


def without_gaps(table: Table, policy: str, excused: list[int]) -> Table:
    gaps = np.isnan(table.values)
    if policy != "drop-candidates":
        gaps[:, excused] = False
    if not gaps.any():
        return table
    rows, columns = gaps.sum(axis=1) == 0, gaps.sum(axis=0) == 0
    if policy == "drop-candidates":
        dropped = [name for name, kept in zip(table.names, columns, strict=True) if not kept]
        table.notes.append(f"Dropped {len(dropped)} candidates with gaps: {listing(dropped)}.")
        return table.keeping(slice(None), columns)
    first = int(np.argmin(rows))
    if policy == "drop-simulations":
        table.notes.append(
            f"Dropped {(~rows).sum()} simulations with gaps, the first in "
            f"{table.simulation_places[first]}. {CHANGES_PRIOR}"
        )
        return table.keeping(rows, slice(None))
    raise InputError(
        f"{table.place(first, int(gaps[first].argmax()))} has no value ({gaps.sum():,} gaps in "
        "all). "
        f"--gaps drop-candidates keeps {columns.sum()} of {len(columns)} candidates; "
        f"--gaps drop-simulations keeps {rows.sum()} of {len(rows)} simulations."
    )
