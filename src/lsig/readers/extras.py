"""Importing the optional libraries that only some formats need."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from lsig.errors import InputError

PACKAGES = {"netcdf": "xarray netCDF4", "parquet": "pyarrow", "matlab": "h5py"}


def needed(module: str, extra: str) -> Any:
    """Return an optional module, or raise an `InputError` that says how to install it."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"reading it needs lsig's extra {extra!r}. Run: pip install {PACKAGES[extra]}"
        ) from None


@contextmanager
def readable(kind: str) -> Iterator[None]:
    """Turn a library's exception about a damaged file into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"this is not a readable {kind} ({error}). Save it again.") from None
