"""A Rao-Blackwellised estimator, for information so small that NMC's own noise would drown it.

NMC reads the likelihood off the true simulation, and so has an error near the square root of the
information. Among simulations that include the true one, the posterior says how likely each is to
be it. Averaging over that keeps both bounds' expectations, and leaves an error in proportion to
the information.
"""

import math

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel.pairwise import log_ratios
from lsig.noise import Noise
from lsig_core.samples import NestedSample

# The variance of the weights, relative to their mean, at about 0.05 nats.
NEARLY_EVEN = 0.1
BATCH, MOST_OBSERVATIONS = 512, 2048


def is_nearly_prior(sample: NestedSample, effective_sizes: Array) -> bool:
    """Return whether the posterior is nearly the prior in all but a negligible share of rows."""
    # With only a few inner rows, weights can be even by chance.
    even = np.mean(sample.inner_sizes() / effective_sizes) < 1 + NEARLY_EVEN
    return bool(even and min(len(sample.inner), len(np.unique(sample.source))) >= 10)


def rao_blackwell_terms(noise: Noise, sample: NestedSample) -> tuple[Array, Array]:
    """Return the terms of the lower and the upper bound, for each distinct source in order."""
    _, first, member = np.unique(sample.source, return_index=True, return_inverse=True)
    terms = np.empty((2, len(first)))
    # Sources may be the rows of a sorted table, but they were drawn in random order.
    for batch in np.array_split(np.argsort(first), math.ceil(len(first) / BATCH)):
        rows = np.flatnonzero(np.isin(member, batch))[:MOST_OBSERVATIONS]
        part = NestedSample.independent(
            sample.predictions[rows], sample.observations[rows], sample.predictions[first[batch]]
        )
        accounting.charge(evaluations=len(rows) * len(batch))
        logs = log_ratios(noise, part).exact(np.arange(len(rows)))
        for bound, pairs in zip(terms, _pair_terms(logs), strict=True):
            # A simulation is a column, and is behind some rows: both move the mean.
            moved = np.bincount(member[rows], pairs.mean(axis=1) - pairs.mean(), len(first))
            bound[batch] = pairs.mean(axis=0) + moved[batch] * len(batch) / len(rows)
    # What is left of a constant candidate is rounding.
    terms[np.abs(terms) < 1e-24] = 0.0
    return terms[0], terms[1]


def _pair_terms(logs: Array) -> tuple[Array, Array]:
    """Return r log r, and that plus the bias of leaving one out; r is posterior over prior.

    Multiples of r - 1, which sums to 0 along a row, are taken off, so no term is of first order.
    """
    logs = np.maximum(logs - logs.max(axis=1, keepdims=True), -80.0)
    logs -= np.log(np.exp(logs).mean(axis=1, keepdims=True))
    excess = np.expm1(logs)
    lower = logs * (1 + excess) - excess
    share = np.minimum(excess / (logs.shape[1] - 1), 1 - 1e-12)
    return lower, lower - (1 + excess) * np.log1p(-share) - share
