"""What each of very many candidates would add to a design, in the place of each of its picks."""

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.kernel.products import covariance_factor, orthonormal_basis
from lsig.models.model import Model
from lsig.objectives.pool import Pool
from lsig.objectives.quantities import Aim


def exchange_gains(
    model: Model, aim: Aim | None, simulations: tuple[Array, Array], design: Array
) -> Array:
    """What each candidate would add to the design less each pick in turn, and to all of it."""
    predictions, known = simulations[1], None
    if aim is not None:
        targets = Pool(aim, *simulations, np.arange(model.n)).targets
        known = orthonormal_basis(covariance_factor(np.hstack([targets.scores, targets.classes])))

    def signal_of(columns: Array | slice) -> Array:
        return covariance_factor(model.noise.subset(columns).stabilise(predictions[:, columns]))

    def unexplained(signal: Array) -> Array:
        assert known is not None
        return signal - known @ (known.T @ signal)

    picked = signal_of(design)
    total, rest = _Leftover(picked), None if known is None else _Leftover(unexplained(picked))

    def gains(strip: slice) -> Array:
        signal = signal_of(strip)
        ratios = total(signal) if rest is None else total(signal) / rest(unexplained(signal))
        return np.log(ratios) / 2

    return np.hstack(list(parallel.each(gains, parallel.strips(model.n))))


class _Leftover:
    """Readings' variances, in units of their noise, given all picks but one and given them all."""

    def __init__(self, picked: Array) -> None:
        basis, triangle = np.linalg.qr(np.vstack([picked, np.eye(picked.shape[1])]))
        self._basis, alone = basis[: len(picked)], np.linalg.inv(triangle)
        self._alone = alone / np.linalg.norm(alone, axis=1, keepdims=True)

    def __call__(self, signal: Array) -> Array:
        seen = self._basis.T @ signal
        left = 1 + (np.einsum("ij,ij->j", signal, signal) - np.einsum("ij,ij->j", seen, seen)).clip(
            0
        )
        return np.vstack([left + (self._alone @ seen) ** 2, left])
