"""Designs over ranges, whose points need not be among any that were listed beforehand."""

from collections.abc import Callable, Sequence

import numpy as np

from lsig.checks import Array
from lsig.errors import NoRoom
from lsig.methods.base import START, Method
from lsig.methods.random import RandomSelection
from lsig.simulation.points import Ranges, corners, tidy
from lsig.spaces.box import Box
from lsig.spaces.design import choose

MOST_ROUNDS, SHRINKAGE = 8, 2.5
# Once a step changes a point's signal by less than this share, it changes the design's value by
# about the square of that.
ALIKE = 0.04
COPIES, COMPARED_ROWS = 2, 500


def scattered(space: Box, rng: np.random.Generator) -> Array:
    """The required points, then uniformly random ones that keep the distance."""
    low, high = corners(space.ranges)
    size = space.limits.k * (50 if space.limits.spaced else 1)
    uniform = tidy(rng.uniform(low, high, (size, len(low))), space.ranges, 1e-5)
    local = Box(space.base, space.limits, uniform)
    try:
        _ = local.constraints
    except NoRoom:
        local = space
    return local.sites[RandomSelection().choose(local.model, {}, local.constraints, rng)]


def first_radius(space: Box) -> float:
    """About the gap between the points that fill the ranges, as a share of their widths."""
    return float(min(space.base.n ** (-1 / len(space.ranges)), 0.3))


def around(points: Array, ranges: Ranges, radius: float, rng: np.random.Generator) -> Array:
    """For each point, (points, neighbours, dimensions): a step each way, and some at random."""
    dimensions, (low, high) = len(ranges), corners(ranges)
    axes = np.broadcast_to(np.eye(dimensions), (len(points), dimensions, dimensions))
    random = rng.uniform(-1, 1, (len(points), 2 * dimensions, dimensions))
    steps = np.concatenate([axes, -axes, random, -random], axis=1) * radius * (high - low)
    near = (points[:, None] + steps).reshape(-1, dimensions)
    return tidy(near, ranges, radius / 10).reshape(steps.shape)


def zoomed(
    space: Box,
    method: Method,
    picks: Sequence[int],
    samples: int,
    field: bool,
    rng: np.random.Generator,
) -> Array:
    """The method chooses again and again, among its points, their copies and ever nearer ones.

    A `field` is made of the points that fill the ranges, so those must stay.
    """
    design, required = space.sites[list(picks)], len(space.required)
    if len(design) == required:
        return design
    base = space.base.excusing(())
    pool = base.draw(samples, rng)
    base.prior = _drawing_from(pool)
    kept, radius = space.sites[: base.n * field], first_radius(space)
    unmoved = 0
    for number in range(MOST_ROUNDS):
        if unmoved == 2:
            break
        free = design[required:]
        distinct = np.unique(free, axis=0)
        near = around(distinct, space.ranges, radius, rng)
        if number and _are_alike(
            space, pool[:COMPARED_ROWS], distinct, near[:, : 2 * near.shape[2]]
        ):
            return _merged(design, required, space, radius * SHRINKAGE)
        others = np.unique(near.reshape(-1, near.shape[2]), axis=0)
        copies = [] if space.limits.spaced else [distinct] * COPIES
        try:
            local = Box(base, space.limits, np.vstack([kept, free, *copies, others]))
            start = local.constraints.admit(range(len(kept), len(kept) + len(free)))
        except NoRoom:
            # So crowded that the search for room has missed the design itself.
            break
        arrays = method.sample(local.model, rng) | {START: np.array(start)}
        picks = choose(method, local.model, arrays, local.constraints, rng)
        design, unmoved = local.sites[picks], (unmoved + 1) * (set(picks) == set(start))
        radius /= SHRINKAGE
    return design


def _merged(design: Array, required: int, space: Box, radius: float) -> Array:
    """Points that the search could not tell apart become repeats, which are easier to make."""
    design, (low, high) = design.copy(), corners(space.ranges)
    for at in range(max(required, 1), 0 if space.limits.spaced else len(design)):
        gaps = (np.abs(design[:at] - design[at]) / (high - low)).max(axis=1)
        if gaps.min() <= 1.2 * radius:
            design[at] = design[gaps.argmin()]
    return design


def _drawing_from(pool: Array) -> Callable[[int, np.random.Generator], Array]:
    """Successive calls go on through the pool, so that their draws differ."""
    used = 0

    def prior(size: int, rng: np.random.Generator) -> Array:
        nonlocal used
        used += size
        return pool[(used - 1 - rng.permutation(size)) % len(pool)]

    return prior


def _are_alike(space: Box, parameters: Array, points: Array, near: Array) -> bool:
    view = space.base.at(np.concatenate([points[:, None], near], axis=1).reshape(-1, near.shape[2]))
    signals = view.noise.stabilise(view.predict(parameters)).reshape(
        len(parameters), len(points), -1
    )
    changes = (signals[:, :, 1:] - signals[:, :, :1]).std(axis=0).max(axis=1)
    return bool((changes <= ALIKE * signals[:, :, 0].std(axis=0)).all())
