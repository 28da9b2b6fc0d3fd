"""What an aim does to the model, the constraints and the samples."""

from dataclasses import replace
from typing import Any

import numpy as np

from lsig.errors import InputError, listing, located
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model
from lsig.names import Positions, labels
from lsig.objectives.exact import sampled_unless_linear
from lsig.objectives.quantities import Aim, Goal, aim_of
from lsig.simulation.sites import sites_of

# A reconstruction holds its training simulations for every candidate.
FIELD_CELLS, FIELD_ROWS, FIELD_TRIES = 20_000_000, 1000, 400


def resolved(model: Model, goal: Goal, forbidden: list[int]) -> tuple[Model, Aim | None]:
    """The aim, and the model as it is to be worked on.

    The forbidden candidates need no valid predictions, unless they are what is to be learnt.
    """
    aim = aim_of(model, goal)
    if aim is None:
        return model.excusing(forbidden), None
    aim = sampled_unless_linear(aim)
    model = aim.model.excusing(set(forbidden) - set(aim.columns))
    if faulty := model.faults.keys() & set(aim.columns):
        raise InputError(model.faults[min(faulty)])
    return model, replace(aim, model=model)


def unmeasurable(aim: Aim | None, forbidden: list[int], required: Any) -> Positions:
    """The forbidden candidates, and those that are targets."""
    targets = list(aim.candidates.values()) if aim else []
    if aim and targets:
        with located("required"):
            both = sorted(set(sites_of(aim.model, required).tolist()) & set(targets))
        if both:
            names = listing(labels(aim.model.candidates)[index] for index in both)
            raise InputError(f"{names} is a target, and so cannot be measured or required.")
    return np.array(sorted({*forbidden, *targets}), dtype=int).view(Positions)


def sample_sizes(aim: Aim | None, outer: int, inner: int) -> tuple[int, int]:
    """The two samples, cut down if every candidate of a large field must be held."""
    if aim is None or not aim.reconstruct:
        return outer, inner
    room = FIELD_CELLS // aim.model.n
    # Each row's error is already a mean over the field, and a table's rows would only repeat.
    fewest = (
        min(len(aim.model.table), FIELD_TRIES) if isinstance(aim.model, Ensemble) else FIELD_TRIES
    )
    return min(outer, max(room // 2, fewest)), min(inner, max(room, FIELD_ROWS))
