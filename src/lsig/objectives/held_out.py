"""The scorer of last resort: the losses of fitted predictors on simulations that they did not see.

It needs no likelihood, and it is too slow for more than a few designs.
"""

from collections.abc import Callable, Sequence

import numpy as np

from lsig.checks import Array
from lsig.objectives.evaluation import NestedMonteCarlo
from lsig.objectives.predictors.blend import Predictors
from lsig.objectives.quantities import Quantities
from lsig.objectives.scorer import Scorer
from lsig.simulation.model import GenerativeModel
from lsig.simulation.samples import Sample
from lsig.simulation.splits import Fold, validation_folds

FEWEST_SCORED_ROWS = 10
# A few held-out rows are measured repeatedly, with new noise.
TESTED_ROWS, TRAINED_ROWS = (200, 4000), 8000


class HeldOutScorer(Scorer):
    """A scorer that fits predictors to some rows, and takes their `loss` on the others."""

    def __init__(
        self,
        model: GenerativeModel,
        quantities: Quantities,
        sample: Sample,
        loss: Callable[[Predictors, Array], Array],
        rng: np.random.Generator,
    ) -> None:
        self._model, self._quantities, self._sample = model, quantities, sample
        self._loss, self._rng, self._size = loss, rng, 0
        # With too few rows to fit predictors on, there is no round and the first design stands.
        self.rounds = int(len(sample) >= FEWEST_SCORED_ROWS)

    def losses(self, designs: Sequence[Sequence[int]], rounds: int) -> list[Array]:
        folds = []
        for train, test in validation_folds(len(self._sample), self._rng):
            fold = Fold(train[:TRAINED_ROWS], np.resize(test, np.clip(len(test), *TESTED_ROWS)))
            nested = self._sample.nested(fold, self._model.noise, self._rng)
            folds.append(NestedMonteCarlo(self._model, nested))
        predictors = Predictors(self._quantities, folds, with_critics=True)
        losses = [self._loss(predictors, np.array(design)) for design in designs]
        self._size = len(losses[0])
        return losses

    def sources(self, rounds: int) -> Array:
        return np.arange(self._size)
