"""Whether a simulator's result changes between equal calls.

A likelihood takes each prediction to follow from its parameters. With chance inside the simulator,
the estimators that rest on that would report the information about the chance too.
"""

import numpy as np

from lsig.compatibility import check_compatible
from lsig.kernel import parallel
from lsig.simulation.model import GenerativeModel
from lsig.simulation.priors import checked_draws
from lsig.simulation.simulators import POINTS_AT_ONCE, Function

TRIED_DRAWS = 8
# A change of this share of the noise's sd adds under 0.001 nats, and may be a solver's rounding.
NEGLIGIBLE = 0.02


def has_chance(model: GenerativeModel, *, thrifty: bool = False) -> bool:
    """Whether equal calls of a model with a likelihood differ by more than a trace of its noise.

    The simulator is tried only once. A `thrifty` trial runs it for at most two draws.
    """
    simulator, known = model.simulator, model.simulator.repeatability
    if not model.noise.has_likelihood:
        return False
    if isinstance(simulator, Function) and not (known.is_settled or simulator.is_affine):
        if not (thrifty and known.has_repeated):
            known.has_chance = _differs(model, thrifty)
        known.is_settled = True
    return known.has_chance


def refuse_chance(model: GenerativeModel, feature: str) -> None:
    """Raise `InputError` if a feature of `lsig.compatibility` meets chance in the simulator."""
    check_compatible(feature, *["chance"] * has_chance(model))


def _differs(model: GenerativeModel, thrifty: bool) -> bool:
    size = 1 if thrifty else TRIED_DRAWS
    draws = checked_draws(model.prior, size, np.random.default_rng(0), model.parameters)
    columns = np.arange(model.n)[:: -(-model.n // POINTS_AT_ONCE)]
    # Each draw stands in another row the second time, which shows a generator with a fixed seed.
    calls = [draws.repeat(2, axis=0)] if thrifty else [draws, draws[::-1]]
    try:
        with parallel.using(1), np.errstate(all="ignore"):
            found = np.vstack([model.respond(each, columns) for each in calls])
            noise, drawn = model.noise.subset(columns), model.drawn(draws)
            first, second = (noise.bind(each, drawn) for each in (found[:size], found[::-1][:size]))
            change = np.abs(noise.expected(first) - noise.expected(second))
            return bool((change > NEGLIGIBLE * np.sqrt(noise.variance(first))).any())
    # A failure is reported, or dropped, by the simulations that follow.
    except Exception:
        return False
