"""The draws of a fit, from a table, from Stan's files, or from ArviZ."""

import os
import re
from collections.abc import Collection, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located
from lsig.readers.arrays import numpy_arrays
from lsig.readers.formats import kind_of
from lsig.readers.frames import as_keywords
from lsig.readers.groups import Groups, groups_of, netcdf_groups
from lsig.readers.labels import CHAIN_NAMES, names_runs
from lsig.readers.options import ReadOptions
from lsig.readers.runs import files_of
from lsig.readers.table import sifted

DRAW_DIMENSIONS = ("chain", "draw", "sample")


class Draws(NamedTuple):
    """A column for each number that was drawn, and each row's chain if that is known."""

    columns: dict[str, Array]
    chains: Array | None


def variable_of(column: str) -> str:
    """The vector that a column such as "theta[0]" or Stan's "theta.1" is an element of."""
    return re.sub(r"(\[.*\]|(\.\d+)+)$", "", column)


def read_draws(source: Any, wanted: Collection[str] | None) -> Draws:
    """Of the `wanted` names, those that it has; with None, all but the bookkeeping."""
    is_path = isinstance(source, str | os.PathLike)
    found = _from_file(Path(source)) if is_path else _from_object(source)
    with located(source if is_path else "prior"):
        if wanted is None:
            names = [name for name in found.columns if name and not names_runs(name)]
        else:
            names = [n for n in found.columns if n in wanted or variable_of(n) in wanted]
        if not names:
            raise InputError(
                f"none of its columns is a parameter of the model. It has {listing(found.columns)}."
            )
        return Draws({name: _checked(name, found.columns[name]) for name in names}, found.chains)


def _checked(name: str, column: Array) -> Array:
    try:
        numbers = np.asarray(column, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"the column {name!r} must hold numbers. Leave it out.") from None
    for row in np.flatnonzero(~np.isfinite(numbers)):
        raise InputError(f"{name!r} has no finite number in draw {row + 1}. Remove that draw.")
    return numbers


def _from_file(path: Path) -> Draws:
    with located(path):
        kind = "sheet" if files_of(path) else kind_of(path)
        if kind == "NetCDF":
            with netcdf_groups(path) as groups:
                return _from_groups(groups)
        if kind == "NumPy":
            with numpy_arrays(path) as arrays:
                return _from_object({name: each.read() for name, each in arrays.items()})
    try:
        table = sifted(path, ReadOptions(judged=False), ())
    except InputError as error:
        raise InputError(as_keywords(str(error))) from None
    columns = dict(zip(table.names, table.values.T, strict=True))
    return _with_chains(table.runs | columns, table.chains)


def _from_object(source: Any) -> Draws:
    if hasattr(source, "columns"):
        if not source.columns.is_unique:
            raise InputError("two of the prior's columns share a name. Rename one.")
        frame = source.reset_index() if set(source.index.names) & set(CHAIN_NAMES) else source
        return _with_chains({str(name): frame[name].to_numpy() for name in frame.columns}, None)
    if groups := groups_of(source):
        return _from_groups(groups)
    columns: dict[str, Array] = {}
    for name, values in source.items():
        array = np.asarray(values)
        columns |= _elements(str(name), array, [range(size) for size in array.shape[1:]])
    if len({len(each) for each in columns.values()}) > 1:
        raise InputError("the arrays of draws differ in length. Give each draw a row in all.")
    return _with_chains(columns, None)


def _with_chains(columns: Mapping[str, Any], chains: Array | None) -> Draws:
    named = [np.asarray(each) for name, each in columns.items() if name.lower() in CHAIN_NAMES]
    return Draws(dict(columns), named[0] if named else chains)


def _from_groups(groups: Groups) -> Draws:
    name = next((each for each in ("posterior", "", "prior") if each in groups), None)
    if name is None:
        raise InputError(f"it has the groups {listing(groups)}, and no posterior.")
    dataset = groups[name]()
    along = [each for each in DRAW_DIMENSIONS if each in dataset.dims]
    if not along and len(dataset.dims) != 1:
        raise InputError("name the dimensions of the draws 'chain' and 'draw', or 'sample'.")
    along, columns = along or list(dataset.dims), dict[str, Array]()
    for variable, array in dataset.data_vars.items():
        if set(along) <= set(array.dims):
            array = array.transpose(*along, ...)
            values = array.values.reshape(-1, *array.shape[len(along) :])
            labels = [array[each].values for each in array.dims[len(along) :]]
            columns |= _elements(str(variable), values, labels)
    if along[:2] == ["chain", "draw"]:
        return Draws(columns, np.arange(dataset.sizes["chain"]).repeat(dataset.sizes["draw"]))
    is_stacked = "chain" in dataset.coords and dataset["chain"].dims == tuple(along)
    return Draws(columns, dataset["chain"].values if is_stacked else None)


def _elements(name: str, values: Array, labels: list[Any]) -> dict[str, Array]:
    """A variable's columns. Its first dimension runs over the draws."""
    if not values.ndim:
        raise InputError(f"{name!r} is one number, and the other entries are draws. Give draws.")
    names = (f"{name}[{','.join(map(str, at))}]" if at else name for at in product(*labels))
    return dict(zip(names, values.reshape(len(values), -1).T, strict=True))
