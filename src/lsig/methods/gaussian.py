"""`gaussian`: the paper's Gaussian approximation, for any objective."""

import math
from dataclasses import dataclass

import numpy as np

from lsig import accounting
from lsig.checks import Arrays
from lsig.methods.base import Method, Workload, default_objective
from lsig.objectives.base import Objective
from lsig.search.greedy import greedy
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observing import observe_all
from lsig.simulation.samples import Sample
from lsig.spaces.constraints import Constraints
from lsig_core import methods as paper
from lsig_core.baselines import gaussian_approximation_gains, regression_factors
from lsig_core.likelihoods import uninformative


@dataclass
class GaussianApproximation(paper.GaussianApproximation, Method):
    """Greedy selection as if (x, y) were Gaussian, with the covariance of `samples` draws.

    A table has no x: all its rows are used, and the known mean noise stands in for y given x.
    """

    def sample(self, model: GenerativeModel, rng: np.random.Generator) -> Arrays:
        size = model.sample_size(math.inf, self.samples)
        if not size or model.simulator.is_stored:
            return vars(Sample.draw(model, size, rng))
        parameters, predictions = model.simulate(size, rng)
        arrays = {"parameters": parameters, "predictions": predictions}
        if parameters.shape[1] > size / 2:
            return arrays
        observations = np.asarray(observe_all(model.noise, predictions, rng), dtype=float)
        # The gains have no units; these keep the squares of tiny measurements in range.
        sizes = np.maximum(observations.max(axis=0), -observations.min(axis=0))
        np.ldexp(observations, -np.frexp(sizes)[1], out=observations)
        explained, residuals = regression_factors(self.regressors(parameters), observations)
        return arrays | {"explained": explained, "residuals": residuals}

    def choose(
        self,
        model: GenerativeModel,
        arrays: Arrays,
        constraints: Constraints,
        rng: np.random.Generator,
        objective: Objective | None = None,
    ) -> list[int]:
        objective, sample = objective or default_objective(model), Sample.from_arrays(arrays)
        if objective.features == ["all parameters"]:
            if "residuals" in arrays:
                gains = gaussian_approximation_gains(arrays["explained"], arrays["residuals"])
                last = np.where(uninformative(model.noise, sample.predictions), -np.inf, 0.0)
                return greedy(lambda picks: gains(picks) + last, constraints)
            if sample.parameters.shape[1] > self.samples / 2:
                accounting.note(
                    f"{self.samples:,} samples are too few to regress on "
                    f"{sample.parameters.shape[1]:,} parameters, so the Gaussian approximation "
                    "uses the known mean noise."
                )
        return greedy(objective.gaussian(sample).gains, constraints)

    def workload(self, n: int, k: int) -> Workload:
        return Workload(5 * self.samples, self.samples * n * k, self.samples)
