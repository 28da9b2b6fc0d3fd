"""The least mean squared error over a whole field, for the best linear predictor."""

from collections.abc import Iterator
from functools import partial

from lsig.checks import Array
from lsig.noise import Noise
from lsig.objectives.base import Objective
from lsig.objectives.criteria import Criterion
from lsig.objectives.one_step import OneStep
from lsig.objectives.predictors.field import leading_patterns
from lsig.objectives.quantities import FIELD
from lsig.objectives.scan import field_gains, scan
from lsig.objectives.target_criteria import FieldCriterion
from lsig.simulation.model import GenerativeModel
from lsig.simulation.samples import Sample
from lsig_core.kernel.products import covariance_factor

STEP_PATTERNS = 32


class Reconstruction(Objective):
    exchange_rows = 200

    def surrogates(self, sample: Sample) -> Iterator[Criterion]:
        """Yield the variance that a linear predictor explains, with the mean noise level."""
        noise, field = self.model.noise, self.values(sample)[FIELD]
        signal = noise.standardise(sample.predictions)
        yield FieldCriterion.of_rows(signal, field, noise).of_picks(self.blocks)

    def exchange_gains(self, sample: Sample, design: list[int]) -> Array:
        field = covariance_factor(self.values(sample)[FIELD])
        gains = partial(field_gains, field @ field.T)
        return scan(self.model.noise, sample.predictions, self.blocks, design, gains)

    def one_step(self) -> type[OneStep]:
        return FieldStep


class FieldStep(OneStep):
    rough_rows = 1000

    def __init__(self, model: GenerativeModel, values: dict[str, Array]) -> None:
        field = values[FIELD] - values[FIELD].mean(axis=0)
        self._field = field @ leading_patterns(field[: self.rough_rows], STEP_PATTERNS)

    def gains(self, noise: Noise, predictions: Array, rows: Array) -> Array:
        signal = noise.stabilise(predictions)
        return FieldCriterion.of_rows(signal, self._field[rows], noise).gains([])
