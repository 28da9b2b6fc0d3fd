import numpy as np

import lsig

model = lsig.Model(
    prior=lambda size, rng: rng.standard_normal((size, 4)),
    forward=lambda x: x * np.array([0.3, 3.0, 0.7, 1.6]),
    noise=lsig.Gaussian(sd=1),
    candidates=["a", "b", "c", "d"],
)
