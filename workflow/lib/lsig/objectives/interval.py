"""Means with their errors, and the 95% interval for a value between two estimated bounds."""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lsig.checks import Array

CONFIDENCE = 0.95
# From here on the normal distribution stands in for Student's.
MANY = 200


class Mean(NamedTuple):
    """An estimate, its standard error, and that error's degrees of freedom."""

    value: float
    error: float
    freedom: float = math.inf

    @classmethod
    def of(cls, terms: Array) -> "Mean":
        """The mean of two or more independent terms."""
        if np.isposinf(terms).any():
            return cls(math.inf, 0.0)
        error = terms.std(ddof=1) / math.sqrt(len(terms))
        return cls(float(terms.mean()), float(error), len(terms) - 1)

    def widened(self, variance: float, freedom: float) -> "Mean":
        """With a further, independent, error; the degrees of freedom are Satterthwaite's."""
        total = self.error**2 + variance
        if variance <= 0:
            return self
        doubt = (self.error**2 / total) ** 2 / self.freedom + (variance / total) ** 2 / freedom
        return Mean(self.value, math.sqrt(total), 1 / doubt if doubt else math.inf)

    @property
    def reach(self) -> float:
        """Half the width of its own interval."""
        return self.error * _critical_value(0.0, self.freedom) if self.error else 0.0


def interval(lower: Mean, upper: Mean) -> tuple[float, float]:
    """An interval for information that lies anywhere between the bounds' expectations.

    It is that of Imbens and Manski (2004). Once the bounds are apart the truth can be near only
    one of them, so each end needs only a one-sided allowance for its error.
    """
    error = max(lower.error, upper.error)
    gap = max(upper.value - lower.value, 0.0) / error if error else 0.0
    low, high = (
        bound.value + side * bound.error * _critical_value(gap, bound.freedom)
        for bound, side in ((lower, -1), (upper, 1))
    )
    return max(low, 0.0), max(high, 0.0)


def skewed_interval(terms: Array, least: float, most: float) -> tuple[float, float]:
    """For the mean of terms that a rare large one may rule.

    Each end is that of the Bayesian bootstrap with one more term at that extreme (Gaffke's bound),
    by a Cornish-Fisher expansion. For a rare event it is close to Clopper and Pearson's.
    """
    z, ends = NormalDist().inv_cdf((1 + CONFIDENCE) / 2), []
    for side, extreme in ((-1, least), (1, most)):
        more = np.append(terms, extreme)
        size, sd = len(more), more.std()
        skewness = 2 * (((more - more.mean()) / sd) ** 3).mean() / math.sqrt(size) if sd else 0.0
        ends.append(
            more.mean() + sd / math.sqrt(size - 1) * (side * z + skewness * (z * z - 1) / 6)
        )
    return float(ends[0]), float(ends[1])


@lru_cache(64)
def _critical_value(gap: float, freedom: float) -> float:
    below = _distribution(freedom)
    low, high = 1.0, 13.0
    while high - low > 1e-7:
        middle = (low + high) / 2
        enough = below(middle + gap) - below(-middle) >= CONFIDENCE
        low, high = (low, middle) if enough else (middle, high)
    return high


def _distribution(freedom: float) -> Callable[[float], float]:
    """Student's distribution function. SciPy's would take a twentieth of a command to load.

    With t = sqrt(freedom) tan(a), the angle a has a density in proportion to cos(a)^(freedom - 1).
    """
    if freedom >= MANY:
        return NormalDist().cdf
    height = math.exp(math.lgamma((freedom + 1) / 2) - math.lgamma(freedom / 2)) / math.pi**0.5
    nodes, weights = _gauss_legendre()

    def below(value: float) -> float:
        angle = math.atan(value / math.sqrt(freedom))
        return 0.5 + height * angle * float(weights @ np.cos(angle * nodes) ** (freedom - 1))

    return below


@cache
def _gauss_legendre() -> tuple[Array, Array]:
    """Nodes and weights between 0 and 1."""
    nodes, weights = np.polynomial.legendre.leggauss(48)
    return (nodes + 1) / 2, weights / 2


def by_source(terms: Array, source: Array) -> tuple[Array, Array]:
    """The distinct sources, in order, and the mean of the terms from each."""
    repeats = np.bincount(source)
    used = np.flatnonzero(repeats)
    return used, np.bincount(source, terms)[used] / repeats[used]


def mean_of_repeats(terms: Sequence[Array], sources: Sequence[Array]) -> Mean:
    """The mean of repeats of an estimate, each the mean of its terms, which may share sources.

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
