"""MCMC moves after resampling, to separate duplicate particles.

Each half of the population proposes for the other. Independence proposals from a mixture that is
fitted to it keep separate modes in balance, and differential evolution (ter Braak 2006) suits any
shape.
"""

import math
from collections.abc import Callable

import numpy as np

from lsig.checks import Array
from lsig.inference.mixture import fitted

FEWEST_MOVES = 4
# Up to this many short moves follow, while over that share of the members have not moved at all.
SHORT_MOVES, UNMOVED = 30, 0.2


class MetropolisChains:
    """Metropolis chains, one from each member of a population. Duplicates must be adjacent.

    `stride` is the share of a difference that a move adds. It adapts, and may be set beforehand.
    """

    def __init__(
        self, log_density: Callable[[Array], Array], population: Array, logs: Array
    ) -> None:
        self._log_density = log_density
        self.population, self.logs = population.copy(), logs.copy()
        self._proposal_logs: Array | None = None
        self.stride = 2.38 / math.sqrt(2 * population.shape[1])

    def mix(self, spread: Array, wanted: float, rng: np.random.Generator) -> float:
        """Move until about the `wanted` share has forgotten its start, and return the share.

        The number of moves is limited, in proportion to d.
        """
        size, d = self.population.shape
        halves = slice(size // 2), slice(size // 2, None)
        self._pairs = [
            (half, self.population[other].copy()) for half, other in (halves, halves[::-1])
        ]
        self._mixtures = [fitted(guides, spread) for _, guides in self._pairs]
        start, self._proposal_logs = self.population.copy(), None
        memory, yields = np.ones(size), [1.0, 0.9]
        for move in range(round(-math.log(1 - wanted) * (2.5 + 0.7 * d))):
            # The kind that has done more good lately, and now and then the other.
            kind = int(np.argmax(yields)) ^ (move % 4 == 3)
            kept = (self._independence_move, self._differential_move)[kind](rng)
            yields[kind] = 1 - kept.mean()
            memory *= kept
            if 1 - memory.mean() >= wanted and move + 1 >= FEWEST_MOVES:
                break
        # On a thin, curved ridge only short moves succeed. They take no member far, but they keep
        # the copies of one from being resampled together, and so keep the ridge covered.
        for _ in range(SHORT_MOVES):
            if (self.population == start).all(axis=1).mean() <= UNMOVED:
                break
            memory *= self._differential_move(rng)
        return float(1 - memory.mean())

    def _independence_move(self, rng: np.random.Generator) -> Array:
        """Propose independent draws, and return how much each member keeps of its past."""
        pairs = list(zip(self._mixtures, (half for half, _ in self._pairs), strict=True))

        def proposal_logs(points: Array) -> Array:
            return np.concatenate([each.log_density(points[None, half])[0] for each, half in pairs])

        if self._proposal_logs is None:
            self._proposal_logs = proposal_logs(self.population)
        proposals = np.vstack([each.draw(len(self.logs[half]), rng)[0] for each, half in pairs])
        logs = proposal_logs(proposals)
        accepted = self._offer(proposals, self._proposal_logs - logs, rng)
        self._proposal_logs[accepted] = logs[accepted]
        return 1.0 - accepted

    def _differential_move(self, rng: np.random.Generator) -> Array:
        differences = []
        for half, guides in self._pairs:
            first, second = rng.integers(len(guides), size=(2, len(self.logs[half])))
            differences.append(guides.take(first, axis=0) - guides.take(second, axis=0))
        size = len(self.logs)
        # A whole difference carries a member from one mode to its place in another.
        whole = rng.random(size) < 0.1
        strides = np.where(whole, 1.0, self.stride * 2 ** rng.uniform(-1.5, 1, size))
        accepted = self._offer(self.population + strides[:, None] * np.vstack(differences), 0, rng)
        self.stride *= math.exp(2 * (accepted[~whole].mean() - 0.25))
        self._proposal_logs = None
        return 1 - accepted * np.minimum(strides**2, 0.8)

    def _offer(
        self, proposals: Array, correction: Array | float, rng: np.random.Generator
    ) -> Array:
        logs = self._log_density(proposals)
        with np.errstate(invalid="ignore"):
            accepted = logs - self.logs + correction > -rng.exponential(size=len(logs))
        rows = np.flatnonzero(accepted)
        self.population[rows], self.logs[rows] = proposals.take(rows, axis=0), logs[rows]
        return accepted
