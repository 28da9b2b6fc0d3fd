"""Mutual information about some targets, with all other parameters as nuisances."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.noise import Noise
from lsig.objectives.base import Objective, Refinement
from lsig.objectives.canonical import MOST_ROWS, CanonicalCorrelation
from lsig.objectives.criteria import Criterion
from lsig.objectives.divergence import DivergenceScorer
from lsig.objectives.held_out import HeldOutScorer
from lsig.objectives.laplace import Linearisation
from lsig.objectives.one_step import OneStep
from lsig.objectives.posterior_scorer import PosteriorScorer
from lsig.objectives.predictors.blend import Predictors
from lsig.objectives.predictors.coding import Coded, Coding, normal_scores
from lsig.objectives.quantities import classes_of
from lsig.objectives.scan import scan, target_gains
from lsig.objectives.scorer import INNER_SIZES, SMALL_SAMPLE, Scorer
from lsig.objectives.target_criteria import TargetCriterion, centred_basis
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observing import observe_all
from lsig.simulation.samples import Sample
from lsig.simulation.splits import validation
from lsig_core.greedy import Gains
from lsig_core.kernel.products import covariance_factor, orthonormal_basis

# Effective simulations behind a posterior: enough for a fine comparison, and for any.
AMPLE_SIZE, FEWEST_SIZE = 100, 15
# The canonical correlations hold several curves of each prediction.
CURVED_CELLS = 4_000_000
SURROGATE_CELLS = 1_000_000


class Target(Objective):
    exchange_rows = 200
    shortlists = True

    def surrogates(self, sample: Sample) -> Iterator[Criterion]:
        sample = self._enough(sample)
        targets = self._coded(sample)
        yield from self._normalised(sample, targets.monotone, targets.curved)

    def gaussian(self, sample: Sample) -> Criterion:
        return self._plain(sample, self._coded(sample))

    def _enough(self, sample: Sample) -> Sample:
        """Return the rows that surrogates need, which are fewer where a likelihood decides."""
        if not self.model.noise.has_likelihood:
            return sample
        return sample.take(slice(max(MOST_ROWS, SURROGATE_CELLS // self.model.n)))

    def _coded(self, sample: Sample, *, checked: bool = True) -> Coded:
        values = self.values(sample)
        if checked:
            self.quantities.check(values)
        return Coding(values, classes_of(self.model, values))(values)

    def _plain(self, sample: Sample, targets: Coded) -> Criterion:
        noise, columns = self.model.noise, np.hstack([targets.linear, targets.classes])
        criterion = TargetCriterion.of_rows(noise.standardise(sample.predictions), columns, noise)
        return criterion.of_picks(self.blocks)

    def _normalised(self, sample: Sample, *targets: Array) -> list[Criterion]:
        """Return a criterion for each coding of the targets, on a scale that is nearer normal."""
        noise, rows = self.model.noise, sample.predictions
        signal = noise.stabilise(rows if noise.has_likelihood else normal_scores(rows))
        criteria = TargetCriterion.of_bases(signal, list(map(centred_basis, targets)), noise)
        return [each.of_picks(self.blocks) for each in criteria]

    def _canonical(
        self, sample: Sample, targets: Coded, rng: np.random.Generator
    ) -> list[Criterion]:
        """Return canonical correlations, or none for blocks, whose features would be too many."""
        if not self.blocks.are_single:
            return []
        observations = observe_all(self.model.noise, sample.predictions[:MOST_ROWS], rng)
        return [CanonicalCorrelation(observations, targets)]

    def second_opinions(
        self, sample: Sample, design: list[int], rng: np.random.Generator
    ) -> Iterator[tuple[Array, list[int]]]:
        targets = self._coded(sample)

        def alone(strip: slice) -> Array:
            seen = self.model.noise.subset(strip).sample(sample.predictions[:, strip], rng)
            return CanonicalCorrelation(seen, targets).gains([])

        yield self.blocks.total(np.concatenate([*map(alone, parallel.strips(self.model.n))])), []

    def refinement(
        self,
        sample: Sample,
        surrogates: list[Criterion],
        starts: list[list[int]],
        rng: np.random.Generator,
    ) -> Refinement:
        seen, unseen = map(sample.take, validation(len(sample)))
        plan = self._guidance(seen, surrogates, rng)
        scorer = self._cheapest_scorer(seen, self.blocks.readings(starts[0]), rng)
        if scorer is None:
            held_out = HeldOutScorer(self.model, self.quantities, sample, self._held_out_loss, rng)
            held_out.handicap = self._by_chance(len(sample), starts[0])
            return replace(plan, scorer=held_out, screens=())
        return replace(
            plan, scorer=scorer, confirming=lambda: self._scorers(unseen, rng)(scorer.inner)
        )

    def _guidance(
        self, sample: Sample, surrogates: list[Criterion], rng: np.random.Generator
    ) -> Refinement:
        """Return the criteria that propose designs and put the winner in order."""
        targets = self._coded(sample)
        canonical, some = self._canonical(sample, targets, rng), self._enough(sample)
        criteria = self._normalised(
            some, targets.monotone[: len(some)], targets.curved[: len(some)]
        )
        guide = partial(self._fitting, len(some), [*criteria, *canonical])
        return Refinement(guide, criteria=canonical, screens=canonical or criteria[::-1])

    def _scorers(
        self, sample: Sample, rng: np.random.Generator
    ) -> Callable[[int], PosteriorScorer]:
        """Return a function that makes the scorer for a number of inner simulations."""
        predictions = np.asfortranarray(sample.predictions)
        targets = self._coded(sample, checked=False)
        return partial(DivergenceScorer, self.model.noise, predictions, targets, rng=rng)

    def _cheapest_scorer(
        self, sample: Sample, design: list[int], rng: np.random.Generator
    ) -> PosteriorScorer | None:
        """Return the cheapest scorer whose weights hold up for a design like this, or None."""
        if not self.model.noise.has_likelihood or len(sample) < SMALL_SAMPLE:
            return None
        for scorer in map(self._scorers(sample, rng), INNER_SIZES):
            size = scorer.effective_size(design)
            if (size >= AMPLE_SIZE and scorer.sees_enough) or scorer.inner >= len(sample):
                break
        return scorer if size >= FEWEST_SIZE * scorer.estimates else None

    def _held_out_loss(self, predictors: Predictors, design: Array) -> Array:
        """Return minus the nats, on which designs are raced if no likelihood weights hold up."""
        return -predictors.terms([design], predictors.forecasts([design])).lower

    def _fitting(self, rows: int, criteria: list[Criterion], design: list[int]) -> Criterion:
        """Return the first criterion, which has least noise, unless another sees clearly more."""
        chance = self._by_chance(rows, design)
        pairs = zip(criteria, (0, chance, chance + 0.1), strict=False)
        return max(pairs, key=lambda pair: pair[0].value(design) - pair[1])[0]

    def _by_chance(self, rows: int, design: list[int]) -> float:
        """Return about the most nats that picks can seem to gain on the rows that chose them."""
        return len(self.blocks.readings(design)) * (math.log(self.model.n) + 4) / rows

    def rough_gains(self, sample: Sample, design: list[int], rng: np.random.Generator) -> Gains:
        targets = self._coded(sample)
        criteria = self._normalised(sample, targets.monotone, targets.curved)
        if sample.predictions.size <= CURVED_CELLS and self.blocks.are_single:
            criteria.append(_OnDemand(self.model.noise, sample.predictions, targets, rng))
        return self._fitting(len(sample), criteria, design).gains

    def exchange_gains(self, sample: Sample, design: list[int]) -> Array:
        basis = orthonormal_basis(covariance_factor(self._coded(sample).monotone))
        gains = partial(target_gains, basis)
        return scan(self.model.noise, sample.predictions, self.blocks, design, gains)

    def linearisation(self, draws: Array, size: int) -> Linearisation | None:
        return Linearisation.of(self.model, self.quantities, draws, size)

    def one_step(self) -> type[OneStep]:
        return TargetStep


class _OnDemand(Criterion):
    """Canonical correlations, whose curves are made for all candidates only if gains are wanted."""

    def __init__(
        self, noise: Noise, predictions: Array, targets: Coded, rng: np.random.Generator
    ) -> None:
        self._noise, self._predictions, self._targets, self._rng = noise, predictions, targets, rng

    def _among(self, columns: Sequence[int] | slice) -> Criterion:
        seen = observe_all(self._noise.subset(columns), self._predictions[:, columns], self._rng)
        return CanonicalCorrelation(seen, self._targets)

    @cached_property
    def _whole(self) -> Criterion:
        return self._among(slice(None))

    def value(self, picks: Sequence[int]) -> float:
        return self._among(picks).value(range(len(picks)))

    def gains(self, picks: Sequence[int]) -> Array:
        return self._whole.gains(picks)


class TargetStep(OneStep):
    rough_rows = 1000

    def __init__(self, model: GenerativeModel, values: dict[str, Array]) -> None:
        self._values, self._coding = values, Coding(values, classes_of(model, values))

    def _coded(self, rows: Array) -> Coded:
        return self._coding({name: each[rows] for name, each in self._values.items()})

    def gains(self, noise: Noise, predictions: Array, rows: Array) -> Array:
        targets = self._coded(rows).curved
        return TargetCriterion.of_rows(noise.stabilise(predictions), targets, noise).gains([])

    def scorer(
        self,
        noise: Noise,
        predictions: Array,
        rows: Array,
        charges: Array,
        rng: np.random.Generator,
    ) -> Scorer | None:
        scorer = DivergenceScorer(noise, predictions, self._coded(rows), INNER_SIZES[0], rng)
        return scorer if scorer.effective_size([0]) >= FEWEST_SIZE else None
