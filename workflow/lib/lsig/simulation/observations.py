"""What has been measured, and where."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.errors import InputError, listing, located
from lsig.models.model import Model
from lsig.noise import Censored, Noise
from lsig.simulation.readings import noise_of
from lsig.simulation.sites import Finder, shown, turns_of

VALUE = "value"
NAME_COLUMNS = ("candidate", "name")


@dataclass(frozen=True)
class Observations:
    """For each: its site, its value, and what messages call it."""

    sites: Array
    values: Array
    titles: Array

    def __len__(self) -> int:
        return len(self.values)

    def __add__(self, more: "Observations") -> "Observations":
        pairs = zip(vars(self).values(), vars(more).values(), strict=True)
        return Observations(*map(np.concatenate, pairs))

    def first(self, count: int) -> "Observations":
        return Observations(*(each[:count] for each in vars(self).values()))

    def seen_by(self, model: Model) -> tuple[Model, Array]:
        """A model that predicts them, and their columns in it."""
        if model.ranges is None:
            return model.excusing(model.excused - set(self.sites.tolist())), self.sites
        return model.at(self.sites), np.arange(len(self))

    def predictions(self, model: Model, parameters: Array) -> Array:
        view, columns = self.seen_by(model)
        return view.predict(parameters, columns)

    def noise(self, model: Model) -> Noise:
        return noise_of(model.noise, self.seen_by(model)[1], turns_of(self.sites))


class Entry(NamedTuple):
    """An observation as it was stated: where it stood, a name or else coordinates, and a value."""

    place: str
    name: Any
    coordinates: Sequence[Any] | None
    value: Any


def observations_of(model: Model, entries: Sequence[Entry]) -> Observations:
    """Checked against the candidates, and against what the noise can give."""
    finder = Finder(model, [each.name for each in entries if each.coordinates is None])
    found, values = [], []
    for place, name, coordinates, value in entries:
        with located(place):
            found.append(finder.site(name) if coordinates is None else finder.at(coordinates))
            values.append(_number(value))
    sites = (
        np.array(found, dtype=int)
        if model.ranges is None
        else np.reshape(found, (-1, len(model.ranges)))
    )
    titles = [
        f"{entry.place} ({value:g} at {name})"
        for entry, value, name in zip(entries, values, shown(model, sites), strict=True)
    ]
    data = Observations(sites, np.array(values), np.array(titles, dtype=str))
    if entries:
        _check_possible(model, data)
        if isinstance(noise := data.noise(model), Censored):
            data = Observations(sites, noise.clipped(data.values), data.titles)
    return data


def _number(value: Any) -> float:
    try:
        number = np.asarray(value, dtype=float).item()
    except (TypeError, ValueError):
        number = np.nan
    if not np.isfinite(number):
        raise InputError(f"the value must be one finite number, not {value!r}. Leave it out.")
    return float(number)


def _check_possible(model: Model, data: Observations) -> None:
    noise, row = data.noise(model), data.values[None]
    for at in np.flatnonzero(noise.impossible(row)[0] | (np.abs(row[0]) > 1e100)).tolist():
        rule = noise.readings if abs(row[0, at]) <= 1e100 else "below 1e100"
        raise InputError(
            f"{data.titles[at]} is impossible: under {type(noise).__name__} noise a value is "
            f"{rule}. Mend it, or leave it out."
        )
    for at, site in enumerate(data.sites.tolist() if model.ranges is None else ()):
        if site in model.faults:
            raise InputError(f"{data.titles[at]} has no valid predictions: {model.faults[site]}")


def stem(title: Any) -> str:
    """A column's name without its unit."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", str(title).strip()).lower()


def layout(model: Model, header: Sequence[Any]) -> tuple[int | None, list[int], int]:
    """Of a table of observations: the column of names, those of coordinates, that of values."""
    names = list(map(stem, header))
    axes = list(map(stem, model.ranges or model.axes))
    if twice := [name for name in (VALUE, *NAME_COLUMNS, *axes) if names.count(name) > 1]:
        raise InputError(f"two columns are named {listing(twice)}. Keep one.")
    key = next((names.index(name) for name in NAME_COLUMNS if name in names), None)
    placed = model.coordinates is not None and set(axes) <= set(names)
    coordinates = [names.index(axis) for axis in axes] if placed else []
    if coordinates and model.ranges is not None:
        key = None
    if key is None and not coordinates and len(names) == 2:
        key = int(names[0] == VALUE)
    others = [at for at in range(len(names)) if at != key and at not in coordinates]
    values = [at for at in others if names[at] == VALUE] or others
    if len(values) != 1 or (key is None and not coordinates):
        where = f"'candidate' (or {listing(model.ranges or model.axes)})" if axes else "'candidate'"
        raise InputError(f"it needs the columns {where} and 'value', but has {listing(header)}.")
    return key, coordinates, values[0]


def entries_in(model: Model, observed: Any, first: int = 1) -> list[Entry]:
    """From pairs, a dict, a Series or a DataFrame. They are numbered from `first`."""
    rows: list[tuple[Any, Any, Any]]
    if hasattr(observed, "columns"):
        table = observed.reset_index() if len(observed.columns) == 1 else observed
        key, coordinates, value = layout(model, list(table.columns))
        if (blank := table.iloc[:, value].isna()).any():
            accounting.note(f"Set aside {blank.sum()} rows of the observations that have no value.")
        rows = [
            (None, [row[at] for at in coordinates], row[value])
            if key is None
            else (row[key], None, row[value])
            for row in table[~blank].itertuples(index=False)
        ]
    else:
        pairs = (
            observed.items()
            if isinstance(observed, Mapping) or hasattr(observed, "iloc")
            else observed
        )
        rows = [(name, None, value) for name, value in _pairs(pairs)]
    return [Entry(f"observation {number}", *row) for number, row in enumerate(rows, first)]


def _pairs(given: Any) -> list[Any]:
    def is_list(each: Any) -> bool:
        return isinstance(each, Iterable) and not isinstance(each, str)

    pairs = [list(each) if is_list(each) else [] for each in given] if is_list(given) else [[]]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError("observations are (candidate, value) pairs, such as [('A5', 3.1)].")
    return pairs
