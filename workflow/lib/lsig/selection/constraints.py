"""What a design may contain."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from lsig.checks import Array, count, number
from lsig.errors import InputError, listing, located
from lsig.models.model import Model
from lsig.names import per_candidate, positions
from lsig.selection.packing import pack, too_close

# So that 0.1 + 0.2 fits a budget of 0.3.
ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Constraints:
    """At most k candidates: the required, then any that are permitted, affordable and apart."""

    k: int
    required: tuple[int, ...]
    permitted: Array
    costs: Array | None = None
    budget: float | None = None
    coordinates: Array | None = None
    min_distance: float = 0.0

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
        """Which candidates could be added to the picks."""
        allowed = self._apart(picks) & (len(picks) < self.k)
        if self.budget is not None and self.costs is not None:
            allowed &= self.costs + self.costs[list(picks)].sum() <= self.budget * ROUNDING
        return allowed

    def is_complete(self, picks: Sequence[int]) -> bool:
        """Whether the picks number k, or are cut short by the budget."""
        return len(picks) == self.k or (self.budget_binds and not self.allowed(picks).any())

    def completion(self, picks: Sequence[int], exact_up_to: int = 150) -> list[int]:
        """The picks, filled towards k with regard to distance alone."""
        assert self.coordinates is not None
        free = np.flatnonzero(self._apart(picks))
        more = pack(self.coordinates[free], self.min_distance, self.k - len(picks), exact_up_to)
        return [*picks, *free[more].tolist()]

    def admit(self, wishes: Iterable[int]) -> list[int]:
        """The required candidates, then each wish that still fits."""
        picks = list(self.required)
        for wish in wishes:
            if self.allowed(picks)[wish]:
                picks.append(wish)
        return picks

    def per_resource(self, gains: Array, picks: Sequence[int]) -> Array:
        """Gains over each candidate's share of the places or the money left, whichever is more."""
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
        """The same rules among sorted `columns`, which include the required."""
        return replace(
            self,
            required=tuple(np.searchsorted(columns, self.required).tolist()),
            permitted=self.permitted[columns],
            costs=None if self.costs is None else self.costs[columns],
            coordinates=None if self.coordinates is None else self.coordinates[columns],
        )

    def shortfall(self, picks: Sequence[int]) -> str | None:
        """Why a finished design has fewer than k candidates."""
        if len(picks) == self.k:
            return None
        assert self.costs is not None
        spent = f"{self.costs[list(picks)].sum():g} of the budget of {self.budget:g} is spent"
        reason = (
            "no other candidate is affordable"
            if self._apart(picks).any()
            else f"no other candidate keeps min_distance {self.min_distance:g}"
        )
        return f"The design ends at {len(picks)} of k = {self.k} picks: {spent}, and {reason}."

    def _apart(self, picks: Sequence[int]) -> Array:
        free = self.permitted.copy()
        free[list(picks)] = False
        if self.min_distance and self.coordinates is not None:
            for pick in picks:
                free &= ~too_close(self.coordinates, self.coordinates[pick], self.min_distance)
        return free


def constrain(
    model: Model,
    k: int,
    *,
    required: Any = None,
    forbidden: Any = None,
    costs: Any = None,
    budget: float | None = None,
    coordinates: Any = None,
    min_distance: float | None = None,
) -> Constraints:
    """Constraints from a user's arguments, or an error that says which cannot be met."""
    names = model.candidates
    k = count("k", k)
    if k > len(names):
        raise InputError(f"k is {k}, but there are only {len(names)} candidates. Lower k.")
    with located("required"):
        musts = tuple(dict.fromkeys(positions(required, names)))
    permitted = np.ones(len(names), dtype=bool)
    with located("forbidden"):
        permitted[positions(forbidden, names)] = False
    if costs is not None:
        costs = per_candidate("costs", costs, names)
        if costs.ndim != 1 or (costs < 0).any():
            raise InputError("costs must be one number, 0 or more, for each candidate.")
    elif budget is not None:
        raise InputError("a budget needs costs, one for each candidate.")
    coordinates = model.coordinates if coordinates is None else coordinates
    if coordinates is not None:
        coordinates = per_candidate("coordinates", coordinates, names).reshape(len(names), -1)
    distance = 0.0 if min_distance is None else number("min_distance", min_distance)
    if distance and coordinates is None:
        raise InputError("min_distance needs coordinates for the candidates.")
    budget = None if budget is None else number("budget", budget)
    constraints = Constraints(k, musts, permitted, costs, budget, coordinates, distance)
    _check_lists(constraints, names)
    _check_budget(constraints)
    _check_distance(constraints, names)
    return constraints


def _check_lists(rules: Constraints, names: Sequence[Any]) -> None:
    if both := [names[index] for index in rules.required if not rules.permitted[index]]:
        raise InputError(f"{listing(both)} cannot be both required and forbidden.")
    if len(rules.required) > rules.k:
        raise InputError(
            f"{len(rules.required)} candidates are required, but k is {rules.k}, and k counts "
            "the required. Raise k."
        )
    if rules.permitted.sum() < rules.k:
        raise InputError(
            f"k is {rules.k}, but only {rules.permitted.sum()} candidates are not forbidden. "
            "Lower k or forbid fewer."
        )


def _check_budget(rules: Constraints) -> None:
    if rules.budget is None or rules.costs is None:
        return
    spent = rules.costs[list(rules.required)].sum()
    if spent > rules.budget * ROUNDING:
        raise InputError(
            f"the required candidates cost {spent:g}, more than the budget of {rules.budget:g}. "
            "Raise the budget, or give those that are already paid for a cost of 0."
        )
    if not rules.required and not rules.allowed([]).any():
        raise InputError(
            f"the budget of {rules.budget:g} buys nothing: the cheapest candidate costs "
            f"{rules.costs[rules.permitted].min():g}. Raise the budget."
        )


def _check_distance(rules: Constraints, names: Sequence[Any]) -> None:
    if not rules.min_distance or rules.coordinates is None:
        return
    for first, second in combinations(rules.required, 2):
        if too_close(rules.coordinates[first], rules.coordinates[second], rules.min_distance):
            raise InputError(
                f"the required candidates {listing([names[first], names[second]])} are closer "
                f"than min_distance {rules.min_distance:g}. Lower it, or require only one."
            )
    if not rules.budget_binds and len(rules.fullest) < rules.k:
        raise InputError(
            f"found no {rules.k} candidates that keep min_distance {rules.min_distance:g}; "
            f"{len(rules.fullest)} fit. Lower min_distance or k."
        )
