"""A design's information and errors, from all the samples that are set to value it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from lsig.checks import Array
from lsig.models.ensemble import Ensemble
from lsig.noise import Included
from lsig.objectives.errors import Losses, mean_errors
from lsig.objectives.estimate import Estimate, Terms, mean_estimate
from lsig.objectives.evaluation import Evaluation, explained
from lsig.objectives.exact import ClosedForm
from lsig.objectives.held_out import HeldOut
from lsig.objectives.predictors.cross_fitting import CrossFit, Forecasts
from lsig.objectives.predictors.losses import errors_by_place, losses_of, target_terms
from lsig.objectives.quantities import Aim

Picks: TypeAlias = Sequence[int] | Array

# One of many designs that are averaged is tried on about this many observations.
PART_ROWS = 500


@dataclass(frozen=True)
class Assessment:
    """What each held-out simulation gives for a design. `losses` needs something to be named."""

    terms: Terms
    losses: Losses | None = None

    def estimate(self) -> Estimate:
        return mean_assessment([self])


def mean_assessment(designs: Sequence[Assessment], *, shared: bool = True) -> Estimate:
    """The information and the errors of the kind of design that these are draws of."""
    losses = [each.losses for each in designs if each.losses is not None]
    errors = mean_errors(losses, shared=shared) if losses else {}
    return replace(mean_estimate([each.terms for each in designs], shared=shared), errors=errors)


class Evaluator:
    """`evaluations` give the information about everything, and `examined` all that is of an aim.

    A design is given for each of their folds, or once for all.
    """

    importance: Any = None
    """What to turn to when the bounds of nested Monte Carlo part."""

    def __init__(
        self, aim: Aim | None, evaluations: list[Evaluation], examined: list[Evaluation]
    ) -> None:
        self.aim, self.evaluations, self.examined = aim, evaluations, examined
        self.is_partial = aim is not None and aim.is_partial
        self._examinations: list[CrossFit] = []

    @classmethod
    def drawn(
        cls,
        aim: Aim | None,
        evaluations: list[Evaluation],
        folds: Sequence[tuple[Array, Array]],
        columns: Array,
        sizes: tuple[int, int],
        rng: np.random.Generator,
    ) -> "Evaluator":
        """A table is examined on its `folds`; any other model on the evaluations' own samples."""
        if aim is None or not isinstance(aim.model, Ensemble):
            return cls(aim, evaluations, evaluations)
        examined = []
        for train, test in folds:
            outer = max(sizes[0] // len(folds), len(test) if len(folds) > 1 else 2)
            part = HeldOut(aim.model, train, test)
            examined.append(
                Evaluation.draw(part, columns, outer, sizes[1], rng, whole=aim.spans(columns))
            )
        return cls(aim, evaluations, examined)

    @property
    def growing(self) -> list[Evaluation]:
        """The samples that the information's error depends on."""
        return self.examined if self.is_partial else self.evaluations

    def assess(self, designs: Sequence[Picks], part: int | None = None) -> Assessment:
        """Given its number as a `part`, a design is tried on some of the observations only."""
        if self.aim is None:
            return Assessment(self.terms(designs, part))
        if self._closed_form:
            picks = np.sort(designs[0])
            return Assessment(self._closed_form.terms(picks), self._closed_form.losses(picks))
        terms = tight = None
        if not self.is_partial or (self.importance and self.aim.model.log_prior):
            terms, tight = self._terms(designs, part)
        found = self._forecasts(designs, part) if self.is_partial or not tight else []
        if tight and not self.aim.columns:
            (exam,), picks = self._current(), np.sort(designs[0])
            losses = self._losses([exam.with_posteriors(picks, tight.rows, tight.draws)])
        else:
            losses = self._losses(found or self._forecasts(designs, part))
        if not self.is_partial:
            assert terms is not None
            return Assessment(terms, losses)
        gaussian = [exam.gaussian_value(picks) for exam, picks in self._paired(designs)]
        inner = min(len(exam.sample.inner) for exam in self._current())
        return Assessment(target_terms(found, float(np.mean(gaussian)), inner), losses)

    def merits(self, designs: Sequence[Picks]) -> Array:
        """What an aim seeks more of, by simulation: nats, or minus a field's squared error."""
        assert self.aim is not None
        if self.aim.reconstruct:
            return -self._losses(self._forecasts(designs, None)).values[0]
        return self.assess(designs).terms.lower

    def terms(self, designs: Sequence[Picks], part: int | None = None) -> Terms:
        """Of the information about all the parameters."""
        return self._terms(designs, part)[0]

    def _terms(self, designs: Sequence[Picks], part: int | None) -> tuple[Terms, Any]:
        pairs = zip(self.evaluations, _each(designs, len(self.evaluations)), strict=True)
        plain, tight = Terms.pooled([evaluation.terms(picks) for evaluation, picks in pairs]), None
        if self.importance and self.evaluations[0].sample and self.evaluations[0].model.log_prior:
            picks = np.sort(designs[0])
            tight = self.importance.tightened(
                plain, picks, self.evaluations[0].restricted(picks)[1], part
            )
        return (tight.terms if tight else plain), tight

    def estimate(self, assessment: Assessment, all_rows: int = 0) -> Estimate:
        """With notes, if its information or an error is in doubt."""
        result = self._explained(assessment.estimate(), all_rows)
        extremes = assessment.losses.caveats() if assessment.losses else []
        unused = self.importance.notes if self.importance else []
        return replace(result, notes=(*result.notes, *extremes, *unused))

    def _explained(self, result: Estimate, all_rows: int) -> Estimate:
        if not self.is_partial:
            return explained(result, self.evaluations[0].model, all_rows)
        if result.reliable:
            return result
        model = self.examined[0].model
        reason = "raise inner and outer to close the gap"
        if isinstance(model.noise, Included):
            reason = "with no likelihood, there is no upper one"
        elif isinstance(model, Ensemble) and len(model.table) <= result.inner + result.outer:
            reason = "more rows would close the gap"
        elif self.aim and len(self.aim.names) > 1:
            reason = "for several targets, the upper one is often that for all the parameters"
        note = f"The information about the target, {result.value:.3f} nats, is only a lower bound"
        return replace(result, notes=(f"{note}: {reason}.",))

    def errors_by_place(self, designs: Sequence[Picks]) -> Array:
        """A field's root mean square error at each candidate."""
        if self._closed_form:
            return np.sqrt(self._closed_form.variances(np.sort(designs[0])))
        return errors_by_place(self._current(), self._forecasts(designs, None))

    @cached_property
    def _closed_form(self) -> ClosedForm | None:
        exact = self.aim is not None and self.aim.model.signal_factor is not None
        return ClosedForm(self.aim) if self.aim and exact else None

    def _current(self) -> list[CrossFit]:
        """The examinations, prepared again if their samples have grown."""
        assert self.aim is not None
        pairs = zip(self._examinations, self.examined, strict=False)
        if not self._examinations or any(exam.sample is not of.sample for exam, of in pairs):
            self._examinations = [
                CrossFit(self.aim, each.sample, each.columns)
                for each in self.examined
                if each.sample is not None
            ]
        return self._examinations

    def _paired(self, designs: Sequence[Picks]) -> list[tuple[CrossFit, Array]]:
        exams = self._current()
        return list(zip(exams, map(np.sort, _each(designs, len(exams))), strict=True))

    def _forecasts(self, designs: Sequence[Picks], part: int | None) -> list[Forecasts]:
        found = []
        for exam, picks in self._paired(designs):
            parts = max(len(np.unique(exam.sample.source)) // PART_ROWS, 1)
            found.append(exam.forecasts(picks, (0, 1) if part is None else (part % parts, parts)))
        return found

    def _losses(self, found: list[Forecasts]) -> Losses:
        return losses_of(self._current(), found)


def _each(designs: Sequence[Picks], folds: int) -> Sequence[Picks]:
    return list(designs) * folds if len(designs) == 1 else designs
