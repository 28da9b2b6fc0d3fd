"""Noisy observations of predictions, with common random numbers across designs."""

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.noise import Noise


def observe_all(noise: Noise, predictions: Array, rng: np.random.Generator) -> Array:
    """Noisy observations of every candidate; many are drawn in strips, on all cores."""
    parts = parallel.strips(predictions.shape[1])
    if len(parts) == 1 or noise.correlation is not None:
        return noise.sample(predictions, rng)
    observations, key = np.empty(predictions.shape), int(rng.integers(2**63))

    def fill(strip: slice) -> None:
        own = np.random.default_rng([key, strip.start])
        observations[:, strip] = noise.subset(strip).sample(predictions[:, strip], own)

    list(parallel.each(fill, parts))
    return observations


def observe(noise: Noise, predictions: Array, columns: Array | None, key: int) -> Array:
    """Noisy observations of the candidates `columns`, or of all of them.

    Under one key, a candidate with independent noise gets the same noise whichever others
    are asked for, so estimates for overlapping designs are closely paired.
    """
    if columns is None:
        return observe_all(noise, predictions, np.random.default_rng(key))
    if noise.correlation is not None:
        return noise.subset(columns).sample(predictions, np.random.default_rng(key))
    observations = np.empty(predictions.shape)
    for place, column in enumerate(columns):
        rng = np.random.default_rng([key, int(column)])
        observations[:, [place]] = noise.subset([column]).sample(predictions[:, [place]], rng)
    return observations
