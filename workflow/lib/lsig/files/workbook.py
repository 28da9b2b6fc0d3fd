"""Rows of cells from an xlsx workbook."""

import datetime
import warnings
import zipfile
from pathlib import Path
from typing import Any

from lsig.errors import InputError, listing, unknown
from lsig.files.delimited import Row
from lsig.files.numerals import Parsed
from lsig.files.options import MOST_BYTES, check_size

# A workbook's cells are all held as Python objects.
MOST_WORKBOOK_CELLS = 20_000_000


def read_workbook(path: Path, sheet: str | None, notes: list[str]) -> list[Row]:
    """The named sheet, or the only one with numbers in it. Formulas give their saved values."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        check_size(unpacked, MOST_BYTES, "bytes, unpacked,")
        with path.open("rb") as file, warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops; only values are read.
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            return _rows(_choose(book, sheet, notes))
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"this is not a readable xlsx workbook ({error}). Save it again."
        ) from None


def _choose(book: Any, name: str | None, notes: list[str]) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        # Writers often record the wrong extent, which would cut the table short.
        sheet.reset_dimensions()
    if name is not None:
        if name not in sheets:
            raise unknown("sheet", name, sheets)
        return sheets[name]
    filled = [
        title
        for title, sheet in sheets.items()
        if any(isinstance(cell, int | float) for row in sheet.values for cell in row)
    ]
    if len(filled) > 1:
        raise InputError(f"the workbook has the sheets {listing(filled)}. Choose one with --sheet.")
    chosen = (filled or list(sheets))[0]
    if len(sheets) > 1:
        notes.append(f"Read the sheet {chosen!r}; the others hold no numbers.")
    return sheets[chosen]


def _rows(sheet: Any) -> list[Row]:
    rows, cells = [], 0
    for number, values in enumerate(sheet.values, 1):
        cells += len(values)
        check_size(cells, MOST_WORKBOOK_CELLS)
        rows.append((number, [_text(value) for value in values]))
    width = max((len(row) for _, row in rows), default=0)
    check_size(width * len(rows), MOST_WORKBOOK_CELLS)
    return [(number, row + [""] * (width - len(row))) for number, row in rows]


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Parsed(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()
