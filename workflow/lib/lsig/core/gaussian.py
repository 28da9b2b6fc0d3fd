"""Closed forms for jointly Gaussian predictions and noise."""

from collections.abc import Sequence

import numpy as np

from lsig.checks import Array
from lsig.kernel.products import covariance_factor, square_factor, times
from lsig.models.model import Model
from lsig.noise import Noise

# A conditional variance below this share of the original is rounding error.
EXHAUSTED = 1e-14
FEW_STEPS, WELL_CONDITIONED = 4, 1e6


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


def gaussian_gains(spread: Array, residual: Array | float) -> Array:
    """Each candidate's added information, from its variances given the picks, and given x too."""
    noise = np.maximum(residual, EXHAUSTED**2 * spread)
    ratio = np.divide(spread, noise, out=np.ones_like(spread), where=noise > 0)
    return np.log(np.maximum(ratio, 1.0)) / 2


def block_gains(spread: Array, residual: Array | None) -> Array:
    """Likewise for blocks of candidates, from their covariances. None stands for the identity."""
    given = 0.0 if residual is None else np.linalg.slogdet(residual)[1]
    return np.nan_to_num(np.linalg.slogdet(spread)[1] - given).clip(0) / 2


class GaussianCriterion:
    """Information if the signal were Gaussian, with covariance A'A in units of the noise."""

    def __init__(self, factor: Array, correlation: Array | None) -> None:
        self.factor, self.correlation = factor, correlation
        self._total = Conditioner(factor, 1.0 if correlation is None else correlation)
        self._residual = None if correlation is None else Conditioner(factor[:0], correlation)
        self._is_mild = bool(self._total.given([]).max() < WELL_CONDITIONED)

    @classmethod
    def of_predictions(
        cls, noise: Noise, predictions: Array, *, stabilise: bool = True
    ) -> "GaussianCriterion":
        """From simulations, on the variance-stabilised scale or with the mean noise level."""
        scaled = noise.stabilise(predictions) if stabilise else noise.standardise(predictions)
        factor = covariance_factor(scaled, order="F")
        if len(factor) > 4 * factor.shape[1]:
            factor = square_factor(factor)
        return cls(factor, noise.correlation)

    @classmethod
    def of_model(cls, model: Model) -> "GaussianCriterion":
        """The exact information of a linear-Gaussian model."""
        assert model.signal_factor is not None
        return cls(model.noise.standardise(model.signal_factor), model.noise.correlation)

    def subset(self, columns: Array) -> "GaussianCriterion":
        """The same criterion on some of the candidates."""
        return GaussianCriterion(self.factor[:, columns], self._correlation_of(columns))

    def gains(self, picks: Sequence[int]) -> Array:
        """What each candidate adds to the picks, in nats."""
        if self._residual is None and self._is_mild:
            return gaussian_gains(self._total.given_nearly_the_same(picks), 1.0)
        noise = 1.0 if self._residual is None else self._residual.given(picks)
        return gaussian_gains(self._total.given(picks), noise)

    def block_gains(self, picks: Sequence[int], blocks: Array) -> Array:
        """What each row of `blocks`, as a whole, adds to the picks."""
        noise = None if self._residual is None else self._residual.within(picks, blocks)
        return block_gains(self._total.within(picks, blocks), noise)

    def value(self, picks: Sequence[int] | Array) -> float:
        """The information of the picks, in nats."""
        columns = np.asarray(picks)
        signal = self.factor[:, columns].T
        if (correlation := self._correlation_of(columns)) is not None:
            signal = np.linalg.solve(np.linalg.cholesky(correlation), signal)
        spectrum = np.linalg.eigvalsh(signal @ signal.T)
        if spectrum[-1] > 1e9:
            # Squaring has drowned the weak directions in the rounding of the strong.
            spectrum = np.linalg.svd(signal, compute_uv=False) ** 2
        return float(np.log1p(np.maximum(spectrum, 0.0)).sum() / 2)

    def _correlation_of(self, columns: Array) -> Array | None:
        return None if self.correlation is None else self.correlation[np.ix_(columns, columns)]
