"""Observations as users state them: pairs, a dict, a Series or the columns of a table."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lsig import accounting
from lsig.errors import InputError, listing
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import Entry

VALUE = "value"
NAME_COLUMNS = ("candidate", "name")


def stem(title: Any) -> str:
    """A column's name without its unit."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", str(title).strip()).lower()


def layout(model: GenerativeModel, header: Sequence[Any]) -> tuple[int | None, list[int], int]:
    """Of a table of observations: the column of names, those of coordinates, that of values."""
    names = list(map(stem, header))
    axes = list(map(stem, model.ranges or model.axes))
    if twice := [name for name in (VALUE, *NAME_COLUMNS, *axes) if names.count(name) > 1]:
        raise InputError(f"two columns are named {listing(twice)}. Keep one.")
    key = next((names.index(name) for name in NAME_COLUMNS if name in names), None)
    placed = model.coordinates is not None and set(axes) <= set(names)
    coordinates = [names.index(axis) for axis in axes] if placed else []
    if coordinates and model.ranges is not None:
        key = None
    if key is None and not coordinates and len(names) == 2:
        key = int(names[0] == VALUE)
    others = [at for at in range(len(names)) if at != key and at not in coordinates]
    values = [at for at in others if names[at] == VALUE] or others
    if len(values) != 1 or (key is None and not coordinates):
        where = f"'candidate' (or {listing(model.ranges or model.axes)})" if axes else "'candidate'"
        raise InputError(f"it needs the columns {where} and 'value', but has {listing(header)}.")
    return key, coordinates, values[0]


def entries_in(model: GenerativeModel, observed: Any, first: int = 1) -> list[Entry]:
    """From pairs, a dict, a Series or a DataFrame. They are numbered from `first`."""
    rows: list[tuple[Any, Any, Any]]
    if hasattr(observed, "columns"):
        table = observed.reset_index() if len(observed.columns) == 1 else observed
        key, coordinates, value = layout(model, list(table.columns))
        if (blank := table.iloc[:, value].isna()).any():
            accounting.note(f"Set aside {blank.sum()} rows of the observations that have no value.")
        rows = [
            (None, [row[at] for at in coordinates], row[value])
            if key is None
            else (row[key], None, row[value])
            for row in table[~blank].itertuples(index=False)
        ]
    else:
        pairs = (
            observed.items()
            if isinstance(observed, Mapping) or hasattr(observed, "iloc")
            else observed
        )
        rows = [(name, None, value) for name, value in _pairs(pairs)]
    return [Entry(f"observation {number}", *row) for number, row in enumerate(rows, first)]


def _pairs(given: Any) -> list[Any]:
    def is_list(each: Any) -> bool:
        return isinstance(each, Iterable) and not isinstance(each, str)

    pairs = [list(each) if is_list(each) else [] for each in given] if is_list(given) else [[]]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError("observations are (candidate, value) pairs, such as [('A5', 3.1)].")
    return pairs
