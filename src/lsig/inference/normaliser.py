"""A test that a stated density is that of the prior's draws, and its normalising constant."""

import math

import numpy as np

from lsig import accounting
from lsig.inference.mixture import fitted, log_sum
from lsig.inference.moves import MetropolisChains
from lsig.inference.transform import Transform
from lsig.simulation.failures import DROP
from lsig.simulation.model import GenerativeModel
from lsig_core.intervals import Mean

BRIDGE_DRAWS = 20_000
MISMATCH = (
    "log_prior is not the density of what prior draws: moves under it shift the draws. Mend it; "
    "it must also be -inf outside the prior's bounds."
)
SCIPY_MISMATCH = "The density of a SciPy distribution in prior is not that of its draws."


def agrees(model: GenerativeModel, transform: Transform) -> bool:
    """Return whether the prior's stated density is that of its draws.

    MCMC moves under the right density change no moment, so a shift of many standard errors shows
    a wrong one. Independent parameters are tested one by one, where the chains mix far faster.
    """
    if model.prior.is_verified:
        return True
    if model.prior.factors:
        parts = (model.derive(prior=factor, parameters=()) for factor in model.prior.factors)
        return all(agrees(part, Transform(part)) for part in parts)
    start = transform.pilot
    chains = MetropolisChains(transform.log_density, start, transform.log_density(start))
    chains.mix(transform.spread, 0.999, np.random.default_rng(0))
    centre = np.median(start, axis=0)
    before, after = (
        np.tanh((each - centre) / transform.spread / 2) for each in (start, chains.population)
    )
    shifts = np.hstack([after - before, after**2 - before**2])
    return bool((np.abs(shifts.mean(axis=0)) <= 5.5 * shifts.std(axis=0) / len(start) ** 0.5).all())


def log_normaliser(model: GenerativeModel, transform: Transform) -> Mean:
    """Return the log of the density's integral, by bridge sampling (Meng and Wong 1996)."""
    rng = np.random.default_rng(2)
    if model.gaps == DROP:
        # Where the simulator fails, the density is cut off.
        with accounting.recording() as record:
            model.draw(BRIDGE_DRAWS, rng)
        failing = record.failures / record.attempts
        whole = log_normaliser(model.with_gaps("error"), transform)
        error = math.hypot(whole.error, math.sqrt(failing / (1 - failing) / record.attempts))
        return Mean(whole.value + math.log1p(-failing), error)
    if model.prior.is_normalised:
        return Mean(0.0, 0.0)
    mixture = fitted(transform.pilot, transform.spread)
    own = transform.coordinates(model.draw(BRIDGE_DRAWS, rng), rng)
    at_own, at_proposed = (
        transform.log_density(each) - mixture.log_density(each[None])[0]
        for each in (own, mixture.draw(BRIDGE_DRAWS, rng)[0])
    )
    value = float(log_sum(at_proposed, 0)) - math.log(BRIDGE_DRAWS)
    for _ in range(30):
        above = 1 / (1 + np.exp((value - at_proposed).clip(max=700)))
        below = 1 / (1 + np.exp((at_own - value).clip(max=700)))
        value += math.log(above.mean() / below.mean())
    error = math.sqrt(sum(each.var() / each.mean() ** 2 for each in (above, below)) / BRIDGE_DRAWS)
    return Mean(value, error)
