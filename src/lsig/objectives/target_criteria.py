"""Surrogate criteria for targets and fields, as if they were jointly Gaussian with the readings."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Self

import numpy as np

from lsig.checks import Array
from lsig.kernel.cholesky import BlockConditioner
from lsig.kernel.products import square_factor
from lsig.noise import Noise
from lsig.objectives.criteria import Criterion, block_gains, whitened
from lsig.objectives.predictors.field import leading_patterns
from lsig_core.baselines import gaussian_gains
from lsig_core.kernel.products import covariance_factor, orthonormal_basis, times

MOST_PATTERNS = 256


def _log_volume(signal: Array) -> float:
    return float(np.log1p(np.linalg.svd(signal, compute_uv=False) ** 2).sum() / 2)


def _triangle(factor: Array) -> Array:
    return np.asarray(np.linalg.qr(factor, mode="r"))


def _compressed(factor: Array) -> Array:
    return square_factor(factor) if len(factor) > 2 * factor.shape[1] else factor


def centred_basis(targets: Array) -> Array:
    """Return an orthonormal basis of what varies in some simulations' targets."""
    return orthonormal_basis(targets - targets.mean(axis=0))


class TargetCriterion(Criterion):
    """Information about targets: that about everything, less what is left given the targets.

    `signal` and `targets` are factors of their joint covariance, the first in units of the noise.
    """

    def __init__(self, signal: Array, targets: Array, correlation: Array | None) -> None:
        basis = orthonormal_basis(targets)
        self._explained, self._correlation = times(basis.T, signal), correlation
        self._nuisance = _compressed(signal - basis @ self._explained)
        self._given = BlockConditioner(self._nuisance, 1.0 if correlation is None else correlation)
        self._total = BlockConditioner(self._explained, self._given)

    @classmethod
    def of_rows(cls, signal: Array, targets: Array, noise: Noise) -> Self:
        """Return the criterion for simulations that are given as rows."""
        return cls.of_bases(signal, [centred_basis(targets)], noise)[0]

    @classmethod
    def of_bases(cls, signal: Array, bases: Sequence[Array], noise: Noise) -> list[Self]:
        """Return a criterion for each `centred_basis` of some targets, in a single pass."""
        ends = np.cumsum([each.shape[1] for each in bases])
        joint = np.empty_like(signal, float, shape=(len(signal), ends[-1] + signal.shape[1]))
        np.concatenate(bases, axis=1, out=joint[:, : ends[-1]])
        covariance_factor(signal, out=joint[:, ends[-1] :])
        *parts, factor = np.split(_compressed(joint), ends, axis=1)
        return [cls(factor, part, noise.correlation) for part in parts]

    def gains(self, picks: Sequence[int]) -> Array:
        """Return what each candidate adds to the picks, in nats."""
        return gaussian_gains(self._total.given(picks), self._given.given(picks))

    def block_gains(self, picks: Sequence[int], blocks: Array) -> Array:
        """Return what each row of `blocks`, as a whole, adds to the picks."""
        return block_gains(self._total.within(picks, blocks), self._given.within(picks, blocks))

    def value(self, picks: Sequence[int] | Array) -> float:
        """Return the information of the picks, in nats."""
        explained, nuisance = (
            whitened(part, self._correlation, picks) for part in (self._explained, self._nuisance)
        )
        return max(_log_volume(np.vstack([explained, nuisance])) - _log_volume(nuisance), 0.0)


class FieldCriterion(Criterion):
    """The variance of a field, per candidate, that the best linear predictor accounts for."""

    def __init__(self, signal: Array, field: Array, correlation: Array | None) -> None:
        self._size, self._prior = field.shape[1], float(np.einsum("ij,ij->", field, field))
        is_large = self._size > min(MOST_PATTERNS, len(field))
        patterns = field @ leading_patterns(field, MOST_PATTERNS) if is_large else field
        self._cross = times(patterns.T, signal)
        self._lengths = np.einsum("ij,ij->j", self._cross, self._cross)
        self._overlap = lru_cache(256)(lambda pick: times(self._cross[:, pick].copy(), self._cross))
        self._signal, self._correlation = _compressed(signal), correlation
        self._total = BlockConditioner(self._signal, 1.0 if correlation is None else correlation)

    @classmethod
    def of_rows(cls, signal: Array, field: Array, noise: Noise) -> Self:
        """Return the criterion for simulations that are given as rows."""
        return cls(covariance_factor(signal), covariance_factor(field), noise.correlation)

    def gains(self, picks: Sequence[int]) -> Array:
        """Return what each candidate takes off the mean squared error that the picks leave."""
        variances = self._total.given(picks)
        known = self._total.columns[: len(picks)]
        # A pick that the others had exhausted has a row of zeros here, and adds nothing.
        unmix = np.linalg.pinv(known[:, list(picks)].T) if picks else known[:, :0]
        shares = self._cross[:, list(picks)] @ unmix.T
        overlaps = unmix @ np.reshape([self._overlap(pick) for pick in picks], known.shape)
        left = self._lengths + np.einsum(
            "ij,ij->j", known, shares.T @ shares @ known - 2 * overlaps
        )
        if left.max() < 1e-8 * self._lengths.max():
            # So little is left that those sums have cancelled.
            residuals = self._cross - times(shares, known)
            left = np.einsum("ij,ij->j", residuals, residuals)
        return left.clip(0) / variances / self._size

    def block_gains(self, picks: Sequence[int], blocks: Array) -> Array:
        """Return what each row of `blocks`, as a whole, takes off the mean squared error."""
        spreads, known = self._total.within(picks, blocks), self._total.columns[: len(picks)]
        shares = (
            self._cross[:, list(picks)] @ np.linalg.pinv(known[:, list(picks)])
            if picks
            else self._cross[:, :0]
        )
        residuals = (self._cross - shares @ known).T[blocks]
        explained = np.linalg.solve(spreads, residuals @ residuals.swapaxes(1, 2))
        return np.trace(explained, axis1=1, axis2=2).clip(0) / self._size

    def in_nats(self, gains: Array, picks: Sequence[int]) -> Array:
        """Return the log of the factor by which each gain would cut the root mean square error."""
        whole = self._prior / self._size
        left = max(whole - self.value(picks), 1e-14 * whole)
        return -np.log1p(-(gains / left).clip(max=1 - 1e-12)) / 2

    def value(self, picks: Sequence[int] | Array) -> float:
        """Return what the picks take off the mean squared error."""
        signal, cross = (
            whitened(part, self._correlation, picks) for part in (self._signal, self._cross)
        )
        root = _triangle(np.vstack([signal, np.eye(len(picks))]))
        return float((np.linalg.solve(root.T, cross.T) ** 2).sum() / self._size)


def linear_residuals(
    signal: Array, targets: Array, correlation: Array | None, picks: Sequence[int] | Array
) -> Array:
    """Return each target's variance given the picks, for factors as in `TargetCriterion`."""
    measured = np.vstack([whitened(signal, correlation, picks), np.eye(len(picks))])
    padded = np.vstack([targets, np.zeros((len(picks), targets.shape[1]))])
    basis = np.linalg.qr(measured)[0]
    return ((padded - basis @ (basis.T @ padded)) ** 2).sum(axis=0)
