"""The data so far: which sites were measured, and the values that were read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, located
from lsig.noise import Censored, Noise
from lsig.simulation.model import GenerativeModel
from lsig.simulation.readings import noise_of
from lsig.simulation.sites import domain, turns_of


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

    def seen_by(self, model: GenerativeModel) -> tuple[GenerativeModel, Array]:
        """A model that predicts them, and their columns in it."""
        return domain(model).predictor(self.sites)

    def predictions(self, model: GenerativeModel, parameters: Array) -> tuple[Array, Array]:
        """The rows of some draws on which the simulator succeeds here, and their predictions."""
        view, columns = self.seen_by(model)
        return view.attempt(parameters, columns)

    def noise(self, model: GenerativeModel) -> Noise:
        return noise_of(model.noise, self.seen_by(model)[1], turns_of(self.sites))


class Entry(NamedTuple):
    """An observation as it was stated: where it stood, a name or else coordinates, and a value."""

    place: str
    name: Any
    coordinates: Sequence[Any] | None
    value: Any


def observations_of(model: GenerativeModel, entries: Sequence[Entry]) -> Observations:
    """Checked against the candidates, and against what the noise can give."""
    where = domain(model)
    find = where.finder([each.name for each in entries if each.coordinates is None])
    found, values = [], []
    for place, name, coordinates, value in entries:
        with located(place):
            found.append(find(name) if coordinates is None else where.at(coordinates))
            values.append(_number(value))
    sites = where.stacked(found)
    titles = [
        f"{entry.place} ({value:g} at {name})"
        for entry, value, name in zip(entries, values, where.labels(sites), strict=True)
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


def _check_possible(model: GenerativeModel, data: Observations) -> None:
    noise, row = data.noise(model), data.values[None]
    for at in np.flatnonzero(noise.impossible(row)[0] | (np.abs(row[0]) > 1e100)).tolist():
        rule = noise.readings if abs(row[0, at]) <= 1e100 else "below 1e100"
        raise InputError(
            f"{data.titles[at]} is impossible: under {type(noise).__name__} noise a value is "
            f"{rule}. Mend it, or leave it out."
        )
    for at, title in enumerate(data.titles if model.faults else ()):
        with located(f"{title} has no valid predictions"):
            domain(model).check(data.sites[at : at + 1])
