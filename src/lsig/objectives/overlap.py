"""A cheap non-Gaussian screen of what each reading would add to a design."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel import fused, parallel
from lsig.kernel.layout import in_panels
from lsig.kernel.pairwise import Ratios, log_ratios
from lsig.objectives.batches import BATCH_ROWS, Batches
from lsig.objectives.scorer import PAIRS_PER_TASK
from lsig_core.kernel.layout import PANEL

POSTERIOR_DRAWS = 32
# Systematic resampling, with offsets from the golden-ratio sequence in place of random ones.
OFFSETS = (np.arange(BATCH_ROWS)[:, None] * 0.6180339887) % 1
QUANTILES = (np.arange(POSTERIOR_DRAWS) + OFFSETS) / POSTERIOR_DRAWS
SCREENED_CELLS, FEWEST_SCREENED = 4_000_000, 64


class Overlap:
    """A screen of what each reading would add, from the posteriors of one batch."""

    def __init__(self, batch: Batches) -> None:
        self.noise, self.predictions, self._batch = batch.noise, batch.predictions, batch
        self._draws: dict[frozenset[int], Array] = {}

    def gains(self, picks: Sequence[int], among: Sequence[int] | None = None) -> Array:
        """Return roughly what each candidate adds to the picks, far faster than an estimate.

        It is minus the log of the overlap between the true prediction and predictions drawn
        from the posterior, on the stabilised scale: near log(1 + variance) / 2 if they are
        Gaussian, but not misled by rare extremes or by separate modes.
        """
        n = self.predictions.shape[1]
        columns = np.arange(n) if among is None else np.array(among)
        rows = int(np.clip(SCREENED_CELLS // len(columns), FEWEST_SCREENED, BATCH_ROWS))
        truths, draws = self._batch.truths[:rows], self._posterior_draws(picks)[:rows]
        accounting.charge(evaluations=draws.size * len(columns))
        if among is None and (self.noise.correlation is None or not picks):
            panels = self._panels
        else:
            panels = _halved(self._signal_given(picks, columns))

        def overlap(part: slice) -> Array:
            total = 1 + fused.overlaps(panels[part], truths, draws)
            return np.log((POSTERIOR_DRAWS + 1) / total).mean(axis=0)

        parts = parallel.pieces(len(panels), max(PAIRS_PER_TASK // (PANEL * draws.size), 1))
        gains = np.zeros(n)
        gains[columns] = np.concatenate(list(parallel.each(overlap, parts)))[: len(columns)]
        return gains

    def _posterior_draws(self, picks: Sequence[int]) -> Array:
        """Return a systematic sample of the posterior for each of the batch's true rows."""
        if not picks:
            return (QUANTILES * self._batch.inner).astype(int)
        if (key := frozenset(picks)) not in self._draws:
            self._batch.prepare(picks)
            accounting.charge(evaluations=BATCH_ROWS * self._batch.inner)
            found = parallel.each(
                self._sampler(picks), parallel.pieces(BATCH_ROWS, BATCH_ROWS // 2)
            )
            self._draws[key] = np.vstack(list(found)).astype(np.int16)
        return self._draws[key]

    def _sampler(self, picks: Sequence[int]) -> Callable[[slice], Array]:
        factors = self._batch.factors(picks, 0)
        if factors is None:
            ratios = log_ratios(*self._batch.sample(picks, 0))
            factors, fit = ratios.in_float32()
            if not fit.all():
                return partial(_exact_quantiles, ratios)
        return partial(fused.quantiles, factors, shares=QUANTILES)

    @cached_property
    def _signal(self) -> Array:
        return self.noise.stabilise(self.predictions[: self._batch.inner])

    @cached_property
    def _panels(self) -> Array:
        parts = parallel.strips(self.predictions.shape[1])
        return np.concatenate(list(parallel.each(lambda s: _halved(self._signal[:, s]), parts)))

    def _signal_given(self, picks: Sequence[int], columns: Array) -> Array:
        """Return stabilised predictions, net of the noise that the picks reveal."""
        correlation, known, signal = (
            self.noise.correlation,
            np.array(picks),
            self._signal[:, columns],
        )
        if correlation is None or not picks:
            return signal
        across = correlation[np.ix_(known, columns)]
        slopes = np.linalg.solve(correlation[np.ix_(known, known)], across)
        remaining = 1 - (slopes * across).sum(axis=0)
        return (signal - self._signal[:, known] @ slopes) / np.sqrt(remaining.clip(1e-12))


def _halved(signal: Array) -> Array:
    return in_panels(((signal - signal[0]) / 2).clip(-1e18, 1e18))


def _exact_quantiles(ratios: Ratios, rows: slice) -> Array:
    logs = ratios.exact(np.arange(rows.start, rows.stop))
    # The true row's log ratio is 0 and no other is much above, so no shift is needed.
    sums = np.exp(logs.clip(-80, 60, out=logs).astype(np.float32)).cumsum(axis=1)
    levels = QUANTILES[rows].astype(np.float32) * sums[:, -1:]
    return np.array([row.searchsorted(at) for row, at in zip(sums, levels, strict=True)])
