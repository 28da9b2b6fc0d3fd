"""Detecting a source's format, and reading it as named columns or as arrays."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lsig.errors import InputError
from lsig.names import known_matching, respelled
from lsig.readers import labels
from lsig.readers.arrays import from_array, from_arrays, matlab_arrays, numpy_arrays
from lsig.readers.columns import Columns, from_frame, from_sheet
from lsig.readers.extras import needed, readable
from lsig.readers.grid import Table
from lsig.readers.groups import from_groups, groups_of, netcdf_groups
from lsig.readers.long import from_long
from lsig.readers.options import SHARED_OPTIONS, TEXT_OPTIONS, ReadOptions
from lsig.readers.packing import is_workbook
from lsig.readers.programs import PROGRAMS, layout_of
from lsig.readers.sheet import Sheet
from lsig.readers.where import parsed, rows_where, runs_where
from lsig.readers.wide import from_wide
from lsig.storage.limits import MOST_BYTES, check_file, check_size

SIGNATURES = {
    b"\x93NUMPY": "NumPy",
    b"MATLAB 7.3": "MATLAB 7.3",
    b"MATLAB 5.0": "MATLAB",
    b"PAR1": "Parquet",
    b"\x89HDF": "NetCDF",
    **{b"CDF" + bytes([version]): "NetCDF" for version in (1, 2, 5)},
}
ENDINGS = {"npy": "NumPy", "npz": "NumPy", "mat": "MATLAB", "parquet": "Parquet", "nc": "NetCDF"}


def kind_of(source: Any) -> str:
    """Return the name of a source's format. A file's first bytes decide, or else its suffix."""
    if isinstance(source, np.ndarray):
        return "array"
    if not isinstance(source, Path):
        return "xarray" if groups_of(source) else "frame"
    check_file(source)
    with source.open("rb") as file:
        start = file.read(16)
    known = (kind for mark, kind in SIGNATURES.items() if start.startswith(mark))
    return next(known, ENDINGS.get(source.suffix[1:].lower(), "sheet"))


def options_without_use(source: Any) -> set[str]:
    """Return the reading options that mean nothing for a source's format."""
    kind = kind_of(source)
    if kind == "sheet":
        return {"delimiter" if is_workbook(source) else "sheet"}
    # An array's name may be given as its sheet.
    idle = {*TEXT_OPTIONS} - {*SHARED_OPTIONS, *["sheet"] * kind.startswith(("NumPy", "MATLAB"))}
    return idle | ({"transpose"} if kind in ("xarray", "NetCDF") else set())


def opened(
    source: Any, options: ReadOptions, targets: Sequence[Any], notes: list[str]
) -> Columns | Table:
    """Return the columns or the table in a path, frame, array, or xarray or ArviZ object."""
    kind = kind_of(source)
    if kind == "sheet":
        return _text_columns(Sheet(source, options, notes), options)
    if kind in ("frame", "Parquet"):
        return from_frame(source if kind == "frame" else _parquet(source), options)
    is_labelled = kind in ("xarray", "NetCDF")
    if options.long or options.format in (*PROGRAMS, *["arviz"] * (not is_labelled)):
        flag = "--long" if options.long else f"--format {options.format}"
        raise InputError(f"{flag} is not for {kind} data. Leave it out.")
    wanted = [*targets, *(parsed(each)[0] for each in options.where)]
    if kind == "array":
        table = from_array(source.copy(), None, options, notes)
    elif is_labelled:
        with (
            netcdf_groups(source) if kind == "NetCDF" else nullcontext(groups_of(source)) as groups
        ):
            table = from_groups(groups, kind, options, wanted, notes)
    else:
        matlab = partial(matlab_arrays, hdf5=kind == "MATLAB 7.3")
        with numpy_arrays(source) if kind == "NumPy" else matlab(source) as arrays:
            table = from_arrays(arrays, kind, options, wanted, notes)
    return runs_where(table, options, targets) if options.where else table


def _text_columns(sheet: Sheet, options: ReadOptions) -> Columns:
    header, value = sheet.header, known_matching(options.long[-1:], sheet.header)
    used = sorted(set(range(len(header))) - set(known_matching(options.ignore, header)))
    keys = {part for name in options.long[:-1] for part in (name, *name.split("+"))}
    keys = set(respelled(keys, header, patterns=False))
    named = [at for at, name in enumerate(header) if name in keys or labels.is_label_name(name)]
    leading = () if keys else range(min(labels.LEADING, len(header)))
    return from_sheet(sheet, value or used, {*named, *leading})


def _parquet(path: Path) -> Any:
    parquet = needed("pyarrow.parquet", "parquet")
    with readable("Parquet file"), parquet.ParquetFile(path) as file:
        groups = [file.metadata.row_group(at) for at in range(file.metadata.num_row_groups)]
        check_size(file.metadata.num_rows * file.metadata.num_columns)
        check_size(sum(each.total_byte_size for each in groups), MOST_BYTES, "bytes, unpacked,")
        if nested := [each.name for each in file.schema_arrow if each.type.num_fields]:
            raise InputError(
                f"the column {nested[0]!r} holds lists or records. Give each number a column."
            )
        # Text that is stored once for millions of rows stays so.
        texts = [
            each.name for each in file.schema_arrow if str(each.type).endswith(("string", "binary"))
        ]
        return parquet.read_table(path, read_dictionary=texts).to_pandas()


def from_columns(
    source: Columns, options: ReadOptions, targets: Sequence[Any], notes: list[str]
) -> Table:
    """Return the simulations among some columns, by their program's layout or the options."""
    if options.long and options.transpose:
        raise InputError("give --long or --transpose, not both.")
    layout, options = layout_of(source, options)
    if layout.roles:
        # The comments of such a program are part of its layout.
        notes[:] = [note for note in notes if "is a comment" not in note]
    kept = rows_where(source, options.where, notes)
    for what, rows in layout.not_draws.items():
        if count := int((rows & kept).sum()):
            notes.append(f"Set aside {count:,} row{'s' * (count > 1)} {what}.")
        kept &= ~rows
    if not kept.any():
        raise InputError("there are no rows of simulations. Check any --where and --format.")
    source = source.of_rows(kept)
    if options.long:
        replicates = None if layout.replicates is None else layout.replicates[kept]
        table = from_long(source, options.long, targets, notes, replicates)
        return replace(table, origin=f"{layout.title}, long by {','.join(options.long)}")
    table = from_wide(source, options, targets, notes, layout.roles)
    chains = None if layout.chains is None or options.transpose else layout.chains[kept]
    named = [table.runs[name] for name in labels.CHAIN_NAMES if name in table.runs]
    if named and options.format != "table":
        chains = np.array(named[0])
    origin = layout.title + ", transposed" * (options.transpose and not layout.defaults)
    return replace(table, origin=origin, chains=chains)
