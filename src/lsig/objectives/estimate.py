"""An estimate of information, and the Monte Carlo terms of which it is the mean."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from lsig.checks import Array
from lsig.objectives.decision.value import DecisionValue
from lsig.objectives.interval import by_source, mean_of_repeats, skewed_interval
from lsig_core.evaluation import PARTED, is_reliable
from lsig_core.intervals import Mean, interval, useful

# About a target, the lower bound is the tight one, so the bounds may be further apart.
TARGET_PARTED = 0.15, (0.06, 0.3)
# A simulation far from every inner draw has an upper term that grows with the square of the gap,
# while its true term grows with the log. If such outliers are few, the interval allows each
# this many nats over the lower bound.
OUTLIER_NATS, OUTLIER_SHARE = 10.0, 0.05
MEANS = ("lower", "upper", "clipped", "reported")


@dataclass(frozen=True)
class Estimate:
    """Mutual information between the parameter and a design's observations, in nats.

    Attributes
    ----------
    interval
        (low, high): holds the truth 95% of the time, the estimator's bias included. It is infinite
        above if there is no upper bound, or if nested Monte Carlo's is over 10 nats past the lower.
    value, standard_error
        The estimate, between the bounds, and its sampling error, which leaves any bias out. Where
        the estimate is not `reliable`, they are those of the lower bound.
    lower, upper
        Bounds in expectation: each is itself off by about `standard_error`. `upper` is nested
        Monte Carlo's; unless the prior has a density, `lower` cannot pass the log of `inner` + 1.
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
    errors
        An `Error` for each target, or else for each named parameter.
    decision
        With `decide`, what the design is worth to that decision: see `DecisionValue`. The
        information is then about the differences between the payoffs.

    With a target, all is about the target alone, and `value` is `lower`. Where `reliable` is
    False, it is no more than a lower bound.

    Examples
    --------
    >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
    >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
    >>> estimate = lsig.information(model, candidates=["c"], rng=0)
    >>> round(estimate.value, 1), estimate.reliable
    (0.8, True)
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
    errors: Mapping[str, Any] = field(default_factory=dict, hash=False)
    decision: DecisionValue | None = None


@dataclass(frozen=True)
class Terms:
    """What each simulation, numbered in `source`, gives for the two bounds.

    Simulations are independent, and repeats of one with new noise are not, so every error is
    worked out from these. Under cross-validation they value designs chosen on fewer rows than the
    one that is reported, so the interval reaches at least to that one's `in_sample` lower bound.
    `limit` is the end of an interval for something that cannot be less, such as the information
    about all the parameters. Where the information may lie in rare readings, `rarest` is the
    greatest term that one more simulation could well have had. `central`, unless it is empty, has
    terms between the bounds whose mean has less bias than either. `freedom` is the most degrees of
    freedom that their standard errors have.
    """

    source: Array
    lower: Array
    upper: Array
    gaussian_approximation: float
    effective_size: float
    outer: int
    inner: int
    in_sample: float = 0.0
    of_target: bool = False
    limit: float = math.inf
    rarest: float = 0.0
    central: Array = field(default_factory=lambda: np.empty(0))
    freedom: float = math.inf

    @classmethod
    def exact(cls, value: float) -> Self:
        """Return the terms of a closed form, on which any two simulations would agree."""
        both = np.full(2, value)
        return cls(np.arange(2), both, both, value, math.inf, 0, 0)

    @classmethod
    def pooled(cls, parts: Sequence["Terms"]) -> Self:
        """Return each simulation's mean over the parts that it is in."""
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
            float(np.mean([part.in_sample for part in parts])),
            parts[0].of_target,
            float(np.mean([part.limit for part in parts])),
            float(np.mean([part.rarest for part in parts])),
            by_source(np.concatenate([part.reported for part in parts]), source)[1],
            float(sum(part.freedom for part in parts)),
        )

    def estimate(self, *, plain: bool = False) -> Estimate:
        """Return the estimate. A `plain` one has NMC's value, even where the bounds part."""
        return _estimate(self, {name: Mean.of(getattr(self, name)) for name in MEANS}, plain=plain)

    @property
    def reported(self) -> Array:
        """Return the terms whose mean is the value of a reliable estimate."""
        if self.of_target:
            return self.lower
        return self.central if len(self.central) else self.upper

    @property
    def clipped(self) -> Array:
        """Return the upper terms, with any few outliers cut to `OUTLIER_NATS` over the lower."""
        most = self.lower + OUTLIER_NATS
        few = np.mean(self.upper > most) <= OUTLIER_SHARE
        return np.minimum(self.upper, most) if few else self.upper


def _bounds(
    terms: Terms, lower: Mean, upper: Mean, clipped: Mean
) -> tuple[Mean, Mean, tuple[float, float]]:
    """Return both bounds and the interval, kept in order and within what is otherwise known."""
    lower = _within(lower, -math.inf, upper.value)
    low, high = interval(
        *(each._replace(freedom=min(each.freedom, terms.freedom)) for each in (lower, clipped))
    )
    if terms.rarest and math.isfinite(high):
        high = max(high, skewed_interval(terms.clipped, 0.0, float(terms.rarest))[1])
    limit = max(float(terms.limit), lower.value)
    upper, high = _within(upper, -math.inf, limit), min(high, limit)
    if terms.of_target:
        # Predictors that found nothing score a little below knowing nothing.
        lower, upper = _within(lower, 0.0, math.inf), _within(upper, 0.0, math.inf)
    return lower, upper, (low, max(high, float(terms.in_sample)))


def _within(mean: Mean, least: float, most: float) -> Mean:
    return mean._replace(value=min(max(mean.value, least), most))


def _estimate(terms: Terms, means: Mapping[str, Mean], *, plain: bool) -> Estimate:
    """Return the estimate for the `MEANS` of some terms: which to report, and whether to trust it.

    That is the lower bound for a target, and NMC's value if a `plain` one is wanted. Otherwise it
    is the mean of the `reported` terms, or the lower bound if those are not reliable.
    """
    lower, upper, ends = _bounds(terms, means["lower"], means["upper"], means["clipped"])
    is_limited = math.isfinite(terms.limit) and upper.value >= terms.limit
    parted = TARGET_PARTED if terms.of_target else PARTED
    reliable = is_reliable(lower.value, upper.value, terms.effective_size, parted)
    if terms.of_target:
        chosen = lower
    elif plain:
        chosen = upper
    else:
        chosen = _within(means["reported"], lower.value, upper.value) if reliable else lower
    return Estimate(
        value=chosen.value if plain else _within(chosen, *ends).value,
        standard_error=chosen.error,
        lower=lower.value,
        upper=upper.value if plain or is_limited else useful(upper.value, lower.value),
        gaussian_approximation=terms.gaussian_approximation,
        effective_size=terms.effective_size,
        outer=terms.outer,
        inner=terms.inner,
        reliable=reliable,
        interval=ends,
    )


def mean_estimate(
    designs: Sequence[Terms], *, shared: bool = True, plain: bool = False
) -> Estimate:
    """Return the mean information of the kind of design that these are independent draws of.

    Unless `shared`, each was valued on simulations of its own.
    """
    sources = [each.source for each in designs] if shared else []
    means = {
        name: mean_of_repeats([getattr(each, name) for each in designs], sources) for name in MEANS
    }
    return _estimate(Terms.pooled(designs), means, plain=plain)


def mean_lead(source: Array, terms: Array, others: Sequence[tuple[Array, Array]]) -> Mean:
    """Return the mean lead of some terms over others, on the sources that they have in common."""
    leads, sources = [], []
    for theirs, values in others:
        common, here, there = np.intersect1d(source, theirs, True, return_indices=True)
        leads.append(terms[here] - values[there])
        sources.append(common)
    return mean_of_repeats(leads, sources)


def lead_interval(ours: Terms, theirs: Sequence[Terms]) -> tuple[float, float]:
    """Return a 95% interval for a design's lead over another, or over the mean of a kind of design.

    The two bounds' biases have opposite signs, so it spans the lead in each. An upper bound that
    is of no use leaves that side open.
    """
    ends = []
    for bound in ("lower",) if ours.of_target else ("lower", "clipped"):
        others = [(each.source, getattr(each, bound)) for each in theirs]
        lead = mean_lead(ours.source, getattr(ours, bound), others)
        ends += [lead.value - lead.reach, lead.value + lead.reach]
    return -useful(-min(ends), -ends[0]), useful(max(ends), ends[1])
