"""A least and a most for each region."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lsig.checks import Array, count
from lsig.errors import InputError, located
from lsig.names import positions
from lsig.spaces.packing import too_close

FORM = "a least and a most, such as 1:2, or that for each region, such as north=1:2,south=0:1"


@dataclass(frozen=True)
class Quotas:
    """`regions` has each candidate's place among `names`, `least` and `most`."""

    regions: Array
    names: list[str]
    least: Array
    most: Array

    def counts(self, picks: Sequence[int]) -> Array:
        return np.bincount(self.regions[list(picks)], minlength=len(self.names))

    def owed(self, picks: Sequence[int]) -> Array:
        """How many more each region must get."""
        return (self.least - self.counts(picks)).clip(0)

    def open(self, picks: Sequence[int], k: int) -> Array:
        """The candidates whose region has room, once places are kept for what is owed."""
        owed = self.owed(picks)
        spare = k - len(picks) > owed.sum()
        return ((self.counts(picks) < self.most) & (spare | (owed > 0)))[self.regions]

    def reserve(self, picks: Sequence[int], costs: Array, free: Array) -> Array:
        """For each candidate, the least that must still be spent if it is picked."""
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
        """For k more picks in a campaign that has `made` some. What is owed comes first."""
        owed = (self.least - made).clip(0)
        if owed.sum() > k:
            return replace(self, least=0 * owed, most=owed)
        return replace(self, least=owed, most=(self.most - made).clip(0))


def quotas_of(labels: Array, per_region: Any) -> Quotas:
    """From each candidate's region, and a pair, a dict of pairs, or either as text."""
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


def fill_exactly(
    quotas: Quotas,
    picks: Sequence[int],
    free: Array,
    more: tuple[int, int],
    spacing: tuple[Array, float],
    money: tuple[Array, float] | None,
    follows: Array | None,
) -> list[int]:
    """Between `more[0]` and `more[1]` of the `free` that keep every rule, by an integer program."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    places, ones = spacing[0][free], np.ones(len(free))
    firsts = ones > 0 if follows is None else follows[free] < 0
    near = too_close(places[:, None], places, spacing[1]) & firsts & firsts[:, None]
    crowd = np.minimum(near.sum(axis=1) - 1, more[1]).clip(1)
    members = quotas.regions[free] == np.arange(len(quotas.names))[:, None]
    rules = [
        LinearConstraint(csr_array(near + np.diag(crowd - 1.0)), ub=crowd),
        LinearConstraint(1.0 * members, quotas.owed(picks), quotas.most - quotas.counts(picks)),
        LinearConstraint(ones, *more),
    ]
    if money is not None:
        rules.append(LinearConstraint(money[0][free], ub=money[1]))
    if follows is not None:
        earlier = follows[free][:, None] == free
        rules.append(LinearConstraint(np.diag(1.0 * earlier.any(axis=1)) - earlier, ub=0))
    found = milp(
        0 * ones,
        integrality=ones,
        bounds=Bounds(0, 1),
        constraints=rules,
        options={"node_limit": 200},
    )
    return [] if found.x is None else free[found.x > 0.5].tolist()
