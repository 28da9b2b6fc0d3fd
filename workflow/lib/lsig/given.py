"""`Model.given`: data in any form in, and a model out."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from lsig import accounting
from lsig.checks import Seed, whole_seed
from lsig.errors import LsigWarning
from lsig.inference.posterior import Posterior
from lsig.inference.update import learn, posterior_of
from lsig.models.model import Model
from lsig.readers.observed import read_observed
from lsig.simulation.observations import Observations, entries_in, observations_of


def given(model: Model, observed: Any, rng: Seed, options: Mapping[str, Any]) -> Model:
    """See `Model.given`."""
    seed = whole_seed(rng)
    known = [] if model.posterior is None else model.posterior.warnings()
    return taught(posterior_of(model, options, seed), observed, seed, known).model()


def data_of(prior: Model, observed: Any, notes: list[str], earlier: int = 0) -> Observations:
    """Checked observations, from any form that a user gives them in."""
    if isinstance(observed, str | os.PathLike):
        return read_observed(os.fspath(observed), prior, notes)
    return observations_of(prior, entries_in(prior, observed, earlier + 1))


def taught(posterior: Posterior, observed: Any, seed: int, known: list[str]) -> Posterior:
    """The posterior after data as a user gives them. It warns of what is not yet `known`."""
    with accounting.recording() as record:
        data = data_of(posterior.prior, observed, record.notes, len(posterior.data))
    later = learn(posterior, data, seed)
    for message in (*record.notes, *later.warnings()):
        if message not in known:
            warnings.warn(message, LsigWarning, stacklevel=4)
    return later
