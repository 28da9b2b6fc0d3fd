"""The objective of a decision: the most expected gain."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from lsig.checks import Array
from lsig.noise import Noise
from lsig.objectives.base import Objective, Refinement
from lsig.objectives.criteria import Criterion
from lsig.objectives.decision.payments import payments_of
from lsig.objectives.decision.payoffs import Payoffs, relative_payoffs
from lsig.objectives.decision.surrogates import (
    GainCriterion,
    NetGain,
    NormalLeads,
    PayoffScorer,
    PricedInformation,
)
from lsig.objectives.decision.value import Payments
from lsig.objectives.estimate import Estimate
from lsig.objectives.evaluation import NestedMonteCarlo
from lsig.objectives.evaluator import (
    Bounded,
    Evaluator,
    HeldOutTerms,
    Lead,
    MarginalEvaluator,
    Request,
    TightBounds,
)
from lsig.objectives.one_step import OneStep
from lsig.objectives.posterior_scorer import PosteriorScorer
from lsig.objectives.predictors.blend import Picks, Predictors
from lsig.objectives.predictors.coding import Coded, Coding
from lsig.objectives.predictors.cross_fitting import Forecasts
from lsig.objectives.scorer import INNER_SIZES, Scorer
from lsig.objectives.target import FEWEST_SIZE, Target
from lsig.simulation.model import GenerativeModel
from lsig.simulation.samples import Sample
from lsig.spaces.base import DesignSpace
from lsig.spaces.constraints import Constraints
from lsig.spaces.stopping import AtMost
from lsig_core.greedy import Gains


@dataclass(frozen=True, eq=False)
class Decision(Target):
    """The expected gain in a choice among `Payoffs`, less any `costs` of the picks."""

    costs: Array | None = None

    report = "decision"

    @property
    def features(self) -> list[str]:
        return ["decision", *super().features[1:]]

    def over(self, space: DesignSpace) -> Self:
        costs = None if space.costs is None else self.charges(space)
        return replace(super().over(space), costs=costs)

    def charges(self, space: DesignSpace) -> Array:
        return super().charges(space) if (costs := space.costs) is None else costs[space.choices]

    def sizes_within(self, constraints: Constraints) -> Constraints:
        return constraints if self.costs is None else AtMost.of(constraints)

    def among(self, picks: Array) -> tuple[Self, Array, Array]:
        objective, picks, columns = super().among(picks)
        costs = None if self.costs is None else self.costs[picks]
        return replace(objective, costs=costs), picks, columns

    def _payoffs(self, sample: Sample) -> Array:
        return relative_payoffs(self.values(sample))

    def _gain(self, sample: Sample, *, stabilise: bool) -> Criterion:
        noise = self.model.noise
        signal = (noise.stabilise if stabilise else noise.standardise)(sample.predictions)
        return GainCriterion(signal, self._payoffs(sample), noise).of_picks(self.blocks)

    def _net(self, gain: Criterion) -> Criterion:
        return gain if self.costs is None else NetGain(gain, self.costs)

    def _priced(self, information: Criterion, sample: Sample) -> Criterion:
        """Return a criterion of information, in payoffs and net of costs if there are any."""
        if self.costs is None:
            return information
        return self._net(PricedInformation(information, self._payoffs(sample)))

    @cached_property
    def _reading_costs(self) -> Array:
        """Each reading's equal share of the cost of its pick."""
        shares = np.zeros(self.model.n)
        if self.costs is not None:
            for picks, members in self.blocks.by_size(self.model.n):
                shares[members] = self.costs[picks, None] / members.shape[1]
        return shares

    def _choices(self, sample: Sample) -> Coded | None:
        """Return the best option as a category, or None if it is always the same."""
        values = {"best": self._payoffs(sample).argmax(axis=1).astype(str)}
        classes = np.unique(values["best"])
        return Coding(values, {"best": classes})(values) if len(classes) > 1 else None

    def gaussian(self, sample: Sample) -> Criterion:
        self.quantities.check(self.values(sample))
        return self._net(self._gain(sample, stabilise=False))

    def surrogates(self, sample: Sample) -> Iterator[Criterion]:
        """Yield the normal gain, then a criterion that sees that only payoffs near a tie matter."""
        targets, choices = self._coded(sample), self._choices(sample)
        yield self._net(self._gain(sample, stabilise=True))
        (which,) = self._normalised(sample, choices.classes if choices else targets.curved)
        yield self._priced(which, sample)

    def second_opinions(
        self, sample: Sample, design: list[int], rng: np.random.Generator
    ) -> Iterator[tuple[Array, list[int]]]:
        for nats, picks in super().second_opinions(sample, design, rng):
            yield nats, picks
            if self.costs is not None:
                yield NormalLeads(self._payoffs(sample)).worth_of_nats(nats) - self.costs, picks

    def exchange_gains(self, sample: Sample, design: list[int]) -> Array:
        """Return gains in nats, which is quicker, unless costs must be set against them."""
        kind = Target if self.costs is None else Objective
        return kind.exchange_gains(self, sample, design)

    def _guidance(
        self, sample: Sample, surrogates: list[Criterion], rng: np.random.Generator
    ) -> Refinement:
        gain, targets = self._net(self._gain(sample, stabilise=True)), self._coded(sample)
        canonical = self._canonical(sample, self._choices(sample) or targets, rng)
        curves = [self._priced(each, sample) for each in canonical]

        def guide(design: list[int]) -> Criterion:
            """Return the normal gain, unless the design tells clearly more than lines show."""
            criteria = self._normalised(sample, targets.monotone, targets.curved)
            fitting = self._fitting(
                len(sample), criteria + self._canonical(sample, targets, rng), design
            )
            return gain if fitting is criteria[0] else self._priced(fitting, sample)

        return Refinement(guide, criteria=curves, screens=[gain, *(curves or surrogates[1:2])])

    def _scorers(
        self, sample: Sample, rng: np.random.Generator
    ) -> Callable[[int], PosteriorScorer]:
        predictions = np.asfortranarray(sample.predictions)
        payoffs, costs = self._payoffs(sample), self._reading_costs
        return partial(PayoffScorer, self.model.noise, predictions, payoffs, costs, rng=rng)

    def _held_out_loss(self, predictors: Predictors, design: Array) -> Array:
        """Return minus each simulation's net gain, as a share of that from knowing everything."""
        paid = _payments(predictors, design, predictors.forecasts([design]))
        cost = self._reading_costs[design].sum()
        return (cost - paid.terms) / (paid.perfect[paid.best].mean() or 1.0)

    def rough_gains(self, sample: Sample, design: list[int], rng: np.random.Generator) -> Gains:
        """Return a function for roughly what each pick adds to others, in the payoffs' units."""
        return self._gain(sample, stabilise=True).gains

    def linearisation(self, draws: Array, size: int) -> None:
        """Return None: once the noise is small, precision is worth little to a decision."""

    def one_step(self) -> type[OneStep]:
        return DecisionStep

    def evaluator(
        self,
        evaluations: list[NestedMonteCarlo],
        predicted: list[NestedMonteCarlo],
        bounds: TightBounds | None,
    ) -> Evaluator:
        return DecisionEvaluator(
            evaluations, Predictors(self.quantities, predicted, with_critics=True)
        )


def _payments(predictors: Predictors, design: Picks, found: list[Forecasts]) -> Payments:
    assert isinstance(predictors.quantities, Payoffs)
    return payments_of(predictors.quantities, predictors.fits, found, len(design))


class DecisionEvaluator(MarginalEvaluator):
    """An evaluator of a design's payments, and of its information about the payoffs."""

    def lead(self, ours: HeldOutTerms, theirs: Sequence[HeldOutTerms]) -> Lead:
        """Return a design's lead over others, in the payoffs' units."""
        paid = [each.payments for each in (ours, *theirs)]
        first, *others = [(each.source, each.terms) for each in paid if each]
        return Lead.of(first, others)

    def _assessed(self, request: Request, bounded: Bounded) -> HeldOutTerms:
        found = self._predictors.forecasts(request.designs, request.part)
        terms = self._predictors.terms(request.designs, found)
        return HeldOutTerms(terms, payments=_payments(self._predictors, request.designs[0], found))

    def _explained(self, result: Estimate, all_rows: int) -> Estimate:
        """Return the estimate with no note on its nats, since the gain is the answer."""
        return result


class DecisionStep(OneStep):
    rough_rows = 1000

    def __init__(self, model: GenerativeModel, values: dict[str, Array]) -> None:
        self._payoffs = relative_payoffs(values)

    def gains(self, noise: Noise, predictions: Array, rows: Array) -> Array:
        payoffs = self._payoffs[rows]
        if not np.ptp(payoffs, axis=0).any():
            return np.zeros(predictions.shape[1])
        return GainCriterion(noise.stabilise(predictions), payoffs, noise).gains([])

    def scorer(
        self,
        noise: Noise,
        predictions: Array,
        rows: Array,
        charges: Array,
        rng: np.random.Generator,
    ) -> Scorer | None:
        scorer = PayoffScorer(noise, predictions, self._payoffs[rows], charges, INNER_SIZES[0], rng)
        return scorer if scorer.effective_size([0]) >= FEWEST_SIZE else None
