"""A model, with what its files or its user add: costs, observations and a cap."""

from dataclasses import dataclass, field
from typing import Any

from lsig.checks import Array
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import Observations


@dataclass
class Problem:
    """A model, its candidates' costs, and what reading it set aside.

    `dropped` names the candidates that were left out. `name` is for the page's title. The model
    has yet to learn from any `observations`, with the options `updating`. `simulations` caps
    how often it may be run.
    """

    model: GenerativeModel
    costs: Array | None = None
    notes: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    name: str = ""
    observations: Observations | None = None
    updating: dict[str, Any] = field(default_factory=dict)
    simulations: int | None = None

    @property
    def is_geographic(self) -> bool:
        """Whether the coordinates are longitude and latitude."""
        return [name.lower()[:3] for name in self.model.axes] == ["lon", "lat"]


@dataclass
class Loaded(Problem):
    """A problem from files, with the noise settings that they gave, in the candidates' order."""

    levels: dict[str, Array] = field(default_factory=dict)
