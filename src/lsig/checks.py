"""Conversion of users' arguments to numbers and arrays."""

import operator
from typing import TypeAlias

import numpy as np

from lsig.errors import InputError
from lsig_core.arrays import Array as Array
from lsig_core.arrays import Arrays as Arrays
from lsig_core.errors import count as count
from lsig_core.errors import number as number

Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def real_array(name: str, value: object) -> Array:
    """Return a float64 array, with masked entries as NaN, or raise `InputError`."""
    try:
        if np.iscomplexobj(value):  # type: ignore[arg-type]
            raise TypeError("they are complex")
        if isinstance(value, np.ma.MaskedArray):
            return np.ma.filled(value.astype(float), np.nan)
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers only ({error}).") from None


def finite_array(name: str, value: object) -> Array:
    """Return a float64 array, or raise `InputError` if it has a NaN or an infinity."""
    array = real_array(name, value)
    bad = ~np.isfinite(array)
    if bad.any():
        place = f" at index {np.argwhere(bad)[0].tolist()}" if array.ndim else ""
        raise InputError(f"{name} must be finite, but is {array[bad][0]}{place}.")
    return array


def whole_seed(rng: Seed) -> int:
    """Return a whole number as it is, or else a seed that is drawn from the generator."""
    if hasattr(rng, "__index__"):
        generator(rng)
        return operator.index(rng)  # type: ignore[arg-type]
    return int(generator(rng).integers(2**32))


def generator(rng: Seed) -> np.random.Generator:
    """Return a NumPy generator for a seed, or the generator itself."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"the seed must be a whole number from 0 or a NumPy Generator, not {rng!r}."
        ) from None
