"""The last step for one design: its values, beside those of random designs and a user's own."""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.methods.random import RandomSelection
from lsig.objectives.evaluator import Evaluator, HeldOutTerms, Request, mean_assessment
from lsig.pipeline.alternatives import alternatives
from lsig.pipeline.bands import bands
from lsig.pipeline.result import Comparison, Result
from lsig.pipeline.trial import Choice, Outcome, Trial, placed, points_in
from lsig.pipeline.valuation import PrefixEstimates, TrialEvaluator, prefix
from lsig.spaces.design import DesignPoints

# All are valued at the full size, and a few at some smaller sizes, for the curve.
RANDOM_DESIGNS, FEW_DESIGNS, RANDOM_SIZES = 32, 8, 7
BASELINE_ESTIMATES = RANDOM_DESIGNS + FEW_DESIGNS * RANDOM_SIZES
# Up to this many candidates, all are kept from the evaluation, to show what each would add.
KEPT_CANDIDATES = 2000


class Conclusion:
    """The step that turns one method's design in a trial into a `Result`."""

    def __init__(self, choice: Choice, design: Outcome) -> None:
        self._choice, self._design, self._points = choice, design, points_in(design)
        question = placed(choice.trial, design).question
        question, self._own = question.including(choice.question.own_designs)
        self._question, self._random_designs = question.including(self._baseline(), hidden=True)
        self._trial = Trial(self._question, choice.trial.number)
        self._objective, self._size = self._question.objective, len(self._points.ends)
        self._valuer = TrialEvaluator(self._trial)

    def sample(self) -> Outcome:
        """Return the evaluation's samples, on no more candidates than the result needs."""
        few = self._question.model.n <= KEPT_CANDIDATES
        return self._valuer.sample(None if few else self._columns(*self._random_designs))

    def result(self, stored: Outcome | None = None) -> Result:
        """Return the result, from `stored` samples if they have all the readings that it needs."""
        valuer, space, record = self._valuer, self._question.space, self._design.record
        samples = stored if stored and valuer.covers(stored) else self.sample()
        compared = [reading for own in self._own for pick in own for reading in pick.tolist()]
        space.model.check_valid(compared, samples.record.faults)
        evaluator = valuer.evaluator(samples, self._columns(*self._random_designs))
        random = self._random(evaluator)
        if self._question.valuation.standard_error:
            # Samples that grow are simulated for no more candidates than they need.
            evaluator = valuer.evaluator(samples, self._columns())
        values = valuer.values(evaluator, self._design, samples)
        errors = self._objective.errors_by_place(evaluator, valuer.repeats(self._design))
        lead = self._objective.lead(evaluator, values.assessments[-1], random[self._size])
        asked = self._choice.question
        shown = replace(asked.problem, model=space.as_shown, costs=space.costs)
        whole = replace(shown, model=space.base, costs=None)
        return Result(
            problem=shown if space.blocks.are_single else whole,
            design=asked.space.design(self._points, self._choice.name, record),
            required=len(asked.constraints.required),
            estimates=values.estimates,
            random={k: [each.terms.estimate() for each in found] for k, found in random.items()},
            comparisons=[self._compared(evaluator, own, values) for own in self._own],
            basis=self._trial.split.basis,
            warnings=list(dict.fromkeys([*(record + samples.record).caveats, *values.notes])),
            baseline={k: mean_assessment(found) for k, found in random.items()},
            baseline_lead=lead.interval,
            question=asked,
            settings=self._choice.settings,
            alternatives=alternatives(self._trial, self._points, samples, values.estimates),
            errors_by_place=None if errors is None else space.by_place(errors),
            posterior=self._posterior(),
            shown=shown,
            picks=self._design.arrays["shown"],
            bands=bands(self._trial, samples),
        )

    def _posterior(self) -> Any:
        if self._question.model.posterior is None:
            return None
        # Imported here, so that a job without observations neither loads nor depends on that code.
        from lsig.pipeline.update import summary_of

        return summary_of(self._trial)

    def _columns(self, *others: list[Array]) -> Array:
        return self._valuer.columns(self._design, *map(np.concatenate, (*self._own, *others)))

    def _baseline(self) -> list[DesignPoints]:
        whole, rng = self._choice.question.space, self._choice.trial.stream("baseline")
        spaces = (whole.sampled(rng) for _ in range(RANDOM_DESIGNS))
        return [
            space.points(RandomSelection().choose(space.model, {}, space.constraints, rng))
            for space in spaces
        ]

    def _random(self, evaluator: Evaluator) -> dict[int, list[HeldOutTerms]]:
        """Return the assessments of random designs, by their number of picks."""
        size, (thinning, all_predicted) = self._size, self._objective.baseline()
        ranks = np.unique(np.linspace(1, size, -(-RANDOM_SIZES // thinning)).round().astype(int))
        counts = dict.fromkeys(ranks.tolist(), FEW_DESIGNS) | {size: RANDOM_DESIGNS // thinning}
        requests = []
        for rank, count in counts.items():
            for number, design in enumerate(self._random_designs[:count]):
                errors = all_predicted or (rank == size and number < FEW_DESIGNS)
                requests.append(Request([prefix(design, rank, size)], number, errors))
        found = iter(evaluator.assess_all(requests, "random designs"))
        return {rank: list(islice(found, count)) for rank, count in counts.items()}

    def _compared(
        self, evaluator: Evaluator, own: list[Array], values: PrefixEstimates
    ) -> Comparison:
        prefixes = [Request([np.concatenate(own[:rank])]) for rank in range(1, len(own) + 1)]
        found = evaluator.assess_all(prefixes, "comparing")
        lead, span = evaluator.lead(values.assessments[-1], found[-1:])
        return Comparison(
            self._question.space.source[[pick[0] for pick in own]].tolist(),
            [evaluator.estimate(each, self._question.model.prior.effective_rows) for each in found],
            lead.value,
            lead.error,
            span,
        )
