"""How much better than a cheap design any other could be.

Under additive Gaussian noise, no signal tells more than a Gaussian one of the same covariance.
So the Gaussian criterion is a ceiling on each design's information, and its optimum on them all.
"""

import math

import numpy as np

from lsig.core.gaussian import GaussianCriterion
from lsig.noise import Gaussian, LogNormal, Noise
from lsig.objectives.entropy import ROUNDS, Judge

# The criterion's own sampling error is allowed this many nats.
ALLOWANCE = 0.05
# A share of the information that is not worth a search.
NEGLIGIBLE = 0.003
FEWEST_ROUNDS = 2


def has_ceiling(noise: Noise) -> bool:
    """Whether the noise is additive and Gaussian, on a plain or a log scale."""
    return type(noise) in (Gaussian, LogNormal) and "relative_sd" not in noise.settings


def is_unbeatable(judge: Judge, optimum: list[int], rng: np.random.Generator) -> bool:
    """Whether the criterion's optimum is as near the ceiling as the pool's rows can tell.

    The ceiling is judged as the design is, on as many rows, so the two share the judge's bias.
    """
    noise = judge.noise.subset(optimum)
    signal = noise.stabilise(judge.pool[:, optimum])
    if len(signal) <= len(optimum) + 1:
        return False
    draws = rng.standard_normal(signal.shape)
    basis = np.linalg.qr(draws - draws.mean(axis=0))[0]
    twin = basis @ np.linalg.qr(signal - signal.mean(axis=0), mode="r")
    unit = Gaussian(sd=1.0) if noise.correlation is None else Gaussian(covariance=noise.correlation)
    twins = Judge(unit, twin, judge.inner, rng)
    for rounds in range(FEWEST_ROUNDS, len(ROUNDS) + 1):
        ceiling, found = twins.merit(range(len(optimum)), rounds), judge.merit(optimum, rounds)
        room, doubt = ceiling.value - found.value, math.hypot(ceiling.error, found.error)
        resolution = max(len(judge.pool) ** -0.5, NEGLIGIBLE * ceiling.value)
        if abs(room - resolution) > 2 * doubt:
            break
    return bool(room < resolution)


def contenders(
    designs: list[list[int]], judge: Judge, criterion: GaussianCriterion
) -> list[list[int]]:
    """The first design, and those whose ceiling is above what it is known to tell."""
    holder, *rivals = designs
    known = judge.merit(holder, FEWEST_ROUNDS)
    floor = known.value - 3 * known.error - ALLOWANCE
    return [holder, *(rival for rival in rivals if criterion.value(rival) > floor)]
