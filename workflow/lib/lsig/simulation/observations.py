"""The data so far: which sites were measured, and the values that were read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, located
from lsig.noise import Censored, Noise
from lsig.noise.censored import LIMITS
from lsig.noise.overrides import check_overrides, overridable, overridden
from lsig.simulation.model import GenerativeModel
from lsig.simulation.sites import domain, turns_of


@dataclass(frozen=True)
class Observations:
    """For each: its site, its value, what messages call it, and any noise settings of its own.

    `settings` has a field for each setting that any of them states, with NaN for those that do
    not. It is empty if there are none.
    """

    sites: Array
    values: Array
    titles: Array
    settings: Array = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.values)

    def __add__(self, more: "Observations") -> "Observations":
        return Observations(
            np.concatenate([self.sites, more.sites]),
            np.concatenate([self.values, more.values]),
            np.concatenate([self.titles, more.titles]),
            _structured(self.own_settings() + more.own_settings()),
        )

    def first(self, count: int) -> "Observations":
        return Observations(*(each[:count] for each in vars(self).values()))

    def followed_by(self, sites: Array) -> "Observations":
        """With readings of these sites still to come, which have the model's noise."""
        blank = np.zeros(len(sites))
        return self + Observations(sites, blank, blank.astype(str))

    def own_settings(self) -> list[dict[str, float]]:
        """The noise settings that each observation states."""
        columns = self._columns.items()
        return [
            {name: float(column[at]) for name, column in columns if not np.isnan(column[at])}
            for at in range(len(self))
        ]

    @property
    def _columns(self) -> dict[str, Array]:
        return {name: self.settings[name] for name in self.settings.dtype.names or ()}

    def seen_by(self, model: GenerativeModel) -> tuple[GenerativeModel, Array]:
        """A model that predicts them, and their columns in it."""
        return domain(model).predictor(self.sites)

    def predictions(self, model: GenerativeModel, parameters: Array) -> tuple[Array, Array]:
        """The rows of some draws on which the simulator succeeds here, and their predictions."""
        view, columns = self.seen_by(model)
        return view.attempt(parameters, columns)

    def noise(self, model: GenerativeModel, turns: Array | None = None) -> Noise:
        """Their joint noise. Correlation holds only between readings of the same turn."""
        noise = overridden(model.noise.subset(self.seen_by(model)[1]), self._columns)
        if noise.correlation is not None:
            turns = turns_of(self.sites) if turns is None else turns
            noise.correlation = noise.correlation * (turns[:, None] == turns)
        return noise


class Entry(NamedTuple):
    """An observation as it was stated: where it stood, a name or else coordinates, and a value.

    A value such as "<0.5" is the number, with the name of the `limit` that it is at or beyond.
    """

    place: str
    name: Any
    coordinates: Sequence[Any] | None
    value: Any
    limit: str | None
    settings: Mapping[str, Any]


def observations_of(model: GenerativeModel, entries: Sequence[Entry]) -> Observations:
    """Checked against the candidates, and against what the noise can give."""
    where = domain(model)
    find = where.finder([each.name for each in entries if each.coordinates is None])
    found, values, settings = [], [], []
    for entry in entries:
        with located(entry.place):
            site = find(entry.name) if entry.coordinates is None else where.at(entry.coordinates)
            found.append(site)
            values.append(_number("the value", entry.value))
            settings.append(_own_settings(model, site, entry))
    sites = where.stacked(found)
    titles = [
        f"{entry.place} ({value:g} at {name})"
        for entry, value, name in zip(entries, values, where.labels(sites), strict=True)
    ]
    data = Observations(sites, np.array(values), np.array(titles, dtype=str), _structured(settings))
    if entries:
        _check_possible(model, data)
        if isinstance(noise := data.noise(model), Censored):
            data = replace(data, values=noise.clipped(data.values))
    return data


def _own_settings(model: GenerativeModel, site: Any, entry: Entry) -> dict[str, float]:
    """An entry's checked settings. "<0.5" states a detection limit, unless the model has it."""
    own = {name: _number(name, value) for name, value in entry.settings.items()}
    if not (own or entry.limit):
        return own
    # Over ranges, every point has the same settings.
    noise = model.noise.subset([site if model.ranges is None else 0])
    if entry.limit:
        if entry.limit not in overridable(noise):
            raise InputError(
                "a value with < or > needs Gaussian or log-normal noise, and this is "
                f"{type(noise).__name__}. Give a number, or leave it out."
            )
        own[entry.limit] = entry.value
        if noise.settings.get(LIMITS[entry.limit]) == entry.value:
            del own[entry.limit]
    check_overrides(noise, own, model.is_linear_gaussian)
    return own


def _structured(rows: Sequence[Mapping[str, float]]) -> Array:
    """Settings as one plain array, which a study can store and compare."""
    if not (names := sorted({name for row in rows for name in row})):
        return np.empty(0)
    records = [tuple(row.get(name, np.nan) for name in names) for row in rows]
    return np.array(records, dtype=[(name, float) for name in names])


def _number(what: str, value: Any) -> float:
    try:
        number = np.asarray(value, dtype=float).item()
    except (TypeError, ValueError):
        number = np.nan
    if not np.isfinite(number):
        raise InputError(f"{what} must be one finite number, not {value!r}. Leave it out.")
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
