"""Random selection, the baseline."""

from dataclasses import dataclass

import numpy as np

from lsig.methods.base import Arrays, Method
from lsig.models.model import Model
from lsig.search.greedy import greedy
from lsig.spaces.constraints import Constraints


@dataclass
class RandomSelection(Method):
    """The candidates in random order, passing over those that the constraints rule out."""

    label = "Random"
    samples_ahead = False
    uses_closed_forms = False

    def choose(
        self, model: Model, arrays: Arrays, constraints: Constraints, rng: np.random.Generator
    ) -> list[int]:
        priorities = rng.random(len(constraints.permitted))
        return greedy(lambda picks: priorities, constraints, thrifty=False)
