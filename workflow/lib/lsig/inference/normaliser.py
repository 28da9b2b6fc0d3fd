"""Whether a stated density is that of the prior's draws, and the constant that it leaves out."""

import math

import numpy as np

from lsig import accounting
from lsig.inference.mixture import fitted, log_sum
from lsig.inference.moves import MetropolisChains
from lsig.inference.transform import Transform
from lsig.models.model import Model
from lsig.objectives.interval import Mean
from lsig.simulation.failures import DROP

BRIDGE_DRAWS = 20_000
MISMATCH = (
    "log_prior is not the density of what prior draws: moves under it shift the draws. Mend it; "
    "it must also be -inf outside the prior's bounds."
)


def agrees(space: Transform) -> bool:
    """Moves under the right density change no mean, so a shift of many errors shows a wrong one."""
    start = space.pilot
    chains = MetropolisChains(space.log_density, start, space.log_density(start))
    chains.mix(space.spread, 0.999, np.random.default_rng(0))
    centre = np.median(start, axis=0)
    before, after = (
        np.tanh((each - centre) / space.spread / 2) for each in (start, chains.population)
    )
    shifts = np.hstack([after - before, after**2 - before**2])
    return bool((np.abs(shifts.mean(axis=0)) <= 5.5 * shifts.std(axis=0) / len(start) ** 0.5).all())


def log_normaliser(model: Model, space: Transform) -> Mean:
    """The log of the density's integral, by bridge sampling (Meng and Wong 1996)."""
    rng = np.random.default_rng(2)
    if model.gaps == DROP and model.posterior is None:
        # Where the simulator fails, the density is cut off.
        with accounting.recording() as record:
            model.draw(BRIDGE_DRAWS, rng)
        failing, whole = (
            record.failures / record.attempts,
            log_normaliser(model.with_gaps("error"), space),
        )
        error = math.hypot(whole.error, math.sqrt(failing / (1 - failing) / record.attempts))
        return Mean(whole.value + math.log1p(-failing), error)
    if model.support is not None and model.posterior is None:
        return Mean(0.0, 0.0)
    mixture = fitted(space.pilot, space.spread)
    own = space.coordinates(model.draw(BRIDGE_DRAWS, rng), rng)
    at_own, at_proposed = (
        space.log_density(each) - mixture.log_density(each[None])[0]
        for each in (own, mixture.draw(BRIDGE_DRAWS, rng)[0])
    )
    value = float(log_sum(at_proposed, 0)) - math.log(BRIDGE_DRAWS)
    for _ in range(30):
        above = 1 / (1 + np.exp((value - at_proposed).clip(max=700)))
        below = 1 / (1 + np.exp((at_own - value).clip(max=700)))
        value += math.log(above.mean() / below.mean())
    error = math.sqrt(sum(each.var() / each.mean() ** 2 for each in (above, below)) / BRIDGE_DRAWS)
    return Mean(value, error)
