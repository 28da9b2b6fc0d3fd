"""The simulator as samplers call it: at proposals, which may be far-fetched."""

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.inference.transform import Transform
from lsig.kernel import parallel
from lsig.models.model import Model
from lsig.simulation.validation import STAND_INS

# A proposal this many nats less likely a priori than any known point is not worth simulating,
# and might be more than the simulator can stand.
FAR_FETCHED = 30.0


class JointDensity:
    """Prior densities and predictions for some candidates, near the points `known`."""

    def __init__(self, model: Model, space: Transform, columns: Array, known: Array) -> None:
        self.model, self.space, self.columns = model, space, columns
        self.noise = model.noise.subset(columns)
        some = space.parameters(known[:8])
        # What the check puts in place of a constant that the noise cannot take.
        self._typical = model.predict(some, columns)[0]
        self._replaced = self._typical == STAND_INS[0]
        self.reach(known)

    def reach(self, known: Array) -> None:
        logs = self.space.log_density(known)
        self.floor = logs[np.isfinite(logs)].min() - FAR_FETCHED

    def __call__(self, coordinates: Array) -> tuple[Array, Array]:
        """Where the density is -inf, the predictions mean nothing."""
        logs = self.space.log_density(coordinates)
        wanted = logs > self.floor
        predictions = np.empty((len(logs), len(self.columns)))
        predictions[~wanted] = self._typical
        if wanted.any():
            predictions[wanted] = self.predictions(self.space.parameters(coordinates[wanted]))
        return np.where(wanted, logs, -np.inf), predictions

    def predictions(self, parameters: Array) -> Array:
        """Unchecked: a proposal whose predictions are invalid is one that the data rule out."""
        accounting.charge(draws=len(parameters), evaluations=len(parameters))
        with parallel.lent_to_simulator(), np.errstate(all="ignore"):
            predictions = self.model.respond(parameters, self.columns)
        return (
            np.where(self._replaced, self._typical, predictions)
            if self._replaced.any()
            else predictions
        )
