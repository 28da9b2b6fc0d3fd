"""The steps that value a design, on samples that did not choose it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.estimators.estimate import Estimate, Terms, lead_interval, mean_estimate
from lsig.estimators.interval import Mean
from lsig.estimators.nmc import Evaluation, explained
from lsig.estimators.precision import reach
from lsig.methods.base import Arrays
from lsig.methods.design import Design
from lsig.methods.random import RandomSelection
from lsig.models.model import Ensemble, Model
from lsig.models.nested import NestedSample
from lsig.progress import track
from lsig.steps.result import Comparison, Result
from lsig.steps.split import rows_of
from lsig.steps.trial import Choice, Outcome, Trial

# All are valued at the full size, and a few at some smaller sizes, for the curve.
RANDOM_DESIGNS, FEW_DESIGNS, RANDOM_SIZES = 32, 8, 7
BASELINE_ESTIMATES = RANDOM_DESIGNS + FEW_DESIGNS * RANDOM_SIZES
# Under this many nats, the likeliest cause is a noise level in the wrong units.
NEXT_TO_NOTHING = 0.01


class Values(NamedTuple):
    """A design's first pick, its first two, and so on."""

    estimates: list[Estimate]
    terms: list[Terms]
    notes: list[str]


class Appraisal:
    """The samples on which all of a trial's designs are valued, and the valuing."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.question = trial, trial.question

    @cached_property
    def _judges(self) -> list[Model]:
        return [rows_of(self.question.model, rows) for rows in self.trial.split.judges]

    @cached_property
    def _random_designs(self) -> list[list[int]]:
        model, constraints = self.question.model, self.question.constraints
        rng = self.trial.stream("baseline")
        return [
            RandomSelection().choose(model, {}, constraints, rng) for _ in range(RANDOM_DESIGNS)
        ]

    def sample(self, design: Outcome | None = None) -> Outcome:
        """Samples of every candidate, or of just those that the result for one design needs.

        A candidate gets the same samples either way.
        """
        model, sizes = self.question.model, self.question.valuation
        if model.signal_factor is not None:
            return Outcome()
        columns = np.arange(model.n)
        if design is not None:
            columns = self._columns(design, *self._random_designs)

        def draw() -> Arrays:
            arrays = {"columns": columns}
            for fold, judge in enumerate(self._judges):
                outer = sizes.outer
                if len(self._judges) > 1 and isinstance(judge, Ensemble):
                    outer = max(outer // len(self._judges), len(judge.table))
                rng = self.trial.stream("evaluation", fold)
                sample = judge.draw_nested(outer, sizes.inner, rng, columns)
                arrays |= {f"{name}_{fold}": array for name, array in vars(sample).items()}
            return arrays

        return Outcome().then(draw, model)

    def evaluate(self, design: Outcome, samples: Outcome) -> Values:
        """The information of each of a design's prefixes."""
        return self._values(self._evaluations(samples, self._columns(design)), design, samples)

    def result(self, choice: Choice, design: Outcome, samples: Outcome) -> Result:
        """The design's values, beside those of random designs and of the user's own."""
        question, size = self.question, len(design.arrays["indices"])
        samples.vouch_for([pick for own in question.own_designs for pick in own])
        wide = self._evaluations(samples, self._columns(design, *self._random_designs))
        random = self._random_terms(wide, size)
        baseline_lead = lead_interval(_terms(wide, self._repeats(design)), random[size])
        evaluations = [each.narrow(self._columns(design)) for each in wide]
        values = self._values(evaluations, design, samples)
        picks = design.arrays["indices"]
        return Result(
            problem=replace(
                question.problem, model=question.model, costs=question.constraints.costs
            ),
            design=Design.of(
                picks, question.model, choice.name, question.constraints, design.record
            ),
            required=len(question.constraints.required),
            estimates=values.estimates,
            random={k: [each.estimate() for each in terms] for k, terms in random.items()},
            comparisons=[self._compared(evaluations, own, values) for own in question.own_designs],
            basis=self.trial.split.basis,
            warnings=list(dict.fromkeys([*design.record.notes, *values.notes])),
            baseline={k: mean_estimate(terms) for k, terms in random.items()},
            baseline_lead=baseline_lead,
            question=question,
            settings=vars(choice.method),
        )

    def _estimate(self, terms: Terms) -> Estimate:
        rows = len(self.question.model.table) if isinstance(self.question.model, Ensemble) else 0
        return explained(terms.estimate(), self._judges[0], rows)

    def _repeats(self, design: Outcome) -> list[Array]:
        """The design that each judge values."""
        folds = range(len(self.trial.split.rechoosers))
        return [design.arrays[f"fold_{fold}"] for fold in folds] or [design.arrays["indices"]]

    def _columns(self, design: Outcome, *others: Sequence[int]) -> Array:
        # Correlated noise is drawn for all candidates at once.
        if self.question.model.noise.correlation is not None:
            return np.arange(self.question.model.n)
        wanted = [design.arrays["indices"], *self._repeats(design), *self.question.own_designs]
        return np.unique(np.concatenate([*wanted, *others]))

    def _evaluations(self, samples: Outcome, columns: Array) -> list[Evaluation]:
        if not samples.arrays:
            return [Evaluation(self.question.model, None)]
        evaluations = []
        for fold, judge in enumerate(self._judges):
            names = NestedSample.__dataclass_fields__
            sample = NestedSample(*(samples.arrays[f"{name}_{fold}"] for name in names))
            rng = self.trial.stream("growth", fold)
            evaluations.append(Evaluation(judge, sample, samples.arrays["columns"], rng))
        return [each.narrow(columns) for each in evaluations]

    def _values(self, evaluations: list[Evaluation], design: Outcome, samples: Outcome) -> Values:
        samples.vouch_for(design.arrays["indices"].tolist())
        picks, repeats, terms = design.arrays["indices"], self._repeats(design), list[Terms]()

        def prefix_terms(rank: int) -> Terms:
            held_out = _terms(evaluations, [_prefix(each, rank, len(picks)) for each in repeats])
            if not self.trial.split.rechoosers:
                return held_out
            flattered = _terms(evaluations, [picks[:rank]] * len(evaluations))
            return replace(held_out, flattered=float(flattered.lower.mean()))

        def measure() -> list[Estimate]:
            terms[:] = map(prefix_terms, track(range(1, len(picks) + 1), "evaluating"))
            return [self._estimate(each) for each in terms]

        estimates, missed = reach(measure, evaluations, self.question.valuation.standard_error)
        notes = [*samples.record.notes, *filter(None, [self.trial.split.caution])]
        return Values(estimates, terms, [*notes, *_doubts(estimates), *missed])

    def _random_terms(self, evaluations: list[Evaluation], size: int) -> dict[int, list[Terms]]:
        sizes = np.unique(np.linspace(1, size, RANDOM_SIZES).round().astype(int)).tolist()

        @cache
        def terms(picks: frozenset[int]) -> Terms:
            return _terms(evaluations, [list(picks)] * len(evaluations))

        return {
            rank: [
                terms(frozenset(_prefix(picks, rank, size)))
                for picks in self._random_designs[: None if rank == size else FEW_DESIGNS]
            ]
            for rank in track(sizes, "random designs")
        }

    def _compared(self, evaluations: list[Evaluation], own: list[int], ours: Values) -> Comparison:
        terms = [
            _terms(evaluations, [own[:rank]] * len(evaluations)) for rank in range(1, len(own) + 1)
        ]
        lead = Mean.of(ours.terms[-1].upper - terms[-1].upper)
        estimates = [self._estimate(each) for each in terms]
        interval = lead_interval(ours.terms[-1], terms[-1:])
        return Comparison(own, estimates, lead.value, lead.error, interval)


def _terms(evaluations: list[Evaluation], designs: Sequence[Sequence[int] | Array]) -> Terms:
    pairs = zip(evaluations, designs, strict=True)
    return Terms.pooled([evaluation.terms(picks) for evaluation, picks in pairs])


def _prefix(picks: Sequence[int] | Array, rank: int, size: int) -> Sequence[int] | Array:
    """What stands beside the first picks of a design of some size.

    Under a budget, designs differ in length, and a whole one stands beside a whole one.
    """
    return picks if rank == size else picks[:rank]


def _doubts(estimates: list[Estimate]) -> list[str]:
    notes = []
    if doubtful := [rank for rank, each in enumerate(estimates, 1) if not each.reliable]:
        notes.append(f"At k = {doubtful[-1]}: {estimates[doubtful[-1] - 1].notes[0]}")
    if estimates[-1].interval[1] < NEXT_TO_NOTHING:
        notes.append(
            "These measurements tell next to nothing, as their noise is far above the spread of "
            "the predictions. Check that the two are in the same units."
        )
    return notes
