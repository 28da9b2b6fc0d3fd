"""Conditional variances of a Gaussian vector, by an incremental pivoted Cholesky factorisation."""

from collections.abc import Sequence

import numpy as np

from lsig.checks import Array
from lsig.kernel.products import times

# A conditional variance below this share of the original is rounding error.
EXHAUSTED = 1e-14
FEW_STEPS = 4


class Conditioner:
    """Variances given some picks, under the covariance ``factor.T @ factor + extra``.

    This is a pivoted Cholesky factorisation that forms only the picks' rows of the
    covariance. `extra` is a multiple of the identity, a matrix, or another's covariance.
    """

    def __init__(self, factor: Array, extra: "Array | float | Conditioner" = 0.0) -> None:
        self._factor, self._extra = factor, extra
        self._prior: Array = np.einsum("ij,ij->j", factor, factor)
        if isinstance(extra, Conditioner):
            self._prior += extra._prior
        else:
            self._prior += np.diag(extra) if isinstance(extra, np.ndarray) else extra
        self._rows: dict[int, Array] = {}
        self._kept: dict[bytes, Array] = {}
        self._picks: list[int] = []
        self._variances = [self._prior]
        self.columns = np.empty((8, factor.shape[1]))

    def given(self, picks: Sequence[int]) -> Array:
        """Every candidate's conditional variance. Work on a shared prefix is reused."""
        shared = 0
        while shared < min(len(picks), len(self._picks)) and picks[shared] == self._picks[shared]:
            shared += 1
        del self._picks[shared:], self._variances[shared + 1 :]
        for pick in picks[shared:]:
            self._add(pick)
        return np.maximum(self._variances[-1], EXHAUSTED * self._prior)

    def given_nearly_the_same(self, picks: Sequence[int]) -> Array:
        """The same, but quick for picks that lack one of the last call's, as in exchanges.

        It solves for that one's part, so the covariance must be well conditioned.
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
        """For each row of `blocks`, the conditional covariance of its candidates."""
        self.given(picks)
        known = self.columns[: len(picks)].T[blocks]
        floor = 100 * EXHAUSTED * self._prior[blocks][:, None] * np.eye(blocks.shape[1])
        return self._blocks(blocks) - known @ known.swapaxes(1, 2) + floor

    def _blocks(self, blocks: Array) -> Array:
        if (key := blocks.tobytes()) not in self._kept:
            columns = self._factor.T[blocks]
            found = columns @ columns.swapaxes(1, 2)
            if isinstance(self._extra, Conditioner):
                found += self._extra._blocks(blocks)
            elif isinstance(self._extra, np.ndarray):
                found += self._extra[blocks[:, :, None], blocks[:, None]]
            else:
                found += self._extra * np.eye(blocks.shape[1])
            self._kept[key] = found
        return self._kept[key]

    def _add(self, pick: int) -> None:
        rank, variances = len(self._picks), self._variances[-1]
        if rank == len(self.columns):
            self.columns = np.vstack([self.columns, np.empty_like(self.columns)])
        self.columns[rank] = 0.0
        if variances[pick] > EXHAUSTED * self._prior[pick]:
            known = self.columns[:rank]
            self.columns[rank] = (self._row(pick) - known[:, pick] @ known) / variances[pick] ** 0.5
        self._picks.append(pick)
        self._variances.append(variances - self.columns[rank] ** 2)

    def _row(self, pick: int) -> Array:
        if pick not in self._rows:
            row = times(self._factor[:, pick].copy(), self._factor)
            if isinstance(self._extra, Conditioner):
                row += self._extra._row(pick)
            elif isinstance(self._extra, np.ndarray):
                row += self._extra[pick]
            else:
                row[pick] += self._extra
            self._rows[pick] = row
        return self._rows[pick]
