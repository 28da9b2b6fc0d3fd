"""A table of the measurements so far: a row for each, in any order."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lsig.errors import InputError, located
from lsig.noise import all_setting_names
from lsig.noise.censored import LIMITS
from lsig.readers.codes import stated_codes
from lsig.readers.entries import BOUND, ObservationColumns, stated_columns, stem
from lsig.readers.labels import NAME_COLUMNS
from lsig.readers.numerals import Numerals, looks_numeric
from lsig.readers.options import ReadOptions, text_options
from lsig.readers.sheet import Sheet, clean_name
from lsig.simulation.catalogue import Catalogue
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import VALUE, Observations, observations_of
from lsig_core.files import FORMULA

# A comma that cannot separate thousands.
DECIMAL_COMMA = re.compile(r"[+-]?(0,\d+|\d+,(?!\d{3}$)\d+)([eE][+-]?\d+)?")


def read_observed(
    path: str | Path,
    model: GenerativeModel,
    notes: list[str],
    options: ReadOptions | None = None,
    columns: Any = None,
) -> Observations:
    """Return the observations in a file. Rows with no value yet are set aside, with a note."""
    own_notes: list[str] = []
    options, stated = options or text_options({}), stated_columns(columns)
    codes = stated_codes(options.missing)[0]
    titles = {VALUE, *NAME_COLUMNS, *map(stem, [*(model.settings or model.axes), *stated])}
    with located(path):
        sheet = Sheet(Path(path), options, own_notes, lambda cell: stem(cell) in titles)
        if looks_numeric(sheet.header[-1]):
            raise InputError(
                f"row {sheet.header_row} must name the columns, such as 'candidate' and 'value'."
            )
        rows = list(sheet.body())
        layout = ObservationColumns(
            model, sheet.header, [cells for _, cells in rows], stated, own_notes
        )
        kinds = zip(layout.coordinates, (model.settings or {}).values(), strict=False)
        texts = [at for at, each in kinds if each.is_text or isinstance([*each.levels, 0][0], bool)]
        values, others = [*layout.values.values()], [*layout.coordinates, *layout.settings.values()]
        others = [at for at in others if at not in texts]
        numerals = sheet.numerals([*values, *others])

        def read(cell: str) -> float | None:
            found = numerals.read(cell)
            return math.nan if found in codes else found

        def read_limit(text: str) -> float | None:
            # The decimal mark is detected from plain numbers, and a file may hold only limits.
            is_comma = options.decimal is None and DECIMAL_COMMA.fullmatch(text)
            return (Numerals(",", stated=False) if is_comma else numerals).read(text)

        def number(row: int, cells: list[str], column: int) -> float | str:
            cell, bound = cells[column], column in values and BOUND.fullmatch(cells[column])
            if bound:
                found = read_limit(bound[2])
            else:
                found = numerals.read(cell) if column in layout.coordinates else read(cell)
            if found is None:
                fix = "Mend it, or leave the cell empty."
                if looks_numeric(bound[2] if bound else cell):
                    fix = "If its mark is right, give --decimal."
                raise InputError(
                    f"row {row}, column {sheet.title(column)!r}: {cell[:40]!r} is not a "
                    f"number. {fix}"
                )
            return f"{bound[1]}{found!r}" if bound else found

        entries, blank = [], []
        for row, cells in rows:
            parsed: list[Any] = list(cells)
            for column in values:
                parsed[column] = number(row, cells, column)
            if not layout.entries("", parsed):
                blank.append(row)
                continue
            for column in others:
                parsed[column] = number(row, cells, column)
            for column in texts:
                parsed[column] = _unescaped(cells[column].strip())
            if layout.key is not None:
                parsed[layout.key] = _name(cells[layout.key], model.by_point())
            entries += layout.entries(f"row {row}", parsed)
        data = observations_of(model, entries)
    if blank:
        own_notes.append(
            f"Set aside, with no value yet: row {', '.join(map(str, blank[:8]))}"
            + (" and more." if len(blank) > 8 else ".")
        )
    if not stated and None in layout.values and stem(sheet.header[values[0]]) != VALUE:
        own_notes.append(f"The values come from the column {sheet.title(values[0])!r}.")
    notes += [f"{path}: {note}" for note in own_notes]
    return replace(data, titles=np.char.add(f"{Path(path).name}, ", data.titles))


def observed_names(path: str | Path, options: ReadOptions, columns: Any = None) -> list[str]:
    """Return the candidates that a file of observations names, without a model to check them."""
    *names, value = list(map(stem, stated_columns(columns))) or [*NAME_COLUMNS, VALUE]
    with located(path):
        sheet = Sheet(Path(path), options, [], lambda cell: stem(cell) in (value, *names))
        header = list(map(stem, sheet.header))
        keys = [at for at, name in enumerate(header) if name in names]
        settings = (*all_setting_names(), *LIMITS)
        others = [at for at, name in enumerate(header) if name not in settings]
        keys += others[:1] * (len(others) == 2)
        return [clean_name(cells[key]) for key in keys[:1] for _, cells in sheet.body()]


def _unescaped(text: str) -> str:
    """Return text less the apostrophe that keeps a spreadsheet from running it as a formula."""
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def _name(cell: str, model: Catalogue) -> str:
    """Return a candidate's name, undoing design.tsv's escapes and a spreadsheet's commas."""
    name = clean_name(cell)
    if model.ranges is None and name in map(str, model.candidates):
        return name
    if (plain := _unescaped(name)) != name:
        return plain
    one_number = model.ranges is None or len(model.ranges) == 1
    return name.replace(",", ".") if one_number and looks_numeric(name) else name
