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
        It has a candidate for each reading that can be made, and its first n are those of `base`.
    """

    model: GenerativeModel

    def __init__(self, base: GenerativeModel, limits: Limits) -> None:
        self.base, self.limits = base, limits

    @property
    @abstractmethod
    def sites(self) -> Array:
        """Each reading's site."""

    @property
    @abstractmethod
    def source(self) -> Array:
        """Each reading's candidate in `as_shown`."""

    @property
    @abstractmethod
    def as_shown(self) -> GenerativeModel:
        """The model that results speak of."""

    @abstractmethod
    def including(self, sites: Array, *, hidden: bool = False) -> tuple[Self, list[int]]:
        """The space with a reading for each of these sites, and those readings."""

    @abstractmethod
    def _limits(self) -> dict[str, Any]:
        """What `constrain` must be told in terms of readings."""

    @property
    @abstractmethod
    def pickable(self) -> Array:
        """Which picks are on offer."""

    @property
    def blocks(self) -> Blocks:
        """The readings of each pick."""
        return Blocks()

    def sampled(self, rng: np.random.Generator) -> "DesignSpace":
        """The space in which a random order of the picks gives a uniformly random design."""
        return self

    def closer(
        self, best: Array, gains: Callable[["DesignSpace"], Array], rng: np.random.Generator
    ) -> tuple["DesignSpace", Array]:
        """A space with sites near the `best` single picks of this one, and its own best picks."""
        return self, best

    @cached_property
    def constraints(self) -> Constraints:
        """On what can be picked. Working them out can take seconds."""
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
        """For each pick, its candidate in `as_shown`."""
        return self.source

    @property
    def _picked_from(self) -> Catalogue:
        """The name and the coordinates of each pick."""
        return self.as_shown.counted.subset(self.choices)

    def _regions(self) -> Array:
        return labelling(self.base.candidates, self.base.properties, self.limits.regions, "regions")

    def _made(self) -> Array:
        """A campaign's picks so far, as they are shown."""
        made = self.limits.made
        return np.arange(0) if made is None or made.ndim > 1 else made

    def _spent(self, costs: Array) -> float:
        """What a campaign has paid so far."""
        return float(costs[self._made()].sum())

    def _observed(self) -> Array:
        """The coordinates that have been observed at, or over a list their candidates as shown."""
        return np.arange(0) if self.base.observed is None else self.base.observed.sites

    def _apart(self, places: Any) -> Any:
        """For distances: runs at different levels of text are never too close."""
        is_text = [each.is_text for each in (self.base.settings or {}).values()]
        if not (any(is_text) and self.limits.min_distance and places.shape[1] == len(is_text)):
            return places
        return places * np.where(is_text, 2 * self.limits.min_distance, 1.0)

    def _near_data(self) -> Array:
        """The distance holds from the places that have been observed too, but for a repeat."""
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
        """Why there is no room, if the data so far are the reason."""
        if not crowded:
            return None
        return (
            f"found no room for k = {self.limits.k} within the limits, since picks also keep "
            "their min_distance from what has been observed. Lower it."
        )

    def points(self, picks: Sequence[int]) -> DesignPoints:
        """The sites of some picks."""
        return DesignPoints.single(self.sites[list(picks)])

    def picks_of(self, points: DesignPoints) -> list[int]:
        """The inverse of `points`."""
        return self.including(points.sites)[1]

    def own(self, names: Any) -> DesignPoints:
        """The sites of a design as a user names it."""
        return DesignPoints.single(domain(self.base).sites(names))

    def still_required(self, past: Array) -> list[Any]:
        """The names of the required picks that measurements at the sites `past` have not met."""
        with located("required"):
            wanted, past = self._required_and_met(past)
        done = turns_of(np.concatenate([past, wanted]))[len(past) :] - turns_of(wanted)
        return domain(self.as_shown).names(wanted[turns_of(wanted) >= done])

    def _required_and_met(self, past: Array) -> tuple[Array, Array]:
        return domain(self.base).sites(self.limits.required), past

    def shown_as(self, points: DesignPoints) -> tuple[Array, list[Any]]:
        """The picks' positions in `as_shown`, and their names."""
        wider, readings = self.including(points.sites)
        shown = wider.source[[each[0] for each in points.divide(np.array(readings))]]
        names = wider.as_shown.candidates
        return shown, [names[each] for each in shown.tolist()]

    def labels_of(self, points: DesignPoints) -> list[str]:
        """The picks' names, as people read them."""
        return domain(self.base).labels(points.sites)

    def design(self, points: DesignPoints, method: str, record: Record) -> Design:
        """A design, as its user knows it."""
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
        """Of the candidates that are shown."""
        costs = self.limits.costs
        return None if costs is None else per_candidate("costs", costs, self.base.candidates)

    def by_candidate(self, values: Array) -> Array:
        """For each candidate that is shown, the largest value of its picks, or NaN."""
        largest, choices = np.full(self.as_shown.n, np.nan), self.choices[: len(values)]
        shown = np.flatnonzero(choices < len(largest))
        np.fmax.at(largest, choices[shown], values[shown])
        return largest

    def by_place(self, errors: Array) -> Array:
        """For each candidate that is shown, the root mean square of its readings' errors.

        The errors are those of the first readings. They are NaN where they were not measured.
        """
        known = np.flatnonzero(~np.isnan(errors))
        sums, counts = (
            np.bincount(self.source[known], each, self.as_shown.n)
            for each in (errors[known] ** 2, None)
        )
        return np.sqrt(np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0))

    def with_prior(self, prior: Prior) -> Self:
        """The same space, for a search that must keep to some of a finite set of draws."""
        other = copy(self)
        other.constraints = self.constraints
        other.base, other.model = self.base.with_prior(prior), self.model.with_prior(prior)
        return other

    def _twin(self) -> Self:
        twin = copy(self)
        for derived in ("constraints", "blocks"):
            vars(twin).pop(derived, None)
        return twin
