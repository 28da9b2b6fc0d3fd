"""Means and intervals for terms that are skewed, or that share their simulations."""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from lsig.checks import Array
from lsig_core.intervals import CONFIDENCE, Mean

Z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)


def skewed_interval(
    terms: Array, least: float, most: float, z_high: float = Z
) -> tuple[float, float]:
    """Return a 95% interval for the mean of terms that a rare large one may rule.

    Each end is that of the Bayesian bootstrap with one more term at that extreme (Gaffke's bound),
    by a Cornish-Fisher expansion. For a rare event it is close to Clopper and Pearson's.
    `z_high` is the normal critical value of the high end.
    """
    ends = []
    for z, extreme in ((-Z, least), (z_high, most)):
        more = np.append(terms, extreme)
        size, sd = len(more), more.std()
        skewness = 2 * (((more - more.mean()) / sd) ** 3).mean() / math.sqrt(size) if sd else 0.0
        ends.append(more.mean() + sd / math.sqrt(size - 1) * (z + skewness * (z * z - 1) / 6))
    return float(ends[0]), float(ends[1])


def by_source(terms: Array, source: Array) -> tuple[Array, Array]:
    """Return the distinct sources, in order, and the mean of the terms from each."""
    repeats = np.bincount(source)
    used = np.flatnonzero(repeats)
    return used, np.bincount(source, terms)[used] / repeats[used]


def mean_of_repeats(terms: Sequence[Array], sources: Sequence[Array]) -> Mean:
    """Return the mean of repeated estimates, each a mean of terms that may share sources.

    Their scatter misses any error that they have in common. That is the covariance of two of
    them, which the terms with a source in both reveal.
    """
    if len(terms) == 1:
        return Mean.of(terms[0])
    mean, repeats = Mean.of(np.array([each.mean() for each in terms])), len(terms)
    if not sources or math.isinf(mean.value):
        return mean
    shares = np.concatenate([(each - each.mean()) / (len(each) - 1) for each in terms])
    source = np.concatenate(sources)
    pairs = (np.bincount(source, shares) ** 2).sum() - (shares**2).sum()
    return mean.widened(pairs / (repeats * (repeats - 1)), len(np.unique(source)) - 1)
