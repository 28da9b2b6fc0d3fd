"""Evaluators: a design's information and each target's error, on samples that did not choose it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.objectives.decision.value import Payments, mean_value
from lsig.objectives.errors import Losses, mean_errors
from lsig.objectives.estimate import Estimate, Terms, lead_interval, mean_estimate, mean_lead
from lsig.objectives.evaluation import NestedMonteCarlo, explained
from lsig.objectives.predictors.blend import Picks, Predictors, paired
from lsig.objectives.predictors.cross_fitting import Forecasts
from lsig.objectives.second_opinion import SecondOpinion, is_in_doubt
from lsig.progress import track
from lsig_core.intervals import Mean, useful
from lsig_core.samples import NestedSample


@dataclass(frozen=True)
class HeldOutTerms:
    """What each held-out simulation gives for a design. `losses` needs something to be named."""

    terms: Terms
    losses: Losses | None = None
    payments: Payments | None = None

    def estimate(self, *, plain: bool = False) -> Estimate:
        return mean_assessment([self], plain=plain)


def mean_assessment(
    designs: Sequence[HeldOutTerms], *, shared: bool = True, plain: bool = False
) -> Estimate:
    """Return the information and the errors, averaged over independent draws of a design."""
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


class Request(NamedTuple):
    """A design to value, as a list of readings: one for each fold of a table, or one for all.

    Given its number as a `part`, one of many designs is valued on some of the simulations only.
    Without `errors`, information about all the parameters is all that is wanted.
    """

    designs: Sequence[Picks]
    part: int | None = None
    errors: bool = True


class Lead(NamedTuple):
    """How much better a design is than others, in the units of what it is for."""

    mean: Mean
    interval: tuple[float, float]

    @classmethod
    def of(cls, ours: tuple[Array, Array], theirs: Sequence[tuple[Array, Array]]) -> "Lead":
        """Return the lead from each design's sources and terms, which must have no bias."""
        mean = mean_lead(*ours, theirs)
        return cls(mean, (mean.value - mean.reach, mean.value + mean.reach))


class Evaluator(ABC):
    """The values of designs for one objective."""

    @abstractmethod
    def assess_all(self, requests: Sequence[Request], label: str = "") -> list[HeldOutTerms]:
        """Return each design's information and errors. `label` names the progress bar."""

    def assess(self, designs: Sequence[Picks], part: int | None = None) -> HeldOutTerms:
        return self.assess_all([Request(designs, part)])[0]

    @abstractmethod
    def errors_by_place(self, designs: Sequence[Picks]) -> Array:
        """Return a field's root mean square error at each candidate."""

    @property
    def growing(self) -> list[NestedMonteCarlo]:
        """Return the samples that the information's error depends on."""
        return []

    def estimate(self, assessment: HeldOutTerms, all_rows: int = 0) -> Estimate:
        """Return the estimate, with notes on what is in doubt. A whole table has `all_rows`."""
        return assessment.estimate()

    def lead(self, ours: HeldOutTerms, theirs: Sequence[HeldOutTerms]) -> Lead:
        """Return a design's lead over the mean of one or more others; by default in nats."""
        others = [each.terms for each in theirs]
        every = [ours.terms, *others]
        is_open = any(math.isinf(useful(e.reported.mean(), e.lower.mean())) for e in every)
        first, *pairs = [(each.source, each.lower if is_open else each.reported) for each in every]
        return Lead(mean_lead(*first, pairs), lead_interval(ours.terms, others))


class Bounded(NamedTuple):
    """Terms for all the parameters; if they are `Tight`, its `rows` and their posterior `means`."""

    terms: Terms | None = None
    rows: Array | None = None
    means: Array | None = None


class NestedEvaluator(Evaluator):
    """Information about all the parameters by nested Monte Carlo, and errors by `predictors`."""

    def __init__(
        self,
        evaluations: list[NestedMonteCarlo],
        predictors: Predictors | None,
        bounds: TightBounds | None = None,
    ) -> None:
        self._evaluations, self._predictors, self._bounds = evaluations, predictors, bounds

    @property
    def growing(self) -> list[NestedMonteCarlo]:
        return self._evaluations

    def assess_all(self, requests: Sequence[Request], label: str = "") -> list[HeldOutTerms]:
        """Return each design's assessment. Steps that call no user's function run in threads."""
        if self._predictors:
            _ = self._predictors.fits
        plain = list(track(parallel.each(self._plain, requests), label, len(requests)))
        pairs = track(zip(requests, plain, strict=True), label, len(requests))
        bounded = [(request, self._tightened(request, terms)) for request, terms in pairs]
        found = parallel.each(lambda pair: self._assessed(*pair), bounded)
        return self._checked(requests, list(track(found, label, len(requests))))

    def _checked(
        self, requests: Sequence[Request], found: list[HeldOutTerms]
    ) -> list[HeldOutTerms]:
        """Return assessments with a second opinion on any errors that are in doubt.

        One of many random designs is tried on too few simulations to need one.
        """
        doubted = {
            at: (np.sort(request.designs[0]), each.losses)
            for at, (request, each) in enumerate(zip(requests, found, strict=True))
            if request.part is None and each.losses and is_in_doubt(each.losses)
        }
        if not doubted or self._predictors is None:
            return found
        columns = np.concatenate([picks for picks, _ in doubted.values()])
        if opinion := SecondOpinion.of(self._predictors, columns):
            for at, pair in doubted.items():
                found[at] = replace(found[at], losses=opinion.checked(*pair))
        return found

    def errors_by_place(self, designs: Sequence[Picks]) -> Array:
        assert self._predictors is not None
        return self._predictors.errors_by_place(designs)

    def estimate(self, assessment: HeldOutTerms, all_rows: int = 0) -> Estimate:
        result = self._explained(assessment.estimate(), all_rows)
        losses = assessment.losses
        doubts = [*losses.caveats(), *losses.shortfalls()] if losses else []
        unused = self._bounds.notes if self._bounds else []
        return replace(result, notes=(*result.notes, *doubts, *unused))

    def _explained(self, result: Estimate, all_rows: int) -> Estimate:
        return explained(result, self._evaluations[0].model, all_rows)

    def _plain(self, request: Request) -> Terms | None:
        pairs = paired(self._evaluations, request.designs)
        return Terms.pooled([each.terms(picks, request.part) for each, picks in pairs])

    def _tightened(self, request: Request, plain: Terms | None) -> Bounded:
        if plain is None or self._bounds is None:
            return Bounded(plain)
        evaluation, picks = paired(self._evaluations, request.designs)[0]
        sample, predictors = evaluation.restricted(picks)[1], self._predictors
        if (tight := self._bounds.tightened(plain, picks, sample, request.part)) is None:
            return Bounded(plain)
        # Quantities that are made of predictions would need more simulations.
        if not request.errors or predictors is None or len(predictors.quantities.columns):
            return Bounded(tight.terms, tight.rows)
        (fit,) = predictors.fits
        return Bounded(tight.terms, tight.rows, fit.posterior_means(tight.draws))

    def _assessed(self, request: Request, bounded: Bounded) -> HeldOutTerms:
        assert bounded.terms is not None
        if self._predictors is None or not request.errors:
            return HeldOutTerms(bounded.terms)
        found = self._with_means(request, bounded)
        found = found or self._predictors.forecasts(request.designs, request.part)
        return HeldOutTerms(bounded.terms, self._predictors.losses(found))

    def _with_means(self, request: Request, bounded: Bounded) -> list[Forecasts]:
        """Return forecasts that use the posterior means, or none if there are no such means."""
        if self._predictors is None or bounded.rows is None or bounded.means is None:
            return []
        found = self._predictors.fits[0].forecasts(np.sort(request.designs[0]), bounded.rows)
        found.means["posterior"] = bounded.means
        if bounded.terms is not None and bounded.terms.estimate().reliable:
            found.weights = np.full(len(found.source), bounded.terms.effective_size)
        return [found]


class MarginalEvaluator(NestedEvaluator):
    """Information about the quantities alone, from the critics of their predictors."""

    _predictors: Predictors

    @property
    def growing(self) -> list[NestedMonteCarlo]:
        return self._predictors.folds

    def _plain(self, request: Request) -> Terms | None:
        """Return the terms for all the parameters, if they may show a need for closer bounds."""
        return super()._plain(request) if self._bounds else None

    def _assessed(self, request: Request, bounded: Bounded) -> HeldOutTerms:
        found = self._predictors.forecasts(request.designs, request.part)
        terms = self._predictors.terms(request.designs, found)
        if bounded.terms is not None and bounded.rows is not None:
            # By the data-processing inequality, no target is told more of than all the parameters.
            terms = replace(terms, limit=bounded.terms.estimate().interval[1])
        found = self._with_means(request, bounded) or found
        return HeldOutTerms(terms, self._predictors.losses(found))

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
