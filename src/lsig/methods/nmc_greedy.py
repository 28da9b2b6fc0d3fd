"""`nmc_greedy`: a nested Monte Carlo estimate for every candidate at every step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lsig import accounting
from lsig.checks import Array, Arrays
from lsig.methods.base import Method, Workload, default_objective
from lsig.objectives.base import Objective
from lsig.progress import track
from lsig.search.greedy import greedy
from lsig.simulation.model import GenerativeModel
from lsig.simulation.samples import Sample
from lsig.spaces.constraints import Constraints
from lsig_core import methods as paper
from lsig_core.baselines import nmc_gains
from lsig_core.likelihoods import uninformative
from lsig_core.nmc import nmc_terms
from lsig_core.scores import COLLAPSED


@dataclass
class NmcGreedy(paper.NmcGreedy, Method):
    """Greedy choice by nested Monte Carlo, with new samples for each estimate unless `shared`."""

    samples_ahead = False
    for_all_parameters = True

    def choose(
        self,
        model: GenerativeModel,
        arrays: Arrays,
        constraints: Constraints,
        rng: np.random.Generator,
        objective: Objective | None = None,
    ) -> list[int]:
        objective = objective or default_objective(model)
        if model.is_linear_gaussian:
            return greedy(objective.gaussian(Sample.from_arrays({})).gains, constraints)
        common = model.draw_nested(self.outer, self.inner, rng) if self.shared else None
        effective_sizes: dict[frozenset[int], float] = {}

        def information(picks: Sequence[int], *, as_gain: bool = True) -> float:
            columns = np.array(objective.blocks.readings(picks))
            if common is None:
                sample = model.draw_nested(self.outer, self.inner, rng, columns)
            else:
                sample = common.subset(columns)
            terms, _, sizes = nmc_terms(model.noise.subset(columns), sample)
            effective_sizes[frozenset(picks)] = float(np.median(sizes))
            newest = sample.inner[:, -len(objective.blocks.readings(picks[-1:])) :]
            useless = as_gain and uninformative(model.noise, newest).all()
            return -np.inf if useless else float(terms.mean())

        def gains(picks: Sequence[int]) -> Array:
            allowed = constraints.allowed(picks)
            among = track(np.flatnonzero(allowed).tolist(), "estimating")
            values = nmc_gains(information, picks, among, len(allowed))
            # The picks' own value shifts all gains alike, so it matters only against costs.
            shifted = picks and constraints.budget_binds
            return values - information(picks, as_gain=False) if shifted else values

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
