"""A design, as its user sees it and as the library holds it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array


@dataclass(frozen=True, eq=False)
class Design:
    """The chosen candidates, required ones first, then in order of choice.

    Attributes
    ----------
    indices, candidates
        The picks' positions, from 0, and their names. Over ranges, the names are tuples of
        coordinates, and the positions mean nothing.
    members
        With groups, the names of each pick's candidates. `candidates` then names the groups, and
        `indices` has all their members.
    cost
        The picks' total cost, if there are costs.
    notes
        The warnings that came with the design.
    sample_draws, likelihood_evaluations, seconds
        The simulations, the likelihood evaluations and the time that choosing took.

    Examples
    --------
    >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
    >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
    >>> design = lsig.select(model, k=2, rng=0)
    >>> design.candidates, design.indices.tolist()
    (['b', 'c'], [1, 2])
    """

    indices: Array
    candidates: list[Any]
    method: str
    cost: float | None
    notes: tuple[str, ...]
    sample_draws: int
    likelihood_evaluations: int
    seconds: float
    members: tuple[tuple[Any, ...], ...] | None = None


class DesignPoints(NamedTuple):
    """A design's sites, and how many of them have been measured after each pick."""

    sites: Array
    ends: Array

    @classmethod
    def single(cls, sites: Array) -> "DesignPoints":
        """Return a design with one site for each pick."""
        return cls(sites, np.arange(1, len(sites) + 1))

    @classmethod
    def joint(cls, picks: Sequence[Array]) -> "DesignPoints":
        return cls(np.concatenate(picks), np.cumsum([len(each) for each in picks]))

    def parts(self) -> list[Array]:
        """Return the sites of each pick."""
        return self.divide(self.sites)

    def divide(self, readings: Array) -> list[Array]:
        """Return the readings of all the sites, split by pick. Each site has equally many."""
        return np.split(readings, self.ends[:-1] * (len(readings) // max(len(self.sites), 1)))
