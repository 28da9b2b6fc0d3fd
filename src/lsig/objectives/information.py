"""Mutual information about all the parameters, the paper's objective."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel.residuals import is_exponential
from lsig.objectives.base import WIDE_CELLS, Objective, Prefixes, Refinement, wide_rows
from lsig.objectives.criteria import Criterion, GaussianCriterion
from lsig.objectives.entropy import EntropyScorer
from lsig.objectives.gaussian_bound import contenders, is_unbeatable
from lsig.objectives.laplace import Linearisation
from lsig.objectives.log_sobolev import stable_factors
from lsig.objectives.one_step import OneStep
from lsig.objectives.overlap import Overlap
from lsig.objectives.scan import information_gains, scan
from lsig.objectives.scorer import INNER_SIZES
from lsig.simulation.samples import Sample
from lsig.simulation.splits import nested_fold, validation
from lsig_core.greedy import Gains
from lsig_core.log_sobolev import log_sobolev_gains

# The paper's sample sizes, for the start that LSIG gives.
LSIG_OUTER = LSIG_INNER = 1000
SATURATION = (
    "Nested Monte Carlo cannot tell these designs apart: each identifies the true simulation "
    "among {:,}. The design rests on a Gaussian criterion, an approximation."
)


class Information(Objective):
    shortlists = True

    def surrogates(self, sample: Sample) -> Iterator[Criterion]:
        yield self._criterion(sample.take(slice(wide_rows(self.model.n))), stabilise=True)

    def gaussian(self, sample: Sample) -> Criterion:
        return self._criterion(sample, stabilise=False)

    def _criterion(self, sample: Sample, *, stabilise: bool) -> Criterion:
        noise = self.model.noise
        criterion = GaussianCriterion.of_predictions(noise, sample.predictions, stabilise=stabilise)
        return criterion.of_picks(self.blocks)

    def rules(self, sample: Sample, rng: np.random.Generator) -> dict[str, Callable[[], Gains]]:
        noise, wide = self.model.noise, sample.take(slice(wide_rows(self.model.n)))

        def log_sobolev() -> Gains:
            # A few rows of a wide table are not worth repeating many times over.
            outer = min(LSIG_OUTER, max(len(wide), WIDE_CELLS // self.model.n))
            nested = wide.nested(nested_fold(len(wide), outer, LSIG_INNER, rng), noise, rng)
            return self.blocks.summing(log_sobolev_gains(*stable_factors(noise, nested)[:2]))

        return {"LSIG": log_sobolev} if noise.has_scores and is_exponential(noise) else {}

    def second_opinions(
        self, sample: Sample, design: list[int], rng: np.random.Generator
    ) -> Iterator[tuple[Array, list[int]]]:
        wide = sample.predictions[: wide_rows(self.model.n)]
        scorer = EntropyScorer(self.model.noise, wide, INNER_SIZES[0], rng)
        for size in sorted({0, len(design) // 2, len(design) - 1}):
            if not scorer.is_saturated(self.blocks.readings(design[:size])):
                yield self.blocks.summing(scorer.overlap.gains)(design[:size]), design[:size]

    def refinement(
        self,
        sample: Sample,
        surrogates: list[Criterion],
        starts: list[list[int]],
        rng: np.random.Generator,
    ) -> Refinement:
        noise, (gaussian,), readings = self.model.noise, surrogates, self.blocks.readings
        predictions = np.asfortranarray(sample.predictions)
        seen, unseen = (predictions[rows] for rows in validation(len(sample)))
        quick = EntropyScorer(noise, seen, INNER_SIZES[0], rng)
        scorer = quick.resolving(readings(starts[0]), rng)
        settled = Refinement(lambda design: gaussian)
        if scorer.is_saturated(readings(starts[0])):
            accounting.note(SATURATION.format(min(len(seen), INNER_SIZES[-1])))
            return settled
        bounded = noise.is_additive
        if bounded and is_unbeatable(scorer, readings(max(starts, key=gaussian.value)), rng):
            return settled

        def by_overlap(picks: Sequence[int]) -> Array:
            saturated = quick.is_saturated(readings(picks))
            return (gaussian.gains if saturated else self._screen(quick, gaussian).gains)(picks)

        def within(picks: list[int], design: list[int]) -> Array | None:
            if quick.is_saturated(readings(picks)):
                return None
            return self.blocks.total(quick.overlap.gains(readings(picks), readings(design)))

        return replace(
            settled,
            scorer=scorer,
            rules=[by_overlap],
            screens=[self._screen(scorer, gaussian)],
            contenders=partial(contenders, scorer, gaussian, self.blocks) if bounded else list,
            confirming=lambda: EntropyScorer(noise, unseen, scorer.inner, rng),
            prefixes=Prefixes(quick, within),
        )

    def _screen(self, scorer: EntropyScorer, gaussian: Criterion) -> Criterion:
        """Return the overlap's screen, or for blocks the Gaussian one, which sees them whole."""
        return _Screen(scorer.overlap, gaussian) if self.blocks.are_single else gaussian

    def rough_gains(self, sample: Sample, design: list[int], rng: np.random.Generator) -> Gains:
        gaussian = self._criterion(sample, stabilise=True)
        scorer = EntropyScorer(self.model.noise, sample.predictions, INNER_SIZES[0], rng)
        saturated = scorer.is_saturated(self.blocks.readings(design))
        return (gaussian if saturated else self._screen(scorer, gaussian)).gains

    def exchange_gains(self, sample: Sample, design: list[int]) -> Array:
        return scan(self.model.noise, sample.predictions, self.blocks, design, information_gains)

    def linearisation(self, draws: Array, size: int) -> Linearisation | None:
        return Linearisation.of(self.model, None, draws, size)

    def one_step(self) -> type[OneStep]:
        return OneStep


class _Screen(Criterion):
    def __init__(self, overlap: Overlap, gaussian: Criterion) -> None:
        self._overlap, self._gaussian = overlap, gaussian

    def gains(self, picks: Sequence[int]) -> Array:
        return self._overlap.gains(picks)

    def value(self, picks: Sequence[int]) -> float:
        return self._gaussian.value(picks)
