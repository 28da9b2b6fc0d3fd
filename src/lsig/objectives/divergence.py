"""The scorer for targets: the divergence of their posterior from their prior."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.noise import Noise
from lsig.objectives.batches import BATCH_ROWS, Batches, rows_of_batch
from lsig.objectives.posterior_scorer import Histogram, PosteriorScorer
from lsig.objectives.predictors.coding import Coded
from lsig.objectives.predictors.partition import Level, Partition, levels
from lsig.objectives.predictors.weights import Scaled

# A histogram that is finer than this is seldom the one that says most.
SIMULATIONS_PER_CELL, FEWEST_CELLS = 16, 32


class _Sorted(NamedTuple):
    """A batch's finest histogram, each cell's `prior` share, and the ever coarser `levels`."""

    histogram: Histogram
    prior: Array
    levels: list[Level]


class DivergenceScorer(PosteriorScorer):
    """A scorer whose loss is minus the divergence of the targets' posterior from their prior.

    Each posterior is taken as a histogram, with the size of cell that says most. It is scored as
    if each simulation had been left out of the fit, so collapsed weights earn nothing.
    """

    tolerance = 0.002

    def __init__(
        self, noise: Noise, predictions: Array, targets: Coded, inner: int, rng: np.random.Generator
    ) -> None:
        super().__init__(noise, predictions, inner, rng)
        self._cells = Partition(targets, max(self.inner // SIMULATIONS_PER_CELL, FEWEST_CELLS))
        self._sorted, self.estimates = cache(self._sort), max(targets.scores.shape[1], 1)

    def _histogram(self, batch: int) -> Histogram:
        return self._sorted(batch).histogram

    def _sort(self, batch: int) -> _Sorted:
        rows = rows_of_batch(batch, self.inner, len(self.predictions))[1]
        order = np.argsort(self._cells.of_train[rows], kind="stable")
        cells, starts, counts = np.unique(
            self._cells.of_train[rows[order]], return_index=True, return_counts=True
        )
        prior = (counts[:, None] / len(rows)).astype(np.float32)
        coarser = levels(self._cells.keys[cells])[: self._cells.depth]
        no_values = Scaled.of(np.empty((len(rows), 0)))
        return _Sorted(Histogram(order, no_values, starts), prior, coarser)

    def _losses(self, design: Sequence[int], batches: Batches, batch: int) -> Array:
        found, cells = self._posterior(design, batches, batch), self._sorted(batch)
        merit, share = np.zeros(BATCH_ROWS), (1 / found.effective_size).astype(np.float32)
        mass, squares, prior = found.cells, found.cell_squares, cells.prior
        for level in (None, *cells.levels):
            if level:
                mass, squares, prior = map(level.merged, (mass, squares, prior))
            # The others' weight in a simulation's cell, and one more simulation from the prior.
            others = squares / mass
            np.maximum(np.subtract(mass, others, out=others), 0, out=others)
            others *= 1 / prior
            others += share
            merit = np.maximum(merit, np.einsum("cr,cr->r", mass, np.log(others, out=others)))
        return -merit
