"""Row filters such as EVID=0 or TIME>=1, as `--where` states them."""

import operator
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lsig.checks import Array
from lsig.errors import InputError, listing, located
from lsig.names import known_matching, respelled
from lsig.readers.columns import ISO_DATE, Columns, from_frame
from lsig.readers.grid import Table
from lsig.readers.options import ReadOptions

CONDITION = re.compile(r"\s*(.+?)\s*(==|!=|<=|>=|=|<|>)\s*(.*?)\s*")
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def parsed(condition: str) -> tuple[str, str, str]:
    """Return a condition's column, comparison and value, or raise `InputError`."""
    if not (found := CONDITION.fullmatch(condition)):
        raise InputError(f"{condition!r} is not a condition such as EVID=0 or 'TIME>=1'.")
    return found[1], found[2], found[3]


def rows_where(source: Columns, conditions: Sequence[str], notes: list[str]) -> Array:
    """Return a mask of the rows that meet all the conditions. "|" joins alternative values."""
    kept = np.ones(len(source.rows), dtype=bool)
    for condition in conditions:
        with located("--where"):
            name, comparison, value = parsed(condition)
            at, wanted = source.position(name), np.array(value.split("|"))
            cells = source.values[:, at]
            if np.isnan(cells).all() or at in source.classes or source.is_text[:, at].any():
                cells = np.array(source.text(at), dtype=str)
                wanted = np.array(respelled(wanted, sorted(set(cells)), patterns=False))
                if comparison in ORDERS and not ISO_DATE.fullmatch(value):
                    raise InputError(f"{name!r} holds text, so it takes = or != only.")
            elif np.isnan(wanted := pd.to_numeric(wanted, errors="coerce")).any():
                raise InputError(f"{name!r} holds numbers, and {value!r} is not one.")
        if comparison in ORDERS:
            kept &= ORDERS[comparison](cells, wanted[0])
        else:
            kept &= np.isin(cells, wanted) != (comparison == "!=")
    if conditions:
        shown = listing(conditions)
        notes.append(f"Kept, as asked, the {kept.sum():,} of {len(kept):,} rows with {shown}.")
    return kept


def runs_where(table: Table, options: ReadOptions, targets: Sequence[Any]) -> Table:
    """Return the table of an array's runs whose labels or values meet `options.where`."""
    labelled = {name: pd.to_numeric(each, errors="coerce") for name, each in table.runs.items()}
    cells = {n: table.runs[n] if pd.isna(each).any() else each for n, each in labelled.items()}
    runs = from_frame(pd.DataFrame(cells | table.quantities), options)
    if not (kept := rows_where(runs, options.where, table.notes)).any():
        raise InputError("no run meets --where. Check its values.")
    for name in [name for name in table.quantities if not known_matching(targets, [name])]:
        del table.quantities[name]
        table.roles[name] = "filter"
    return replace(table, kept_rows=kept).of_simulations(kept)
