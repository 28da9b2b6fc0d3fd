"""From a model and its data to a posterior, of whichever kind the model allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsig import accounting
from lsig.checks import Array, Arrays
from lsig.compatibility import check_compatible
from lsig.errors import InputError, unknown
from lsig.inference.linear import Conjugate, GaussianTableUpdate, GaussianUpdate
from lsig.inference.normaliser import MISMATCH, SCIPY_MISMATCH, agrees
from lsig.inference.particles import Particles
from lsig.inference.posterior import Posterior
from lsig.inference.predictive_checks import FIT_DRAWS, MISFIT, Replicates, misfit
from lsig.inference.reweighting import Reweighting, TableReweighting
from lsig.inference.transform import Transform
from lsig.kernel import parallel
from lsig.options import check_numbers, declared, divide, option
from lsig.simulation.chance import refuse_chance
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import Observations, observations_of
from lsig.simulation.sites import domain
from lsig_core.streams import stream

UPDATES = ("bayes", "gaussian")
CHECKED_DRAWS = 2000


@dataclass
class UpdateMethod:
    """How a posterior is computed."""

    update: str = option(
        "bayes", "text", "gaussian is an approximation, for when too few rows fit", choices=UPDATES
    )
    particles: int = option(3000, "count", "how many draws stand for the posterior", least=100)

    def __post_init__(self) -> None:
        check_numbers(self)
        if self.update not in UPDATES:
            raise unknown("update", self.update, UPDATES)

    def check(self, model: GenerativeModel) -> None:
        check_compatible(f"{self.update} update", *model.features)


@dataclass
class Updating(UpdateMethod):
    """How data are read and taken in."""

    observed_columns: Sequence[str] = option(
        (), "names", "if they are not called candidate and value", metavar="NAME,VALUE"
    )


def check_repeatable(model: GenerativeModel, columns: Array | None = None) -> None:
    """Raise `InputError` if chance in the simulator leaves data no likelihood.

    A table's rows each keep their own chance, so they can be weighed.
    """
    if not model.simulator.is_stored:
        refuse_chance(model, "update", columns)


def posterior_of(model: GenerativeModel, options: Mapping[str, Any], seed: int) -> Posterior:
    """A model's own, or else that of its prior."""
    for name in options.keys() - declared(Updating):
        raise unknown("keyword", name, declared(Updating))
    options = divide(options, UpdateMethod)[0]
    if model.posterior is not None:
        earlier: Posterior = model.posterior
        settings = earlier.settings
        if settings | dict(options) == settings:
            return earlier
        return learn(
            posterior_of(earlier.prior, settings | dict(options), seed), earlier.data, seed
        )
    with parallel.using(None), accounting.recording() as record:
        posterior = _blank(model, Updating(**options))
        posterior.begin(stream(seed, "particles"))
    posterior.notes = record.caveats
    return posterior


def _blank(model: GenerativeModel, updating: Updating) -> Posterior:
    updating.check(model)
    parts = model, observations_of(model, []), updating.particles
    if model.is_linear_gaussian:
        return Conjugate(*parts)
    if updating.update == "gaussian":
        return (GaussianTableUpdate if model.simulator.is_stored else GaussianUpdate)(*parts)
    if model.prior.log_density is None:
        return (TableReweighting if model.prior.rows else Reweighting)(*parts)
    transform = Transform(model)
    if transform.flaw:
        accounting.note(
            f"The prior has no density, as {transform.flaw}, so its draws are reweighted."
        )
        return Reweighting(*parts)
    if agrees(model, transform):
        return Particles(*parts, transform)
    if model.prior.support is None:
        raise InputError(MISMATCH)
    # A user can mend log_prior, but not SciPy.
    accounting.note(f"{SCIPY_MISMATCH} The draws are reweighted instead.")
    return Reweighting(*parts)


def learn(posterior: Posterior, more: Observations, seed: int) -> Posterior:
    """The posterior after more data, with notes on any that surprise it."""
    if not len(more):
        return posterior
    check_repeatable(*more.seen_by(posterior.prior))
    model, seen, data = posterior.prior, len(posterior.data), posterior.data + more
    rng = stream(seed, "update", seen)

    def replicates(of: Posterior, some: Observations) -> Replicates:
        predictions = some.predictions(of.quick(), of.draws(CHECKED_DRAWS, rng))[1]
        return Replicates(some, some.noise(model), predictions, rng)

    with parallel.using(None), accounting.recording() as record:
        before = replicates(posterior, more)
        if before.impossible().any():
            # What the earlier data make very unlikely is still possible if the prior allows it.
            predictions = more.predictions(model, model.draw(CHECKED_DRAWS, rng))[1]
            Replicates(more, more.noise(model), predictions, rng).check()
        before.check_far(domain(model))
        source = "the model, given the earlier data," if seen else "the model"
        finding = f"is far from what {source} can give, which is"
        notes = before.warnings(0, posterior.effective_size, finding, [])
        centres = before.centres()
        if seen:
            centres = np.concatenate([posterior.state["centres"], centres])
        later = posterior.holding(data, posterior.absorb(data, centres, rng) | {"centres": centres})
        if notes:
            later = later.holding(data, later.explored(rng))
        # After a restart, it was the particles that were far off, and perhaps no value at all.
        if (restarted := "restarted" in later.state) or (len(more) > 1 and not notes):
            finding = "conflicts with the others: fitted to them all, the model gives"
            notes = replicates(later, data).warnings(
                seen * (not restarted), later.effective_size, finding, posterior.notes
            )
        # Among few data, one stray value pulls the fit away from all the others.
        if len(data) > max(10 * len(notes), 1):
            notes += _misfit(later, [*posterior.notes, *notes], rng)
    later.notes = list(dict.fromkeys([*posterior.notes, *record.notes, *notes]))
    return later


def _misfit(posterior: Posterior, known: list[str], rng: np.random.Generator) -> list[str]:
    """Return any first warning of misfit. A rough posterior's draws would miss even good data."""
    if posterior.update != "bayes" or posterior.doubts() or any(MISFIT in each for each in known):
        return []
    data, model = posterior.data, posterior.prior
    predictions = data.predictions(model, posterior.draws(FIT_DRAWS, rng))[1]
    return misfit(data, data.noise(model), predictions, known, rng)


def restored(
    model: GenerativeModel,
    data: Observations,
    options: Mapping[str, Any],
    state: Arrays,
    notes: list[str],
) -> Posterior:
    """A posterior from its stored state."""
    posterior = _blank(model, Updating(**options)).holding(data, state)
    posterior.notes = notes
    return posterior
