"""A nested sample on which designs are valued by nested Monte Carlo, and which can grow."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lsig.checks import Array, Seed, count, generator
from lsig.noise import Noise
from lsig.objectives.criteria import GaussianCriterion
from lsig.objectives.estimate import Estimate, Terms
from lsig.objectives.interval import by_source
from lsig.objectives.rao_blackwell import is_nearly_prior, rao_blackwell_terms
from lsig.simulation.model import GenerativeModel
from lsig_core.evaluation import GAUSSIAN_ROWS
from lsig_core.intervals import Mean, bounds_in_words
from lsig_core.nmc import nmc_terms
from lsig_core.samples import NestedSample

MOST_SAMPLES = 1_000_000
# Past this many repeats, a table's error is that of the rows themselves and not of their noise.
MOST_REPEATS = 64
# One of many designs that are averaged is tried on about this many simulations.
PART_ROWS = 250
# Readings that leave this share of the inner sample effective tell next to nothing.
UNINFORMATIVE = 0.8


class NestedMonteCarlo:
    """One set of samples on some candidates, on which designs among them are compared."""

    def __init__(
        self,
        model: GenerativeModel,
        sample: NestedSample,
        columns: Array | None = None,
        rng: Seed = None,
    ) -> None:
        self.model, self.sample, self._rng = model, sample, generator(rng)
        self.columns = np.arange(model.n) if columns is None else columns
        self.of_table = bool(model.prior.rows)

    @classmethod
    def draw(
        cls,
        model: GenerativeModel,
        columns: Any,
        outer: int,
        inner: int,
        rng: np.random.Generator,
        *,
        whole: bool = False,
    ) -> "NestedMonteCarlo":
        """Return an evaluation on newly drawn samples.

        If the columns are the `whole` model, their noise is drawn at once, which is quicker.
        """
        outer, inner = count("outer", outer, 2), count("inner", inner, 2)
        columns = np.unique(np.asarray(columns))
        sample = model.draw_nested(outer, inner, rng, None if whole else columns)
        return cls(model, sample, columns, rng)

    def terms(self, picks: Sequence[int] | Array, part: int | None = None) -> Terms:
        """Return a design's terms for all the simulations, or for those in one `part`."""
        noise, sample = self.restricted(np.sort(picks))
        return terms_from(noise, sample.rows(rows_of_part(sample.source, part)))

    def estimate(self, picks: Sequence[int] | Array) -> Estimate:
        """Return the plain NMC estimate for one design."""
        return explained(self.terms(picks).estimate(plain=True), self.model)

    def difference(self, first: Sequence[int], second: Sequence[int]) -> tuple[float, float]:
        """Return the first design's lead in nats over the second, and its paired error."""
        return Mean.of(self.terms(first).upper - self.terms(second).upper)[:2]

    def narrow(self, columns: Any) -> "NestedMonteCarlo":
        """Return an evaluation of fewer candidates, on this one's samples."""
        columns = np.unique(np.asarray(columns))
        return type(self)(self.model, self.restricted(columns)[1], columns, self._rng)

    def grow(self, outer: float, inner: float) -> bool:
        """Multiply the sample sizes as far as is of use, and return whether either grew."""
        now = len(self.sample.predictions), len(self.sample.inner)
        limit = int(min(self.model.prior.most_draws, MOST_SAMPLES))
        distinct = self.model.prior.sample_size(limit, limit)
        most = min(MOST_REPEATS * distinct, limit), distinct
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
        """Return the noise and the sample of some of its candidates, which are in order."""
        places = np.searchsorted(self.columns, columns)
        whole = np.array_equal(columns, self.columns)
        return self.model.noise.subset(columns), self.sample if whole else self.sample.subset(
            places
        )


def rows_of_part(source: Array, part: int | None) -> Array:
    """Return all the outer rows, or the `part` of them that one of many designs is tried on."""
    if part is None:
        return np.arange(len(source))
    places = (np.bincount(source) > 0).cumsum()[source] - 1
    parts = max((places.max() + 1) // PART_ROWS, 1)
    # They go in pairs, so that every part has both even and odd numbers.
    return np.flatnonzero(places // 2 % parts == part % parts)


def explained(result: Estimate, model: GenerativeModel, all_rows: int = 0) -> Estimate:
    """Return the estimate, with a note if it is unreliable. A whole table has `all_rows`."""
    if result.reliable:
        return result
    finding = (
        f"The information is not pinned down: {bounds_in_words(result.lower, result.upper)}, and "
        f"the median effective sample size is {result.effective_size:.1f} of {result.inner:,}."
    )
    if 0 < (held := model.prior.effective_rows) <= result.inner + 1:
        rows = max(all_rows, held)
        part = f", nor the {held:,} held out past {math.log(held):.2f}" if held < rows else ""
        more = "add rows to the table"
        if not model.simulator.is_stored:
            more = "give more draws, or a distribution that is fitted to them"
        fix = (
            f"{rows:,} rows cannot measure information near or past log({rows}) = "
            f"{math.log(rows):.2f} nats{part}; {more}."
        )
    else:
        fix = f"Raise inner, to {10 * result.inner:,} or more."
        if model.prior.log_density is None and not held:
            fix += " A prior with a density, as a dict or with log_prior, has no such limit."
    gaussian = f"The Gaussian value, an approximation, is {result.gaussian_approximation:.3f} nats."
    return replace(result, notes=(f"{finding} {fix} {gaussian}",))


def terms_from(noise: Noise, sample: NestedSample) -> Terms:
    """Return the terms for all the candidates in a sample."""
    by_row, contrastive, effective_sizes = nmc_terms(noise, sample)
    source, upper = by_source(by_row, sample.source)
    lower = by_source(contrastive, sample.source)[1]
    if is_nearly_prior(sample, effective_sizes):
        lower, upper = rao_blackwell_terms(noise, sample)
    return described(noise, sample, (source, lower, upper), effective_sizes)


def described(
    noise: Noise, sample: NestedSample, bounds: tuple[Array, Array, Array], effective_sizes: Array
) -> Terms:
    """Return the `Terms` for the sources and both `bounds`, with the sample's diagnostics."""
    criterion = GaussianCriterion.of_predictions(noise, sample.inner[:GAUSSIAN_ROWS])
    gaussian = criterion.value(np.arange(sample.inner.shape[1]))
    effective_size = float(np.median(effective_sizes))
    terms = Terms(*bounds, gaussian, effective_size, len(sample.source), len(sample.inner))
    if effective_size < UNINFORMATIVE * len(sample.inner):
        return terms
    return replace(terms, rarest=_rarest_term(noise, sample))


def _rarest_term(noise: Noise, sample: NestedSample) -> float:
    """Return what the most extreme inner draw's readings would tell: at most which draw it is.

    If every reading was the same, as beyond a limit, nothing shows what another would tell.
    """
    most, signal = math.log(len(sample.inner)), noise.stabilise(sample.inner)
    if (sample.observations == sample.observations[0]).all():
        return most * bool((sample.inner != sample.inner[0]).any())
    signal = signal - signal[0]
    signal -= signal.mean(axis=0)
    return min(float(np.vecdot(signal, signal).max()) / 2, most)
