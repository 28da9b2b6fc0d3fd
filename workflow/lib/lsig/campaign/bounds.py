"""What a simulated campaign has taught, as terms of a lower and an upper bound on information.

The policy's own choices cancel from the likelihood ratio, so a whole history is valued as one
data set (Foster et al. 2021). The proposal comes from the posterior that the campaign keeps.
"""

import math
from collections.abc import Callable

import numpy as np

from lsig.checks import Array
from lsig.density.importance import contrast
from lsig.density.mixture import fitted, log_sum
from lsig.density.normaliser import log_normaliser
from lsig.density.space import Space
from lsig.errors import InputError
from lsig.models.model import Model
from lsig.posterior.belief import Belief, Fit
from lsig.posterior.linear import Normal
from lsig.posterior.particles import Particles
from lsig.posterior.weights import Weights

DRAWS = 2000

Valuer = Callable[[Belief, Model, Array, np.random.Generator], tuple[float, float]]
"""From a belief, and a model with its true parameters, (1, d), to the two terms."""


def valuer(start: Belief) -> Valuer:
    """For campaigns that go on from a belief. They are credited with no data that it has."""
    seen = len(start.data)
    if isinstance(start, Particles):
        first = start.model() if seen else start.prior
        constant = log_normaliser(first, Space(first) if seen else start.space)

        def by_proposal(
            belief: Belief, model: Model, truth: Array, rng: np.random.Generator
        ) -> tuple[float, float]:
            assert isinstance(belief, Particles)
            mixture = fitted(belief.state["coordinates"], belief.space.spread)
            points = np.vstack([belief.space.coordinates(truth, rng), mixture.draw(DRAWS, rng)[0]])
            target = belief.target(seen)
            target.probe.reach(np.vstack([points[:1], belief.state["coordinates"]]))
            old, new = target(points)
            lower, upper = _terms(new, old + new - mixture.log_density(points[None])[0])
            return lower + constant.value - constant.error, upper + constant.value + constant.error

        return by_proposal
    if isinstance(start, Weights):

        def by_weights(
            belief: Belief, model: Model, truth: Array, rng: np.random.Generator
        ) -> tuple[float, float]:
            data, others = belief.data, belief.state["parameters"]
            both = data.predictions(model, truth), data.predictions(belief.prior, others)
            old, new = Fit(model, data, belief.state["centres"], seen)(np.vstack(both))
            return _terms(new, old + new - log_sum(old[1:], 0) + math.log(len(old) - 1))

        return by_weights
    if isinstance(start, Normal):

        def exactly(
            belief: Belief, model: Model, truth: Array, rng: np.random.Generator
        ) -> tuple[float, float]:
            before, after = (np.linalg.slogdet(each.state["root"])[1] for each in (start, belief))
            return float(before - after), float(before - after)

        return exactly
    raise InputError("a Gaussian update gives no bounds on information. Leave out update.")


def _terms(fits: Array, weights: Array) -> tuple[float, float]:
    found = contrast(fits[None], weights[None])
    return float(found.lower[0]), float(found.upper[0])
