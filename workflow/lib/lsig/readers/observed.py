"""A table of the measurements so far: a row for each, in any order."""

import math
import re
from pathlib import Path

import numpy as np

from lsig.errors import InputError, located
from lsig.noise import Censored
from lsig.readers.codes import stated_codes
from lsig.readers.entries import NAME_COLUMNS, VALUE, layout, stem
from lsig.readers.numerals import Numerals, looks_numeric
from lsig.readers.options import ReadOptions
from lsig.readers.sheet import Sheet, clean_name
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import Entry, Observations, observations_of
from lsig.storage.output import FORMULA


def read_observed(
    path: str | Path, model: GenerativeModel, notes: list[str], options: ReadOptions | None = None
) -> Observations:
    """A row with no value has not been measured yet, and is set aside."""
    own_notes: list[str] = []
    codes = stated_codes(options.missing)[0] if options else []
    titles = {VALUE, *NAME_COLUMNS, *map(stem, model.ranges or model.axes)}
    with located(path):
        sheet = Sheet(
            Path(path), options or ReadOptions(), own_notes, lambda cell: stem(cell) in titles
        )
        if looks_numeric(sheet.header[-1]):
            raise InputError(
                f"row {sheet.header_row} must name the columns, such as 'candidate' and 'value'."
            )
        key, coordinates, value = layout(model, sheet.header)
        numerals = sheet.numerals([value, *(coordinates if key is None else [])])

        def number(row: int, cells: list[str], column: int) -> float:
            found = numerals.read(cells[column])
            if found is None and column == value:
                found = _at_limit(cells[column], numerals, model)
            if found is None:
                fix = "Mend it, or leave the cell empty."
                if looks_numeric(cells[column]):
                    fix = "If its mark is right, give --decimal."
                raise InputError(
                    f"row {row}, column {sheet.title(column)!r}: {cells[column][:40]!r} is not a "
                    f"number. {fix}"
                )
            return math.nan if column == value and found in codes else found

        entries, blank = [], []
        for row, cells in sheet.body():
            if math.isnan(measured := number(row, cells, value)):
                blank.append(row)
            elif key is None:
                point = [number(row, cells, column) for column in coordinates]
                entries.append(Entry(f"row {row}", None, point, measured))
            else:
                entries.append(Entry(f"row {row}", _name(cells[key], model), None, measured))
        data = observations_of(model, entries)
    if blank:
        own_notes.append(
            f"Set aside, with no value yet: row {', '.join(map(str, blank[:8]))}"
            + (" and more." if len(blank) > 8 else ".")
        )
    if stem(sheet.header[value]) != VALUE:
        own_notes.append(f"The values come from the column {sheet.title(value)!r}.")
    notes += [f"{path}: {note}" for note in own_notes]
    return Observations(data.sites, data.values, np.char.add(f"{Path(path).name}, ", data.titles))


def _at_limit(cell: str, numerals: Numerals, model: GenerativeModel) -> float | None:
    """A laboratory's "<0.5" is a reading at the limit, if the model has that limit."""
    found = re.fullmatch(r"([<>\u2264\u2265])=?\s*(.+)", cell)
    if found is None or not isinstance(model.noise, Censored):
        return None
    limits = model.noise.settings.get("lower" if found[1] in "<\u2264" else "upper", np.empty(0))
    value = numerals.read(found[2])
    return value if value is not None and (limits == value).any() else None


def observed_names(path: str | Path, options: ReadOptions) -> list[str]:
    """The candidates that it names, before there is a model to check them against."""
    with located(path):
        sheet = Sheet(Path(path), options, [], lambda cell: stem(cell) in (VALUE, *NAME_COLUMNS))
        keys = [at for at, name in enumerate(sheet.header) if stem(name) in NAME_COLUMNS]
        keys += [0] * (len(sheet.header) == 2)
        return [clean_name(cells[key]) for key in keys[:1] for _, cells in sheet.body()]


def _name(cell: str, model: GenerativeModel) -> str:
    """A name as design.tsv writes it, or as a spreadsheet with decimal commas saves it again."""
    name = clean_name(cell)
    if model.ranges is None and name in map(str, model.candidates):
        return name
    if name.startswith("'") and FORMULA.match(name):
        return name[1:]
    one_number = model.ranges is None or len(model.ranges) == 1
    return name.replace(",", ".") if one_number and looks_numeric(name) else name
