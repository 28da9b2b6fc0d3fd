"""Finding enough points that keep a minimum distance."""

import numpy as np

from lsig.checks import Array


def too_close(points: Array, point: Array, distance: float) -> Array:
    """Which points are nearer than `distance`; exactly that far, up to rounding, is allowed."""
    return np.linalg.norm(points - point, axis=-1) < distance * (1 - 1e-9)


def pack(points: Array, distance: float, wanted: int, exact_up_to: int) -> list[int]:
    """`wanted` points that are all far enough apart, or as many as could be found.

    A sweep settles most cases and is optimal on a line. If it falls short among at most
    `exact_up_to` points, an integer program looks for more.
    """
    found: list[int] = []
    left = np.lexsort(points.T)
    while len(left) and len(found) < wanted:
        found.append(int(left[0]))
        left = left[~too_close(points[left], points[left[0]], distance)]
    if len(found) == wanted or points.shape[1] == 1 or not wanted <= len(points) <= exact_up_to:
        return found
    return max(found, _pack_exactly(points, distance, wanted), key=len)


def _pack_exactly(points: Array, distance: float, wanted: int) -> list[int]:
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import csr_array

    # Row i: taking point i rules out its neighbours. Points within half the distance of
    # any one point exclude each other, which tightens the relaxation a great deal.
    near = too_close(points[:, None], points, distance).astype(float)
    most = np.minimum(near.sum(axis=1) - 1, wanted).clip(1)
    np.fill_diagonal(near, most)
    clusters = too_close(points[:, None], points, distance / 2).astype(float)
    ones = np.ones(len(points))
    solution = milp(
        -ones,
        integrality=ones,
        bounds=Bounds(0, 1),
        constraints=[
            LinearConstraint(csr_array(near), ub=most),
            LinearConstraint(csr_array(clusters), ub=1),
            LinearConstraint(ones, ub=wanted),
        ],
        options={"node_limit": 200},
    )
    return [] if solution.x is None else np.flatnonzero(solution.x > 0.5).tolist()
