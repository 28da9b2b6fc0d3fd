"""Candidates' names, and values matched to them."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from lsig.checks import Array, finite_array
from lsig.errors import InputError, listing, unknown


def distinct_names(labels: Iterable[Any]) -> list[Any]:
    """Plain Python names, no two of which print alike."""
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise InputError(f"candidates must be a list of names, not {labels!r}.")
    names = [each.item() if isinstance(each, np.number | np.str_) else each for each in labels]
    repeated = [name for name, times in Counter(map(str, names)).items() if times > 1]
    if repeated:
        raise InputError(f"candidates share the name {listing(repeated)}. Give each its own.")
    return names


def positions(wanted: Any, names: Sequence[Any], kind: str = "candidate") -> list[int]:
    """Indices of the named candidates. The name 1.5 also answers to "1.5", and back."""
    if wanted is None:
        return []
    if isinstance(wanted, str) or not isinstance(wanted, Iterable):
        wanted = [wanted]
    by_text = {str(name): index for index, name in enumerate(names)}
    by_value: dict[float, int | None] = {}
    for text, index in by_text.items():
        if (value := _as_number(text)) is not None:
            # "1.0" beside "1.00" answers only to its exact spelling.
            by_value[value] = None if value in by_value else index
    found = []
    for name in wanted:
        match = by_text.get(str(name))
        if match is None and (value := _as_number(str(name))) is not None:
            match = by_value.get(value)
        if match is None:
            raise unknown(kind, name, names)
        found.append(match)
    return found


def labelled(values: Any) -> tuple[list[Hashable] | None, Any]:
    """Split a dict, Series or DataFrame into labels and values; other input has no labels."""
    if isinstance(values, dict):
        return list(values), list(values.values())
    if hasattr(values, "to_numpy") and hasattr(values, "index"):
        labels = list(values.index)
        return (None if labels == list(range(len(labels))) else labels), values.to_numpy()
    return None, values


def in_candidate_order(
    what: str, labels: Sequence[Hashable] | None, values: Array, names: Sequence[Any]
) -> Array:
    """One row of `values` for each candidate, matched by label where there are labels."""
    if labels is not None:
        try:
            return values[positions(names, labels)]
        except InputError as error:
            raise InputError(f"{what} must cover every candidate: {error}") from None
    if values.ndim == 0 or len(values) != len(names):
        given = len(values) if values.ndim else 1
        raise InputError(f"{what} has {given} values for {len(names)} candidates. Give one each.")
    return values


def per_candidate(what: str, values: Any, names: Sequence[Any]) -> Array:
    """Finite numbers, one row for each candidate, from a sequence, dict, Series or DataFrame."""
    labels, raw = labelled(values)
    return in_candidate_order(what, labels, finite_array(what, raw), names)


def _as_number(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        return None
    # Long identifiers would collide once rounded to floats.
    return value if abs(value) < 1e15 else None
