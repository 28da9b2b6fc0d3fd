"""A posterior as weights on simulations, for a table or a prior that can only be drawn from."""

import math

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.inference.posterior import Fit, Posterior, effective_size, resampled, weights_of
from lsig.methods.base import Arrays
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model
from lsig.simulation.observations import Observations

# For each particle that is asked for: the simulations run at first, and at most.
FIRST_DRAWS, MOST_DRAWS = 4, 64
MOST_CELLS = 20_000_000
FEW, TOO_FEW = 100, 8


class Weights(Posterior):
    """Designs need rows of equal weight, so each row is kept with a chance that follows its own."""

    def begin(self, rng: np.random.Generator) -> None:
        if isinstance(self.prior, Ensemble):
            parameters = np.arange(float(len(self.prior.table)))[:, None]
        else:
            parameters = self.prior.draw(FIRST_DRAWS * self.size, rng)
        size = len(parameters)
        self.state = {"parameters": parameters, "logs": np.zeros(size), "lots": rng.random(size)}

    def absorb(self, data: Observations, centres: Array, rng: np.random.Generator) -> Arrays:
        fit, parameters = Fit(self.prior, data, centres), self.state["parameters"]
        logs = fit(data.predictions(self.prior, parameters))[1]
        most = min(MOST_DRAWS * self.size, MOST_CELLS // max(parameters.shape[1], len(data)))
        while self._unit != "rows" and 2 * len(logs) <= most and effective_size(logs) < self.size:
            more = self.prior.draw(len(logs), rng)
            parameters = np.vstack([parameters, more])
            logs = np.r_[logs, fit(data.predictions(self.prior, more))[1]]
        lots = np.r_[self.state["lots"], rng.random(len(logs) - len(self.state["lots"]))]
        return {"parameters": parameters, "logs": logs, "lots": lots, "centres": centres}

    def draws(self, size: int, rng: np.random.Generator) -> Array:
        return self.state["parameters"][rng.permutation(resampled(self.state["logs"], size, rng))]

    @property
    def effective_size(self) -> float:
        return effective_size(self.state["logs"])

    def _ceiling(self) -> float:
        """The log weight from which a row is always kept.

        A few rows stand above it, which keeps more of the others. Their excess is a quarter of the
        posterior's own sampling error (truncation, as in Ionides 2008).
        """
        logs = np.sort(self.state["logs"])[::-1]
        weights = weights_of(logs)
        excess = weights.cumsum() - weights * np.arange(1, len(logs) + 1)
        return float(logs[np.flatnonzero(excess <= 0.25 / math.sqrt(self.effective_size))[-1]])

    def _kept(self) -> Array:
        chances = np.exp((self.state["logs"] - self._ceiling()).clip(max=0))
        return np.flatnonzero(self.state["lots"] < chances)

    def model(self) -> Model:
        kept = self._kept()
        if isinstance(self.prior, Ensemble):
            return self._marked(self.prior.take(kept))
        view = self._marked(self.prior.excusing(self.prior.excused))
        view.log_prior = None
        if len(self.data):
            view.prior, view.most_draws = self._accepted, self._affordable(len(kept))
        return view

    def _affordable(self, kept: int) -> int:
        return max(MOST_DRAWS * self.size * kept // len(self.state["logs"]), 2)

    def _accepted(self, size: int, rng: np.random.Generator) -> Array:
        """New draws, by rejection. They repeat if more are asked for than can be afforded."""
        self.check()
        fit, ceiling = Fit(self.prior, self.data, self.state["centres"]), self._ceiling()
        kept, found = len(self._kept()), self.state["parameters"][:0]
        wanted = min(size, self._affordable(kept))
        while len(found) < wanted:
            tries = (wanted - len(found) + 10) * len(self.state["logs"]) // kept
            draws = self.prior.draw(min(tries, FIRST_DRAWS * self.size), rng)
            logs = fit(self.data.predictions(self.prior, draws))[1]
            found = np.vstack([found, draws[logs - ceiling > -rng.exponential(size=len(logs))]])
        return found[np.resize(rng.permutation(len(found)), size)]

    @property
    def _unit(self) -> str:
        return "rows" if isinstance(self.prior, Ensemble) else "simulations"

    @property
    def basis(self) -> str:
        rows, effective = len(self.state["logs"]), round(self.effective_size)
        return f"by reweighting {rows:,} {self._unit}, of which {effective:,} are effective"

    def _shortage(self) -> str:
        fix = "Add rows to the table, from simulations nearer the data"
        if self._unit != "rows":
            fix = "Give the prior as a dict of SciPy distributions, or with log_prior"
        return (
            f"only {self.effective_size:.1f} of {len(self.state['logs']):,} {self._unit} are "
            f"effective, given the data. {fix}; or ask for update 'gaussian', an approximation."
        )

    def doubts(self) -> list[str]:
        few = self.effective_size < min(FEW, len(self.state["logs"]) / 2)
        return [f"The posterior is not to be relied on: {self._shortage()}"] if few else []

    def check(self) -> None:
        if len(self._kept()) < min(TOO_FEW, len(self.state["logs"])):
            reason = f"too few simulations are left to design with: {self._shortage()}"
            raise InputError(" ".join([reason, *self.notes]))
