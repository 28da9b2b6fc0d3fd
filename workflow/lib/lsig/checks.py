"""Conversion of users' arguments to numbers and arrays."""

import math
import operator
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lsig.errors import InputError

Array: TypeAlias = NDArray[Any]
Arrays: TypeAlias = dict[str, Array]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def number(name: str, value: object, *, positive: bool = False) -> float:
    """A finite number that is not negative."""
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        if math.isfinite(result) and (result > 0 if positive else result >= 0):
            return result
    raise InputError(f"{name} must be a number {'above' if positive else 'from'} 0, not {value!r}.")


def count(name: str, value: object, least: int = 1) -> int:
    """A whole number; 1e4 counts as one."""
    if isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
        if result.is_integer() and result >= least:
            return int(result)
    raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")


def real_array(name: str, value: object) -> Array:
    """A float64 array, with masked entries as NaN so that they are not taken for data."""
    try:
        if np.iscomplexobj(value):  # type: ignore[arg-type]
            raise TypeError("they are complex")
        if isinstance(value, np.ma.MaskedArray):
            return np.ma.filled(value.astype(float), np.nan)
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers only ({error}).") from None


def finite_array(name: str, value: object) -> Array:
    """A float64 array with no NaN or infinity."""
    array = real_array(name, value)
    bad = ~np.isfinite(array)
    if bad.any():
        place = f" at index {np.argwhere(bad)[0].tolist()}" if array.ndim else ""
        raise InputError(f"{name} must be finite, but is {array[bad][0]}{place}.")
    return array


def whole_seed(rng: Seed) -> int:
    """A whole number as it is; otherwise one that is drawn from the generator."""
    if hasattr(rng, "__index__"):
        generator(rng)
        return operator.index(rng)  # type: ignore[arg-type]
    return int(generator(rng).integers(2**32))


def generator(rng: Seed) -> np.random.Generator:
    """The generator for a seed, or the generator itself."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"the seed must be a whole number from 0 or a NumPy Generator, not {rng!r}."
        ) from None
