"""Points near a design in a box, and far from it in one setting, for a search to try."""

from itertools import product

import numpy as np

from lsig.checks import Array
from lsig.simulation.model import GenerativeModel
from lsig.simulation.points import Test, at_shares, corners, shares_of, tidy
from lsig.simulation.settings import Ranges
from lsig.spaces.levels import FEW_LEVELS

# Once a step changes a point's signal by less than this share, it changes the design's value by
# about the square of that.
ALIKE = 0.04
MOST_LATTICE_POINTS = 2000
RANDOM_DIRECTIONS, INNER_VALUES = 4, 3
BISECTIONS = 12


def continuous(ranges: Ranges) -> Array:
    """Return a mask of the settings that are ranges, and not levels."""
    return np.array([not each.levels for each in ranges.values()])


def moved(origins: Array, shares: Array, ranges: Ranges, resolution: float | Array) -> Array:
    """Return the points at some shares. A setting that has not moved keeps all its digits."""
    points = at_shares(shares, ranges, resolution)
    return np.where(shares == shares_of(origins, ranges), origins, points)


def around(points: Array, ranges: Ranges, radius: float, rng: np.random.Generator) -> Array:
    """Return neighbours, (points, neighbours, settings): a step each way, and some at random."""
    free, d = continuous(ranges), len(ranges)
    axes = np.broadcast_to(np.eye(d)[free], (len(points), free.sum(), d))
    random = free * rng.uniform(-1, 1, (len(points), min(2 * d, RANDOM_DIRECTIONS), d))
    steps = np.concatenate([axes, -axes, random, -random], axis=1) * radius
    shares = (shares_of(points, ranges)[:, None] + steps).reshape(-1, d)
    return at_shares(shares, ranges, radius / 10).reshape(steps.shape)


def along_axes(points: Array, ranges: Ranges, most: int, rng: np.random.Generator) -> Array:
    """Return neighbours, (points, neighbours, settings), that each differ in one setting.

    It goes to each level, or to both ends and some values between. At most `most` changes are made,
    and every point gets the same ones.
    """
    changes: list[tuple[int, float]] = []
    for axis, setting in enumerate(ranges.values()):
        if count := len(setting.levels):
            values = (rng.permutation(count)[:FEW_LEVELS] + 0.5) / count
        else:
            values = np.r_[0, 1, (np.arange(INNER_VALUES) + rng.random()) / INNER_VALUES]
        changes += [(axis, value) for value in values]
    # The ends and the levels come first, since the best values are most often those.
    inner = [not list(ranges.values())[axis].levels and 0 < value < 1 for axis, value in changes]
    kept = np.argsort(inner + rng.random(len(changes)))[:most]
    axes, values = np.array(changes)[kept].T
    origins = points.repeat(len(kept), axis=0)
    shares = shares_of(origins, ranges)
    changed = np.tile(axes.astype(int), len(points))
    shares[np.arange(len(shares)), changed] = np.tile(values, len(points))
    return moved(origins, shares, ranges, 5e-3).reshape(len(points), len(kept), -1)


def mutated(points: Array, ranges: Ranges, count: int, rng: np.random.Generator) -> Array:
    """Return `count` neighbours of each point, with a few settings moved by steps of any size.

    Half of the steps are factors on the distance from the low end, where a setting such as a dose
    matters by its order of magnitude.
    """
    origins, free = points.repeat(count, axis=0), continuous(ranges)
    shares, (size, d) = shares_of(origins, ranges), origins.shape
    scales, kinds = 10 ** rng.uniform(-2.5, 0, (size, 1)), rng.random((size, 1))
    # All the settings of a point may move as one, which keeps their ratios.
    together = rng.random((size, 1)) < 0.15
    normal = np.where(together, rng.normal(size=(size, 1)), rng.normal(size=(size, d)))
    steps = np.where(kinds < 0.55, shares * np.expm1(3 * scales * normal), scales * normal / 2)
    ends = rng.integers(2, size=(size, d))
    new = np.where(free, np.where(kinds < 0.88, shares + steps, ends), rng.random((size, d)))
    changed = rng.random((size, d)) < np.where(together, free, 1 / d)
    changed[np.arange(size), rng.integers(d, size=size)] = True
    new = np.where(changed, new, shares)
    resolution = (np.minimum(np.abs(new - shares), np.abs(new)) / 20).clip(1e-10, 5e-3)
    return moved(origins, new, ranges, resolution).reshape(len(points), count, d)


def within(origins: Array, near: Array, ranges: Ranges, allowed: Test) -> Array:
    """Return each point's neighbours, with any not allowed drawn back to the region's edge.

    The best runs are often on that edge. Where bisection finds nothing, the point itself stands.
    """
    flat = near.reshape(-1, near.shape[2]).copy()
    outside = np.flatnonzero(~allowed(flat))
    origins = origins.repeat(near.shape[1], axis=0)[outside]
    if not len(outside):
        return near
    start, end = shares_of(origins, ranges), shares_of(flat[outside], ranges)
    resolution = (np.abs(end - start).max(axis=1, keepdims=True) / 1000).clip(1e-10)
    low, found = np.zeros((len(outside), 1)), origins.copy()
    for step in 0.5 ** np.arange(1, BISECTIONS + 1):
        trial = moved(origins, start + (low + step) * (end - start), ranges, resolution)
        flat[outside] = trial
        fits = allowed(flat)[outside]
        low[fits], found[fits] = low[fits] + step, trial[fits]
    flat[outside] = found
    return flat.reshape(near.shape)


def are_alike(model: GenerativeModel, parameters: Array, points: Array, near: Array) -> bool:
    """Return whether each point's predictions are much the same as all its neighbours'."""
    view = model.at(np.concatenate([points[:, None], near], axis=1).reshape(-1, near.shape[2]))
    signals = view.noise.stabilise(view.attempt(parameters)[1])
    signals = signals.reshape(len(signals), len(points), 1 + near.shape[1], -1)
    changes = (signals[:, :, 1:] - signals[:, :, :1]).std(axis=0).max(axis=1)
    return bool((changes <= ALIKE * signals[:, :, 0].std(axis=0)).all())


def merged(design: Array, fixed: int, ranges: Ranges, radius: float) -> Array:
    """Return the design with points that a search could not tell apart made into repeats."""
    design, reach = design.copy(), 1.2 * radius * continuous(ranges)
    for at in range(max(fixed, 1), len(design)):
        gaps = np.abs(shares_of(design[:at], ranges) - shares_of(design[[at]], ranges))
        if (close := np.flatnonzero((gaps <= reach).all(axis=1))).size:
            design[at] = design[close[gaps[close].max(axis=1).argmin()]]
    return design


def lattice(ranges: Ranges, origin: Array, step: float) -> Array:
    """Return the points of a square grid through `origin`, or none if they would be too many."""
    (low, high), free = corners(ranges), continuous(ranges)
    first, last = np.ceil((low - origin) / step - 1e-9), np.floor((high - origin) / step + 1e-9)
    counts = np.where(free, last - first + 1, [len(each.levels) for each in ranges.values()])
    if np.log(counts).sum() > np.log(MOST_LATTICE_POINTS):
        return np.empty((0, len(ranges)))
    sides = [
        setting.at((np.arange(n) + 0.5) / n) if setting.levels else at + step * (a + np.arange(n))
        for setting, at, a, n in zip(ranges.values(), origin, first, counts, strict=True)
    ]
    return tidy(np.array(list(product(*sides))), ranges, 1e-13)
