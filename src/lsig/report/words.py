"""The numbers and lists in a report's sentences and tables."""

import math
from collections.abc import Iterable

from lsig.objectives.errors import Error


class Figures(str):
    """A number that is already rounded, and is set as a number."""

    __slots__ = ()


def with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}" if unit else text


def joined(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def amount(value: float, error: Error, unit: str = "") -> str:
    """Return an error to three figures, or a category's share as a percentage."""
    if error.is_category:
        return f"{value:.0%}" if value < 0.985 or value == 1 else f"{value:.1%}"
    value = float(f"{value:.3g}") if value < 100 else value
    if not 1e-4 <= value < 1e6:
        return with_unit(f"{value:.2e}" if value else "0", unit)
    return with_unit(f"{value:,.{max(2 - math.floor(math.log10(value)), 0)}f}", unit)


def left(error: Error, unit: str = "") -> str:
    """Return the error that a design leaves, with "at most" if it is only an upper limit."""
    return "at most " * error.at_most + amount(error.after, error, unit)


def rounded(value: float) -> str:
    """Return a number to three decimals, or with an exponent if it is tiny or vast."""
    return f"{value:.1e}" if 0 < abs(value) < 1e-3 or abs(value) >= 1e7 else f"{value:z.3f}"
