"""The steps that value a design, on samples that did not choose it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lsig.checks import Array, Arrays
from lsig.objectives.base import Objective
from lsig.objectives.controlled import ControlledEvaluation
from lsig.objectives.estimate import Estimate
from lsig.objectives.evaluation import NestedMonteCarlo
from lsig.objectives.evaluator import Evaluator, HeldOutTerms, Request, TightBounds
from lsig.objectives.precision import reach
from lsig.pipeline.question import Question
from lsig.pipeline.trial import Outcome, Trial, steps_of
from lsig.simulation.splits import Fold
from lsig_core.evaluation import NEXT_TO_NOTHING
from lsig_core.samples import NestedSample


class PrefixEstimates(NamedTuple):
    """The values of a design's first pick, its first two, and so on."""

    estimates: list[Estimate]
    assessments: list[HeldOutTerms]
    notes: list[str]


class TrialEvaluator:
    """The samples on which all of a trial's designs are valued, and the valuing."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.question = trial, trial.question
        self._model, self._quantities = self.question.model, self.question.objective.quantities
        asked = self.question.valuation
        self._sizes = self._quantities.sample_sizes(self._model, asked.outer, asked.inner)
        self._tests = [self._model.take(rows) for rows in trial.split.tests]
        self._bounds: TightBounds | None = None

    def sample(self, columns: Array | None = None) -> Outcome:
        """Return samples of every candidate, or of some. Each gets the same samples either way."""
        kept, (outer, inner) = np.arange(self._model.n) if columns is None else columns, self._sizes
        asked = None if self._quantities.spans(self._model, kept) else kept

        def draw() -> Arrays:
            arrays = {"columns": kept}
            for fold, model in enumerate(self._tests):
                size = fold_size(outer, model.prior.rows, len(self._tests))
                sample = model.draw_nested(
                    size, inner, self.trial.stream("evaluation", fold), asked
                )
                arrays |= {f"{name}_{fold}": array for name, array in vars(sample).items()}
            return arrays

        return Outcome().then(draw)

    def covers(self, samples: Outcome | None) -> bool:
        """Return whether stored samples have all the readings of the trial's design space."""
        return samples is not None and len(samples.arrays["columns"]) == self._model.n

    def evaluate(self, design: Outcome, samples: Outcome | None) -> PrefixEstimates:
        """Return the information and the errors of each of a design's prefixes."""
        samples = samples or self.sample(self.columns(design))
        return self.values(self.evaluator(samples, self.columns(design)), design, samples)

    def repeats(self, design: Outcome, rank: int | None = None) -> list[Array]:
        """Return the readings that each fold values for a design, or for its first picks."""
        whole, folds = steps_of(design), range(len(self.trial.split.retrains))
        designs = [steps_of(design, fold) for fold in folds] or [whole]
        return [prefix(each, rank or len(whole), len(whole)) for each in designs]

    def columns(self, design: Outcome, *others: Array) -> Array:
        """Return the candidates that are needed to value a design, and some others."""
        # Correlated noise is drawn for all candidates at once.
        if self._model.noise.correlation is not None:
            return np.arange(self._model.n)
        wanted = [design.arrays["indices"], *self.repeats(design), *others]
        return np.unique(np.concatenate([*wanted, self._quantities.columns]))

    def evaluator(self, samples: Outcome, columns: Array) -> Evaluator:
        """Return the objective's evaluator, on the samples of some of the candidates."""
        self._model.check_valid(self._quantities.columns.tolist(), samples.record.faults)
        drawn, objective = samples.arrays["columns"], self.question.objective
        evaluations = [
            evaluation_kind(self.question)(
                model.requiring(drawn),
                fold_of(samples, fold),
                drawn,
                self.trial.stream("growth", fold),
            ).narrow(columns)
            for fold, model in enumerate(self._tests)
        ]
        folds, rng = self.trial.split.predictor_folds, self.trial.stream("examination")
        predicted = held_out_evaluations(objective, folds, columns, self._sizes, rng)
        self._bounds = self._bounds or tight_bounds(self.question, drawn)
        return objective.evaluator(evaluations, predicted or evaluations, self._bounds)

    def values(self, evaluator: Evaluator, design: Outcome, samples: Outcome) -> PrefixEstimates:
        """Return a design's values. The evaluator's samples grow if a target error asks for it."""
        picks, found = steps_of(design), list[HeldOutTerms]()
        self._model.check_valid(design.arrays["indices"].tolist(), samples.record.faults)

        def measure() -> list[Estimate]:
            ranks = range(1, len(picks) + 1)
            requests = [Request(self.repeats(design, rank)) for rank in ranks]
            found[:] = evaluator.assess_all(requests, "evaluating")
            if self.trial.split.retrains and not self.question.objective.is_marginal:
                own = [Request([np.concatenate(picks[:rank])], errors=False) for rank in ranks]
                found[:] = map(_with_in_sample, found, evaluator.assess_all(own))
            return [evaluator.estimate(each, self._model.prior.effective_rows) for each in found]

        estimates, missed = reach(
            measure, evaluator.growing, self.question.valuation.standard_error
        )
        notes = [*samples.record.notes, *filter(None, [self.trial.split.caution])]
        extremes = found[-1].losses.caveats() if found[-1].losses else []
        notes += [*self._doubts(estimates), *extremes, *_shortfalls(found), *missed]
        return PrefixEstimates(
            estimates, found, notes + (self._bounds.notes if self._bounds else [])
        )

    def _doubts(self, estimates: list[Estimate]) -> list[str]:
        notes, doubtful = [], [rank for rank, each in enumerate(estimates, 1) if not each.reliable]
        # With a target the errors are the answer, and nats that are "at least" need no alarm.
        if doubtful and not self.question.objective.has_target:
            notes.append(f"At k = {doubtful[-1]}: {estimates[doubtful[-1] - 1].notes[0]}")
        if estimates[-1].interval[1] < NEXT_TO_NOTHING:
            notes.append(
                "These measurements tell next to nothing. Check that the noise and the "
                "predictions are in the same units."
            )
        return notes


def _shortfalls(prefixes: list[HeldOutTerms]) -> list[str]:
    """Return the note for the longest prefix whose errors are only upper limits, if any is."""
    by_rank = [each.losses.shortfalls() if each.losses else [] for each in prefixes]
    return [f"At k = {k}: {note}" for k, notes in enumerate(by_rank, 1) for note in notes][-1:]


def _with_in_sample(held_out: HeldOutTerms, own: HeldOutTerms) -> HeldOutTerms:
    return replace(held_out, terms=replace(held_out.terms, in_sample=float(own.terms.lower.mean())))


def fold_size(outer: int, rows: int, folds: int) -> int:
    """Return one fold's share of the outer sample. Under cross-validation it has all its rows."""
    return outer if folds == 1 else max(outer // folds, rows)


def held_out_evaluations(
    objective: Objective,
    folds: Sequence[Fold],
    columns: Array,
    sizes: tuple[int, int],
    rng: np.random.Generator,
) -> list[NestedMonteCarlo]:
    """Return for each fold of a table the samples that fit predictors and that score them."""
    model, quantities, evaluations = objective.model, objective.quantities, []
    for fold in folds if quantities.names else ():
        outer = fold_size(sizes[0], len(fold.test), len(folds))
        part, whole = (
            model.with_prior(model.prior.held_out(fold)),
            quantities.spans(model, columns),
        )
        evaluations.append(NestedMonteCarlo.draw(part, columns, outer, sizes[1], rng, whole=whole))
    return evaluations


def evaluation_kind(question: Question) -> type[NestedMonteCarlo]:
    """Return the class of evaluation: with control variates, unless plain or about a target."""
    is_plain = question.valuation.bounds == "plain" or question.objective.is_marginal
    return NestedMonteCarlo if is_plain else ControlledEvaluation


def tight_bounds(question: Question, columns: Array) -> TightBounds | None:
    """Return closer bounds for where the plain ones part, or None if they are not allowed."""
    if question.valuation.bounds == "plain":
        return None
    # Imported here, so that a job with plain bounds neither loads nor depends on that code.
    from lsig.inference.importance import importance_bounds

    return importance_bounds(question.model, columns)


def fold_of(samples: Outcome, fold: int) -> NestedSample:
    """Return one fold's sample from the evaluation's samples."""
    names = NestedSample.__dataclass_fields__
    return NestedSample(*(samples.arrays[f"{name}_{fold}"] for name in names))


def whole_sample(trial: Trial, samples: Outcome) -> NestedSample | None:
    """Return the evaluation's sample if it has all the candidates and all of the prior's rows."""
    whole_prior = [rows is None for rows in trial.split.tests] == [True]
    has_all = whole_prior and len(samples.arrays["columns"]) == trial.question.model.n
    return fold_of(samples, 0) if has_all else None


def prefix(picks: Sequence[Array], rank: int, size: int) -> Array:
    """Return the readings that stand beside the first picks of a design of some size.

    Under a budget, designs differ in length, and a whole one stands beside a whole one.
    """
    return np.concatenate(picks if rank == size else picks[:rank])
