"""The package's error and warning, and the wording that their messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the fix."""


class NoRoom(InputError):
    """The limits leave no design of the size that was asked for."""


class LsigWarning(UserWarning):
    """A result that is doubtful, or less than what was asked for."""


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
