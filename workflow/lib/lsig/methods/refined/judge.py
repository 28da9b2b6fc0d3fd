"""Paired comparisons of designs on one pool of simulations.

A design's merit is the mean divergence of the posterior from the prior over a block of
simulations that includes the true one. Its expectation is the contrastive lower bound, but
it varies far less, because it averages over the posterior and does not read off the truth.
"""

from collections.abc import Sequence

import numpy as np

from lsig import ledger, parallel
from lsig.checks import Array
from lsig.estimators.interval import Mean, by_source
from lsig.estimators.kernel import LogRatios, weight_sums
from lsig.models.nested import NestedSample, observe
from lsig.noise import Noise

BLOCK_ROWS = 512
ROUNDS = (1, 2, 4, 8, 16, 32)
# In standard errors: behind the leader to be dropped, and ahead of the holder to win early.
BEATEN, DECISIVE = 3.0, 4.0
LARGEST_FIELD, SMALLEST_FIELD = 64, 3
POSTERIOR_DRAWS = 32
MANY, SCREENED_CELLS, FEWEST_SCREENED = 5000, 4_000_000, 64
# Below this entropy the true simulation is, typically, the only one that fits the data.
BLIND_ENTROPY = np.log(2)


class Judge:
    """Scores designs on blocks of the pool, each with its own noise and `inner` rivals."""

    def __init__(self, noise: Noise, pool: Array, inner: int, rng: np.random.Generator) -> None:
        self.noise, self.pool, self._rng = noise, pool, rng
        self.inner = min(inner, len(pool))
        self._observations: list[Array] = []
        self._entropies: dict[tuple[frozenset[int], int], Array] = {}
        self._signal: Array | None = None
        # Of many candidates few are ever judged, so each gets its noise when it is.
        lazy = pool.shape[1] > MANY and noise.correlation is None
        self._key = int(rng.integers(1, 2**62)) if lazy else 0

    def entropy(self, design: Sequence[int]) -> float:
        """The median entropy of the posterior weights: the log of how many simulations fit."""
        return float(np.median(self._measure([design], 1)[0]))

    def is_blind(self, design: Sequence[int]) -> bool:
        """Whether the design tells nearly all simulations apart, as a better one would."""
        return bool(design) and self.entropy(design) < BLIND_ENTROPY

    def race(
        self,
        designs: list[list[int]],
        *,
        margin: float = 0.0,
        rounds: int = len(ROUNDS),
        hasty: bool = False,
    ) -> list[int]:
        """The best design, if it leads the first by `margin` standard errors; else the first.

        Each round doubles the samples and at least halves the field. A `hasty` race takes
        any decisive improvement.
        """
        distinct: dict[frozenset[int], list[int]] = {}
        for design in designs:
            distinct.setdefault(frozenset(design), design)
        field, winner = list(distinct.values()), designs[0]
        for blocks in ROUNDS[:rounds]:
            if len(field) == 1:
                break
            entropies = self._measure(field, blocks)
            order = np.argsort([entropy.mean() for entropy in entropies], kind="stable").tolist()
            source = np.concatenate([self._rows(block)[0] for block in range(blocks)])
            deficits = {
                place: _significance(entropies[place] - entropies[order[0]], source)
                for place in {0, *order[:LARGEST_FIELD]}
            }
            winner = field[order[0]] if deficits[0] > margin else field[0]
            if hasty and deficits[0] > DECISIVE:
                break
            room = int(np.clip(len(field) // 2, SMALLEST_FIELD, LARGEST_FIELD))
            close = [place for place in order[:room] if deficits[place] < BEATEN]
            if len(close) == 1 and (close[0] == 0 or deficits[0] > BEATEN):
                break
            field = [field[0], *(field[place] for place in close if place != 0)]
        return winner

    def screen(self, picks: Sequence[int], among: Sequence[int] | None = None) -> Array:
        """Roughly what each candidate adds to the picks, at a fraction of an estimate's cost.

        It is minus the log of the overlap between the true prediction and predictions drawn
        from the posterior, on the stabilised scale: near log(1 + variance) / 2 if they are
        Gaussian, but not misled by rare extremes or by separate modes.
        """
        signal = self._signal_given(picks)
        columns = np.arange(signal.shape[1]) if among is None else np.array(among)
        rows = int(np.clip(SCREENED_CELLS // len(columns), FEWEST_SCREENED, BLOCK_ROWS))
        truths, draws = (each[:rows] for each in self._posterior_draws(picks))
        ledger.charge(evaluations=draws.size * len(columns))

        def overlap(part: slice) -> Array:
            values = signal[:, columns[part]]
            values = ((values - values[0]) / 2).clip(-1e18, 1e18).astype(np.float32, order="C")
            truth, total = values[truths], np.ones((len(truths), values.shape[1]), np.float32)
            gap = np.empty_like(total)
            for drawn in draws.T:
                values.take(drawn, axis=0, out=gap, mode="clip")
                gap -= truth
                gap *= gap
                total += np.exp(np.negative(gap, out=gap), out=gap)
            return np.log((POSTERIOR_DRAWS + 1) / total).mean(axis=0)

        gains = np.zeros(signal.shape[1])
        parts = parallel.each(overlap, parallel.pieces(len(columns), 128))
        gains[columns] = np.concatenate(list(parts))
        return gains

    def _rows(self, block: int) -> tuple[Array, Array]:
        """A block's outer rows, and its inner rows, which include them."""
        inner = (block * BLOCK_ROWS + np.arange(self.inner)) % len(self.pool)
        return np.resize(inner, BLOCK_ROWS), inner

    def _draw_noise(self, blocks: int) -> None:
        for block in range(len(self._observations), 0 if self._key else blocks):
            self._observations.append(self.noise.sample(self.pool[self._rows(block)[0]], self._rng))

    def _sample(self, design: Sequence[int], block: int) -> tuple[Noise, NestedSample]:
        columns = sorted(design)
        rows = self._rows(block)[1]
        if rows[0] < rows[-1]:
            inner = self.pool[rows[0] : rows[-1] + 1, columns]
        else:
            inner = self.pool[rows[:, None], columns]
        truths = inner[np.arange(BLOCK_ROWS) % self.inner]
        if self._key:
            observations = observe(self.noise, truths, np.array(columns), self._key + block)
        else:
            observations = self._observations[block][:, columns]
        return self.noise.subset(columns), NestedSample.independent(truths, observations, inner)

    def _losses(self, design: Sequence[int], block: int) -> Array:
        """The entropy of each posterior in a block."""
        return weight_sums(*self._sample(design, block), entropy=True).moment

    def _measure(self, designs: Sequence[Sequence[int]], blocks: int) -> list[Array]:
        """Each design's losses on the first blocks; lower is better."""
        self._draw_noise(blocks)
        keys = [[(frozenset(design), block) for block in range(blocks)] for design in designs]
        missing = [key for row in keys for key in row if key not in self._entropies]
        found = parallel.each(lambda key: self._losses(list(key[0]), key[1]), missing)
        self._entropies.update(zip(missing, found, strict=True))
        return [np.concatenate([self._entropies[key] for key in row]) for row in keys]

    def _posterior_draws(self, picks: Sequence[int]) -> tuple[Array, Array]:
        """The first block's true rows and, for each, a systematic sample of its posterior."""
        truths = self._rows(0)[0]
        offsets = (np.arange(BLOCK_ROWS)[:, None] * 0.6180339887) % 1
        quantiles = (np.arange(POSTERIOR_DRAWS) + offsets) / POSTERIOR_DRAWS
        if not picks:
            return truths, (quantiles * self.inner).astype(int)
        self._draw_noise(1)
        ratios = LogRatios(*self._sample(picks, 0))
        ledger.charge(evaluations=BLOCK_ROWS * self.inner)

        def draw(rows: slice) -> Array:
            logs = ratios.exact(np.arange(rows.start, rows.stop))
            # The true row's log ratio is 0 and no other is much above, so no shift is needed.
            sums = np.exp(logs.clip(-80, 60, out=logs).astype(np.float32)).cumsum(axis=1)
            levels = (quantiles[rows] * sums[:, -1:]).astype(np.float32)
            return np.array([row.searchsorted(at) for row, at in zip(sums, levels, strict=True)])

        return truths, np.vstack(list(parallel.each(draw, parallel.pieces(BLOCK_ROWS, 64))))

    def _signal_given(self, picks: Sequence[int]) -> Array:
        """Stabilised predictions, net of the noise that the picks reveal."""
        if self._signal is None:
            self._signal = self.noise.stabilise(self.pool[: self.inner])
        correlation, known = self.noise.correlation, list(picks)
        if correlation is None or not known:
            return self._signal
        slopes = np.linalg.solve(correlation[np.ix_(known, known)], correlation[known])
        remaining = 1 - (slopes * correlation[known]).sum(axis=0)
        return (self._signal - self._signal[:, known] @ slopes) / np.sqrt(remaining.clip(1e-12))


def _significance(differences: Array, source: Array) -> float:
    """A mean difference in standard errors; differences at the level of rounding are none."""
    mean, error, _ = Mean.of(by_source(differences, source)[1])
    return mean / (error + 1e-6)
