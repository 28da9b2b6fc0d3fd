"""The Gaussian approximation: Algorithm 2 of Li, Belhadji and Marzouk (2024)."""

from dataclasses import dataclass

import numpy as np

from lsig import accounting
from lsig.core.gaussian import Conditioner, GaussianCriterion, gaussian_gains
from lsig.kernel import parallel
from lsig.kernel.products import covariance_factor, orthonormal_basis, times
from lsig.methods.base import Arrays, Method, Workload, check_sample_size
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model
from lsig.search.greedy import greedy
from lsig.simulation.samples import observe_all, uninformative
from lsig.spaces.constraints import Constraints


@dataclass
class GaussianApproximation(Method):
    """Greedy selection as if (x, y) were Gaussian, with the covariance of `samples` draws.

    A table has no x: all its rows are used, and the known mean noise stands in for y given x.
    """

    samples: int = 2000

    label = "Gaussian"

    def check(self, k: int) -> None:
        # Up to half the samples may go on the regression.
        check_sample_size("samples", self.samples, k, least=2 * k + 4)

    def sample(self, model: Model, rng: np.random.Generator) -> Arrays:
        if model.signal_factor is not None or isinstance(model, Ensemble):
            return {}
        parameters, predictions = model.simulate(self.samples, rng)
        if parameters.shape[1] > self.samples / 2:
            accounting.note(
                f"{self.samples:,} samples are too few to regress on {parameters.shape[1]:,} "
                "parameters, so the Gaussian approximation uses the known mean noise."
            )
            return {"predictions": predictions}
        observations = observe_all(model.noise, predictions, rng)
        # The gains have no units; these keep the squares of tiny measurements in range.
        sizes = np.maximum(observations.max(axis=0), -observations.min(axis=0))
        return {
            "parameters": parameters,
            "observations": np.ldexp(observations, -np.frexp(sizes)[1], out=observations),
            "constant": uninformative(model.noise, predictions),
        }

    def choose(
        self, model: Model, arrays: Arrays, constraints: Constraints, rng: np.random.Generator
    ) -> list[int]:
        if model.signal_factor is not None:
            return greedy(GaussianCriterion.of_model(model).gains, constraints)
        if isinstance(model, Ensemble):
            arrays = {"predictions": model.table}
            accounting.charge(draws=len(model.table))
        if "predictions" in arrays:
            known_noise = GaussianCriterion.of_predictions(
                model.noise, arrays["predictions"], stabilise=False
            )
            return greedy(known_noise.gains, constraints)
        basis = orthonormal_basis(covariance_factor(arrays["parameters"]))
        data = covariance_factor(arrays["observations"])
        # The Schur complement is the covariance of the residuals of y regressed on x.
        explained = times(basis.T, data)

        def deflate(strip: slice) -> None:
            data[:, strip] -= basis @ explained[:, strip]

        list(parallel.each(deflate, parallel.strips(model.n)))
        residual = Conditioner(data)
        total = Conditioner(explained, residual)
        last = np.where(arrays["constant"], -np.inf, 0.0)
        return greedy(
            lambda picks: gaussian_gains(total.given(picks), residual.given(picks)) + last,
            constraints,
        )

    def workload(self, n: int, k: int) -> Workload:
        return Workload(4 * self.samples, self.samples * n * k, self.samples)
