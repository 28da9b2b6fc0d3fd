"""The Laplace approximation to information: the mean over prior draws of log det(I + S F) / 2.

F is the Fisher information of a design at a draw, by finite differences, and S is the prior's
covariance (Bayesian D-optimality; Chaloner and Verdinelli 1995). It needs no nested sample, so it
has no limit at the log of a sample size, and it gets better as the noise gets smaller.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel import parallel
from lsig.noise import Noise
from lsig.objectives.criteria import Criterion
from lsig.objectives.quantities import Quantities, is_category
from lsig.objectives.scorer import Scorer
from lsig.simulation.model import GenerativeModel

# In standard deviations of the prior: far above a solver's error, and well within its curvature.
STEP = 0.02
MOST_PARAMETERS = 200
# Among a draw's nearest neighbours in the data, one is in another mode if the linear model puts it
# this many times further away than it is.
NEIGHBOURS, ELSEWHERE = 16, 6.0


class Linearisation:
    """Finite differences of a model at the first `size` of some prior `draws`.

    A positive parameter that is more symmetric as a log is taken as that. A discrete one has no
    slope, and stays as it is. With `targets`, the other directions are nuisances.
    """

    def __init__(
        self, model: GenerativeModel, targets: Quantities | None, draws: Array, size: int
    ) -> None:
        smooth = np.flatnonzero(are_continuous(draws))
        values = draws[:, smooth]
        logs = np.log(np.where(values.min(axis=0) > 0, values, 1.0))
        as_log = (values.min(axis=0) > 0) & (_skewness(logs) + 0.2 < _skewness(values))
        values = np.where(as_log, logs, values)
        self.draws, self.standard = draws, (values - values.mean(axis=0)) / values.std(axis=0)
        variances, axes = np.linalg.eigh(self.standard.T @ self.standard / len(draws))
        self.root = axes * np.sqrt(variances.clip(0))
        # Each step is towards the mean, and so stays within any bounds.
        self._steps = np.where(self.standard[:size] > 0, -STEP, STEP).T
        moved = values[:size].T + self._steps * values.std(axis=0)[:, None]
        moved[as_log] = np.exp(moved[as_log])
        self._parameters = np.tile(draws[:size], (1 + len(smooth), 1, 1))
        self._parameters[1 + np.arange(len(smooth)), :, smooth] = moved
        self._nuisance = None if targets is None else self._projection(model, targets)

    @classmethod
    def of(
        cls, model: GenerativeModel, targets: Quantities | None, draws: Array, size: int
    ) -> Self | None:
        """Return the linearisation, or None if there is no likelihood or no slope to take."""
        if not model.noise.has_likelihood or not 0 < draws.shape[1] <= MOST_PARAMETERS:
            return None
        if targets and any(map(is_category, targets.simulated(model, draws[:2])[1].values())):
            return None
        found = cls(model, targets, draws, size)
        return found if found.standard.size else None

    @property
    def simulations(self) -> int:
        return len(self.parameters)

    @property
    def parameters(self) -> Array:
        """The draws, and then the draws after each step in turn."""
        return self._parameters.reshape(-1, self._parameters.shape[2])

    def _projection(self, model: GenerativeModel, targets: Quantities) -> Array:
        """Return each draw's projection onto the directions in which no target changes."""
        with np.errstate(all="ignore"):
            values = np.column_stack(list(targets.simulated(model, self.parameters)[1].values()))
        slopes = self.gradients(values)
        slopes /= np.linalg.norm(slopes, axis=2, keepdims=True).clip(1e-300)
        return np.eye(len(self.root)) - np.linalg.pinv(slopes, 1e-6) @ slopes

    def responses(self, model: GenerativeModel, columns: Array | None = None) -> Array:
        """Return predictions at the draws and then at each step, as (1 + steps, draws, columns)."""
        accounting.charge(draws=self.simulations)
        noise = model.noise if columns is None else model.noise.subset(columns)
        shape = (*self._parameters.shape[:2], -1)
        with np.errstate(all="ignore"):
            bound = noise.bind(
                model.respond(self.parameters, columns), model.drawn(self.parameters)
            )
            valid = (np.isfinite(noise.unbind(bound)) & ~noise.outside(bound)).reshape(shape)
        bound = bound.reshape(shape)
        # What is invalid tells nothing. A valid neighbour stands in for it, to keep all finite.
        some = np.take_along_axis(bound[0], valid[0].argmax(axis=0)[None], axis=0)
        return np.where(valid & valid[0], bound, np.where(valid[0], bound[0], some))

    def slopes_of(self, noise: Noise, responses: Array) -> Array:
        """Return slopes as (draws, readings, components, parameters), in noise sds per prior sd."""
        with np.errstate(all="ignore"):
            changes = noise.changes(responses[0], responses[1:])
        slopes = np.nan_to_num(changes, posinf=0, neginf=0) / self._steps[:, :, None, None]
        return slopes.transpose(1, 3, 2, 0)

    def slopes(self, model: GenerativeModel) -> Array:
        """Return a model's slopes as (draws, points, readings, parameters)."""
        slopes = self.slopes_of(model.noise, self.responses(model))
        return slopes.reshape(len(slopes), model.n // model.per_point, -1, len(self.root))

    def gradients(self, values: Array) -> Array:
        """Return (draws, columns, whitened parameters) from values at each of `parameters`."""
        values = values.reshape(*self._parameters.shape[:2], -1)
        return ((values[1:] - values[0]) / self._steps[..., None]).transpose(1, 2, 0) @ self.root

    def criterion(self, model: GenerativeModel, slopes: Array | None = None) -> "LaplaceCriterion":
        """Return the Laplace criterion for a model whose picks are its points."""
        factors = (self.slopes(model) if slopes is None else slopes) @ self.root
        if factors.shape[2] > factors.shape[3]:
            factors = np.linalg.qr(factors, mode="r")
        if self._nuisance is None:
            return LaplaceCriterion([factors])
        return LaplaceCriterion([factors, factors @ self._nuisance[:, None]])


def are_continuous(columns: Array) -> Array:
    """Return which columns take many values, and not only whole numbers."""
    distinct = 1 + (np.diff(np.sort(columns, axis=0), axis=0) > 0).sum(axis=0)
    return np.asarray((columns % 1).any(axis=0) & (distinct > min(64, len(columns) / 2)))


def _skewness(columns: Array) -> Array:
    centred = columns - columns.mean(axis=0)
    scaled = centred / np.abs(centred).max(axis=0).clip(1e-300)
    return np.abs((scaled**3).mean(axis=0)) / (scaled**2).mean(axis=0).clip(1e-100) ** 1.5


class LaplaceCriterion(Criterion):
    """The information about everything, less any about the nuisances given the targets.

    Each of those has `factors`, (draws, picks, rank, parameters), of every pick's share of S F.
    """

    def __init__(self, factors: list[Array]) -> None:
        self._factors = factors

    @staticmethod
    def _root(factors: Array, picks: Sequence[int] | Array) -> Array:
        """Return a root of each draw's posterior precision. QR keeps the weak directions."""
        draws, _, _, d = factors.shape
        rows = factors[:, list(picks)].reshape(draws, -1, d)
        prior = np.broadcast_to(np.eye(d), (draws, d, d))
        return np.asarray(np.linalg.qr(np.concatenate([rows, prior], axis=1), mode="r"))

    def by_draw(self, picks: Sequence[int] | Array) -> Array:
        roots = (self._root(each, picks).diagonal(axis1=1, axis2=2) for each in self._factors)
        whole, *nuisance = (np.log(np.abs(each)).sum(axis=1) for each in roots)
        return whole - sum(nuisance)

    def value(self, picks: Sequence[int]) -> float:
        return float(self.by_draw(picks).mean())

    def gains(self, picks: Sequence[int]) -> Array:
        def gain(factors: Array) -> Array:
            draws, n, rank, d = factors.shape
            new = factors.reshape(draws, -1, d) @ np.linalg.inv(self._root(factors, picks))
            if rank == 1:
                return np.log1p(np.vecdot(new, new)).mean(axis=0) / 2
            new = new.reshape(draws, n, rank, d)
            spread = new @ new.swapaxes(2, 3)
            # The second term is beyond what rounding leaves of the first.
            floor = 1 + 1e-15 * np.trace(spread, axis1=2, axis2=3)[..., None, None]
            return np.linalg.slogdet(spread + floor * np.eye(rank))[1].mean(axis=0) / 2

        whole, *nuisance = map(gain, self._factors)
        return whole - sum(nuisance)

    def subset(self, columns: Array) -> "LaplaceCriterion":
        return LaplaceCriterion([each[:, columns] for each in self._factors])


class LaplaceScorer(Scorer):
    """A scorer of picks: minus the Laplace value at each draw, with a penalty for other modes.

    Slopes cannot see that distant parameters may give the same data, as with a frequency that is
    sampled too sparsely. The draws nearest in the data can: the share of them that are in a
    draw's own mode estimates that mode's posterior probability.
    """

    def __init__(self, linearisation: Linearisation, model: GenerativeModel) -> None:
        self._model, self._slopes = model, linearisation.slopes(model)
        self.criterion = linearisation.criterion(model, self._slopes)
        rows, self._predictions = model.attempt(linearisation.draws)
        self._standard, self._tested = linearisation.standard[rows], rows[rows < len(self._slopes)]

    def sources(self, rounds: int) -> Array:
        return self._tested

    def losses(self, designs: Sequence[Sequence[int]], rounds: int) -> list[Array]:
        return list(parallel.each(self._losses, designs))

    def _losses(self, picks: Sequence[int]) -> Array:
        count = self._model.per_point
        columns = np.add.outer(count * np.array(picks), np.arange(count)).ravel()
        noise, predictions = self._model.noise.subset(columns), self._predictions[:, columns]
        slopes = self._slopes[self._tested][:, list(picks)]
        _, away = neighbours(noise, predictions, slopes, self._standard, ELSEWHERE)
        penalty = np.log((1 + away.shape[1]) / (1 + (~away).sum(axis=1)))
        return penalty - self.criterion.by_draw(picks)[self._tested]


def neighbours(
    noise: Noise, predictions: Array, slopes: Array, standard: Array, factor: float
) -> tuple[Array, Array]:
    """Return the draws nearest in the data to each that has `slopes`, and which are elsewhere.

    Those with slopes come first among the `predictions` and the `standard` parameters. A neighbour
    is in another mode if the slopes put it `factor` times further away than it is.
    """
    size, signal = len(slopes), noise.stabilise(predictions)
    signal = signal - signal.mean(axis=0)
    distances = np.vecdot(signal, signal) - 2 * signal[:size] @ signal.T
    np.fill_diagonal(distances, np.inf)
    count = min(NEIGHBOURS, len(signal) // 20)
    near = np.argpartition(distances, count, axis=1)[:, :count]
    actual = np.linalg.norm(noise.changes(predictions[:size], predictions[near.T]), axis=(2, 3))
    steps = standard[near] - standard[:size, None]
    slopes = slopes.reshape(size, -1, standard.shape[1])
    linear = np.linalg.norm(steps @ slopes.swapaxes(1, 2), axis=2)
    return near, ~(linear <= factor * (actual.T + 1))
