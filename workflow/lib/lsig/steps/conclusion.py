"""The last step for one design: its values, beside random designs, a user's own, and its rivals."""

from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from lsig.checks import Array
from lsig.estimators.estimate import Estimate, lead_interval, mean_lead
from lsig.estimators.interval import Mean
from lsig.methods.design import Design
from lsig.methods.random import RandomSelection
from lsig.models.model import Ensemble
from lsig.progress import track
from lsig.steps.appraisal import Appraisal, Values, fold_of, prefix
from lsig.steps.result import Alternatives, Comparison, Result
from lsig.steps.trial import Choice, Outcome
from lsig.targets.alternatives import rough_gains
from lsig.targets.panel import Assessment, Panel, mean_assessment

# All are valued at the full size, and a few at some smaller sizes, for the curve.
RANDOM_DESIGNS, FEW_DESIGNS, RANDOM_SIZES = 32, 8, 7
BASELINE_ESTIMATES = RANDOM_DESIGNS + FEW_DESIGNS * RANDOM_SIZES
# Up to this many candidates, all are kept from the evaluation, to show what each would add.
KEPT_CANDIDATES = 2000
ROUGH_CELLS, ROUGH_ROWS = 4_000_000, (500, 8000)


class Conclusion:
    """The result for one method's design in a trial."""

    def __init__(self, choice: Choice, design: Outcome) -> None:
        self._choice, self._design, self._trial = choice, design, choice.trial
        self._question, self._aim = choice.question, choice.question.aim
        self._appraisal, self._picks = Appraisal(choice.trial), design.arrays["indices"].tolist()
        self._steered = self._aim is not None and self._aim.steers

    def sample(self) -> Outcome:
        """The evaluation's samples, on no more candidates than this result needs."""
        few = self._question.model.n <= KEPT_CANDIDATES
        return self._appraisal.sample(None if few else self._columns(*self._random_designs))

    def result(self, samples: Outcome) -> Result:
        question, appraisal = self._question, self._appraisal
        samples.vouch_for([pick for own in question.own_designs for pick in own])
        wide = appraisal.panel(samples, self._columns(*self._random_designs))
        random = self._random(wide)
        lead = self._lead(wide.assess(appraisal.repeats(self._design)), random[len(self._picks)])
        panel = appraisal.panel(samples, self._columns())
        values = appraisal.values(panel, self._design, samples)
        field = self._aim is not None and self._aim.reconstruct
        constraints, record = question.constraints, self._design.record
        return Result(
            problem=replace(question.problem, model=question.model, costs=constraints.costs),
            design=Design.of(self._picks, question.model, self._choice.name, constraints, record),
            required=len(constraints.required),
            estimates=values.estimates,
            random={k: [each.terms.estimate() for each in found] for k, found in random.items()},
            comparisons=[self._compared(panel, own, values) for own in question.own_designs],
            basis=self._trial.split.basis,
            warnings=list(dict.fromkeys([*record.notes, *values.notes])),
            baseline={k: mean_assessment(found) for k, found in random.items()},
            baseline_lead=lead,
            question=question,
            settings=self._choice.settings,
            alternatives=self._alternatives(samples, values.estimates),
            errors_by_place=panel.errors_by_place(appraisal.repeats(self._design))
            if field
            else None,
        )

    def _columns(self, *others: list[int]) -> Array:
        return self._appraisal.columns(self._design, *self._question.own_designs, *others)

    @cached_property
    def _random_designs(self) -> list[list[int]]:
        model, constraints = self._question.model, self._question.constraints
        rng = self._trial.stream("baseline")
        return [
            RandomSelection().choose(model, {}, constraints, rng) for _ in range(RANDOM_DESIGNS)
        ]

    def _random(self, panel: Panel) -> dict[int, list[Assessment]]:
        """Predictors cost more than information does, so fewer designs get them."""
        size, thrift = len(self._picks), 2 if self._steered else 1
        ranks = np.unique(np.linspace(1, size, -(-RANDOM_SIZES // thrift)).round().astype(int))

        @cache
        def plainly(picks: frozenset[int]) -> Assessment:
            return Assessment(panel.terms([list(picks)]))

        def assess(number: int, rank: int) -> Assessment:
            picks = prefix(self._random_designs[number], rank, size)
            if self._steered or (self._aim and rank == size and number < FEW_DESIGNS):
                return panel.assess([picks], number)
            return plainly(frozenset(picks))

        counts = dict.fromkeys(ranks.tolist(), FEW_DESIGNS) | {size: RANDOM_DESIGNS // thrift}
        return {
            rank: [assess(number, rank) for number in range(counts[rank])]
            for rank in track(list(counts), "random designs")
        }

    def _lead(self, ours: Assessment, theirs: list[Assessment]) -> tuple[float, float]:
        """In nats, or for a field in mean squared error."""
        if not (self._aim and self._aim.reconstruct and ours.losses):
            return lead_interval(ours.terms, [each.terms for each in theirs])
        others = [(each.losses.source, -each.losses.values[0]) for each in theirs if each.losses]
        lead = mean_lead(ours.losses.source, -ours.losses.values[0], others)
        return lead.value - lead.reach, lead.value + lead.reach

    def _compared(self, panel: Panel, own: list[int], values: Values) -> Comparison:
        found = [panel.assess([own[:rank]]) for rank in range(1, len(own) + 1)]
        ours, theirs = values.assessments[-1].terms, found[-1].terms
        bound = "lower" if panel.is_partial else "upper"
        lead = Mean.of(getattr(ours, bound) - getattr(theirs, bound))
        estimates = [self._appraisal.estimate(panel, each) for each in found]
        return Comparison(own, estimates, lead.value, lead.error, lead_interval(ours, [theirs]))

    def _alternatives(self, samples: Outcome, estimates: list[Estimate]) -> Alternatives:
        model, constraints, picks = self._question.model, self._question.constraints, self._picks
        rng = self._trial.stream("alternatives")
        gains = rough_gains(model, self._aim, self._simulations(samples, rng), picks, rng)
        last, further = (gains(some).clip(0) for some in (picks[:-1], picks))
        errors = list(estimates[-1].errors.items()) if self._steered else []
        unit = None
        if len(errors) == 1 and not errors[0][1].is_category:
            unit, error = errors[0]
            earlier = estimates[-2].errors[unit].after if len(picks) > 1 else error.before
            clear = earlier - error.after > 3 * error.standard_error > 0
            if clear and last[picks[-1]] and not self._trial.split.rechoosers:
                # The last pick's gain was measured, and sets the scale of the rough ones.
                scale = np.log(earlier / error.after) / last[picks[-1]]
                last, further = scale * last, scale * further
            last, further = -earlier * np.expm1(-last), -error.after * np.expm1(-further)
        last[~constraints.allowed(picks[:-1])] = further[~constraints.apart(picks)] = np.nan
        return Alternatives(last, further, unit)

    def _simulations(self, samples: Outcome, rng: np.random.Generator) -> tuple[Array, Array]:
        model = self._question.model
        size = int(np.clip(ROUGH_CELLS // model.n, *ROUGH_ROWS))
        if model.signal_factor is not None:
            return np.empty(0), np.empty(0)
        if isinstance(model, Ensemble):
            return model.simulate(min(size, len(model.table)), rng)
        if model.n > KEPT_CANDIDATES:
            return model.simulate(size, rng)
        sample = fold_of(samples, 0)
        return sample.inner_parameters[:size], sample.inner[:size]
