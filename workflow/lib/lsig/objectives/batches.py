"""Batches of a sample, with the parts of their log-likelihoods that many designs share.

Designs that are compared differ in a pick or two. With independent noise, a reading's term in the
log-likelihood is the same in all of them, so it is computed once, when it is first needed.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.kernel.arrays import NestedSample
from lsig.kernel.layout import BITS_PER_NAT, Factors, blank
from lsig.kernel.ratios import fits_float32
from lsig.noise import Noise

BATCH_ROWS = 512
CELLS_AT_ONCE = 30_000


def rows_of_batch(batch: int, inner: int, size: int) -> tuple[Array, Array]:
    """A batch's outer rows, and its inner rows, which include them."""
    rows = (batch * BATCH_ROWS + np.arange(inner)) % size
    return np.resize(rows, BATCH_ROWS), rows


class Batches:
    """The batches with some `numbers`, each with its own noise and `inner` inner draws."""

    def __init__(
        self, noise: Noise, predictions: Array, inner: int, numbers: range, rng: np.random.Generator
    ) -> None:
        self.noise, self.predictions, self.inner, self.numbers, self._rng = (
            noise,
            predictions,
            inner,
            numbers,
            rng,
        )
        self.truths = np.concatenate(
            [rows_of_batch(b, inner, len(predictions))[0] for b in numbers]
        )
        span = inner + BATCH_ROWS * (len(numbers) - 1)
        self._inner_rows = rows_of_batch(numbers[0], span, len(predictions))[1]
        self._observations: dict[int, Array] = {}
        self._slots: dict[int, int] = {}
        # For each slot: the components of T and of eta, the true rows' log-likelihoods, the
        # inner draws' shares of A, and in each batch the most that it adds to the terms' size.
        self._parts: list[Array] = []

    def observe(self, candidates: Iterable[int]) -> None:
        """Draw these candidates' noise, if that is still to do."""
        if new := sorted(set(candidates) - self._observations.keys()):
            if self.noise.correlation is not None:
                new = list(range(self.predictions.shape[1]))
            drawn = self.noise.subset(new).sample(self._take(self.truths, new), self._rng)
            self._observations.update(zip(new, np.ascontiguousarray(drawn.T), strict=True))

    def sample(self, design: Sequence[int], batch: int) -> tuple[Noise, NestedSample]:
        """Of a design that has been observed."""
        columns, start = sorted(design), self._start(batch)
        inner = self._take(self._inner_rows[start : start + self.inner], columns)
        observed = np.array([self._observations[c][start : start + BATCH_ROWS] for c in columns])
        truths = inner[np.arange(BATCH_ROWS) % self.inner]
        return self.noise.subset(columns), NestedSample.independent(truths, observed.T, inner)

    def prepare(self, candidates: Iterable[int]) -> None:
        """Observe these candidates, and make their `factors` ready."""
        new = sorted(set(candidates) - self._slots.keys())
        self.observe(new)
        if self.noise.correlation is not None:
            return
        pieces = parallel.pieces(len(new), max(CELLS_AT_ONCE // len(self._inner_rows), 1))
        found = parallel.each(lambda piece: self._parts_of(new[piece]), pieces)
        for piece, parts in zip(pieces, found, strict=True):
            self._keep(new[piece], parts)

    def factors(self, design: Sequence[int], batch: int) -> Factors | None:
        """A prepared design's log-likelihood ratios, if they can be had so, and in float32."""
        if self.noise.correlation is not None:
            return None
        slots, start = [self._slots[c] for c in sorted(design)], self._start(batch)
        left, right, own, shares, sizes = self._parts
        if not fits_float32(sizes[slots, batch - self.numbers[0]].sum()):
            return None
        components = len(left) // len(own)
        return Factors(
            left[:, start:],
            right[:, start:],
            np.add.outer(components * np.array(slots), np.arange(components)).ravel(),
            -own[slots, start : start + BATCH_ROWS].sum(axis=0),
            -shares[slots, start : start + self.inner].sum(axis=0),
        )

    def _start(self, batch: int) -> int:
        return (batch - self.numbers[0]) * BATCH_ROWS

    def _take(self, rows: Array, columns: list[int]) -> Array:
        if (np.diff(rows) == 1).all():
            return self.predictions[rows[0] : rows[-1] + 1, columns]
        return self.predictions[rows[:, None], columns]

    def _parts_of(self, columns: list[int]) -> list[Array]:
        noise, inner_draws = self.noise.subset(columns), self._take(self._inner_rows, columns)
        observed = np.array([self._observations[column] for column in columns]).T
        centre = NestedSample.independent(inner_draws, inner_draws, inner_draws).centre()
        starts = BATCH_ROWS * np.arange(len(self.numbers))
        true = np.add.outer(starts, np.arange(BATCH_ROWS) % self.inner).ravel()
        with np.errstate(all="ignore"):
            components, shares = noise.natural(inner_draws, centre)
            # By candidate, component and row.
            right = np.stack([each.T for each in components], axis=1)
            left = np.stack([each.T for each in noise.statistics(observed, centre)], axis=1)
            shares = shares.T
            own = (left * right[..., true]).sum(axis=1) - shares[:, true]
            size = (np.abs(left) * np.abs(right).max(axis=2, keepdims=True)).sum(axis=1)
            size += np.abs(own) + np.abs(shares).max(axis=1, keepdims=True)
            sizes = np.maximum.reduceat(size, starts, axis=1)
            parts = (left * BITS_PER_NAT, right, own * BITS_PER_NAT, shares * BITS_PER_NAT, sizes)
            return [each.reshape(-1, each.shape[-1]).astype(np.float32) for each in parts]

    def _keep(self, columns: list[int], parts: list[Array]) -> None:
        first, last = len(self._slots), len(self._slots) + len(columns)
        if not self._parts or last > len(self._parts[-1]):
            room = min(max(2 * last, 64), self.predictions.shape[1])
            larger = [blank(room * len(part) // len(columns), part.shape[1]) for part in parts]
            for new, old in zip(larger, self._parts, strict=False):
                new[: len(old)] = old
            self._parts = larger
        for kept, part in zip(self._parts, parts, strict=True):
            each = len(part) // len(columns)
            kept[first * each : last * each, : part.shape[1]] = part
        self._slots.update(zip(columns, range(first, last), strict=True))
