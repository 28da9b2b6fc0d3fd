"""How often the 95% interval holds a closed form, at the default sample sizes."""

import warnings

import numpy as np

import lsig
from measure import describe_machine, heading, row

SEEDS = range(400)


def cover(dimensions: int, nats: float) -> str:
    slope = np.sqrt(np.expm1(2 * nats / dimensions))
    model = lsig.Model(
        lambda size, rng: rng.standard_normal((size, dimensions)),
        lambda x: slope * x,
        lsig.Gaussian(sd=1),
    )
    runs = [lsig.information(model, range(dimensions), rng=seed, cores=1) for seed in SEEDS]
    low, high = np.array([each.interval for each in runs]).T
    return f"{np.mean((low <= nats) & (nats <= high)):.1%}, {np.median(high - low):.2g}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", lsig.LsigWarning)
    describe_machine()
    heading("Coverage and median width", "nats", "1 parameter", "6", "30")
    for truth in (0.0001, 0.1, 1, 3, 5, 6):
        row(truth, *(cover(size, truth) for size in (1, 6, 30)))
