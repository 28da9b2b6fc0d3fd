"""What a simulated campaign has taught, as terms of a lower and an upper bound on information.

The policy's own choices cancel from the likelihood ratio, so a whole history is valued as one
data set (Foster et al. 2021). The proposal comes from the posterior that the campaign keeps.
"""

import math
from collections.abc import Callable

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.inference.importance import contrast
from lsig.inference.linear import Normal
from lsig.inference.mixture import fitted, log_sum
from lsig.inference.normaliser import log_normaliser
from lsig.inference.particles import Particles
from lsig.inference.posterior import Fit, Posterior
from lsig.inference.reweighting import Weights
from lsig.inference.transform import Transform
from lsig.models.model import Model

DRAWS = 2000

Valuer = Callable[[Posterior, Model, Array, np.random.Generator], tuple[float, float]]
"""From a posterior, and a model with its true parameters, (1, d), to the two terms."""


def valuer(start: Posterior) -> Valuer:
    """For campaigns that go on from a posterior. They are credited with no data that it has."""
    seen = len(start.data)
    if isinstance(start, Particles):
        first = start.model() if seen else start.prior
        constant = log_normaliser(first, Transform(first) if seen else start.space)

        def by_proposal(
            posterior: Posterior, model: Model, truth: Array, rng: np.random.Generator
        ) -> tuple[float, float]:
            assert isinstance(posterior, Particles)
            mixture = fitted(posterior.state["coordinates"], posterior.space.spread)
            points = np.vstack(
                [posterior.space.coordinates(truth, rng), mixture.draw(DRAWS, rng)[0]]
            )
            target = posterior.target(seen)
            target.probe.reach(np.vstack([points[:1], posterior.state["coordinates"]]))
            old, new = target(points)
            lower, upper = _terms(new, old + new - mixture.log_density(points[None])[0])
            return lower + constant.value - constant.error, upper + constant.value + constant.error

        return by_proposal
    if isinstance(start, Weights):

        def by_weights(
            posterior: Posterior, model: Model, truth: Array, rng: np.random.Generator
        ) -> tuple[float, float]:
            data, others = posterior.data, posterior.state["parameters"]
            both = data.predictions(model, truth), data.predictions(posterior.prior, others)
            old, new = Fit(model, data, posterior.state["centres"], seen)(np.vstack(both))
            return _terms(new, old + new - log_sum(old[1:], 0) + math.log(len(old) - 1))

        return by_weights
    if isinstance(start, Normal):

        def exactly(
            posterior: Posterior, model: Model, truth: Array, rng: np.random.Generator
        ) -> tuple[float, float]:
            before, after = (
                np.linalg.slogdet(each.state["root"])[1] for each in (start, posterior)
            )
            return float(before - after), float(before - after)

        return exactly
    raise InputError("a Gaussian update gives no bounds on information. Leave out update.")


def _terms(fits: Array, weights: Array) -> tuple[float, float]:
    found = contrast(fits[None], weights[None])
    return float(found.lower[0]), float(found.upper[0])
