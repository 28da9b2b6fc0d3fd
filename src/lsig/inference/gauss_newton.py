"""Gauss-Newton steps to the posterior's modes, for many data sets at once."""

import numpy as np

from lsig.checks import Array
from lsig.inference.joint_density import JointDensity
from lsig.inference.likelihood import LogLikelihood

MOST_STEPS = 40
# Finite differences take this share of the prior's spread. A simulator's own error may be 1e-7.
DIFFERENCE = 1e-4
# Once the Newton decrement is under this many nats, a step is the last.
SETTLED = 0.05


class GaussNewton:
    """A Gauss-Newton ascent of points, (size, d), each on the posterior of its own data set.

    Each moves along its own `axes`, (size, a, d), and whatever the others do.

    Attributes
    ----------
    points, predictions
    offsets : (size, a) array
        How far each has come along its axes.
    precision : (size, a, a) array
        The posterior's expected curvature there.
    """

    def __init__(
        self, joint: JointDensity, observations: Array, points: Array, axes: Array
    ) -> None:
        self._joint, self._noise, self._observations = joint, joint.noise, observations
        self.points, (self._priors, self.predictions) = points.copy(), joint(points)
        self._axes, self.offsets = axes, np.zeros(axes.shape[:2])
        whitened = axes @ np.linalg.inv(joint.transform.root)
        self._prior_precision = whitened @ whitened.swapaxes(1, 2)
        self.precision = self._prior_precision.copy()
        # Along a discrete parameter, anything less than a whole cell would change nothing.
        cells = np.abs(axes[:, :, joint.transform.discrete]).max(axis=2, initial=0.0)
        self._increments = np.divide(
            1, cells, out=np.full(cells.shape, DIFFERENCE), where=cells > 0
        )
        if axes.size:
            self._run()

    def _run(self) -> None:
        active = np.flatnonzero(np.isfinite(self._priors))
        damping_factor = np.full(len(self.points), 1e-3)
        for _ in range(MOST_STEPS):
            if not len(active):
                break
            here = self.predictions[active]
            likelihood = LogLikelihood(self._noise, self._observations[active], here)
            slope = self._linearise(active, likelihood)[:, :, None]
            precision = self.precision[active]
            decrement = (slope * np.linalg.solve(precision, slope)).sum(axis=(1, 2)) / 2
            # Levenberg's damping, in the prior's metric and in proportion to the misfit.
            strength = damping_factor[active] * decrement
            damping = strength[:, None, None] * self._prior_precision[active]
            steps = np.linalg.solve(precision + damping, slope)
            trials = self.points[active] + (steps * self._axes[active]).sum(axis=1)
            priors, predictions = self._joint(trials)
            new, old = likelihood(np.stack([predictions, here]))
            better = new + priors > old + self._priors[active]
            moved = active[better]
            self.points[moved], self._priors[moved] = trials[better], priors[better]
            self.predictions[moved] = predictions[better]
            self.offsets[moved] += steps[better, :, 0]
            damping_factor[active] *= np.where(better, 0.2, 30.0)
            active = active[(decrement > SETTLED) & (damping_factor[active] < 1e9)]

    def _linearise(self, rows: Array, likelihood: LogLikelihood) -> Array:
        """Store the log posterior's curvature at some rows, and return its gradient there."""
        start, here = self.points[rows], self.predictions[rows]
        increments = self._increments[rows].T
        axes = self._axes[rows].swapaxes(0, 1)

        def displaced() -> Array:
            return (start + increments[:, :, None] * axes).reshape(-1, start.shape[1])

        logs = self._joint.transform.log_density(displaced())
        inside = np.isfinite(logs).reshape(increments.shape)
        increments = np.where(inside, increments, -increments)
        priors, there = self._joint(displaced(), logs if inside.all() else None)
        priors, there = priors.reshape(increments.shape), there.reshape(-1, *here.shape)
        sound = np.isfinite(priors + likelihood(there))
        there = np.where(sound[:, :, None], there, here)
        changes = self._noise.changes(here, there).reshape(*there.shape[:2], -1)
        # Along the same line but within the noise, where the log-likelihood is quadratic.
        share = 1 / np.linalg.norm(changes, axis=2).clip(1)
        ahead, behind = (_towards(here, there, sign * share[:, :, None]) for sign in (1, -1))
        with np.errstate(invalid="ignore"):
            rise = (likelihood(ahead) - likelihood(behind)) / (2 * share)
            rise = np.where(np.isfinite(rise) & sound, rise + priors - self._priors[rows], 0.0)
        jacobian = (changes / increments[:, :, None]).swapaxes(0, 1)
        precision = jacobian @ jacobian.swapaxes(1, 2) + self._prior_precision[rows]
        self.precision[rows] = precision * (1 + 1e-14 * np.eye(len(axes)))
        return (rise / increments).T


def _towards(here: Array, there: Array, share: Array) -> Array:
    """Return predictions interpolated linearly, with any noise settings that they carry."""
    if here.dtype.names is None:
        return here + share * (there - here)
    between = np.empty_like(there)
    for name in here.dtype.names:
        between[name] = _towards(here[name], there[name], share)
    return between
