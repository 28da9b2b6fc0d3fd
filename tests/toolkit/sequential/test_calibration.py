"""Simulation-based calibration (Talts et al. 2018) on a nonlinear model, under awkward noise.

The data are drawn with NumPy, and not by the noise that is being tested.
"""

import warnings

import numpy as np
import pytest
from scipy import stats

import lsig

TIMES = np.array([0.25, 3.0, 1.0, 2.0, 0.5])
PRIOR = {"height": stats.lognorm(0.5, scale=5), "rate": stats.uniform(0.2, 1.3)}
LEVEL = {"level": stats.lognorm(0.5, scale=0.2)}


def uniform(width):
    return lsig.Distribution(lambda prediction: stats.uniform(prediction - width, 2 * width))


# By name: the noise, any more of the prior, and a reading for predictions m and parameters x.
CASES = {
    "bounded": (uniform(0.05), {}, lambda m, x, rng: rng.uniform(m - 0.05, m + 0.05)),
    "one-sided": (
        lsig.Distribution(lambda prediction, level: stats.expon(prediction, level)),
        LEVEL,
        lambda m, x, rng: m + rng.exponential(x[2], len(m)),
    ),
    "discrete": (
        lsig.Distribution(lambda prediction: stats.binom(np.ceil(10 * prediction), 0.9)),
        {},
        lambda m, x, rng: rng.binomial(np.ceil(10 * m).astype(int), 0.9),
    ),
    "censored": (
        lsig.Censored(lsig.Gaussian(sd="level"), lower=1, upper=4.5),
        LEVEL,
        lambda m, x, rng: rng.normal(m, x[2]).clip(1, 4.5),
    ),
    "heavy-tailed": (
        lsig.Distribution(lambda prediction: stats.cauchy(prediction, 0.05)),
        {},
        lambda m, x, rng: m + 0.05 * rng.standard_cauchy(len(m)),
    ),
    "sharp": (lsig.Gaussian(sd=1e-6), {}, lambda m, x, rng: rng.normal(m, 1e-6)),
}


def decay(t, height, rate):
    return height * np.exp(-rate * t)


def calibration(case, one_by_one, runs, particles=300):
    """Return the truth's ranks in each run, and the warnings that the last posteriors have."""
    noise, more, read = CASES[case]
    model = lsig.Model.from_function(
        decay, PRIOR | more, noise, points={"t": np.sort(TIMES)}, vectorised="all"
    )
    rng, ranks, notes = np.random.default_rng(one_by_one), [], []
    for seed in range(runs):
        truth, later = model.prior(1, rng), model
        data = list(zip(TIMES, read(decay(TIMES, *truth[0, :2]), truth[0], rng), strict=True))
        with warnings.catch_warnings(action="ignore", category=lsig.LsigWarning):
            for batch in [[each] for each in data] if one_by_one else [data]:
                later = later.given(batch, rng=seed, particles=particles)
        both = np.vstack([truth, later.prior(particles, rng)])
        # A prediction is far better known than the parameters, whose ranks could hide its error.
        values = np.column_stack([both, decay(1.0, *both.T[:2])])
        ranks.append(((values[1:] < values[0]).sum(axis=0) + rng.random()) / len(both))
        notes += later.posterior.warnings()
    return np.array(ranks), notes


def least_chance(ranks):
    """Return the least p-value, by column, of the ranks' uniformity and of their spread."""
    squares = (stats.norm.ppf(ranks) ** 2).sum(axis=0)
    spread = 2 * np.minimum(
        *(tail(squares, len(ranks)) for tail in (stats.chi2.cdf, stats.chi2.sf))
    )
    return min(spread.min(), *(stats.kstest(each, "uniform").pvalue for each in ranks.T))


@pytest.mark.parametrize("one_by_one", [False, True], ids=["at once", "one by one"])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    "runs",
    [pytest.param(8, marks=pytest.mark.slow), pytest.param(100, marks=pytest.mark.exhaustive)],
)
def test_the_truths_ranks_are_uniform(runs, case, one_by_one):
    ranks, notes = calibration(case, one_by_one, runs)
    inside = np.mean(np.abs(ranks - 0.5) < 0.475)
    print(f"{case}: {inside:.1%} in 95% intervals, least p {least_chance(ranks):.3f}", notes)
    # There are 80 p-values in all, so a right sampler fails with a chance of 1%.
    assert least_chance(ranks) > 0.01 / 80
    assert not any("particles" in each for each in notes)
    assert sum("does not fit" in each for each in notes) <= 1
