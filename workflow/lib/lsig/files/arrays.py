"""Tables in NumPy's npy and npz formats."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from lsig.checks import Array
from lsig.errors import InputError, listing, unknown
from lsig.files.options import MOST_BYTES, check_file, check_size

NAMES = "candidates"


def read_array(path: Path, key: str | None) -> tuple[Array, list[str] | None]:
    """A two-dimensional array, and the names in an npz file's array "candidates"."""
    check_file(path)
    names = None
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                members = {name.removesuffix(".npy"): name for name in archive.namelist()}
                with archive.open(members[_choose(list(members), key)]) as file:
                    values = _load(file)
                if NAMES in members:
                    with archive.open(members[NAMES]) as file:
                        stored = _load(file).ravel().tolist()
                    names = [n.decode() if isinstance(n, bytes) else str(n) for n in stored]
        else:
            with path.open("rb") as plain:
                values = _load(plain)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"this is not a readable NumPy file ({error}). Save it again.") from None
    if values.ndim != 2 or values.dtype.kind not in "biuf":
        raise InputError(
            f"the array has shape {values.shape} and type {values.dtype}. It must be real "
            "numbers, with a row for each simulation and a column for each candidate."
        )
    return values.astype(float, copy=False), names


def _choose(arrays: list[str], key: str | None) -> str:
    if key is not None:
        if key not in arrays:
            raise unknown("array", key, arrays)
        return key
    tables = [name for name in arrays if name != NAMES]
    if "predictions" in tables:
        return "predictions"
    if len(tables) != 1:
        raise InputError(f"the file has the arrays {listing(arrays)}. Choose one with --sheet.")
    return tables[0]


def _load(file: IO[bytes]) -> Array:
    first_version = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(
        file
    )
    if dtype.hasobject:
        raise InputError("it holds pickled objects, which are unsafe. Save numbers or strings.")
    check_size(math.prod(shape))
    check_size(math.prod(shape) * dtype.itemsize, MOST_BYTES, "bytes")
    file.seek(0)
    return np.asarray(npy.read_array(file, allow_pickle=False))
