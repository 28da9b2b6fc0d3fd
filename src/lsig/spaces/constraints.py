"""The constraints on a design: its size, budget, spacing, quotas and repeats."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.spaces.packing import pack_exactly, sweep, too_close
from lsig.spaces.quotas import Quotas

# So that 0.1 + 0.2 fits a budget of 0.3.
ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Constraints:
    """The rules for at most k picks: the required, then any permitted, affordable and apart.

    Where a candidate may be repeated, each further reading is a later candidate of its own.
    `follows` has the reading that must be picked before it, or -1.
    """

    k: int
    required: tuple[int, ...]
    permitted: Array
    costs: Array | None = None
    budget: float | None = None
    coordinates: Array | None = None
    min_distance: float = 0.0
    follows: Array | None = None
    quotas: Quotas | None = None
    distance_rule: str = "min_distance"

    @cached_property
    def budget_binds(self) -> bool:
        """Whether some k candidates cost more than the budget."""
        if self.budget is None or self.costs is None:
            return False
        return bool(np.sort(self.costs[self.permitted])[-self.k :].sum() > self.budget * ROUNDING)

    @cached_property
    def fullest(self) -> list[int]:
        """The required candidates and as many more, up to k, as the distance leaves room for."""
        return self.completion(self.required, exact_up_to=600)

    def allowed(self, picks: Sequence[int]) -> Array:
        """Return a mask of the candidates that could be added to the picks."""
        allowed = self.apart(picks) & (len(picks) < self.k)
        if self.quotas is not None:
            allowed &= self.quotas.open(picks, self.k)
        if self.budget is not None and self.costs is not None:
            needed = self.costs + self.costs[list(picks)].sum()
            if self.quotas is not None:
                left = self.permitted & ~np.isin(np.arange(len(needed)), picks)
                needed += self.quotas.reserve(picks, self.costs, left)
            allowed &= needed <= self.budget * ROUNDING
        return allowed

    @property
    def couples_picks(self) -> bool:
        """Whether one pick can rule out another before there are k."""
        others = self.follows is not None or self.quotas is not None
        return others or self.budget_binds or bool(self.min_distance)

    @property
    def looks_ahead(self) -> bool:
        """Whether the distance can leave a greedy choice with no way to finish."""
        return bool(self.min_distance) and (self.quotas is not None or not self.budget_binds)

    def suffices(self, picks: Sequence[int]) -> bool:
        """Return whether the picks meet the quotas, and number k unless the budget binds."""
        owed = self.quotas is not None and self.quotas.owed(picks).any()
        return not owed and (len(picks) == self.k or self.budget_binds)

    def is_complete(self, picks: Sequence[int]) -> bool:
        """Return whether the picks number k, or are cut short by the budget."""
        return self.suffices(picks) and not self.allowed(picks).any()

    def of_each_size(self) -> list["Constraints"]:
        """Return the constraints for some fixed sizes, if a design may have any of several."""
        return []

    def subsets(self, typical_size: int) -> int:
        """Return how many designs there would be if no pick could rule out another."""
        free = int(self.allowed(self.required).sum())
        return math.comb(free, typical_size - len(self.required))

    def completion(self, picks: Sequence[int], exact_up_to: int = 150) -> list[int]:
        """Return the picks, filled towards k with regard to distance and to any quotas."""
        assert self.coordinates is not None
        if self.quotas is not None:
            return self._within_quotas(picks, exact_up_to)
        free = np.flatnonzero(self.apart(picks) & self.in_turn([]))
        places, wanted = self.coordinates[free], self.k - len(picks)
        more = sweep(places, self.min_distance, wanted)
        if len(more) < wanted <= len(free) <= exact_up_to and places.shape[1] > 1:
            more = max(more, pack_exactly(places, self.min_distance, wanted).tolist(), key=len)
        filled = [*picks, *free[more].tolist()]
        while len(filled) < self.k and (again := self.apart(filled) & ~self.in_turn([])).any():
            filled.append(int(again.argmax()))
        return filled

    def _within_quotas(self, picks: Sequence[int], exact_up_to: int) -> list[int]:
        """Return the picks filled by a sweep, scarcest region first, or by an integer program."""
        assert self.coordinates is not None
        assert self.quotas is not None
        quotas, filled = self.quotas, list(picks)
        priced = self.budget_binds and self.costs is not None
        prices = self.costs if priced and self.costs is not None else np.zeros(len(self.permitted))
        order = np.lexsort([*self.coordinates.T, prices])
        while not self.suffices(filled) and (allowed := self.allowed(filled)).any():
            owed = quotas.owed(filled)
            room = np.bincount(quotas.regions, allowed, len(quotas.names))
            if (owed * room).any():
                allowed &= quotas.regions == np.where(owed * room > 0, room - owed, np.inf).argmin()
            filled.append(int(order[allowed[order].argmax()]))
        free = np.flatnonzero(
            replace(self, follows=None).apart(picks) | (self.permitted & ~self.in_turn([]))
        )
        free = free[~np.isin(free, picks)]
        if self.follows is not None:
            for _ in range(self.k):
                free = free[np.isin(self.follows[free], [-1, *picks, *free])]
        if self.suffices(filled) or not 0 < len(free) <= exact_up_to:
            return filled
        left, members = self.k - len(picks), quotas.regions[free] == np.c_[: len(quotas.names)]
        rules: list[tuple[Array, Any, Any]] = [
            (1.0 * members, quotas.owed(picks), quotas.most - quotas.counts(picks)),
            (np.ones((1, len(free))), 0 if priced else left, left),
        ]
        if self.budget is not None and self.costs is not None:
            rules.append((self.costs[None, free], 0, self.budget - self.costs[list(picks)].sum()))
        if self.follows is not None:
            earlier = self.follows[free][:, None] == free
            rules.append((np.diag(1.0 * earlier.any(axis=1)) - earlier, -np.inf, 0))
        spaced = self.in_turn([])[free]
        more = pack_exactly(self.coordinates[free], self.min_distance, left, spaced, rules)
        return [*picks, *free[more].tolist()]

    def in_turn(self, picks: Sequence[int]) -> Array:
        """Return a mask of the first readings, and of those that follow one of the picks."""
        if self.follows is None:
            return np.ones_like(self.permitted)
        return np.isin(self.follows, [-1, *picks])

    def admit(self, preferred: Iterable[int]) -> list[int]:
        """Return the required candidates, then each preferred one that still fits."""
        picks = list(self.required)
        for pick in preferred:
            if self.allowed(picks)[pick]:
                picks.append(pick)
        return picks

    def per_resource(self, gains: Array, picks: Sequence[int]) -> Array:
        """Return each gain over its share of the picks or the money left, whichever is more."""
        if not self.budget_binds:
            return gains
        assert self.costs is not None
        assert self.budget is not None
        money = self.budget - self.costs[list(picks)].sum()
        if money <= 0:
            return gains
        share = np.maximum(self.costs / money, 1 / max(self.k - len(picks), 1))
        return np.where(gains > 0, gains / share, gains)

    def subset(self, columns: Array) -> "Constraints":
        """Return these constraints among sorted `columns`, which include the required."""
        follows = self.follows
        if follows is not None:
            places = np.full(len(follows), len(columns))
            places[columns] = np.arange(len(columns))
            follows = np.where(follows < 0, -1, places[follows])[columns]
        return replace(
            self,
            follows=follows,
            quotas=self.quotas and self.quotas.subset(columns),
            required=tuple(np.searchsorted(columns, self.required).tolist()),
            permitted=self.permitted[columns],
            costs=None if self.costs is None else self.costs[columns],
            coordinates=None if self.coordinates is None else self.coordinates[columns],
        )

    def breach(self, picks: Sequence[int]) -> str | None:
        """Return the rule that a finished design breaks, in words, or None."""
        if not 0 < len(picks) <= self.k:
            return f"it must have from 1 to k = {self.k} picks"
        if not set(self.required) <= set(picks):
            return "it lacks a required candidate"
        for size, pick in enumerate(picks):
            if not 0 <= pick < len(self.permitted) or pick in picks[:size]:
                return f"{pick} is repeated, or is no candidate's index"
            if not self.permitted[pick]:
                return f"index {pick} is forbidden"
            if not self.in_turn(picks[:size])[pick]:
                return f"index {pick} repeats a reading that it has not made"
            if not self.apart(picks[:size])[pick]:
                return f"index {pick} is within min_distance of an earlier pick"
        if self.quotas is not None and (unmet := self.quotas.breach(picks)):
            return unmet
        if self.budget is not None and self.costs is not None:
            # Summed in another order, the costs may round differently.
            over = self.costs[list(picks)].sum() > self.budget * ROUNDING**2
            return "it costs more than the budget" if over else None
        return None

    def shortfall(self, picks: Sequence[int]) -> str | None:
        """Return a note on why a finished design has fewer than k picks, or None if it has k."""
        if len(picks) == self.k:
            return None
        ending = f"The design ends at {len(picks)} of k = {self.k} picks"
        if self.budget is None or self.costs is None or self.allowed(picks).any():
            return f"{ending}: the method chose no more."
        spent = f"{self.costs[list(picks)].sum():g} of the budget of {self.budget:g} is spent"
        reason = (
            "no other candidate is affordable"
            if self.apart(picks).any()
            else f"no other candidate keeps {self.distance_rule}"
        )
        reason += " within per_region" * (self.quotas is not None)
        return f"{ending}: {spent}, and {reason}."

    @cached_property
    def _near(self) -> Callable[[int], Array]:
        """A cached function that returns the candidates too close to a given one."""
        places, distance = self.coordinates, self.min_distance
        assert places is not None
        return lru_cache(512)(
            lambda pick: np.flatnonzero(too_close(places, places[pick], distance))
        )

    def apart(self, picks: Sequence[int]) -> Array:
        """Return a mask of the permitted candidates that keep their distance from the picks."""
        free = self.permitted.copy()
        free[list(picks)] = False
        if self.min_distance and self.coordinates is not None:
            # A repeat stands where an earlier pick does, and so keeps its distance too.
            first = self.in_turn([])
            for pick in picks:
                near = self._near(pick)
                free[near[first[near]]] = False
        return free if self.follows is None else free & self.in_turn(picks)
