"""What a model can measure, and how its results are shown. Neither affects a simulation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.names import labels, per_candidate
from lsig.simulation.points import named_points
from lsig.simulation.settings import Ranges, as_given


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The names and places of a model's candidates. A candidate is one output at one point."""

    names: list[Any] | None = None
    """Each point's name, or None if the simulator has yet to be run to count the points."""
    outputs: Sequence[str] = ()
    """The names of the outputs, if there are several at a point."""
    coordinates: Any = None
    axes: Sequence[str] = ()
    properties: Mapping[str, Array] = field(default_factory=dict)
    """What a table says of each candidate, by name. Any of them can make groups or regions."""
    settings: Ranges | None = None
    """What each column of `points` stands for, if the columns have names."""
    points: Array | None = None
    """Each candidate's settings. A user may give other `coordinates`, for distances."""
    ranges: Ranges | None = None
    """The same as `settings`, if one may measure between the listed points too."""
    costs: Any = None
    """A function of the settings, or a number for each point."""
    allowed: Callable[..., Any] | None = None
    selection: list[Any] | None = None
    """The candidates' names, if they are a selection from all, in which some may repeat."""

    @cached_property
    def candidates(self) -> list[Any]:
        """Each candidate's name."""
        assert self.names is not None
        if self.selection is not None:
            return self.selection
        if self.outputs:
            return [f"{name} {each}" for name in labels(self.names) for each in self.outputs]
        return self.names

    @property
    def per_point(self) -> int:
        """How many candidates each point has: one for each output."""
        return len(self.outputs) or 1

    @property
    def n(self) -> int:
        """The number of candidates."""
        assert self.names is not None
        return len(self.names) * self.per_point if self.selection is None else len(self.selection)

    def by_point(self) -> "Catalogue":
        """The catalogue with one candidate for each point, whatever the outputs."""
        if not self.outputs:
            return self
        places, step = self.coordinates, self.per_point
        if isinstance(places, np.ndarray) and len(places) == self.n:
            places = places[::step]
        points = None if self.points is None else self.points[::step]
        return replace(self, outputs=(), selection=None, coordinates=places, points=points)

    def subset(self, columns: Array) -> "Catalogue":
        """The catalogue of some of the candidates, which may repeat."""
        return replace(
            self,
            selection=[self.candidates[column] for column in columns.tolist()],
            coordinates=None if self.coordinates is None else self.coordinates[columns],
            points=None if self.points is None else self.points[columns],
        )

    def at(self, points: Array) -> "Catalogue":
        """The catalogue of every output at other values of the settings."""
        assert self.settings is not None
        names = named_points(self.settings, points)
        each = points.repeat(self.per_point, axis=0) if self.per_point > 1 else points
        return replace(self, names=names, selection=None, coordinates=each, points=each)

    def columns(self) -> dict[str, Array]:
        """Each named setting or coordinate, with its value for every candidate."""
        if self.settings and self.points is not None:
            return as_given(self.settings, self.points)
        axes = list(map(str, getattr(self.coordinates, "columns", self.axes)))
        if self.coordinates is None or not axes:
            return {}
        places = per_candidate("coordinates", self.coordinates, self.candidates)
        return dict(zip(axes, places.reshape(self.n, -1).T, strict=False))


@dataclass(frozen=True)
class Presentation:
    """The words that go with a model's results."""

    units: Mapping[str, str] = field(default_factory=dict)
    """Of anything that has a name. "value" stands for the readings, if there is one output."""
    notes: Sequence[str] = ()
    """What was set aside or assumed in making the model."""
    caveats: Sequence[str] = ()
    """What every result from it must warn of."""
    reading: str = ""
    """What a table was read as, in a sentence."""
