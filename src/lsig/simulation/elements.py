"""Vectors and matrices among a model's parameters, whose elements have names such as "b[1,2]"."""

import re
import warnings
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, LsigWarning, listing


def variable_of(column: str) -> str:
    """The vector that a column such as "theta[0]" or Stan's "theta.1" is an element of."""
    return re.sub(r"(\[.*\]|(\.\d+)+)$", "", column)


def labelled_array(variable: str, labels: Sequence[Sequence[Any]]) -> Array:
    """The names of an array's elements, in its shape, from the labels along each dimension."""
    names = [f"{variable}[{','.join(map(str, at))}]" if at else variable for at in product(*labels)]
    if len(set(names)) < len(names):
        raise InputError(f"two elements of {variable!r} have the same labels. Give each its own.")
    return np.reshape(np.array(names, dtype=object), [len(each) for each in labels])


def in_index_order(array: Array, labels: Sequence[Sequence[Any]]) -> Array:
    """An array sorted along each dimension whose labels count from 0 or 1, and so are indices."""
    for axis, along in enumerate(labels):
        if np.asarray(along).dtype.kind in "iu" and _counts(sorted(along)):
            array = array.take(np.argsort(along), axis=axis)
    return array


def array_of(variable: str, names: Iterable[str]) -> Array:
    """The names of a variable's elements in the shape of their indices, in any order as given.

    Raises `InputError` if one is missing. Labels that are no indices get a warning.
    """
    elements = [name for name in names if name != variable == variable_of(name)]
    indices = [re.split(r"[,.]", name[len(variable) + 1 :].removesuffix("]")) for name in elements]
    is_indexed = all(re.fullmatch(r"\s*\d+\s*", each) for index in indices for each in index)
    if not is_indexed or len(set(map(len, indices))) > 1:
        return _announced(variable, np.array(elements, dtype=object))
    by_index = {tuple(map(int, index)): name for index, name in zip(indices, elements, strict=True)}
    if len(by_index) < len(elements):
        raise InputError(f"two of {listing(elements)} are the same element. Keep one.")
    sides = [sorted(set(each)) for each in zip(*by_index, strict=True)]
    sides = [list(range(side[0], side[-1] + 1)) if side[0] < 2 else side for side in sides]
    for index in (each for each in product(*sides) if each not in by_index):
        raise InputError(
            f"the prior has {elements[0]!r}, but no element {list(index)} of {variable!r}. Give "
            "every element, or give each a name of its own."
        )
    array = np.array([by_index[index] for index in product(*sides)], dtype=object)
    array = array.reshape([len(side) for side in sides])
    return array if all(map(_counts, sides)) else _announced(variable, array)


def in_written_order(array: Array) -> list[str]:
    """An array's names as programs write them: by column with Stan's dots, and otherwise by row."""
    return list(array.ravel("C" if array.flat[0].endswith("]") else "F"))


def _counts(labels: Sequence[int]) -> bool:
    return bool(labels) and labels[0] in (0, 1) and bool((np.diff(labels) == 1).all())


def _announced(variable: str, array: Array) -> Array:
    warnings.warn(
        f"The elements of {variable!r} are not numbered from 0 or 1, and were taken in the order "
        f"{listing(array.ravel())}. To choose it, number them, or give the draws as one array.",
        LsigWarning,
        stacklevel=5,
    )
    return array
