"""Where to listen for two hidden sources in the plane (Foster et al. 2021)."""

import numpy as np
from scipy import stats

import lsig

BACKGROUND, CORE = 0.1, 1e-4


def log_intensity(sources: np.ndarray, points: np.ndarray) -> np.ndarray:
    x1, y1, x2, y2 = sources.T[:, :, None]
    x, y = points.T
    first = 1 / (CORE + (x - x1) ** 2 + (y - y1) ** 2)
    second = 1 / (CORE + (x - x2) ** 2 + (y - y2) ** 2)
    return np.log(BACKGROUND + first + second)


model = lsig.Model(
    prior={name: stats.norm(0, 1) for name in ("x1", "y1", "x2", "y2")},
    forward=log_intensity,
    noise=lsig.Gaussian(sd=0.5),
    ranges={"x": (-4, 4), "y": (-4, 4)},
    # The two can be swapped, so no data tell which is the first. These do not depend on that.
    quantities={
        "west_x": lambda p: np.minimum(p[:, 0], p[:, 2]),
        "west_y": lambda p: np.where(p[:, 0] < p[:, 2], p[:, 1], p[:, 3]),
    },
)
