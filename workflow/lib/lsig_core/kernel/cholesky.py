"""Conditional variances of a Gaussian vector, by an incremental pivoted Cholesky factorisation."""

from collections.abc import Sequence

import numpy as np

from lsig_core.accounting import charge
from lsig_core.arrays import Array
from lsig_core.kernel.products import times

# A conditional variance below this share of the original is rounding error.
EXHAUSTED = 1e-14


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

    def _add(self, pick: int) -> None:
        rank, variances = len(self._picks), self._variances[-1]
        if rank == len(self.columns):
            self.columns = np.vstack([self.columns, np.empty_like(self.columns)])
        self.columns[rank] = 0.0
        if variances[pick] > EXHAUSTED * self._prior[pick]:
            known = self.columns[:rank]
            self.columns[rank] = (self._row(pick) - known[:, pick] @ known) / variances[pick] ** 0.5
        charge(multiplications=(rank + 2) * len(variances))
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
