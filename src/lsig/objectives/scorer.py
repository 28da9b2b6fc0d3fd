"""Scorers: paired Monte Carlo losses of designs, on which a search races them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel
from lsig.noise import Noise
from lsig.objectives.batches import BATCH_ROWS, Batches

ROUNDS = (1, 2, 4, 8, 16, 32)
"""The batches that have been used after each round of a race."""
INNER_SIZES = (1024, 2048, 4096, 8192)
# With its rows met this often, each time with new noise, a small sample has no more to say.
MOST_REPEATS = 24
# In a sample this small, a lead of one standard error is mostly a fit to its rows.
SMALL_SAMPLE = 500
PAIRS_PER_TASK = 2_000_000


class Scorer(ABC):
    """A loss for each design and simulation, with common random numbers. Lower is better."""

    rounds = 1
    """How often it can double the simulations behind its losses."""
    margin = 1.0
    """The lead, in standard errors, by which a design displaces another."""
    handicap = 0.0
    """The part of a lead that may be a fit to the sample, and does not count."""
    tolerance = 0.0
    """The share of a loss within which designs are as good as each other, so that a race ends."""
    largest_field = 300
    """The most designs that are worth racing at once."""

    @abstractmethod
    def losses(self, designs: Sequence[Sequence[int]], rounds: int) -> list[Array]:
        """Return each design's losses in the first rounds. A design is a list of readings."""

    @abstractmethod
    def sources(self, rounds: int) -> Array:
        """Return the simulation behind each loss. Losses that share one are not independent."""


class LikelihoodScorer(Scorer):
    """Losses of posteriors, each weighted over a batch of `inner` simulations with the true one."""

    threaded_from = INNER_SIZES[2]
    """In a smaller batch, Python's lock is held for so much of the time that threads slow it."""

    def __init__(
        self, noise: Noise, predictions: Array, inner: int, rng: np.random.Generator
    ) -> None:
        self.noise, self.predictions = noise, predictions
        self.inner = min(inner, len(predictions))
        self.batches = [
            Batches(noise, predictions, self.inner, range(start, stop), rng)
            for start, stop in pairwise((0, *ROUNDS))
            if start * BATCH_ROWS < max(MOST_REPEATS * len(predictions), BATCH_ROWS + 1)
        ]
        self.rounds = len(self.batches)
        self.margin = 2.0 if len(predictions) < SMALL_SAMPLE else 1.0
        self._known: dict[tuple[frozenset[int], int], Array] = {}

    @abstractmethod
    def _losses(self, design: Sequence[int], batches: Batches, number: int) -> Array:
        """Return a design's losses on one batch."""

    def sources(self, rounds: int) -> Array:
        return np.concatenate([each.truths for each in self.batches[:rounds]])

    def losses(self, designs: Sequence[Sequence[int]], rounds: int) -> list[Array]:
        sets, known = list(map(frozenset, designs)), self._known
        for number, batches in enumerate(self.batches[:rounds]):
            if missing := [each for each in sets if (each, number) not in known]:
                found = self._round(missing, batches)
                known.update(zip(((each, number) for each in missing), found, strict=True))
        return [np.concatenate([known[each, number] for number in range(rounds)]) for each in sets]

    def _round(self, designs: list[frozenset[int]], batches: Batches) -> Array:
        batches.prepare(set().union(*designs))
        cases = [
            (list(design), batches, number) for design in designs for number in batches.numbers
        ]
        size = max(PAIRS_PER_TASK // (BATCH_ROWS * self.inner), 1)
        tasks = parallel.pieces(
            len(cases), size if self.inner >= self.threaded_from else len(cases)
        )
        found = parallel.each(lambda task: [self._losses(*case) for case in cases[task]], tasks)
        return np.concatenate(list(found)).reshape(len(designs), -1)
