"""Tempered sequential Monte Carlo with moves (Chopin 2002; Del Moral, Doucet and Jasra 2006)."""

from collections.abc import Callable
from itertools import count

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.inference.joint_density import FAR_FETCHED, JointDensity
from lsig.inference.moves import MetropolisChains
from lsig.inference.posterior import Fit, Posterior, effective_size, resampled
from lsig.inference.proposals import at_modes
from lsig.inference.transform import Transform
from lsig.kernel import parallel
from lsig.methods.base import Arrays
from lsig.models.model import Model
from lsig.progress import track
from lsig.simulation.observations import Observations

# Each level takes in as much of the new data as leaves this share of the particles effective.
KEPT_SHARE = 0.5
# A level moves the particles by about one of their own standard deviations.
FAR_LEVELS, MOST_LEVELS, FAR_STARTS = 80, 300, 16
# The share of particles that must have forgotten their start: in a level, and in a new draw.
RENEWED, FRESH, SLUGGISH = 0.9, 0.99, 0.2


class Target:
    """The posterior's log density, in parts: given the first `seen` data, and what the rest add."""

    def __init__(
        self, posterior: "Particles", data: Observations, centres: Array, seen: int
    ) -> None:
        view, columns = data.seen_by(posterior.prior)
        self.probe = JointDensity(view, posterior.space, columns, posterior.state["coordinates"])
        self.fit = Fit(posterior.prior, data, centres, seen)

    def __call__(self, coordinates: Array) -> tuple[Array, Array]:
        priors, predictions = self.probe(coordinates)
        old, new = self.fit(predictions)
        return priors + old, new

    def tempered(self, power: float) -> Callable[[Array], Array]:
        def log_density(coordinates: Array) -> Array:
            old, new = self(coordinates)
            return old + power * new

        return log_density


class Particles(Posterior):
    """Equally weighted particles, in the coordinates of a `Transform`."""

    def __init__(self, prior: Model, data: Observations, size: int, space: Transform) -> None:
        super().__init__(prior, data, size)
        self.space = space

    def begin(self, rng: np.random.Generator) -> None:
        draws = self.prior.draw(self.size, rng)[rng.permutation(self.size)]
        self.state = {"coordinates": self.space.coordinates(draws, rng)}

    def absorb(self, data: Observations, centres: Array, rng: np.random.Generator) -> Arrays:
        target, population = Target(self, data, centres, len(self.data)), self.state["coordinates"]
        power, renewed, least = 0.0, 1.0, 0.0
        for level in track(count(), "updating"):
            if power == 1 or level == MOST_LEVELS:
                break
            target.probe.reach(population)
            old, new = target(population)
            least = least if level else old.min()
            far = level == FAR_LEVELS and old.max() < least
            if far and (found := self._leap(target, data, population, rng)):
                (population, renewed), power = found, 1.0
                break
            if not (possible := np.isfinite(old + new)).any():
                raise InputError(f"{data.titles[-1]} is impossible under this model. Mend it.")
            step = _step(new[possible], 1 - power)
            power = 1.0 if step == 1 - power else power + step
            kept = resampled(np.where(possible, step * new, -np.inf), self.size, rng)
            chains = MetropolisChains(
                target.tempered(power), population[kept], (old + power * new)[kept]
            )
            renewed = chains.mix(self.space.spread, RENEWED, rng)
            population = chains.population
        reached = min(power, float(self.state.get("progress", [1.0])[0]))
        progress = np.array([reached, renewed])
        return {"coordinates": population, "centres": centres, "progress": progress}

    def _leap(
        self, target: Target, data: Observations, population: Array, rng: np.random.Generator
    ) -> tuple[Array, float] | None:
        """Straight to data that are far off, by importance sampling at the modes, if that works."""
        probe, starts = target.probe, population[None, :: self.size // FAR_STARTS]
        probe.noise, probe.floor = data.noise(self.prior), -np.inf
        points, proposed = at_modes(probe, data.values[None], starts, starts[:, :0], self.size, rng)
        log_density = target.tempered(1.0)
        logs = log_density(points[0])
        if not np.isfinite(logs).any() or effective_size(logs - proposed[0]) < self.size / 20:
            return None
        kept = resampled(logs - proposed[0], self.size, rng)
        chains = MetropolisChains(log_density, points[0, kept], logs[kept])
        renewed = chains.mix(self.space.spread, FRESH, rng)
        return chains.population, renewed

    def draws(self, size: int, rng: np.random.Generator) -> Array:
        rows = np.resize(rng.permutation(self.size), size)
        return self.space.parameters(self.state["coordinates"][rows])

    def careful_draws(self, size: int, rng: np.random.Generator) -> Array:
        """Copies of the particles, each moved on until it is a draw of its own."""
        if not len(self.data):
            return self.prior.draw(size, rng)[rng.permutation(size)]
        log_density, start = self.target().tempered(1.0), self.state["coordinates"]
        rows = resampled(np.zeros(self.size), max(size, self.size), rng)
        with parallel.using(None):
            chains = MetropolisChains(log_density, start[rows], log_density(start)[rows])
            chains.mix(self.space.spread, FRESH, rng)
        return self.space.parameters(chains.population[rng.permutation(len(rows))[:size]])

    def target(self, seen: int = 0) -> Target:
        return Target(self, self.data, self.state["centres"], seen)

    def model(self) -> Model:
        view = self._marked(self.prior.excusing(self.prior.excused))
        if len(self.data):
            view.prior, view.log_prior = self.careful_draws, self._log_density
        return view

    def _log_density(self, parameters: Array) -> Array:
        space, fit = self.space, Fit(self.prior, self.data, self.state["centres"])
        logs, known = space.stated(parameters), space.parameters(self.state["coordinates"])
        wanted = logs > space.stated(known).min() - FAR_FETCHED
        logs[~wanted] = -np.inf
        if wanted.any():
            logs[wanted] += fit(self.target().probe.predictions(parameters[wanted]))[1]
        return logs

    @property
    def basis(self) -> str:
        return f"by sequential Monte Carlo with {self.size:,} particles"

    def doubts(self) -> list[str]:
        reached, renewed = self.state.get("progress", (1.0, 1.0))
        if reached < 1:
            return [
                "The data lie so far from the prior that the particles did not reach them, and the "
                "posterior cannot be trusted. Check the values, or widen the prior."
            ]
        slow = (
            "The particles move slowly in this posterior, so its intervals may be too narrow. "
            f"Raise particles to {4 * self.size:,}, and see whether it changes."
        )
        return [slow] if renewed < SLUGGISH else []


def _step(logs: Array, most: float) -> float:
    """The largest power of the likelihood, up to `most`, that leaves enough particles effective."""

    def is_gentle(power: float) -> bool:
        return effective_size(power * logs) >= KEPT_SHARE * len(logs)

    if is_gentle(most):
        return most
    low, high = np.log(most) - 300, np.log(most)
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if is_gentle(np.exp(middle)) else (low, middle)
    return float(np.exp(low))
