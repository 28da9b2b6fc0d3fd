"""The space of a model over ranges."""

from itertools import product
from typing import Any, Self

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, located
from lsig.models.model import Model
from lsig.simulation.points import Ranges, corners, tidy
from lsig.simulation.sites import outside, sites_of
from lsig.spaces.base import DesignSpace, as_positions
from lsig.spaces.limits import Limits

MOST_LATTICE_POINTS = 2000
NEED_A_LIST = "need a list of candidates. Narrow the ranges, or give the model points instead."


class Box(DesignSpace):
    """Points that fill the ranges, or some that are `free` to choose from; then the required."""

    def __init__(self, base: Model, limits: Limits, free: Array | None = None) -> None:
        super().__init__(base, limits)
        assert base.ranges is not None
        self.ranges = ranges = base.ranges
        if limits.costs is not None or limits.budget is not None:
            raise InputError(f"costs and a budget {NEED_A_LIST}")
        if limits.groups is not None or limits.regions is not None:
            raise InputError(f"groups and regions {NEED_A_LIST}")
        with located("required"):
            required = sites_of(base, limits.required)
            if fault := outside(required, ranges):
                raise InputError(fault)
        free = self._filling(required) if free is None else free
        self.model = base.at(np.vstack([free, required]))
        self.offered = np.ones(self.model.n, dtype=bool)
        self.required = len(free) + np.arange(len(required))
        self._shown = self.model

    @property
    def sites(self) -> Array:
        assert self.model.points is not None
        return self.model.points

    @property
    def source(self) -> Array:
        return np.arange(self._shown.n)

    @property
    def as_shown(self) -> Model:
        return self._shown

    def including(self, sites: Array, *, hidden: bool = False) -> tuple[Self, list[int]]:
        wider = self._twin()
        wider.model = self.base.at(np.vstack([self.sites, sites]))
        wider.offered = np.r_[self.offered, np.zeros(len(sites), dtype=bool)]
        wider._shown = self._shown if hidden else wider.model
        return wider, list(range(self.model.n, wider.model.n))

    def _filling(self, required: Array) -> Array:
        assert self.base.points is not None
        copies = 1 if self.limits.spaced else -(-4 * self.limits.k // self.base.n)
        parts = [self.base.points] * copies
        if self.limits.min_distance:
            # The closest packing, which the other points may just miss.
            for origin in (corners(self.ranges)[0], *required[:2]):
                parts.append(_lattice(self.ranges, origin, self.limits.min_distance))
        return np.vstack(parts)

    def _limits(self) -> dict[str, Any]:
        return {"required": as_positions(self.required)}


def _lattice(ranges: Ranges, origin: Array, step: float) -> Array:
    low, high = corners(ranges)
    first, last = np.ceil((low - origin) / step - 1e-9), np.floor((high - origin) / step + 1e-9)
    if np.prod(last - first + 1) > MOST_LATTICE_POINTS:
        return np.empty((0, len(ranges)))
    steps = np.array(list(product(*map(np.arange, first, last + 1))))
    return tidy(origin + step * steps, ranges, 1e-13)
