"""`lsig`: the paper's log-Sobolev greedy design."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lsig import accounting
from lsig.checks import Arrays
from lsig.compatibility import check_compatible
from lsig.methods.base import Method, Workload
from lsig.objectives.base import Objective
from lsig.objectives.criteria import GaussianCriterion
from lsig.objectives.log_sobolev import stable_factors
from lsig.search.greedy import greedy
from lsig.simulation.model import GenerativeModel
from lsig.spaces.constraints import Constraints
from lsig_core import methods as paper
from lsig_core.greedy import Gains
from lsig_core.log_sobolev import exact_factors, log_sobolev_gains, logarithm_gains
from lsig_core.samples import NestedSample


@dataclass
class LogSobolevGreedy(paper.LogSobolevGreedy, Method):
    """Scores at `outer` joint draws, with the marginal from `inner` prior draws.

    With `logarithm`, a linear-Gaussian model is ranked by the paper's last criterion instead. A
    group is ranked by the sum over its readings.
    """

    for_all_parameters = True

    def check_model(self, model: GenerativeModel) -> None:
        check_compatible("method of scores", *["logarithm"] * self.logarithm, *model.features)

    def sample(self, model: GenerativeModel, rng: np.random.Generator) -> Arrays:
        if model.is_linear_gaussian:
            return {}
        return vars(model.draw_nested(self.outer, self.inner, rng))

    def score(self, model: GenerativeModel, samples: Arrays) -> Arrays:
        if model.is_linear_gaussian:
            exact = GaussianCriterion.of_model(model)
            scores, data = exact_factors(exact.factor, exact.noise_covariance)
        else:
            scores, data, caveats = stable_factors(model.noise, NestedSample.from_arrays(samples))
            for caveat in caveats:
                accounting.note(caveat)
        return {"score_factor": scores, "data_factor": data}

    def choose(
        self,
        model: GenerativeModel,
        arrays: Arrays,
        constraints: Constraints,
        rng: np.random.Generator,
        objective: Objective | None = None,
    ) -> list[int]:
        gains: Gains
        if self.logarithm:
            exact = GaussianCriterion.of_model(model)
            gains = partial(logarithm_gains, exact.factor, exact.noise_covariance)
        else:
            gains = log_sobolev_gains(arrays["score_factor"], arrays["data_factor"])
        return greedy(objective.blocks.summing(gains) if objective else gains, constraints)

    def workload(self, n: int, k: int) -> Workload:
        draws = self.outer + self.inner
        return Workload(4 * self.outer + draws, self.outer * self.inner * n / 4, draws)
