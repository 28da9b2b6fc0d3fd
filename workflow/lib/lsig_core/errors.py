"""The error for bad input, and the checks and wording that its messages share."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from difflib import get_close_matches
from numbers import Real
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the fix.

    Examples
    --------
    >>> try:
    ...     lsig.select(lsig.models.epidemic(n=4), k=5)
    ... except lsig.InputError as error:
    ...     print(error)
    k is 5, but there are only 4 candidates. Lower k.
    """


class LsigWarning(UserWarning):
    """A result that is doubtful, or less than what was asked for.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     design = lsig.select(lsig.models.epidemic(n=4), k=3, costs=[1, 1, 1, 1], budget=2)
    >>> caught[0].category.__name__
    'LsigWarning'
    """


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file name or config key in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


def listing(names: Iterable[object], most: int = 8) -> str:
    """Quote a few names and count the rest."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def unknown(kind: str, name: object, known: Iterable[object]) -> InputError:
    """The error for a name outside a list, with the likeliest intention."""
    names = [str(each) for each in known]
    lowered = {each.lower(): each for each in names}
    close = get_close_matches(str(name).lower(), lowered, n=1)
    guess = f" Did you mean {lowered[close[0]]!r}?" if close else ""
    choices = f"Choose from {listing(names, 16)}." if names else "There are none to choose from."
    return InputError(f"unknown {kind} {str(name)!r}.{guess} {choices}")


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


def instance(kind: Any, values: Mapping[str, Any], word: str, beside: Iterable[str] = ()) -> Any:
    """A dataclass from a user's values. A misspelt name may be meant for one `beside` them."""
    known = [field.name for field in fields(kind)]
    for name in values:
        if name not in known:
            raise unknown(word, name, [*known, *beside])
    return kind(**values)
