"""Named columns from a text file, a workbook or a DataFrame, before any is given a role."""

import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import islice
from typing import Any, Self

import numpy as np
import pandas as pd

from lsig.checks import Array
from lsig.errors import InputError, unknown
from lsig.names import respelled
from lsig.progress import track
from lsig.readers import labels
from lsig.readers.codes import stated_codes
from lsig.readers.numerals import Numerals, looks_numeric
from lsig.readers.options import ReadOptions
from lsig.readers.sheet import Sheet, clean_name
from lsig.readers.weights import names_weights
from lsig.simulation.quantities import as_days, is_dated
from lsig.storage.limits import check_size

CELLS_AT_ONCE = 200_000
# Among words, "none" and "-" can be classes.
NO_CLASS = ("", "na", "n/a", "#n/a", "nan", "null")
DURATION = re.compile(r"-?\d+ days \+?\d\d:\d\d:[\d.]+")
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?")


@dataclass(frozen=True)
class Columns:
    """A table's cells as numbers, with NaN for a gap or text, and as text where it matters."""

    header: list[str]
    values: Array
    is_text: Array
    rows: Array
    """Each row's number in the file, or its label in a DataFrame."""
    spellings: dict[int, Array]
    """The cells as they were written, for the columns that hold text or may hold labels."""
    kept: Array
    """A mask of the file's rows that are held here."""
    numerals: Numerals
    sheet: Sheet | None = None
    classes: set[int] = field(default_factory=set)
    """The columns whose type makes them categories, even if they read as numbers."""

    @cached_property
    def words(self) -> set[int]:
        """The indices of the columns that hold nothing but words."""
        firsts = {at: self.spellings[at][row] for at, row in self._first_texts().items()}
        worded = (at for at in firsts if not labels.QUANTITY.fullmatch(firsts[at]))
        return {at for at in {*worded, *self.classes} if np.isnan(self.values[:, at]).all()}

    def _first_texts(self) -> dict[int, int]:
        found = {at: self.is_text[:, at] for at in self.spellings}
        return {at: int(each.argmax()) for at, each in found.items() if each.any()}

    @property
    def comments(self) -> dict[int, str]:
        return self.sheet.comments if self.sheet else {}

    @property
    def parts(self) -> Array:
        """For each row, the number of repeated headers above it, as in files that were joined."""
        return np.searchsorted(sorted(self.sheet.restarts if self.sheet else ()), self.rows)

    def __getitem__(self, name: str) -> Array:
        return self.values[:, self.position(name)]

    def position(self, name: str) -> int:
        if name not in self.header:
            (name,) = respelled([name], self.header, patterns=False)
        if name not in self.header:
            raise unknown("column", name, self.header)
        first, *copies = (at for at, each in enumerate(self.header) if each == name)
        # NONMEM appends DV to a table that already has it.
        if any(self.text(at) != self.text(first) for at in copies):
            raise InputError(f"two columns are named {name!r}. Keep one.")
        return first

    def title(self, column: int) -> str:
        """Return what messages call a column: its name, or else its number."""
        return self.header[column] or f"#{column + 1}"

    def text(self, column: int) -> list[str]:
        known = column in self.spellings
        return self.spellings[column].tolist() if known else written(self.values[:, column])

    def of_rows(self, wanted: Array) -> Self:
        if wanted.all():
            return self
        kept = self.kept.copy()
        kept[kept] = wanted
        parts = {name: getattr(self, name)[wanted] for name in ("values", "is_text", "rows")}
        spellings = {at: cells[wanted] for at, cells in self.spellings.items()}
        return replace(self, kept=kept, spellings=spellings, **parts)

    def faults(self, columns: Sequence[int], fix: str = "") -> dict[int, str]:
        """Return, by column and earliest first, an error message for its first cell of text."""
        firsts, found = self._first_texts(), {}
        for at in sorted(firsts.keys() & set(columns), key=firsts.__getitem__):
            row, text = self.rows[firsts[at]], self.spellings[at][firsts[at]]
            advice = f"Mend it, or name it with --missing if it means no value{fix.format(row)}."
            if looks_numeric(text) and self.sheet:
                advice = "If its mark is right, give --decimal."
            found[at] = (
                f"row {row}, column {self.title(at)!r}: {text[:40]!r} is not a number. {advice}"
            )
        return found

    def quantities(self, columns: Sequence[int]) -> dict[str, Array]:
        """Return some columns by name, as numbers or as class labels.

        A gap is NaN among numbers and "" among labels. Dates and durations become days.
        """
        found = {self.header[at]: self[self.header[at]].copy() for at in columns}
        for at in (at for at in columns if at in self.classes or self.is_text[:, at].any()):
            cells = self.text(at)
            classes = ["" if cell.lower() in NO_CLASS else cell for cell in cells]
            if all(map(ISO_DATE.fullmatch, filter(None, classes))):
                dates = pd.to_datetime(classes, format="ISO8601", errors="coerce", utc=True)
                found[self.header[at]] = as_days(dates.tz_localize(None).to_numpy())
                continue
            if all(map(DURATION.fullmatch, filter(None, classes))):
                found[self.header[at]] = as_days(pd.to_timedelta(classes).to_numpy())
                continue
            # A few numbered classes may stand beside named ones; many numbers are a measurement.
            is_text, numbers = self.is_text[:, at], np.isfinite(self.values[:, at]).sum()
            measured = numbers > is_text.sum() or labels.QUANTITY.fullmatch(cells[is_text.argmax()])
            if at not in self.classes and measured and len(set(cells)) > min(len(cells) / 4, 20):
                raise InputError(self.faults([at])[at])
            found[self.header[at]] = np.array(classes)
        return found

    def numbers_or_words(self, cells: Sequence[str]) -> Array:
        numbers = np.array(list(map(self.numerals.read, cells)), dtype=float)
        return numbers if np.isfinite(numbers).all() else np.array(cells)


def from_sheet(sheet: Sheet, numeric: Sequence[int], spelled: Iterable[int]) -> Columns:
    """Return the parsed columns of a sheet.

    The decimal mark is detected in the `numeric` columns. The `spelled` columns also keep their
    text, so that "007" stays as it is.
    """
    width, numerals = len(sheet.header), sheet.numerals(numeric)
    body, rows = iter(track(sheet.body(), "reading")), array("q")
    values, is_text = [np.empty((0, width))], [np.empty((0, width), dtype=bool)]
    # A label may stand in millions of rows, and is kept once.
    texts, cleaned = {at: list[str]() for at in spelled}, cache(clean_name)
    as_money = cache(numerals.read_money)
    while chunk := list(islice(body, max(CELLS_AT_ONCE // width, 16))):
        check_size((len(rows) + len(chunk)) * width)
        rows.extend(number for number, _ in chunk)
        cells = list(zip(*(cells for _, cells in chunk), strict=True))
        parsed = np.array(list(map(numerals.read_all, cells)), dtype=object).T
        numbers = parsed.astype(float)
        for row, at in np.argwhere(np.isnan(numbers)):
            if parsed[row, at] is None and (amount := as_money(cells[at][row])) is not None:
                parsed[row, at] = numbers[row, at] = amount
                sheet.note(_on_money(sheet.title(at), cells[at][row]))
        is_text.append(np.isnan(numbers))
        for at in set(np.flatnonzero(is_text[-1].any(axis=0)).tolist()) - texts.keys():
            texts[at] = written(np.concatenate([each[:, at] for each in values]))
        for at, column in texts.items():
            column.extend(map(cleaned, cells[at]))
        is_text[-1][is_text[-1]] = [each is None for each in parsed[is_text[-1]]]
        values.append(numbers)
    spellings = {at: np.array(column, dtype=object) for at, column in texts.items()}
    matrices, kept = (np.vstack(values), np.vstack(is_text)), np.ones(len(rows), dtype=bool)
    return Columns(sheet.header, *matrices, np.array(rows), spellings, kept, numerals, sheet)


def _on_money(title: str, cell: str) -> str:
    sign = "".join(sorted(set(cell) & set("$€£¥")))
    form = "brackets were read as a minus sign" if "(" in cell else f"{sign} was left out"
    return f"In the column {title!r}, {form}."


def _is_needed(level: Any) -> bool:
    """Return whether a level of an index says more about the rows than which is which."""
    return level == "chain" or names_weights(str(level))


def from_frame(frame: Any, options: ReadOptions) -> Columns:
    """Return the parsed columns of a DataFrame.

    An index other than 0, 1, 2, ... becomes the first columns, as in a saved file.
    """
    rows = np.array(written(frame.index), dtype=object)
    if any(frame.index.names) and (options.long or any(map(_is_needed, frame.index.names))):
        frame = frame.reset_index(allow_duplicates=True)
    elif list(frame.index) != list(range(len(frame))):
        frame = frame.reset_index(drop=True).set_axis(list(map(str, frame.columns)), axis=1)
        frame.insert(0, "", rows, allow_duplicates=True)
    header, gaps = list(map(str, frame.columns)), stated_codes(options.missing)[1]
    kinds = np.array([getattr(each, "kind", "O") for each in frame.dtypes])
    plain, classes = np.isin(kinds, list("biuf")), set(np.flatnonzero(kinds == "b").tolist())
    values, is_text = np.full(frame.shape, np.nan), np.zeros(frame.shape, dtype=bool)
    values[:, plain] = frame.iloc[:, plain].to_numpy(float, na_value=np.nan)
    # Long identifiers would be rounded as floats, and single precision has fewer digits.
    exact = {at for at, name in enumerate(header) if at < labels.LEADING or name in options.long}
    spellings, numerals = {}, Numerals(".", stated=False)
    as_money = cache(numerals.read_money)
    for at in sorted({*np.flatnonzero(~plain).tolist(), *classes, *exact}):
        if kinds[at] == "c":
            raise InputError(f"the column {header[at]!r} must hold real numbers only.")
        column, is_money = frame.iloc[:, at], False
        if plain[at] and column.dtype == np.float64:
            continue
        spellings[at] = texts = np.array(written(column), dtype=object)
        if kinds[at] == "O" and not hasattr(column, "cat"):
            cells = column.astype(object).map(str, na_action="ignore").astype(object)
            values[:, at] = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
            unread = np.isnan(values[:, at])
            values[unread, at] = np.array(list(map(as_money, texts[unread])), dtype=float)
            is_money = np.isfinite(values[unread, at]).any()
        is_text[:, at] = np.isnan(values[:, at]) & ~pd.Index(texts).isin({"", *gaps})
        numerals_only = pd.api.types.is_string_dtype(column) and not is_text[:, at].any()
        if hasattr(column, "cat") or (numerals_only and not is_money):
            classes.add(at)
    kept = np.ones(len(frame), dtype=bool)
    return Columns(header, values, is_text, rows, spellings, kept, numerals, None, classes)


def as_quantity(values: Array) -> Array:
    """Return a flat array as floats, with dates as days, or else as class labels."""
    if is_dated(values):
        return as_days(values)
    return values.astype(float) if values.dtype.kind in "iuf" else np.array(written(values))


def written(values: Any) -> list[str]:
    """Return labels as a person would write them: 2.0 is "2", and a midnight is its date."""
    codes, levels = pd.factorize(values if hasattr(values, "iloc") else pd.Index(values))
    single = getattr(values, "dtype", None) == np.float32
    texts = [_written(np.float32(each) if single else each) for each in levels]
    return np.array([*texts, ""], dtype=object)[codes].tolist()


def _written(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return (str(value) if isinstance(value, np.float32) else f"{value:.15g}").removesuffix(".0")
    if isinstance(value, bytes):
        return clean_name(value.decode(errors="replace")).strip()
    if hasattr(value, "strftime"):
        return str(value).removesuffix(" 00:00:00").replace(" ", "T")
    return clean_name(str(value))
