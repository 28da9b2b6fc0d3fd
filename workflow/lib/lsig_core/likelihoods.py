"""The paper's likelihoods, as exponential families: log p(y | m) = T(y) . eta(m) - A(m) + h(y).

Here m is the prediction for one candidate. In this form the log-likelihoods of all pairs of data
and parameter are one matrix product. h cancels from information and scores, so it is never formed.

T and eta are measured from `centre`, a typical prediction m0, which keeps them small enough for
single precision however large the counts are. Arrays are (size, n).
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Self

import numpy as np

from lsig_core.arrays import Array
from lsig_core.kernel.ratios import ExponentialForm, LogRatios, RatioMatrix
from lsig_core.samples import NestedSample

# Stands in for a rate or probability of zero inside a logarithm.
IMPOSSIBLE = 1e-30
# No feasible sample tells an expected count below this from zero.
NEGLIGIBLE_COUNT = 1e-6
# A centre with a smaller expected count would make every log ratio large.
LEAST_CENTRE = 0.1


class Likelihood(ABC):
    """The distribution of each candidate's observation, given its prediction."""

    correlation: Array | None = None
    """Correlation between the candidates' noise; None when it is independent."""

    @abstractmethod
    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        """One noisy observation of each prediction."""

    @abstractmethod
    def variance(self, predictions: Array) -> Array:
        """The variance of an observation of each prediction."""

    @abstractmethod
    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        """The components of T(y)."""

    @abstractmethod
    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        """The components of eta(m), and each candidate's share of A(m)."""

    @abstractmethod
    def stabilise(self, predictions: Array) -> Array:
        """Predictions on a scale where the noise has a variance near 1 everywhere."""

    def slopes(self, observations: Array, centre: Array) -> list[Array | float]:
        """The derivative in y of each component of T."""
        return [1.0]

    def interior(self, predictions: Array) -> Array:
        """Predictions moved off any boundary at which the score is infinite."""
        return predictions

    def subset(self, columns: Sequence[int] | Array | slice) -> Self:
        """The likelihood of some of the candidates."""
        return self

    def log_likelihoods(self, observations: Array, predictions: Array, centre: Array) -> Array:
        """log p(y | m) less h(y), for each row of observations and each row of predictions."""
        natural, partition = self.natural(predictions, centre)
        statistics = np.hstack(self.statistics(observations, centre))
        return statistics @ np.hstack(natural).T - partition.sum(axis=1)

    def log_ratios(self, sample: NestedSample) -> RatioMatrix:
        """The matrix log p(y_i | x_m) - log p(y_i | x_i), in the form for the compiled loop."""
        return LogRatios(self, sample)


class Binomial(Likelihood):
    """y ~ Binomial(N, m), with T(y) = y - N m0 and eta the log odds ratio (Section 7.2)."""

    def __init__(self, trials: int) -> None:
        self._count = np.asarray(trials)

    @property
    def _trials(self) -> Array:
        return self._count

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        return rng.binomial(self._trials.astype(np.int64), predictions).astype(float)

    def variance(self, predictions: Array) -> Array:
        return self._trials * predictions * (1 - predictions)

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        return [observations - self._trials * self._inside(centre, LEAST_CENTRE)]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        typical = self._inside(centre, LEAST_CENTRE)
        log_odds, partition = binomial_natural(predictions, typical, self._trials)
        return [log_odds], partition

    def stabilise(self, predictions: Array) -> Array:
        return 2 * np.sqrt(self._trials) * np.arcsin(np.sqrt(predictions))

    def interior(self, predictions: Array) -> Array:
        return self._inside(predictions, NEGLIGIBLE_COUNT)

    def _inside(self, probabilities: Array, expected: float) -> Array:
        """Clip so that at least `expected` successes and failures are expected."""
        margin = np.maximum(expected / self._trials, 1e-15)
        return np.clip(probabilities, margin, 1 - margin)


class Poisson(Likelihood):
    """y ~ Poisson(m), with T(y) = y - m0 and eta = log(m / m0) (Section 7.3)."""

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(predictions).astype(float)

    def variance(self, predictions: Array) -> Array:
        return predictions

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        return [observations - np.maximum(centre, LEAST_CENTRE)]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        logs, partition = poisson_natural(predictions, np.maximum(centre, LEAST_CENTRE))
        return [logs], partition

    def stabilise(self, predictions: Array) -> Array:
        return 2 * np.sqrt(predictions)

    def interior(self, predictions: Array) -> Array:
        return np.maximum(predictions, NEGLIGIBLE_COUNT)


class Normal(Likelihood):
    """y ~ N(m, Sigma), with T(y) = y - m0 in standard deviations (Section 7.1)."""

    def __init__(self, covariance: Array) -> None:
        self._covariance, self._sd = covariance, np.sqrt(covariance.diagonal())
        self.correlation: Array = covariance / np.outer(self._sd, self._sd)

    def sample(self, predictions: Array, rng: np.random.Generator) -> Array:
        root = np.linalg.cholesky(self._covariance)
        return predictions + rng.standard_normal(predictions.shape) @ root.T

    def variance(self, predictions: Array) -> Array:
        return np.broadcast_to(self._sd**2, predictions.shape)

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        return [(observations - centre) / self._sd]

    def slopes(self, observations: Array, centre: Array) -> list[Array | float]:
        return [1 / self._sd]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        (scaled,) = self.statistics(predictions, centre)
        linear, partition = gaussian_natural(scaled, np.linalg.inv(self.correlation))
        return [linear], partition

    def stabilise(self, predictions: Array) -> Array:
        return predictions / self._sd

    def subset(self, columns: Sequence[int] | Array | slice) -> Self:
        return type(self)(self._covariance[columns][:, columns])


def binomial_natural(chance: Array, typical: Array, trials: Array) -> tuple[Array, Array]:
    """eta(m) and A(m) of the binomial distribution, measured from a typical chance."""
    log_odds, failure = _log_ratio(chance, typical), _log_ratio(1 - chance, 1 - typical)
    log_odds -= failure
    failure += typical * log_odds
    failure *= -trials
    return log_odds, failure


def poisson_natural(rate: Array, typical: Array) -> tuple[Array, Array]:
    """eta(m) and A(m) of the Poisson distribution, measured from a typical rate."""
    logs, partition = _log_ratio(rate, typical), rate - typical
    partition -= typical * logs
    return logs, partition


def gaussian_natural(mean: Array, precision: Array | None) -> tuple[Array, Array]:
    """For y ~ N(m, Sigma), with T(y) = y (Section 7.1). eta is inv(Sigma) m.

    y and m are measured from m0, in standard deviations. `precision` is then the inverse of the
    noise's correlation matrix, or None for independent noise.
    """
    natural = mean if precision is None else mean @ precision
    return natural, mean * natural / 2


def uninformative(likelihood: ExponentialForm, *predictions: Array) -> Array:
    """Candidates that never vary. With correlated noise even those help, by measuring it."""
    first = predictions[0][0]
    constant = np.all([(block == first).all(axis=0) for block in predictions], axis=0)
    return constant & (likelihood.correlation is None)


def _log_ratio(rates: Array, anchor: Array) -> Array:
    """log(rates / anchor), for rates or probabilities that may be 0."""
    ratios = rates * (1 / anchor)
    if not ratios.size or not ratios.min() * anchor.min() > IMPOSSIBLE:
        ratios = np.maximum(rates, IMPOSSIBLE) * (1 / anchor)
    return np.log(ratios, out=ratios)
