"""Linear updates: exact for a linear-Gaussian model, and on request an approximation for any."""

from functools import cached_property

import numpy as np

from lsig.checks import Array, Arrays
from lsig.inference.posterior import Posterior
from lsig.objectives.quantities import is_category
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import Observations
from lsig.simulation.priors import Normal
from lsig.simulation.quantities import quantity_values
from lsig.simulation.readings import covariance_of
from lsig.simulation.tabulation import as_table

FOLDS = 10
# A few rows are measured repeatedly, up to this many, to show the regression the noise.
TRAINING_ROWS = 20_000


class Conjugate(Posterior):
    """The normal posterior of a linear-Gaussian model."""

    def begin(self, rng: np.random.Generator) -> None:
        prior = self.prior.prior
        assert isinstance(prior, Normal)
        self.state = {"mean": prior.mean, "root": prior.root}

    def absorb(self, data: Observations, centres: Array, rng: np.random.Generator) -> Arrays:
        prior = self.prior.prior
        assert isinstance(prior, Normal)
        factor, root = self.prior.signal_factor, prior.root
        assert factor is not None
        noise = data.noise(self.prior)
        covariance = (
            np.diag(noise.variance(data.values))
            if noise.correlation is None
            else covariance_of(noise)
        )
        whiten = np.linalg.inv(np.linalg.cholesky(covariance))
        signal = whiten @ factor[:, data.sites].T
        misfit = data.values - self.prior.respond(prior.mean[None], data.sites)[0]
        shrink = np.linalg.inv(np.linalg.cholesky(np.eye(len(root)) + signal.T @ signal))
        mean = prior.mean + shrink @ signal.T @ whiten @ misfit @ shrink @ root
        return {"mean": mean, "root": shrink @ root}

    def draws(self, size: int, rng: np.random.Generator) -> Array:
        return self.quick().prior(size, rng)

    def quick(self) -> GenerativeModel:
        prior = Normal(self.state["mean"], self.state["root"])
        return self.prior.derive(prior=prior, observed=self.observed)

    @property
    def summary_size(self) -> int:
        return 100_000

    @property
    def basis(self) -> str:
        return "in closed form"


class GaussianUpdate(Posterior):
    """The ensemble Kalman update: each draw moves by a regression on its own misfit."""

    update = "gaussian"

    def absorb(self, data: Observations, centres: Array, rng: np.random.Generator) -> Arrays:
        draws = self.prior.draw(4 * self.size, rng)
        rows, predictions = data.predictions(self.prior, draws)
        gain = _gain(self._misfits(data, centres, predictions, rng)[None], draws[rows])
        ends = np.array([draws.min(axis=0), draws.max(axis=0)])
        return {"gain": gain, "ends": ends}

    def _misfits(
        self, data: Observations, centres: Array, predictions: Array, rng: np.random.Generator
    ) -> Array:
        noise = data.noise(self.prior)
        real, simulated = (
            noise.features(each, centres)
            for each in (data.values[None], noise.sample(predictions, rng))
        )
        return real - simulated

    def draws(self, size: int, rng: np.random.Generator) -> Array:
        draws = self.prior.draw(size, rng)[rng.permutation(size)]
        if "gain" not in self.state:
            return draws
        rows, predictions = self.data.predictions(self.prior, draws)
        misfits = self._misfits(self.data, self.state["centres"], predictions, rng)
        moved = np.resize(draws[rows] + misfits @ self.state["gain"], draws.shape)
        # Past what the prior drew there may be a bound.
        ends, support = self.state["ends"], self.prior.prior.support
        signs = np.array([ends[0] >= 0, ends[1] <= 0])
        bounded = signs if support is None else np.isfinite(support.T)
        return moved.clip(*np.where(bounded, ends, [[-np.inf], [np.inf]]))

    @property
    def basis(self) -> str:
        return "by a Gaussian update, which is an approximation"


class GaussianTableUpdate(GaussianUpdate):
    """The ensemble Kalman update of a table, which moves its predictions and quantities.

    A row is moved by a regression on other rows (Houtekamer and Mitchell 1998). Fitted to itself,
    a small table would seem to have learnt far more than it has.
    """

    @property
    def _draws(self) -> Array:
        draws = self.prior.prior.all_draws()
        assert draws is not None
        return draws

    @cached_property
    def _columns(self) -> tuple[Array, dict[str, Array]]:
        """The predictions and the quantities before any data."""
        return self.prior.respond(self._draws), quantity_values(self.prior.quantities, self._draws)

    @property
    def _numbers(self) -> dict[str, Array]:
        return {name: each for name, each in self._columns[1].items() if not is_category(each)}

    def absorb(self, data: Observations, centres: Array, rng: np.random.Generator) -> Arrays:
        table = np.column_stack([self._columns[0], *self._numbers.values()])
        repeats = range(-(-TRAINING_ROWS // len(table)))
        observed = data.predictions(self.prior, self._draws)[1]
        misfits = np.array([self._misfits(data, centres, observed, rng) for _ in repeats])
        moved, folds = table.copy(), rng.permutation(len(table)) % FOLDS
        for fold in np.unique(folds):
            ours = folds == fold
            moved[ours] += misfits[0, ours] @ _gain(misfits[:, ~ours], table[~ours])
        return {"table": moved}

    def draws(self, size: int, rng: np.random.Generator) -> Array:
        return self.quick().draw(size, rng)[rng.permutation(size)]

    def quick(self) -> GenerativeModel:
        model, before = self.prior.derive(observed=self.observed), self._columns[0]
        if "table" not in self.state:
            return model
        table, numbers = np.split(self.state["table"], [model.n], axis=1)
        valid = table.clip(before.min(axis=0), before.max(axis=0))
        moved = dict(zip(self._numbers, numbers.T, strict=True))
        for name in moved.keys() & model.noise.needs:
            # A noise level must not move past 0.
            moved[name] = moved[name].clip(self._numbers[name].min(), self._numbers[name].max())
        invalid = model.noise.outside(model.noise.bind(table, self._columns[1] | moved))
        return as_table(model, np.where(invalid, valid, table), moved)

    @property
    def effective_size(self) -> float:
        return self.prior.prior.rows

    def doubts(self) -> list[str]:
        return [
            f"A Gaussian update cannot move the category {name!r}, which was set aside."
            for name in self._columns[1]
            if name not in self._numbers
        ]


def _gain(misfits: Array, values: Array) -> Array:
    """Return the Kalman gain: minus the regression of values on (repeats, rows, m) misfits."""
    centred = misfits - misfits.mean(axis=(0, 1))
    flat = centred.reshape(-1, centred.shape[2])
    units = np.where(flat.std(axis=0) > 0, flat.std(axis=0), 1.0)
    inverse = np.linalg.pinv((flat / units).T @ (flat / units), 1e-12, hermitian=True)
    cross = (centred.sum(axis=0) / units).T @ (values - values.mean(axis=0))
    return -inverse @ cross / units[:, None]
