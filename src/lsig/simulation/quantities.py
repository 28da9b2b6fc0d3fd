"""Checks on a model's named parameters, and on the quantities that follow from them."""

from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from lsig.checks import Array, finite_array
from lsig.errors import InputError, listing, located
from lsig.names import labelled, positions


def checked_names(
    parameters: Iterable[str] | None, quantities: Mapping[str, Callable[[Array], Any]] | None
) -> tuple[list[str], dict[str, Callable[[Array], Any]]]:
    """A model's parameter names and quantities, no two of which share a name."""
    given = [] if parameters is None else parameters
    names = [given] if isinstance(given, str) else list(map(str, given))
    if not isinstance(quantities, Mapping | None) or not all(
        map(callable, (quantities or {}).values())
    ):
        raise InputError("quantities must be a dict of functions of the parameters, by name.")
    functions = {str(name): function for name, function in (quantities or {}).items()}
    every = [*names, *functions]
    if repeated := sorted({name for name in every if every.count(name) > 1}):
        raise InputError(f"parameters and quantities share the name {listing(repeated)}.")
    return names, functions


def is_dated(values: Array) -> bool:
    """Whether a flat array holds dates or durations."""
    is_date = values.dtype.kind == "O" and values.size and hasattr(values[0], "toordinal")
    return values.dtype.kind in "mM" or bool(is_date)


def as_days(values: Array) -> Array:
    """Durations in days, and dates in days since 1970. A missing one is NaN."""
    if values.dtype.kind == "O":
        # Dates of other calendars, such as a climate model's 360 days, are subtracted within it.
        epoch = values[0].replace(year=1970, month=1, day=1)
        gaps = [None if each is None or each != each else each - epoch for each in values]
        return np.array([np.nan if each is None else each / timedelta(days=1) for each in gaps])
    elapsed = values - np.datetime64("1970-01-01") if values.dtype.kind == "M" else values
    return np.asarray(elapsed / np.timedelta64(1, "D"))


def checked_quantity(name: str, values: Any, size: int) -> Array:
    """One finite number for each simulation, or else one class for each, as text."""
    is_categorical = hasattr(getattr(values, "dtype", None), "categories")
    array = np.asarray(values, dtype=object if is_categorical else None)
    if array.shape not in ((size,), (size, 1)):
        raise InputError(
            f"the quantity {name!r} has shape {array.shape}, not ({size},): one a simulation."
        )
    array = array.reshape(size)
    if not is_categorical and is_dated(array):
        array = as_days(array)
    if array.dtype.kind == "O":
        kinds = [isinstance(each, str | bool | np.bool_) for each in array]
        if not (is_categorical or any(kinds)):
            return finite_array(f"the quantity {name!r}", array)
        missing = np.asarray(values.isna()) if is_categorical else ~np.array(kinds)
        if missing.any():
            raise InputError(
                f"the quantity {name!r} is a category, but is {array[missing][0]!r} in row "
                f"{int(missing.argmax())} (from 0). Give every simulation a class."
            )
    if array.dtype.kind in "OUSb":
        return array.astype(str)
    return finite_array(f"the quantity {name!r}", array)


def quantity_columns(quantities: Any, predictions: Any, rows: int) -> dict[str, Array]:
    """A table's quantities, from a dict, Series or DataFrame, matched to its rows by index."""
    if quantities is None:
        return {}
    if getattr(quantities, "name", None) is not None and getattr(quantities, "ndim", 0) == 1:
        quantities = {quantities.name: quantities}
    if not (isinstance(quantities, Mapping) or hasattr(quantities, "columns")):
        raise InputError("quantities must be a DataFrame, or a dict of columns by name.")
    runs = labelled(predictions)[0] if hasattr(predictions, "columns") else None
    columns = {}
    for name, column in quantities.items():
        if str(name) in columns:
            raise InputError(f"quantities share the name {listing([name])}. Give each its own.")
        keys = labelled(column)[0] if hasattr(column, "index") and hasattr(column, "iloc") else None
        if runs is not None and isinstance(keys, list) and keys != list(runs):
            with located("quantities need one row for each of the table's, by their index"):
                column = column.iloc[matched_runs(runs, keys)]
        elif isinstance(runs, list) and isinstance(keys, range) and set(runs) <= set(keys):
            column = column.iloc[runs]
        columns[str(name)] = checked_quantity(str(name), column, rows)
    return columns


def matched_runs(runs: Iterable[Any], keys: Iterable[Any]) -> list[int]:
    """Where each run stands among the keys of another table."""
    wanted, known = list(runs), list(keys)
    for names in (wanted, known):
        if len(set(map(str, names))) < len(names):
            texts = sorted(map(str, names))
            twice = next(a for a, b in pairwise(texts) if a == b)
            raise InputError(f"two rows are both the run {twice!r}. Keep one.")
    return positions(wanted, known, "run")


def quantity_values(
    functions: Mapping[str, Callable[[Array], Any]], parameters: Array
) -> dict[str, Array]:
    """The checked value of each quantity at some draws."""
    size = len(parameters)
    return {
        name: checked_quantity(name, function(parameters.copy()), size)
        for name, function in functions.items()
    }
