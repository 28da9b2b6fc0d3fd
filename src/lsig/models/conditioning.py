"""`Model.given`: data in any form in, and a model out."""

import os
import warnings
from collections.abc import Mapping
from typing import Any, cast

from lsig import accounting
from lsig.checks import Seed, whole_seed
from lsig.errors import LsigWarning
from lsig.inference.posterior import Posterior
from lsig.inference.update import learn, posterior_of
from lsig.readers.entries import entries_in
from lsig.readers.observed import read_observed
from lsig.simulation.model import AnyModel, GenerativeModel
from lsig.simulation.observations import Observations, observations_of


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


def _read(prior: GenerativeModel, observed: Any, first: int, columns: Any) -> Observations:
    with accounting.recording() as record:
        if isinstance(observed, str | os.PathLike):
            data = read_observed(os.fspath(observed), prior, record.notes, columns=columns)
        else:
            data = observations_of(prior, entries_in(prior, observed, first, columns))
    for message in record.notes:
        warnings.warn(message, LsigWarning, stacklevel=4)
    return data
