"""Information by nested Monte Carlo (Ryan 2003), with the contrastive lower bound
of Foster et al. (2020) from the same sums."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lsig.checks import Array, Seed, count, generator
from lsig.core.gaussian import GaussianCriterion
from lsig.kernel.ratios import weight_sums
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model
from lsig.noise import Noise
from lsig.objectives.estimate import Estimate, Terms
from lsig.objectives.interval import Mean, by_source
from lsig.objectives.rao_blackwell import is_nearly_prior, rao_blackwell_terms
from lsig.simulation.samples import NestedSample

MOST_SAMPLES = 1_000_000
# Past this many repeats, a table's error is that of the rows themselves and not of their noise.
MOST_REPEATS = 64
GAUSSIAN_ROWS = 2000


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
        self.of_table = isinstance(model, Ensemble)

    @classmethod
    def draw(
        cls,
        model: Model,
        columns: Any,
        outer: int,
        inner: int,
        rng: np.random.Generator,
        *,
        whole: bool = False,
    ) -> "Evaluation":
        """Draw the samples, unless the model has a closed form.

        If the columns are the `whole` model, their noise is drawn at once, which is quicker.
        """
        outer, inner = count("outer", outer, 2), count("inner", inner, 2)
        columns = np.unique(np.asarray(columns))
        exact = model.signal_factor is not None
        sample = None if exact else model.draw_nested(outer, inner, rng, None if whole else columns)
        return cls(model, sample, columns, rng)

    def terms(self, picks: Sequence[int] | Array) -> Terms:
        """What each simulation gives for one design."""
        ordered = np.sort(picks)
        if self.sample is None:
            return Terms.exact(GaussianCriterion.of_model(self.model).value(ordered))
        return terms_from(*self.restricted(ordered))

    def estimate(self, picks: Sequence[int] | Array) -> Estimate:
        """The information of one design."""
        return explained(self.terms(picks).estimate(), self.model)

    def difference(self, first: Sequence[int], second: Sequence[int]) -> tuple[float, float]:
        """How much more the first design tells than the second, and the paired standard error."""
        return Mean.of(self.terms(first).upper - self.terms(second).upper)[:2]

    def narrow(self, columns: Any) -> "Evaluation":
        """The same samples on fewer candidates."""
        columns = np.unique(np.asarray(columns))
        sample = None if self.sample is None else self.restricted(columns)[1]
        return Evaluation(self.model, sample, columns, self._rng)

    def grow(self, outer: float, inner: float) -> bool:
        """Multiply the sample sizes, as far as is of use; False if neither grew."""
        if self.sample is None:
            return False
        now = len(self.sample.predictions), len(self.sample.inner)
        rows = len(self.model.table) if isinstance(self.model, Ensemble) else MOST_SAMPLES
        most = min(MOST_REPEATS * rows, MOST_SAMPLES), rows
        if self.model.most_draws:
            most = (min(self.model.most_draws, MOST_SAMPLES),) * 2
        more_outer, more_inner = (
            max(size, min(math.ceil(factor * size), limit))
            for size, factor, limit in zip(now, (outer, inner), most, strict=True)
        )
        if (more_outer, more_inner) == now:
            return False
        self.sample = self.model.draw_nested(
            more_outer, more_inner, self._rng, self.columns, self.sample
        )
        return True

    def restricted(self, columns: Array) -> tuple[Noise, NestedSample]:
        """The noise and the sample of some of its candidates, which are in order."""
        assert self.sample is not None
        places = np.searchsorted(self.columns, columns)
        whole = np.array_equal(columns, self.columns)
        return self.model.noise.subset(columns), self.sample if whole else self.sample.subset(
            places
        )


def explained(result: Estimate, model: Model, all_rows: int = 0) -> Estimate:
    """The estimate, with a note if it is unreliable. The model may be part of `all_rows`."""
    if result.reliable:
        return result
    finding = (
        f"The information is not pinned down: its bounds are {result.lower:.3f} and "
        f"{result.upper:.4g} nats, and the median effective sample size is "
        f"{result.effective_size:.1f} of {result.inner:,}."
    )
    if isinstance(model, Ensemble) and len(model.table) <= result.inner + 1:
        held, rows = len(model.table), max(all_rows, len(model.table))
        part = f", nor the {held:,} held out past {math.log(held):.2f}" if held < rows else ""
        fix = (
            f"{rows:,} rows cannot measure information near or past log({rows}) = "
            f"{math.log(rows):.2f} nats{part}; add rows to the table."
        )
    else:
        fix = f"Raise inner, to {10 * result.inner:,} or more."
        if model.log_prior is None and not isinstance(model, Ensemble):
            fix += " A prior with a density, as a dict or with log_prior, has no such ceiling."
    gaussian = f"The Gaussian value, an approximation, is {result.gaussian_approximation:.3f} nats."
    return replace(result, notes=(f"{finding} {fix} {gaussian}",))


def nmc_terms(noise: Noise, sample: NestedSample) -> tuple[Array, Array, Array]:
    """Each outer row's term of the upper and the lower bound, and its effective sample size."""
    log_total, effective_sizes = weight_sums(noise, sample)
    others = sample.inner_sizes()
    # The true parameter joins the inner samples with a likelihood ratio of 1.
    contrastive = np.log(others + 1) - np.logaddexp(0.0, log_total)
    return np.log(others) - log_total, contrastive, effective_sizes


def terms_from(noise: Noise, sample: NestedSample) -> Terms:
    """The terms for all the candidates in a sample."""
    by_row, contrastive, effective_sizes = nmc_terms(noise, sample)
    source, upper = by_source(by_row, sample.source)
    lower = by_source(contrastive, sample.source)[1]
    if is_nearly_prior(sample, effective_sizes):
        lower, upper = rao_blackwell_terms(noise, sample)
    criterion = GaussianCriterion.of_predictions(noise, sample.inner[:GAUSSIAN_ROWS])
    gaussian = criterion.value(np.arange(sample.inner.shape[1]))
    effective_size = float(np.median(effective_sizes))
    return Terms(source, lower, upper, gaussian, effective_size, len(by_row), len(sample.inner))


def estimate_from(noise: Noise, sample: NestedSample) -> Estimate:
    """The estimate for all the candidates in a sample."""
    return terms_from(noise, sample).estimate()
