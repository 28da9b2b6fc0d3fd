"""The least mean squared error over a whole field, for the best linear predictor."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from lsig.checks import Array
from lsig.noise import Noise
from lsig.objectives.base import Objective, Refinement
from lsig.objectives.criteria import Criterion
from lsig.objectives.held_out import HeldOutScorer
from lsig.objectives.one_step import OneStep
from lsig.objectives.predictors.blend import Predictors
from lsig.objectives.predictors.field import leading_patterns
from lsig.objectives.quantities import FIELD
from lsig.objectives.scan import field_gains, scan
from lsig.objectives.scorer import Scorer
from lsig.objectives.target_criteria import FieldCriterion
from lsig.simulation.model import GenerativeModel
from lsig.simulation.samples import Sample
from lsig_core.kernel.products import covariance_factor

STEP_PATTERNS = 32


class Reconstruction(Objective):
    exchange_rows = 200

    def surrogates(self, sample: Sample) -> Iterator[Criterion]:
        """Yield criteria at the mean noise level, and on a stabilised scale if that differs."""
        noise, some = self.model.noise, sample.predictions[:10]
        scales = [noise.standardise]
        if not np.allclose(noise.stabilise(some), noise.standardise(some)):
            scales.append(noise.stabilise)
        field = covariance_factor(self.values(sample)[FIELD])
        for scale in scales:
            signal = covariance_factor(scale(sample.predictions))
            yield FieldCriterion(signal, field, noise.correlation).of_picks(self.blocks)

    def refinement(
        self,
        sample: Sample,
        surrogates: list[Criterion],
        starts: list[list[int]],
        rng: np.random.Generator,
    ) -> Refinement:
        return Refinement(
            lambda design: max(surrogates, key=lambda each: each.value(design)),
            HeldOutScorer(self.model, self.quantities, sample, _share_left, rng),
        )

    def exchange_gains(self, sample: Sample, design: list[int]) -> Array:
        field = covariance_factor(self.values(sample)[FIELD])
        gains = partial(field_gains, field @ field.T)
        return scan(self.model.noise, sample.predictions, self.blocks, design, gains)

    def one_step(self) -> type[OneStep]:
        return FieldStep


def _share_left(predictors: Predictors, design: Array) -> Array:
    """Return each simulation's squared error, as a share of the mean without measurements."""
    losses = predictors.losses(predictors.forecasts([design]))
    return losses.values[0] / losses.before[0]


class FieldStep(OneStep):
    rough_rows = 1000

    def __init__(self, model: GenerativeModel, values: dict[str, Array]) -> None:
        field = values[FIELD] - values[FIELD].mean(axis=0)
        self._field = field @ leading_patterns(field[: self.rough_rows], STEP_PATTERNS)

    def gains(self, noise: Noise, predictions: Array, rows: Array) -> Array:
        signal = noise.stabilise(predictions)
        return FieldCriterion.of_rows(signal, self._field[rows], noise).gains([])

    def scorer(
        self, noise: Noise, predictions: Array, rows: Array, rng: np.random.Generator
    ) -> Scorer | None:
        return None
