"""`Model.from_ensemble`: a DataFrame, xarray object or array, read as its file would be."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array, real_array
from lsig.errors import InputError, LsigWarning, listing, unknown
from lsig.names import known_matching
from lsig.noise import Noise
from lsig.options import declared
from lsig.readers.arrays import from_array
from lsig.readers.axes import place_on_axes
from lsig.readers.columns import FrameColumns
from lsig.readers.formats import from_columns
from lsig.readers.grid import Table
from lsig.readers.index_columns import habits_of
from lsig.readers.netcdf import from_xarray
from lsig.readers.options import TEXT_OPTIONS, ReadOptions
from lsig.readers.table import completed, sifted
from lsig.simulation.model import AnyModel
from lsig.simulation.quantities import quantity_columns


class Frame(NamedTuple):
    """The arguments of an `Ensemble`, the table that they were read as, and its notes."""

    values: Array
    noise: Noise
    candidates: Iterable[Any] | None
    coordinates: Any
    quantities: Any
    table: Table | None = None
    notes: Sequence[str] = ()

    def described(self, model: AnyModel) -> AnyModel:
        """The ensemble with the table's coordinates and the notes, of which it also warns."""
        if self.table is None:
            notes = _counters_in(self.values, model.candidates)
        else:
            model, notes = place_on_axes(model, self.table), list(self.notes)
        notes = list(map(_as_keywords, notes))
        routine = ("Read ", "Set aside, as asked", "Columns with no", "The candidates'")
        for note in notes:
            if not note.startswith(routine):
                warnings.warn(note, LsigWarning, stacklevel=3)
        return model.replace(notes=notes)


def read_frame(
    data: Any,
    noise: Noise,
    candidates: Iterable[Any] | None,
    coordinates: Any,
    quantities: Any,
    keywords: Mapping[str, Any],
) -> Frame:
    """See `Model.from_ensemble`."""
    is_frame, is_xarray = (
        hasattr(data, "columns") and hasattr(data, "dtypes"),
        hasattr(data, "coords"),
    )
    if not (is_frame or is_xarray):
        data = real_array("predictions", data)
        if data.ndim <= 2 and not keywords:
            return Frame(data, noise, candidates, coordinates, quantities)
    options, notes = _options(keywords), list[str]()
    named = isinstance(quantities, str | list | tuple)
    targets = ([quantities] if isinstance(quantities, str) else list(quantities)) if named else []
    if is_frame and candidates is not None and not (options.long or options.transpose):
        candidates = list(candidates)
        if len(candidates) == data.shape[1]:
            data, candidates = data.set_axis(candidates, axis=1), None
    try:
        if is_xarray:
            table = from_xarray(
                data, options, targets or _per_run(data) * (quantities is None), notes
            )
        elif is_frame:
            table = from_columns(FrameColumns(data, options), options, (), targets, notes)
        else:
            table = from_array(data.copy(), None, options, notes)
        table = sifted(table, options, targets, masked=not is_frame)
        for name in targets:
            if not known_matching([name], list(table.quantities)):
                raise unknown("quantity", name, [*table.names, *table.dropped])
        if not named:
            by_row = data if is_frame and not (options.long or options.transpose) else _runs(table)
            table.quantities.update(quantity_columns(quantities, by_row, len(table.values)))
        table = completed(table, options, (), {})
    except InputError as error:
        raise InputError(_as_keywords(str(error))) from None
    before = _candidates_before(data, options, table) if is_frame else {}
    if candidates is None:
        plain = not (is_frame or is_xarray) and data.ndim == 2
        candidates = [
            int(name) if plain else before.get(name, (0, name))[1] for name in table.names
        ]
    if len(before) > len(table.names) and set(table.names) <= before.keys():
        # What was given in the order of all the columns loses those that were set aside.
        kept = [before[name][0] for name in table.names]
        noise = (
            noise.matched([name for _, name in before.values()]).subset(kept)
            if _fits(noise, len(before))
            else noise
        )
        if (
            np.ndim(coordinates)
            and len(coordinates) == len(before)
            and not hasattr(coordinates, "iloc")
        ):
            coordinates = np.asarray(coordinates)[kept]
    return Frame(table.values, noise, candidates, coordinates, table.quantities, table, notes)


def _counters_in(values: Array, candidates: Sequence[Any]) -> list[str]:
    """A plain array's columns are known by position, so none is taken out."""
    counting = [at for at, habit in habits_of(values).items() if habit.words == "counts"]
    names = listing(candidates[at] for at in counting)
    return [f"The candidate {names} counts, like a run number. If it is one, leave it out."] * bool(
        counting
    )


def _options(keywords: Mapping[str, Any]) -> ReadOptions:
    known = [name for name in declared(ReadOptions) if name not in TEXT_OPTIONS]
    for name in keywords.keys() - known:
        raise unknown("keyword", name, known)
    return ReadOptions(**keywords)


def _as_keywords(message: str) -> str:
    def as_list(found: re.Match[str]) -> str:
        return f"long={found[1].split(',')}"

    message = re.sub(r"--long (\S*[^\s,.])", as_list, message).replace(
        "--transpose", "transpose=True"
    )
    message = re.sub(r"--(gaps|missing) (drop-\w+|none)", r'\1="\2"', message)
    message = re.sub(
        r",? or the row with --skip-rows \S+(?=\.$)|--delimiter, | and --delimiter", "", message
    )
    return re.sub(
        r"(?<![\w'])--([a-z-]+)( (?=-?\d))?",
        lambda found: found[1].replace("-", "_") + "=",
        message,
    )


def _per_run(data: Any) -> list[str]:
    """A dataset's variables that may be quantities."""
    return [str(name) for name, each in getattr(data, "data_vars", {}).items() if each.ndim <= 2]


def _runs(table: Table) -> Any:
    """What `quantity_columns` matches an index against."""
    import pandas as pd

    runs = next(iter(table.runs.values()), None)
    return None if runs is None else pd.DataFrame(index=runs)


def _candidates_before(
    frame: Any, options: ReadOptions, table: Table
) -> dict[str, tuple[int, Any]]:
    """By its text, each name's place and the name as it was given."""
    if options.long:
        return {}
    given = frame.index if options.transpose else frame.columns
    return {str(name): (at, name) for at, name in enumerate(given)}


def _fits(noise: Noise, n: int) -> bool:
    return any(each.ndim and len(each) == n for each in noise.settings.values())
