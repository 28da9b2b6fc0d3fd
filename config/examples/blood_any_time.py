"""When to draw blood after one dose of a drug, at any time in a day (Ryan et al. 2014)."""

import numpy as np
from scipy import stats

import lsig

DOSE = 400.0
SPREAD = np.sqrt(0.05)


def concentration(parameters: np.ndarray, points: np.ndarray) -> np.ndarray:
    elimination, absorption, volume = parameters.T[:, :, None]
    hours = points[:, 0]
    in_blood = np.exp(-elimination * hours) - np.exp(-absorption * hours)
    return DOSE / volume * absorption / (absorption - elimination) * in_blood


model = lsig.Model(
    prior={
        "ke": stats.lognorm(SPREAD, scale=0.1),
        "ka": stats.lognorm(SPREAD, scale=1),
        "V": stats.lognorm(SPREAD, scale=20),
    },
    forward=concentration,
    noise=lsig.Gaussian(sd=np.sqrt(0.1), relative_sd=0.1),
    ranges={"hours": (0, 24)},
    quantities={"auc": lambda x: DOSE / (x[:, 0] * x[:, 2])},
    units={"hours": "h", "ke": "1/h", "ka": "1/h", "V": "L", "auc": "mg h/L", "value": "mg/L"},
)
