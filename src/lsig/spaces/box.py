"""The design space of a box, in which one may measure anywhere."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, NoRoom, located
from lsig.kernel.ranking import leaders
from lsig.names import as_positions
from lsig.simulation.catalogue import Catalogue
from lsig.simulation.model import GenerativeModel
from lsig.simulation.points import GRID_STEPS, corners, random_points
from lsig.simulation.priors import cycling
from lsig.simulation.rules import costs_at, region_of
from lsig.simulation.settings import as_given
from lsig.simulation.sites import check_sites, domain, turns_of
from lsig.spaces.base import DesignSpace, Solver
from lsig.spaces.blocks import Blocks
from lsig.spaces.constraints import ROUNDING
from lsig.spaces.design import DesignPoints
from lsig.spaces.levels import every_level, has_many_levels, thin_levels
from lsig.spaces.limits import Limits
from lsig.spaces.neighbourhood import (
    are_alike,
    around,
    continuous,
    lattice,
    merged,
    mutated,
    within,
)

MOST_ROUNDS, SHRINKAGE = 8, 2.5
COPIES, COMPARED_ROWS = 2, 500
# For a single pick: the searches that run side by side, their rounds, and the data they start from.
LEADERS, SINGLE_ROUNDS, RECENT = 4, 6, 16
# The rounds end once the best points' gains are this near each other and the last round's.
FLAT = 0.005
# Among many settings: the changes to each leader in a round.
MUTATIONS = 16


class Step(NamedTuple):
    """The best design among some `offered` points, and whether it is new."""

    design: Array
    has_moved: bool
    offered: Array


LocalSearch: TypeAlias = Callable[[Array, Array], Step | None]
"""A search among a design's points, their repeats and some others. It may find no room."""


class Box(DesignSpace):
    """A design space of ranges and levels, in which one may measure anywhere.

    Its picks are points that fill the ranges, or else those in `free`; then the required points.
    """

    def __init__(self, base: GenerativeModel, limits: Limits, free: Array | None = None) -> None:
        super().__init__(base, limits)
        assert base.ranges is not None
        self.ranges, self._outputs = base.ranges, base.per_point
        self._grid = base.coordinates[:: self._outputs]
        self._region = region_of(base.ranges, base.allowed, base.constants)
        with located("required"):
            required = domain(base).sites(limits.required)
            check_sites(base, required)
            for name in domain(base).labels(required[~self._region(required)]):
                raise InputError(f"{name} is not allowed. Leave it out, or change allowed.")
        self._is_filled = free is None
        free = self._filling(required) if free is None else free
        self._points = np.vstack([free, required])
        self.model = base.at(self._points)
        self.required = len(free) + np.arange(len(required))
        self._offered = self._shown = len(self._points)

    @property
    def sites(self) -> Array:
        return self._points

    @property
    def source(self) -> Array:
        return np.arange(self.model.n) // self._outputs

    @property
    def choices(self) -> Array:
        return np.arange(len(self._points))

    @property
    def as_shown(self) -> GenerativeModel:
        view = self.base.at(self._points[: self._shown])
        return view.derive(catalogue=view.by_point())

    @cached_property
    def blocks(self) -> Blocks:
        if self._outputs == 1:
            return Blocks()
        return Blocks(list(np.arange(self.model.n).reshape(-1, self._outputs)))

    @property
    def pickable(self) -> Array:
        return self.choices < self._offered

    @property
    def _picked_from(self) -> Catalogue:
        return self.model.by_point()

    @property
    def costs(self) -> Array | None:
        return None if self.limits.costs is None else self._costs_at(self._points)

    def _costs_at(self, points: Array) -> Array:
        return costs_at(self.limits.costs, as_given(self.ranges, points), self.base.constants)

    def _spent(self, costs: Array) -> float:
        return 0.0 if self.limits.made is None else float(self._costs_at(self.limits.made).sum())

    def random(self, size: int, rng: np.random.Generator, margin: float = 0.0) -> Array:
        """Return random allowed points. A region too small to hit gives those that fill it."""
        points = random_points(self.ranges, size, self._region, rng, margin)[0]
        return np.vstack(
            [points, self._grid[rng.integers(len(self._grid), size=size - len(points))]]
        )

    def reachable(self, origins: Array, near: Array, design: Array | None = None) -> Array:
        """Return each origin's neighbours, drawn back to where it is allowed to move.

        In a `design`, a move may also cost no more than the budget has left.
        """
        budget = None if design is None else self.constraints.budget
        if budget is None:
            return within(origins, near, self.ranges, self._region)
        assert design is not None
        most = self._costs_at(origins) + budget - self._costs_at(design).sum()
        most = most.repeat(near.shape[1])

        def affordable(points: Array) -> Array:
            fits = self._region(points)
            fits[fits] = self._costs_at(points[fits]) <= most[fits] * ROUNDING
            return fits

        return within(origins, near, self.ranges, affordable)

    def including(self, sites: Array, *, hidden: bool = False) -> tuple[Self, list[int]]:
        wider = self._twin()
        wider._points = np.vstack([self._points, sites])
        wider.model = self.base.at(wider._points)
        wider._shown = self._shown if hidden else len(wider._points)
        return wider, list(range(self.model.n, wider.model.n))

    def picks_of(self, points: DesignPoints) -> list[int]:
        # A point may be listed several times. Those that `including` added come last.
        same = (self._points[: self._shown] == points.sites[:, None]).all(axis=2)
        turns = turns_of(points.sites)
        return [int(np.flatnonzero(row)[-1 - turn]) for row, turn in zip(same, turns, strict=True)]

    def sampled(self, rng: np.random.Generator) -> DesignSpace:
        is_limited = self.limits.spaced or self.limits.budget is not None
        local = self.listing(self.random(self.limits.k * (50 if is_limited else 1), rng))
        try:
            _ = local.constraints
        except NoRoom:
            return self
        return local

    def caveats(self, picks: Sequence[int]) -> list[str]:
        if not self._is_filled:
            return []
        found = [*thin_levels(self.ranges, "The method refined tries them all.")]
        design = self.sites[list(picks)]
        if not continuous(self.ranges).any() and self._lacks_copies(design, self._free):
            found.append(
                "A run is repeated as often as this method can, and more repeats may be better. "
                "The method refined has no such limit."
            )
        return found

    @property
    def _free(self) -> Array:
        return self._points[: self._offered - len(self.required)]

    def _lacks_copies(self, design: Array, offered: Array) -> bool:
        """Return whether a design might repeat a run more often, if more copies were `offered`."""
        runs, counts = np.unique(design[len(self.required) :], axis=0, return_counts=True)
        available = (offered == runs[:, None]).all(axis=2).sum(axis=1)
        return bool((counts >= available).any()) and len(runs) > 1 and not self.limits.spaced

    def refined(
        self, design: Array, solve: Solver, draws: Array, fixed: Array, rng: np.random.Generator
    ) -> DesignPoints:
        """Return the design after searches among its points, their repeats and nearer points.

        `solve` searches one list of picks, on these `draws`. Each list begins with `fixed` points.
        """
        if len(design) == len(self.required):
            return DesignPoints.single(design)
        search = self._local_search(solve, draws, fixed)
        if continuous(self.ranges).any():
            return DesignPoints.single(self._by_pattern(design, search, draws, rng))
        return DesignPoints.single(self._replicated(design, search))

    def among_all_levels(
        self, design: Array, solve: Solver, draws: Array, fixed: Array, rng: np.random.Generator
    ) -> Array:
        """Return the design after a search in which every level is offered, as in `refined`."""
        points = self._every_level(design, rng)
        found = self._local_search(solve, draws, fixed)(design, points)
        return design if found is None else found.design

    def _every_level(self, runs: Array, rng: np.random.Generator) -> Array:
        points = every_level(self.ranges, runs, rng)
        return points[self._region(points)]

    def _local_search(self, solve: Solver, draws: Array, fixed: Array) -> LocalSearch:
        base = self.base if self.base.prior.rows else self.base.with_prior(cycling(draws))

        def search(design: Array, others: Array) -> Step | None:
            free = design[len(self.required) :]
            distinct = np.unique(free, axis=0)
            copies = 0 if self.limits.spaced else COPIES * len(free) // len(distinct)
            points = np.vstack([fixed, free, *[distinct] * copies, others])
            try:
                local = type(self)(base, self.limits, points)
                start = local.constraints.admit(range(len(fixed), len(fixed) + len(free)))
            except NoRoom:
                # The search for a feasible design is bounded, and failed on this other set.
                return None
            picks = solve(local, [start])
            return Step(local.sites[picks], set(picks) != set(start), points)

        return search

    def _replicated(self, design: Array, search: LocalSearch) -> Array:
        """Return the design after searches with more repeats, while it uses all that it had."""
        offered = self._free
        for _ in range(MOST_ROUNDS):
            if not self._lacks_copies(design, offered):
                break
            if (found := search(design, self._grid)) is None:
                break
            design, _, offered = found
        return design

    def _by_pattern(
        self, design: Array, search: LocalSearch, draws: Array, rng: np.random.Generator
    ) -> Array:
        """Return the design after a pattern search, whose steps shrink in each round."""
        radius, unmoved = self._first_radius, 0
        for number in range(MOST_ROUNDS):
            if unmoved == 2:
                break
            distinct = np.unique(design[len(self.required) :], axis=0)
            near = self.reachable(distinct, around(distinct, self.ranges, radius, rng))
            along_axes = near[:, : 2 * continuous(self.ranges).sum()]
            if number and are_alike(self.base, draws[:COMPARED_ROWS], distinct, along_axes):
                design = self.with_repeats(design, radius * SHRINKAGE)
                break
            if self.constraints.budget_binds:
                near = np.hstack([near, self.reachable(distinct, near, design)])
            others = np.unique(near.reshape(-1, near.shape[2]), axis=0)
            if (found := search(design, others)) is None:
                break
            design, unmoved = found.design, 0 if found.has_moved else unmoved + 1
            radius /= SHRINKAGE
        return design

    def closer(
        self, best: Array, gains: Callable[[DesignSpace], Array], rng: np.random.Generator
    ) -> tuple[DesignSpace, Array]:
        """Return a finer box and its picks, by pattern searches from the best and last points."""
        listed, observed = self._points[best], self.base.observed
        past = listed[:0] if observed is None else observed.sites[-RECENT:]
        # An observation may lie outside the ranges, and a pick may not.
        past = past.clip(*np.array(list(self.ranges.values())).T)
        past, is_sparse = past[self._region(past)], self.is_sparse
        if has_many_levels(self.ranges):
            wide = self.listing(np.vstack([listed, self._every_level(listed[:1], rng)]))
            listed = wide.sites[leaders(gains(wide), wide.constraints.allowed([]), len(listed))]
        points, radius = np.vstack([listed[:LEADERS], past]), self._first_radius
        record = 0.0
        for _ in range(max(SINGLE_ROUNDS, len(self.ranges) * is_sparse)):
            first = points[: LEADERS * (1 + is_sparse)]
            if is_sparse:
                near = mutated(first, self.ranges, MUTATIONS, rng)
            else:
                near = around(first, self.ranges, radius, rng)
            near = self.reachable(first, near).reshape(-1, points.shape[1])
            local = self.listing(np.unique(np.vstack([points, near]), axis=0))
            found = gains(local)
            top = leaders(found, local.constraints.allowed([]), 2 * LEADERS)
            points, radius = local.sites[top], radius / SHRINKAGE
            is_flat = np.ptp([record, *found[top]]) < FLAT * found[top[0]]
            if is_flat and not is_sparse:
                break
            record = found[top[0]]
        local = self.listing(np.unique(np.vstack([points, listed]), axis=0))
        return local, np.flatnonzero(local.constraints.allowed([]))

    def with_repeats(self, design: Array, radius: float) -> Array:
        """Return the design with points within `radius` made repeats, if the limits allow."""
        same = merged(design, len(self.required), self.ranges, radius)
        return same if self.affords(same) and not self.limits.spaced else design

    def affords(self, design: Array) -> bool:
        budget = self.constraints.budget
        return budget is None or self._costs_at(design).sum() <= budget * ROUNDING

    @property
    def is_sparse(self) -> bool:
        """Whether the points that fill the box are too far apart for small steps to cover it."""
        return len(self.ranges) > max(GRID_STEPS)

    def listing(self, free: Array) -> "Box":
        """Return a box with these ranges and limits, whose picks are the points `free`."""
        return type(self)(self.base, self.limits, free)

    @property
    def _first_radius(self) -> float:
        """The rough gap between the points that fill the ranges, as a share of their widths."""
        free = continuous(self.ranges)
        each = len(self._grid) / len(
            np.unique(self._grid[:, ~free], axis=0) if (~free).any() else [0]
        )
        return float(min(each ** (-1 / max(free.sum(), 1)), 0.3))

    def _filling(self, required: Array) -> Array:
        copies = 1 if self.limits.spaced else -(-4 * self.limits.k // len(self._grid))
        parts = [self._grid] * copies
        if self.limits.min_distance:
            # The closest packing, which the other points may just miss.
            for origin in (corners(self.ranges)[0], *required[:2]):
                points = lattice(self.ranges, origin, self.limits.min_distance)
                parts.append(points[self._region(points)])
        return np.vstack(parts)

    def _limits(self) -> dict[str, Any]:
        return {"required": as_positions(self.required)}
