"""The result of every reader: a matrix of simulations by candidates, and where it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from lsig.checks import Array
from lsig.readers.labels import usual_axes

LABEL, IGNORED, UNUSED, TARGET = "label", "ignored", "unused", "target"
BOOKKEEPING, WEIGHTS = "bookkeeping", "weights"
"""Roles of columns that are not candidates. A label identifies or describes a row."""


@dataclass(frozen=True)
class Table:
    """Predictions, a row a simulation, and where in the file each row and column stood."""

    values: Array
    names: list[str]
    simulation_places: list[str]
    candidate_places: list[str]
    notes: list[str]
    origin: str = "a table"
    """The format, with any group and variable, as it ends the sentence "Read as ..."."""
    roles: dict[str, str] = field(default_factory=dict)
    """The role of each column or variable that is not a candidate."""
    runs: dict[str, list[str]] = field(default_factory=dict)
    """The columns that label the simulations, as the file had them."""
    chains: Array | None = None
    """Each simulation's Markov chain, if they are MCMC draws."""
    quantities: dict[str, Array] = field(default_factory=dict)
    properties: dict[str, Array] = field(default_factory=dict)
    """What the file says of each candidate, in numbers or in words: its place, time or well."""
    axes: list[str] = field(default_factory=list)
    """The properties that are coordinates, if none have the usual names."""
    faults: dict[str, str] = field(default_factory=dict)
    """The error for each candidate that holds text. It is raised only if the candidate is used."""
    may_hold_labels: bool = False
    """Whether some of the candidates could be index columns, such as a run number."""
    is_array: bool = False
    """Whether the candidates are the cells of an array, some of which may be masked."""
    kept_rows: Array | None = None
    """Which of the file's rows are simulations, for matching a second table by position."""
    offered: list[str] = field(default_factory=list)
    """The columns of any second tables, whether they are used or not."""
    suspects: dict[str, str] = field(default_factory=dict)
    """The error for each candidate that may be a clock. It is raised only if that is picked."""

    @classmethod
    def named(cls, values: Array, runs: list[str], names: list[str], notes: list[str]) -> Self:
        """Return a table whose messages name a cell by run and candidate, not row and column."""
        places = [f"run {run!r}" for run in runs], [f"candidate {name!r}" for name in names]
        return cls(values, names, *places, notes)

    @property
    def dropped(self) -> list[str]:
        return sorted(self.roles)

    @property
    def every_name(self) -> list[str]:
        """The names of all the columns that were read, whatever their roles."""
        return list(dict.fromkeys([*self.offered, *self.quantities, *self.names, *self.dropped]))

    def placement(self) -> dict[str, Any]:
        """Return a model's coordinates and axes, from the properties that are places or times."""
        known = self.properties
        numeric = [n for n in known if known[n].dtype.kind == "f" and np.isfinite(known[n]).all()]
        axes = usual_axes(numeric) or [name for name in self.axes if name in numeric]
        # The x and y of a curvilinear grid only count its cells.
        levels = (np.unique(known[name]) for name in axes)
        if {"lon", "lat"} <= set(numeric) and all((x == np.arange(len(x))).all() for x in levels):
            axes = ["lon", "lat"]
        places = [known[name] for name in axes]
        return {"coordinates": np.column_stack(places), "axes": axes} if axes else {}

    def place(self, simulation: int, candidate: int) -> str:
        """Return a cell's row and column in the file, as text for a message."""
        both = (self.simulation_places[simulation], self.candidate_places[candidate])
        return ", ".join(sorted(both, key=lambda place: not place.startswith("row")))

    def of_simulations(self, kept: Array | slice) -> Self:
        return replace(
            self,
            values=self.values[kept],
            simulation_places=_some(self.simulation_places, kept),
            runs={name: _some(labels, kept) for name, labels in self.runs.items()},
            chains=None if self.chains is None else self.chains[kept],
            quantities={name: column[kept] for name, column in self.quantities.items()},
        )

    def without(self, roles: Mapping[int, str]) -> Self:
        """Return the table less some candidates, by position, which are given other `roles`."""
        if not roles:
            return self
        kept = np.delete(np.arange(len(self.names)), list(roles))
        return replace(
            self,
            values=self.values[:, kept],
            names=_some(self.names, kept),
            candidate_places=_some(self.candidate_places, kept),
            properties={name: column[kept] for name, column in self.properties.items()},
            roles=self.roles | {self.names[at]: role for at, role in roles.items()},
        )


def _some(texts: list[str], which: Array | slice) -> list[str]:
    return np.array(texts, dtype=object)[which].tolist()
