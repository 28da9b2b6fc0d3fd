"""The scorer for targets: the divergence of their posterior from their prior."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lsig.checks import Array
from lsig.noise import Noise
from lsig.objectives.batches import Batches, rows_of_batch
from lsig.objectives.predictors.coding import Coded
from lsig.objectives.predictors.partition import Partition, merged
from lsig.objectives.predictors.weights import (
    ByLikelihood,
    WeightedMoments,
    mean_and_covariance,
    posterior,
    with_products,
)
from lsig.objectives.scorer import LikelihoodScorer


class DivergenceScorer(LikelihoodScorer):
    """The loss is minus the divergence of the targets' posterior from their prior.

    Each posterior is taken as normal or as a histogram, whichever says more. Both are scored as
    if each simulation had been left out of the fit, so collapsed weights earn nothing.
    """

    def __init__(
        self, noise: Noise, predictions: Array, targets: Coded, inner: int, rng: np.random.Generator
    ) -> None:
        super().__init__(noise, predictions, inner, rng)
        self._cells, self._dimensions = Partition(targets), targets.scores.shape[1]
        self._products = with_products(targets.scores)

    def effective_size(self, design: Sequence[int]) -> float:
        """The median effective number of simulations behind a posterior."""
        self.batches[0].observe(design)
        return float(np.median(self._posterior(design, self.batches[0], 0)[0].effective_size))

    def _prepare(self, batches: Batches, readings: set[int]) -> None:
        batches.observe(readings)

    def _posterior(
        self, design: Sequence[int], batches: Batches, batch: int
    ) -> tuple[WeightedMoments, Array, Array]:
        rows = rows_of_batch(batch, self.inner, len(self.predictions))[1]
        order = np.argsort(self._cells.of_train[rows], kind="stable")
        cells, starts, counts = np.unique(
            self._cells.of_train[rows[order]], return_index=True, return_counts=True
        )
        noise, sample = batches.sample(design, batch)
        logs = ByLikelihood(noise, replace(sample, inner=sample.inner[order]))
        products = self._products[rows[order]]
        found = posterior(logs, len(sample.predictions), products, starts, squares=True)
        return found, self._cells.keys[cells], counts / len(rows)

    def _losses(self, design: Sequence[int], batches: Batches, batch: int) -> Array:
        found, keys, prior = self._posterior(design, batches, batch)
        merit = self._as_normal(found)
        mass, squares, prior = found.cells, found.cell_squares, prior.astype(np.float32)
        share = (1 / found.effective_size[:, None]).astype(np.float32)
        for coarsening in range(self._cells.depth + 1):
            if coarsening:
                keys, starts = np.unique(keys >> 1, return_index=True)
                mass, squares, prior = (merged(each, starts) for each in (mass, squares, prior))
            # The others' weight in a simulation's cell, and one more simulation from the prior.
            others = (mass - squares / mass).clip(0) / prior + share
            merit = np.maximum(merit, (mass * np.log(others)).sum(axis=1))
        return -merit

    def _as_normal(self, found: WeightedMoments) -> Array:
        t = self._dimensions
        if not found.means.size:
            return np.zeros(len(found.means))
        covariance = mean_and_covariance(found.means, t)[1]
        optimism = t * (t + 3) / 2 / (found.effective_size - t - 2).clip(1e-3)
        return (-np.linalg.slogdet(covariance)[1] / 2 - optimism).clip(0)
