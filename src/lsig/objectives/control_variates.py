"""Control variates for nested Monte Carlo: the same bounds in expectation, with far less variance.

A term reads the likelihood off the true simulation. Its mean over the posterior, the divergence of
that from the prior, has the same expectation and depends on the data alone. A quadratic in the
data then predicts most of the divergence, and the quadratic's own mean comes from the inner
simulations with new noise. What is left is mostly the inner sample's error, which is counted.
"""

import math

import numpy as np

from lsig.checks import Array

MOST_COMPONENTS, ROWS_PER_COEFFICIENT = 10, 10
# This part of the inner rows, up to so many, sets the scales and the principal axes.
SCALING_PART, SCALING_ROWS = 8, 600
RIDGE = 1e-6
# Past about this many nats the inverse likelihood ratio has no finite variance, even if all is
# normal. Its sample means then fall short of 1, and as a control it would bias a regression.
WEAK_NATS = 0.2


class Quadratic:
    """The terms of a quadratic in the leading principal components, for a fit to `rows` rows.

    Each column is on an arcsinh scale, so that no tail is heavy enough to rule a mean.
    """

    def __init__(self, values: Array, rows: int) -> None:
        ordered = np.sort(values, axis=0)
        low, middle, high = ordered[np.array([1, 10, 19]) * len(ordered) // 20]
        span = np.where(high > low, high - low, ordered[-1] - ordered[0])
        shorter = np.maximum(np.minimum(high - middle, middle - low), span / 10)
        # Centred beyond the short side of a skewed column, the scale is nearly a log.
        self._middle = middle - 2 * shorter * ((high + low - 2 * middle) / span.clip(1e-300))
        self._spread = np.where(span > 0, 1.5 * shorter, np.inf)
        some = self._compressed(values).astype(float)
        some -= some.mean(axis=0)
        variances, axes = np.linalg.eigh(some.T @ some / len(some))
        count = min(int(math.sqrt(2 * rows / ROWS_PER_COEFFICIENT + 0.25) - 1.5), MOST_COMPONENTS)
        kept = np.flatnonzero(variances > 1e-8 * variances[-1])[::-1][: max(count, 0)]
        self._axes = (axes[:, kept] / np.sqrt(variances[kept])).astype(np.float32)
        self._pairs = np.triu_indices(len(kept) + 1)

    def __call__(self, values: Array) -> Array:
        """Return the quadratic's terms as (rows, terms). The first term is a constant."""
        components = self._components(values)
        return (components[self._pairs[0]] * components[self._pairs[1]]).T

    def mean(self, values: Array) -> Array:
        """Return each term's mean over some data, without forming the terms of every row."""
        components = self._components(values)
        return (components @ components.T)[self._pairs] / len(values)

    def _compressed(self, values: Array) -> Array:
        scaled = ((values - self._middle) / self._spread).clip(-1e30, 1e30)
        return np.arcsinh(scaled, dtype=np.float32)

    def _components(self, values: Array) -> Array:
        return np.vstack([np.ones(len(values)), self._axes.T @ self._compressed(values).T])


def left_out_fits(features: Array, outputs: Array, mean: Array) -> Array:
    """Return each row's fitted value less that at `mean`, by least squares on the other rows."""
    gram = features.T @ features
    solved = features @ np.linalg.inv(gram + RIDGE * len(features) * np.eye(len(gram)))
    slopes, leverages = (outputs - outputs.mean()) @ solved, np.vecdot(solved, features)
    residuals = (outputs - outputs.mean() - features @ slopes) / (1 - leverages).clip(1e-9)
    # Sherman and Morrison's formula takes one row out of the slopes.
    return (features - mean) @ slopes - (leverages - solved @ mean) * residuals


def divergences(log_total: Array, entropies: Array, inner: int) -> Array:
    """Return each posterior's divergence from the prior, over the inner and true simulations.

    The inner ones have these entropies, and these total weights where the true one's is 1.
    """
    with_truth = np.logaddexp(0.0, log_total)
    others = np.exp(log_total - with_truth)
    return math.log(inner + 1) - with_truth - others * (entropies - log_total)


def corrections(
    terms: Array, averaged: Array, data: Array, inner_data: Array, signals: Array, outer: int
) -> Array:
    """Return what to add to some `terms`, whose means over their posteriors are `averaged`.

    The `data` behind them are distributed as `inner_data`, and `signals` are their predictions.
    They are all, or a part, of so many `outer` rows. The corrections have an expectation of 0, and
    give the terms a scatter that stands for the error of both samples.
    """
    # Rows vary most along the axes that they chose, so they would bias the quadratic's mean.
    scaling, inner_data = np.split(inner_data, [min(len(inner_data) // SCALING_PART, SCALING_ROWS)])
    quadratic, shape = (Quadratic(each, len(terms)) for each in (scaling, signals[:SCALING_ROWS]))
    fitted = left_out_fits(quadratic(data), averaged, quadratic.mean(inner_data))
    control = terms - averaged + fitted
    # An inner simulation moves the quadratic's mean, and the divergences too.
    influence = fitted + _influence_on_divergences(terms, averaged, shape(signals))
    influence = (influence - influence.mean()) * math.sqrt(outer / len(inner_data))
    # The optimal coefficient, which falls if the inner sample is the smaller.
    share = _slope(terms, control, control.var() + influence.var())
    return share * (_as_scatter(influence, terms - share * control) - control)


def _as_scatter(influence: Array, terms: Array) -> Array:
    """Return numbers that add the variance of `influence` to the terms', and nothing to their mean.

    They are the influences with alternating signs, so that they cancel between similar designs.
    They are then made orthogonal to the terms, or a rare simulation's could cancel its own term.
    """
    scatter, terms = influence * np.resize([-1, 1], len(terms)), terms - terms.mean()
    scatter -= scatter.mean() + terms * (terms @ scatter) / max(terms @ terms, 1e-300)
    return scatter * (influence.std() / max(scatter.std(), 1e-150))


def _influence_on_divergences(terms: Array, averaged: Array, features: Array) -> Array:
    """Return the mean excess of a term over its divergence, when each simulation is true."""
    excess = terms - averaged
    if averaged.mean() < WEAK_NATS:
        # The inverse likelihood ratio has a mean of 1 for every true simulation. As a control, it
        # cancels a weak signal's first-order noise, which would drown this regression.
        inverse = np.exp(-terms.clip(-30))
        excess = excess + inverse * _slope(excess, -inverse, inverse.var())
    fitted = left_out_fits(features, excess, features.mean(axis=0))
    # Only the part of a fit's variance that it shares with the left-out rows is not its own noise.
    return fitted * math.sqrt(_slope(excess, fitted, fitted.var()))


def _slope(first: Array, second: Array, variance: float) -> float:
    """Return the covariance of two arrays over a variance, kept between 0 and 1."""
    if variance < 1e-24:
        return 0.0
    return float(np.clip(np.cov(first, second, ddof=0)[0, 1] / variance, 0, 1))
