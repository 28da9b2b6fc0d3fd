"""`Model.given`: data in any form in, and a model out."""

import os
import warnings
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from lsig import accounting
from lsig.checks import Seed, whole_seed
from lsig.errors import InputError, LsigWarning
from lsig.inference.posterior import Posterior
from lsig.inference.update import learn, posterior_of
from lsig.models.first_calls import SOLVER_ERROR
from lsig.readers.entries import entries_in
from lsig.readers.observed import read_observed
from lsig.simulation.model import AnyModel, GenerativeModel
from lsig.simulation.observations import Observations, observations_of
from lsig.simulation.points import corners
from lsig.simulation.sites import domain


def given(model: AnyModel, observed: Any, rng: Seed, options: Mapping[str, Any]) -> AnyModel:
    """Return the model whose prior is its posterior after some data. See `Model.given`."""
    seed = whole_seed(rng)
    known = [] if model.posterior is None else model.posterior.warnings()
    start = posterior_of(model, options, seed)
    posterior = taught(start, observed, seed, known, options.get("observed_columns"))
    return cast(AnyModel, posterior.model())


def observations_for(model: GenerativeModel, observed: Any, columns: Any = None) -> Observations:
    """Return checked observations from any form that a user gives, and warn of any set aside."""
    earlier = model.posterior
    prior, first = (earlier.prior, len(earlier.data) + 1) if earlier else (model, 1)
    return _read(prior, observed, first, columns)


def taught(
    posterior: Posterior, observed: Any, seed: int, known: list[str], columns: Any = None
) -> Posterior:
    """The posterior after data as a user gives them. It warns of what is not yet `known`."""
    data = _read(posterior.prior, observed, len(posterior.data) + 1, columns)
    later = learn(posterior, data, seed)
    for message in later.warnings():
        if message not in known:
            warnings.warn(message, LsigWarning, stacklevel=4)
    return later


def notes_on_outside(model: GenerativeModel, data: Observations) -> list[str]:
    """Return a note on observations outside the ranges, such as a control run.

    Raises `InputError` if one of them changes what the model predicts inside.
    """
    where = domain(model)
    faults = {at: fault for at in range(len(data)) if (fault := where.outside(data.sites[[at]]))}
    if not faults:
        return []
    low, high = corners(model.ranges or {})
    if len(low) == 1 and data.sites.min() < low[0]:
        # A solver may start from the first time that it gets.
        draw = model.shuffled_draws(1, np.random.default_rng(0))
        points = np.array([low, (low + high) / 2, high, data.sites.min(axis=0)])
        inside, both = (model.at(each).respond(draw)[0] for each in (points[:-1], points))
        room = SOLVER_ERROR * np.ptp(inside) + 1e-6 * np.abs(inside)
        if (np.abs(both[: len(inside)] - inside) > room).any():
            first = int(data.sites.argmin())
            raise InputError(
                f"{data.titles[first]}: {faults[first]} With it, the model predicts otherwise "
                "inside them, as a solver does that starts from the first time. Start it at a "
                "fixed time, or leave this observation out."
            )
    first, more = min(faults), f" In all, {len(faults):,} observations are." * (len(faults) > 1)
    return [f"In {data.titles[first]}, {faults[first]}{more} Such data count, but are never picks."]


def _read(prior: GenerativeModel, observed: Any, first: int, columns: Any) -> Observations:
    with accounting.recording() as record:
        if isinstance(observed, str | os.PathLike):
            data = read_observed(os.fspath(observed), prior, record.notes, columns=columns)
        else:
            data = observations_of(prior, entries_in(prior, observed, first, columns))
    for message in (*record.notes, *notes_on_outside(prior, data)):
        warnings.warn(message, LsigWarning, stacklevel=4)
    return data
