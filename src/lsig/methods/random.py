"""Random selection, the baseline."""

from dataclasses import dataclass

import numpy as np

from lsig import accounting
from lsig.checks import Arrays
from lsig.methods.base import Method
from lsig.objectives.base import Objective
from lsig.search.greedy import greedy
from lsig.simulation.model import GenerativeModel
from lsig.spaces.base import DesignSpace
from lsig.spaces.constraints import Constraints
from lsig.spaces.design import DesignPoints
from lsig_core import methods as paper
from lsig_core.baselines import random_gains


@dataclass
class RandomSelection(paper.RandomSelection, Method):
    """The candidates in random order, passing over those that the constraints rule out."""

    samples_ahead = False

    def choose(
        self,
        model: GenerativeModel,
        arrays: Arrays,
        constraints: Constraints,
        rng: np.random.Generator,
        objective: Objective | None = None,
    ) -> list[int]:
        if objective and "all parameters" not in objective.features:
            accounting.note("The method 'random' takes no account of what the design is for.")
        return greedy(random_gains(len(constraints.permitted), rng), constraints, thrifty=False)

    def place(
        self, space: DesignSpace, objective: Objective, arrays: Arrays, rng: np.random.Generator
    ) -> DesignPoints:
        local = space.sampled(rng)
        return super().place(
            local, objective if local is space else objective.over(local), arrays, rng
        )
