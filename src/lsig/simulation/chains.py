"""Rows from Markov chains, in which neighbouring draws are correlated.

Each chain is cut into blocks as long as its integrated autocorrelation time. Blocks are held out
whole, so that no design is valued on near copies of the rows that chose it. A value is measured on
one row from each block, so that its interval counts only the effective number of rows.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsig.checks import Array
from lsig.simulation.priors import Empirical, Reused
from lsig.simulation.sites import turns_of
from lsig.simulation.splits import Fold, Split, holdout, k_fold, split_table

# The autocorrelation time is that of the slowest of at most this many columns.
MOST_COLUMNS = 200
# A correlation among this many draws is believed at this many standard errors.
FEWEST_IN_CHAIN, CLEAR = 40, 5.0


def autocorrelation_time(values: Array, chains: Array) -> float:
    """Return the largest integrated autocorrelation time among the columns.

    It uses Geyer's (1992) initial positive sequence. Deviations are from the mean of all the
    chains, so chains that disagree lengthen it.
    """
    values = values[:, :: -(-values.shape[1] // MOST_COLUMNS)]
    deviations, longest = values - values.mean(axis=0), np.bincount(chains).max()
    power = np.zeros((longest + 1, values.shape[1]))
    for chain in np.unique(chains):
        power += np.abs(np.fft.rfft(deviations[chains == chain], 2 * longest, axis=0)) ** 2
    covariances = np.fft.irfft(power, axis=0)[: longest // 2 * 2, np.ptp(values, axis=0) > 0]
    if not covariances.size:
        return 1.0
    pairs = (covariances[::2] + covariances[1::2]) / covariances[0]
    initial = np.logical_and.accumulate(pairs > 0, axis=0)
    return float(max(2 * (pairs * initial).sum(axis=0).max() - 1, 1.0))


def chain_blocks(columns: Sequence[Array], chains: Array) -> Array:
    """Return each row's block number. Each chain's rows must be in the order of drawing."""
    chains = np.unique(chains, return_inverse=True)[1]
    time = max(autocorrelation_time(each.reshape(len(chains), -1), chains) for each in columns)
    # Even chains that never mix must leave enough blocks to divide.
    length = max(min(round(time), len(chains) // 8), 1)
    return np.unique(chains * len(chains) + turns_of(chains) // length, return_inverse=True)[1]


def likely_chains(draws: Array) -> Array | None:
    """Return each row's chain as guessed from autocorrelation, or None if none shows.

    It finds one chain, or several that take turns as emcee's walkers do. Sorted rows are no sign of
    a chain.
    """
    steps = np.diff(draws[:, np.ptp(draws, axis=0) > 0], axis=0)
    if len(draws) < FEWEST_IN_CHAIN or ((steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)).any():
        return None
    deviations = draws[:, :MOST_COLUMNS] - draws[:, :MOST_COLUMNS].mean(axis=0)
    deviations /= np.where(deviations.any(axis=0), np.linalg.norm(deviations, axis=0), 1.0)
    power = (np.abs(np.fft.rfft(deviations, 2 * len(draws), axis=0)) ** 2).mean(axis=1)
    correlations = np.fft.irfft(power)[1 : len(draws) // 4]
    # A draw is most like the one before it in its own chain, which is a whole turn back.
    if correlations.max() < CLEAR / math.sqrt(len(draws)):
        return None
    return np.arange(len(draws)) % (1 + int(correlations.argmax()))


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
