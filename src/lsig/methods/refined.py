"""`refined`: cheap designs, improved by exchanges that are raced on shared samples."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from lsig.checks import Arrays
from lsig.methods.base import Method, Workload, checked_picks, default_objective, scored
from lsig.objectives.base import Objective, wide_rows
from lsig.search.continuum import Continuum
from lsig.search.refine import Search
from lsig.search.working_set import working_set
from lsig.simulation.model import GenerativeModel, is_too_wide
from lsig.simulation.samples import Sample
from lsig.spaces.base import DesignSpace
from lsig.spaces.box import Box
from lsig.spaces.constraints import Constraints
from lsig.spaces.design import DesignPoints

START = "start"
"""How the names begin of those of its arrays that are designs to beat."""
# Each round of a search between a space's listed picks gets this part of the effort, and narrows
# down more points than this.
LOCAL_SHARE, LOCAL_WIDEST = 4, 6000


@dataclass
class Refined(Method):
    """A search on `samples` simulations, whose exchanges end by `effort` likelihood evaluations.

    More points than `widest` are first cut down to a working set.
    """

    samples: int = 20_000
    effort: int = 1_500_000_000
    widest: int = 20_000

    label = "Refined"

    def sample(self, model: GenerativeModel, rng: np.random.Generator) -> Arrays:
        """Return the search's simulations, or none if there are more points than `widest`."""
        return {} if is_too_wide(model, self.widest) else vars(self._sample(model, rng))

    def _sample(self, model: GenerativeModel, rng: np.random.Generator) -> Sample:
        return Sample.draw(model, model.sample_size(self.samples, wide_rows(model.n)), rng)

    def choose(
        self,
        model: GenerativeModel,
        arrays: Arrays,
        constraints: Constraints,
        rng: np.random.Generator,
        objective: Objective | None = None,
    ) -> list[int]:
        objective = objective or default_objective(model)
        constraints = objective.sizes_within(constraints)
        search = Search(objective, constraints, self.samples, self.effort, rng)
        given = [each.tolist() for name, each in arrays.items() if name.startswith(START)]
        if not is_too_wide(model, self.widest):
            return search.run(Sample.from_arrays(arrays), given)
        picks, start = working_set(objective, constraints, self.samples, rng)
        objective, picks, _ = objective.among(reduce(np.union1d, given, picks))
        search = replace(search, objective=objective, constraints=constraints.subset(picks))
        given = [np.searchsorted(picks, each).tolist() for each in (*given, start)]
        return picks[search.run(self._sample(objective.model, rng), given)].tolist()

    def place(
        self, space: DesignSpace, objective: Objective, arrays: Arrays, rng: np.random.Generator
    ) -> DesignPoints:
        effort, widest = max(self.effort // LOCAL_SHARE, 2), min(self.widest, LOCAL_WIDEST)
        lighter = replace(self, effort=effort, widest=widest)

        def solve(local: DesignSpace, starts: list[list[int]]) -> list[int]:
            # Without its ranges, the model is a list of points that can be narrowed like any other.
            listed = local.model.with_catalogue(ranges=None)
            arrays = scored(lighter, listed, rng)
            arrays |= {f"{START}{at}": np.array(each) for at, each in enumerate(starts)}
            aim = objective.over(local).on(listed)
            return checked_picks(lighter, aim, arrays, local.constraints, rng)

        picks = checked_picks(self, objective, arrays, space.constraints, rng)
        if not isinstance(space, Box):
            return space.points(picks)
        return Continuum(space, objective, solve, self.samples, self.effort, rng).run(picks)

    def workload(self, n: int, k: int) -> Workload:
        held = 5 * min(self.samples, wide_rows(n)) + 3 * self.samples * min(n, 1000) // n
        return Workload(held, 4 * self.effort + 2000 * n * (k + 1000), self.samples)
