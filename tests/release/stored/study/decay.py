import numpy as np

import lsig

TIMES = np.array([0.01, 1.0, 9.0, 30.0])

model = lsig.Model(
    prior=lambda size, rng: rng.lognormal(0, 0.5, (size, 1)),
    forward=lambda rate: np.exp(-rate * TIMES),
    noise=lsig.Gaussian(sd=0.1),
    candidates=["01", "NO", "Zürich", "late"],
    coordinates=TIMES,
)
