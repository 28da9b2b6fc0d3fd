"""The steps that value a design, on samples that did not choose it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.methods.base import Arrays
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model
from lsig.objectives.estimate import Estimate
from lsig.objectives.evaluation import Evaluation
from lsig.objectives.evaluator import Assessment, Evaluator
from lsig.objectives.precision import reach
from lsig.objectives.resolve import sample_sizes
from lsig.pipeline.split import rows_of
from lsig.pipeline.trial import Outcome, Trial, steps_of
from lsig.progress import track
from lsig.simulation.samples import NestedSample

# Under this many nats, the likeliest cause is a noise level in the wrong units.
NEXT_TO_NOTHING = 0.01


class Values(NamedTuple):
    """A design's first pick, its first two, and so on."""

    estimates: list[Estimate]
    assessments: list[Assessment]
    notes: list[str]


class Valuer:
    """The samples on which all of a trial's designs are valued, and the valuing."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.question, self.aim = trial, trial.question, trial.question.aim
        sizes = self.question.valuation
        self._sizes = sample_sizes(self.aim, sizes.outer, sizes.inner)
        self._importance = None
        if sizes.bounds == "auto":
            from lsig.inference.importance import Importance

            self._importance = Importance(self.question.model)

    @cached_property
    def _judges(self) -> list[Model]:
        return [rows_of(self.question.model, rows) for rows in self.trial.split.judges]

    def sample(self, columns: Array | None = None) -> Outcome:
        """Samples of every candidate, or of some. A candidate gets the same samples either way."""
        model, (outer, inner) = self.question.model, self._sizes
        if model.signal_factor is not None:
            return Outcome()
        kept = np.arange(model.n) if columns is None else columns
        asked = None if self.aim and self.aim.spans(kept) else kept

        def draw() -> Arrays:
            arrays, size = {"columns": kept}, outer
            for fold, judge in enumerate(self._judges):
                if len(self._judges) > 1 and isinstance(judge, Ensemble):
                    size = max(outer // len(self._judges), len(judge.table))
                sample = judge.draw_nested(
                    size, inner, self.trial.stream("evaluation", fold), asked
                )
                arrays |= {f"{name}_{fold}": array for name, array in vars(sample).items()}
            return arrays

        return Outcome().then(draw, model)

    def covers(self, samples: Outcome | None) -> bool:
        """Whether stored samples have all the readings of its space."""
        return (
            samples is not None and len(samples.arrays.get("columns", ())) == self.question.model.n
        )

    def evaluate(self, design: Outcome, samples: Outcome | None) -> Values:
        """The information and the errors of each of a design's prefixes."""
        samples = samples or self.sample(self.columns(design))
        return self.values(self.evaluator(samples, self.columns(design)), design, samples)

    def repeats(self, design: Outcome, rank: int | None = None) -> list[Array]:
        """The readings that each judge values for a design, or for its first picks."""
        whole, folds = steps_of(design), range(len(self.trial.split.rechoosers))
        designs = [steps_of(design, fold) for fold in folds] or [whole]
        return [prefix(each, rank or len(whole), len(whole)) for each in designs]

    def columns(self, design: Outcome, *others: Array) -> Array:
        """The candidates that are needed to value a design, and some others."""
        # Correlated noise is drawn for all candidates at once.
        if self.question.model.noise.correlation is not None:
            return np.arange(self.question.model.n)
        wanted = [design.arrays["indices"], *self.repeats(design), *others]
        return np.unique(np.concatenate([*wanted, self.aim.columns if self.aim else []])).astype(
            int
        )

    def evaluator(self, samples: Outcome, columns: Array) -> Evaluator:
        """The samples on some of the candidates, ready to value designs."""
        samples.vouch_for(self.aim.columns if self.aim else [])
        evaluations = [Evaluation(self.question.model, None)]
        if samples.arrays:
            evaluations = [
                Evaluation(
                    judge,
                    fold_of(samples, fold),
                    samples.arrays["columns"],
                    self.trial.stream("growth", fold),
                ).narrow(columns)
                for fold, judge in enumerate(self._judges)
            ]
        folds, rng = self.trial.split.examined, self.trial.stream("examination")
        evaluator = Evaluator.drawn(self.aim, evaluations, folds, columns, self._sizes, rng)
        evaluator.importance = self._importance
        return evaluator

    def values(self, evaluator: Evaluator, design: Outcome, samples: Outcome) -> Values:
        """A design's values on a evaluator, whose samples grow if a target error asks for that."""
        picks, found = steps_of(design), list[Assessment]()
        samples.vouch_for(design.arrays["indices"].tolist())

        def assess(rank: int) -> Assessment:
            held_out = evaluator.assess(self.repeats(design, rank))
            if evaluator.is_partial or not self.trial.split.rechoosers:
                return held_out
            flattered = float(evaluator.terms([np.concatenate(picks[:rank])]).lower.mean())
            return replace(held_out, terms=replace(held_out.terms, flattered=flattered))

        def measure() -> list[Estimate]:
            found[:] = map(assess, track(range(1, len(picks) + 1), "evaluating"))
            return [self.estimate(evaluator, each) for each in found]

        estimates, missed = reach(
            measure, evaluator.growing, self.question.valuation.standard_error
        )
        notes = [*samples.record.notes, *filter(None, [self.trial.split.caution])]
        extremes = found[-1].losses.caveats() if found[-1].losses else []
        notes += [*self._doubts(estimates), *extremes, *missed]
        return Values(
            estimates, found, notes + (self._importance.notes if self._importance else [])
        )

    def estimate(self, evaluator: Evaluator, assessment: Assessment) -> Estimate:
        model = self.question.model
        return evaluator.estimate(
            assessment, len(model.table) if isinstance(model, Ensemble) else 0
        )

    def _doubts(self, estimates: list[Estimate]) -> list[str]:
        steered, notes = self.aim is not None and self.aim.steers, []
        doubtful = [rank for rank, each in enumerate(estimates, 1) if not each.reliable]
        # With an aim the errors are the answer, and nats that are "at least" need no alarm.
        if doubtful and not steered:
            notes.append(f"At k = {doubtful[-1]}: {estimates[doubtful[-1] - 1].notes[0]}")
        if estimates[-1].interval[1] < NEXT_TO_NOTHING:
            notes.append(
                "These measurements tell next to nothing. Check that the noise and the "
                "predictions are in the same units."
            )
        return notes


def fold_of(samples: Outcome, fold: int) -> NestedSample:
    """One judge's sample."""
    names = NestedSample.__dataclass_fields__
    return NestedSample(*(samples.arrays[f"{name}_{fold}"] for name in names))


def prefix(picks: Sequence[Array], rank: int, size: int) -> Array:
    """The readings that stand beside the first picks of a design of some size.

    Under a budget, designs differ in length, and a whole one stands beside a whole one.
    """
    return np.concatenate(picks if rank == size else picks[:rank])
