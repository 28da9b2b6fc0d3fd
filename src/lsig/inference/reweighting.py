"""A posterior by importance weights, for a table or for a prior that can only be drawn from."""

import numpy as np

from lsig.checks import Array, Arrays
from lsig.errors import InputError
from lsig.inference.posterior import Fit, Posterior, log_likelihoods, resampled
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import Observations
from lsig.simulation.priors import Sampler
from lsig.simulation.weights import effective_size, truncation

# For each particle that is asked for: the simulations run at first, and at most.
FIRST_DRAWS, MOST_DRAWS = 4, 64
MOST_WEIGHTED_CELLS = 20_000_000
FEW, TOO_FEW = 100, 8


class Reweighting(Posterior):
    """A posterior of prior draws with importance weights.

    Designs need rows of equal weight, so each row is kept with a chance that follows its own.
    """

    _unit = "simulations"
    _fix = "Give the prior as a dict of SciPy distributions, or with log_prior"

    def begin(self, rng: np.random.Generator) -> None:
        parameters = self.prior.prior.all_draws()
        if parameters is None:
            parameters = self.prior.draw(FIRST_DRAWS * self.size, rng)
        size = len(parameters)
        self.state = {
            "parameters": parameters,
            "logs": np.zeros(size),
            "uniforms": rng.random(size),
        }

    def absorb(self, data: Observations, centres: Array, rng: np.random.Generator) -> Arrays:
        fit, parameters = Fit(self.prior, data, centres), self.state["parameters"]
        logs = log_likelihoods(self.prior, data, fit, parameters)
        most = min(
            MOST_DRAWS * self.size, MOST_WEIGHTED_CELLS // max(parameters.shape[1], len(data))
        )
        most = self.prior.prior.sample_size(most, most)
        while 2 * len(logs) <= most and (logs.max() == -np.inf or effective_size(logs) < self.size):
            more = self.prior.draw(len(logs), rng)
            parameters = np.vstack([parameters, more])
            logs = np.r_[logs, log_likelihoods(self.prior, data, fit, more)]
        if not np.isfinite(logs).any():
            worst = fit.worst(fit.distances(data.predictions(self.prior, parameters)[1]))
            raise InputError(
                f"{worst} is impossible, together with any other data, for all {len(logs):,} "
                f"{self._unit}. Mend it. If it is right: {self._fix}."
            )
        uniforms = np.r_[
            self.state["uniforms"], rng.random(len(logs) - len(self.state["uniforms"]))
        ]
        return {"parameters": parameters, "logs": logs, "uniforms": uniforms}

    def draws(self, size: int, rng: np.random.Generator) -> Array:
        return self.state["parameters"][rng.permutation(resampled(self.state["logs"], size, rng))]

    @property
    def effective_size(self) -> float:
        return effective_size(self.state["logs"])

    def _kept(self) -> Array:
        chances = np.exp((self.state["logs"] - truncation(self.state["logs"])).clip(max=0))
        return np.flatnonzero(self.state["uniforms"] < chances)

    def model(self) -> GenerativeModel:
        if not len(self.data):
            return self._marked(self.prior.with_prior(Sampler(self.prior.prior)))
        most = self._affordable(len(self._kept()))
        return self._marked(self.prior.with_prior(Sampler(self._accepted, most_draws=most)))

    def _affordable(self, kept: int) -> int:
        return max(MOST_DRAWS * self.size * kept // len(self.state["logs"]), 2)

    def _accepted(self, size: int, rng: np.random.Generator) -> Array:
        """Return new posterior draws by rejection. They repeat if more cannot be afforded."""
        self.check()
        fit = Fit(self.prior, self.data, self.state["centres"])
        level = truncation(self.state["logs"])
        kept, found = len(self._kept()), self.state["parameters"][:0]
        wanted = min(size, self._affordable(kept))
        while len(found) < wanted:
            tries = (wanted - len(found) + 10) * len(self.state["logs"]) // kept
            draws = self.prior.draw(min(tries, FIRST_DRAWS * self.size), rng)
            logs = log_likelihoods(self.prior, self.data, fit, draws)
            found = np.vstack([found, draws[logs - level > -rng.exponential(size=len(logs))]])
        return found[np.resize(rng.permutation(len(found)), size)]

    @property
    def basis(self) -> str:
        rows, effective = len(self.state["logs"]), round(self.effective_size)
        return f"by reweighting {rows:,} {self._unit}, of which {effective:,} are effective"

    def _shortage(self) -> str:
        return (
            f"only {self.effective_size:.1f} of {len(self.state['logs']):,} {self._unit} are "
            f"effective, given the data. {self._fix}; or ask for update 'gaussian', an "
            "approximation."
        )

    def doubts(self) -> list[str]:
        few = self.effective_size < min(FEW, len(self.state["logs"]) / 2)
        return [f"The posterior is not to be relied on: {self._shortage()}"] if few else []

    def check(self) -> None:
        if len(self._kept()) < min(TOO_FEW, len(self.state["logs"])):
            reason = f"too few simulations are left to design with: {self._shortage()}"
            raise InputError(" ".join([reason, *self.notes]))


class TableReweighting(Reweighting):
    """A posterior of a table's rows, each kept with a chance that follows its likelihood."""

    _unit = "rows"

    @property
    def _fix(self) -> str:  # type: ignore[override]
        if self.prior.simulator.is_stored:
            return "Add rows to the table, from simulations nearer the data"
        return "Fit the model again to all the data, and give those draws as the prior"

    @property
    def effective_size(self) -> float:
        """The effective sample size, which is at most that of the chains behind the rows."""
        return min(super().effective_size, self.prior.prior.effective_rows)

    def model(self) -> GenerativeModel:
        return self._marked(self.prior.take(self._kept()))
