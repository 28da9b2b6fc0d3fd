"""Greedy selection by a nested Monte Carlo estimate for every candidate at every step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.core.gaussian import GaussianCriterion
from lsig.core.scores import COLLAPSED
from lsig.methods.base import Arrays, Method, Workload
from lsig.models.model import Model
from lsig.objectives.evaluation import nmc_terms
from lsig.progress import track
from lsig.search.greedy import greedy
from lsig.simulation.samples import NestedSample, uninformative
from lsig.spaces.constraints import Constraints


@dataclass
class NmcGreedy(Method):
    """Each estimate draws `outer` + `inner` new samples, as in the paper, unless `shared`."""

    outer: int = 1000
    inner: int = 10_000
    shared: bool = False

    label = "NMC-greedy"
    samples_ahead = False

    def choose(
        self, model: Model, arrays: Arrays, constraints: Constraints, rng: np.random.Generator
    ) -> list[int]:
        if model.signal_factor is not None:
            return greedy(GaussianCriterion.of_model(model).gains, constraints)
        common = model.draw_nested(self.outer, self.inner, rng) if self.shared else None
        effective_sizes: dict[frozenset[int], float] = {}

        def estimate(picks: Sequence[int]) -> tuple[float, NestedSample]:
            columns = np.array(picks)
            if common is None:
                sample = model.draw_nested(self.outer, self.inner, rng, columns)
            else:
                sample = common.subset(columns)
            terms, _, sizes = nmc_terms(model.noise.subset(columns), sample)
            effective_sizes[frozenset(picks)] = float(np.median(sizes))
            return float(terms.mean()), sample

        def gains(picks: Sequence[int]) -> Array:
            values = np.full(model.n, -np.inf)
            for candidate in track(np.flatnonzero(constraints.allowed(picks)), "estimating"):
                value, sample = estimate([*picks, int(candidate)])
                if not uninformative(model.noise, sample.inner[:, -1:]).item():
                    values[candidate] = value
            # The picks' own value shifts all gains alike, so it matters only against costs.
            return values - estimate(picks)[0] if picks and constraints.budget_binds else values

        picks = greedy(gains, constraints)
        if (size := effective_sizes.get(frozenset(picks), np.inf)) < COLLAPSED:
            accounting.note(
                f"NMC-greedy's weights have collapsed (median effective sample size {size:.1f}), "
                "so its later picks are unreliable. Raise its inner samples (or add rows to the "
                "table), or use the method 'refined'."
            )
        return picks

    def workload(self, n: int, k: int) -> Workload:
        each = self.outer + self.inner
        draws = each if self.shared else n * k * each
        rows = (2 * each if self.shared else 4000) + 6 * each * k // n
        return Workload(rows, n * k * self.outer * self.inner + 2 * draws * n, draws)
