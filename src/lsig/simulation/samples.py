"""A prior predictive sample: the simulations on which a design is chosen."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from lsig.checks import Array
from lsig.noise import Noise
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observing import observe_all
from lsig.simulation.splits import Fold, own_rows
from lsig_core.samples import NestedSample


@dataclass(frozen=True)
class Sample:
    """Draws in random order, and their predictions for all of a model's candidates.

    The parameters have no columns unless they, or something that follows from them, have a name.
    """

    parameters: Array
    predictions: Array

    @classmethod
    def draw(cls, model: GenerativeModel, size: int, rng: np.random.Generator) -> Self:
        if not size:
            return cls.from_arrays({})
        parameters, predictions = model.simulate(size, rng)
        named = model.parameters or model.quantities
        return cls(parameters if named else parameters[:, :0], predictions)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        """The inverse of ``vars``. A closed form needs no sample, and gets an empty one."""
        predictions = arrays.get("predictions", np.empty((0, 0)))
        return cls(arrays.get("parameters", np.empty((len(predictions), 0))), predictions)

    def __len__(self) -> int:
        return len(self.predictions)

    def take(self, rows: slice | Array) -> "Sample":
        return Sample(self.parameters[rows], self.predictions[rows])

    def subset(self, columns: Array) -> "Sample":
        return Sample(self.parameters, self.predictions[:, columns])

    def extended(self, model: GenerativeModel, size: int, rng: np.random.Generator) -> "Sample":
        """Return the sample with new simulations up to a size, if the prior has new draws."""
        missing = model.sample_size(size, size) - len(self)
        if missing <= 0:
            return self
        more = Sample.draw(model, missing, rng)
        parameters = more.parameters[:, : self.parameters.shape[1]]
        return Sample(
            np.vstack([self.parameters, parameters]),
            np.vstack([self.predictions, more.predictions]),
        )

    def nested(self, fold: Fold, noise: Noise, rng: np.random.Generator) -> NestedSample:
        """A nested sample: a fold's test rows are the outer, and its train rows the inner."""
        outer, inner = self.take(fold.test), self.take(fold.train)
        observations = observe_all(noise, outer.predictions, rng)
        return NestedSample(
            outer.predictions,
            observations,
            inner.predictions,
            own_rows(fold),
            fold.test,
            outer.parameters,
            inner.parameters,
        )
