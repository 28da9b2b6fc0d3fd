"""A posterior of weighted particles, for a prior that has a density."""

from contextlib import suppress

import numpy as np

from lsig.checks import Array, Arrays
from lsig.inference.joint_density import NEGLIGIBLE_NATS
from lsig.inference.moves import MetropolisChains
from lsig.inference.posterior import Fit, Posterior, resampled
from lsig.inference.tempering import FRESH, RENEWED, LogPosterior, RuledOut, Tempering
from lsig.inference.transform import Transform
from lsig.kernel import parallel
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import Observations
from lsig.simulation.priors import Sampler
from lsig.simulation.weights import effective_size

# Moves are poor if under this share of the particles forget their start.
POOR_MIXING = 0.2
# Moves need this many distinct particles to start from, and one more for each parameter.
FEW_DISTINCT = 20
# New data conflict with the particles if they cost the earlier fit this many nats, and one more for
# each parameter. A new run from the prior replaces them if it has the second many more of evidence.
CONFLICT, CLEARLY_MORE, RESTARTS = 4.0, 1.0, 2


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
        self.state = self._from_prior(rng)

    def _from_prior(self, rng: np.random.Generator) -> Arrays:
        draws = self.prior.draw(self.size, rng)[rng.permutation(self.size)]
        return {"coordinates": self.transform.coordinates(draws, rng)}

    def absorb(self, data: Observations, centres: Array, rng: np.random.Generator) -> Arrays:
        """Return the particles' state after more data.

        Data that the particles cannot explain may show that they have lost the true mode, and
        particles on a thin ridge may be unable to follow it. All the data are then taken in again
        from the prior. Each run estimates the evidence of the modes that it found, so the larger
        estimate marks the run that found more.
        """
        seen, restarted = len(self.data), {"restarted": np.array(True)}

        def anew() -> Tempering:
            state = self._from_prior(rng)
            return Tempering(self.prior, self.transform, state, data, centres, 0).run(rng)

        first = Tempering(self.prior, self.transform, self.state, data, centres, seen)
        if first.reweights():
            return first.state
        if self.doubts():
            return anew().state | restarted
        try:
            first.run(rng)
        except RuledOut:
            with suppress(RuledOut):
                return anew().state | restarted
            raise
        is_doubtful = bool(self._doubts(first.state))
        has_conflict = first.conflict >= CONFLICT + len(self.transform.spread)
        for _ in range(max(RESTARTS * has_conflict, is_doubtful) if seen else 0):
            with suppress(RuledOut):
                again = anew()
                found_more = again.evidence > first.evidence + CLEARLY_MORE and again.reached == 1
                if found_more or (is_doubtful and not self._doubts(again.state)):
                    return again.state | restarted
        return first.state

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
        known, centres = self.state["coordinates"], self.state["centres"]
        return LogPosterior(self.prior, self.transform, known, self.data, centres, seen)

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
        return self._doubts(self.state)

    def _doubts(self, state: Arrays) -> list[str]:
        reached, renewed = state.get("progress", (1.0, 1.0))
        if reached < 1:
            return [
                "The data lie so far from the prior that the particles did not reach them, and the "
                "posterior cannot be trusted. Check the values, or widen the prior."
            ]
        fix = f"Raise particles to {4 * self.size:,}, and see whether it changes."
        if (fewest := state.get("fewest", self.size)) < FEW_DISTINCT + len(self.transform.spread):
            return [
                f"The data left too few distinct particles ({fewest} of {self.size:,}), so the "
                f"posterior may be too narrow, or miss a mode. {fix}"
            ]
        slow = "The particles move slowly in this posterior, so its intervals may be too narrow."
        return [f"{slow} {fix}"] if renewed < POOR_MIXING else []
