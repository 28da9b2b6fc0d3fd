"""Row filters such as EVID=0 or TIME>=1, as `--where` states them."""

import operator
import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from lsig.checks import Array
from lsig.errors import InputError, listing, located

CONDITION = re.compile(r"\s*(.+?)\s*(==|!=|<=|>=|=|<|>)\s*(.*?)\s*")
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def parsed(condition: str) -> tuple[str, str, str]:
    """Its column, comparison and value."""
    if not (found := CONDITION.fullmatch(condition)):
        raise InputError(f"{condition!r} is not a condition such as EVID=0 or 'TIME>=1'.")
    return found[1], found[2], found[3]


def rows_where(conditions: Sequence[str], column: Callable[[str], Array]) -> Array:
    """The rows that meet all the conditions. Values joined by "|" are alternatives."""
    masks = []
    for condition in conditions:
        with located("--where"):
            name, comparison, value = parsed(condition)
            cells, wanted = column(name), np.array(value.split("|"))
            if cells.dtype.kind == "f":
                wanted = pd.to_numeric(wanted, errors="coerce")
                if np.isnan(wanted).any():
                    raise InputError(f"{name!r} holds numbers, and {value!r} is not one.")
            elif comparison in ORDERS and not re.match(r"\d{4}-\d\d", value):
                raise InputError(f"{name!r} holds text, so it takes = or != only.")
        if comparison in ORDERS:
            masks.append(ORDERS[comparison](cells, wanted[0]))
        else:
            masks.append(np.isin(cells, wanted) != (comparison == "!="))
    return np.logical_and.reduce(masks)


def note_on(conditions: Sequence[str], kept: Array) -> str:
    if not kept.any():
        raise InputError(f"no row meets --where {listing(conditions)}. Check the values.")
    return f"Kept, as asked, the {kept.sum():,} of {len(kept):,} rows with {listing(conditions)}."
