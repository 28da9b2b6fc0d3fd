"""`Model.given`: data in any form in, and a model out."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from lsig import ledger
from lsig.checks import Seed, whole_seed
from lsig.errors import LsigWarning
from lsig.files.observed import read_observed
from lsig.models.model import Model
from lsig.posterior.belief import Belief
from lsig.posterior.observations import Observations, entries_in, observations_of
from lsig.posterior.update import belief_of, learn, warnings_of


def given(model: Model, observed: Any, rng: Seed, options: Mapping[str, Any]) -> Model:
    """See `Model.given`."""
    seed = whole_seed(rng)
    known = [] if model.belief is None else warnings_of(model.belief)
    return taught(belief_of(model, options, seed), observed, seed, known).model()


def data_of(prior: Model, observed: Any, notes: list[str], earlier: int = 0) -> Observations:
    """Checked observations, from any form that a user gives them in."""
    if isinstance(observed, str | os.PathLike):
        return read_observed(os.fspath(observed), prior, notes)
    return observations_of(prior, entries_in(prior, observed, earlier + 1))


def taught(belief: Belief, observed: Any, seed: int, known: list[str]) -> Belief:
    """The belief after data as a user gives them, with a warning of whatever is not yet `known`."""
    with ledger.recording() as record:
        data = data_of(belief.prior, observed, record.notes, len(belief.data))
    later = learn(belief, data, seed)
    for message in (*record.notes, *warnings_of(later)):
        if message not in known:
            warnings.warn(message, LsigWarning, stacklevel=4)
    return later
