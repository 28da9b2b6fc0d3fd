"""Rows from Markov chains, in which neighbouring draws are correlated.

Each chain is cut into blocks, by the autocorrelation of its draws and of their squares. Blocks are
held out whole, so that no design is valued on near copies of the rows that chose it. A value is
measured on one row from each block, so that its interval counts only the effective number of rows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from lsig.checks import Array
from lsig.simulation.priors import Empirical, Reused
from lsig.simulation.sites import turns_of
from lsig.simulation.splits import Fold, Split, holdout, k_fold, split_table

# The autocorrelation time is that of the slowest of at most this many columns.
MOST_COLUMNS = 200
# A correlation among this many draws is believed at this many standard errors.
FEWEST_IN_CHAIN, CLEAR = 40, 5.0
# The level of the test for autocorrelation, which all the columns share (Bonferroni).
LEVEL = 0.002
# So many values at each end are winsorised, or two outliers side by side would pass for a chain.
OUTLIERS = 16
# Rows are evenly spread if so many of the slowest waves have under this share of the mean power.
SLOW_WAVES, EVEN = 6, 0.2


def _deviations(values: Array) -> Array:
    """Return the winsorised deviations from the mean, for those of some columns that vary."""
    values = values[:, :: -(-values.shape[1] // MOST_COLUMNS) or 1]
    ordered, few = np.sort(values, axis=0), min(OUTLIERS, len(values) // 20)
    low, high = ordered[[few, -1 - few]].astype(float)
    values = values.clip(low, high)[:, high > low] / (high - low)[high > low]
    return values - values.mean(axis=0)


def autocorrelation_time(values: Array, chains: Array) -> float:
    """Return the largest integrated autocorrelation time of the columns that clearly have one.

    It uses Geyer's (1992) initial positive sequence. Deviations are from the mean of all the
    chains, so chains that disagree lengthen it.
    """
    deviations, longest = _deviations(values), np.bincount(chains).max()
    if not deviations.size or longest < 2:
        return 1.0
    power = np.zeros((longest + 1, deviations.shape[1]))
    for chain in np.unique(chains):
        power += np.abs(np.fft.rfft(deviations[chains == chain], 2 * longest, axis=0)) ** 2
    covariances = np.fft.irfft(power, axis=0)[: longest // 2 * 2]
    correlations = covariances / covariances[0]
    pairs = correlations[::2] + correlations[1::2]
    times = 2 * (pairs * np.logical_and.accumulate(pairs > 0, axis=0)).sum(axis=0) - 1
    return float(times[_are_correlated(deviations, correlations)].max(initial=1.0))


def _are_correlated(deviations: Array, correlations: Array) -> Array:
    """Return which columns have autocorrelations, by lag from 0, that chance would not give.

    For independent rows, the time summed to a lag L has a mean of 1 and a variance of 4 L / rows.
    It is skewed as a chi-squared variable is, so its cube root is nearly normal. A skewed column
    skews it further, for which the critical value has a Cornish-Fisher term.
    """
    (rows, count), lags = deviations.shape, np.arange(1, len(correlations))[:, None]
    scores = 3 * (np.cbrt(1 + 2 * correlations[1:].cumsum(axis=0)) - 1) / np.sqrt(4 * lags / rows)
    z = NormalDist().inv_cdf(1 - LEVEL / count)
    cubes = (deviations**2 * deviations).mean(axis=0) / deviations.std(axis=0) ** 3
    skewness = cubes**2 / np.sqrt(lags * rows)
    return np.asarray((scores > z + skewness * (z * z - 1) / 6).any(axis=0))


def _block_length(values: Array, chains: Array) -> float:
    """Return how far apart rows must be for both their values and their squares to be independent.

    Errors are means of squares, which stay correlated in Hamiltonian Monte Carlo even where the
    draws are not. Rows that are one autocorrelation time apart keep a correlation of about 0.13,
    so the squares get nearly two such times, as they do anyway in a random walk.
    """
    of_squares = autocorrelation_time(_deviations(values) ** 2, chains)
    return max(autocorrelation_time(values, chains), 2 * of_squares - 1)


def chain_blocks(columns: Sequence[Array], chains: Array) -> Array:
    """Return each row's block number. Each chain's rows must be in the order of drawing."""
    chains = np.unique(chains, return_inverse=True)[1]
    time = max(_block_length(each.reshape(len(chains), -1), chains) for each in columns)
    # Even chains that never mix must leave enough blocks to divide.
    length = max(min(round(time), len(chains) // 8), 1)
    return np.unique(chains * len(chains) + turns_of(chains) // length, return_inverse=True)[1]


def likely_chains(draws: Array) -> Array | None:
    """Return each row's chain as guessed from autocorrelation, or None if none shows.

    It finds one chain, or several that take turns as emcee's walkers do. Sorted rows are no sign of
    a chain, and nor are the patterns of a low-discrepancy sequence such as Sobol's.
    """
    steps = np.diff(draws[:, np.ptp(draws, axis=0) > 0], axis=0)
    if len(draws) < FEWEST_IN_CHAIN or ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).any():
        return None
    deviations = _deviations(draws)
    both = deviations, _deviations(deviations**2)
    correlations, of_squares = map(_mean_correlations, both)
    # Hamiltonian chains may show only in the squares. They come one after another.
    correlations[0] = max(correlations[0], of_squares[0])
    # A draw is most like the one before it in its own chain, which is a whole turn back.
    if correlations.max() < CLEAR / math.sqrt(len(draws)) or _is_evenly_spread(np.hstack(both)):
        return None
    return np.arange(len(draws)) % (1 + int(correlations.argmax()))


def _is_evenly_spread(deviations: Array) -> bool:
    """Return whether long stretches of rows balance far better than independent ones would.

    That is a lack of power at the lowest frequencies, where a chain has an excess.
    """
    waves = np.fft.rfft(deviations / np.linalg.norm(deviations, axis=0), axis=0)
    return bool((np.abs(waves[1 : 1 + SLOW_WAVES]) ** 2).mean() < EVEN)


def _mean_correlations(deviations: Array) -> Array:
    """Return the columns' mean autocorrelation, by lag from 1 to a quarter of the rows."""
    rows, count = deviations.shape
    spectra = np.fft.rfft(deviations / np.linalg.norm(deviations, axis=0), 2 * rows, axis=0)
    return np.fft.irfft((np.abs(spectra) ** 2).sum(axis=1) / max(count, 1))[1 : rows // 4]


def prior_of_rows(draws: Array, columns: Sequence[Array], chains: Array | None) -> "Empirical":
    """Return a prior of equally weighted draws, in blocks if `columns` are autocorrelated."""
    rows = Empirical.of(draws)
    if chains is None:
        return rows
    blocks = chain_blocks(columns, chains)
    return rows if blocks.max() + 1 == len(draws) else Blocked(draws, rows.kept, blocks=blocks)


@dataclass(frozen=True, eq=False, kw_only=True)
class Blocked(Empirical):
    """Draws that are correlated within `blocks`, and about independent between them."""

    blocks: Array

    @cached_property
    def _middles(self) -> Array:
        """The position among the kept rows of the middle row of each block."""
        order = np.argsort(self.blocks[self.kept], kind="stable")
        _, first, counts = np.unique(
            self.blocks[self.kept][order], return_index=True, return_counts=True
        )
        return order[first + counts // 2]

    @property
    def effective_rows(self) -> int:
        return len(self._middles)

    def thinned(self) -> Empirical:
        return Empirical(self.draws, self.kept[self._middles])

    def _whole(self, chosen: Array) -> Array:
        """Return all the kept rows of some blocks, which are numbered as `_middles` are."""
        own = self.blocks[self.kept]
        return np.flatnonzero(np.isin(own, own[self._middles[chosen]]))

    def _fold(self, fold: Fold) -> Fold:
        # The middles come first, since a predictor may be fitted to the first rows only.
        middles = self._middles[fold.train]
        others = np.setdiff1d(self._whole(fold.train), middles)
        return Fold(np.concatenate([middles, others]), self._middles[fold.test])

    def split(
        self, share: float | None, rng: np.random.Generator, *, named: bool, targeted: bool
    ) -> Split:
        split = split_table(self.effective_rows, share, rng, named=named, targeted=targeted)
        return replace(
            split,
            basis=(
                f"The {self.rows:,} rows come from chains, and count as {self.effective_rows:,} "
                f"independent blocks. {split.basis.replace('rows', 'blocks')}"
            ),
            train=None if split.train is None else self._whole(split.train),
            tests=[None if rows is None else self._middles[rows] for rows in split.tests],
            retrains=list(map(self._whole, split.retrains)),
            predictor_folds=list(map(self._fold, split.predictor_folds)),
        )

    def folds(self, rng: np.random.Generator) -> list[Fold]:
        return list(map(self._fold, k_fold(self.effective_rows, rng)))

    def holdout(self, share: float, rng: np.random.Generator) -> Fold:
        return Fold(*map(self._whole, holdout(self.effective_rows, share, rng)))

    def apart_from(self, rows: Array) -> Array:
        return np.flatnonzero(~np.isin(self.blocks[self.kept], self.blocks[rows]))

    def renumbered(self) -> Empirical:
        rows = super().renumbered()
        return Blocked(rows.draws, rows.kept, blocks=self.blocks[self.kept])

    def nested(self, outer: int, inner: int, rng: np.random.Generator, noisy: bool) -> Reused:
        if self.fold is not None:
            return super().nested(outer, inner, rng, noisy)
        return self.thinned().nested(outer, inner, rng, noisy)
