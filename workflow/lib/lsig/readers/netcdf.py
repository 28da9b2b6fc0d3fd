"""NetCDF files and xarray objects."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located
from lsig.names import known_matching, matching
from lsig.readers.columns import written
from lsig.readers.cube import Cube, flattened, run_dimensions, side_by_side
from lsig.readers.extras import needed, readable
from lsig.readers.grid import Table
from lsig.readers.options import ReadOptions
from lsig.storage.limits import check_size

# What NetCDF leaves where nothing was written, if a variable names no value of its own.
DEFAULT_FILLS = {"f": 9.969209968386869e36, "i2": -32767, "i4": -2147483647, "i8": -(2**63) + 2}


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The file as a dataset whose variables have not been read yet."""
    xarray, netcdf = needed("xarray", "netcdf"), needed("netCDF4", "netcdf")
    with readable("NetCDF file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with netcdf.Dataset(path) as raw:
            # xarray reads the dimensions' own coordinates as it opens a file.
            check_size(sum(len(each) for each in raw.dimensions.values()))
            # ArviZ keeps each kind of draw in a group of its own.
            groups = [] if raw.variables else list(raw.groups)
            group = next((name for name in ("prior_predictive", *groups) if name in groups), None)
            if len(groups) > 1 and group != "prior_predictive":
                raise InputError(
                    f"it has the groups {listing(groups)}. Save one as a file of its own."
                )
        options = {"engine": "netcdf4", "group": group, "decode_timedelta": False, "cache": False}
        try:
            dataset = xarray.open_dataset(path, **options)
        except ValueError:
            # A calendar that xarray does not know; its times stay as numbers.
            dataset = xarray.open_dataset(path, decode_times=False, **options)
        with dataset:
            yield dataset


def from_xarray(
    data: Any,
    options: ReadOptions,
    targets: Sequence[Any],
    notes: list[str],
    *,
    one_run: bool = False,
) -> Table:
    """Variables with one value for each run are quantities: the `targets`, or with none all."""
    dataset = data if hasattr(data, "data_vars") else data.to_dataset(name=data.name or "value")
    variables = {str(name): each for name, each in dataset.data_vars.items()}
    sizes = {str(name): size for name, size in dataset.sizes.items()}
    runs = [] if one_run else _runs(dataset, sizes, options)
    offered = [
        name
        for name, each in variables.items()
        if each.dtype.kind in "biuf"
        and set(runs) < set(map(str, each.dims))
        and not name.endswith(("_bnds", "_bounds"))
    ]
    aimed = {list(variables)[at] for at in known_matching(targets, list(variables))}
    chosen = _chosen(offered, options.variable, runs)
    check_size(sum(variables[name].size for name in chosen))
    tables = [
        flattened(_cube(variables[name]), runs, notes, name * (len(chosen) > 1)) for name in chosen
    ]
    table = side_by_side(tables, chosen)
    if runs:
        notes.append(f"Read {listing(chosen)}, with the runs along {listing(runs)}.")
    for name, each in (
        variables | {str(key): each for key, each in dataset.coords.items()}
    ).items():
        per_run = bool(runs) and set(map(str, each.dims)) == set(runs) and name not in runs
        if per_run and (name in aimed or known_matching(targets, [name])):
            values = each.transpose(*runs)
            numeric = values.dtype.kind in "iuf"
            table.quantities[name] = (
                _unpacked(values).ravel() if numeric else np.array(written(values.values.ravel()))
            )
    return table


def _runs(dataset: Any, sizes: dict[str, int], options: ReadOptions) -> list[str]:
    marked = [
        str(each.dims[0])
        for each in dataset.coords.values()
        if each.ndim == 1
        and (each.attrs.get("standard_name") == "realization" or each.attrs.get("axis") == "E")
    ]
    return run_dimensions(sizes, list(map(str, options.run_dimension)), marked)


def _chosen(offered: list[str], stated: Sequence[str], runs: list[str]) -> list[str]:
    if stated:
        with located("--variable"):
            return [offered[at] for at in matching(stated, offered, "variable")]
    if not offered:
        raise InputError(
            f"no variable has numbers along {listing(runs) or 'any dimension'} and another."
        )
    if len(offered) > 1:
        raise InputError(f"it has the variables {listing(offered)}. Choose with --variable.")
    return offered


def _unpacked(variable: Any) -> Array:
    """As floats, with NaN for whatever the attributes say is no value."""
    import xarray

    if variable.attrs.keys() & {"scale_factor", "add_offset", "_FillValue", "missing_value"}:
        plain = xarray.Dataset({"values": variable.variable})
        variable = xarray.decode_cf(plain, decode_times=False, decode_timedelta=False)["values"]
    values, packing, attributes = (
        np.array(variable.values, dtype=float),
        variable.encoding,
        variable.attrs,
    )
    scale, offset = float(packing.get("scale_factor", 1)), float(packing.get("add_offset", 0))
    stored = np.dtype(packing.get("dtype", float))
    ends = attributes.get(
        "valid_range", [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)]
    )
    fill = DEFAULT_FILLS.get("f" if stored.kind == "f" else stored.str[1:])
    raw = values if (scale, offset) == (1, 0) else (values - offset) / scale
    if stored.kind in "iu":
        raw = raw.round()
    # The range is in packed units, unless it is written as floats beside packed integers.
    stated = [
        attributes[key] for key in ("valid_range", "valid_min", "valid_max") if key in attributes
    ]
    limited = (
        values
        if stated and np.asarray(stated[0]).dtype.kind == "f" and stored.kind in "iu"
        else raw
    )
    invalid = (limited < ends[0]) | (limited > ends[1])
    if fill is not None and "dtype" in packing and "_FillValue" not in packing:
        invalid |= np.isclose(raw, fill, rtol=1e-7, atol=0)
    values[invalid] = np.nan
    return values


def _cube(variable: Any) -> Cube:
    cube = Cube(_unpacked(variable), list(map(str, variable.dims)))
    for name, coordinate in variable.coords.items():
        dimensions, values = list(map(str, coordinate.dims)), coordinate.values
        if dimensions == [str(name)]:
            cube.labels[str(name)] = written(values)
        if values.dtype.kind == "M" and dimensions:
            days = (values - values.min()) / np.timedelta64(1, "D")
            cube.coordinates[f"{name} (days from {written([values.min()])[0]})"] = dimensions, days
        if dimensions:
            numeric = values.dtype.kind in "iuf"
            shown = (
                values.astype(float)
                if numeric
                else np.array(written(values.ravel())).reshape(values.shape)
            )
            cube.coordinates[str(name)] = dimensions, shown
    return cube
