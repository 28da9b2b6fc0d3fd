"""What every objective provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from lsig.checks import Array
from lsig.objectives.criteria import Criterion
from lsig.objectives.evaluation import NestedMonteCarlo
from lsig.objectives.evaluator import (
    Evaluator,
    HeldOutTerms,
    Lead,
    MarginalEvaluator,
    NestedEvaluator,
    TightBounds,
)
from lsig.objectives.laplace import Linearisation
from lsig.objectives.one_step import OneStep
from lsig.objectives.predictors.blend import Picks, Predictors
from lsig.objectives.quantities import Quantities
from lsig.objectives.scorer import Scorer
from lsig.simulation.model import GenerativeModel
from lsig.simulation.samples import Sample
from lsig.simulation.splits import Split
from lsig.spaces.base import DesignSpace
from lsig.spaces.blocks import Blocks
from lsig.spaces.constraints import Constraints
from lsig_core.greedy import Gains

# Predictions kept for all candidates; with many candidates, the rest wait for a shortlist.
WIDE_CELLS, WIDE_ROWS = 5_000_000, 2000


def wide_rows(n: int) -> int:
    """Return how many simulations are kept for all n candidates."""
    return max(WIDE_ROWS, WIDE_CELLS // n)


class Prefixes(NamedTuple):
    """A scorer and a screen of what each pick adds to others, which order a design by a race."""

    scorer: Scorer
    gains: Callable[[list[int], list[int]], Array | None]


class Baseline(NamedTuple):
    """By what factor fewer random designs are valued, and whether all or a few get predictors."""

    thinning: int = 1
    all_predicted: bool = False


@dataclass(frozen=True)
class Refinement:
    """What a search needs from an objective to improve on its starts. All is in terms of picks.

    Attributes
    ----------
    guide
        For the winning design, the criterion that puts its picks in order.
    scorer
        What designs are raced on. Without one, the first surrogate has the last word.
    rules, criteria
        They give further starts: by greedy selection, and by exchanges.
    screens
        Their gains propose exchanges. Without any, only the starts are raced.
    contenders
        Those of some designs that could beat the first.
    confirming
        A scorer on simulations that the search has not seen.
    """

    guide: Callable[[list[int]], Criterion]
    scorer: Scorer | None = None
    rules: Sequence[Gains] = ()
    criteria: Sequence[Criterion] = ()
    screens: Sequence[Criterion] = ()
    contenders: Callable[[list[list[int]]], list[list[int]]] = list
    confirming: Callable[[], Scorer] | None = None
    prefixes: Prefixes | None = None


@dataclass(frozen=True, eq=False)
class Objective(ABC):
    """What a design of a model is for.

    Attributes
    ----------
    is_marginal
        Whether information is about the quantities alone, and not about all the parameters.
    blocks
        The readings of each pick. Criteria and gains are in terms of picks.
    """

    model: GenerativeModel
    quantities: Quantities
    is_marginal: bool = False
    blocks: Blocks = field(default_factory=Blocks)

    exchange_rows: ClassVar[int] = 0
    """On fewer simulations, exchanges would fit their chance features, and greedy picks stand."""
    shortlists: ClassVar[bool] = False
    """Whether its refinement is costly enough to need a shortlist of many picks."""

    @property
    def has_target(self) -> bool:
        """Return whether a user named what matters, so that errors are the answer."""
        return self.quantities.are_targets

    @property
    def is_field(self) -> bool:
        return self.quantities.is_field

    @property
    def report(self) -> str | type:
        """Return the kind of report: a name in `lsig.report.kinds`, or a subclass of `Report`."""
        return "reconstruction" if self.is_field else "target" if self.has_target else "information"

    @property
    def features(self) -> list[str]:
        """Return the objective's features, in the terms of `lsig.compatibility`."""
        kind = "field" if self.is_field else "target" if self.is_marginal else "all parameters"
        return [kind] if self.blocks.are_single else [kind, "groups"]

    def on(self, model: GenerativeModel) -> Self:
        """Return this objective for another model of its candidates, such as part of a table."""
        return replace(self, model=model)

    def over(self, space: DesignSpace) -> Self:
        """Return this objective for the picks of a design space."""
        return replace(self, model=space.model, blocks=space.blocks)

    def for_search(self) -> Self:
        return replace(self, quantities=self.quantities.for_search())

    def charges(self, space: DesignSpace) -> Array:
        """Return what each pick of a design space takes off the objective's value, in its units."""
        return np.zeros(len(space.choices))

    def sizes_within(self, constraints: Constraints) -> Constraints:
        """Return the constraints to search under, which are wider if fewer picks can be better."""
        return constraints

    def among(self, picks: Array) -> tuple[Self, Array, Array]:
        """Return this objective for some sorted picks, and the picks and readings that it keeps."""
        picks, columns, blocks = self.blocks.among(picks, self.quantities.columns)
        model, quantities = self.model.subset(columns), self.quantities.among(columns)
        return replace(self, model=model, quantities=quantities, blocks=blocks), picks, columns

    def values(self, sample: Sample) -> dict[str, Array]:
        """Return the quantities of interest in a sample, by name."""
        return self.quantities.values(self.model, sample)

    @abstractmethod
    def surrogates(self, sample: Sample) -> Iterator[Criterion]:
        """Yield cheap criteria whose optima start a search, from most reliable to freest."""

    def gaussian(self, sample: Sample) -> Criterion:
        """Return the criterion that takes predictions and quantities as jointly Gaussian."""
        return next(self.surrogates(sample))

    def rules(self, sample: Sample, rng: np.random.Generator) -> dict[str, Callable[[], Gains]]:
        """Return by name any other gains whose greedy designs start a search."""
        return {}

    def second_opinions(
        self, sample: Sample, design: list[int], rng: np.random.Generator
    ) -> Iterator[tuple[Array, list[int]]]:
        """Yield gains that the surrogates may miss in a shortlist, with the picks they add to."""
        return iter(())

    def refinement(
        self,
        sample: Sample,
        surrogates: list[Criterion],
        starts: list[list[int]],
        rng: np.random.Generator,
    ) -> Refinement:
        """Return what a search needs to improve on some starts."""
        return Refinement(lambda design: surrogates[0])

    def rough_gains(self, sample: Sample, design: list[int], rng: np.random.Generator) -> Gains:
        """Return a function for roughly what each pick adds to others near a design, in nats."""
        fitting = max(self.surrogates(sample), key=lambda each: each.value(design))
        return lambda picks: fitting.in_nats(fitting.gains(picks), picks)

    def exchange_gains(self, sample: Sample, design: list[int]) -> Array:
        """Return what each pick adds to a design less each of its own in turn, and to all of it."""
        gains = next(self.surrogates(sample)).gains
        rests = [[pick for pick in design if pick != leaving] for leaving in design]
        return np.array([gains(picks) for picks in (*rests, design)])

    def linearisation(self, draws: Array, size: int) -> Linearisation | None:
        """Return a Laplace approximation's linearisation at the first of some draws, or None."""
        return None

    def one_step(self) -> type[OneStep] | None:
        """Return the class that chooses a single pick quickly, or None if there is none."""
        return None

    def split(self, share: float | None, rng: np.random.Generator) -> Split:
        """Return which simulations choose a design, and which value it."""
        named = bool(self.quantities.names)
        return self.model.prior.split(share, rng, named=named, targeted=self.has_target)

    def evaluator(
        self,
        evaluations: list[NestedMonteCarlo],
        predicted: list[NestedMonteCarlo],
        bounds: TightBounds | None,
    ) -> Evaluator:
        """Return an evaluator of information on `evaluations`, and of errors on `predicted`."""
        predictors = None
        if self.quantities.names:
            predictors = Predictors(self.quantities, predicted, with_critics=self.is_marginal)
        kind = MarginalEvaluator if self.is_marginal else NestedEvaluator
        return kind(evaluations, predictors, bounds)

    def baseline(self) -> Baseline:
        """Return how random designs are valued: fewer of them, if all need costly predictors."""
        return Baseline(thinning=2, all_predicted=True) if self.has_target else Baseline()

    def lead(
        self, evaluator: Evaluator, ours: HeldOutTerms, theirs: Sequence[HeldOutTerms]
    ) -> Lead:
        """Return a design's lead over random designs; for a field, in mean squared error."""
        if not self.is_field:
            return evaluator.lead(ours, theirs)
        losses = [each.losses for each in (ours, *theirs)]
        first, *others = [(each.source, -each.values[0]) for each in losses if each]
        return Lead.of(first, others)

    def errors_by_place(self, evaluator: Evaluator, designs: Sequence[Picks]) -> Array | None:
        """Return the root mean square error at each reading, or None unless it is for a field."""
        return evaluator.errors_by_place(designs) if self.is_field else None
