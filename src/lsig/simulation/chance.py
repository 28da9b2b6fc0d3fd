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
    """Return the model taken to have no chance, since a cap leaves its table to show any."""
    if not isinstance(model.simulator, BatchFunction):
        return model
    known = Repeatability(has_chance=False)
    return model.derive(simulator=replace(model.simulator, repeatability=known))


def refuse_chance(model: GenerativeModel, feature: str, columns: Array | None = None) -> None:
    """Raise `InputError` if a feature of `lsig.compatibility` meets chance in the simulator."""
    check_compatible(feature, *["chance"] * has_chance(model, columns))


def repeated_once(model: GenerativeModel) -> Arrays:
    """One draw's raw predictions, twice, for a model whose simulations are capped.

    It is empty if two equal calls have been made already, and agreed.
    """
    known = model.simulator.repeatability
    if known.has_repeated or known.is_spared():
        return {}
    draws = checked_draws(model.prior, 1, np.random.default_rng(0), model.parameters)
    return {DRAWS: draws, REPEATS: model.respond(draws.repeat(2, axis=0))}


def shows_chance(model: GenerativeModel, repeated: Arrays) -> bool:
    """Whether what `repeated_once` returned differs by more than a trace of the noise."""
    if REPEATS not in repeated or not model.noise.has_likelihood:
        return False
    return _differ(model, np.arange(model.n), repeated[DRAWS], *np.split(repeated[REPEATS], 2))


def _is_found(model: GenerativeModel, columns: Array) -> bool:
    rng, start = np.random.default_rng(0), time.perf_counter()
    for size in (1, MORE_DRAWS):
        draws = checked_draws(model.prior, size, rng, model.parameters)
        # Each draw is in another row the second time, which shows a generator with a fixed seed.
        # A single draw stands twice in one call, since a cache would answer a second call.
        calls = [draws.repeat(2, axis=0)] if size == 1 else [draws, draws[::-1]]
        try:
            first, second = np.split(np.vstack([model.respond(each, columns) for each in calls]), 2)
        # A failure is reported, or dropped, by the simulations that follow.
        except Exception:
            continue
        if _differ(model, columns, draws, first, second[::-1]):
            return True
        # A cache must be asked the same in each run, however long the first one took.
        is_cached = model.simulator.repeatability.has_old_cache is not None
        if time.perf_counter() - start > QUICK_SECONDS and not is_cached:
            break
    return False


def _differ(model: GenerativeModel, columns: Array, draws: Array, *pair: Array) -> bool:
    if np.array_equal(pair[0], pair[1], equal_nan=True):
        return False
    noise, drawn = model.noise.subset(columns), model.drawn(draws)
    with np.errstate(all="ignore"):
        first, second = (noise.bind(each, drawn) for each in pair)
        change = np.abs(noise.expected(first) - noise.expected(second))
        return bool((change > NEGLIGIBLE * np.sqrt(noise.variance(first))).any())
