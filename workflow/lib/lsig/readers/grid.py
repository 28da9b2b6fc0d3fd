"""What every reader ends in: an array with names, and where each part stood in the file."""

from dataclasses import dataclass, field, replace

import numpy as np

from lsig.checks import Array


@dataclass(frozen=True)
class Table:
    """Predictions, a row a simulation, and where in the file each row and column stood."""

    values: Array
    names: list[str]
    simulation_places: list[str]
    candidate_places: list[str]
    notes: list[str]
    dropped: list[str] = field(default_factory=list)
    """The names of the columns, or candidates, that were left out."""
    runs: dict[str, list[str]] = field(default_factory=dict)
    """The columns that label the simulations, as the file had them."""
    quantities: dict[str, Array] = field(default_factory=dict)
    properties: dict[str, Array] = field(default_factory=dict)
    """What the file says of each candidate, in numbers or in words: its place, time or well."""
    axes: list[str] = field(default_factory=list)
    """The properties that are coordinates, if none have the usual names."""
    is_judged: bool = False
    """Whether its labels have been told from its predictions."""
    is_selected: bool = False
    """Whether its targets, and what is not wanted, have been taken out too."""

    def place(self, simulation: int, candidate: int) -> str:
        """A cell's row and column in the file."""
        both = (self.simulation_places[simulation], self.candidate_places[candidate])
        return ", ".join(sorted(both, key=lambda place: not place.startswith("row")))

    def keeping(self, simulations: Array | slice, candidates: Array | slice) -> "Table":
        """Some of the rows and columns."""
        names = _some(self.names, candidates)
        return replace(
            self,
            values=self.values[simulations][:, candidates],
            names=names,
            quantities={name: column[simulations] for name, column in self.quantities.items()},
            properties={name: column[candidates] for name, column in self.properties.items()},
            runs={name: _some(labels, simulations) for name, labels in self.runs.items()},
            dropped=[*self.dropped, *sorted(set(self.names) - set(names))],
            simulation_places=_some(self.simulation_places, simulations),
            candidate_places=_some(self.candidate_places, candidates),
        )

    def without(self, candidates: list[int]) -> "Table":
        if not candidates:
            return self
        return self.keeping(slice(None), np.delete(np.arange(len(self.names)), candidates))


def _some(texts: list[str], which: Array | slice) -> list[str]:
    return np.array(texts, dtype=object)[which].tolist()
