"""The posterior score for any likelihood.

An exponential family has it in closed form. For any other density, the likelihood's own score is a
finite difference in the observation, which for a count is the difference to the next one.
"""

from functools import partial

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel import parallel
from lsig.kernel.pairwise import PairMatrix, log_ratios
from lsig.kernel.residuals import as_exponential, is_exponential, log_likelihood
from lsig.noise import Noise
from lsig_core.kernel.layout import NO_WEIGHT
from lsig_core.likelihoods import uninformative
from lsig_core.samples import NestedSample
from lsig_core.scores import WEIGHTS_AT_ONCE, Scores, scores_of


def posterior_score(noise: Noise, sample: NestedSample) -> Scores:
    """Return the posterior score at each joint draw of the sample."""
    if is_exponential(noise):
        return scores_of(as_exponential(noise), sample)
    accounting.charge(evaluations=sample.evaluations())
    (outer, n), ratios = sample.predictions.shape, log_ratios(noise, sample)
    values, effective_sizes = np.zeros((outer, n)), np.empty(outer)
    for part in parallel.pieces(outer, max(1, WEIGHTS_AT_ONCE // len(sample.inner))):
        rows = np.arange(outer)[part]
        logs = ratios.exact(rows)
        weights = np.exp((logs - logs.max(axis=1, keepdims=True)).clip(-200.0))
        weights /= weights.sum(axis=1, keepdims=True)
        effective_sizes[rows] = 1 / np.vecdot(weights, weights)
        found = parallel.each(partial(_column_scores, noise, sample, rows, weights), range(n))
        values[rows] = np.column_stack(list(found))
    values[:, uninformative(noise, sample.predictions, sample.inner)] = 0.0
    return Scores(values, float(np.median(effective_sizes)))


def _column_scores(
    noise: Noise, sample: NestedSample, rows: Array, weights: Array, column: int
) -> Array:
    noise, sample = noise.subset([column]), sample.subset([column])
    centre = sample.centre()
    down, up = noise.steps(centre[None])

    def slope(observations: Array, predictions: Array) -> Array:
        below, above = (
            log_likelihood(noise, observations + step, predictions, centre) for step in (-down, up)
        )
        # At the edge of its support a density has no slope.
        return np.where(np.minimum(below, above) > NO_WEIGHT / 2, (above - below) / (down + up), 0)

    own = slope(sample.observations[rows], sample.predictions[rows])[:, 0]
    others = PairMatrix(slope, sample.observations[rows], sample.inner).rows(np.arange(len(rows)))
    return own - np.vecdot(weights, others)
