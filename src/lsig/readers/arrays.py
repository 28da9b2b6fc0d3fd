"""Reading NumPy's npy and npz and MATLAB's files, whose dimensions have no names."""

import math
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from lsig.checks import Array
from lsig.errors import InputError, listing, unknown
from lsig.names import known_matching
from lsig.readers.columns import as_quantity, written
from lsig.readers.cube import Cube, flattened, run_dimensions
from lsig.readers.extras import needed, readable
from lsig.readers.grid import TARGET, UNUSED, Table
from lsig.readers.options import ReadOptions
from lsig.storage.limits import MOST_BYTES, check_size

NAMES = ("candidates", "names")
MATLAB_NUMBERS = ("double", "single", "logical", "int", "uint")


class LazyArray(NamedTuple):
    """An array in a file, whose shape is known and whose values are loaded on request."""

    shape: tuple[int, ...]
    is_numeric: bool
    load: Callable[[], Array]

    def read(self) -> Array:
        check_size(math.prod(self.shape))
        return self.load()


@contextmanager
def numpy_arrays(path: Path) -> Iterator[dict[str, LazyArray]]:
    with readable("NumPy file"), ExitStack() as stack:
        if zipfile.is_zipfile(path):
            archive = stack.enter_context(zipfile.ZipFile(path))
            files = {name: partial(archive.open, name) for name in archive.namelist()}
        else:
            files = {"predictions": partial(path.open, "rb")}
        yield {name.removesuffix(".npy"): _in_npy(opener) for name, opener in files.items()}


def _in_npy(opener: Callable[[], IO[bytes]]) -> LazyArray:
    with opener() as file:
        first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)

    def load() -> Array:
        if dtype.hasobject:
            raise InputError("it holds pickled objects, which are unsafe. Save numbers or strings.")
        check_size(math.prod(shape) * dtype.itemsize, MOST_BYTES, "bytes")
        with opener() as file:
            return np.asarray(npy.read_array(file, allow_pickle=False))

    return LazyArray(shape, dtype.kind in "biuf", load)


@contextmanager
def matlab_arrays(path: Path, *, hdf5: bool) -> Iterator[dict[str, LazyArray]]:
    """Yield a MATLAB file's arrays by name. From version 7.3 on, the file is `hdf5`."""
    from scipy import io

    def old(name: str, kind: str) -> Array:
        array = io.loadmat(path, variable_names=[name])[name]
        if kind == "logical":
            return np.asarray(array, dtype=bool)
        if array.dtype.kind != "O":
            return np.char.strip(array) if array.dtype.kind == "U" else array
        return np.array(["".join(map(str, np.ravel(cell))) for cell in array.ravel()])

    def new(file: Any, entry: Any) -> Array:
        # HDF5 holds every array transposed, cell arrays too.
        kind, array = entry.attrs.get("MATLAB_class"), np.asarray(entry).T
        if kind not in (b"cell", b"char"):
            return array.astype(bool) if kind == b"logical" else array
        cells = [file[each] for each in array.ravel()] if kind == b"cell" else list(array)
        cells = [np.empty(0) if "MATLAB_empty" in getattr(x, "attrs", ()) else x for x in cells]
        check_size(sum(each.size for each in cells))
        return np.array(["".join(map(chr, np.ravel(each))).strip() for each in cells])

    with readable("MATLAB file"), ExitStack() as stack:
        if not hdf5:
            yield {
                name: LazyArray(shape, kind.startswith(MATLAB_NUMBERS), partial(old, name, kind))
                for name, shape, kind in io.whosmat(path)
            }
            return
        file = stack.enter_context(needed("h5py", "matlab").File(path))
        yield {
            name: LazyArray(
                each.shape[::-1],
                each.dtype.kind in "biuf" and each.attrs.get("MATLAB_class") != b"char",
                partial(new, file, each),
            )
            for name, each in file.items()
            if hasattr(each, "shape")
        }


def from_arrays(
    arrays: Mapping[str, LazyArray],
    kind: str,
    options: ReadOptions,
    targets: Sequence[Any],
    notes: list[str],
) -> Table:
    """Return the table of predictions that one of some named arrays holds.

    Another array may name the candidates, and those in `targets` become quantities.
    """
    aimed = [list(arrays)[at] for at in known_matching(targets, list(arrays))]
    stated = [*options.variable, *filter(None, [options.sheet])]
    chosen = _choose({name: each for name, each in arrays.items() if name not in aimed}, stated)
    values = arrays[chosen].read()
    names = next((arrays[key].read() for key in NAMES if key in arrays and key != chosen), None)
    if options.one_run:
        values = np.atleast_2d(values.squeeze()[None])
        options = replace(options, transpose=False, run_dimension=["0"])
    table = from_array(values, names, options, notes)
    for name in aimed:
        column = arrays[name].read().ravel()
        if len(column) != len(table.values):
            raise InputError(
                f"the target {name!r} has {len(column)} values for {len(table.values)} runs."
            )
        table.quantities[name] = as_quantity(column)
    others = [name for name in arrays if name not in (chosen, *NAMES)]
    roles = {name: TARGET if name in aimed else UNUSED for name in others}
    return replace(table, origin=f"{kind} data, variable {chosen!r}", roles=roles)


def _choose(arrays: Mapping[str, LazyArray], stated: Sequence[str]) -> str:
    if len(stated) > 1:
        raise InputError("give one array with --variable.")
    for name in stated:
        if name not in arrays:
            raise unknown("array", name, arrays)
        return name
    tables = [name for name in arrays if name not in NAMES]
    if len(tables) > 1:
        numeric = [name for name in tables if arrays[name].is_numeric]
        matrices = [name for name in numeric if sum(n > 1 for n in arrays[name].shape) > 1]
        tables = matrices or numeric
    if "predictions" in tables:
        return "predictions"
    if len(tables) != 1:
        raise InputError(
            f"the file has the arrays {listing(arrays)}. Choose one with --variable or --sheet."
        )
    return tables[0]


def from_array(values: Array, names: Array | None, options: ReadOptions, notes: list[str]) -> Table:
    """Return an array as a table of runs by candidates.

    The runs lie along `options.run_dimension`; by default the first, or with `transpose` the last.
    """
    if values.ndim < 2 or values.dtype.kind not in "biuf":
        raise InputError(
            f"the array has shape {values.shape} and type {values.dtype}. It must be real "
            "numbers, with a row for each simulation and a column for each candidate."
        )
    sizes = {str(axis): size for axis, size in enumerate(values.shape)}
    usual = [str(values.ndim - 1 if options.transpose else 0)]
    runs = run_dimensions(sizes, options.run_dimension or usual)
    letters = iter("ijklmnopqrstuvw")
    dimensions = [axis if axis in runs else next(letters) for axis in sizes]
    table = flattened(Cube(values.astype(float, copy=False), dimensions), runs, notes)
    if values.ndim > 2 and not options.run_dimension:
        notes.append(
            f"The array has shape {values.shape}, and its {len(table.values):,} runs were taken to "
            f"lie along dimension {runs[0]}, from 0. If not, give --run-dimension."
        )
    if values.ndim == 2:
        table = replace(table, runs={}, may_hold_labels=True)
    texts = table.names if names is None else written(names.ravel())
    if len(texts) != len(table.names):
        raise InputError(
            f"'candidates' has {len(texts)} names for {len(table.names)} candidates. "
            "If the candidates run the other way, change --transpose."
        )
    return replace(table, names=texts, origin="an array")
