"""The data so far: which sites were measured, and the values that were read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, located
from lsig.names import positions
from lsig.noise import Noise
from lsig.noise.censored import LIMITS
from lsig.noise.overrides import as_read, check_overrides, overridable, overridden, parts_of
from lsig.simulation.model import GenerativeModel
from lsig.simulation.sites import check_sites, domain, predictor, turns_of

VALUE = "value"


@dataclass(frozen=True)
class Observations:
    """The data so far: each one's site, value, title in messages, and own noise settings.

    `settings` has a field for each setting that any of them states, with NaN for those that do
    not. It is empty if there are none. Over ranges a site is a point, and if that has several
    `outputs`, they say which was read.
    """

    sites: Array
    values: Array
    titles: Array
    settings: Array = field(default_factory=lambda: np.empty(0))
    outputs: Array = field(default_factory=lambda: np.arange(0))

    def __len__(self) -> int:
        return len(self.values)

    def __add__(self, more: "Observations") -> "Observations":
        return Observations(
            np.concatenate([self.sites, more.sites]),
            np.concatenate([self.values, more.values]),
            np.concatenate([self.titles, more.titles]),
            _structured(self.own_settings() + more.own_settings()),
            np.concatenate([self.outputs, more.outputs]),
        )

    def first(self, count: int) -> "Observations":
        return Observations(*(each[:count] for each in vars(self).values()))

    def after(self, count: int) -> "Observations":
        return Observations(*(each[count:] for each in vars(self).values()))

    def followed_by(self, sites: Array, outputs: Array | None = None) -> "Observations":
        """Return the observations with blank ones added at these sites, under the model's noise."""
        blank = np.zeros(len(sites))
        more = Observations(sites, blank, blank.astype(str))
        return self + (more if outputs is None else replace(more, outputs=outputs))

    @property
    def visits(self) -> Array:
        """The sites, with a point counted once for each time that it was measured."""
        if not len(self.outputs):
            return self.sites
        turns = turns_of(np.column_stack([self.sites, self.outputs]))
        return self.sites[turns_of(np.column_stack([self.sites, turns])) == 0]

    def located(self, model: GenerativeModel) -> tuple[Array, Array]:
        """Return each observation's site in `model.by_point()`, and the number of its output."""
        if model.ranges is None:
            return np.divmod(self.sites, model.per_point)
        return self.sites, self.outputs if model.outputs else np.zeros(len(self), dtype=int)

    def pairs(self, model: GenerativeModel) -> list[tuple[Any, Any]]:
        """Return (name, value) pairs as a user gives them, with outputs and settings in dicts."""
        points, outputs = self.located(model)
        rows = zip(self.values.tolist(), self.own_settings(), strict=True)
        values = [{VALUE: value, **own} if own else value for value, own in rows]
        if model.outputs:
            values = [{model.outputs[at]: each} for at, each in zip(outputs, values, strict=True)]
        return list(zip(domain(model.by_point()).names(points), values, strict=True))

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
        view, columns = predictor(model, self.sites)
        return view, columns + self.outputs if len(self.outputs) else columns

    def predictions(self, model: GenerativeModel, parameters: Array) -> tuple[Array, Array]:
        """The rows of some draws on which the simulator succeeds here, and their predictions."""
        view, columns = self.seen_by(model)
        return view.attempt(parameters, columns)

    def noise(self, model: GenerativeModel, turns: Array | None = None) -> Noise:
        """Return the observations' joint noise. Only readings of the same turn are correlated."""
        view, columns = self.seen_by(model)
        noise = overridden(view.noise.subset(columns), self._columns)
        if noise.correlation is not None:
            turns = turns_of(self.sites) if turns is None else turns
            noise.correlation = noise.correlation * (turns[:, None] == turns)
        return noise


class StatedObservation(NamedTuple):
    """An observation as it was stated: where it stood, a name or else coordinates, and a value.

    A value such as "<0.5" is the number, with the name of the `limit` that it is at or beyond.
    """

    place: str
    name: Any
    coordinates: Sequence[Any] | None
    value: Any
    limit: str | None
    settings: Mapping[str, Any]
    output: str | None = None


def observations_of(model: GenerativeModel, entries: Sequence[StatedObservation]) -> Observations:
    """Return stated observations, checked against the candidates and what the noise can give."""
    where = domain(model.by_point())
    find = where.finder([each.name for each in entries if each.coordinates is None])
    found, outputs, values, settings = [], [], [], []
    for entry in entries:
        with located(entry.place):
            site = find(entry.name) if entry.coordinates is None else where.at(entry.coordinates)
            found.append(site)
            outputs.append(_output_of(model, entry))
            values.append(_number("the value", entry.value))
            settings.append(_own_settings(model, where.stacked([site]), outputs[-1], entry))
    points = where.stacked(found)
    titles = [
        f"{entry.place} ({' '.join(filter(None, [entry.output, f'{value:g}']))} at {name})"
        for entry, value, name in zip(entries, values, where.labels(points), strict=True)
    ]
    sites, open_outputs = domain(model).readings(points, np.array(outputs, dtype=int))
    data = Observations(
        sites, np.array(values), np.array(titles, dtype=str), _structured(settings), open_outputs
    )
    if not entries:
        return data
    _check_possible(model, data)
    return replace(data, values=as_read(data.noise(model), data.values))


def _output_of(model: GenerativeModel, entry: StatedObservation) -> int:
    if not model.outputs:
        return 0
    if entry.output is None:
        form = ", ".join(f"{name!r}: ..." for name in model.outputs)
        raise InputError(f"say which output was read. Give some or all of {{{form}}}.")
    return positions([entry.output], model.outputs, "output")[0]


def _own_settings(
    model: GenerativeModel, point: Array, output: int, entry: StatedObservation
) -> dict[str, float]:
    """An entry's checked settings. "<0.5" states a detection limit, unless the model has it."""
    own = {name: _number(name, value) for name, value in entry.settings.items()}
    if not (own or entry.limit):
        return own
    site, outputs = domain(model).readings(point, np.array([output]))
    (noise,) = parts_of(observations_of(model, []).followed_by(site, outputs).noise(model))
    if entry.limit:
        if entry.limit not in overridable(noise):
            raise InputError(
                "a value with < or > needs Gaussian or log-normal noise, and this is "
                f"{noise.title}. Give a number, or leave it out."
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
        (noise,) = parts_of(noise.subset([at]))
        rule = noise.readings if abs(row[0, at]) <= 1e100 else "below 1e100"
        raise InputError(
            f"{data.titles[at]} is impossible: under {noise.title} noise a value is "
            f"{rule}. Mend it, or leave it out."
        )
    for at, title in enumerate(data.titles if model.faults else ()):
        with located(f"{title} has no valid predictions"):
            check_sites(model, data.sites[at : at + 1])
