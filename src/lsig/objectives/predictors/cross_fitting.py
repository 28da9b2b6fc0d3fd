"""Cross-fitting: predictors of the targets, fitted to some simulations and scored on others.

Importance weights suit any shape of posterior, until they collapse on a few simulations. Regression
is untroubled by precise sensors, and needs no likelihood. Kernel weights on the simulations with
similar fitted values then give its posterior a shape, as in semi-automatic approximate Bayesian
computation. `stacking` lets the held-out rows decide among them.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lsig.checks import Array
from lsig.noise import Noise
from lsig.objectives.evaluation import NestedMonteCarlo
from lsig.objectives.predictors.coding import Coding
from lsig.objectives.predictors.critics import CellCritics, normal_ratios
from lsig.objectives.predictors.field import PrincipalComponents
from lsig.objectives.predictors.partition import Partition
from lsig.objectives.predictors.regression import Curves, Ridge, clipped_to_range
from lsig.objectives.predictors.weights import (
    LogWeights,
    Scaled,
    WeightedMoments,
    by_likelihood,
    by_neighbours,
    mean_and_covariance,
    posterior,
    with_products,
)
from lsig.objectives.quantities import FIELD, Quantities, classes_of
from lsig.objectives.target_criteria import TargetCriterion, centred_basis
from lsig.simulation.observing import observe
from lsig.simulation.samples import Sample
from lsig_core.samples import NestedSample

# With this many simulations behind a typical posterior, no regression would better the weights.
AMPLE = 100
# A few simulations are measured repeatedly, up to this many rows, to show regression the noise.
TRAINING_ROWS = 600
SUMMARIES = 6
# Among this few measurements, the simulations nearest to an observation are near indeed.
FEW_PICKS = 3
# How many simulations' worth of the typical covariance each posterior's own is blended with.
BORROWED = 4.0


@dataclass
class Forecasts:
    """For each held-out observation, by predictor: its `means` and its critic's `ratios`.

    `uppers` has the terms of an upper bound by bandwidth, and under infinity that for all the
    parameters. `remainder` is the error of a field outside its patterns. `weights` has the
    effective number of each observation's likelihood weights, and `effective_size` is their median.
    """

    source: Array
    truth: Array
    means: dict[str, Array] = field(default_factory=dict)
    ratios: dict[str, Array] = field(default_factory=dict)
    uppers: dict[float, Array] = field(default_factory=dict)
    remainder: Array | None = None
    effective_size: float = math.inf
    weights: Array | None = None


class CrossFit:
    """Predictors that train on a sample's inner rows, and forecast its other, outer, rows."""

    def __init__(
        self, quantities: Quantities, fold: NestedMonteCarlo, *, with_critics: bool
    ) -> None:
        """Prepare one fold. Critics, which bound the information, are fitted only on request."""
        model, sample, columns = fold.model, fold.sample, fold.columns
        self.model, self.sample, self._columns, self._quantities = (
            model,
            sample,
            columns,
            quantities,
        )
        _, first, self._own = np.unique(sample.source, return_index=True, return_inverse=True)
        train = quantities.values(model, Sample(sample.inner_parameters, sample.inner), columns)
        held_out = Sample(sample.parameters[first], sample.predictions[first])
        test = quantities.values(model, held_out, columns)
        both = {name: np.concatenate([train[name], test[name]]) for name in train}
        quantities.check(both)
        classes = classes_of(model, both)
        self.sources = sample.source[first]
        self.prior_losses = {
            name: _prior_losses(each, name in classes) for name, each in both.items()
        }
        """With nothing measured, the loss of each simulation: the training ones, then `sources`."""
        self.field = PrincipalComponents(train[FIELD], test[FIELD]) if quantities.is_field else None
        if self.field:
            train, test = {FIELD: self.field.train}, {FIELD: self.field.test}
        self.coding = Coding(train, classes, 2 if self.field else 64)
        self._cells = Partition(self.coding(train)) if with_critics else None
        self._order = np.arange(len(sample.inner))
        if self._cells:
            self._order = np.argsort(self._cells.of_train, kind="stable")
        self._train = self.coding({name: column[self._order] for name, column in train.items()})
        self._test = self.coding(test)
        self._critics = self._cells and CellCritics(self._cells, self._cells.of(self._test))
        self._weighed = self._to_weigh(self._train.scores)
        # In column order, since each design takes a few columns.
        self._inner = np.asfortranarray(sample.inner[self._order])

    @property
    def training_values(self) -> Array:
        return self._train.plain + self.coding.mean

    @property
    def held_out_values(self) -> Array:
        """Return the quantities' values, with a row for each of the `sources`."""
        return self._test.plain + self.coding.mean

    def posterior_means(self, draws: Array) -> Array:
        """Return the quantities' means over each observation's `draws` of the parameters."""
        values = self._quantities.simulated(self.model, draws.reshape(-1, draws.shape[2]))[1]
        plain = np.hstack(list(self.coding.blocks(values).values())) - self.coding.mean
        return plain.reshape(*draws.shape[:2], -1).mean(axis=1)

    def forecasts(self, picks: Array, rows: Array) -> Forecasts:
        """Return every predictor's forecasts from a design, for some of the outer rows."""
        places = np.searchsorted(self._columns, picks)
        noise, whole = self.model.noise.subset(picks), self.sample
        sample = NestedSample.independent(
            whole.predictions[np.ix_(rows, places)],
            whole.observations[np.ix_(rows, places)],
            self._inner[:, places],
        )
        own = self._own[rows]
        found = Forecasts(whole.source[rows], self._test.plain[own])
        found.means["prior"], found.ratios["prior"] = np.zeros_like(found.truth), np.ones(len(own))
        if noise.has_likelihood:
            logs = by_likelihood(noise, sample)
            weights = self._weigh("likelihood", logs, self._weighed, own, found)
            found.weights = weights.effective_size
            found.effective_size = float(np.median(found.weights))
            found.uppers[math.inf] = math.log(len(sample.inner)) - weights.log_total
        self._regress(noise, sample, own, found)
        return found

    def gaussian_value(self, picks: Array) -> float:
        """Return the nats if stabilised predictions were Gaussian with the targets or scores."""
        noise, places = self.model.noise.subset(picks), np.searchsorted(self._columns, picks)
        signal = noise.stabilise(self._inner[:, places])
        criteria = TargetCriterion.of_bases(signal, self._bases, noise)
        return max(criterion.value(range(len(picks))) for criterion in criteria)

    def _regress(self, noise: Noise, sample: NestedSample, own: Array, found: Forecasts) -> None:
        train, size = self._train, len(sample.inner)
        repeats = math.ceil(TRAINING_ROWS / size) if noise.has_likelihood else 1
        # The simulations are random, so any fixed key gives their noise.
        seen = observe(noise, _repeated(sample.inner, repeats), None, key=0)
        known, new = (noise.features(each, sample.centre()) for each in (seen, sample.observations))
        known = np.asfortranarray(known)
        new, width = clipped_to_range(new, known), train.plain.shape[1]
        line = Ridge(known, train.plain, repeats)
        found.means["line"] = line(new)
        if self._cells and train.linear.size:
            fitted, guesses = (self._linear(line(each)) for each in (known, new))
            residuals = train.linear.repeat(repeats, axis=0) - fitted
            found.ratios["line"] = normal_ratios(
                guesses, _spread(residuals), self._test.linear, own
            )
        if self.field:
            remainder = line.of_others(new, self.field.train_remainder, slice(None))
            found.remainder = self.field.test_remainder[own] - remainder
        if found.effective_size >= AMPLE and math.isfinite(found.effective_size):
            return
        curves = Curves(known, size)
        features = curves(known)
        curve = Ridge(features, np.hstack([train.plain, train.curved]), repeats, curves.importance)
        fitted, guesses = curve(features), curve(curves(new))
        found.means["curve"] = clipped_to_range(guesses[:, :width], train.plain)
        self._by_summaries(fitted, guesses, repeats, own, found)
        if known.shape[1] <= FEW_PICKS:
            neighbours = repeats * math.ceil(size ** (4 / (4 + known.shape[1])) / 4)
            logs = by_neighbours(curves.compressed(new), curves.compressed(known), neighbours)
            values = self._to_weigh(_repeated(train.scores, repeats))
            self._weigh("neighbours", logs, values, own, found)

    def _by_summaries(
        self, fitted: Array, guesses: Array, repeats: int, own: Array, found: Forecasts
    ) -> None:
        """Add the forecasts of kernel weights whose summary statistics are the fitted values."""
        train, width = self._train, self._train.plain.shape[1]
        if not train.curved.size:
            return
        residuals = train.curved.repeat(repeats, axis=0) - fitted[:, width:]
        sharpness = 1 / (residuals.std(axis=0) + 0.01 * train.curved.std(axis=0) + 1e-12)
        known, new = fitted[:, width:] * sharpness, guesses[:, width:] * sharpness
        axes = np.linalg.eigh(np.atleast_2d(np.cov(known.T)))[1][:, ::-1][:, :SUMMARIES]
        neighbours = repeats * math.ceil(math.sqrt(len(train.plain)) / 2)
        logs = by_neighbours(new @ axes, known @ axes, neighbours)
        scores = slice(width, width + train.scores.shape[1])
        residuals = residuals[:, : train.scores.shape[1]]
        self._weigh("summaries", logs, self._to_weigh(residuals), own, found, guesses[:, scores])
        if self._cells and train.scores.size:
            ratios = normal_ratios(guesses[:, scores], _spread(residuals), self._test.scores, own)
            found.ratios["curve"] = ratios

    def _to_weigh(self, scores: Array) -> Scaled:
        """Return the targets, and for critics the products of `scores`, whose rows may repeat."""
        plain = _repeated(self._train.plain, len(scores) // len(self._order))
        return Scaled.of(np.hstack([plain, with_products(scores)]) if self._cells else plain)

    def _weigh(
        self,
        name: str,
        logs: LogWeights,
        values: Scaled,
        own: Array,
        found: Forecasts,
        offset: Array | float = 0.0,
    ) -> WeightedMoments:
        """Add the mean and the critics that some weights give, and return their moments."""
        cells, plain, scores = self._cells, self._train.plain, self._train.scores
        repeats = len(values.shares) // len(plain)
        counts = repeats * (cells.counts if cells else np.array([len(self._order)]))
        starts = counts.cumsum() - counts
        weights = posterior(logs, values, starts)
        found.means[name], moments = np.split(weights.means, [plain.shape[1]], axis=1)
        if moments.size:
            mean, covariance = mean_and_covariance(moments, scores.shape[1])
            size = (weights.effective_size / repeats).clip(1)[:, None, None]
            blend = (size * covariance + BORROWED * covariance.mean(axis=0)) / (size + BORROWED - 1)
            ratios = normal_ratios(mean + offset, blend * (1 + 1 / size), self._test.scores, own)
            found.ratios[name] = ratios
        if self._critics:
            for width, ratios, upper in self._critics.smoothed(weights, own, repeats):
                found.ratios[f"{name} {width}"] = ratios
                if name == "likelihood":
                    found.uppers[width] = upper
            found.ratios[f"{name} tree"] = self._critics.tree(weights, own)
        return weights

    @cached_property
    def _bases(self) -> list[Array]:
        train = self._train
        return [centred_basis(np.hstack([x, train.classes])) for x in (train.linear, train.scores)]

    def _linear(self, plain: Array) -> Array:
        return self.coding.linear(plain[:, self.coding.numeric])


def _repeated(rows: Array, repeats: int) -> Array:
    return rows.repeat(repeats, axis=0) if repeats > 1 else rows


def _spread(residuals: Array) -> Array:
    return residuals.T @ residuals / len(residuals) + 1e-14 * np.eye(residuals.shape[1])


def _prior_losses(values: Array, is_category: bool) -> Array:
    if is_category:
        classes, counts = np.unique(values, return_counts=True)
        return (values == classes[counts.argmax()]).astype(float)
    deviations = (values - values.mean(axis=0)).reshape(len(values), -1)
    return np.vecdot(deviations, deviations) / deviations.shape[1] * len(values) / (len(values) - 1)
