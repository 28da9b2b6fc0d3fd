"""Information by nested Monte Carlo (Ryan 2003), with the contrastive lower bound
of Foster et al. (2020) from the same sums."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lsig import ledger, parallel
from lsig.checks import Array, Seed, count, generator, number
from lsig.errors import InputError, LsigWarning
from lsig.estimators.gaussian import GaussianCriterion
from lsig.estimators.kernel import weight_sums
from lsig.estimators.scores import COLLAPSED
from lsig.models.model import Ensemble, Model
from lsig.models.nested import NestedSample
from lsig.noise import Noise
from lsig.progress import track

MOST_OUTER = 1_000_000
# The bounds have parted when their gap passes this share of the value, within these nats.
PARTED_SHARE, PARTED_NATS = 0.05, (0.02, 0.25)
GAUSSIAN_ROWS = 2000


@dataclass(frozen=True)
class Estimate:
    """Mutual information between the parameter and a design's observations, in nats.

    Attributes
    ----------
    value, standard_error
        The nested Monte Carlo estimate and its sampling error.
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


def information(
    model: Model,
    indices: Sequence[int] | Array,
    *,
    outer: int = 1000,
    inner: int = 10_000,
    rng: Seed = None,
    standard_error: float | None = None,
    cores: int | None = None,
) -> Estimate:
    """The expected information gain of measuring the candidates `indices`.

    Calls with the same seed and sizes share their samples, so their differences are paired.
    Given `standard_error`, `outer` grows until that is reached. A linear-Gaussian model
    gets its closed form.

    Warns
    -----
    LsigWarning
        If the value cannot be trusted, or the standard error cannot be reached.
    """
    picks = _checked_indices(indices, model.n)
    with parallel.using(cores), ledger.recording() as record:
        evaluation = Evaluation.draw(model, picks, outer, inner, generator(rng))
        result = evaluation.reach(picks, standard_error)
    result = replace(result, notes=(*record.notes, *result.notes))
    for message in result.notes:
        warnings.warn(message, LsigWarning, stacklevel=2)
    return result


class Evaluation:
    """One set of samples on some candidates, on which designs among them are compared."""

    def __init__(
        self,
        model: Model,
        sample: NestedSample | None,
        columns: Array | None = None,
        rng: Seed = None,
    ) -> None:
        self.model, self.sample, self._rng = model, sample, generator(rng)
        self.columns = np.arange(model.n) if columns is None else columns

    @classmethod
    def draw(
        cls, model: Model, columns: Any, outer: int, inner: int, rng: np.random.Generator
    ) -> "Evaluation":
        """Draw the samples, unless the model has a closed form."""
        outer, inner = count("outer", outer, 2), count("inner", inner, 2)
        columns = np.unique(columns)
        exact = model.signal_factor is not None
        sample = None if exact else model.draw_nested(outer, inner, rng, columns)
        return cls(model, sample, columns, rng)

    def estimate(self, picks: Sequence[int] | Array) -> Estimate:
        """The information of one design."""
        ordered = np.sort(picks)
        if self.sample is None:
            value = GaussianCriterion.of_model(self.model).value(ordered)
            return Estimate(value, 0.0, value, value, value, math.inf, 0, 0)
        result = estimate_from(*self._restricted(ordered))
        return result if result.reliable else replace(result, notes=(self._caveat(result),))

    def prefixes(self, picks: Sequence[int] | Array) -> list[Estimate]:
        """The information of the first pick, the first two, and so on."""
        sizes = track(range(1, len(picks) + 1), "evaluating")
        return [self.estimate(picks[:size]) for size in sizes]

    def difference(self, first: Sequence[int], second: Sequence[int]) -> tuple[float, float]:
        """How much more the first design tells than the second, and the paired standard error."""
        if self.sample is None:
            return self.estimate(first).value - self.estimate(second).value, 0.0
        ours, theirs = (
            nmc_terms(*self._restricted(np.sort(picks)))[0] for picks in (first, second)
        )
        return mean_and_error(ours - theirs, self.sample.source)

    def narrow(self, columns: Any) -> "Evaluation":
        """The same samples on fewer candidates."""
        columns = np.unique(columns)
        sample = None if self.sample is None else self._restricted(columns)[1]
        return Evaluation(self.model, sample, columns, self._rng)

    def reach(self, picks: Sequence[int] | Array, standard_error: float | None) -> Estimate:
        """Estimate a design, adding outer samples until its standard error is small enough."""
        result = self.estimate(picks)
        if standard_error is None:
            return result
        target = number("standard_error", standard_error, positive=True)
        most = MOST_OUTER
        if isinstance(self.model, Ensemble):
            # Past this, the error is that of the rows themselves and not of their noise.
            most = min(most, 64 * len(self.model.table))
        while result.standard_error > target and result.outer < most:
            growth = min(1.1 * (result.standard_error / target) ** 2, 16.0)
            outer = min(math.ceil(growth * result.outer), most)
            assert self.sample is not None
            self.sample = self.model.draw_nested(
                outer, len(self.sample.inner), self._rng, self.columns, self.sample
            )
            result = self.estimate(picks)
            if result.upper > result.lower + 1:
                break
        if result.standard_error <= target:
            return result
        fix = "Add rows to the table" if most < MOST_OUTER else "Ask for less, or raise inner"
        missed = (
            f"The standard error is {result.standard_error:.2g} after {result.outer:,} outer "
            f"samples, not the {target:g} asked for. {fix}."
        )
        return replace(result, notes=(*result.notes, missed))

    def _restricted(self, columns: Array) -> tuple[Noise, NestedSample]:
        assert self.sample is not None
        places = np.searchsorted(self.columns, columns)
        return self.model.noise.subset(columns), self.sample.subset(places)

    def _caveat(self, result: Estimate) -> str:
        finding = (
            f"The information is not pinned down: its bounds are {result.lower:.3f} and "
            f"{result.upper:.3f} nats, and the median effective sample size is "
            f"{result.effective_size:.1f} of {result.inner:,}."
        )
        if isinstance(self.model, Ensemble) and len(self.model.table) <= result.inner:
            rows = len(self.model.table)
            fix = (
                f"{rows:,} rows cannot measure information past log({rows}) = "
                f"{math.log(rows):.2f} nats, nor well near it; add rows to the table."
            )
        else:
            fix = f"Raise inner, to {10 * result.inner:,} or more."
        approximation = (
            f"The Gaussian value, an approximation, is {result.gaussian_approximation:.3f} nats."
        )
        return f"{finding} {fix} {approximation}"


def nmc_terms(noise: Noise, sample: NestedSample) -> tuple[Array, Array, float]:
    """Each outer row's term of the upper and the lower bound, and the median effective size."""
    log_total, effective_sizes = weight_sums(noise, sample)
    others = sample.inner_sizes()
    # The true parameter joins the inner samples with a likelihood ratio of 1.
    contrastive = np.log(others + 1) - np.logaddexp(0.0, log_total)
    return np.log(others) - log_total, contrastive, float(np.median(effective_sizes))


def estimate_from(noise: Noise, sample: NestedSample) -> Estimate:
    """The estimate for all the candidates in a sample."""
    terms, contrastive, effective_size = nmc_terms(noise, sample)
    upper, standard_error = mean_and_error(terms, sample.source)
    lower = min(mean_and_error(contrastive, sample.source)[0], upper)
    parted = upper - lower > np.clip(PARTED_SHARE * lower, *PARTED_NATS)
    gaussian = GaussianCriterion.of_predictions(noise, sample.inner[:GAUSSIAN_ROWS])
    return Estimate(
        value=upper,
        standard_error=standard_error,
        lower=lower,
        upper=upper,
        gaussian_approximation=gaussian.value(np.arange(sample.inner.shape[1])),
        effective_size=effective_size,
        outer=len(terms),
        inner=len(sample.inner),
        reliable=not parted and effective_size >= COLLAPSED,
    )


def mean_and_error(terms: Array, source: Array) -> tuple[float, float]:
    """The mean and its standard error, counting terms from one simulation as one."""
    repeats = np.bincount(source)
    used = repeats > 0
    means = np.bincount(source, terms)[used] / repeats[used]
    return float(means.mean()), float(means.std(ddof=1) / math.sqrt(len(means)))


def _checked_indices(indices: Any, n: int) -> Array:
    picks = np.atleast_1d(indices)
    if picks.ndim != 1 or not picks.size or picks.dtype.kind not in "iu":
        raise InputError(f"indices must be one or more whole numbers, not {indices!r}.")
    if picks.min() < 0 or picks.max() >= n:
        raise InputError(f"indices must be from 0 to {n - 1}, but are {picks.tolist()}.")
    if len(np.unique(picks)) < len(picks):
        raise InputError(
            f"indices repeat a candidate: {picks.tolist()}. To measure one twice, give it "
            "two columns."
        )
    return picks
