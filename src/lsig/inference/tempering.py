"""One run of sequential Monte Carlo (Chopin 2002; Del Moral, Doucet and Jasra 2006)."""

from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np

from lsig.checks import Array, Arrays
from lsig.errors import InputError
from lsig.inference.joint_density import JointDensity
from lsig.inference.mixture import log_sum
from lsig.inference.moves import MetropolisChains
from lsig.inference.posterior import Fit, evenly_drawn, log_likelihoods, resampled
from lsig.inference.proposals import at_modes
from lsig.inference.transform import Transform
from lsig.progress import track
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import Observations
from lsig.simulation.weights import effective_size

# Each level takes in as much of the new data as leaves this share of the particles effective.
KEPT_SHARE = 0.5
# A level moves the particles by about one of their own standard deviations.
FAR_LEVELS, MOST_LEVELS, FAR_STARTS = 80, 300, 16
# The share of particles that must have forgotten their start: in a level, and in a new draw.
RENEWED, FRESH = 0.9, 0.99
# Particles whose distances from the data agree this closely will come no nearer.
SETTLED = 1e-7


class RuledOut(InputError):
    """The error for data that no particle could be brought to fit."""


class LogPosterior:
    """The posterior's log density, in parts: given the first `seen` data, and what the rest add.

    It is for coordinates near the points `known`.
    """

    def __init__(
        self,
        model: GenerativeModel,
        transform: Transform,
        known: Array,
        data: Observations,
        centres: Array,
        seen: int,
    ) -> None:
        view, columns = data.seen_by(model)
        self.joint = JointDensity(view, transform, columns, known)
        self.fit = Fit(model, data, centres, seen)

    def __call__(self, coordinates: Array, priors: Array | None = None) -> tuple[Array, Array]:
        priors, predictions = self.joint(coordinates, priors)
        old, new = self.fit(predictions)
        return priors + old, new

    def tempered(self, power: float) -> Callable[[Array], Array]:
        def log_density(coordinates: Array) -> Array:
            old, new = self(coordinates)
            return old + power * new

        return log_density

    def within(self, limit: float) -> Callable[[Array], Array]:
        """Return the log density given the earlier data, cut off at a distance from the rest."""

        def log_density(coordinates: Array) -> Array:
            priors, predictions = self.joint(coordinates)
            is_near = self.fit.distances(predictions).sum(axis=1) <= limit
            return np.where(is_near, priors + self.fit(predictions)[0], -np.inf)

        return log_density


class Tempering:
    """Takes particles from the posterior given the first `seen` data to that given them all.

    Attributes
    ----------
    evidence : float
        The log evidence of the data that have been taken in.
    reached : float
        The power of the likelihood at which a run gave up, or else 1.
    renewed : float
        The least share of the particles that forgot their start in any level. A later level may
        mix well only because the particles have shrunk to a part of the posterior.
    fewest : int
        The least number of distinct particles that any resampling has left.
    conflict : float
        How many nats of fit to the earlier data the new data have cost.
    """

    def __init__(
        self,
        model: GenerativeModel,
        transform: Transform,
        state: Arrays,
        data: Observations,
        centres: Array,
        seen: int,
    ) -> None:
        self._model, self._transform, self._data = model, transform, data
        self._centres, self._seen, self._stride = centres, seen, np.inf
        self.population = state["coordinates"]
        self._size = len(self.population)
        self.weights = state.get("weights", np.zeros(self._size))
        self.evidence, self.conflict = float(state.get("evidence", 0.0)), 0.0
        self.reached, self.renewed = map(float, state.get("progress", np.ones(2)))
        self.fewest = int(state.get("fewest", self._size))

    @property
    def state(self) -> Arrays:
        """The arrays from which a later run goes on."""
        return {
            "coordinates": self.population,
            "weights": self.weights - self.weights.max(),
            "evidence": np.array(self.evidence),
            "progress": np.array([self.reached, self.renewed]),
            "fewest": np.array(self.fewest),
        }

    def reweights(self) -> bool:
        """Take in the new data by the weights alone, if they are weak enough. Return whether so.

        That spares the moves, and the predictions of the earlier data.
        """
        if not self._seen or self._model.noise.correlation is not None:
            return False
        more, parameters = self._data.after(self._seen), self._transform.parameters(self.population)
        fit = Fit(self._model, more, self._centres[self._seen :])
        new = log_likelihoods(self._model, more, fit, parameters)
        if is_enough := bool(np.isfinite(new).all()) and _keeps_enough(self.weights + new):
            self._reweight(new)
        return is_enough

    def run(self, rng: np.random.Generator) -> Self:
        """Take in the new data level by level, or raise `RuledOut`."""
        old, new = self._evaluated()
        least, typical = old.min(), _median(old, self.weights)
        if not np.isfinite(new).any():
            self.conflict = np.inf
        if _median(new, self.weights) == -np.inf:
            self._approach(rng)
            old, new = self._evaluated()
        self._temper(old, new, least, rng)
        if self._seen:
            some = self.population[evenly_drawn(self.weights, 100, 0.5)]
            self.conflict += typical - np.median(self._target(some)[0])
        return self

    @cached_property
    def _target(self) -> LogPosterior:
        parts = self.population, self._data, self._centres, self._seen
        return LogPosterior(self._model, self._transform, *parts)

    def _evaluated(self) -> tuple[Array, Array]:
        return self._target(self.population, self._target.joint.known_logs)

    def _approach(self, rng: np.random.Generator) -> None:
        """Move the particles until half of them make the new data possible.

        No power softens a likelihood of 0. So each level keeps the half that is nearest to the
        data, as in subset simulation.
        """
        target = self._target
        for _ in track(range(MOST_LEVELS), "updating"):
            priors, predictions = target.joint(self.population, target.joint.known_logs)
            distances = target.fit.distances(predictions)
            totals = distances.sum(axis=1)
            nearer = totals[totals < (1 - SETTLED) * totals.max()]
            if not len(nearer) or not (limit := min(_median(totals, self.weights), nearer.max())):
                break
            self._reweight(np.where(totals <= limit, 0.0, -np.inf))
            self._move(target.within(limit), priors + target.fit(predictions)[0], RENEWED, rng)
        if totals.min() > 0:
            raise RuledOut(
                f"{target.fit.worst(distances)} is impossible under this model: no parameters were "
                "found that give it, together with any other data. Mend it, or widen the noise or "
                "the prior."
            )

    def _temper(self, old: Array, new: Array, least: float, rng: np.random.Generator) -> None:
        power = 0.0
        for level in track(range(MOST_LEVELS), "updating"):
            if level:
                old, new = self._evaluated()
            if level == FAR_LEVELS and old.max() < least and self._jump_to_modes(rng):
                return
            possible = np.isfinite(old + new)
            step = _step(self.weights[possible], new[possible], 1 - power)
            power = 1.0 if step == 1 - power else power + step
            self._reweight(np.where(possible, step * new, -np.inf))
            # A particle that the data rule out must not stand for the posterior's range.
            if power < 1 or not possible.all():
                self._move(self._target.tempered(power), old + power * new, RENEWED, rng)
            if power == 1:
                return
        self.reached = min(power, self.reached)

    def _reweight(self, logs: Array) -> None:
        self.evidence += float(log_sum(self.weights + logs, 0) - log_sum(self.weights, 0))
        self.weights = self.weights + logs

    def _move(
        self,
        log_density: Callable[[Array], Array],
        logs: Array,
        wanted: float,
        rng: np.random.Generator,
    ) -> None:
        """Resample the particles, whose log densities are `logs`, and separate the copies."""
        kept = resampled(self.weights, self._size, rng)
        chains = MetropolisChains(log_density, self.population[kept], logs[kept])
        self.fewest = min(self.fewest, max(len(np.unique(each)) for each in chains.population.T))
        chains.stride = min(chains.stride, 2 * self._stride)
        self.renewed = min(self.renewed, chains.mix(self._transform.spread, wanted, rng))
        self._stride = chains.stride
        self.population, self.weights = chains.population, np.zeros(self._size)
        self._target.joint.reach(self.population)

    def _jump_to_modes(self, rng: np.random.Generator) -> bool:
        """Try importance sampling at the modes, for data that are far off. Return if it worked."""
        joint, starts = self._target.joint, self.population[None, :: self._size // FAR_STARTS]
        joint.noise, joint.floor = self._data.noise(self._model), -np.inf
        values, log_density = self._data.values[None], self._target.tempered(1.0)
        (points,), (proposed,) = at_modes(joint, values, starts, starts[:, :0], self._size, rng)
        logs = log_density(points)
        if not np.isfinite(logs).any() or effective_size(logs - proposed) < self._size / 20:
            return False
        self.population, self.weights = points, logs - proposed
        self.evidence = float(log_sum(self.weights, 0) - np.log(self._size))
        self._move(log_density, logs, FRESH, rng)
        return True


def _median(values: Array, weights: Array) -> float:
    """Return the weighted median, from a hundred systematic draws by the log weights."""
    return float(np.median(values[evenly_drawn(weights, 100, 0.5)]))


def _keeps_enough(weights: Array) -> bool:
    return effective_size(weights) >= KEPT_SHARE * len(weights)


def _step(weights: Array, logs: Array, most: float) -> float:
    """Return the likelihood's largest power, up to `most`, that keeps enough effective draws."""
    if _keeps_enough(weights + most * logs):
        return most
    low, high = np.log(most) - 300, np.log(most)
    for _ in range(16):
        middle = (low + high) / 2
        is_enough = _keeps_enough(weights + np.exp(middle) * logs)
        low, high = (middle, high) if is_enough else (low, middle)
    return float(np.exp(low))
