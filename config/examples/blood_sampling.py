"""When to draw blood after one dose of a drug.

The model is that of Ryan et al. (2014), as used by Overstall and Woods (2017).
"""

import numpy as np

import lsig

HOURS = np.arange(1, 97) / 4
DOSE = 400.0
# The elimination rate and absorption rate, per hour, and the volume of distribution.
TYPICAL = np.array([0.1, 1.0, 20.0])


def prior(size: int, rng: np.random.Generator) -> np.ndarray:
    return TYPICAL * np.exp(rng.normal(0, np.sqrt(0.05), (size, 3)))


def concentration(parameters: np.ndarray, hours: np.ndarray = HOURS) -> np.ndarray:
    elimination, absorption, volume = parameters.T[:, :, None]
    in_blood = np.exp(-elimination * hours) - np.exp(-absorption * hours)
    return DOSE / volume * absorption / (absorption - elimination) * in_blood


model = lsig.Model(
    prior=prior,
    forward=concentration,
    noise=lsig.Gaussian(sd=np.sqrt(0.1), relative_sd=0.1),
    candidates=[f"{hour:g}" for hour in HOURS],
    coordinates=HOURS,
    axes=["Time after the dose (h)"],
    parameters=["ke", "ka", "V"],
    # The area under the curve, which is the patient's whole exposure.
    quantities={"auc": lambda x: DOSE / (x[:, 0] * x[:, 2])},
    units={"ke": "1/h", "ka": "1/h", "V": "L", "auc": "mg h/L", "value": "mg/L"},
)
