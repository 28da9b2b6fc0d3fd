"""Linear updates: exact for a linear-Gaussian model, and on request an approximation for any."""

import numpy as np

from lsig.checks import Array
from lsig.inference.posterior import Posterior
from lsig.methods.base import Arrays
from lsig.models.ensemble import Ensemble
from lsig.models.linear_model import LinearGaussian
from lsig.models.model import Model
from lsig.simulation.observations import Observations
from lsig.simulation.readings import covariance_of

FOLDS = 10
# A few rows are measured repeatedly, up to this many, to show the regression the noise.
TRAINING_ROWS = 20_000


class Normal(Posterior):
    """The parameters are ``mean + z @ root``, for standard normal z."""

    prior: LinearGaussian

    def begin(self, rng: np.random.Generator) -> None:
        root = self.prior.parameter_factor
        assert root is not None
        self.state = {"mean": np.zeros(root.shape[1]), "root": root}

    def absorb(self, data: Observations, centres: Array, rng: np.random.Generator) -> Arrays:
        root = self.prior.parameter_factor
        assert root is not None
        whiten = np.linalg.inv(np.linalg.cholesky(covariance_of(data.noise(self.prior))))
        signal = whiten @ self.prior.operator[data.sites] @ root.T
        shrink = np.linalg.inv(np.linalg.cholesky(np.eye(len(root)) + signal.T @ signal))
        mean = shrink @ signal.T @ whiten @ data.values @ shrink @ root
        return {"mean": mean, "root": shrink @ root}

    def draws(self, size: int, rng: np.random.Generator) -> Array:
        root = self.state["root"]
        return self.state["mean"] + rng.standard_normal((size, len(root))) @ root

    def model(self) -> Model:
        view, root = self._marked(self.quick()), self.state["root"]
        assert isinstance(view, LinearGaussian)
        view.parameter_factor, view.signal_factor = root, root @ view.operator.T
        view.prior_covariance = root.T @ root
        view.data_covariance = view.signal_factor.T @ view.signal_factor + view.noise_covariance
        return view

    @property
    def basis(self) -> str:
        return "in closed form"


class GaussianUpdate(Posterior):
    """The ensemble Kalman update: each simulation moves by a regression on its own misfit.

    A table's row is moved by a regression on other rows (Houtekamer and Mitchell 1998). Fitted to
    itself, a small table would seem to have learnt far more than it has.
    """

    update = "gaussian"

    def absorb(self, data: Observations, centres: Array, rng: np.random.Generator) -> Arrays:
        prior, state = self.prior, {"centres": centres}
        if not isinstance(prior, Ensemble):
            draws = prior.draw(4 * self.size, rng)
            misfits = self._misfits(data, centres, data.predictions(prior, draws), rng)
            ends = np.array([draws.min(axis=0), draws.max(axis=0)])
            return state | {"gain": _gain(misfits[None], draws), "ends": ends}
        numbers = [each for each in prior.quantity_table.values() if each.dtype.kind != "U"]
        table = np.column_stack([prior.table, *numbers])
        repeats = range(-(-TRAINING_ROWS // len(table)))
        observed = prior.table[:, data.sites]
        misfits = np.array([self._misfits(data, centres, observed, rng) for _ in repeats])
        moved, folds = table.copy(), rng.permutation(len(table)) % FOLDS
        for fold in np.unique(folds):
            ours = folds == fold
            moved[ours] += misfits[0, ours] @ _gain(misfits[:, ~ours], table[~ours])
        return state | {"table": moved}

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
        predictions = self.data.predictions(self.prior, draws)
        moved = (
            draws
            + self._misfits(self.data, self.state["centres"], predictions, rng) @ self.state["gain"]
        )
        # Past what the prior drew there may be a bound.
        ends, support = self.state["ends"], self.prior.support
        bounded = (
            np.isfinite(support.T)
            if support is not None
            else np.array([ends[0] >= 0, ends[1] <= 0])
        )
        return moved.clip(*np.where(bounded, ends, [[-np.inf], [np.inf]]))

    def quick(self) -> Model:
        prior = self.prior
        if not isinstance(prior, Ensemble) or "table" not in self.state:
            return super().quick()
        table, numbers = np.split(self.state["table"], [prior.n], axis=1)
        valid = table.clip(prior.table.min(axis=0), prior.table.max(axis=0))
        names = [name for name, each in prior.quantity_table.items() if each.dtype.kind != "U"]
        view = prior.excusing(prior.excused)
        view.hold(
            np.where(prior.noise.outside(table), valid, table),
            dict(zip(names, numbers.T, strict=True)),
        )
        view.observed = self.data
        return view

    def model(self) -> Model:
        return self._marked(self.quick())

    @property
    def effective_size(self) -> float:
        return len(self.prior.table) if isinstance(self.prior, Ensemble) else self.size

    @property
    def basis(self) -> str:
        return "by a Gaussian update, which is an approximation"

    def doubts(self) -> list[str]:
        columns = self.prior.quantity_table if isinstance(self.prior, Ensemble) else {}
        return [
            f"A Gaussian update cannot move the category {name!r}, which was set aside."
            for name, column in columns.items()
            if column.dtype.kind == "U"
        ]


def _gain(misfits: Array, values: Array) -> Array:
    """From (repeats, rows, m) misfits: the move in each row's values that would undo its own."""
    centred = misfits - misfits.mean(axis=(0, 1))
    flat = centred.reshape(-1, centred.shape[2])
    units = np.where(flat.std(axis=0) > 0, flat.std(axis=0), 1.0)
    inverse = np.linalg.pinv((flat / units).T @ (flat / units), 1e-12, hermitian=True)
    cross = (centred.sum(axis=0) / units).T @ (values - values.mean(axis=0))
    return -inverse @ cross / units[:, None]
