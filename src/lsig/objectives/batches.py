"""Batches of a sample, with the parts of their log-likelihoods that many designs share.

Designs that are compared differ in a pick or two. With independent noise, a reading's term in the
log-likelihood is the same in all of them, so it is computed once, when it is first needed.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.kernel.pairwise import LARGEST_FACTOR
from lsig.kernel.residuals import inner_product, with_residuals
from lsig.noise import Noise
from lsig_core.kernel.fused import Factors
from lsig_core.kernel.layout import BITS_PER_NAT, blank
from lsig_core.kernel.ratios import fits_float32
from lsig_core.samples import NestedSample

BATCH_ROWS = 512
CELLS_AT_ONCE = 30_000


def rows_of_batch(batch: int, inner: int, size: int) -> tuple[Array, Array]:
    """Return a batch's outer rows, and its inner rows, which include them."""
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
        self._is_shared = noise.correlation is None and not noise.is_pairwise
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
        """Return the noise and one batch's nested sample, for a design that has been observed."""
        columns, start = sorted(design), self._start(batch)
        inner = self._take(self._inner_rows[start : start + self.inner], columns)
        observed = np.array([self._observations[c][start : start + BATCH_ROWS] for c in columns])
        truths = inner[np.arange(BATCH_ROWS) % self.inner]
        return self.noise.subset(columns), NestedSample.independent(truths, observed.T, inner)

    def prepare(self, candidates: Iterable[int]) -> None:
        """Observe these candidates, and make their `factors` ready."""
        new = sorted(set(candidates) - self._slots.keys())
        self.observe(new)
        if not self._is_shared:
            return
        pieces = parallel.pieces(len(new), max(CELLS_AT_ONCE // len(self._inner_rows), 1))
        found = parallel.each(lambda piece: self._parts_of(new[piece]), pieces)
        for piece, parts in zip(pieces, found, strict=True):
            self._keep(new[piece], parts)

    def factors(self, design: Sequence[int], batch: int) -> Factors | None:
        """Return a prepared design's log-likelihood ratios in float32, or None if they fail."""
        if not self._is_shared:
            return None
        slots, start = [self._slots[c] for c in sorted(design)], self._start(batch)
        left, right, own, shares, sizes = self._parts
        if not fits_float32(sizes[slots, batch - self.numbers[0]].sum()):
            return None
        terms = np.add.outer(self._depth * np.array(slots), np.arange(self._depth))
        pairs, terms = np.split(terms, [2 * self.noise.has_residual], axis=1)
        factors = Factors(
            left[:, start:],
            right[:, start:],
            terms.ravel(),
            -own[slots, start : start + BATCH_ROWS].sum(axis=0),
            -shares[slots, start : start + self.inner].sum(axis=0),
        )
        if not pairs.size:
            return factors
        return with_residuals(factors, self.noise.subset(sorted(design)), pairs)

    def _start(self, batch: int) -> int:
        return (batch - self.numbers[0]) * BATCH_ROWS

    def _take(self, rows: Array, columns: list[int]) -> Array:
        if (np.diff(rows) == 1).all():
            return self.predictions[rows[0] : rows[-1] + 1, columns]
        return self.predictions[rows[:, None], columns]

    @cached_property
    def _depth(self) -> int:
        """Return the number of components in a slot, which is the most that any candidate has."""
        first = self.predictions[:1]
        with np.errstate(all="ignore"):
            return len(self.noise.natural(first, first[0])[0])

    def _parts_of(self, columns: list[int]) -> list[Array]:
        noise, inner_draws = self.noise.subset(columns), self._take(self._inner_rows, columns)
        observed = np.array([self._observations[column] for column in columns]).T
        centre = NestedSample.independent(inner_draws, inner_draws, inner_draws).centre()
        starts = BATCH_ROWS * np.arange(len(self.numbers))
        true = np.add.outer(starts, np.arange(BATCH_ROWS) % self.inner).ravel()
        # These candidates may be of an output whose noise has fewer components than another's.
        first, residual = (
            2 * (self.noise.has_residual - noise.has_residual),
            self.noise.has_residual,
        )
        with np.errstate(all="ignore"):
            components, shares = noise.natural(inner_draws, centre)
            statistics = noise.statistics(observed, centre)
            own = inner_product(noise, statistics, [each[true] for each in components]).T
            shares = shares.T
            own -= shares[:, true]
            # By candidate, component and row.
            left, right = (
                np.zeros((len(columns), self._depth, len(each))) for each in (observed, inner_draws)
            )
            for at, pair in enumerate(zip(statistics, components, strict=True), first):
                left[:, at], right[:, at] = pair[0].T, pair[1].T
            ours, theirs = left[:, 2 * residual :], right[:, 2 * residual :]
            size = (np.abs(ours) * np.abs(theirs).max(axis=2, keepdims=True)).sum(axis=1)
            size += np.abs(own) + np.abs(shares).max(axis=1, keepdims=True)
            if residual:
                size += np.abs(left[:, 0] * right[:, 0, true])
                right.clip(-LARGEST_FACTOR, LARGEST_FACTOR, out=right)
            ours *= BITS_PER_NAT
            sizes = np.maximum.reduceat(size, starts, axis=1)
            parts = (left, right, own * BITS_PER_NAT, shares * BITS_PER_NAT, sizes)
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
