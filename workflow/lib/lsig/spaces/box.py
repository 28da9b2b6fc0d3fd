"""The design space of a box, in which one may measure anywhere."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np

from lsig.checks import Array
from lsig.errors import NoRoom, located
from lsig.kernel.ranking import leaders
from lsig.names import as_positions
from lsig.simulation.model import GenerativeModel
from lsig.simulation.points import corners, tidy
from lsig.simulation.priors import cycling
from lsig.simulation.sites import domain, turns_of
from lsig.spaces.base import DesignSpace, Solver
from lsig.spaces.blocks import Blocks
from lsig.spaces.design import DesignPoints
from lsig.spaces.limits import Limits
from lsig.spaces.neighbourhood import are_alike, around, lattice, merged

MOST_ROUNDS, SHRINKAGE = 8, 2.5
COPIES, COMPARED_ROWS = 2, 500
# For a single pick: the searches that run side by side, their rounds, and the data they start from.
LEADERS, SINGLE_ROUNDS, RECENT = 4, 6, 16


class Box(DesignSpace):
    """Its picks are points that fill the ranges, or some that are `free`; then the required."""

    def __init__(self, base: GenerativeModel, limits: Limits, free: Array | None = None) -> None:
        super().__init__(base, limits)
        assert base.ranges is not None
        self.ranges, self._outputs = base.ranges, base.per_point
        self._grid = base.coordinates[:: self._outputs]
        with located("required"):
            required = domain(base).sites(limits.required)
            domain(base).check(required)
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
        return self.base.at(self._points[: self._shown]).by_point()

    @cached_property
    def blocks(self) -> Blocks:
        if self._outputs == 1:
            return Blocks()
        return Blocks(list(np.arange(self.model.n).reshape(-1, self._outputs)))

    @property
    def pickable(self) -> Array:
        return self.choices < self._offered

    @property
    def _picked_from(self) -> GenerativeModel:
        return self.model.by_point()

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
        low, high = corners(self.ranges)
        size = self.limits.k * (50 if self.limits.spaced else 1)
        local = self._listing(tidy(rng.uniform(low, high, (size, len(low))), self.ranges, 1e-5))
        try:
            _ = local.constraints
        except NoRoom:
            return self
        return local

    def refined(
        self, picks: list[int], solve: Solver, samples: int, kept: int, rng: np.random.Generator
    ) -> DesignPoints:
        """A pattern search: choose again among the design's points and ever nearer ones."""
        design, required = self._points[picks], len(self.required)
        if len(design) == required:
            return DesignPoints.single(design)
        draws = self.base.draw(self.base.sample_size(samples, samples), rng)
        base = self.base if self.base.prior.rows else self.base.replace(prior=cycling(draws))
        fixed = self._points[: kept // self._outputs]
        radius, unmoved = self._first_radius, 0
        for number in range(MOST_ROUNDS):
            if unmoved == 2:
                break
            free = design[required:]
            distinct = np.unique(free, axis=0)
            near = around(distinct, self.ranges, radius, rng)
            along_axes = near[:, : 2 * len(self.ranges)]
            if number and are_alike(self.base, draws[:COMPARED_ROWS], distinct, along_axes):
                if not self.limits.spaced:
                    design = merged(design, required, self.ranges, radius * SHRINKAGE)
                break
            others = np.unique(near.reshape(-1, near.shape[2]), axis=0)
            copies = [] if self.limits.spaced else [distinct] * COPIES
            try:
                local = type(self)(base, self.limits, np.vstack([fixed, free, *copies, others]))
                start = local.constraints.admit(range(len(fixed), len(fixed) + len(free)))
            except NoRoom:
                # So crowded that the search for room has missed the design itself.
                break
            picks = solve(local, start)
            design, unmoved = local.sites[picks], (unmoved + 1) * (set(picks) == set(start))
            radius /= SHRINKAGE
        return DesignPoints.single(design)

    def closer(
        self, best: Array, gains: Callable[[DesignSpace], Array], rng: np.random.Generator
    ) -> tuple[DesignSpace, Array]:
        """Pattern searches from the best points, and from the latest observations."""
        listed, observed = self._points[best], self.base.observed
        past = listed[:0] if observed is None else observed.sites[-RECENT:]
        points, radius = np.vstack([listed[:LEADERS], past]), self._first_radius
        for _ in range(SINGLE_ROUNDS):
            near = around(points[:LEADERS], self.ranges, radius, rng).reshape(-1, points.shape[1])
            local = self._listing(np.unique(np.vstack([points, near]), axis=0))
            points = local.sites[leaders(gains(local), local.constraints.allowed([]), 2 * LEADERS)]
            radius /= SHRINKAGE
        local = self._listing(np.unique(np.vstack([points, listed]), axis=0))
        return local, np.flatnonzero(local.constraints.allowed([]))

    def _listing(self, free: Array) -> "Box":
        return type(self)(self.base, self.limits, free)

    @property
    def _first_radius(self) -> float:
        """About the gap between the points that fill the ranges, as a share of their widths."""
        return float(min(len(self._grid) ** (-1 / len(self.ranges)), 0.3))

    def _filling(self, required: Array) -> Array:
        copies = 1 if self.limits.spaced else -(-4 * self.limits.k // len(self._grid))
        parts = [self._grid] * copies
        if self.limits.min_distance:
            # The closest packing, which the other points may just miss.
            for origin in (corners(self.ranges)[0], *required[:2]):
                parts.append(lattice(self.ranges, origin, self.limits.min_distance))
        return np.vstack(parts)

    def _limits(self) -> dict[str, Any]:
        return {"required": as_positions(self.required)}
