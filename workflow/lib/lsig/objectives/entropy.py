"""Paired comparisons of designs on one pool of simulations.

A design's merit is the mean divergence of the posterior from the prior over a block of
simulations that includes the true one. Its expectation is the contrastive lower bound, but
it varies far less, because it averages over the posterior and does not read off the truth.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel import fused, parallel
from lsig.kernel.layout import BITS_PER_NAT, PANEL, in_panels
from lsig.kernel.ratios import LogRatios, are_safe, weight_sums
from lsig.noise import Noise
from lsig.objectives.batches import BLOCK_ROWS, Blocks
from lsig.objectives.interval import Mean, by_source

ROUNDS = (1, 2, 4, 8, 16, 32)
# In standard errors: behind the leader to be dropped, and ahead of the holder to win early.
BEATEN, DECISIVE = 3.0, 4.0
LARGEST_FIELD, SMALLEST_FIELD = 64, 3
# With its rows met this often, each time with new noise, a small pool has no more to say.
MOST_REPEATS = 24
POSTERIOR_DRAWS = 32
OFFSETS = (np.arange(BLOCK_ROWS)[:, None] * 0.6180339887) % 1
QUANTILES = (np.arange(POSTERIOR_DRAWS) + OFFSETS) / POSTERIOR_DRAWS
SCREENED_CELLS, FEWEST_SCREENED = 4_000_000, 64
PAIRS_PER_TASK = 2_000_000
# Below this entropy the true simulation is, typically, the only one that fits the data.
BLIND_ENTROPY = np.log(2)


class Judge:
    """Scores designs on blocks of the pool, each with its own noise and `inner` rivals."""

    def __init__(self, noise: Noise, pool: Array, inner: int, rng: np.random.Generator) -> None:
        self.noise, self.pool, self._rng = noise, pool, rng
        self.inner = min(inner, len(pool))
        self._rounds = [
            Blocks(noise, pool, self.inner, range(start, stop), rng)
            for start, stop in pairwise((0, *ROUNDS))
            if start * BLOCK_ROWS < max(MOST_REPEATS * len(pool), BLOCK_ROWS + 1)
        ]
        self._entropies: dict[tuple[frozenset[int], int], Array] = {}
        self._draws: dict[frozenset[int], Array] = {}

    def entropy(self, design: Sequence[int]) -> float:
        """The median entropy of the posterior weights: the log of how many simulations fit."""
        return float(np.median(self._measure([design], 1)[0]))

    def merit(self, design: Sequence[int], rounds: int) -> Mean:
        """A lower bound on the design's information."""
        entropies = self._measure([design], min(rounds, len(self._rounds)))[0]
        return Mean.of(by_source(np.log(self.inner) - entropies, self._sources(rounds))[1])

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
        for reached in range(1, min(rounds, len(self._rounds)) + 1):
            if len(field) == 1:
                break
            entropies = self._measure(field, reached)
            order = np.argsort([entropy.mean() for entropy in entropies], kind="stable").tolist()
            source = self._sources(reached)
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
        n = self.pool.shape[1]
        columns = np.arange(n) if among is None else np.array(among)
        rows = int(np.clip(SCREENED_CELLS // len(columns), FEWEST_SCREENED, BLOCK_ROWS))
        truths, draws = self._rounds[0].truths[:rows], self._posterior_draws(picks)[:rows]
        accounting.charge(evaluations=draws.size * len(columns))
        if among is None and (self.noise.correlation is None or not picks):
            panels = self._panels
        else:
            panels = _halved(self._signal_given(picks, columns))

        def overlap(part: slice) -> Array:
            total = 1 + fused.overlaps(panels[part], truths, draws)
            return np.log((POSTERIOR_DRAWS + 1) / total).mean(axis=0)

        parts = parallel.pieces(len(panels), max(PAIRS_PER_TASK // (PANEL * draws.size), 1))
        gains = np.zeros(n)
        gains[columns] = np.concatenate(list(parallel.each(overlap, parts)))[: len(columns)]
        return gains

    def _sources(self, rounds: int) -> Array:
        return np.concatenate([each.truths for each in self._rounds[:rounds]])

    def _prepare(self, blocks: Blocks, candidates: set[int]) -> None:
        blocks.prepare(candidates)

    def _losses(self, design: Sequence[int], blocks: Blocks, block: int) -> Array:
        """The entropy of each posterior in a block."""
        if factors := blocks.factors(design, block):
            total, second = fused.sums(factors, slice(0, BLOCK_ROWS), entropy=True)
            if are_safe(total).all():
                accounting.charge(evaluations=BLOCK_ROWS * (self.inner + 1))
                return np.log(total) - second / total / BITS_PER_NAT
        return weight_sums(*blocks.sample(design, block), entropy=True).moment

    def _measure(self, designs: Sequence[Sequence[int]], rounds: int) -> list[Array]:
        """Each design's losses on the blocks of the first rounds; lower is better."""
        sets, known = list(map(frozenset, designs)), self._entropies
        for number, blocks in enumerate(self._rounds[:rounds]):
            if missing := [each for each in sets if (each, number) not in known]:
                found = self._measure_round(missing, blocks)
                known.update(zip(((each, number) for each in missing), found, strict=True))
        return [np.concatenate([known[each, number] for number in range(rounds)]) for each in sets]

    def _measure_round(self, designs: list[frozenset[int]], blocks: Blocks) -> Array:
        self._prepare(blocks, set().union(*designs))
        cases = [(list(design), blocks, block) for design in designs for block in blocks.numbers]
        tasks = parallel.pieces(len(cases), max(PAIRS_PER_TASK // (BLOCK_ROWS * self.inner), 1))
        found = parallel.each(lambda task: [self._losses(*case) for case in cases[task]], tasks)
        return np.concatenate(list(found)).reshape(len(designs), -1)

    def _posterior_draws(self, picks: Sequence[int]) -> Array:
        """For each of the first block's true rows, a systematic sample of its posterior."""
        if not picks:
            return (QUANTILES * self.inner).astype(int)
        if (key := frozenset(picks)) not in self._draws:
            self._rounds[0].prepare(picks)
            accounting.charge(evaluations=BLOCK_ROWS * self.inner)
            found = parallel.each(
                self._sampler(picks), parallel.pieces(BLOCK_ROWS, BLOCK_ROWS // 2)
            )
            self._draws[key] = np.vstack(list(found)).astype(np.int16)
        return self._draws[key]

    def _sampler(self, picks: Sequence[int]) -> Callable[[slice], Array]:
        factors = self._rounds[0].factors(picks, 0)
        if factors is None:
            ratios = LogRatios(*self._rounds[0].sample(picks, 0))
            factors, fit = ratios.in_float32()
            if not fit.all():
                return partial(_exact_quantiles, ratios)
        return partial(fused.quantiles, factors, shares=QUANTILES)

    @cached_property
    def _signal(self) -> Array:
        return self.noise.stabilise(self.pool[: self.inner])

    @cached_property
    def _panels(self) -> Array:
        parts = parallel.strips(self.pool.shape[1])
        return np.concatenate(list(parallel.each(lambda s: _halved(self._signal[:, s]), parts)))

    def _signal_given(self, picks: Sequence[int], columns: Array) -> Array:
        """Stabilised predictions, net of the noise that the picks reveal."""
        correlation, known, signal = (
            self.noise.correlation,
            np.array(picks),
            self._signal[:, columns],
        )
        if correlation is None or not picks:
            return signal
        across = correlation[np.ix_(known, columns)]
        slopes = np.linalg.solve(correlation[np.ix_(known, known)], across)
        remaining = 1 - (slopes * across).sum(axis=0)
        return (signal - self._signal[:, known] @ slopes) / np.sqrt(remaining.clip(1e-12))


def _halved(signal: Array) -> Array:
    return in_panels(((signal - signal[0]) / 2).clip(-1e18, 1e18))


def _exact_quantiles(ratios: LogRatios, rows: slice) -> Array:
    logs = ratios.exact(np.arange(rows.start, rows.stop))
    # The true row's log ratio is 0 and no other is much above, so no shift is needed.
    sums = np.exp(logs.clip(-80, 60, out=logs).astype(np.float32)).cumsum(axis=1)
    levels = QUANTILES[rows].astype(np.float32) * sums[:, -1:]
    return np.array([row.searchsorted(at) for row, at in zip(sums, levels, strict=True)])


def _significance(differences: Array, source: Array) -> float:
    """A mean difference in standard errors; differences at the level of rounding are none."""
    mean, error, _ = Mean.of(by_source(differences, source)[1])
    return mean / (error + 1e-6)
