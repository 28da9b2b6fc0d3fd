from own_constants import SPREADS

import lsig

model = lsig.Model(
    prior=lambda size, rng: rng.standard_normal((size, 2)),
    forward=lambda x: x * SPREADS,
    noise=lsig.Gaussian(sd=1),
    candidates=["a", "b"],
)
