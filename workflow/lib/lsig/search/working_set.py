"""`refined` among more points than can be held: it searches a working set, which scans enlarge.

A scan simulates a few draws for every point, a strip at a time. It keeps those that would do
best in the place of each pick of the working set's Gaussian design.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.methods.base import START, Arrays, Method
from lsig.methods.refined import WIDE_MARGIN, WIDE_ROWS, Refined
from lsig.models.model import Model
from lsig.objectives.quantities import Aim
from lsig.progress import track
from lsig.search.aimed import aimed
from lsig.search.exchange import optimum
from lsig.search.greedy import leaders
from lsig.search.grouped import criteria_of
from lsig.search.scan import exchange_gains
from lsig.simulation.simulators import POINTS_AT_ONCE
from lsig.spaces.constraints import Constraints

FIRST_SET, NEWCOMERS, MOST_SCANS = 3000, 1200, 5
# Scans end with the first that adds less than this share of the information.
SETTLED = 0.003
SCAN_ROWS, ROWS_PER_PICK, STRIPS_AT_ONCE = 256, 5, 8


def is_too_wide(method: Method, model: Model, aim: Aim | None) -> bool:
    """Whether a method is `refined`, and should narrow these candidates down first."""
    lazy = model.points is not None and model.ranges is None and model.noise.correlation is None
    field = aim is not None and aim.reconstruct
    return type(method) is Refined and lazy and not field and model.n > method.widest


def among(model: Model, aim: Aim | None, columns: Array) -> tuple[Model, Aim | None]:
    """A model with points, and its aim, on some sorted columns that include the aim's."""
    assert model.points is not None
    view = model.excusing(np.flatnonzero(np.isin(columns, list(model.excused))))
    view.candidates = [model.candidates[column] for column in columns.tolist()]
    view.points, view.noise = model.points[columns], model.noise.subset(columns)
    view.coordinates, view.faults = None, {}
    if aim is None:
        return view, None
    places = {name: int(np.searchsorted(columns, at)) for name, at in aim.candidates.items()}
    return view, replace(aim, model=view, candidates=places)


@dataclass
class Narrowed(Method):
    """It samples nothing ahead, since which points matter depends on the constraints."""

    method: Refined = field(repr=False)
    aim: Aim | None = field(repr=False)

    def choose(
        self, model: Model, arrays: Arrays, constraints: Constraints, rng: np.random.Generator
    ) -> list[int]:
        columns = _first_set(constraints, self.aim.columns if self.aim else [], rng)
        scanned = model.excusing(model.excused)
        # Draws from a posterior are dear, so all the scans share these.
        draws = model.draw(min(self.method.samples, WIDE_ROWS), rng)
        scanned.prior = lambda size, rng: draws[np.resize(rng.permutation(len(draws)), size)]
        design = self._cheap_design(scanned, columns, constraints, [], rng)[0]
        for _ in range(MOST_SCANS):
            found = self._scan(scanned, design, constraints, int(rng.integers(2**63)))
            columns = _with_repeats(np.union1d(columns, found), constraints)
            design, gain = self._cheap_design(scanned, columns, constraints, design, rng)
            if gain < SETTLED:
                break
        view, aim = among(model, self.aim, columns)
        method = aimed("refined", self.method, aim)
        arrays = method.sample(view, rng) | {START: np.searchsorted(columns, design)}
        return columns[method.choose(view, arrays, constraints.subset(columns), rng)].tolist()

    @property
    def _target(self) -> Aim | None:
        return self.aim if self.aim and self.aim.is_partial else None

    def _cheap_design(
        self,
        model: Model,
        columns: Array,
        constraints: Constraints,
        earlier: list[int],
        rng: np.random.Generator,
    ) -> tuple[list[int], float]:
        """The Gaussian optimum among some columns, and by what share it beats an earlier one."""
        view, aim = among(model, self._target, columns)
        simulations = view.simulate(min(self.method.samples, WIDE_ROWS), rng)
        criterion = criteria_of(view, aim, *simulations)[0]
        starts = [np.searchsorted(columns, earlier).tolist()] if earlier else []
        design = optimum(criterion, constraints.subset(columns), starts, 0, 4 * WIDE_MARGIN)
        before = criterion.value(starts[0]) if starts else 0.0
        return columns[design].tolist(), 1 - before / max(criterion.value(design), 1e-300)

    def _scan(self, model: Model, design: list[int], constraints: Constraints, key: int) -> Array:
        """The best of all the points: in the place of each pick, and as one more."""
        rests = [[pick for pick in design if pick != leaving] for leaving in design]
        allowed = np.array([*map(constraints.allowed, rests), constraints.apart(design)])
        thrift = constraints.per_resource(np.ones(model.n), [])
        thrift /= thrift.max()
        always = np.union1d(design, self._target.columns if self._target else []).astype(int)
        rows = max(SCAN_ROWS, ROWS_PER_PICK * len(design)) * (2 if self._target else 1)
        offered = np.flatnonzero(allowed.any(axis=0) & constraints.in_turn([]))
        found = []
        for part in track(
            parallel.pieces(len(offered), STRIPS_AT_ONCE * POINTS_AT_ONCE), "scanning"
        ):
            columns = np.union1d(offered[part], always)
            view, aim = among(model, self._target, columns)
            # The same draws for every strip, so that chance favours none.
            simulations = view.simulate(min(rows, self.method.samples), np.random.default_rng(key))
            gains = exchange_gains(view, aim, simulations, np.searchsorted(columns, design))
            gains = np.where(allowed[:, columns], gains * thrift[columns], -np.inf)
            for strip in parallel.pieces(len(columns), POINTS_AT_ONCE):
                found += _strips_best(gains[:, strip], columns[strip])
        if not found:
            return np.arange(0)
        places, columns, gains = map(np.concatenate, zip(*found, strict=True))
        shares = [NEWCOMERS // 2 // len(design) + 1] * len(design) + [NEWCOMERS // 2]
        kept = [
            leaders(gains, (places == at) & (gains > -np.inf), most)
            for at, most in enumerate(shares)
        ]
        return columns[[each for some in kept for each in some]]


def _strips_best(gains: Array, columns: Array) -> list[tuple[Array, Array, Array]]:
    """Rows, columns and gains. Neighbours are much alike, so a strip gives each pick just one."""
    picks, best = np.arange(len(gains) - 1), gains[:-1].argmax(axis=1)
    further = np.argsort(-gains[-1], kind="stable")[: len(picks)]
    return [
        (picks, columns[best], gains[picks, best]),
        (np.full(len(further), len(picks)), columns[further], gains[-1, further]),
    ]


def _first_set(constraints: Constraints, needed: list[int], rng: np.random.Generator) -> Array:
    """Points at random, and enough others that every constraint can be met among them."""
    free = rng.permutation(np.flatnonzero(constraints.permitted & constraints.in_turn([])))
    parts: list[Any] = [free[: max(FIRST_SET, 4 * constraints.k)], constraints.required, needed]
    if constraints.looks_ahead:
        parts.append(constraints.fullest)
    if constraints.budget_binds and constraints.costs is not None:
        free = free[np.argsort(constraints.costs[free], kind="stable")]
        parts.append(free[: 4 * constraints.k])
    if constraints.quotas is not None:
        regions = constraints.quotas.regions[free]
        parts += [
            free[regions == region][: constraints.k]
            for region in np.flatnonzero(constraints.quotas.least)
        ]
    return _with_repeats(np.unique(np.concatenate(parts)).astype(int), constraints)


def _with_repeats(columns: Array, constraints: Constraints) -> Array:
    while constraints.follows is not None:
        more = np.union1d(columns, np.flatnonzero(np.isin(constraints.follows, columns)))
        if len(more) == len(columns):
            break
        columns = more
    return columns
