"""One xarray dataset or NetCDF group, decoded by the CF conventions as netCDF4 decodes it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located
from lsig.names import known_matching, matching
from lsig.readers.columns import as_quantity, written
from lsig.readers.cube import Cube, flattened, run_dimensions, side_by_side
from lsig.readers.grid import TARGET, UNUSED, Table
from lsig.readers.options import ReadOptions
from lsig.storage.limits import check_size

# What NetCDF leaves where nothing was written, if a variable names no value of its own.
# Bytes have none, since all their values may be data.
DEFAULT_FILLS = {
    **dict.fromkeys(("f4", "f8"), 9.969209968386869e36),
    **{"i2": -32767, "i4": -2147483647, "i8": -(2**63) + 2},
    **{"u2": 65535, "u4": 2**32 - 1, "u8": 2**64 - 2},
}
GEOGRAPHIC = {"lon": r"degrees?_?e(ast)?|longitude", "lat": r"degrees?_?n(orth)?|latitude"}


def from_xarray(
    dataset: Any, options: ReadOptions, targets: Sequence[Any], notes: list[str]
) -> Table:
    """Return a dataset as a table. The `targets` with one value a run become quantities."""
    dataset = dataset.set_coords([name for name in dataset.data_vars if _axis(dataset[name])])
    variables = {str(name): each for name, each in dataset.data_vars.items()}
    runs = [] if options.one_run else _runs(dataset, options)
    offered = [
        name
        for name, each in variables.items()
        if each.dtype.kind in "biuf"
        and set(runs) < set(map(str, each.dims))
        and not name.endswith(("_bnds", "_bounds"))
    ]
    chosen = _chosen(offered, options.variable, runs)
    check_size(sum(variables[name].size for name in chosen))
    tables = [
        flattened(_cube(variables[name]), runs, notes, name * (len(chosen) > 1)) for name in chosen
    ]
    table = side_by_side(tables, chosen)
    table.roles.update({name: UNUSED for name in variables if name not in chosen})
    sizes = {name: dataset.sizes[name] for name in runs}
    for key in dict.fromkeys([*dataset.variables, *runs]):
        name, each = str(key), dataset[key]
        if not (each.dims and set(each.dims) <= set(runs)):
            continue
        each = each.variable.set_dims(sizes).transpose(*runs)
        if name in runs or name == "chain":
            table.runs.setdefault(name, written(each.values.ravel()))
        elif known_matching(targets, [name]):
            values = _unpacked(each) if each.dtype.kind in "iuf" else each.values
            table.quantities[name], table.roles[name] = as_quantity(values.ravel()), TARGET
    is_mcmc = "chain" in table.runs and options.format != "table"
    return replace(
        table,
        origin=f"variable {listing(chosen)}" + f", with runs along {listing(runs)}" * bool(runs),
        chains=np.array(table.runs["chain"]) if is_mcmc else None,
    )


def _runs(dataset: Any, options: ReadOptions) -> list[str]:
    marked = [
        str(each.dims[0])
        for each in dataset.coords.values()
        if each.ndim == 1
        and (each.attrs.get("standard_name") == "realization" or each.attrs.get("axis") == "E")
    ]
    sizes = {str(name): size for name, size in dataset.sizes.items()}
    return run_dimensions(sizes, options.run_dimension, marked)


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


def _axis(variable: Any) -> str | None:
    """Return "lon" or "lat" if a variable's units or standard name say so, and else None."""
    words = [str(variable.attrs.get(key, "")).lower() for key in ("units", "standard_name")]
    fits = (axis for axis, form in GEOGRAPHIC.items() for word in words if re.fullmatch(form, word))
    return next(fits, None)


def _unpacked(variable: Any) -> Array:
    """Return a variable as floats, with NaN for whatever its attributes mark as missing."""
    import xarray

    encoded = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}
    if variable.attrs.keys() & encoded:
        plain = xarray.Dataset({"values": variable})
        variable = xarray.decode_cf(plain, decode_times=False, decode_timedelta=False)["values"]
    values, packing = np.array(variable.values, dtype=float), variable.encoding
    scale, offset = float(packing.get("scale_factor", 1)), float(packing.get("add_offset", 0))
    stored = np.dtype(packing.get("dtype", float))
    raw = values if (scale, offset) == (1, 0) else (values - offset) / scale
    raw = raw.round() if stored.kind in "iu" else raw
    invalid = np.zeros(values.shape, dtype=bool)
    ends = [variable.attrs.get(key) for key in ("valid_min", "valid_max")]
    for end, outside in zip(
        variable.attrs.get("valid_range", ends), (np.less, np.greater), strict=True
    ):
        if end is None:
            continue
        # The range is in packed units, unless it is written as floats beside packed integers.
        is_unpacked = np.asarray(end).dtype.kind == "f" and stored.kind in "iu"
        wraps = str(packing.get("_Unsigned")).lower() == "true" and not is_unpacked
        limit = int(end) % 256**stored.itemsize if wraps else end
        invalid |= outside(values if is_unpacked else raw, limit)
    if "dtype" in packing and "_FillValue" not in packing and stored.str[1:] in DEFAULT_FILLS:
        invalid |= np.isclose(raw, float(DEFAULT_FILLS[stored.str[1:]]), rtol=1e-7, atol=0)
    values[invalid] = np.nan
    return values


def _cube(variable: Any) -> Cube:
    cube = Cube(_unpacked(variable.variable), list(map(str, variable.dims)))
    for name, coordinate in variable.coords.items():
        dimensions, values = list(map(str, coordinate.dims)), coordinate.values
        if not dimensions:
            continue
        if dimensions == [str(name)]:
            cube.labels[str(name)] = written(values)
        if values.dtype.kind == "M":
            days = (values - values.min()) / np.timedelta64(1, "D")
            cube.coordinates[f"{name} (days from {written([values.min()])[0]})"] = dimensions, days
        numeric = values.dtype.kind in "iuf"
        shown = _unpacked(coordinate.variable) if numeric else np.array(written(values.ravel()))
        cube.coordinates[str(name)] = dimensions, shown.reshape(values.shape)
        if (axis := _axis(coordinate)) and not str(name).lower().startswith(axis):
            cube.coordinates.setdefault(axis, cube.coordinates[str(name)])
    return cube
