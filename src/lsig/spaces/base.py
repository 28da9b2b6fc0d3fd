"""What every design space provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from lsig.accounting import Record
from lsig.checks import Array
from lsig.errors import NoRoom, located
from lsig.names import as_positions, per_candidate
from lsig.simulation.catalogue import Catalogue
from lsig.simulation.model import GenerativeModel
from lsig.simulation.priors import Prior
from lsig.simulation.sites import domain, turns_of
from lsig.spaces.blocks import Blocks
from lsig.spaces.checking import constrain
from lsig.spaces.constraints import Constraints
from lsig.spaces.design import Design, DesignPoints
from lsig.spaces.distances import spacing
from lsig.spaces.labelling import labelling
from lsig.spaces.limits import Limits
from lsig.spaces.packing import too_close
from lsig.spaces.quotas import quotas_of

Solver: TypeAlias = Callable[["DesignSpace", list[list[int]]], list[int]]


class DesignSpace(ABC):
    """The picks that a question allows, among the sites of the model `base`.

    `limits.forbidden` are positions in `base`.

    Attributes
    ----------
    model
        The model with a candidate for each possible reading. Its first n are those of `base`.
    """

    model: GenerativeModel

    def __init__(self, base: GenerativeModel, limits: Limits) -> None:
        self.base, self.limits = base, limits

    @property
    @abstractmethod
    def sites(self) -> Array:
        """The site of each reading: a candidate's index in `base`, or a point's coordinates."""

    @property
    @abstractmethod
    def source(self) -> Array:
        """The index in `as_shown` of each reading's candidate."""

    @property
    @abstractmethod
    def as_shown(self) -> GenerativeModel:
        """The model whose candidates the results name."""

    @abstractmethod
    def including(self, sites: Array, *, hidden: bool = False) -> tuple[Self, list[int]]:
        """Return a space with a reading for each of these sites, and those readings' indices."""

    @abstractmethod
    def _limits(self) -> dict[str, Any]:
        """Return the keywords for `constrain` that this space must state in terms of picks."""

    @property
    @abstractmethod
    def pickable(self) -> Array:
        """A mask of the picks that are on offer."""

    @property
    def blocks(self) -> Blocks:
        """The readings that each pick makes."""
        return Blocks()

    def sampled(self, rng: np.random.Generator) -> "DesignSpace":
        """Return a space in which a random order of the picks gives a uniformly random design."""
        return self

    def caveats(self, picks: Sequence[int]) -> list[str]:
        """Return the warnings for a design that was chosen among the listed picks alone."""
        return []

    def closer(
        self, best: Array, gains: Callable[["DesignSpace"], Array], rng: np.random.Generator
    ) -> tuple["DesignSpace", Array]:
        """Return a space with sites near the `best` single picks, and its own best picks."""
        return self, best

    @cached_property
    def constraints(self) -> Constraints:
        """The constraints on what can be picked. Working them out can take seconds."""
        limits = vars(replace(self.limits, coordinates=None, regions=None, per_region=None))
        limits |= self._limits()
        near = self._near_data()
        near[limits["required"]] = False
        limits["forbidden"] = as_positions(np.flatnonzero(~self.pickable | near))
        made, costs, quotas = self._made(), self.costs, None
        if costs is not None:
            limits["costs"] = costs[self.choices]
            if self.limits.budget is not None and (spent := self._spent(costs)):
                limits["budget"] = max(self.limits.budget * (1 + 1e-13) - spent, 0.0)
        if self.limits.regions is not None:
            quotas = quotas_of(self._regions(), self.limits.per_region)
            if self.limits.made is not None:
                quotas = quotas.after(quotas.counts(made.tolist()), self.limits.k)
        try:
            picks = self._picked_from
            picks = replace(picks, coordinates=self._apart(picks.coordinates))
            return constrain(picks, quotas=quotas and quotas.subset(self.choices), **limits)
        except NoRoom as error:
            raise NoRoom(self._shortage(near.any()) or str(error)) from None

    @property
    def choices(self) -> Array:
        """The index in `as_shown` of each pick's candidate."""
        return self.source

    @property
    def _picked_from(self) -> Catalogue:
        """The name and the coordinates of each pick."""
        return self.as_shown.counted.subset(self.choices)

    def _regions(self) -> Array:
        return labelling(self.base.candidates, self.base.properties, self.limits.regions, "regions")

    def _made(self) -> Array:
        """Return a campaign's picks so far, as indices in `as_shown`."""
        made = self.limits.made
        return np.arange(0) if made is None or made.ndim > 1 else made

    def _spent(self, costs: Array) -> float:
        """Return what a campaign has paid so far."""
        return float(costs[self._made()].sum())

    def _observed(self) -> Array:
        """Return the coordinates observed so far, or over a list their indices in `as_shown`."""
        return np.arange(0) if self.base.observed is None else self.base.observed.sites

    def _apart(self, places: Any) -> Any:
        """Return coordinates in which runs at different levels of text are never too close."""
        is_text = [each.is_text for each in (self.base.settings or {}).values()]
        if not (any(is_text) and self.limits.min_distance and places.shape[1] == len(is_text)):
            return places
        return places * np.where(is_text, 2 * self.limits.min_distance, 1.0)

    def _near_data(self) -> Array:
        """Return a mask of the picks too close to an observed place, other than its repeats."""
        past, model = self._observed(), self._picked_from
        near = np.zeros(model.n, dtype=bool)
        if self.limits.spaced and len(past) and model.coordinates is not None:
            seen = past if past.ndim == 2 else self.as_shown.coordinates[past]
            places, distance, _ = spacing(
                self._apart(np.vstack([model.coordinates, seen])), model.axes, self.limits
            )
            assert places is not None
            for place in places[model.n :]:
                near |= too_close(places[: model.n], place, distance)
            if past.ndim == 1:
                near &= ~np.isin(self.choices, past)
        return near

    def _shortage(self, crowded: Any) -> str | None:
        """Return why there is no room if the data so far are the reason, and else None."""
        if not crowded:
            return None
        return (
            f"found no room for k = {self.limits.k} within the limits, since picks also keep "
            "their min_distance from what has been observed. Lower it."
        )

    def points(self, picks: Sequence[int]) -> DesignPoints:
        """Return the sites of some picks."""
        return DesignPoints.single(self.sites[list(picks)])

    def picks_of(self, points: DesignPoints) -> list[int]:
        """Return the indices of the picks that measure a design's sites."""
        return self.including(points.sites)[1]

    def fewest(self, shown: Array) -> int:
        """Return how few of a design's first picks meet the quotas. They index `as_shown`."""
        if (quotas := self.constraints.quotas) is None:
            return 0
        picks = [int(np.argmax(self.choices == each)) for each in shown]
        return sum(bool(quotas.owed(picks[:size]).any()) for size in range(len(picks)))

    def own(self, names: Any) -> DesignPoints:
        """Return the sites of a design that a user gives by name."""
        return DesignPoints.single(domain(self.base).sites(names))

    def still_required(self, past: Array) -> list[Any]:
        """Return the names of the required picks that readings at the sites `past` leave open."""
        with located("required"):
            wanted, past = self._required_and_met(past)
        done = turns_of(np.concatenate([past, wanted]))[len(past) :] - turns_of(wanted)
        return domain(self.as_shown).names(wanted[turns_of(wanted) >= done])

    def _required_and_met(self, past: Array) -> tuple[Array, Array]:
        return domain(self.base).sites(self.limits.required), past

    def shown_as(self, points: DesignPoints) -> tuple[Array, list[Any]]:
        """Return the picks' positions in `as_shown`, and their names."""
        wider, readings = self.including(points.sites)
        shown = wider.source[[each[0] for each in points.divide(np.array(readings))]]
        names = wider.as_shown.candidates
        return shown, [names[each] for each in shown.tolist()]

    def labels_of(self, points: DesignPoints) -> list[str]:
        """Return the picks' names as text for people to read."""
        return domain(self.base).labels(points.sites)

    def design(self, points: DesignPoints, method: str, record: Record) -> Design:
        """Return the `Design` that a user gets for these sites."""
        shown, names = self.shown_as(points)
        costs = None if self.limits.costs is None else self.including(points.sites)[0].costs
        return Design(
            indices=as_positions(shown),
            candidates=names,
            method=method,
            cost=None if costs is None else float(costs[shown].sum()),
            notes=tuple(record.caveats),
            sample_draws=record.sample_draws,
            likelihood_evaluations=record.likelihood_evaluations,
            seconds=record.seconds,
        )

    @property
    def costs(self) -> Array | None:
        """The cost of each candidate in `as_shown`, or None if there are no costs."""
        costs = self.limits.costs
        return None if costs is None else per_candidate("costs", costs, self.base.candidates)

    def by_candidate(self, values: Array) -> Array:
        """Return, for each candidate in `as_shown`, the largest value of its picks, or NaN."""
        largest, choices = np.full(self.as_shown.n, np.nan), self.choices[: len(values)]
        shown = np.flatnonzero(choices < len(largest))
        np.fmax.at(largest, choices[shown], values[shown])
        return largest

    def by_place(self, errors: Array) -> Array:
        """Return the root mean square error of the readings of each candidate in `as_shown`.

        The errors are those of the first readings. They are NaN where they were not measured.
        """
        known = np.flatnonzero(~np.isnan(errors))
        sums, counts = (
            np.bincount(self.source[known], each, self.as_shown.n)
            for each in (errors[known] ** 2, None)
        )
        return np.sqrt(np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0))

    def with_prior(self, prior: Prior) -> Self:
        """Return this space under another prior, for a search that must keep to some draws."""
        other = copy(self)
        other.constraints = self.constraints
        other.base, other.model = self.base.with_prior(prior), self.model.with_prior(prior)
        return other

    def _twin(self) -> Self:
        twin = copy(self)
        for derived in ("constraints", "blocks"):
            vars(twin).pop(derived, None)
        return twin
