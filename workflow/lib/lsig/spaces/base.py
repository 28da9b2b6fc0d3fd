"""The finite list of readings that a design is chosen from, and valued on."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from lsig.accounting import Record
from lsig.checks import Array
from lsig.errors import NoRoom
from lsig.models.model import Model
from lsig.names import Positions, per_candidate
from lsig.simulation.sites import sites_of
from lsig.spaces.checking import constrain
from lsig.spaces.constraints import Constraints
from lsig.spaces.design import Design
from lsig.spaces.distances import spacing
from lsig.spaces.labelling import labelling
from lsig.spaces.limits import Limits
from lsig.spaces.packing import too_close
from lsig.spaces.quotas import quotas_of


class DesignPoints(NamedTuple):
    """A design's sites, and how many of them have been measured after each pick."""

    sites: Array
    ends: Array

    @classmethod
    def single(cls, sites: Array) -> "DesignPoints":
        """With one site for each pick."""
        return cls(sites, np.arange(1, len(sites) + 1))

    @classmethod
    def joint(cls, picks: Sequence[Array]) -> "DesignPoints":
        return cls(np.concatenate(picks), np.cumsum([len(each) for each in picks]))

    def parts(self) -> list[Array]:
        return np.split(self.sites, self.ends[:-1])


class DesignSpace(ABC):
    """`model` has a candidate for each reading, and its first n predict those of `base`.

    `limits.forbidden` are positions in `base`. `offered` marks the readings that may be chosen.
    """

    model: Model
    offered: Array

    def __init__(self, base: Model, limits: Limits) -> None:
        self.base, self.limits = base, limits

    @property
    @abstractmethod
    def sites(self) -> Array:
        """Each reading's."""

    @property
    @abstractmethod
    def source(self) -> Array:
        """Each reading's candidate in `as_shown`."""

    @property
    @abstractmethod
    def as_shown(self) -> Model:
        """The model that results speak of."""

    @abstractmethod
    def including(self, sites: Array, *, hidden: bool = False) -> tuple[Self, list[int]]:
        """The space with a reading for each of these sites, and those readings."""

    @abstractmethod
    def _limits(self) -> dict[str, Any]:
        """What `constrain` must be told in terms of readings."""

    @cached_property
    def constraints(self) -> Constraints:
        """On what can be picked. Working them out can take seconds."""
        limits = vars(replace(self.limits, coordinates=None, regions=None, per_region=None))
        limits |= self._limits()
        near = self._near_data()
        near[limits["required"]] = False
        limits["forbidden"] = as_positions(np.flatnonzero(~self._pickable | near))
        made, costs, quotas = self._made(), self.costs, None
        if costs is not None:
            limits["costs"] = costs[self.choices]
            if self.limits.budget is not None and len(made):
                limits["budget"] = max(self.limits.budget * (1 + 1e-13) - costs[made].sum(), 0.0)
        if self.limits.regions is not None:
            quotas = quotas_of(self._regions(), self.limits.per_region)
            if self.limits.made is not None:
                quotas = quotas.after(quotas.counts(made.tolist()), self.limits.k)
        try:
            return constrain(
                self._picked_from, quotas=quotas and quotas.subset(self.choices), **limits
            )
        except NoRoom as error:
            raise NoRoom(self._shortage(near.any()) or str(error)) from None

    @property
    def choices(self) -> Array:
        """For each thing that can be picked, its candidate in `as_shown`."""
        return self.source

    @property
    def _pickable(self) -> Array:
        return self.offered

    @property
    def _picked_from(self) -> Model:
        return self.model

    def _regions(self) -> Array:
        return labelling(self.base.candidates, self.base.properties, self.limits.regions, "regions")

    def _made(self) -> Array:
        """A campaign's picks so far, as they are shown."""
        made = self.limits.made
        return np.arange(0) if made is None or made.ndim > 1 else made

    def _observed(self) -> Array:
        """The coordinates that have been observed at, or over a list their candidates as shown."""
        return np.arange(0) if self.base.observed is None else self.base.observed.sites

    def _near_data(self) -> Array:
        """The distance holds from the places that have been observed too, but for a repeat."""
        past, model = self._observed(), self._picked_from
        near = np.zeros(model.n, dtype=bool)
        if self.limits.spaced and len(past) and model.coordinates is not None:
            seen = past if past.ndim == 2 else self.as_shown.coordinates[past]
            places, distance, _ = spacing(
                np.vstack([model.coordinates, seen]), model.axes, self.limits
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

    def plan(self, picks: Sequence[int]) -> DesignPoints:
        """Of some picks under its constraints."""
        return DesignPoints.single(self.sites[list(picks)])

    def picks_of(self, plan: DesignPoints) -> list[int]:
        """The inverse of `plan`."""
        return self.including(plan.sites)[1]

    def own(self, names: Any) -> DesignPoints:
        """Of a design as a user names it."""
        return DesignPoints.single(sites_of(self.base, names))

    def shown_as(self, plan: DesignPoints) -> tuple[Array, list[Any]]:
        """The picks' positions in `as_shown`, and their names."""
        wider, readings = self.including(plan.sites)
        return wider.source[readings], [wider.model.candidates[each] for each in readings]

    def design(self, plan: DesignPoints, method: str, record: Record) -> Design:
        """A plan, as its user knows it."""
        (shown, names), costs = self.shown_as(plan), self.costs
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
        """For each candidate that is shown, the largest value of its choices, or NaN."""
        largest, choices = np.full(self.as_shown.n, np.nan), self.choices[: len(values)]
        np.fmax.at(largest, choices, values[: len(choices)])
        return largest

    def by_place(self, errors: Array) -> Array:
        """Root mean square errors at the first n readings, for each candidate that is shown."""
        return self.by_candidate(errors)

    def _twin(self) -> Self:
        twin = copy(self)
        vars(twin).pop("constraints", None)
        return twin


def as_positions(indices: Any) -> Positions:
    return np.array(indices, dtype=int).view(Positions)
