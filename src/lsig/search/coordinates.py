"""Coordinate exchange (Meyer and Nachtsheim 1995): starts for the search in a box of settings.

Among many settings, no set of points that can be listed comes near the best runs, which are mostly
on faces and corners. So one setting of one run is changed at a time, from several starts, under a
cheap criterion. The designs that this finds are then raced like any others.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from lsig.checks import Array
from lsig.errors import NoRoom
from lsig.objectives.criteria import Criterion
from lsig.progress import track
from lsig.search.greedy import greedy
from lsig.simulation.points import shares_of
from lsig.spaces.box import Box
from lsig.spaces.neighbourhood import along_axes, around, continuous, moved

Surrogate: TypeAlias = Callable[[Box], Criterion]
"""The criterion for a box's picks, on the same draws whichever those are."""

MOST_VARIANTS = 4000
# A round that adds less than this share of the value is the last at its radius.
SETTLED = 1e-4
RADII, NEAR_END = (0.1, 0.04, 0.016, 0.006), 0.02
# Starts end at the first number, or after the second without a better design.
MOST_STARTS, PATIENCE = 60, 24
# Random runs are drawn from a box with this margin, so that most settings are at an end.
MARGIN = 1.0


class CoordinateExchange:
    """Local search over a design's runs, less the required, one setting at a time.

    Every list of picks begins with the `fixed` points.

    `work` counts the points that have been simulated.
    """

    def __init__(
        self, box: Box, surrogate: Surrogate, fixed: Array, rng: np.random.Generator
    ) -> None:
        self._box, self._surrogate, self._fixed, self._rng = box, surrogate, fixed, rng
        self._required, self.rounds, self.work = box.sites[box.required], 0, 0

    def listing(self, *groups: Array) -> tuple[Box, list[list[int]]]:
        """Return a box that offers some groups of points, and the picks of each group."""
        local = self._box.listing(np.vstack([self._fixed, *groups]))
        ends = len(self._fixed) + np.cumsum([0, *map(len, groups)])
        return local, [list(range(*pair)) for pair in pairwise(ends.tolist())]

    def _criterion(self, local: Box) -> Criterion:
        self.rounds, self.work = self.rounds + 1, self.work + local.model.n
        return self._surrogate(local)

    def values(self, designs: list[Array]) -> Array:
        local, picks = self.listing(*designs)
        criterion = self._criterion(local)
        return np.array([criterion.value([*local.required, *each]) for each in picks])

    def improved(self, runs: Array, radius: float | None = None) -> tuple[Array, float]:
        """Return a local optimum and its value, under changes of any size or of a radius."""
        ranges, combined, value = self._box.ranges, runs[:, None][:, :0], -np.inf
        for _ in range(8 + 2 * len(ranges)):
            if radius is None:
                near = along_axes(runs, ranges, max(MOST_VARIANTS // len(runs), 8), self._rng)
            else:
                near = around(runs, ranges, radius, self._rng)
            design = np.vstack([self._required, runs])
            near = self._box.reachable(runs, np.hstack([near, combined]), design)
            runs, before, value, combined = self._round(runs, near)
            if value - before <= SETTLED * abs(value):
                break
        return runs, value

    def _round(self, runs: Array, near: Array) -> tuple[Array, float, float, Array]:
        """Replace each run in turn by the best of its variants.

        Return the runs, the values before and after, and variants for the next round that
        make several of each run's good changes at once.
        """
        try:
            local, (own, *variants) = self.listing(runs, *near)
            constraints = local.constraints
        except NoRoom:
            # So crowded that the search for room has missed the design itself.
            return runs, 0.0, 0.0, near[:, :0]
        criterion, picks = self._criterion(local), [*local.required.tolist(), *own]
        before, combined = criterion.value(picks), []
        for at, others in enumerate(variants, len(self._required)):
            rest, offered = picks[:at] + picks[at + 1 :], np.array([picks[at], *others])
            gains = criterion.subset(np.r_[rest, offered].astype(int)).gains(range(len(rest)))
            gains = np.where(constraints.allowed(rest)[offered], gains[len(rest) :], -np.inf)
            better = np.flatnonzero(gains > gains[0] + 1e-9 * abs(before))
            better = offered[better[np.argsort(-gains[better], kind="stable")]]
            combined.append(_combined(local.sites[picks[at]], local.sites[better]))
            picks[at] = int(better[0]) if len(better) else picks[at]
        runs = local.sites[picks[len(self._required) :]]
        return runs, before, criterion.value(picks), np.array(combined)

    def polished(self, runs: Array) -> Array:
        """Return the runs after ever smaller steps, for a design that nothing else refines."""
        for radius in RADII if continuous(self._box.ranges).any() else ():
            runs = self.improved(runs, radius)[0]
        if self._box.limits.spaced:
            return runs
        # A setting that is next to an end, for no gain, is simpler to make at the end.
        shares, ranges = shares_of(runs, self._box.ranges), self._box.ranges
        ends = np.where(np.abs(shares - shares.round()) < NEAR_END, shares.round(), shares)
        near = moved(runs, ends, ranges, 1e-3)[:, None]
        simpler = self._box.reachable(runs, near)[:, 0]
        before, after = self.values([runs, simpler])
        is_as_good = after > before - 3 * SETTLED * abs(before)
        return (
            simpler
            if is_as_good and self._box.affords(np.vstack([self._required, simpler]))
            else runs
        )

    def optima(self, first: Array, spent: Callable[[], bool]) -> Iterator[tuple[Array, float]]:
        """Yield local optima: from a design, then in turn from random runs and near the best."""
        best, value = self.improved(first)
        yield best, value
        idle = 0
        for number in track(range(1, MOST_STARTS), "starting"):
            if spent() or idle == PATIENCE:
                return
            start = self._start(best, 0.0 if number % 2 and number < MOST_STARTS / 3 else 0.75)
            runs, found = (start, -np.inf) if start is None else self.improved(start)
            idle += 1
            if runs is not None:
                yield runs, found
                if found > value + SETTLED * abs(value):
                    best, value, idle = runs, found, 0

    def _start(self, best: Array, share: float) -> Array | None:
        """Return a share of a design's runs, filled greedily; None if it cannot be completed."""
        box, rng = self._box, self._rng
        kept = rng.permutation(best)[: int(share * len(best))]
        # With much to choose from, greedy picks would be the same every time.
        is_limited = box.constraints.couples_picks
        new = box.random(box.limits.k * (8 if is_limited else 1), rng, MARGIN)
        try:
            local, (own, _) = self.listing(kept, new)
            offered = np.arange(len(local.sites)) >= len(self._fixed)
            limits = replace(local.constraints, permitted=local.constraints.permitted & offered)
        except NoRoom:
            return None
        picks = greedy(self._criterion(local).gains, limits, start=limits.admit(own))
        is_whole = limits.suffices(picks) and len(picks) > len(self._required)
        return local.sites[picks[len(self._required) :]] if is_whole else None


def _combined(origin: Array, better: Array) -> Array:
    """Return a run with its best 2, 4, 8 and all improving changes, one for each setting."""
    found, run, taken = [], origin.copy(), np.zeros(len(origin), dtype=bool)
    for variant in better:
        if (changed := (variant != origin) & ~taken).any():
            run, taken = np.where(changed, variant, run), taken | changed
            found.append(run)
    return np.array([[origin, *found][: size + 1][-1] for size in (2, 4, 8, len(origin))])
