"""Packing: enough points that keep a minimum distance, by a sweep or by an integer program."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lsig.checks import Array


def too_close(points: Array, point: Array, distance: float) -> Array:
    """Return a mask of the points nearer than `distance` to `point`, allowing for rounding."""
    return np.linalg.norm(points - point, axis=-1) < distance * (1 - 1e-9)


def sweep(points: Array, distance: float, wanted: int) -> list[int]:
    """Return up to `wanted` points that keep the distance, greedily. On a line it is optimal."""
    found: list[int] = []
    left = np.lexsort(points.T)
    while len(left) and len(found) < wanted:
        found.append(int(left[0]))
        left = left[~too_close(points[left], points[left[0]], distance)]
    return found


def pack_exactly(
    points: Array,
    distance: float,
    wanted: int,
    spaced: Array | bool = True,
    rules: Sequence[tuple[Array, Any, Any]] = (),
) -> Array:
    """Return the most points, up to `wanted`, among which the `spaced` keep the distance.

    Each of the further `rules` is a matrix, and the least and the most of its product with the
    indicators of the points that are taken.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    ones = np.ones(len(points))
    both = np.outer(ones * spaced, ones * spaced)
    # Row i: taking point i rules out its neighbours. Points within half the distance of
    # any one point exclude each other, which tightens the relaxation a great deal.
    near, clusters = (
        both * too_close(points[:, None], points, d) for d in (distance, distance / 2)
    )
    most = np.minimum(near.sum(axis=1) - 1, wanted).clip(1)
    np.fill_diagonal(near, most)
    every = [(near, -np.inf, most), (clusters, -np.inf, 1), (ones[None], -np.inf, wanted), *rules]
    solution = milp(
        -ones,
        integrality=ones,
        bounds=Bounds(0, 1),
        constraints=[LinearConstraint(csr_array(matrix), low, high) for matrix, low, high in every],
        options={"node_limit": 200},
    )
    return np.arange(0) if solution.x is None else np.flatnonzero(solution.x > 0.5)
