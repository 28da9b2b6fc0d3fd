"""Observations as users state them: pairs, a dict, a Series or the columns of a table."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from lsig import accounting
from lsig.errors import InputError, listing, unknown
from lsig.noise.censored import LIMITS
from lsig.noise.overrides import overridable
from lsig.readers.labels import NAME_COLUMNS
from lsig.readers.numerals import Numerals, looks_numeric
from lsig.readers.units import check_unit, unit_in
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import VALUE, StatedObservation
from lsig.simulation.units import unit_of

DESIGN_COLUMNS = (
    *("rank", "information", "standard_error", "reliable", "index", "lower", "upper", "readings"),
    *("gaussian_approximation", "total_cost", "interval_low", "interval_high"),
)
"""The columns that describe the picks in design.tsv, which a user may fill in with results."""
OUTPUT_COLUMNS, UNIT_COLUMNS = ("output", "observableid"), ("unit", "units")
# A censored value as laboratories write it, such as "<0.5".
BOUND = re.compile(r"\s*([<>\u2264\u2265])=?\s*(.+)")
# In PEtab this column holds the sd, or else the names of parameters that stand for it.
PETAB_NOISE = "noiseparameters"


def stem(title: Any) -> str:
    """Return a column's name in lower case, without anything in brackets at its end."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", str(title).strip()).lower()


def stated_columns(columns: Any) -> list[str]:
    """Return the option `observed_columns` as a list, which is empty if it was not given."""
    if isinstance(columns, str):
        columns = columns.split(",")
    names = [str(name).strip() for name in columns] if isinstance(columns, Iterable) else []
    if (names or columns) and not 1 < len(names) == len(set(names)):
        raise InputError(
            "observed_columns (--observed-columns) takes NAME,VALUE: the column of candidates, or "
            f"those of the coordinates, and then the column of values. It is not {columns!r}."
        )
    return names


class ObservationColumns:
    """The role of each column in a table of observations. Columns that have none get a note.

    Attributes
    ----------
    key, coordinates : int or None, and list of int
        The column of names, or else the columns of coordinates.
    values : dict
        The column of values; or under an output's name, that of its own.
    output : int or None
        The column that says which output a row is of.
    settings : dict
        The column of each noise setting that the rows state.
    """

    def __init__(
        self,
        model: GenerativeModel,
        header: Sequence[Any],
        rows: Sequence[Sequence[Any]],
        stated: Sequence[str],
        notes: list[str],
    ) -> None:
        self._model, self._header = model, [str(title) for title in header]
        self._names, self._axes = list(map(stem, header)), list(model.settings or model.axes)
        named = [self._stated_column(title) for title in stated]
        axes = [at for at, name in enumerate(self._names) if name in map(stem, self._axes)]
        is_design = set(DESIGN_COLUMNS[:4]) <= set(self._header)
        self._own = [
            at for at, name in enumerate(self._header) if name in DESIGN_COLUMNS * is_design
        ]
        free = [at for at in range(len(header)) if at not in (named or axes)]
        self.settings = self._setting_columns(free, rows, notes)
        self.output = next((at for at in free if self._names[at] in OUTPUT_COLUMNS), None)
        self.output = self.output if model.outputs else None
        self.values: dict[str | None, int] = {
            name: at
            for name in (model.outputs if self.output is None and not named else ())
            if (at := self._axis_column(name)) is not None
        }
        if len(self.values) > 1 and self.settings:
            raise InputError(
                f"{listing(self.settings)} could be of any output. Give a row for each reading, "
                "with the columns 'output' and 'value'."
            )
        self.key, self.coordinates, value = self._as_stated(named) if named else self._usual()
        self.values = self.values or {None: value}
        self._check_units(rows, notes)
        used = {self.key, self.output, *self.values.values(), *self.coordinates}
        used |= {*self.settings.values(), *self._own}
        # A place that is given both by name and by coordinates loses nothing.
        repeated = () if named else (*NAME_COLUMNS, *map(stem, self._axes))
        unused = [
            title
            for at, title in enumerate(self._header)
            if title and at not in used and self._names[at] not in repeated
        ]
        if unused:
            own = overridable(model.noise)
            hint = f" An observation can state its own {listing(own)}." if own else ""
            notes.append(f"Columns of the observations that are not used: {listing(unused)}.{hint}")

    def entries(self, place: str, row: Any) -> list[StatedObservation]:
        """Return the observations in a row, which is indexed by column. Blanks make none."""
        own = {name: row[at] for name, at in self.settings.items()}
        name = None if self.key is None else row[self.key]
        coordinates = [row[at] for at in self.coordinates] if self.key is None else None
        stated = None if self.output is None else str(row[self.output]).strip()
        return [
            _entry(place, name, coordinates, {VALUE: row[at], **own}, output or stated)
            for output, at in self.values.items()
            if not _is_blank(row[at])
        ]

    def _check_units(self, rows: Sequence[Sequence[Any]], notes: list[str]) -> None:
        """Raise `InputError` for a title that states another unit than the model's."""
        model = self._model
        # A single coordinate may also stand in the place of the names.
        places = self.coordinates if self.key is None else [self.key] * (len(self._axes) == 1)
        names = [*zip(places, self._axes, strict=False)]
        units = [(at, name, model.units.get(name) or unit_in(name)) for at, name in names]
        readings = [(at, output or VALUE) for output, at in self.values.items()]
        levels = [at for name, at in self.settings.items() if name in ("sd", *LIMITS)]
        # The sd of log-normal noise has no unit.
        if "sd" in self.settings and "relative_sd" not in overridable(model.noise):
            levels.remove(self.settings["sd"])
        readings += [(at, readings[0][1]) for at in levels]
        units += [(at, name, unit_of(model, name)) for at, name in readings]
        for at, name, unit in units:
            notes += check_unit(self._header[at], name, unit)
        for at in (at for at, name in enumerate(self._names) if name in UNIT_COLUMNS):
            for row in (row for row in rows if not _is_blank(row[at]) and len(self.values) == 1):
                name = readings[0][1] if self.output is None else str(row[self.output]).strip()
                check_unit(f"{self._header[at]} ({row[at]})", name, unit_of(model, name))

    def _column(self, name: str) -> int | None:
        if self._names.count(name) > 1:
            raise InputError(f"two columns are named {name!r}. Keep one.")
        return self._names.index(name) if name in self._names else None

    def _axis_column(self, axis: str) -> int | None:
        """Return the column of a coordinate or an output, or None.

        An exact title wins: T and t differ by case alone, and a setting may be called "rank".
        """
        for title in (f"{axis} (coordinate)", axis):
            if self._header.count(title) == 1:
                return self._header.index(title)
        return self._column(stem(axis))

    def _stated_column(self, title: str) -> int:
        is_exact = self._header.count(title) == 1
        found = self._header.index(title) if is_exact else self._column(stem(title))
        if found is None:
            raise unknown("column of observations", title, self._header)
        return found

    def _as_stated(self, named: list[int]) -> tuple[int | None, list[int], int]:
        *place, value = named
        if len(place) == 1:
            return place[0], [], value
        if self._model.coordinates is None:
            raise InputError("the model has no coordinates. Name two columns: NAME,VALUE.")
        return None, place, value

    def _usual(self) -> tuple[int | None, list[int], int]:
        """Return the columns of the name, the coordinates and the value, if none are stated.

        They go by the usual names, or by position if there are just two beside the settings.
        """
        value, *keys = map(self._column, (VALUE, *NAME_COLUMNS))
        key = next((at for at in keys if at is not None), None)
        coordinates = [at for axis in self._axes if (at := self._axis_column(axis)) is not None]
        if self._model.coordinates is None or len(coordinates) < len(self._axes):
            coordinates = []
        if coordinates and self._model.settings and (self._model.ranges or self._own):
            key = None
        value, *further = self.values.values() or [value]
        taken = [*self.settings.values(), self.output, *further]
        rest = [at for at in range(len(self._names)) if at not in taken]
        if key is None and not coordinates and len(rest) == 2:
            key = rest[rest[0] == value]
        others = [at for at in rest if at not in (key, *keys, *coordinates, *self._own)]
        values = [at for at in others if at == value] or others
        if len(values) != 1 or (key is None and not coordinates):
            where = f"'candidate' (or {listing(self._axes)})" if self._axes else "'candidate'"
            outputs = self._model.outputs
            what = f"one for each of {listing(outputs)}" if outputs else "'value'"
            raise InputError(
                f"it needs the columns {where} and {what}, but has {listing(self._header)}. "
                "Rename them, or name them with observed_columns (--observed-columns NAME,VALUE)."
            )
        return key, coordinates if key is None else [], values[0]

    def _setting_columns(
        self, free: list[int], rows: Sequence[Sequence[Any]], notes: list[str]
    ) -> dict[str, int]:
        known = {name.lower(): name for name in overridable(self._model.noise)}
        found: dict[str, int] = {}
        for at in free:
            if (name := known.get(re.sub(r"[ -]", "_", self._names[at]))) is None:
                continue
            if name in found:
                raise InputError(f"two columns are named {name!r}. Keep one.")
            # A percentage is likely to be relative, unless it is also another column's unit.
            is_shared = sum("%" in title for title in self._header) > 1 and name != "relative_sd"
            if "%" in self._header[at] and not is_shared:
                raise InputError(
                    f"column {self._header[at]!r} is in per cent. Give sd and limits in the unit "
                    "of the values, and relative_sd as a fraction, such as 0.1."
                )
            found[name] = at
        petab = self._column(PETAB_NOISE)
        if petab is not None and petab in free and "sd" in known.keys() - found.keys():
            cells = [row[petab] for row in rows if not _is_blank(row[petab])]
            if cells and all(looks_numeric(str(cell)) for cell in cells):
                found["sd"] = petab
                notes.append(f"The column {self._header[petab]!r} is read as each row's sd.")
        return found


def entries_in(
    model: GenerativeModel, observed: Any, first: int = 1, columns: Any = None
) -> list[StatedObservation]:
    """Return the observations in pairs, a dict, a Series or a frame, numbered from `first`."""
    stated = stated_columns(columns)
    if hasattr(observed, "columns"):
        return _frame_entries(model, observed, first, stated)
    if stated:
        raise InputError("observed_columns is for a file or a DataFrame. Leave it out.")
    is_keyed = isinstance(observed, Mapping) or hasattr(observed, "iloc")
    pairs = _pairs(observed.items() if is_keyed else observed)
    return [
        _entry(f"observation {number}", name, None, value, output)
        for number, (name, given) in enumerate(pairs, first)
        for output, value in _by_output(model.outputs, given)
    ]


def _by_output(outputs: Sequence[str], given: Any) -> list[tuple[str | None, Any]]:
    """Return (output, value) pairs from a dict by output or a list, less the blank values."""
    is_keyed = isinstance(given, Mapping) or hasattr(given, "iloc")
    if outputs and isinstance(given, list | tuple | np.ndarray) and len(given) == len(outputs):
        given, is_keyed = dict(zip(outputs, given, strict=True)), True
    if not (outputs and is_keyed):
        return [(None, given)]
    return [(str(name), value) for name, value in given.items() if not _is_blank(value)]


def _frame_entries(
    model: GenerativeModel, frame: Any, first: int, stated: Sequence[str]
) -> list[StatedObservation]:
    titles = set(map(stem, frame.columns))
    places = {*NAME_COLUMNS, *map(stem, [*(model.settings or model.axes), *stated[:-1]])}
    indexed = set(map(stem, frame.index.names)) & (places - titles)
    others = titles - set(map(stem, overridable(model.noise)))
    is_bare = len(others) == 1 or others <= set(map(stem, model.outputs))
    if indexed or (is_bare and not others & set(NAME_COLUMNS)):
        frame = frame.reset_index()
    rows = list(frame.astype(object).where(frame.notna(), None).itertuples(index=False))
    notes: list[str] = []
    layout = ObservationColumns(model, list(frame.columns), rows, stated, notes)
    measured = [row for row in rows if layout.entries("", row)]
    if blank := len(rows) - len(measured):
        notes.append(f"Set aside {blank} rows of the observations that have no value.")
    for note in notes:
        accounting.note(note)
    numbered = enumerate(measured, first)
    return [each for at, row in numbered for each in layout.entries(f"observation {at}", row)]


def _entry(
    place: str, name: Any, coordinates: Sequence[Any] | None, given: Any, output: str | None
) -> StatedObservation:
    """Return one observation, from a value or a dict of the value and its noise settings."""
    cells = dict(given) if isinstance(given, Mapping) else {VALUE: given}
    value, limit = cells.pop(VALUE, None), None
    if isinstance(value, str) and (bound := BOUND.fullmatch(value)):
        # Text that is not a number stays as it is, for the error message.
        with suppress(ValueError):
            value = float(bound[2])
            limit = "detection_limit" if bound[1] in "<\u2264" else "saturation_limit"
    settings = {setting: cell for setting, cell in cells.items() if not _is_blank(cell)}
    return StatedObservation(place, name, coordinates, value, limit, settings, output)


def _is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        cell = Numerals(".", stated=False).read(cell.strip()) or 0.0
    return cell is None or (isinstance(cell, Real) and math.isnan(cell))


def _pairs(given: Any) -> list[Any]:
    def is_list(each: Any) -> bool:
        return isinstance(each, Iterable) and not isinstance(each, str)

    pairs = [list(each) if is_list(each) else [] for each in given] if is_list(given) else [[]]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError("observations are (candidate, value) pairs, such as [('A5', 3.1)].")
    return pairs
