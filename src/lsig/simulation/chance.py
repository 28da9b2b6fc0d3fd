"""Whether a simulator's result changes between equal calls.

A likelihood takes each prediction to follow from its parameters. With chance inside the simulator,
the estimators that rest on that would report the information about the chance too.
"""

import time
from dataclasses import replace

import numpy as np

from lsig.checks import Array, Arrays
from lsig.compatibility import check_compatible
from lsig.simulation.model import GenerativeModel
from lsig.simulation.priors import checked_draws
from lsig.simulation.simulators import POINTS_AT_ONCE, BatchFunction, Repeatability

# Chance may not show in one draw, so a simulator that takes under this long is tried on more.
QUICK_SECONDS, MORE_DRAWS = 0.1, 7
# A change of this share of the noise's sd adds under 0.001 nats, and may be a solver's rounding.
NEGLIGIBLE = 0.02
DRAWS, REPEATS = "repeated_draws", "repeats"


def has_chance(model: GenerativeModel, columns: Array | None = None) -> bool:
    """Whether equal calls of a model with a likelihood differ by more than a trace of its noise.

    A function of points is tried at some `columns`, or over all. The answer for all is remembered.
    """
    known = model.simulator.repeatability
    if not model.noise.has_likelihood or model.simulator.is_affine:
        return False
    if known.has_chance is not None:
        return known.has_chance
    is_whole = columns is None or model.points is None
    if is_whole:
        columns = np.arange(model.n)[:: -(-model.n // POINTS_AT_ONCE)]
    found = not known.is_spared() and _is_found(model, np.asarray(columns))
    if is_whole or found:
        known.has_chance = found
    return found


def untried(model: GenerativeModel) -> GenerativeModel:
    """Return the model taken to have no chance, for checks that must not run its simulator."""
    if not isinstance(model.simulator, BatchFunction):
        return model
    known = Repeatability(has_chance=False)
    return model.derive(simulator=replace(model.simulator, repeatability=known))


def refuse_chance(model: GenerativeModel, feature: str, columns: Array | None = None) -> None:
    """Raise `InputError` if a feature of `lsig.compatibility` meets chance in the simulator."""
    check_compatible(feature, *["chance"] * has_chance(model, columns))


def repeated_once(model: GenerativeModel) -> Arrays:
    """Return one draw and its raw predictions from equal calls, for a model with a cap.

    It is empty if equal calls have been made already, and agreed.
    """
    known = model.simulator.repeatability
    if known.has_repeated or known.is_spared():
        return {}
    draws = checked_draws(model.prior, 1, np.random.default_rng(0), model.parameters)
    return {DRAWS: draws, REPEATS: _repeats(model, draws, None)}


def shows_chance(model: GenerativeModel, repeated: Arrays) -> bool:
    """Whether what `repeated_once` returned differs by more than a trace of the noise."""
    if REPEATS not in repeated or not model.noise.has_likelihood:
        return False
    return _differ(model, np.arange(model.n), repeated[DRAWS], repeated[REPEATS])


def _is_found(model: GenerativeModel, columns: Array) -> bool:
    rng, start = np.random.default_rng(0), time.perf_counter()
    for size in (1, MORE_DRAWS):
        draws = checked_draws(model.prior, size, rng, model.parameters)
        try:
            repeats = _repeats(model, draws, columns)
        # A failure is reported, or dropped, by the simulations that follow.
        except Exception:
            continue
        if _differ(model, columns, draws, repeats):
            return True
        # A cache must be asked the same in each run, however long the first one took.
        if time.perf_counter() - start > QUICK_SECONDS and not _is_cached(model):
            break
    return False


def _repeats(model: GenerativeModel, draws: Array, columns: Array | None) -> Array:
    """Return the draws' predictions several times over, as (times, draws, columns).

    A draw is repeated in another call and in another row, since chance may be shared by a call's
    rows, or come from a generator that each call seeds alike. A cache would answer an equal call.
    """
    if len(draws) > 1:
        return np.array([model.respond(draws, columns), model.respond(draws[::-1], columns)[::-1]])
    calls = [draws.repeat(2, axis=0), *[draws] * (not _is_cached(model))]
    return np.vstack([model.respond(each, columns) for each in calls])[:, None]


def _is_cached(model: GenerativeModel) -> bool:
    return model.simulator.repeatability.has_old_cache is not None


def _differ(model: GenerativeModel, columns: Array, draws: Array, repeats: Array) -> bool:
    if not (np.ptp(np.nan_to_num(repeats, posinf=0, neginf=0), axis=0) > 0).any():
        return False
    noise, drawn = model.noise.subset(columns), model.drawn(draws)
    with np.errstate(all="ignore"):
        bound = [noise.bind(each, drawn) for each in repeats]
        change = np.ptp([noise.expected(each) for each in bound], axis=0)
        return bool((change > NEGLIGIBLE * np.sqrt(noise.variance(bound[0]))).any())
