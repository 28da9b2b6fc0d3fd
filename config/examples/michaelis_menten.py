"""At which concentrations of substrate to measure an enzyme's rate of reaction."""

import numpy as np
from scipy import stats

import lsig


def rate(parameters: np.ndarray, points: np.ndarray) -> np.ndarray:
    fastest, half_saturation = parameters.T[:, :, None]
    substrate = points[:, 0]
    return fastest * substrate / (half_saturation + substrate)


model = lsig.Model(
    prior={"V": stats.uniform(20, 180), "K": stats.uniform(20, 180)},  # from 20 to 200
    forward=rate,
    noise=lsig.Gaussian(sd=2.5),
    ranges={"substrate": (0, 400)},
)
