"""Which readings each pick makes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lsig.checks import Array
from lsig_core.greedy import Gains


@dataclass(frozen=True, eq=False)
class Blocks:
    """The readings that each pick makes, in `members`. Without it, pick i is reading i."""

    members: Sequence[Array] | None = None

    @property
    def are_single(self) -> bool:
        return self.members is None

    @cached_property
    def sizes(self) -> Array:
        """The number of readings in each block."""
        return np.array([len(each) for each in self.members or ()], dtype=int)

    def readings(self, picks: Iterable[int]) -> list[int]:
        """Return the readings of some picks, one pick after another."""
        if self.members is None:
            return list(picks)
        return [reading for pick in picks for reading in self.members[pick].tolist()]

    def by_size(self, n: int) -> list[tuple[Array, Array]]:
        """Return, for each size of block, its picks and a row of readings for each of them."""
        if self.members is None:
            return [(np.arange(n), np.arange(n)[:, None])]
        alike = (np.flatnonzero(self.sizes == size) for size in np.unique(self.sizes))
        return [(picks, np.array([self.members[at] for at in picks.tolist()])) for picks in alike]

    def total(self, values: Array) -> Array:
        """Return, for each pick, the sum of its readings' values. A -inf adds nothing."""
        if self.members is None:
            return values
        each, starts = values[np.concatenate(self.members)], self.sizes.cumsum() - self.sizes
        useful = np.logical_or.reduceat(each > -np.inf, starts)
        return np.where(useful, np.add.reduceat(np.where(each > -np.inf, each, 0), starts), -np.inf)

    def summing(self, gains: Gains) -> Gains:
        """Return gains for picks that sum their readings', for a rule with no form for blocks."""
        return lambda picks: self.total(gains(self.readings(picks)))

    def among(self, picks: Array, needed: Array) -> tuple[Array, Array, "Blocks"]:
        """Return the picks and readings to keep, and their blocks in the new numbering.

        It serves work on some sorted `picks`, whose model must keep the `needed` readings too.
        """
        if self.members is None:
            columns = np.union1d(picks, needed).astype(int)
            return columns, columns, self
        kept = np.concatenate([self.members[pick] for pick in picks.tolist()])
        columns = np.union1d(kept, needed).astype(int)
        members = np.split(np.searchsorted(columns, kept), self.sizes[picks].cumsum()[:-1])
        return picks, columns, Blocks(members)
