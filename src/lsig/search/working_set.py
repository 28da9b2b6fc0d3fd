"""A working set, for a search among more points than can be held (as in column generation).

A scan simulates a few draws for every pick, a strip at a time. The working set gains those that
would do best in the place of each pick of its own Gaussian design, until that stops improving.
"""

from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.kernel.ranking import leaders
from lsig.objectives.base import WIDE_ROWS, Objective
from lsig.progress import track
from lsig.search.exchange import optimum
from lsig.search.refine import WIDE_MARGIN
from lsig.simulation.priors import Empirical, Sampler
from lsig.simulation.samples import Sample
from lsig.simulation.simulators import POINTS_AT_ONCE
from lsig.spaces.constraints import Constraints

FIRST_SET, NEWCOMERS, MOST_SCANS = 3000, 1200, 5
# Scans end with the first that adds less than this share of the information.
SETTLED = 0.003
SCAN_ROWS, ROWS_PER_PICK, STRIPS_AT_ONCE = 256, 5, 8


def working_set(
    objective: Objective, constraints: Constraints, samples: int, rng: np.random.Generator
) -> tuple[Array, list[int]]:
    """Return sorted picks that are worth a search, and a good design among them."""
    size = FIRST_SET // objective.blocks.sizes.max(initial=1)
    picks, rows = _first_set(constraints, size, rng), min(samples, WIDE_ROWS)
    # Draws from a posterior are dear, so all the scans share these.
    draws = Empirical.of(objective.model.draw(rows, rng))
    objective = objective.on(objective.model.with_prior(Sampler(draws)))
    design = _gaussian_design(objective, picks, constraints, [], rows, rng)[0]
    for _ in range(MOST_SCANS):
        found = _scan(objective, design, constraints, samples, int(rng.integers(2**63)))
        picks = _with_repeats(np.union1d(picks, found), constraints)
        design, gain = _gaussian_design(objective, picks, constraints, design, rows, rng)
        if gain < SETTLED:
            break
    return picks, design


def _gaussian_design(
    objective: Objective,
    picks: Array,
    constraints: Constraints,
    earlier: list[int],
    rows: int,
    rng: np.random.Generator,
) -> tuple[list[int], float]:
    """Return the surrogate's optimum among some picks, and its relative lead over `earlier`."""
    local, picks, _ = objective.among(picks)
    criterion = next(local.surrogates(Sample.draw(local.model, rows, rng)))
    starts = [np.searchsorted(picks, earlier).tolist()] if earlier else []
    design = optimum(criterion, constraints.subset(picks), starts, 0, 4 * WIDE_MARGIN)
    before = criterion.value(starts[0]) if starts else 0.0
    after = criterion.value(design)
    return picks[design].tolist(), (after - before) / max(abs(after), 1e-300)


def _scan(
    objective: Objective, design: list[int], constraints: Constraints, samples: int, key: int
) -> Array:
    """Return the best picks of all, in the place of each of the design's and as one more."""
    rests = [[pick for pick in design if pick != leaving] for leaving in design]
    allowed = np.array([*map(constraints.allowed, rests), constraints.apart(design)])
    thrift = constraints.per_resource(np.ones(len(constraints.permitted)), [])
    thrift /= thrift.max()
    readings = len(objective.blocks.readings(design))
    rows = min(max(SCAN_ROWS, ROWS_PER_PICK * readings) * (1 + objective.is_marginal), samples)
    width = max(POINTS_AT_ONCE * len(design) // readings, 1)
    offered, found = np.flatnonzero(allowed.any(axis=0) & constraints.in_turn([])), []
    for part in track(parallel.pieces(len(offered), STRIPS_AT_ONCE * width), "scanning"):
        local, picks, _ = objective.among(np.union1d(offered[part], design))
        # The same draws for every strip, so that chance favours none.
        sample = Sample.draw(local.model, rows, np.random.default_rng(key))
        gains = local.exchange_gains(sample, np.searchsorted(picks, design).tolist())
        gains = np.where(allowed[:, picks], gains * thrift[picks], -np.inf)
        for strip in parallel.pieces(len(picks), width):
            found += _strips_best(gains[:, strip], picks[strip])
    if not found:
        return np.arange(0)
    places, picks, gains = map(np.concatenate, zip(*found, strict=True))
    newcomers = max(NEWCOMERS * len(design) // readings, 2)
    shares = [newcomers // 2 // len(design) + 1] * len(design) + [newcomers // 2]
    kept = [leaders(gains, (places == at) & (gains > -np.inf), n) for at, n in enumerate(shares)]
    return picks[[each for some in kept for each in some]]


def _strips_best(gains: Array, columns: Array) -> list[tuple[Array, Array, Array]]:
    """Return rows, columns and gains. Neighbours are alike, so a strip gives each pick one."""
    picks, best = np.arange(len(gains) - 1), gains[:-1].argmax(axis=1)
    further = np.argsort(-gains[-1], kind="stable")[: len(picks)]
    return [
        (picks, columns[best], gains[picks, best]),
        (np.full(len(further), len(picks)), columns[further], gains[-1, further]),
    ]


def _first_set(constraints: Constraints, size: int, rng: np.random.Generator) -> Array:
    """Return picks at random, and enough others that every constraint can be met among them."""
    free = rng.permutation(np.flatnonzero(constraints.permitted & constraints.in_turn([])))
    parts: list[Any] = [free[: max(size, 4 * constraints.k)], constraints.required]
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
