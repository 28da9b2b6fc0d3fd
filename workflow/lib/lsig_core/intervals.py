"""Means with their errors, and the 95% interval for a value between two estimated bounds."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lsig_core.arrays import Array

CONFIDENCE = 0.95
# From here on the normal distribution stands in for Student's.
MANY = 200
# An upper limit this many nats above the lower bound reflects a lack of inner draws near the data.
# It says nothing of the information, so none is given.
USELESS_NATS = 10.0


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
    one of them, so each end needs only a one-sided allowance for its error. The high end is
    infinite if there is no upper bound of any use.
    """
    error = max(lower.error, upper.error)
    gap = max(upper.value - lower.value, 0.0) / error if error else 0.0
    low, high = (
        bound.value + side * bound.error * _critical_value(gap, bound.freedom)
        for bound, side in ((lower, -1), (upper, 1))
    )
    return max(low, 0.0), max(high, useful(upper.value, lower.value), 0.0)


def useful(upper: float, lower: float) -> float:
    """An upper limit in nats, or infinity if it is too far above a lower one to be of use."""
    return math.inf if upper - lower > USELESS_NATS else upper


def bounds_in_words(lower: float, upper: float) -> str:
    """A clause that gives both bounds on some information, or says that there is only one."""
    if math.isinf(useful(upper, lower)):
        return f"its lower bound is {lower:.3f} nats, with no upper bound"
    return f"its bounds are {lower:.3f} and {upper:.4g} nats"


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
    """Student's distribution function. SciPy's takes longer to load than most jobs run.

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
