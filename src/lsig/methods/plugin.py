"""A method that is a user's own function, on any model of the toolkit."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lsig.checks import Array, Arrays
from lsig.errors import InputError, located
from lsig.methods.base import Method, Workload
from lsig.noise.rules import PREDICTION
from lsig.objectives.criteria import GaussianCriterion
from lsig.simulation.model import GenerativeModel
from lsig.spaces.constraints import Constraints
from lsig_core.plugins import PlugIn, Problem
from lsig_core.samples import NestedSample


class FunctionMethod(Method):
    """A user's ``select(problem, k, rng, **settings)``, as a function or the file that has it."""

    label = "Plug-in"
    samples_ahead = uses_closed_forms = False

    def __init__(
        self, source: str | Callable[..., Any], settings: Mapping[str, Any], name: str
    ) -> None:
        self.plugin = PlugIn(source, settings)
        self._title = f"the method {name}" + f" ({source})" * isinstance(source, str)

    def check_model(self, model: GenerativeModel) -> None:
        with located(self._title):
            _ = self.plugin.function

    def choose(
        self,
        model: GenerativeModel,
        arrays: Arrays,
        constraints: Constraints,
        rng: np.random.Generator,
    ) -> list[int]:
        with located(self._title):
            picks = self.plugin.picks(ToolkitProblem(model, constraints), constraints.k, rng)
            if breach := constraints.breach(picks):
                raise InputError(
                    f"it chose the indices {picks}, but {breach}. Start from problem.required, "
                    "and add only what problem.allowed(picks) allows."
                )
        return picks

    def workload(self, n: int, k: int) -> Workload:
        """Nothing is known of its work, so it gets room for NMC-greedy's."""
        return Workload(50_000, n * k * 1e7, 20_000)


class ToolkitProblem(Problem):
    """A model of the toolkit as a plug-in sees it, with the question's constraints."""

    def __init__(self, model: GenerativeModel, constraints: Constraints) -> None:
        super().__init__(model, model.noise, constraints.k)
        self.required, self._allowed = list(constraints.required), constraints.allowed
        self._noise = model.noise

    def _simulate(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        parameters, predictions = self._model.simulate(size, rng)
        # A table's draws are only the numbers of its rows.
        parameters = parameters[:, :0] if self._model.simulator.is_stored else parameters
        if not self._noise.fields:
            return parameters, np.array(predictions)
        shown = np.array(self._noise.unbind(predictions)).view(NoisyPredictions)
        shown.with_noise = predictions
        return parameters, shown

    def _nested(self, outer: int, inner: int, rng: Any, columns: list[int]) -> NestedSample:
        return self._model.draw_nested(outer, inner, rng, np.array(columns))

    def _closed_form(self, columns: list[int]) -> float | None:
        is_exact = self._model.is_linear_gaussian
        return GaussianCriterion.of_model(self._model).value(columns) if is_exact else None

    def _checked(self, predictions: Array) -> Array:
        plain = super()._checked(predictions)
        if not self._noise.fields:
            return plain
        if (whole := getattr(predictions, "with_noise", None)) is None:
            raise InputError(
                "this model's noise differs from draw to draw, so predictions must be those of "
                "problem.simulate, or some rows of them."
            )
        whole = whole.copy()
        whole[PREDICTION] = plain
        return whole


class NoisyPredictions(np.ndarray):
    """Predictions that keep their draws' noise settings when indexed, and lose them otherwise."""

    with_noise: Array | None = None

    def __getitem__(self, key: Any) -> Any:
        part = super().__getitem__(key)
        if isinstance(part, NoisyPredictions) and self.with_noise is not None:
            part.with_noise = self.with_noise[key]
        return part
