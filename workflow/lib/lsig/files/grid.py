"""What every reader ends in: an array with names, and where each part stood in the file."""

from dataclasses import dataclass, field, replace

import numpy as np

from lsig.checks import Array
from lsig.errors import listing, located
from lsig.names import positions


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

    def place(self, simulation: int, candidate: int) -> str:
        """A cell's row and column in the file."""
        both = (self.simulation_places[simulation], self.candidate_places[candidate])
        return ", ".join(sorted(both, reverse=True))

    def keeping(self, simulations: Array | slice, candidates: Array | slice) -> "Table":
        """Some of the rows and columns."""
        names = np.array(self.names, dtype=object)[candidates].tolist()
        return replace(
            self,
            values=self.values[simulations][:, candidates],
            names=names,
            quantities={name: column[simulations] for name, column in self.quantities.items()},
            dropped=[*self.dropped, *sorted(set(self.names) - set(names))],
            simulation_places=np.array(self.simulation_places)[simulations].tolist(),
            candidate_places=np.array(self.candidate_places)[candidates].tolist(),
        )


def ignoring(table: Table, ignore: list[str]) -> Table:
    """The table without some of its candidates."""
    if not ignore:
        return table
    with located("--ignore"):
        gone = positions(ignore, table.names)
    table.notes.append(f"Set aside, as asked: {listing(ignore)}.")
    return table.keeping(slice(None), np.delete(np.arange(len(table.names)), gone))
