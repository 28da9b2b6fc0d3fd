"""Tempered sequential Monte Carlo with moves (Chopin 2002; Del Moral, Doucet and Jasra 2006)."""

from collections.abc import Callable
from itertools import count

import numpy as np

from lsig.checks import Array, Arrays
from lsig.errors import InputError
from lsig.inference.joint_density import NEGLIGIBLE_NATS, JointDensity
from lsig.inference.mixture import log_sum
from lsig.inference.moves import MetropolisChains
from lsig.inference.posterior import (
    Fit,
    Posterior,
    effective_size,
    evenly_drawn,
    log_likelihoods,
    resampled,
)
from lsig.inference.proposals import at_modes
from lsig.inference.transform import Transform
from lsig.kernel import parallel
from lsig.progress import track
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import Observations
from lsig.simulation.priors import Sampler

# Each level takes in as much of the new data as leaves this share of the particles effective.
KEPT_SHARE = 0.5
# A level moves the particles by about one of their own standard deviations.
FAR_LEVELS, MOST_LEVELS, FAR_STARTS = 80, 300, 16
# The share of particles that must have forgotten their start: in a level, and in a new draw.
RENEWED, FRESH, POOR_MIXING = 0.9, 0.99, 0.2
# New data conflict with the particles if they cost the earlier fit this many nats, and one more for
# each parameter. A new run from the prior replaces them if it has the second many more of evidence.
CONFLICT, CLEARLY_MORE, RESTARTS = 4.0, 1.0, 2


class LogPosterior:
    """The posterior's log density, in parts: given the first `seen` data, and what the rest add."""

    def __init__(
        self, posterior: "Particles", data: Observations, centres: Array, seen: int
    ) -> None:
        view, columns = data.seen_by(posterior.prior)
        self.joint = JointDensity(
            view, posterior.transform, columns, posterior.state["coordinates"]
        )
        self.fit = Fit(posterior.prior, data, centres, seen)

    def __call__(self, coordinates: Array, priors: Array | None = None) -> tuple[Array, Array]:
        priors, predictions = self.joint(coordinates, priors)
        old, new = self.fit(predictions)
        return priors + old, new

    def tempered(self, power: float) -> Callable[[Array], Array]:
        def log_density(coordinates: Array) -> Array:
            old, new = self(coordinates)
            return old + power * new

        return log_density


class Particles(Posterior):
    """Weighted particles, in the coordinates of a `Transform`.

    They are resampled and moved only once the weights have become uneven.
    """

    def __init__(
        self, prior: GenerativeModel, data: Observations, size: int, transform: Transform
    ) -> None:
        super().__init__(prior, data, size)
        self.transform = transform

    def begin(self, rng: np.random.Generator) -> None:
        draws = self.prior.draw(self.size, rng)[rng.permutation(self.size)]
        self.state = {"coordinates": self.transform.coordinates(draws, rng)}

    def absorb(self, data: Observations, centres: Array, rng: np.random.Generator) -> Arrays:
        """Return the particles' state after more data, by reweighting or else by tempering.

        Data that the particles cannot explain may show that they have lost the true mode. All the
        data are then taken in again from the prior. Each run estimates the evidence of the modes
        that it found, so the larger estimate marks the run that found more.
        """
        if state := self._reweighted(data, centres):
            return state
        state = self._tempered(data, centres, rng)
        conflict = state.pop("conflict")
        if not len(self.data) or conflict < CONFLICT + len(self.transform.spread):
            return state
        fresh = self.holding(self.data.first(0), {})
        for _ in range(RESTARTS):
            fresh.begin(rng)
            try:
                again = fresh._tempered(data, centres, rng)
            except InputError:
                # With a bounded likelihood, no draw of the prior need fit all the data.
                break
            if again["evidence"] > state["evidence"] + CLEARLY_MORE and again["progress"][0] == 1:
                del again["conflict"]
                return again | {"restarted": np.array(True)}
        return state

    def _reweighted(self, data: Observations, centres: Array) -> Arrays | None:
        """Return the state after reweighting by the new data, or None if that is not enough."""
        seen, model = len(self.data), self.prior
        if not seen or model.noise.correlation is not None:
            return None
        more, parameters = data.after(seen), self.transform.parameters(self.state["coordinates"])
        fit = Fit(model, more, centres[seen:])
        weights = self._weights + log_likelihoods(model, more, fit, parameters)
        if not np.isfinite(weights).all() or effective_size(weights) < KEPT_SHARE * self.size:
            return None
        evidence = self.state["evidence"] + log_sum(weights, 0) - log_sum(self._weights, 0)
        state = {"weights": weights - weights.max(), "evidence": evidence}
        return {name: self.state[name] for name in ("coordinates", "progress")} | state

    def _tempered(self, data: Observations, centres: Array, rng: np.random.Generator) -> Arrays:
        """Return the state after tempering. Its "conflict" is the loss of fit to earlier data."""
        target = LogPosterior(self, data, centres, len(self.data))
        population = self.state["coordinates"]
        reached, renewed = self.state.get("progress", (1.0, 1.0))
        power, least, weights = 0.0, 0.0, self._weights
        evidence, typical, now = float(self.state.get("evidence", 0.0)), 0.0, None
        for level in track(count(), "updating"):
            if level == MOST_LEVELS:
                break
            if level:
                target.joint.reach(population)
            old, new = target(population, target.joint.known_logs)
            least, typical = (least, typical) if level else (old.min(), _median(old, weights))
            far = level == FAR_LEVELS and old.max() < least
            if far and (found := self._jump_to_modes(target, data, population, rng)):
                (population, renewed, evidence), power = found, 1.0
                weights = np.zeros(self.size)
                break
            if not (possible := np.isfinite(old + new)).any():
                raise InputError(f"{data.titles[-1]} is impossible under this model. Mend it.")
            step = _step(weights[possible], new[possible], 1 - power)
            power, before = 1.0 if step == 1 - power else power + step, log_sum(weights, 0)
            weights = np.where(possible, weights + step * new, -np.inf)
            evidence += float(log_sum(weights, 0) - before)
            # A particle that the data rule out must not stand for the posterior's range.
            if power == 1 and possible.all():
                now = _median(old, weights)
                break
            kept = resampled(weights, self.size, rng)
            chains = MetropolisChains(
                target.tempered(power), population[kept], (old + power * new)[kept]
            )
            renewed = chains.mix(self.transform.spread, RENEWED, rng)
            population, weights = chains.population, np.zeros(self.size)
            if power == 1:
                break
        state = {"coordinates": population, "weights": weights - weights.max()}
        state["progress"] = np.array([min(power, reached), renewed])
        if now is None:
            now = np.median(target(population[:: self.size // 100])[0])
        return state | {"evidence": np.array(evidence), "conflict": np.array(typical - now)}

    @property
    def _weights(self) -> Array:
        """The particles' log weights."""
        return self.state.get("weights", np.zeros(self.size))

    @property
    def effective_size(self) -> float:
        return effective_size(self._weights)

    def population(self, rng: np.random.Generator) -> Array:
        """Return equally weighted particles' coordinates, with any duplicates side by side."""
        return self.state["coordinates"][resampled(self._weights, self.size, rng)]

    def _jump_to_modes(
        self, target: LogPosterior, data: Observations, population: Array, rng: np.random.Generator
    ) -> tuple[Array, float, float] | None:
        """Return particles from importance sampling at the modes, or None if that fails.

        It serves data that are far off. The share renewed and the log evidence come with them.
        """
        joint, starts = target.joint, population[None, :: self.size // FAR_STARTS]
        joint.noise, joint.floor = data.noise(self.prior), -np.inf
        points, proposed = at_modes(joint, data.values[None], starts, starts[:, :0], self.size, rng)
        log_density = target.tempered(1.0)
        logs = log_density(points[0])
        if not np.isfinite(logs).any() or effective_size(logs - proposed[0]) < self.size / 20:
            return None
        kept = resampled(logs - proposed[0], self.size, rng)
        chains = MetropolisChains(log_density, points[0, kept], logs[kept])
        renewed = chains.mix(self.transform.spread, FRESH, rng)
        return chains.population, renewed, float(log_sum(logs - proposed[0], 0) - np.log(self.size))

    def explored(self, rng: np.random.Generator) -> Arrays:
        """Return the state after MCMC moves, which data that no particle fits may not cause."""
        chains = self._moved(self.size, RENEWED, rng)
        # Those that have not followed the others to a far better fit are no draws of the posterior.
        least = chains.logs.max() - NEGLIGIBLE_NATS * (1 + len(self.transform.spread))
        kept = resampled(np.where(chains.logs > least, 0.0, -np.inf), self.size, rng)
        return self.state | {"coordinates": chains.population[kept], "weights": np.zeros(self.size)}

    def _moved(self, size: int, wanted: float, rng: np.random.Generator) -> MetropolisChains:
        log_density, start = self.target().tempered(1.0), self.state["coordinates"]
        rows = resampled(self._weights, size, rng)
        with parallel.using(None):
            chains = MetropolisChains(log_density, start[rows], log_density(start)[rows])
            chains.mix(self.transform.spread, wanted, rng)
        return chains

    def draws(self, size: int, rng: np.random.Generator) -> Array:
        rows = np.resize(rng.permutation(self.size), size)
        return self.transform.parameters(self.population(rng)[rows])

    def careful_draws(self, size: int, rng: np.random.Generator) -> Array:
        """Return copies of the particles, each moved by MCMC until it is a draw of its own."""
        if not len(self.data):
            return self.prior.draw(size, rng)[rng.permutation(size)]
        moved = self._moved(max(size, self.size), FRESH, rng).population
        return self.transform.parameters(moved[rng.permutation(len(moved))[:size]])

    def target(self, seen: int = 0) -> LogPosterior:
        return LogPosterior(self, self.data, self.state["centres"], seen)

    def model(self) -> GenerativeModel:
        if not len(self.data):
            return self._marked(self.prior)
        support, atoms = self.prior.prior.support, self.transform.atoms
        prior = Sampler(
            self.careful_draws, self._log_density, support, is_verified=True, atoms=atoms
        )
        return self._marked(self.prior.with_prior(prior))

    def _log_density(self, parameters: Array) -> Array:
        transform, fit = self.transform, Fit(self.prior, self.data, self.state["centres"])
        logs, known = transform.stated(parameters), transform.parameters(self.state["coordinates"])
        wanted = logs > transform.stated(known).min() - NEGLIGIBLE_NATS
        logs[~wanted] = -np.inf
        if wanted.any():
            logs[wanted] += fit(self.target().joint.predictions(parameters[wanted]))[1]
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
        return [slow] if renewed < POOR_MIXING else []


def _median(values: Array, weights: Array) -> float:
    """Return the weighted median, from a hundred systematic draws by the log weights."""
    return float(np.median(values[evenly_drawn(weights, 100, 0.5)]))


def _step(weights: Array, logs: Array, most: float) -> float:
    """Return the likelihood's largest power, up to `most`, that keeps enough effective draws."""

    def keeps_enough(power: float) -> bool:
        return effective_size(weights + power * logs) >= KEPT_SHARE * len(logs)

    if keeps_enough(most):
        return most
    low, high = np.log(most) - 300, np.log(most)
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if keeps_enough(np.exp(middle)) else (low, middle)
    return float(np.exp(low))
