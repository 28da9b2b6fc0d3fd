"""Named columns of numbers and text, from a sheet or a DataFrame, before they have a meaning."""

import math
from abc import ABC, abstractmethod
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.progress import track
from lsig.readers import labels
from lsig.readers.codes import stated_codes
from lsig.readers.comments import probes_in
from lsig.readers.numerals import Numerals
from lsig.readers.options import ReadOptions
from lsig.readers.quantities import read_columns
from lsig.readers.sheet import Sheet, clean_name
from lsig.simulation.quantities import checked_quantity
from lsig.storage.limits import check_size


@dataclass
class Cells:
    """Some columns as numbers, with NaN for gaps and text. `first_text` has a row and its text."""

    values: Array
    first_text: dict[int, tuple[int, str]]
    rows: Sequence[Any]
    """Each row's number, or label."""

    @cached_property
    def empty(self) -> Array:
        return np.asarray(np.isnan(self.values).all(axis=0))

    @cached_property
    def words(self) -> set[int]:
        """The columns that hold nothing but words."""
        texts = self.first_text.items()
        return {
            at for at, (_, text) in texts if self.empty[at] and not labels.QUANTITY.fullmatch(text)
        }


class Columns(ABC):
    """`header_row` is None if the names cannot be mistaken for data."""

    header: list[str]
    header_row: int | None = None
    is_marked = False
    probes: Mapping[str, list[float]] = MappingProxyType({})
    """Positions that the file gives for some of its columns."""

    @abstractmethod
    def numbers(self, columns: Sequence[int]) -> Cells: ...

    @abstractmethod
    def texts(self, columns: Sequence[int]) -> list[list[str]]:
        """Each column's cells, as they were written."""

    @abstractmethod
    def quantities(self, columns: Sequence[int], beside: Sequence[int]) -> dict[str, Array]:
        """As numbers, with NaN for a gap, or as classes, with "" for one."""

    def number(self, text: str) -> float | None:
        """A name's, as the cells were read."""
        return Numerals(".", stated=False).read(text)

    def index(self) -> list[str] | None:
        """Labels that the rows have, beside the columns."""
        return None

    def title(self, column: int) -> str:
        """A column's name for messages."""
        return self.header[column] or f"#{column + 1}"


class SheetColumns(Columns):
    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.header, self.header_row = sheet, sheet.header, sheet.header_row
        self.is_marked, self.probes = sheet.is_marked, probes_in(sheet.comments)
        self._numerals = Numerals(".", stated=False)

    def numbers(self, columns: Sequence[int]) -> Cells:
        self._numerals = numerals = self.sheet.numerals(columns)
        values, rows, first_text = array("d"), array("q"), dict[int, tuple[int, str]]()
        for number, cells in track(self.sheet.body(), "reading"):
            check_size(len(values) + len(columns))
            read = numerals.read_all([cells[column] for column in columns])
            if None in read:
                for at in (at for at, value in enumerate(read) if value is None):
                    first_text.setdefault(at, (number, cells[columns[at]]))
                    read[at] = math.nan
            values.extend(read)
            rows.append(number)
        if not rows:
            raise InputError("there are no rows under the header.")
        return Cells(np.frombuffer(values).reshape(len(rows), len(columns)), first_text, rows)

    def texts(self, columns: Sequence[int]) -> list[list[str]]:
        found: list[list[str]] = [[] for _ in columns]
        # A label may stand in millions of rows, and is kept once.
        known: dict[str, str] = {}
        for _, cells in self.sheet.body() if columns else ():
            for texts, column in zip(found, columns, strict=True):
                if cells[column] not in known:
                    known[cells[column]] = clean_name(cells[column])
                texts.append(known[cells[column]])
        return found

    def quantities(self, columns: Sequence[int], beside: Sequence[int]) -> dict[str, Array]:
        return read_columns(self.sheet, columns, beside)

    def number(self, text: str) -> float | None:
        return self._numerals.read(text)


class FrameColumns(Columns):
    def __init__(self, frame: Any, options: ReadOptions) -> None:
        self.frame, self.header = frame, list(map(str, frame.columns))
        self._gaps = stated_codes(options.missing)[1]

    def numbers(self, columns: Sequence[int]) -> Cells:
        import pandas as pd

        part, rows = self.frame.iloc[:, list(columns)], self.frame.index
        plain = np.array([getattr(each, "kind", "O") in "biuf" for each in part.dtypes], dtype=bool)
        found = Cells(np.full(part.shape, np.nan), {}, rows)
        found.values[:, plain] = part.iloc[:, plain].to_numpy(float, na_value=np.nan)
        for at in np.flatnonzero(~plain).tolist():
            column = part.iloc[:, at]
            if getattr(column.dtype, "kind", "O") == "c":
                raise InputError(
                    f"the column {self.title(columns[at])!r} must hold real numbers only."
                )
            column = column.mask(column.astype(object).isin(self._gaps)) if self._gaps else column
            if getattr(column.dtype, "kind", "O") == "O" and not hasattr(column, "cat"):
                texts = column.map(str, na_action="ignore").astype(object)
                found.values[:, at] = pd.to_numeric(texts, errors="coerce").to_numpy(
                    float, na_value=np.nan
                )
            if (words := np.isnan(found.values[:, at]) & column.notna().to_numpy()).any():
                text = str(column.iloc[words.argmax()])
                found.first_text[at] = (
                    rows[words.argmax()],
                    f"class {text}" * hasattr(column, "cat") or text,
                )
        return found

    def texts(self, columns: Sequence[int]) -> list[list[str]]:
        return [written(self.frame.iloc[:, column]) for column in columns]

    def quantities(self, columns: Sequence[int], beside: Sequence[int]) -> dict[str, Array]:
        found = {}
        for column in columns:
            series, name = self.frame.iloc[:, column], self.header[column]
            if getattr(series.dtype, "kind", "O") in "iuf":
                found[name] = series.to_numpy(float, na_value=np.nan, copy=True)
            elif series.isna().any():
                found[name] = np.array(written(series))
            else:
                found[name] = checked_quantity(name, series, len(series))
        return found

    def index(self) -> list[str] | None:
        index = self.frame.index
        return None if list(index) == list(range(len(index))) else written(index)


def written(values: Any) -> list[str]:
    """Labels as a person would write them: 2.0 is "2", and a midnight is its date."""
    import pandas as pd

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
