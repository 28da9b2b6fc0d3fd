"""The scorer for information about all the parameters: the entropy of each posterior's weights.

Log(inner) less that entropy is the divergence of the posterior from the prior. Its expectation is
the contrastive lower bound, but it varies far less, because it averages over the posterior and does
not read off the true simulation.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel import fused
from lsig.kernel.sums import weight_entropies
from lsig.objectives.batches import BATCH_ROWS, Batches
from lsig.objectives.interval import by_source
from lsig.objectives.overlap import Overlap
from lsig.objectives.scorer import INNER_SIZES, LikelihoodScorer
from lsig_core.intervals import Mean
from lsig_core.kernel.layout import BITS_PER_NAT
from lsig_core.kernel.sums import are_safe

# Below this entropy the true simulation is, typically, the only one that fits the data.
SATURATED = math.log(2)
# About 25 simulations fit the data, so the bound still moves with the information.
AMPLE_ENTROPY = 3.2


class EntropyScorer(LikelihoodScorer):
    largest_field = 2000
    threaded_from = 0

    @cached_property
    def overlap(self) -> Overlap:
        return Overlap(self.batches[0])

    def entropy(self, design: Sequence[int]) -> float:
        """Return the median entropy of the posterior weights: the log of how many draws fit."""
        return float(np.median(self.losses([design], 1)[0]))

    def information(self, design: Sequence[int], rounds: int) -> Mean:
        """Return a lower bound on the design's information."""
        entropies = self.losses([design], min(rounds, self.rounds))[0]
        return Mean.of(by_source(np.log(self.inner) - entropies, self.sources(rounds))[1])

    def is_saturated(self, design: Sequence[int]) -> bool:
        """Return whether the design tells nearly all simulations apart, so none scores better."""
        return bool(design) and self.entropy(design) < SATURATED

    def resolving(self, design: Sequence[int], rng: np.random.Generator) -> "EntropyScorer":
        """Return this or the cheapest larger scorer that resolves the design, or the largest."""
        scorer = self
        for inner in INNER_SIZES[1:]:
            if scorer.inner >= len(self.predictions) or scorer.entropy(design) >= AMPLE_ENTROPY:
                break
            scorer = EntropyScorer(self.noise, self.predictions, inner, rng)
        return scorer

    def _losses(self, design: Sequence[int], batches: Batches, number: int) -> Array:
        accounting.charge(evaluations=BATCH_ROWS * (self.inner + 1))
        if factors := batches.factors(design, number):
            total, _, logs = fused.sums(factors, slice(0, BATCH_ROWS), entropy=True)
            if are_safe(total).all():
                return np.log(total) - logs / total / BITS_PER_NAT
        return weight_entropies(*batches.sample(design, number))[1]
