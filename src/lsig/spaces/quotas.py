"""Quotas: the least and the most picks in each region."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lsig.checks import Array, count
from lsig.errors import InputError, located
from lsig.names import positions

FORM = "a least and a most, such as 1:2, or that for each region, such as north=1:2,south=0:1"


@dataclass(frozen=True)
class Quotas:
    """The `least` and `most` picks in each named region. `regions` has each candidate's."""

    regions: Array
    names: list[str]
    least: Array
    most: Array

    def counts(self, picks: Sequence[int]) -> Array:
        return np.bincount(self.regions[list(picks)], minlength=len(self.names))

    def owed(self, picks: Sequence[int]) -> Array:
        """Return how many more picks each region must get."""
        return (self.least - self.counts(picks)).clip(0)

    def open(self, picks: Sequence[int], k: int) -> Array:
        """Return a mask of the candidates whose region has room, once what is owed is kept."""
        owed = self.owed(picks)
        spare = k - len(picks) > owed.sum()
        return ((self.counts(picks) < self.most) & (spare | (owed > 0)))[self.regions]

    def reserve(self, picks: Sequence[int], costs: Array, free: Array) -> Array:
        """Return, for each candidate, the least that must still be spent if it is picked."""
        owed, reserve = self.owed(picks), np.zeros(len(costs))
        for region in np.flatnonzero(owed):
            ours = self.regions == region
            cheapest = np.sort(costs[ours & free])[: owed[region]]
            if len(cheapest) < owed[region]:
                return np.full(len(costs), np.inf)
            reserve += cheapest.sum() - ours * np.minimum(costs, cheapest[-1])
        return reserve

    def breach(self, picks: Sequence[int]) -> str | None:
        counts = self.counts(picks)
        for region in np.flatnonzero((counts < self.least) | (counts > self.most)):
            least, most = self.least[region], self.most[region]
            rule = f"at least {least}" if counts[region] < least else f"at most {most}"
            return f"the region {self.names[region]!r} has {counts[region]} and must have {rule}"
        return None

    def subset(self, columns: Array) -> "Quotas":
        return replace(self, regions=self.regions[columns])

    def after(self, made: Array, k: int) -> "Quotas":
        """Return the quotas for k more picks after those `made`. What is owed comes first."""
        owed = (self.least - made).clip(0)
        if owed.sum() > k:
            return replace(self, least=0 * owed, most=owed)
        return replace(self, least=owed, most=(self.most - made).clip(0))


def quotas_of(labels: Array, per_region: Any) -> Quotas:
    """Return quotas from each candidate's region and a pair, a dict of pairs or their text."""
    names, regions = np.unique(labels, return_inverse=True)
    least, most = np.zeros(len(names), dtype=int), np.full(len(names), 10**9)
    with located("per_region"):
        if isinstance(per_region, str) and "=" in per_region:
            parts = (each.rpartition("=") for each in per_region.split(","))
            per_region = {name.strip(): pair for name, _, pair in parts}
        if isinstance(per_region, Mapping):
            for name, pair in per_region.items():
                (at,) = positions([name], names.tolist(), "region")
                least[at], most[at] = _pair(pair)
        else:
            least[:], most[:] = _pair(per_region)
    return Quotas(regions, names.tolist(), least, most)


def _pair(given: Any) -> tuple[int, int]:
    if isinstance(given, str) and (found := re.fullmatch(r"\s*(\d*)\s*:\s*(\d*)\s*", given)):
        given = [int(each) if each else None for each in found.groups()]
    if isinstance(given, int) and given >= 60:
        raise InputError(f"YAML reads {given // 60}:{given % 60} as {given}. Put it in quotes.")
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
        raise InputError(f"give {FORM}; not {given!r}.")
    least = count("the least", given[0] or 0, 0)
    return least, 10**9 if given[1] is None else count("the most", given[1], least)
