"""What one measurement is worth to an aim, quickly enough for a loop."""

import numpy as np

from lsig.checks import Array
from lsig.noise import Noise
from lsig.objectives.criteria import FieldCriterion, TargetCriterion
from lsig.objectives.divergence import TargetJudge
from lsig.objectives.predictors.coding import Coding
from lsig.objectives.predictors.field import leading_patterns
from lsig.objectives.quantities import FIELD, Aim
from lsig.search.single import Merit
from lsig.search.targets import FEWEST

PATTERNS = 32


class AimedMerit(Merit):
    """For the draws `parameters`, or the first of them."""

    rough_rows = 1000

    def __init__(self, aim: Aim, parameters: Array) -> None:
        columns = np.array(sorted(aim.columns), dtype=int)
        predictions = aim.model.predict(parameters, columns) if len(columns) else parameters[:, :0]
        values = aim.values(parameters, predictions, columns)
        self._field = None
        if aim.reconstruct:
            field = values[FIELD] - values[FIELD].mean(axis=0)
            self._field = field @ leading_patterns(field[: self.rough_rows], PATTERNS)
        else:
            self._targets = Coding(values, aim.classes(values))(values)

    def gains(self, noise: Noise, predictions: Array) -> Array:
        signal, rows = noise.stabilise(predictions), len(predictions)
        if self._field is not None:
            return FieldCriterion.of_rows(signal, self._field[:rows], noise).gains([])
        return TargetCriterion.of_rows(signal, self._targets.curved[:rows], noise).gains([])

    def judge(
        self, noise: Noise, predictions: Array, rng: np.random.Generator
    ) -> TargetJudge | None:
        if self._field is not None:
            return None
        judge = TargetJudge(noise, predictions, self._targets, 1024, rng)
        return judge if judge.effective_size([0]) >= FEWEST else None
