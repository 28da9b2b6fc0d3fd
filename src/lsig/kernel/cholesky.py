"""Conditional covariances of a Gaussian vector, for exchanges and for blocks of candidates."""

from collections.abc import Sequence

import numpy as np

from lsig.checks import Array
from lsig_core.kernel.cholesky import EXHAUSTED, Conditioner

FEW_STEPS = 4


class BlockConditioner(Conditioner):
    """A pivoted Cholesky factorisation that can also drop a pick, and condition whole blocks."""

    def __init__(self, factor: Array, extra: "Array | float | BlockConditioner" = 0.0) -> None:
        super().__init__(factor, extra)
        self._kept: dict[bytes, Array] = {}

    def given_nearly_the_same(self, picks: Sequence[int]) -> Array:
        """Return the conditional variances, quickly if the picks lack one of the last call's.

        It solves for that pick's contribution, so the covariance must be well conditioned.
        """
        gone = [place for place, pick in enumerate(self._picks) if pick not in picks]
        new = [pick for pick in picks if pick not in self._picks]
        if len(gone) != 1 or len(new) > 1 or len(picks) - gone[0] < FEW_STEPS:
            return self.given(picks)
        variances, size = self.given([*self._picks, *new]), len(picks) + 1
        known = self.columns[:size]
        # What the pick alone contributes is at right angles to all the other picks.
        alone = np.linalg.solve(np.triu(known[:, self._picks]).T, np.eye(size)[gone[0]])
        return variances + (alone @ known) ** 2 / (alone @ alone)

    def within(self, picks: Sequence[int], blocks: Array) -> Array:
        """Return the covariance of the candidates in each row of `blocks`, given the picks."""
        self.given(picks)
        known = self.columns[: len(picks)].T[blocks]
        floor = 100 * EXHAUSTED * self._prior[blocks][:, None] * np.eye(blocks.shape[1])
        return self._blocks(blocks) - known @ known.swapaxes(1, 2) + floor

    def _blocks(self, blocks: Array) -> Array:
        if (key := blocks.tobytes()) not in self._kept:
            columns = self._factor.T[blocks]
            found = columns @ columns.swapaxes(1, 2)
            if isinstance(self._extra, BlockConditioner):
                found += self._extra._blocks(blocks)
            elif isinstance(self._extra, np.ndarray):
                found += self._extra[blocks[:, :, None], blocks[:, None]]
            else:
                found += np.asarray(self._extra) * np.eye(blocks.shape[1])
            self._kept[key] = found
        return self._kept[key]
