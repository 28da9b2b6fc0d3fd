"""An upper bound on information, which spares a search the designs that cannot win.

Under additive Gaussian noise, no signal tells more than a Gaussian one of the same covariance.
So the Gaussian criterion bounds each design's information, and its optimum bounds them all.
"""

import math

import numpy as np

from lsig.noise import Gaussian
from lsig.objectives.criteria import Criterion
from lsig.objectives.entropy import EntropyScorer
from lsig.objectives.scorer import ROUNDS
from lsig.spaces.blocks import Blocks

# The criterion's own sampling error is allowed this many nats.
ALLOWANCE = 0.05
# A share of the information that is not worth a search.
NEGLIGIBLE = 0.003
FEWEST_ROUNDS = 2


def is_unbeatable(scorer: EntropyScorer, optimum: list[int], rng: np.random.Generator) -> bool:
    """Return whether the criterion's optimum is as near the bound as the sample can tell.

    The bound is scored as the design is, on as many rows, so the two share the scorer's bias.
    """
    noise = scorer.noise.subset(optimum)
    signal = noise.stabilise(scorer.predictions[:, optimum])
    if len(signal) <= len(optimum) + 1:
        return False
    draws = rng.standard_normal(signal.shape)
    basis = np.linalg.qr(draws - draws.mean(axis=0))[0]
    twin = basis @ np.linalg.qr(signal - signal.mean(axis=0), mode="r")
    unit = Gaussian(sd=1.0) if noise.correlation is None else Gaussian(covariance=noise.correlation)
    twins = EntropyScorer(unit, twin, scorer.inner, rng)
    for rounds in range(FEWEST_ROUNDS, len(ROUNDS) + 1):
        bound, found = (
            twins.information(range(len(optimum)), rounds),
            scorer.information(optimum, rounds),
        )
        room, doubt = bound.value - found.value, math.hypot(bound.error, found.error)
        resolution = max(len(scorer.predictions) ** -0.5, NEGLIGIBLE * bound.value)
        if abs(room - resolution) > 2 * doubt:
            break
    return bool(room < resolution)


def contenders(
    scorer: EntropyScorer, bound: Criterion, blocks: Blocks, designs: list[list[int]]
) -> list[list[int]]:
    """Return the first design, and those whose bound is above what it is known to tell."""
    incumbent, *others = designs
    known = scorer.information(blocks.readings(incumbent), FEWEST_ROUNDS)
    floor = known.value - 3 * known.error - ALLOWANCE
    return [incumbent, *(other for other in others if bound.value(other) > floor)]
