"""From a model and data to a belief."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsig import ledger, parallel
from lsig.density.normaliser import MISMATCH, agrees
from lsig.density.space import Space
from lsig.errors import InputError, unknown
from lsig.methods.base import Arrays
from lsig.models.ensemble import Ensemble
from lsig.models.linear_model import LinearGaussian
from lsig.models.model import Model
from lsig.noise import Included
from lsig.options import check_numbers, declared, option
from lsig.posterior.belief import Belief
from lsig.posterior.linear import GaussianUpdate, Normal
from lsig.posterior.observations import Observations, observations_of
from lsig.posterior.particles import Particles
from lsig.posterior.surprise import Replicates
from lsig.posterior.weights import Weights
from lsig.streams import stream

UPDATES = ("bayes", "gaussian")
CHECKED_DRAWS = 2000


@dataclass
class Updating:
    """How data are taken in."""

    update: str = option(
        "bayes", "text", "gaussian is an approximation, for when too few rows fit", choices=UPDATES
    )
    particles: int = option(3000, "count", "how many draws stand for the posterior", least=100)

    def __post_init__(self) -> None:
        check_numbers(self)
        if self.update not in UPDATES:
            raise unknown("update", self.update, UPDATES)

    def check(self, model: Model) -> None:
        if isinstance(model.noise, Included) and self.update != "gaussian":
            raise InputError(
                "with the noise included there is no likelihood to weigh data by. State the "
                "noise, or ask for update 'gaussian', an approximation."
            )


def belief_of(model: Model, options: Mapping[str, Any], seed: int) -> Belief:
    """A model's own, or else that of its prior."""
    for name in options.keys() - declared(Updating):
        raise unknown("keyword", name, declared(Updating))
    if model.belief is not None:
        earlier: Belief = model.belief
        settings = settings_of(earlier)
        if settings | dict(options) == settings:
            return earlier
        return learn(belief_of(earlier.prior, settings | dict(options), seed), earlier.data, seed)
    with parallel.using(None), ledger.recording() as record:
        belief = _blank(model, Updating(**options))
        belief.begin(stream(seed, "particles"))
    belief.notes = record.caveats
    return belief


def settings_of(belief: Belief) -> dict[str, Any]:
    """The options with which it took in its data."""
    update = "gaussian" if isinstance(belief, GaussianUpdate) else "bayes"
    return {"update": update, "particles": belief.size}


def _blank(model: Model, updating: Updating) -> Belief:
    updating.check(model)
    parts = model, observations_of(model, []), updating.particles
    if isinstance(model, LinearGaussian) and model.signal_factor is not None:
        return Normal(*parts)
    if updating.update == "gaussian":
        return GaussianUpdate(*parts)
    if model.log_prior is None or isinstance(model, Ensemble):
        return Weights(*parts)
    space = Space(model)
    if space.flaw:
        ledger.note(f"The prior has no density, as {space.flaw}, so its draws are reweighted.")
        return Weights(*parts)
    if model.support is None and not agrees(space):
        raise InputError(MISMATCH)
    return Particles(*parts, space)


def learn(belief: Belief, more: Observations, seed: int) -> Belief:
    """The belief after more data, with notes on any that surprise it."""
    if not len(more):
        return belief
    seen, data = len(belief.data), belief.data + more
    rng, noise = stream(seed, "update", seen), data.noise(belief.prior)

    def replicates(of: Belief) -> Replicates:
        predictions = data.predictions(of.quick(), of.draws(CHECKED_DRAWS, rng))
        return Replicates(data, noise, predictions, rng)

    with parallel.using(None), ledger.recording() as record:
        before = replicates(belief)
        before.check(seen)
        source = "the model, given the earlier data," if seen else "the model"
        finding = f"is far from what {source} can give, which is"
        notes = before.warnings(seen, belief.effective_size, finding)
        centres = np.r_[belief.state.get("centres", np.zeros(seen)), before.centres()[seen:]]
        later = belief.holding(data, belief.absorb(data, centres, rng))
        if len(more) > 1 and not notes:
            finding = "conflicts with the others: fitted to them all, the model gives"
            notes = replicates(later).warnings(seen, later.effective_size, finding)
    later.notes = list(dict.fromkeys([*belief.notes, *record.notes, *notes]))
    return later


def warnings_of(belief: Belief) -> list[str]:
    """All that its user should be told."""
    return [*belief.notes, *belief.doubts()]


def restored(
    model: Model, data: Observations, options: Mapping[str, Any], state: Arrays, notes: list[str]
) -> Belief:
    """A belief from its stored state."""
    belief = _blank(model, Updating(**options)).holding(data, state)
    belief.notes = notes
    return belief
