"""The last step for one design: its values, beside random designs, a user's own, and its rivals."""

from dataclasses import replace

import numpy as np

from lsig.checks import Array
from lsig.methods.random import RandomSelection
from lsig.methods.refined import Refined
from lsig.models.ensemble import Ensemble
from lsig.objectives.alternatives import group_gains, rough_gains, sampled_gains
from lsig.objectives.estimate import Estimate, lead_interval, mean_lead
from lsig.objectives.evaluator import Assessment, Evaluator, mean_assessment
from lsig.pipeline.question import Question
from lsig.pipeline.result import Alternatives, Comparison, Result
from lsig.pipeline.trial import Choice, Outcome, Trial, placed
from lsig.pipeline.update import summary_of
from lsig.pipeline.valuation import Valuer, Values, fold_of, prefix
from lsig.progress import track
from lsig.search.working_set import is_too_wide
from lsig.search.zoom import scattered
from lsig.spaces.base import DesignPoints
from lsig.spaces.box import Box
from lsig.spaces.groups import Grouped

# All are valued at the full size, and a few at some smaller sizes, for the curve.
RANDOM_DESIGNS, FEW_DESIGNS, RANDOM_SIZES = 32, 8, 7
BASELINE_ESTIMATES = RANDOM_DESIGNS + FEW_DESIGNS * RANDOM_SIZES
# Up to this many candidates, all are kept from the evaluation, to show what each would add.
KEPT_CANDIDATES = 2000
ROUGH_CELLS, ROUGH_ROWS = 4_000_000, (500, 8000)


class Conclusion:
    """The result for one method's design in a trial."""

    def __init__(self, choice: Choice, design: Outcome) -> None:
        self._choice, self._design = choice, design
        self._plan = DesignPoints(design.arrays["sites"], design.arrays["ends"])
        question, self._own = _with(
            placed(choice.trial, design).question, choice.question.own_designs
        )
        self._question, self._random_designs = _with(question, self._random_plans(), hidden=True)
        self._trial, self._aim = Trial(self._question, choice.trial.number), self._question.aim
        self._valuer, self._size = Valuer(self._trial), len(self._plan.ends)
        self._steered = self._aim is not None and self._aim.steers

    def sample(self) -> Outcome:
        """The evaluation's samples, on no more candidates than this result needs."""
        few = self._question.model.n <= KEPT_CANDIDATES
        return self._valuer.sample(None if few else self._columns(*self._random_designs))

    def result(self, stored: Outcome | None = None) -> Result:
        """Samples that are `stored` are used if they have all the readings that are needed."""
        valuer, space, record = self._valuer, self._question.space, self._design.record
        samples = stored if stored and valuer.covers(stored) else self.sample()
        samples.vouch_for([reading for own in self._own for pick in own for reading in pick])
        wide = valuer.evaluator(samples, self._columns(*self._random_designs))
        random = self._random(wide)
        lead = self._lead(wide.assess(valuer.repeats(self._design)), random[self._size])
        evaluator = valuer.evaluator(samples, self._columns())
        values = valuer.values(evaluator, self._design, samples)
        errors_by_place = None
        if self._aim is not None and self._aim.reconstruct:
            errors_by_place = space.by_place(
                evaluator.errors_by_place(valuer.repeats(self._design))
            )
        asked, grouped = self._choice.question, isinstance(space, Grouped)
        shown = replace(asked.problem, model=space.as_shown, costs=space.costs)
        return Result(
            problem=replace(shown, model=space.base, costs=None) if grouped else shown,
            design=asked.space.design(self._plan, self._choice.name, record),
            required=len(asked.constraints.required),
            estimates=values.estimates,
            random={k: [each.terms.estimate() for each in found] for k, found in random.items()},
            comparisons=[self._compared(evaluator, at, values) for at in range(len(self._own))],
            basis=self._trial.split.basis,
            warnings=list(dict.fromkeys([*(record + samples.record).caveats, *values.notes])),
            baseline={k: mean_assessment(found) for k, found in random.items()},
            baseline_lead=lead,
            question=asked,
            settings=self._choice.settings,
            alternatives=self._alternatives(samples, values.estimates),
            errors_by_place=errors_by_place,
            posterior=summary_of(self._trial),
            shown=shown,
            picks=self._design.arrays["shown"],
        )

    def _columns(self, *others: list[Array]) -> Array:
        return self._valuer.columns(self._design, *map(np.concatenate, (*self._own, *others)))

    def _random_plans(self) -> list[DesignPoints]:
        space, rng = self._choice.question.space, self._choice.trial.stream("baseline")

        def draw() -> DesignPoints:
            if isinstance(space, Box):
                return DesignPoints.single(scattered(space, rng))
            return space.plan(RandomSelection().choose(space.model, {}, space.constraints, rng))

        return [draw() for _ in range(RANDOM_DESIGNS)]

    def _random(self, evaluator: Evaluator) -> dict[int, list[Assessment]]:
        """Predictors cost more than information does, so fewer designs get them."""
        size, thrift = self._size, 2 if self._steered else 1
        ranks = np.unique(np.linspace(1, size, -(-RANDOM_SIZES // thrift)).round().astype(int))

        known: dict[frozenset[int], Assessment] = {}

        def assess(number: int, rank: int) -> Assessment:
            picks = prefix(self._random_designs[number], rank, size)
            if self._steered or (self._aim and rank == size and number < FEW_DESIGNS):
                return evaluator.assess([picks], number)
            if frozenset(picks) in known:
                return known[frozenset(picks)]
            found = Assessment(evaluator.terms([picks], number))
            if found.terms.outer >= self._question.valuation.outer:
                known[frozenset(picks)] = found
            return found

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

    def _compared(self, evaluator: Evaluator, number: int, values: Values) -> Comparison:
        own, space = self._own[number], self._question.space
        shown = space.source[np.concatenate(own)]
        if isinstance(space, Grouped):
            shown = space.shown_as(self._choice.question.own_designs[number])[0]
        found = [evaluator.assess([np.concatenate(own[:rank])]) for rank in range(1, len(own) + 1)]
        ours, theirs = values.assessments[-1].terms, found[-1].terms
        bound = "lower" if evaluator.is_partial else "upper"
        lead = mean_lead(
            ours.source, getattr(ours, bound), [(theirs.source, getattr(theirs, bound))]
        )
        estimates = [self._valuer.estimate(evaluator, each) for each in found]
        return Comparison(
            shown.tolist(),
            estimates,
            lead.value,
            lead.error,
            lead_interval(ours, [theirs]),
        )

    def _alternatives(self, samples: Outcome, estimates: list[Estimate]) -> Alternatives:
        model, constraints, space = (
            self._question.model,
            self._question.constraints,
            self._question.space,
        )
        rng, picks = self._trial.stream("alternatives"), self._design.arrays["indices"].tolist()
        if isinstance(space, Grouped):
            picks, simulations = space.picks_of(self._plan), self._simulations(samples, rng)
            gains = group_gains(model, self._aim, simulations, space.members())
        elif is_too_wide(Refined(), model, self._aim):
            gains = sampled_gains(model, self._aim, picks, constraints.permitted, rng)
        else:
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
        return Alternatives(space.by_candidate(last), space.by_candidate(further), unit)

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


def _with(
    question: Question, plans: list[DesignPoints], *, hidden: bool = False
) -> tuple[Question, list[list[Array]]]:
    """The question with readings for some plans, and each plan as the readings of its picks."""
    wider, readings = question.including([plan.sites for plan in plans], hidden=hidden)
    return wider, [
        DesignPoints(np.array(each), plan.ends).parts()
        for each, plan in zip(readings, plans, strict=True)
    ]
