import numpy as np
import pytest
from scipy import stats
from scipy.special import digamma, gammaln, softmax

import lsig
from literal import FAMILIES, SD, TRIALS, draw, linear, log_posterior_ratio
from lsig_core import scores
from lsig_core.scores import scores_of

# The count densities, continued between whole numbers.
SMOOTH = {
    "poisson": lambda y, m: (y * np.log(m) - m - gammaln(y + 1)).sum(-1),
    "binomial": lambda y, m: (
        y * np.log(m) + (TRIALS - y) * np.log1p(-m) - gammaln(y + 1) - gammaln(TRIALS - y + 1)
    ).sum(-1),
    "negative_binomial": lambda y, m: (
        gammaln(y + 1 / SD) - gammaln(y + 1) + y * np.log(SD * m) - (y + 1 / SD) * np.log1p(SD * m)
    ).sum(-1),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_scores_match_finite_differences(name, monkeypatch):
    monkeypatch.setattr("lsig_core.kernel.parallel.STRIP", 3)
    monkeypatch.setattr(scores, "WEIGHTS_AT_ONCE", 1000)
    noise, density = FAMILIES[name]
    density = SMOOTH.get(name, density)
    sample = draw(name, np.random.default_rng(0), outer=12)
    expected = [
        [
            log_posterior_ratio(density, y + step, truth, sample.inner)
            - log_posterior_ratio(density, y - step, truth, sample.inner)
            for step in 1e-6 * np.eye(4)
        ]
        for y, truth in zip(sample.observations, sample.predictions, strict=True)
    ]
    found = scores_of(noise, sample).values
    assert found == pytest.approx(np.array(expected) / 2e-6, rel=1e-4, abs=1e-5)


PAPERS = {
    "epidemic": (
        lambda y, p: stats.binom.logpmf(y, 100, p).sum(-1),
        lambda y, p: digamma(100 - y + 1) - digamma(y + 1) + np.log(p) - np.log(1 - p),
    ),
    "spatial_poisson": (
        lambda y, rate: stats.poisson.logpmf(y, rate).sum(-1),
        lambda y, rate: np.log(rate) - digamma(y + 1),
    ),
}


@pytest.mark.parametrize("name", PAPERS)
def test_scores_match_the_papers_digamma_formulas(name):
    density, gradient = PAPERS[name]
    model = lsig.models.BUILT_IN[name]()
    sample = model.draw_nested(25, 300, np.random.default_rng(1))
    expected = [
        gradient(y, truth) - softmax(density(y, sample.inner)) @ gradient(y, sample.inner)
        for y, truth in zip(sample.observations, sample.predictions, strict=True)
    ]
    assert scores_of(model.noise, sample).values == pytest.approx(np.array(expected), abs=1e-8)


def test_the_sampled_matrix_approaches_the_closed_form():
    operator = np.array([[1.0, 0.5, -0.3], [0.2, -0.7, 0.9]])
    found = lsig.posterior_scores(linear(operator)[0], outer=20_000, inner=2000, rng=0).matrix()
    expected = np.eye(3) - np.linalg.inv(operator.T @ operator + np.eye(3))
    assert found == pytest.approx(expected, abs=0.025)


def test_collapsed_weights_warn():
    with pytest.warns(lsig.LsigWarning, match="collapsed.*Raise its inner"):
        lsig.select(linear(np.eye(20), sd=0.1)[0], 3, "lsig", rng=0)
