"""The design space of a list of candidates, each of which may be read once or several times."""

from typing import Any, Self

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, located
from lsig.names import as_positions
from lsig.simulation.model import GenerativeModel
from lsig.simulation.readings import readings
from lsig.simulation.sites import domain, turns_of
from lsig.spaces.base import DesignSpace
from lsig.spaces.limits import Limits


class Listed(DesignSpace):
    """A design space whose picks are each candidate's next reading, then any further ones."""

    def __init__(self, base: GenerativeModel, limits: Limits) -> None:
        super().__init__(base, limits)
        past = np.arange(0) if base.observed is None else base.observed.sites
        self._counts = counts = np.bincount(past, minlength=base.n)
        sites, turns = [np.arange(base.n)], [counts]
        # Data move the predictions of readings that share their noise, and targets need the plain.
        moved = base.noise.correlation is not None and len(past) > 0
        if moved:
            turns = [-1 - sites[0]]
        for further in range(int(not moved), min(limits.repeats, limits.k)):
            sites.append(np.flatnonzero(counts + further < limits.repeats))
            turns.append(counts[sites[-1]] + further)
        self._sites, self._turns = np.concatenate(sites), np.concatenate(turns)
        allowed = ~np.isin(self._sites, limits.forbidden)
        self.offered = allowed & (self._turns >= 0) & (self._turns < limits.repeats)
        self.model = readings(base, self._sites, self._turns) if len(sites) > 1 else base

    @property
    def sites(self) -> Array:
        return self._sites

    @property
    def source(self) -> Array:
        return self._sites

    @property
    def pickable(self) -> Array:
        return self.offered

    @property
    def as_shown(self) -> GenerativeModel:
        return self.base

    def including(self, sites: Array, *, hidden: bool = False) -> tuple[Self, list[int]]:
        turns = self._counts[sites] + turns_of(sites)
        found = self._find(sites, turns)
        new = found < 0
        if not new.any():
            return self, found.tolist()
        found[new] = len(self._sites) + np.arange(new.sum())
        wider = self._twin()
        wider._sites, wider._turns = np.r_[self._sites, sites[new]], np.r_[self._turns, turns[new]]
        wider.offered = np.r_[self.offered, np.zeros(new.sum(), dtype=bool)]
        wider.model = readings(self.base, wider._sites, wider._turns)
        return wider, found.tolist()

    def _find(self, sites: Array, turns: Array) -> Array:
        """Return the index of the reading at each site after so many earlier `turns`, or -1."""
        keys, wanted = self._turns * self.base.n + self._sites, turns * self.base.n + sites
        order = np.argsort(keys)
        found = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
        return np.where((keys[found] == wanted) & (turns >= 0), found, -1)

    def _limits(self) -> dict[str, Any]:
        with located("required"):
            sites = domain(self.base).sites(self.limits.required)
        # One that has been observed as often as it may be is already met.
        turns = self._counts[sites] + turns_of(sites)
        required = self._find(sites, turns)[turns < self.limits.repeats]
        if (required < 0).any():
            raise InputError(
                f"more readings are required than k, which is {self.limits.k}. Raise k."
            )
        follows = None
        if self.model is not self.base:
            first = self._turns <= self._counts[self._sites]
            follows = np.where(first, -1, self._find(self._sites, self._turns - 1))
        return {"required": as_positions(required), "follows": follows}

    def _shortage(self, crowded: Any) -> str | None:
        used, left = np.flatnonzero(self._counts >= self.limits.repeats), self.offered.sum()
        if not len(used) or left >= self.limits.k:
            return super()._shortage(crowded)
        return (
            f"k is {self.limits.k}, but only {left} readings are left. Already observed, and so "
            f"not offered unless repeats is raised: {listing(domain(self.base).labels(used), 4)}."
        )
