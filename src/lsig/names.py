"""Candidates' names, and values matched to them."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from fnmatch import translate
from typing import Any

import numpy as np

from lsig.checks import Array, finite_array
from lsig.errors import InputError, LsigWarning, listing, unknown

COLUMN = "column:"
"""In front of a name such as 20, this says that it is no number."""


def distinct_names(given: Iterable[Any]) -> list[Any]:
    """Return the names as plain Python values, or raise `InputError` if two print alike."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"candidates must be a list of names, not {given!r}.")
    names = [each.item() if isinstance(each, np.number | np.str_) else each for each in given]
    repeated = [name for name, times in Counter(map(str, names)).items() if times > 1]
    if repeated:
        raise InputError(f"candidates share the name {listing(repeated)}. Give each its own.")
    return names


class Positions(np.ndarray[Any, Any]):
    """An array of indices that is known not to hold names, even where those are whole numbers."""

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        # What is computed from positions is plain numbers.
        return array[()] if return_scalar else np.asarray(array)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def labels(names: Sequence[Any]) -> list[str]:
    """Return the names as text for people to read: 0.1 + 0.2 is "0.3"."""
    floats = [name for name in names if isinstance(name, float)]
    if not floats:
        return list(map(str, names))
    # A grid that crosses 0 misses it by the rounding of its ends.
    zero = 1e-15 * min(-min(floats, default=0), max(floats, default=0))
    tidy = [
        str(0.0 if abs(name) < zero else _rounded(name)) if isinstance(name, float) else str(name)
        for name in names
    ]
    return tidy if len(set(tidy)) == len(tidy) else list(map(str, names))


def positions(wanted: Any, names: Sequence[Any], kind: str = "candidate") -> list[int]:
    """Return the indices of the wanted names, or raise `InputError`. 1.5 matches "1.5"."""
    found = _matches(wanted, names)
    if any(match is None for _, match in found):
        found = _matches(respelled([name for name, _ in found], names, patterns=False), names)
    for name, match in found:
        if match is None:
            raise unknown(kind, name, labels(names))
    return [match for _, match in found if match is not None]


def known_positions(wanted: Any, names: Sequence[Any]) -> list[int]:
    """Return the indices of the wanted names, leaving out any that are unknown."""
    return [match for _, match in _matches(wanted, names) if match is not None]


def matching(patterns: Any, names: Sequence[Any], kind: str = "candidate") -> list[int]:
    """Return the indices of the names that fit each pattern; raise `InputError` if none do.

    An exact name wins over a pattern.
    """
    found = _fitting(patterns, names)
    if not all(fitting for _, fitting in found):
        found = _fitting(respelled([pattern for pattern, _ in found], names), names)
    for pattern, fitting in found:
        if not fitting:
            raise unknown(kind, pattern, labels(names))
    return list(dict.fromkeys(at for _, fitting in found for at in fitting))


def known_matching(patterns: Any, names: Sequence[Any]) -> list[int]:
    """Return the indices of the names that fit each pattern. A pattern need not fit any."""
    return list(dict.fromkeys(at for _, fitting in _fitting(patterns, names) for at in fitting))


def respelled(wanted: Any, names: Sequence[Any], *, patterns: bool = True) -> list[Any]:
    """Return the wanted names, with those that differ from one only in letter case spelled as it.

    A word that fits as it is stays, and so does one that two names, or two words, could share.
    """
    if not (wanted := _listed(wanted)):
        return []
    shown = labels(names)
    if len(known_positions(wanted, names)) == len(wanted):
        return wanted
    folded = [name.casefold() for name in shown]
    lowered = [each.casefold() if isinstance(each, str) else each for each in wanted]
    counts = Counter(folded)
    spellings = Counter(each.casefold() for each in {w for w in wanted if isinstance(w, str)})
    found = []
    both = zip(_fitting(wanted, names, patterns), _fitting(lowered, folded, patterns), strict=True)
    for (word, exact), (low, fitting) in both:
        is_clear = isinstance(low, str) and spellings[low] == 1 and counts[low] < 2
        found += [shown[at] for at in fitting] if fitting and is_clear and not exact else [word]
    return found


def check_not_names(words: Any, names: Sequence[Any], candidates: Sequence[Any]) -> None:
    """Raise `InputError` for a word that reads as a number and is also one of the `names`.

    Where all the `candidates` are numbers, such as times, 0 is taken for the number.
    """
    for word in set(map(str, _listed(words))) & set(labels(names)):
        is_axis = all(_as_number(name) is not None for name in labels(candidates))
        if (number := _as_number(word)) is not None and (number or not is_axis):
            as_number = f"{word}0" if "." in word else f"{word}.0"
            raise InputError(
                f"{word} could be a number or the column {word!r}. Write {COLUMN}{word} for the "
                f"column, or {as_number} for the number."
            )


def _fitting(patterns: Any, names: Sequence[Any], wild: bool = True) -> list[tuple[Any, list[int]]]:
    def fit(pattern: Any) -> list[int]:
        if isinstance(pattern, str) and pattern.startswith(COLUMN):
            return known_positions([pattern.removeprefix(COLUMN)], names)
        if not (wild and isinstance(pattern, str) and set(pattern) & set("*?[")):
            return []
        # Brackets are first taken as they stand, as in "theta[*]", and then as a set of characters.
        for form in dict.fromkeys([pattern.replace("[", "[[]"), pattern]):
            fits = re.compile(translate(form)).match
            if found := [at for at, name in enumerate(labels(names)) if fits(name)]:
                return found
        return []

    return [(each, fit(each) if at is None else [at]) for each, at in _matches(patterns, names)]


def _listed(wanted: Any) -> list[Any]:
    if isinstance(wanted, str) or not isinstance(wanted, Iterable):
        return [] if wanted is None else [wanted]
    return list(wanted)


def _matches(wanted: Any, names: Sequence[Any]) -> list[tuple[Any, int | None]]:
    if isinstance(wanted, Positions) and wanted.size:
        return [(index, index) for index in checked_positions(wanted, len(names)).tolist()]
    if not (wanted := _listed(wanted)):
        return []
    shown = labels(names)
    by_text = {text: at for each in (shown, map(str, names)) for at, text in enumerate(each)}
    by_value: dict[float | None, int | None] = {}
    for index, text in enumerate(shown):
        if (value := _as_number(text)) is not None:
            # "1.0" beside "1.00" answers only to its exact spelling.
            by_value[value] = None if value in by_value else index
    return [(name, by_text.get(str(name), by_value.get(_as_number(str(name))))) for name in wanted]


def checked_positions(indices: Any, n: int) -> Array:
    """Return one or more positions among n candidates as an array, or raise `InputError`."""
    picks = np.array(indices, ndmin=1)
    by_name = "For names, give candidates=[...]."
    if picks.ndim != 1 or not picks.size or picks.dtype.kind not in "iu":
        raise InputError(f"indices must be one or more whole numbers, not {indices!r}. {by_name}")
    if picks.min() < 0 or picks.max() >= n:
        raise InputError(f"indices must be from 0 to {n - 1}, but are {picks.tolist()}. {by_name}")
    return picks


def other_reading(picks: Array, names: Sequence[Any]) -> str | None:
    """Return a warning if some positions are also other candidates' names, and else None."""
    named = known_positions(picks.tolist(), names)
    if len(named) < len(picks) or set(named) == set(picks.tolist()):
        return None
    shown = labels(names)
    return (
        f"{picks.tolist()} was read as positions, which are the candidates "
        f"{listing(shown[pick] for pick in picks)}, but it could also be names. To leave no "
        "doubt, give candidates=[...], a design, or its indices as they are."
    )


def labelled(values: Any) -> tuple[Sequence[Hashable] | None, Any]:
    """Return the labels and values of a dict, Series or DataFrame. Other input has no labels.

    An index of 0, 1, 2, ... comes back as a range: it may be no more than pandas's default.
    """
    if isinstance(values, dict):
        return list(values), list(values.values())
    if hasattr(values, "to_numpy") and hasattr(values, "index"):
        index, default = list(values.index), range(len(values))
        return (default if index == list(default) else index), values.to_numpy()
    return None, values


def in_candidate_order(
    what: str, keys: Sequence[Hashable] | None, values: Array, names: Sequence[Any]
) -> Array:
    """Return one row of `values` for each candidate, matched by label where there are labels."""
    if isinstance(keys, range):
        counted, given = list(map(str, keys)), list(map(str, names))
        if counted != given and set(counted) == set(given):
            warnings.warn(
                f"{what} has the index 0, 1, 2, ... and was taken in order, but those are also "
                "the candidates' names, in another order. Give a dict to match by name, or an "
                "array to keep the order.",
                LsigWarning,
                stacklevel=2,
            )
    elif keys is not None:
        try:
            return values[positions(names, keys)]
        except InputError as error:
            raise InputError(f"{what} must cover every candidate: {error}") from None
    if values.ndim == 0 or len(values) != len(names):
        size = len(values) if values.ndim else 1
        raise InputError(f"{what} has {size} values for {len(names)} candidates. Give one each.")
    return values


def per_candidate(what: str, values: Any, names: Sequence[Any]) -> Array:
    """Return a row of finite numbers for each candidate, from a list, dict, Series or frame."""
    keys, raw = labelled(values)
    return in_candidate_order(what, keys, finite_array(what, raw), names)


def _as_number(text: str) -> float | None:
    """Return the number that a name spells, or None."""
    try:
        value = float(text)
    except ValueError:
        return None
    # Long identifiers would collide once rounded to floats.
    return _rounded(value) if abs(value) < 1e15 else None


def _rounded(value: float) -> float:
    """Return the short decimal that a float misses only by rounding, in either precision."""
    if not math.isfinite(value) or value.is_integer() or len(repr(value)) < 15:
        return value
    single = abs(value) < 1e38 and float(np.float32(value)) == value
    short = float(f"{value:.5g}" if single else f"{value:.11g}")
    return short if abs(short - value) <= (3e-7 if single else 1e-13) * abs(value) else value


def as_positions(indices: Any) -> Positions:
    return np.array(indices, dtype=int).view(Positions)
