"""A model, with what its files or its user add: costs, observations and a cap."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from lsig.checks import Array
from lsig.errors import listing
from lsig.names import labels
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import Observations

MOST_DESCRIBED = 10


@dataclass
class Problem:
    """A model, its candidates' costs, and what reading it set aside.

    `dropped` names the candidates that were left out. `name` is for the page's title. The model
    has yet to learn from any `observations`, with the options `updating`. `simulations` caps
    how often it may be run. `reading` says in a sentence what was read. `levels` are the noise
    settings that files gave, in the candidates' order, and `chains` is each row's Markov chain.
    """

    model: GenerativeModel
    costs: Array | None = None
    notes: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    name: str = ""
    observations: Observations | None = None
    updating: dict[str, Any] = field(default_factory=dict)
    simulations: int | None = None
    reading: str = ""
    levels: dict[str, Array] = field(default_factory=dict)
    chains: Array | None = None

    @property
    def is_geographic(self) -> bool:
        """Whether the coordinates are longitude and latitude."""
        return [name.lower()[:3] for name in self.model.axes] == ["lon", "lat"]


def described(model: GenerativeModel, origin: str, chains: Any = None) -> str:
    """The sentence that says what was read."""
    if model.outputs:
        origin += f" with the output{'s' * (len(model.outputs) > 1)} {listing(model.outputs, 4)}"
    if model.ranges:
        return f"Read {origin}, over {box_of(model)}."
    runs = model.prior.rows if model.simulator.is_stored else None
    return reading_of(origin, runs, model.by_point().candidates, chains)


def box_of(model: GenerativeModel) -> str:
    """Return a model's ranges, in words."""
    ranges = list((model.ranges or {}).items())
    parts = [f"{name} {each.described(model.units.get(name, ''))}" for name, each in ranges]
    more = f" and {len(parts) - MOST_DESCRIBED} more settings" * (len(parts) > MOST_DESCRIBED)
    return "; ".join(parts[:MOST_DESCRIBED]) + more


def reading_of(origin: str, runs: int | None, names: Sequence[Any], chains: Any = None) -> str:
    size = f"{runs:,} runs of " if runs else ""
    if chains is not None:
        count = len(set(chains))
        size = f"{runs:,} draws in {count:,} chain{'s' * (count > 1)}, of "
    ends = " to ".join(map(repr, labels([names[0], *names[1:][-1:]])))
    return f"Read {origin}: {size}{len(names):,} candidate{'s' * (len(names) > 1)}, {ends}."
