"""What each of very many picks would add to a design, in the place of each of its own.

It is the Gaussian criterion on the variance-stabilised scale. One QR factorisation of the design
gives every leave-one-out variance, as in regression diagnostics.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.kernel.products import log_determinants
from lsig.noise import Noise
from lsig.spaces.blocks import Blocks
from lsig_core.kernel.parallel import STRIP
from lsig_core.kernel.products import covariance_factor


class Conditioned:
    """Blocks of readings, (rows, blocks, size), given all of a design's picks but one, or all.

    `picked` is a factor of the design's signal, and its picks' readings begin at `starts`.
    """

    def __init__(self, picked: Array, starts: Array) -> None:
        self.picked, self.starts = picked, starts
        basis, triangle = np.linalg.qr(np.vstack([picked, np.eye(picked.shape[1])]))
        self.basis = basis[: len(picked)]
        # For each pick, orthonormal directions at right angles to all the other picks.
        parts = np.split(np.linalg.inv(triangle), starts[1:])
        self.alone = np.vstack([np.linalg.qr(part.T)[0].T for part in parts])

    def covariances(self, signal: Array) -> Array:
        """Return each block's covariance as (picks + 1, blocks, size, size), in noise units."""
        seen = _times(self.basis.T, signal)
        left = _inner(signal, signal) - _inner(seen, seen)
        size = signal.shape[2]
        # Rounding can leave a variance below that of the noise.
        left += np.eye(size) * (1 - np.diagonal(left, axis1=1, axis2=2).clip(max=0))[:, None]
        own = _times(self.alone, seen)
        return self.with_each_left_out(left, own, own)

    def with_each_left_out(self, given_all: Array, first: Array, second: Array) -> Array:
        """Return the matrices with each pick's outer products added back in turn, and as given."""
        products = first[..., :, None] * second[..., None, :]
        if len(self.starts) < len(products):
            products = np.add.reduceat(products, self.starts)
        return np.concatenate([given_all + products, given_all[None]])


ScanGains: TypeAlias = Callable[[Conditioned], Callable[[Array], Array]]
"""For a design, the function from blocks of readings to their gains, (picks + 1, blocks)."""


def scan(
    noise: Noise, predictions: Array, blocks: Blocks, design: list[int], kind: ScanGains
) -> Array:
    """Return what each pick adds to the design less each of its own in turn, and to all of it."""

    def signal(readings: Array) -> Array:
        flat = readings.ravel()
        # Consecutive readings need no copy.
        columns = slice(flat[0], flat[-1] + 1) if (np.diff(flat) == 1).all() else flat
        factor = covariance_factor(noise.subset(columns).stabilise(predictions[:, columns]))
        return factor.reshape(len(factor), *readings.shape)

    sizes = np.array([len(blocks.readings([pick])) for pick in design])
    gains_of = kind(Conditioned(signal(np.array(blocks.readings(design))), sizes.cumsum() - sizes))
    strips = [
        (picks[strip], members[strip])
        for picks, members in blocks.by_size(predictions.shape[1])
        for strip in parallel.pieces(len(picks), max(STRIP // members.shape[1], 1))
    ]
    gains = np.empty((len(design) + 1, sum(len(picks) for picks, _ in strips)))
    found = parallel.each(lambda strip: gains_of(signal(strip[1])), strips)
    for (picks, _), values in zip(strips, found, strict=True):
        gains[:, picks] = values
    return gains


def information_gains(design: Conditioned) -> Callable[[Array], Array]:
    """Return the function that gives blocks' gains in information about all the parameters."""
    return lambda signal: log_determinants(design.covariances(signal)) / 2


def target_gains(targets: Array, design: Conditioned) -> Callable[[Array], Array]:
    """Return the function that gives blocks' gains about an orthonormal basis of the targets."""

    def unexplained(signal: Array) -> Array:
        return signal - _times(targets, _times(targets.T, signal))

    total = information_gains(design)
    nuisance = information_gains(Conditioned(unexplained(design.picked), design.starts))
    return lambda signal: total(signal) - nuisance(unexplained(signal))


def field_gains(gram: Array, design: Conditioned) -> Callable[[Array], Array]:
    """Return the function that gives blocks' gains in explained variance of a field.

    `gram` is F F', for a factor F of the field.
    """
    restored = design.basis @ design.alone.T
    pick = np.searchsorted(design.starts, np.arange(restored.shape[1]), side="right")
    within = restored.T @ gram @ restored * (pick[:, None] == pick)

    def gains(signal: Array) -> Array:
        seen = _times(design.basis.T, signal)
        residual, own = signal - _times(design.basis, seen), _times(design.alone, seen)
        weighted = _times(gram, residual)
        # The two cross terms are transposes, and so have the same trace against a covariance.
        added = 2 * _times(restored.T, weighted) + _times(within, own)
        explained = design.with_each_left_out(_inner(residual, weighted), own, added)
        covariances = design.covariances(signal)
        if signal.shape[2] == 1:
            return (explained / covariances)[..., 0, 0]
        return np.trace(np.linalg.solve(covariances, explained), axis1=2, axis2=3)

    return gains


def _times(matrix: Array, blocks: Array) -> Array:
    return (matrix @ blocks.reshape(len(blocks), -1)).reshape(len(matrix), *blocks.shape[1:])


def _inner(first: Array, second: Array) -> Array:
    return np.einsum("rbi,rbj->bij", first, second)
