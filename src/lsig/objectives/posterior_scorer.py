"""Scorers whose loss is a function of posterior means, from likelihood weights on a batch."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel.layout import ResidualFactors
from lsig.kernel.pairwise import log_ratios
from lsig.noise import Noise
from lsig.objectives.batches import BATCH_ROWS, Batches
from lsig.objectives.predictors.weights import (
    LogWeights,
    Scaled,
    WeightedMoments,
    by_likelihood,
    posterior,
)
from lsig.objectives.scorer import LikelihoodScorer
from lsig_core.samples import NestedSample


class Histogram(NamedTuple):
    """A batch's inner simulations in `order` of their cells, which begin at `starts`."""

    order: Array
    values: Scaled
    starts: Array


class PosteriorScorer(LikelihoodScorer):
    estimates = 1
    """How many things each posterior's weights must estimate, and so how many they must be."""
    sees_enough = True
    """Whether a batch has enough of any rare simulations that decide the loss."""

    @abstractmethod
    def _histogram(self, batch: int) -> Histogram:
        """Return what the weights of a batch are to average, and to be summed over."""

    def effective_size(self, design: Sequence[int]) -> float:
        """Return the median effective number of simulations behind a posterior."""
        self.batches[0].prepare(design)
        return float(np.median(self._posterior(design, self.batches[0], 0).effective_size))

    def _posterior(self, design: Sequence[int], batches: Batches, batch: int) -> WeightedMoments:
        order, values, starts = self._histogram(batch)
        return posterior(_log_weights(design, batches, batch, order), values, starts, squares=True)


def _log_weights(design: Sequence[int], batches: Batches, batch: int, order: Array) -> LogWeights:
    """Return a batch's log weights, from the terms that designs share where there are any."""

    @cache
    def ordered() -> tuple[Noise, NestedSample]:
        noise, sample = batches.sample(design, batch)
        return noise, replace(sample, inner=sample.inner[order])

    if (factors := batches.factors(design, batch)) is None:
        return by_likelihood(*ordered())
    accounting.charge(evaluations=BATCH_ROWS * (len(order) + 1))
    fit = np.ones(BATCH_ROWS, dtype=bool)
    return LogWeights(
        ResidualFactors.of(factors).with_columns(order),
        fit,
        lambda rows: log_ratios(*ordered()).exact(rows),
    )
