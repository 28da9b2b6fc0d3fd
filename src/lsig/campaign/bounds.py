"""What a simulated campaign has taught, as terms of a lower and an upper bound on information.

The policy's own choices cancel from the likelihood ratio, so a whole history is valued as one
data set (Foster et al. 2021).
"""

from collections.abc import Callable
from functools import singledispatch
from typing import TypeAlias

import numpy as np

from lsig.campaign.truths import Truth
from lsig.checks import Array
from lsig.compatibility import check_compatible
from lsig.inference.importance import contrast
from lsig.inference.linear import Conjugate
from lsig.inference.mixture import fitted
from lsig.inference.normaliser import log_normaliser
from lsig.inference.particles import Particles
from lsig.inference.posterior import Fit, Posterior
from lsig.inference.reweighting import Reweighting
from lsig.inference.transform import Transform

DRAWS = 2000

HistoryTerms: TypeAlias = Callable[[Posterior, Truth, np.random.Generator], tuple[float, float]]
"""From a campaign's posterior and its truth to the two terms."""


@singledispatch
def history_terms(start: Posterior) -> HistoryTerms:
    """Return the bounds' terms for campaigns that go on from a posterior, less its data's."""
    check_compatible("campaign", f"{start.update} update")
    raise NotImplementedError(type(start))


@history_terms.register
def _by_proposal(start: Particles) -> HistoryTerms:
    """Importance sampling, with a proposal that is fitted to the campaign's own particles."""
    seen = len(start.data)
    first = start.model() if seen else start.prior
    constant = log_normaliser(first, Transform(first) if seen else start.transform)

    def terms(posterior: Posterior, truth: Truth, rng: np.random.Generator) -> tuple[float, float]:
        assert isinstance(posterior, Particles)
        transform, particles = posterior.transform, posterior.population(rng)
        mixture, true = (
            fitted(particles, transform.spread),
            transform.coordinates(truth.parameters, rng),
        )
        points, target = np.vstack([true, mixture.draw(DRAWS, rng)[0]]), posterior.target(seen)
        target.joint.reach(np.vstack([true, particles]))
        old, new = target(points)
        lower, upper = _contrast(new, old + new - mixture.log_density(points[None])[0])
        return lower + constant.value - constant.error, upper + constant.value + constant.error

    return terms


@history_terms.register
def _by_contrasts(start: Reweighting) -> HistoryTerms:
    """The contrastive bounds, against as many draws as the campaign's own posterior has."""

    def terms(posterior: Posterior, truth: Truth, rng: np.random.Generator) -> tuple[float, float]:
        data, size = posterior.data, len(posterior.state["parameters"])
        fit = Fit(start.prior, data, posterior.state["centres"], len(start.data))
        draws = np.vstack([truth.parameters, truth.contrasts()[:size]])
        new = fit(data.predictions(start.prior, draws)[1])[1]
        return _contrast(new, new)

    return terms


@history_terms.register
def _exactly(start: Conjugate) -> HistoryTerms:
    def terms(posterior: Posterior, truth: Truth, rng: np.random.Generator) -> tuple[float, float]:
        before, after = (np.linalg.slogdet(each.state["root"])[1] for each in (start, posterior))
        return float(before - after), float(before - after)

    return terms


def _contrast(fits: Array, weights: Array) -> tuple[float, float]:
    found = contrast(fits[None], weights[None])
    return float(found.lower[0]), float(found.upper[0])
