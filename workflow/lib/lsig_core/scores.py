"""The posterior score, grad_y log p(x | y) (Equations 17 to 19).

It is the likelihood's score less the marginal's. The marginal's is the mean of the likelihood's
score over the inner draws, weighted by their likelihoods W. In an exponential family the terms in
h(y) cancel, and the whole is T'(y) (eta(x) - W eta).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lsig_core.accounting import charge
from lsig_core.arrays import Array
from lsig_core.kernel import parallel
from lsig_core.kernel.ratios import ExponentialForm, leave_out
from lsig_core.likelihoods import uninformative
from lsig_core.samples import NestedSample

# With a median effective sample size below this, one or two draws stand for the posterior.
COLLAPSED = 5.0
WEIGHTS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Scores:
    """The score at each joint draw, (outer, n), and the weights' median effective size.

    Examples
    --------
    >>> lsig.posterior_scores(lsig.models.epidemic(n=4), outer=200, rng=0).values.shape
    (200, 4)
    """

    values: Array
    effective_size: float

    def matrix(self) -> Array:
        """The paper's n x n matrix F, the mean outer product of the scores."""
        return self.values.T @ self.values / len(self.values)

    def caveat(self) -> str | None:
        """What to tell the user, if the weights have collapsed."""
        if self.effective_size >= COLLAPSED:
            return None
        return (
            f"LSIG's importance weights have collapsed (median effective sample size "
            f"{self.effective_size:.1f}), so its scores are noisy. Raise its inner samples (or "
            "add rows to the table), or use the method 'refined'."
        )


def scores_of(family: ExponentialForm, sample: NestedSample) -> Scores:
    """F^i of Algorithm 1, lines 3 to 5, at each joint draw (Equations 17 to 19)."""
    charge(evaluations=sample.evaluations())
    outer, n = sample.predictions.shape
    # Candidates with independent noise can be worked on a strip at a time, which bounds memory.
    strips = parallel.strips(n) if family.correlation is None else [slice(0, n)]
    values, effective_sizes = np.zeros((outer, n)), np.empty(outer)
    for rows in parallel.pieces(outer, max(1, WEIGHTS_AT_ONCE // len(sample.inner))):
        weights = _importance_weights(family, sample, rows, strips)
        effective_sizes[rows] = 1 / np.vecdot(weights, weights)
        found = parallel.each(partial(_strip_scores, family, sample, rows, weights), strips)
        for strip, scores in zip(strips, found, strict=True):
            values[rows, strip] = scores
    values[:, uninformative(family, sample.predictions, sample.inner)] = 0.0
    return Scores(values, float(np.median(effective_sizes)))


def _importance_weights(
    family: ExponentialForm, sample: NestedSample, rows: slice, strips: list[slice]
) -> Array:
    """W: for each of some data sets, the inner draws' likelihoods, scaled to sum to 1."""

    def log_likelihoods(strip: slice) -> Array:
        noise, part = family.subset(strip), sample.subset(strip)
        statistics = noise.statistics(part.observations[rows], part.centre())
        natural, partition = noise.natural(noise.interior(part.inner), part.centre())
        return np.hstack(statistics) @ np.hstack(natural).T - partition.sum(axis=1)

    weights = np.zeros((rows.stop - rows.start, len(sample.inner)))
    for term in parallel.each(log_likelihoods, strips):
        weights += term
    leave_out(weights, sample.own[rows])
    weights -= weights.max(axis=1, keepdims=True)
    # The floor keeps subnormal numbers, which are slow, out of the next product.
    np.exp(np.maximum(weights, -200.0, out=weights), out=weights)
    weights -= np.exp(-200.0)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def _strip_scores(
    family: ExponentialForm, sample: NestedSample, rows: slice, weights: Array, strip: slice
) -> Array:
    """T'(y) (eta(x) - W eta), summed over the components of T."""
    noise, part = family.subset(strip), sample.subset(strip)
    centre = part.centre()
    slopes = noise.slopes(part.observations[rows], centre)
    true = noise.natural(noise.interior(part.predictions[rows]), centre)[0]
    inner = noise.natural(noise.interior(part.inner), centre)[0]
    scores = np.zeros(part.observations[rows].shape)
    for slope, own, others in zip(slopes, true, inner, strict=True):
        scores += slope * (own - weights @ others)
    return scores
