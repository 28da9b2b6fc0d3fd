"""Surrogate criteria: cheap, deterministic values of designs, as if all were jointly Gaussian."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from lsig.checks import Array
from lsig.kernel.cholesky import BlockConditioner
from lsig.kernel.products import square_factor
from lsig.noise import Noise
from lsig.simulation.model import GenerativeModel
from lsig.spaces.blocks import Blocks
from lsig_core.baselines import gaussian_gains, gaussian_information
from lsig_core.kernel.products import covariance_factor

# Up to this ratio of a reading's variance to its noise's, a pick can be removed by downdating.
WELL_CONDITIONED = 1e6


class Criterion(ABC):
    """A value of designs, to be maximised."""

    @abstractmethod
    def value(self, picks: Sequence[int]) -> float: ...

    @abstractmethod
    def gains(self, picks: Sequence[int]) -> Array:
        """Return what each candidate adds to the picks."""

    def block_gains(self, picks: Sequence[int], blocks: Array) -> Array:
        """Return what each row of `blocks`, as a whole, adds to the picks."""
        return self.gains(picks)[blocks].sum(axis=1)

    def in_nats(self, gains: Array, picks: Sequence[int]) -> Array:
        """Return some gains on the scale of information."""
        return gains

    def subset(self, columns: Array) -> "Criterion":
        """Return this criterion for some of the candidates."""
        return _Subset(self, columns)

    def of_picks(self, blocks: Blocks) -> "Criterion":
        """Return this criterion of readings as a criterion of the picks that make them."""
        return self if blocks.are_single else _Blockwise(self, blocks)


class _Subset(Criterion):
    def __init__(self, whole: Criterion, columns: Array) -> None:
        self._whole, self._columns = whole, columns

    def value(self, picks: Sequence[int]) -> float:
        return self._whole.value(self._columns[list(picks)].tolist())

    def gains(self, picks: Sequence[int]) -> Array:
        return self._whole.gains(self._columns[list(picks)].tolist())[self._columns]


class _Blockwise(Criterion):
    def __init__(self, criterion: Criterion, blocks: Blocks) -> None:
        self._criterion, self._blocks, self._by_size = criterion, blocks, blocks.by_size(0)

    def value(self, picks: Sequence[int]) -> float:
        return self._criterion.value(self._blocks.readings(picks))

    def gains(self, picks: Sequence[int]) -> Array:
        gains, known = np.zeros(len(self._blocks.sizes)), self._blocks.readings(picks)
        for alike, members in self._by_size:
            gains[alike] = self._criterion.block_gains(known, members)
        return gains

    def in_nats(self, gains: Array, picks: Sequence[int]) -> Array:
        return self._criterion.in_nats(gains, self._blocks.readings(picks))

    def subset(self, columns: Array) -> Criterion:
        members = [np.array(self._blocks.readings([pick])) for pick in columns.tolist()]
        return _Blockwise(self._criterion, Blocks(members))


class GaussianCriterion(Criterion):
    """Information if the signal were Gaussian, with covariance A'A in units of the noise."""

    def __init__(self, factor: Array, correlation: Array | None) -> None:
        self.factor, self.correlation = factor, correlation
        self._total = BlockConditioner(factor, 1.0 if correlation is None else correlation)
        self._residual = None if correlation is None else BlockConditioner(factor[:0], correlation)
        self._is_mild = bool(self._total.given([]).max() < WELL_CONDITIONED)

    @classmethod
    def of_predictions(
        cls, noise: Noise, predictions: Array, *, stabilise: bool = True
    ) -> "GaussianCriterion":
        """Return the criterion of some simulations, stabilised or with the mean noise level."""
        scaled = noise.stabilise(predictions) if stabilise else noise.standardise(predictions)
        factor = covariance_factor(scaled, np.empty(scaled.shape, order="F"))
        if len(factor) > 4 * factor.shape[1]:
            factor = square_factor(factor)
        return cls(factor, noise.correlation)

    @classmethod
    def of_model(cls, model: GenerativeModel) -> "GaussianCriterion":
        """Return the criterion that is a linear-Gaussian model's exact information."""
        factor = model.signal_factor
        assert factor is not None
        return cls(model.noise.standardise(factor), model.noise.correlation)

    @property
    def noise_covariance(self) -> Array:
        return np.eye(self.factor.shape[1]) if self.correlation is None else self.correlation

    def subset(self, columns: Array) -> "GaussianCriterion":
        """Return this criterion for some of the candidates."""
        correlation = self.correlation
        part = None if correlation is None else correlation[np.ix_(columns, columns)]
        return GaussianCriterion(self.factor[:, columns], part)

    def gains(self, picks: Sequence[int]) -> Array:
        """Return what each candidate adds to the picks, in nats."""
        if self._residual is None and self._is_mild:
            return gaussian_gains(self._total.given_nearly_the_same(picks), 1.0)
        noise = 1.0 if self._residual is None else self._residual.given(picks)
        return gaussian_gains(self._total.given(picks), noise)

    def block_gains(self, picks: Sequence[int], blocks: Array) -> Array:
        """Return what each row of `blocks`, as a whole, adds to the picks."""
        noise = None if self._residual is None else self._residual.within(picks, blocks)
        return block_gains(self._total.within(picks, blocks), noise)

    def value(self, picks: Sequence[int] | Array) -> float:
        """Return the information of the picks, in nats."""
        return gaussian_information(whitened(self.factor, self.correlation, picks))


def block_gains(spread: Array, residual: Array | None) -> Array:
    """Return half the log of each block's determinant over that of its `residual`, if any."""
    given = 0.0 if residual is None else np.linalg.slogdet(residual)[1]
    return np.nan_to_num(np.linalg.slogdet(spread)[1] - given).clip(0) / 2


def whitened(signal: Array, correlation: Array | None, picks: Sequence[int] | Array) -> Array:
    """Return the picks' columns of a factor, mixed so that their noise is independent."""
    columns = np.asarray(picks, dtype=int)
    if correlation is None:
        return signal[:, columns]
    root = np.linalg.cholesky(correlation[np.ix_(columns, columns)])
    return np.linalg.solve(root, signal[:, columns].T).T
