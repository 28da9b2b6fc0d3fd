"""Rows of cells from an xlsx workbook."""

import datetime
import warnings
import zipfile
from pathlib import Path
from typing import Any

from lsig.errors import InputError, listing, unknown
from lsig.readers.comments import Comment
from lsig.readers.delimited import Row
from lsig.readers.extras import readable
from lsig.readers.numerals import Parsed
from lsig.storage.limits import MOST_BYTES, check_size

# A workbook's cells are all held as Python objects.
MOST_WORKBOOK_CELLS = 20_000_000


def read_workbook(path: Path, sheet: str | None, notes: list[str]) -> list[Row]:
    """Return the rows of the named sheet, or the only one with numbers, as values were saved."""
    import openpyxl

    with readable("xlsx workbook"), path.open("rb") as file, warnings.catch_warnings():
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            check_size(unpacked, MOST_BYTES, "bytes, unpacked,")
        # openpyxl warns of styles and extensions that it drops; only values are read.
        warnings.simplefilter("ignore")

        def sheets(*, saved: bool) -> dict[str, Any]:
            book = openpyxl.load_workbook(file, read_only=True, data_only=saved)
            for each in book.worksheets:
                # Writers often record the wrong extent, which would cut the table short.
                each.reset_dimensions()
            return {each.title: each for each in book.worksheets}

        values, written = sheets(saved=True), sheets(saved=False)
        chosen = _choose(written, sheet, notes)
        rows = _rows(values[chosen])
        if any("" in cells or "0" in cells for _, cells in rows):
            _check_saved(written[chosen], values[chosen])
        return rows


def _choose(sheets: dict[str, Any], name: str | None, notes: list[str]) -> str:
    if name is not None:
        if name not in sheets:
            raise unknown("sheet", name, sheets)
        return name
    filled = [
        title
        for title, sheet in sheets.items()
        if any(
            cell.data_type == "f" or isinstance(cell.value, int | float)
            for row in sheet.rows
            for cell in row
        )
    ]
    shown = [title for title in filled if sheets[title].sheet_state == "visible"]
    if len(shown) > 1 or (filled and not shown):
        hidden = "" if shown else "hidden "
        raise InputError(
            f"the workbook has the {hidden}sheets {listing(shown or filled)}. Choose one with "
            "--sheet."
        )
    chosen = (shown or list(sheets))[0]
    if len(sheets) > 1:
        others = "are hidden, or hold no numbers" if len(filled) > 1 else "hold no numbers"
        notes.append(f"Read the sheet {chosen!r}; the others {others}.")
    return chosen


def _check_saved(written: Any, values: Any) -> None:
    """Raise `InputError` if formulas were saved without their values, or all with 0."""
    results = [
        (formula.coordinate, result.value, result.data_type)
        for pair in zip(written.rows, values.rows, strict=True)
        for formula, result in zip(*pair, strict=True)
        if formula.data_type == "f"
    ]
    all_zero = len(results) > 3 and all(value == 0 for _, value, _ in results)
    for cell, value, kind in results:
        if all_zero or (value is None and kind == "n"):
            raise InputError(
                f"sheet {written.title!r}, cell {cell}: this formula has no saved value. Open the "
                "workbook in Excel or LibreOffice, recalculate it, and save it."
            )


def _rows(sheet: Any) -> list[Row]:
    rows, cells = list[Row](), 0
    for number, values in enumerate(sheet.values, 1):
        cells += len(values)
        check_size(cells, MOST_WORKBOOK_CELLS)
        rows.append((number, [_text(value) for value in values]))
    width = max((len(row) for _, row in rows), default=0)
    check_size(width * len(rows), MOST_WORKBOOK_CELLS)
    for at, (number, row) in enumerate(rows):
        is_comment = row and row[0][:1] == "#" and not any(row[1:]) and width > 1
        rows[at] = number, Comment(row[:1]) if is_comment else row + [""] * (width - len(row))
    return rows


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Parsed(repr(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value).strip()
