"""An estimate of information, and the terms of which it is the mean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from lsig.checks import Array
from lsig.estimators.interval import Mean, by_source, interval
from lsig.estimators.scores import COLLAPSED

# The bounds have parted when their gap passes this share of the value, within these nats.
PARTED_SHARE, PARTED_NATS = 0.05, (0.02, 0.25)


@dataclass(frozen=True)
class Estimate:
    """Mutual information between the parameter and a design's observations, in nats.

    Attributes
    ----------
    interval
        (low, high): holds the truth 95% of the time, the estimator's bias included.
    value, standard_error
        The nested Monte Carlo estimate, and its sampling error, which leaves the bias out.
    lower, upper
        Bounds in expectation: each is itself off by about `standard_error`. `upper` is
        `value`; `lower` cannot pass the log of `inner` + 1.
    gaussian_approximation
        The information if the variance-stabilised predictions were Gaussian.
    effective_size
        The median effective number of inner samples.
    outer, inner
        The samples used; 0 for a closed form.
    reliable
        False if the bounds have parted or the weights have collapsed.
    notes
        The warnings that came with the estimate.
    """

    value: float
    standard_error: float
    lower: float
    upper: float
    gaussian_approximation: float
    effective_size: float
    outer: int
    inner: int
    reliable: bool = True
    notes: tuple[str, ...] = ()
    interval: tuple[float, float] = (0.0, math.inf)


@dataclass(frozen=True)
class Terms:
    """What each simulation, numbered in `source`, gives for the two bounds.

    Simulations are independent, and repeats of one with new noise are not, so every error is
    worked out from these.
    """

    source: Array
    lower: Array
    upper: Array
    gaussian_approximation: float
    effective_size: float
    outer: int
    inner: int

    @classmethod
    def exact(cls, value: float) -> Self:
        """A closed form, on which any two simulations would agree."""
        both = np.full(2, value)
        return cls(np.arange(2), both, both, value, math.inf, 0, 0)

    @classmethod
    def pooled(cls, parts: Sequence["Terms"]) -> Self:
        """Each simulation's mean over the parts that it is in."""
        source = np.concatenate([part.source for part in parts])
        used, lower = by_source(np.concatenate([part.lower for part in parts]), source)
        return cls(
            used,
            lower,
            by_source(np.concatenate([part.upper for part in parts]), source)[1],
            float(np.mean([part.gaussian_approximation for part in parts])),
            float(np.median([part.effective_size for part in parts])),
            sum(part.outer for part in parts),
            min(part.inner for part in parts),
        )

    def estimate(self) -> Estimate:
        """The means and their interval."""
        return self._estimate(Mean.of(self.lower), Mean.of(self.upper))

    def _estimate(self, lower: Mean, upper: Mean) -> Estimate:
        lower = lower._replace(value=min(lower.value, upper.value))
        parted = upper.value - lower.value > np.clip(PARTED_SHARE * lower.value, *PARTED_NATS)
        return Estimate(
            value=upper.value,
            standard_error=upper.error,
            lower=lower.value,
            upper=upper.value,
            gaussian_approximation=self.gaussian_approximation,
            effective_size=self.effective_size,
            outer=self.outer,
            inner=self.inner,
            reliable=bool(not parted and self.effective_size >= COLLAPSED),
            interval=interval(lower, upper),
        )


def mean_of_repeats(values: Array, sources: Sequence[Array], terms: Sequence[Array]) -> Mean:
    """The mean of repeats of an estimate, each the mean of its terms, which may share sources.

    Their scatter misses any error that they have in common. That is the covariance of two of
    them, which the terms with a source in both reveal.
    """
    mean, repeats = Mean.of(values), len(values)
    if not len(sources):
        return mean
    shares = np.concatenate([(each - each.mean()) / (len(each) - 1) for each in terms])
    source = np.concatenate(sources)
    pairs = (np.bincount(source, shares) ** 2).sum() - (shares**2).sum()
    return mean.widened(pairs / (repeats * (repeats - 1)), len(np.unique(source)) - 1)


def mean_estimate(designs: Sequence[Terms]) -> Estimate:
    """The mean information of the kind of design that these are independent draws of."""
    sources = [each.source for each in designs]
    lower, upper = (
        mean_of_repeats(np.array([each.mean() for each in terms]), sources, terms)
        for terms in ([each.lower for each in designs], [each.upper for each in designs])
    )
    return Terms.pooled(designs)._estimate(lower, upper)
