import numpy as np

import lsig


def forward(x):
    with open("patchy.calls", "a") as log:
        log.write("x" * len(x))
    if (x[:, 0] > 0.9).any():
        raise RuntimeError("solver diverged")
    predictions = x[:, :1] * [0.5, 0.0, 7.0] + x[:, 1:] * [0.5, 4.0, 0.0]
    predictions[x[:, 1] < 0.1, 0] = np.nan
    return predictions


model = lsig.Model(
    lambda size, rng: rng.random((size, 2)), forward, lsig.Gaussian(sd=1), ["mill", "weir", "ford"]
)
