"""Slow float64 versions of the algorithms, written from the paper and from scipy.stats."""

import numpy as np
from scipy import stats
from scipy.special import logsumexp

import lsig
from lsig_core.samples import NestedSample

SD = np.array([0.3, 0.5, 0.2, 0.9])
COVARIANCE = np.outer(SD, SD) * 0.6 ** np.abs(np.subtract.outer(range(4), range(4)))
TRIALS = np.array([1, 7, 30, 100])

# Each family on four candidates, with its log density for observations y and predictions m.
FAMILIES = {
    "gaussian": (lsig.Gaussian(sd=SD), lambda y, m: stats.norm.logpdf(y, m, SD).sum(-1)),
    "growing": (
        lsig.Gaussian(sd=SD, relative_sd=0.4),
        lambda y, m: stats.norm.logpdf(y, m, np.sqrt(SD**2 + (0.4 * m) ** 2)).sum(-1),
    ),
    "relative": (
        lsig.Gaussian(relative_sd=SD),
        lambda y, m: stats.norm.logpdf(y, m, SD * m).sum(-1),
    ),
    "correlated": (
        lsig.Gaussian(covariance=COVARIANCE),
        lambda y, m: stats.multivariate_normal(cov=COVARIANCE).logpdf(y - m),
    ),
    "lognormal": (lsig.LogNormal(sd=SD), lambda y, m: stats.lognorm.logpdf(y, SD, scale=m).sum(-1)),
    "poisson": (lsig.Poisson(), lambda y, m: stats.poisson.logpmf(y, m).sum(-1)),
    "binomial": (lsig.Binomial(TRIALS), lambda y, m: stats.binom.logpmf(y, TRIALS, m).sum(-1)),
    "negative_binomial": (
        lsig.NegativeBinomial(SD),
        lambda y, m: stats.nbinom.logpmf(y, 1 / SD, 1 / (1 + SD * m)).sum(-1),
    ),
}


def draw(name, rng, outer=30, inner=200):
    rows = rng.uniform(0.05, 0.95, (outer + inner, 4)) * (1 if name == "binomial" else 6)
    observations = FAMILIES[name][0].sample(rows[:outer], rng)
    return NestedSample.independent(rows[:outer], observations, rows[outer:])


def log_ratios(density, sample):
    ratios = np.array(
        [
            density(y, sample.inner) - density(y, truth)
            for y, truth in zip(sample.observations, sample.predictions, strict=True)
        ]
    )
    for row, own in enumerate(sample.own):
        if own >= 0:
            ratios[row, own] = -np.inf
    return ratios


def log_posterior_ratio(density, y, truth, inner):
    """log p(x | y), up to a constant in y."""
    return density(y, truth) - logsumexp(density(y, inner))


def algorithm_1(f, s, k):
    left, picks = list(range(len(s))), []
    for _ in range(k):
        best = int(np.argmax(np.diag(f @ s)))
        picks.append(left.pop(best))
        rest = np.delete(np.arange(len(s)), best)
        f = f[np.ix_(rest, rest)]
        s = s[np.ix_(rest, rest)] - np.outer(s[rest, best], s[best, rest]) / s[best, best]
    return picks


def log_det_ratio(total, residual, picks):
    block = np.ix_(picks, picks)
    return (np.linalg.slogdet(total[block])[1] - np.linalg.slogdet(residual[block])[1]) / 2


def algorithm_2(total, residual, k):
    picks = []
    for _ in range(k):
        left = [index for index in range(len(total)) if index not in picks]
        picks.append(max(left, key=lambda index: log_det_ratio(total, residual, [*picks, index])))
    return picks


def linear(operator, sd=1.0):
    """A linear model that lsig must sample, and its exact information."""
    model = lsig.Model(
        lambda size, rng: rng.standard_normal((size, len(operator))),
        lambda x: x @ operator,
        lsig.Gaussian(sd=sd),
    )
    noise = sd**2 * np.eye(operator.shape[1])
    return model, lambda picks: log_det_ratio(operator.T @ operator + noise, noise, list(picks))


def epidemic_information(times):
    """By Gauss-Hermite quadrature in log x and a sum over every outcome."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(120)
    weights = weights / weights.sum()
    likelihood = np.ones((len(nodes), 1))
    for time in times:
        chance = 1 - np.exp(-np.exp(0.25 * nodes) * time)
        counts = stats.binom.pmf(np.arange(101), 100, chance[:, None])
        likelihood = (likelihood[:, :, None] * counts[:, None, :]).reshape(len(nodes), -1)
    return stats.entropy(weights @ likelihood) - weights @ stats.entropy(likelihood, axis=1)
