"""Evaluators: a design's information and each target's error, on samples that did not choose it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from lsig.checks import Array
from lsig.kernel.arrays import NestedSample
from lsig.objectives.decision.value import Payments, mean_value
from lsig.objectives.errors import Losses, mean_errors
from lsig.objectives.estimate import Estimate, Terms, mean_estimate
from lsig.objectives.evaluation import Evaluation, explained
from lsig.objectives.predictors.blend import Picks, Predictors, paired
from lsig.objectives.predictors.cross_fitting import Forecasts


@dataclass(frozen=True)
class Assessment:
    """What each held-out simulation gives for a design. `losses` needs something to be named."""

    terms: Terms
    losses: Losses | None = None
    payments: Payments | None = None

    def estimate(self, *, plain: bool = False) -> Estimate:
        return mean_assessment([self], plain=plain)


def mean_assessment(
    designs: Sequence[Assessment], *, shared: bool = True, plain: bool = False
) -> Estimate:
    """The information and the errors of the kind of design that these are draws of."""
    losses = [each.losses for each in designs if each.losses is not None]
    errors = mean_errors(losses, shared=shared) if losses else {}
    payments = [each.payments for each in designs if each.payments is not None]
    decision = mean_value(payments, shared=shared) if payments else None
    estimate = mean_estimate([each.terms for each in designs], shared=shared, plain=plain)
    return replace(estimate, errors=errors, decision=decision)


class Tight(NamedTuple):
    """Closer bounds for some outer `rows`, and `draws` from their posteriors: (rows, size, d)."""

    terms: Terms
    rows: Array
    draws: Array


class TightBounds(Protocol):
    """A way to bound information where the bounds of nested Monte Carlo have parted."""

    notes: list[str]

    def tightened(
        self, plain: Terms, picks: Array, sample: NestedSample, part: int | None
    ) -> Tight | None: ...


class Evaluator(ABC):
    """A design is a list of readings. It is given for each fold of a table, or once for all.

    Given its number as a `part`, one of many designs is valued on some of the simulations only.
    """

    @abstractmethod
    def assess(self, designs: Sequence[Picks], part: int | None = None) -> Assessment:
        """Its information and its errors."""

    @abstractmethod
    def terms(self, designs: Sequence[Picks], part: int | None = None) -> Terms:
        """Its information about all the parameters, and no more."""

    @abstractmethod
    def errors_by_place(self, designs: Sequence[Picks]) -> Array:
        """A field's root mean square error at each candidate."""

    @property
    def growing(self) -> list[Evaluation]:
        """The samples that the information's error depends on."""
        return []

    def estimate(self, assessment: Assessment, all_rows: int = 0) -> Estimate:
        """With notes, if its information or an error is in doubt. A table has `all_rows`."""
        return assessment.estimate()


class NestedEvaluator(Evaluator):
    """Information about all the parameters by nested Monte Carlo, and errors by `predictors`."""

    def __init__(
        self,
        evaluations: list[Evaluation],
        predictors: Predictors | None,
        bounds: TightBounds | None = None,
    ) -> None:
        self._evaluations, self._predictors, self._bounds = evaluations, predictors, bounds

    @property
    def growing(self) -> list[Evaluation]:
        return self._evaluations

    def terms(self, designs: Sequence[Picks], part: int | None = None) -> Terms:
        return self._terms(designs, part)[0]

    def assess(self, designs: Sequence[Picks], part: int | None = None) -> Assessment:
        terms, tight = self._terms(designs, part)
        if self._predictors is None:
            return Assessment(terms)
        found = self._with_draws(designs, tight) or self._predictors.forecasts(designs, part)
        return Assessment(terms, self._predictors.losses(found))

    def errors_by_place(self, designs: Sequence[Picks]) -> Array:
        assert self._predictors is not None
        return self._predictors.errors_by_place(designs)

    def estimate(self, assessment: Assessment, all_rows: int = 0) -> Estimate:
        result = self._explained(assessment.estimate(), all_rows)
        extremes = assessment.losses.caveats() if assessment.losses else []
        unused = self._bounds.notes if self._bounds else []
        return replace(result, notes=(*result.notes, *extremes, *unused))

    def _explained(self, result: Estimate, all_rows: int) -> Estimate:
        return explained(result, self._evaluations[0].model, all_rows)

    def _terms(self, designs: Sequence[Picks], part: int | None) -> tuple[Terms, Tight | None]:
        pairs = paired(self._evaluations, designs)
        plain, tight = Terms.pooled([each.terms(picks) for each, picks in pairs]), None
        if self._bounds:
            evaluation, picks = pairs[0]
            tight = self._bounds.tightened(plain, picks, evaluation.restricted(picks)[1], part)
        return (tight.terms if tight else plain), tight

    def _with_draws(self, designs: Sequence[Picks], tight: Tight | None) -> list[Forecasts]:
        """Forecasts that can use the posterior draws, if the quantities need no simulations."""
        assert self._predictors is not None
        if tight is None or len(self._predictors.quantities.columns):
            return []
        (fit,) = self._predictors.fits
        return [fit.with_posteriors(np.sort(designs[0]), tight.rows, tight.draws)]


class MarginalEvaluator(NestedEvaluator):
    """Information about the quantities alone, from the critics of their predictors."""

    _predictors: Predictors

    @property
    def growing(self) -> list[Evaluation]:
        return self._predictors.folds

    def assess(self, designs: Sequence[Picks], part: int | None = None) -> Assessment:
        tight = self._terms(designs, part)[1] if self._bounds else None
        found = self._predictors.forecasts(designs, part)
        terms = self._predictors.terms(designs, found)
        if tight:
            # By the data-processing inequality, no target is told more of than all the parameters.
            terms = replace(terms, limit=tight.terms.estimate().interval[1])
        return Assessment(terms, self._predictors.losses(self._with_draws(designs, tight) or found))

    def _explained(self, result: Estimate, all_rows: int) -> Estimate:
        if result.reliable:
            return result
        model = self._predictors.folds[0].model
        reason = "raise inner and outer to close the gap"
        if not model.noise.has_likelihood:
            reason = "with no likelihood, there is no upper one"
        elif 0 < model.prior.rows <= result.inner + result.outer:
            reason = "more rows would close the gap"
        elif len(self._predictors.quantities.names) > 1:
            reason = "for several targets, the upper one is often that for all the parameters"
        note = f"The information about the target, {result.value:.3f} nats, is only a lower bound"
        return replace(result, notes=(f"{note}: {reason}.",))
