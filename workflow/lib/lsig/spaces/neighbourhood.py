"""Points near a design in a box, for a pattern search whose steps shrink."""

from itertools import product

import numpy as np

from lsig.checks import Array
from lsig.simulation.model import GenerativeModel
from lsig.simulation.points import Ranges, corners, tidy

# Once a step changes a point's signal by less than this share, it changes the design's value by
# about the square of that.
ALIKE = 0.04
MOST_LATTICE_POINTS = 2000


def around(points: Array, ranges: Ranges, radius: float, rng: np.random.Generator) -> Array:
    """For each point, (points, neighbours, dimensions): a step each way, and some at random."""
    dimensions, (low, high) = len(ranges), corners(ranges)
    axes = np.broadcast_to(np.eye(dimensions), (len(points), dimensions, dimensions))
    random = rng.uniform(-1, 1, (len(points), 2 * dimensions, dimensions))
    steps = np.concatenate([axes, -axes, random, -random], axis=1) * radius * (high - low)
    near = (points[:, None] + steps).reshape(-1, dimensions)
    return tidy(near, ranges, radius / 10).reshape(steps.shape)


def are_alike(model: GenerativeModel, parameters: Array, points: Array, near: Array) -> bool:
    """Whether each point's predictions are much the same as those of all its neighbours."""
    view = model.at(np.concatenate([points[:, None], near], axis=1).reshape(-1, near.shape[2]))
    signals = view.noise.stabilise(view.attempt(parameters)[1])
    signals = signals.reshape(len(signals), len(points), 1 + near.shape[1], -1)
    changes = (signals[:, :, 1:] - signals[:, :, :1]).std(axis=0).max(axis=1)
    return bool((changes <= ALIKE * signals[:, :, 0].std(axis=0)).all())


def merged(design: Array, fixed: int, ranges: Ranges, radius: float) -> Array:
    """Points that a search could not tell apart become repeats, which are easier to make."""
    design, (low, high) = design.copy(), corners(ranges)
    for at in range(max(fixed, 1), len(design)):
        gaps = (np.abs(design[:at] - design[at]) / (high - low)).max(axis=1)
        if gaps.min() <= 1.2 * radius:
            design[at] = design[gaps.argmin()]
    return design


def lattice(ranges: Ranges, origin: Array, step: float) -> Array:
    """The points of a square grid through `origin`, or none if they would be too many."""
    low, high = corners(ranges)
    first, last = np.ceil((low - origin) / step - 1e-9), np.floor((high - origin) / step + 1e-9)
    if np.prod(last - first + 1) > MOST_LATTICE_POINTS:
        return np.empty((0, len(ranges)))
    steps = np.array(list(product(*map(np.arange, first, last + 1))))
    return tidy(origin + step * steps, ranges, 1e-13)
