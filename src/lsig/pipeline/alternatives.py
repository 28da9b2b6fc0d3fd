"""Roughly what each candidate would add to a design, for the page that shows it."""

from collections.abc import Sequence

import numpy as np

from lsig.checks import Array
from lsig.objectives.estimate import Estimate
from lsig.pipeline.result import Alternatives
from lsig.pipeline.trial import Outcome, Trial
from lsig.pipeline.valuation import whole_sample
from lsig.simulation.model import is_too_wide
from lsig.simulation.samples import Sample
from lsig.spaces.design import DesignPoints
from lsig_core.greedy import Gains

ROUGH_CELLS, ROUGH_ROWS = 4_000_000, (500, 8000)
# Of more points than the first, the second many are shown.
ALL_POINTS, SAMPLED_POINTS = 20_000, 10_000


def alternatives(
    trial: Trial, points: DesignPoints, samples: Outcome, estimates: list[Estimate]
) -> Alternatives:
    """Return what each candidate would add, given the evaluation's samples and estimates."""
    space, objective = trial.question.space, trial.question.objective
    picks, constraints = space.picks_of(points), space.constraints
    gains = _rough_gains(trial, picks, samples)
    last, further = (gains(some).clip(0) for some in (picks[:-1], picks))
    errors, unit = list(estimates[-1].errors.items()) if objective.has_target else [], None
    if len(errors) == 1 and not errors[0][1].is_category:
        unit, error = errors[0]
        earlier = estimates[-2].errors[unit].after if len(picks) > 1 else error.before
        clear = earlier - error.after > 3 * error.standard_error > 0
        if clear and last[picks[-1]] and not trial.split.retrains:
            # The last pick's gain was measured, and sets the scale of the rough ones.
            scale = np.log(earlier / error.after) / last[picks[-1]]
            last, further = scale * last, scale * further
        last, further = -earlier * np.expm1(-last), -error.after * np.expm1(-further)
    last[~constraints.allowed(picks[:-1])] = further[~constraints.apart(picks)] = np.nan
    return Alternatives(space.by_candidate(last), space.by_candidate(further), unit)


def _rough_gains(trial: Trial, design: list[int], samples: Outcome) -> Gains:
    space, rng = trial.question.space, trial.stream("alternatives")
    objective = trial.question.objective.over(space).for_search()
    if not is_too_wide(space.model, ALL_POINTS):
        return objective.rough_gains(_sample(trial, samples, rng), design, rng)
    size = SAMPLED_POINTS // objective.blocks.sizes.max(initial=1)
    some = rng.permutation(np.flatnonzero(space.constraints.permitted))[:size]
    local, kept, _ = objective.among(np.union1d(some, design))
    sample = Sample.draw(local.model, ROUGH_ROWS[0], rng)
    found = local.rough_gains(sample, np.searchsorted(kept, design).tolist(), rng)

    def gains(picks: Sequence[int]) -> Array:
        values = np.full(len(space.constraints.permitted), np.nan)
        values[kept] = found(np.searchsorted(kept, picks).tolist())
        return values

    return gains


def _sample(trial: Trial, samples: Outcome, rng: np.random.Generator) -> Sample:
    """Return the evaluation's inner sample if it has all candidates and rows, or a new one."""
    model = trial.question.model
    wanted = int(np.clip(ROUGH_CELLS // model.n, *ROUGH_ROWS))
    if (stored := whole_sample(trial, samples)) is not None:
        return Sample(stored.inner_parameters, stored.inner).take(slice(wanted))
    return Sample.draw(model, model.sample_size(wanted, wanted), rng)
