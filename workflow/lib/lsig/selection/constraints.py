"""What a design may contain."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, NoRoom, listing, located
from lsig.models.model import Model
from lsig.names import labels, per_candidate, positions
from lsig.options import taking
from lsig.selection.limits import Limits
from lsig.selection.packing import pack, too_close

# So that 0.1 + 0.2 fits a budget of 0.3.
ROUNDING = 1 + 1e-12


@dataclass(frozen=True)
class Constraints:
    """At most k candidates: the required, then any that are permitted, affordable and apart.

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
        allowed = self.apart(picks) & (len(picks) < self.k)
        if self.budget is not None and self.costs is not None:
            allowed &= self.costs + self.costs[list(picks)].sum() <= self.budget * ROUNDING
        return allowed

    def is_complete(self, picks: Sequence[int]) -> bool:
        """Whether the picks number k, or are cut short by the budget."""
        return len(picks) == self.k or (self.budget_binds and not self.allowed(picks).any())

    def completion(self, picks: Sequence[int], exact_up_to: int = 150) -> list[int]:
        """The picks, filled towards k with regard to distance alone."""
        assert self.coordinates is not None
        free = np.flatnonzero(self.apart(picks) & self.in_turn([]))
        more = pack(self.coordinates[free], self.min_distance, self.k - len(picks), exact_up_to)
        filled = [*picks, *free[more].tolist()]
        while len(filled) < self.k and (again := self.apart(filled) & ~self.in_turn([])).any():
            filled.append(int(again.argmax()))
        return filled

    def in_turn(self, picks: Sequence[int]) -> Array:
        """The first readings, and those that follow one of the picks."""
        if self.follows is None:
            return np.ones_like(self.permitted)
        return np.isin(self.follows, [-1, *picks])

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
        follows = self.follows
        if follows is not None:
            places = np.full(len(follows), len(columns))
            places[columns] = np.arange(len(columns))
            follows = np.where(follows < 0, -1, places[follows])[columns]
        return replace(
            self,
            follows=follows,
            required=tuple(np.searchsorted(columns, self.required).tolist()),
            permitted=self.permitted[columns],
            costs=None if self.costs is None else self.costs[columns],
            coordinates=None if self.coordinates is None else self.coordinates[columns],
        )

    def breach(self, picks: Sequence[int]) -> str | None:
        """Which rule a finished design breaks, if any."""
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
        if self.budget is not None and self.costs is not None:
            # Summed in another order, the costs may round differently.
            over = self.costs[list(picks)].sum() > self.budget * ROUNDING**2
            return "it costs more than the budget" if over else None
        return None

    def shortfall(self, picks: Sequence[int]) -> str | None:
        """Why a finished design has fewer than k candidates."""
        if len(picks) == self.k:
            return None
        ending = f"The design ends at {len(picks)} of k = {self.k} picks"
        if self.budget is None or self.costs is None or self.allowed(picks).any():
            return f"{ending}: the method chose no more."
        spent = f"{self.costs[list(picks)].sum():g} of the budget of {self.budget:g} is spent"
        reason = (
            "no other candidate is affordable"
            if self.apart(picks).any()
            else f"no other candidate keeps min_distance {self.min_distance:g}"
        )
        return f"{ending}: {spent}, and {reason}."

    def apart(self, picks: Sequence[int]) -> Array:
        """The permitted candidates that keep their distance from the picks."""
        free = self.permitted.copy()
        free[list(picks)] = False
        if self.min_distance and self.coordinates is not None:
            # A repeat stands where an earlier pick does, and so keeps its distance too.
            first = self.in_turn([])
            for pick in picks:
                near = too_close(self.coordinates, self.coordinates[pick], self.min_distance)
                free &= ~(near & first)
        return free if self.follows is None else free & self.in_turn(picks)


@taking(Limits)
def constrain(model: Model, k: int, follows: Array | None = None, **limits: Any) -> Constraints:
    """Constraints from a user's limits, or an error that says which cannot be met."""
    asked, names = Limits(k, **limits), model.candidates
    if asked.k > len(names):
        raise NoRoom(f"k is {asked.k}, but there are only {len(names)} candidates. Lower k.")
    with located("required"):
        musts = tuple(dict.fromkeys(positions(asked.required, names)))
    permitted = np.ones(len(names), dtype=bool)
    with located("forbidden"):
        permitted[positions(asked.forbidden, names)] = False
    costs = None if asked.costs is None else per_candidate("costs", asked.costs, names)
    if costs is not None and (costs.ndim != 1 or (costs < 0).any()):
        raise InputError("costs must be one number, 0 or more, for each candidate.")
    if costs is None and asked.budget is not None:
        raise InputError("a budget needs costs, one for each candidate.")
    places = coordinates_of(model, asked.coordinates)
    if asked.min_distance and places is None:
        raise InputError("min_distance needs coordinates for the candidates.")
    constraints = Constraints(
        asked.k, musts, permitted, costs, asked.budget, places, asked.min_distance or 0.0, follows
    )
    _check_lists(constraints, names)
    _check_budget(constraints)
    _check_distance(constraints, names)
    return constraints


def coordinates_of(model: Model, given: Any = None) -> Array | None:
    """The given coordinates, or else the model's own, as a row for each candidate."""
    places = model.coordinates if given is None else given
    if places is None:
        return None
    return per_candidate("coordinates", places, model.candidates).reshape(model.n, -1)


def _check_lists(rules: Constraints, names: Sequence[Any]) -> None:
    if both := [labels(names)[index] for index in rules.required if not rules.permitted[index]]:
        raise InputError(f"{listing(both)} cannot be both required and forbidden.")
    if len(rules.required) > rules.k:
        raise InputError(
            f"{len(rules.required)} candidates are required, but k is {rules.k}, and k counts "
            "the required. Raise k."
        )
    if rules.permitted.sum() < rules.k:
        raise NoRoom(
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
        raise NoRoom(
            f"the budget of {rules.budget:g} buys nothing: the cheapest candidate costs "
            f"{rules.costs[rules.permitted].min():g}. Raise the budget."
        )


def _check_distance(rules: Constraints, names: Sequence[Any]) -> None:
    if not rules.min_distance or rules.coordinates is None:
        return
    firsts = rules.in_turn([])
    for first, second in combinations(filter(firsts.__getitem__, rules.required), 2):
        if too_close(rules.coordinates[first], rules.coordinates[second], rules.min_distance):
            pair = listing(labels(names)[at] for at in (first, second))
            raise InputError(
                f"the required candidates {pair} are closer "
                f"than min_distance {rules.min_distance:g}. Lower it, or require only one."
            )
    if not rules.budget_binds and len(rules.fullest) < rules.k:
        raise NoRoom(
            f"found no {rules.k} candidates that keep min_distance {rules.min_distance:g}; "
            f"{len(rules.fullest)} fit. Lower min_distance or k."
        )
