"""The prior's density and the predictions at a sampler's proposals, which may be far out."""

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.inference.transform import Transform
from lsig.simulation.model import GenerativeModel
from lsig.simulation.validation import STAND_INS

# A proposal this many nats less likely a priori than any known point is not worth simulating,
# and might be more than the simulator can stand.
NEGLIGIBLE_NATS = 30.0


class JointDensity:
    """Prior densities and predictions for some candidates, near the points `known`."""

    def __init__(
        self, model: GenerativeModel, transform: Transform, columns: Array, known: Array
    ) -> None:
        self.model, self.transform, self.columns = model, transform, columns
        self.noise = model.noise.subset(columns)
        some = transform.parameters(known[:8])
        # What the check puts in place of a constant that the noise cannot take.
        self._typical = model.attempt(some, columns)[1][0]
        self._replaced = self.noise.unbind(self._typical) == STAND_INS[0]
        self.reach(known)

    def reach(self, known: Array) -> None:
        """Store the log densities of some points, and set the `floor` well below their least."""
        self.known_logs = logs = self.transform.log_density(known)
        self.floor = logs[np.isfinite(logs)].min() - NEGLIGIBLE_NATS

    def __call__(self, coordinates: Array, logs: Array | None = None) -> tuple[Array, Array]:
        """Return the log prior densities and the predictions, which mean nothing at -inf.

        `logs` are those densities, if they are already known.
        """
        logs = self.transform.log_density(coordinates) if logs is None else logs
        wanted = logs > self.floor
        if wanted.all():
            return logs, self.predictions(self.transform.parameters(coordinates))
        predictions = np.empty((len(logs), len(self.columns)), self._typical.dtype)
        predictions[~wanted] = self._typical
        if wanted.any():
            predictions[wanted] = self.predictions(self.transform.parameters(coordinates[wanted]))
        return np.where(wanted, logs, -np.inf), predictions

    def predictions(self, parameters: Array) -> Array:
        """Return unchecked predictions. An invalid one marks a draw that the data rule out."""
        accounting.charge(draws=len(parameters), evaluations=len(parameters))
        predictions = self.model.respond(parameters, self.columns)
        if self._replaced.any():
            # A failed draw must stay one.
            constant = self._replaced & ~np.isnan(predictions)
            predictions = np.where(constant, STAND_INS[0], predictions)
        return self.noise.bind(predictions, self.model.drawn(parameters))
