"""Which format a file is in, by its first bytes, and the reader for it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lsig.errors import InputError
from lsig.readers.arrays import from_arrays, matlab_arrays, numpy_arrays
from lsig.readers.columns import Columns, FrameColumns, SheetColumns
from lsig.readers.extras import needed, readable
from lsig.readers.grid import Table
from lsig.readers.long import from_long
from lsig.readers.netcdf import from_xarray, opened
from lsig.readers.options import ReadOptions
from lsig.readers.sheet import Sheet
from lsig.readers.wide import from_wide
from lsig.storage.limits import MOST_BYTES, check_file, check_size

SIGNATURES = {
    b"\x93NUMPY": "numpy",
    b"MATLAB 7.3": "matlab hdf5",
    b"MATLAB 5.0": "matlab",
    b"PAR1": "parquet",
    b"\x89HDF": "netcdf",
    **{b"CDF" + bytes([version]): "netcdf" for version in (1, 2, 5)},
}
ENDINGS = {
    ".npy": "numpy",
    ".npz": "numpy",
    ".mat": "matlab",
    ".parquet": "parquet",
    ".nc": "netcdf",
}


def format_of(path: Path) -> str:
    check_file(path)
    with path.open("rb") as file:
        start = file.read(16)
    known = (kind for mark, kind in SIGNATURES.items() if start.startswith(mark))
    return next(known, ENDINGS.get(path.suffix.lower(), "sheet"))


def from_file(
    path: Path,
    options: ReadOptions,
    excused: Sequence[Any],
    targets: Sequence[Any],
    notes: list[str],
) -> Table:
    table = arrays_in(path, options, targets, notes)
    if table is not None:
        return table
    return from_columns(columns_in(path, options, notes), options, excused, targets, notes)


def arrays_in(
    path: Path,
    options: ReadOptions,
    targets: Sequence[Any],
    notes: list[str],
    *,
    one_run: bool = False,
) -> Table | None:
    """None if the file holds columns, and not arrays."""
    kind = format_of(path)
    if kind in ("sheet", "parquet"):
        return None
    if options.long:
        raise InputError("--long is for tables of columns, and this file holds arrays.")
    if kind == "netcdf":
        with opened(path) as dataset:
            return from_xarray(dataset, options, targets, notes, one_run=one_run)
    stored = numpy_arrays(path) if kind == "numpy" else matlab_arrays(path, hdf5=kind != "matlab")
    with stored as arrays:
        return from_arrays(arrays, options, targets, notes, one_run=one_run)


def columns_in(path: Path, options: ReadOptions, notes: list[str]) -> Columns:
    if format_of(path) != "parquet":
        return SheetColumns(Sheet(path, options, notes))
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
        return FrameColumns(parquet.read_table(path, read_dictionary=texts).to_pandas(), options)


def from_columns(
    source: Columns,
    options: ReadOptions,
    excused: Sequence[Any],
    targets: Sequence[Any],
    notes: list[str],
) -> Table:
    for flag in ("variable", "run_dimension"):
        if getattr(options, flag):
            raise InputError(
                f"--{flag.replace('_', '-')} is for arrays, and this is a table of columns."
            )
    if not options.long:
        return from_wide(source, options, excused, targets, notes)
    if options.transpose:
        raise InputError("give --long or --transpose, not both.")
    if isinstance(source, FrameColumns) and any(source.frame.index.names):
        source = FrameColumns(source.frame.reset_index(), options)
    return from_long(source, options, targets, notes)
