"""The simulations on which a design is chosen for an aim."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsig.checks import Array
from lsig.noise import Included, Noise
from lsig.objectives.criteria import FieldCriterion, TargetCriterion
from lsig.objectives.evaluation import Evaluation
from lsig.objectives.evaluator import Evaluator
from lsig.objectives.held_out import folds
from lsig.objectives.predictors.coding import Coded, Coding, normal_scores
from lsig.objectives.quantities import Aim
from lsig.simulation.samples import NestedSample, observe_all

# A few held-out rows are measured repeatedly, with new noise.
EXAMINED_ROWS, TRAINING_ROWS = (200, 4000), 8000


@dataclass(frozen=True)
class Pool:
    """Parameters, and predictions for the sorted `columns`, which include the aim's."""

    aim: Aim
    parameters: Array
    predictions: Array
    columns: Array

    def __len__(self) -> int:
        return len(self.predictions)

    def rows(self, rows: slice) -> "Pool":
        return replace(self, parameters=self.parameters[rows], predictions=self.predictions[rows])

    @cached_property
    def noise(self) -> Noise:
        return self.aim.model.noise.subset(self.columns)

    @cached_property
    def targets(self) -> Coded:
        values = self.aim.values(self.parameters, self.predictions, self.columns)
        self.aim.check(values)
        return Coding(values, self.aim.classes(values))(values)

    def plain_criterion(self) -> TargetCriterion | FieldCriterion:
        """Linear in the measurements and the targets as they are, with the mean noise level."""
        signal = self.noise.standardise(self.predictions)
        if self.aim.reconstruct:
            return FieldCriterion.of_rows(
                signal, self.predictions[:, : self.aim.places], self.noise
            )
        targets = np.hstack([self.targets.linear, self.targets.classes])
        return TargetCriterion.of_rows(signal, targets, self.noise)

    def tamed_criterion(self, *, curved: bool = False) -> TargetCriterion:
        """On scales that are nearer normal; if `curved`, the response need not be monotone."""
        ranked = isinstance(self.noise, Included)
        signal = self.noise.stabilise(
            normal_scores(self.predictions) if ranked else self.predictions
        )
        coded = self.targets
        targets = coded.curved if curved else np.hstack([coded.scores, coded.classes])
        return TargetCriterion.of_rows(signal, targets, self.noise)

    def field_criteria(self) -> list[FieldCriterion]:
        """With the mean noise level; and on the stabilised scale, where that differs."""
        noise, some = self.noise, self.predictions[:10]
        scales = [noise.standardise]
        if not np.allclose(noise.stabilise(some), noise.standardise(some)):
            scales.append(noise.stabilise)
        rows, field = self.predictions, self.predictions[:, : self.aim.places]
        return [FieldCriterion.of_rows(scale(rows), field, noise) for scale in scales]

    def evaluator(self, held: int, rng: np.random.Generator) -> Evaluator:
        """One that examines designs on the first `held` rows, or with 0 on each row in turn."""
        rows = np.arange(len(self))
        examined = []
        for train, test in [(rows[held:], rows[:held])] if held else folds(len(self), rng):
            train, test = train[:TRAINING_ROWS], np.resize(test, np.clip(len(test), *EXAMINED_ROWS))
            truths = self.predictions[test]
            sample = NestedSample(
                truths,
                observe_all(self.noise, truths, rng),
                self.predictions[train],
                np.full(len(test), -1),
                test,
                self.parameters[test],
                self.parameters[train],
            )
            examined.append(Evaluation(self.aim.model, sample, self.columns))
        return Evaluator(self.aim, [], examined)
