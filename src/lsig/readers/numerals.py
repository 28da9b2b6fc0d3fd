"""Parsing numbers with decimal commas, thousands separators and Fortran exponents."""

import math
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from lsig.errors import InputError

GAPS = frozenset(
    ["", "na", "n/a", "nan", "null", "none", "#n/a", "-", "\u2013", "\u2014", ".", "?"]
)
OTHER_MARK = {".": ",", ",": "."}
# "1,234": three decimals, or a thousand and more.
EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}(?:[{other} '\u2019\u00a0\u202f]\d{{3}})+(?:[{mark}]\d*)?"
    )
    for mark, other in OTHER_MARK.items()
}
# Fortran writes D for E, and drops the letter from an exponent of three digits.
FORTRAN = re.compile(r"([+-]?\d*\.\d+)(?:[dD]([+-]?\d+)|([+-]\d{3}))")
# As spreadsheets show money: "$1,377", "-5 €", or "(1754.7)" for a loss.
MONEY = re.compile(
    r"(?P<sign>[-+\u2212]?)\s*[$€£¥]?\s*(?P<loss>\(?)\s*[$€£¥]?\s*(?P<number>-?\d[\d.,\s']*?)"
    r"\s*[$€£¥]?\s*(?P<end>\)?)"
)
PLAIN = {mark: re.compile(rf"[+-]?\d*[{mark}]\d+(?:[eE][+-]?\d+)?") for mark in OTHER_MARK}


class Parsed(str):
    """The text of a number that a workbook stored as a number, so its mark is a point."""

    __slots__ = ()


class Numerals:
    """A parser of cells under one decimal mark. Only a `stated` mark makes "1,234" 1234."""

    def __init__(self, mark: str, *, stated: bool, gaps: Collection[str] = ()) -> None:
        if mark not in OTHER_MARK:
            raise InputError(f"--decimal must be . or , and not {mark!r}.")
        self.mark, self._other, self._stated = mark, OTHER_MARK[mark], stated
        self.gaps = gaps
        """Further words for no value."""

    def read_all(self, cells: Sequence[str]) -> list[Any]:
        """Return each cell's number, NaN for a gap or None for text; quickly if all are plain."""
        if self.mark == "." and "_" not in "".join(cells):
            try:
                return list(map(float, cells))
            except ValueError:
                pass
        if any(isinstance(cell, Parsed) for cell in cells):
            return list(map(self.read, cells))
        known = {cell: self.read(cell) for cell in set(cells)}
        return list(map(known.get, cells))

    def read(self, cell: str) -> float | None:
        """Return the cell's number, NaN for a gap, or None for any other text."""
        if isinstance(cell, Parsed):
            return float(cell)
        if self._other not in cell and "_" not in cell:
            try:
                return float(cell.replace(",", "."))
            except ValueError:
                pass
        if cell.lower() in GAPS or cell in self.gaps:
            return math.nan
        if self.mark == "." and (fortran := FORTRAN.fullmatch(cell)):
            return float(f"{fortran[1]}e{fortran[2] or fortran[3]}")
        if "\u2212" in cell:
            return self.read(cell.replace("\u2212", "-"))
        if GROUPED[self.mark].fullmatch(cell) and (self._stated or not EITHER.fullmatch(cell)):
            return float(re.sub(rf"[^-\d{self.mark}]", "", cell).replace(",", "."))
        return None

    def read_money(self, cell: str) -> float | None:
        """Return an amount with a currency sign or in brackets, or None for any other text."""
        if (amount := _amount(cell)) is None:
            return None
        return Numerals(self.mark, stated=True).read(amount)


def _amount(cell: str) -> str | None:
    """Return the signed number in a sum of money, or None if the cell is not one."""
    found = MONEY.fullmatch(cell) if set(cell) & set("$€£¥(") else None
    if not found or bool(found["loss"]) != bool(found["end"]):
        return None
    return found["sign"] + "-" * bool(found["loss"]) + found["number"]


def looks_numeric(cell: str) -> bool:
    """Return whether the cell is a finite number under either decimal mark."""
    if not any(map(str.isdigit, cell)):
        return False
    values = (Numerals(mark, stated=True).read(cell) for mark in OTHER_MARK)
    return any(value is not None and math.isfinite(value) for value in values)


def detect_numerals(cells: Iterable[tuple[int, str, str]], delimiter: str | None) -> Numerals:
    """Return a parser for the first decimal mark that (row, column, text) cells make clear."""
    doubtful: tuple[int, str, str] | None = None
    for row, column, cell in cells:
        if isinstance(cell, Parsed) or ("." not in cell and "," not in cell):
            continue
        has_point_currency, cell = bool(set(cell) & set("$£¥")), _amount(cell) or cell
        if has_point_currency and "," in cell and EITHER.fullmatch(cell):
            continue
        if EITHER.fullmatch(cell):
            doubtful = doubtful or (row, column, cell)
            continue
        for mark in OTHER_MARK:
            if PLAIN[mark].fullmatch(cell) or (mark in cell and GROUPED[mark].fullmatch(cell)):
                return Numerals(mark, stated=False)
    if doubtful is None:
        return Numerals(".", stated=False)
    # Semicolons separate the cells precisely where commas mark the decimals.
    row, column, cell = doubtful
    usual = "," if delimiter == ";" else "."
    if usual in cell:
        return Numerals(usual, stated=False)
    raise InputError(
        f"row {row}, column {column!r}: {cell!r} could be a decimal or a number of thousands. "
        "Give the decimal mark with --decimal . or --decimal ,"
    )
