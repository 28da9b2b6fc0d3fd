"""The expected gain from a design's measurements, with its 95% interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lsig.checks import Array
from lsig.objectives.interval import Z, mean_of_repeats, skewed_interval
from lsig_core.intervals import CONFIDENCE, Mean

# An option within this many standard errors of today's best may really be the best.
NEAR, DRAWS = 4.0, 10_000


@dataclass(frozen=True)
class DecisionValue:
    """What some measurements are worth to a decision, in the units of its payoffs.

    Attributes
    ----------
    value, standard_error
        The expected gain (EVSI) of choosing by a fitted rule, over taking today's best option.
    interval
        (low, high), for 95%. Its high end allows for a better rule than the fitted one.
    perfect, perfect_interval
        The gain from knowing everything (EVPI), which no measurements can pass.
    best
        The option that is best today, as it was given.
    changed
        How often the measurements would lead to another.

    Examples
    --------
    >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
    >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
    >>> worth = lsig.information(model, candidates=["b"], decide=["slope", 0], rng=0).decision
    >>> round(worth.value, 1)
    0.4
    """

    value: float
    standard_error: float
    interval: tuple[float, float]
    perfect: float
    perfect_interval: tuple[float, float]
    best: str | float
    changed: float


@dataclass(frozen=True)
class Payments:
    """Terms for each simulation in `source`, whose means are a design's gains.

    Attributes
    ----------
    options, is_number, best
        Their names, which of them are numbers, and the place of today's best.
    over : (options, simulations) array
        The rule's gain over always taking each option. The value is the least of those means.
    unseen : (options, 2) array
        The least and the greatest term that one more simulation could well have had.
    perfect : (options, simulations) array
        The gain of knowing which option is best, over always taking each option.
    regret
        What the rule is expected to lose against the best rule, through its own sampling error.
    """

    options: Array
    is_number: Array
    best: int
    source: Array
    over: Array
    unseen: Array
    perfect: Array
    regret: float
    changed: float

    @property
    def terms(self) -> Array:
        return self.over[self.best]


def _largest_errors(terms: Array) -> Array:
    """Return draws of the largest standardised error among those means that may be the least.

    The least of several estimates is the one that erred lowest, so its upper limit must hold
    for all of them at once. Without a rival for the least, there are no draws.
    """
    gaps = terms - terms[terms.mean(axis=1).argmin()]
    is_near = gaps.mean(axis=1) <= NEAR * gaps.std(axis=1) / math.sqrt(terms.shape[1])
    rivals = terms[is_near & (np.ptp(terms, axis=1) > 0)]
    if len(rivals) < 2:
        return np.empty(0)
    variances, axes = np.linalg.eigh(np.corrcoef(rivals))
    root = axes * np.sqrt(variances.clip(0)) @ axes.T
    # The draws only integrate a normal density, so any fixed seed serves.
    return (np.random.default_rng(0).standard_normal((DRAWS, len(root))) @ root).max(axis=1)


def _least_interval(terms: Array, extremes: Array) -> tuple[float, float]:
    """Return an interval for the least of several means, as today's best option is uncertain."""
    largest = _largest_errors(terms)
    z = float(np.quantile(largest, (1 + CONFIDENCE) / 2)) if len(largest) else Z
    found = [
        skewed_interval(each, least, most, max(z, Z))
        for each, (least, most) in zip(terms, extremes, strict=True)
    ]
    return min(low for low, _ in found), min(high for _, high in found)


def _selection_bias(design: Payments) -> float:
    """Return about the most by which a value is too low, as today's best option was lucky."""
    largest = _largest_errors(design.over)
    return max(float(largest.mean()), 0.0) * Mean.of(design.terms).error if len(largest) else 0.0


def mean_value(designs: Sequence[Payments], *, shared: bool = True) -> DecisionValue:
    """Return the value of one design, or the mean value of independent draws of a design."""
    first = designs[0]
    perfect = float(np.mean([each.perfect[each.best].mean() for each in designs]))
    extremes = np.column_stack([np.zeros(len(first.perfect)), first.perfect.max(axis=1)])
    reach = np.array(_least_interval(first.perfect, extremes)) - first.perfect[first.best].mean()
    least, most = (perfect + reach).clip(0).tolist()
    sources = [each.source for each in designs] if shared else []
    mean = mean_of_repeats([each.terms for each in designs], sources)
    if len(designs) == 1:
        low, high = _least_interval(first.over, first.unseen)
    else:
        bias = float(np.mean(list(map(_selection_bias, designs))))
        low, high = mean.value - mean.reach, mean.value + mean.reach + bias
    high += float(np.mean([each.regret for each in designs]))
    # Data can be ignored, so no design is worth less than nothing.
    value, low = (min(max(each, 0.0), perfect) for each in (mean.value, low))
    name = str(first.options[first.best])
    return DecisionValue(
        value=value,
        standard_error=mean.error,
        interval=(min(low, value), max(min(high, most), value)),
        perfect=perfect,
        perfect_interval=(least, most),
        best=float(name) if first.is_number[first.best] else name,
        changed=float(np.mean([each.changed for each in designs])),
    )
