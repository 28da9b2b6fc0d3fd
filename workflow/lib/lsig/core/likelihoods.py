"""The paper's likelihoods, as exponential families: log p(y | m) = T(y) . eta(m) - A(m) + h(y).

Here m is the prediction for one candidate. In this form the log-likelihoods of all pairs of data
and parameter are one matrix product. h cancels from information and scores, so it is never formed.

Each function returns eta(m) and A(m). Both are measured from a typical prediction m0, which keeps
them small enough for single precision however large the counts are.
"""

import numpy as np

from lsig.kernel.arrays import Array

# Stands in for a rate or probability of zero inside a logarithm.
IMPOSSIBLE = 1e-30


def binomial_natural(chance: Array, typical: Array, trials: Array) -> tuple[Array, Array]:
    """For y ~ Binomial(N, m), with T(y) = y - N m0 (Section 7.2). eta is the log odds ratio."""
    log_odds, failure = _log_ratio(chance, typical), _log_ratio(1 - chance, 1 - typical)
    log_odds -= failure
    failure += typical * log_odds
    failure *= -trials
    return log_odds, failure


def poisson_natural(rate: Array, typical: Array) -> tuple[Array, Array]:
    """For y ~ Poisson(m), with T(y) = y - m0 (Section 7.3). eta is log(m / m0)."""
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


def _log_ratio(rates: Array, anchor: Array) -> Array:
    """log(rates / anchor), for rates or probabilities that may be 0."""
    ratios = rates * (1 / anchor)
    if not ratios.size or not ratios.min() * anchor.min() > IMPOSSIBLE:
        ratios = np.maximum(rates, IMPOSSIBLE) * (1 / anchor)
    return np.log(ratios, out=ratios)
