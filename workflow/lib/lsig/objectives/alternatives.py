"""Roughly what each candidate would add to some picks."""

from collections.abc import Sequence

import numpy as np

from lsig.checks import Array
from lsig.core.gaussian import GaussianCriterion
from lsig.models.model import Model
from lsig.objectives.canonical import CanonicalCorrelation
from lsig.objectives.criteria import FieldCriterion
from lsig.objectives.entropy import Judge
from lsig.objectives.exact import ClosedForm
from lsig.objectives.pool import Pool
from lsig.objectives.quantities import Aim
from lsig.search.greedy import Gains
from lsig.search.grouped import Joint, criteria_of, readings_of
from lsig.search.refine import INNER_SIZES
from lsig.search.targets import fitting_criterion
from lsig.search.working_set import among
from lsig.simulation.samples import observe_all

# It holds several curves of each.
SERIES_CELLS = 4_000_000
SAMPLED_POINTS, SAMPLED_ROWS = 10_000, 500


def rough_gains(
    model: Model,
    aim: Aim | None,
    simulations: tuple[Array, Array],
    design: list[int],
    rng: np.random.Generator,
) -> Gains:
    """In nats, from parameters and their predictions; a field's are logs of its error's fall."""
    steering = aim if aim and (aim.reconstruct or aim.is_partial) else None
    if model.signal_factor is not None:
        exact = ClosedForm(steering).criterion if steering else GaussianCriterion.of_model(model)
        return exact.log_gains if isinstance(exact, FieldCriterion) else exact.gains
    if steering is None:
        judge = Judge(model.noise, simulations[1], INNER_SIZES[0], rng)
        if judge.is_blind(design):
            return GaussianCriterion.of_predictions(model.noise, simulations[1]).gains
        return judge.screen
    pool = Pool(steering, *simulations, np.arange(model.n))
    if steering.reconstruct:
        return max(pool.field_criteria(), key=lambda each: each.value(design)).log_gains
    series = None
    if pool.predictions.size <= SERIES_CELLS:
        series = CanonicalCorrelation(observe_all(pool.noise, pool.predictions, rng), pool.targets)
    return fitting_criterion(pool, series, design).gains


def sampled_gains(
    model: Model, aim: Aim | None, design: list[int], permitted: Array, rng: np.random.Generator
) -> Gains:
    """Likewise for the picks and a random few of very many points. The others get NaN."""
    some = rng.permutation(np.flatnonzero(permitted))[:SAMPLED_POINTS]
    columns = np.unique(np.concatenate([some, design, aim.columns if aim else []])).astype(int)
    view, aim = among(model, aim, columns)
    local = np.searchsorted(columns, design).tolist()
    found = rough_gains(view, aim, view.simulate(SAMPLED_ROWS, rng), local, rng)

    def gains(picks: Sequence[int]) -> Array:
        values = np.full(model.n, np.nan)
        values[columns] = found(np.searchsorted(columns, picks).tolist())
        return values

    return gains


def group_gains(
    model: Model, aim: Aim | None, simulations: tuple[Array, Array], members: list[Array]
) -> Gains:
    """Likewise for units of several readings, as if all were Gaussian."""
    steering = aim if aim and (aim.reconstruct or aim.is_partial) else None
    criterion = criteria_of(model, steering, *simulations)[0]
    joint = Joint(criterion, members)
    if not isinstance(criterion, FieldCriterion):
        return joint.gains
    return lambda picks: criterion.as_logs(joint.gains(picks), readings_of(members, picks))
