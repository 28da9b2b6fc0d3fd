"""The draws of a fit, from a table, from Stan's files, or from ArviZ."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located
from lsig.readers.arrays import numpy_arrays
from lsig.readers.formats import kind_of
from lsig.readers.groups import Datasets, groups_of, netcdf_groups
from lsig.readers.labels import CHAIN_NAMES
from lsig.readers.options import ReadOptions
from lsig.readers.runs import files_of
from lsig.readers.table import sifted
from lsig.readers.weights import names_weights
from lsig.simulation.elements import in_index_order, labelled_array

DRAW_DIMENSIONS = ("chain", "draw", "sample")


class DrawColumns(NamedTuple):
    """A fit's draws: a column for each scalar, each row's chain, and the shapes of arrays."""

    columns: dict[str, Array]
    chains: Array | None
    arrays: dict[str, Array]


def read_draws(source: Any) -> DrawColumns:
    """Return a copy of all the draws that a file or an object holds."""
    is_path = isinstance(source, str | os.PathLike)
    found = _from_file(Path(source)) if is_path else _from_object(source)
    return found._replace(columns={name: np.array(each) for name, each in found.columns.items()})


def _from_file(path: Path) -> DrawColumns:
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
        # The advice that needs a reading option cannot be followed, since a prior takes none.
        sentences = re.split(r"(?<=\.) (?=[A-Z])", str(error))
        kept = [sentences[0], *(each for each in sentences[1:] if "--" not in each)]
        fix = ["Mend the file, or read it into a DataFrame yourself."] * (kept != sentences)
        raise InputError(" ".join([*kept, *fix])) from None
    columns = dict(zip(table.names, table.values.T, strict=True))
    return _with_chains(table.runs | columns, table.chains)


def _from_object(source: Any) -> DrawColumns:
    if hasattr(source, "columns"):
        if not source.columns.is_unique:
            raise InputError("two of the prior's columns share a name. Rename one.")
        needed = any(each in CHAIN_NAMES or names_weights(str(each)) for each in source.index.names)
        frame = source.reset_index() if needed else source
        return _with_chains({str(name): frame[name].to_numpy() for name in frame.columns}, None)
    if groups := groups_of(source):
        return _from_groups(groups)
    found = DrawColumns({}, None, {})
    for name, values in source.items():
        array = np.asarray(values)
        _add(found, str(name), array, [range(size) for size in array.shape[1:]])
    if len({len(each) for each in found.columns.values()}) > 1:
        raise InputError("the arrays of draws differ in length. Give each draw a row in all.")
    return _with_chains(found.columns, None)._replace(arrays=found.arrays)


def _with_chains(columns: Mapping[str, Any], chains: Array | None) -> DrawColumns:
    named = [np.asarray(each) for name, each in columns.items() if name.lower() in CHAIN_NAMES]
    return DrawColumns(dict(columns), named[0] if named else chains, {})


def _from_groups(groups: Datasets) -> DrawColumns:
    name = next((each for each in ("posterior", "", "prior") if each in groups), None)
    if name is None:
        raise InputError(f"it has the groups {listing(groups)}, and no posterior.")
    dataset = groups[name]()
    along = [each for each in DRAW_DIMENSIONS if each in dataset.dims]
    if not along and len(dataset.dims) != 1:
        raise InputError("name the dimensions of the draws 'chain' and 'draw', or 'sample'.")
    along, found = along or list(dataset.dims), DrawColumns({}, None, {})
    for variable, array in dataset.data_vars.items():
        if set(along) <= set(array.dims):
            array = array.transpose(*along, ...)
            values = array.values.reshape(-1, *array.shape[len(along) :])
            labels = [array[each].values for each in array.dims[len(along) :]]
            _add(found, str(variable), values, labels)
    if along[:2] == ["chain", "draw"]:
        return found._replace(
            chains=np.arange(dataset.sizes["chain"]).repeat(dataset.sizes["draw"])
        )
    is_stacked = "chain" in dataset.coords and dataset["chain"].dims == tuple(along)
    return found._replace(chains=dataset["chain"].values if is_stacked else None)


def _add(found: DrawColumns, name: str, values: Array, labels: list[Any]) -> None:
    """Add to `found` the columns of a variable, whose first dimension runs over the draws."""
    if not values.ndim:
        raise InputError(f"{name!r} is one number, and the other entries are draws. Give draws.")
    names = labelled_array(name, labels)
    found.columns.update(zip(names.ravel(), values.reshape(len(values), -1).T, strict=True))
    if labels:
        found.arrays[name] = in_index_order(names, labels)
