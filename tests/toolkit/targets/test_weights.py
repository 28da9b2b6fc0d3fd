"""Posterior means from the compiled loops, against weights that are written out."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.special import softmax

import lsig
from lsig.objectives.batches import BATCH_ROWS
from lsig.objectives.decision.surrogates import PayoffScorer
from lsig.objectives.divergence import DivergenceScorer
from lsig.objectives.predictors.coding import Coding
from lsig.objectives.predictors.weights import Scaled, by_neighbours, posterior

ONE_CELL = np.zeros(1, dtype=int)
SCALES = np.array([1.0, 2.0, 0.5, 3.0])
DENSITIES = {
    "Gaussian": (lsig.Gaussian(sd=0.5), lambda m, s: stats.norm(m, 0.5)),
    "counts": (lsig.Poisson(), lambda m, s: stats.poisson(m)),
    "an unknown level": (lsig.Gaussian(sd="s"), stats.norm),
    "Student": (
        lsig.Distribution(lambda prediction, s: stats.t(4, prediction, s)),
        lambda m, s: stats.t(4, m, s),
    ),
}


@pytest.mark.parametrize(("size", "neighbours"), [(10, 20), (45, 4), (1000, 16), (5003, 50)])
@pytest.mark.parametrize(("unit", "offset"), [(1.0, 0.0), (1e-4, 1e3), (1e30, 0.0)])
def test_a_kernel_reaches_about_its_neighbours(size, neighbours, unit, offset):
    rng = np.random.default_rng(0)
    train, test = rng.normal(size=(size, 3)), rng.normal(size=(200, 3))
    logs = by_neighbours(offset + unit * test, offset + unit * train, neighbours)
    exact, squares = logs.exact(np.arange(200)), cdist(test, train, "sqeuclidean")
    reach = squares.sum(axis=1) / -exact.sum(axis=1)
    np.testing.assert_allclose(exact, -squares / reach[:, None], rtol=1e-5, atol=1e-6)
    within = np.median((squares <= 1.0001 * reach[:, None]).sum(axis=1))
    assert 0.9 <= within / min(neighbours + 1, size) <= 1.25
    assert logs.fit.all()
    means = posterior(logs, Scaled.of(train), ONE_CELL).means
    assert means == pytest.approx(softmax(exact, axis=1) @ train, abs=1e-4)


@given(st.integers(0, 1000), st.integers(2, 80))
def test_a_kernel_among_equal_simulations_averages_those(seed, size):
    """Its reach is then zero, which float32 cannot hold."""
    rng = np.random.default_rng(seed)
    train, values = np.repeat([[0.0], [1.0]], size, axis=0), rng.normal(size=(2 * size, 1))
    logs = by_neighbours(np.array([[0.0], [1.0]]), train, 1)
    means = posterior(logs, Scaled.of(values), ONE_CELL).means[:, 0]
    assert means == pytest.approx(values.reshape(2, -1).mean(axis=1), abs=1e-5)


@pytest.mark.parametrize("kind", ["target", "decision"])
@pytest.mark.parametrize("family", DENSITIES)
def test_the_terms_that_designs_share_give_scipys_posterior(family, kind):
    (noise, density), rng = DENSITIES[family], np.random.default_rng(0)
    prior = {"a": stats.lognorm(0.5), "s": stats.lognorm(0.3)}
    model = lsig.Model(prior, lambda x: x[:, :1] * SCALES, noise)
    draws, predictions = model.simulate(700, rng)
    if kind == "target":
        targets = Coding({"a": draws[:, 0]}, {})({"a": draws[:, 0]})
        scorer = DivergenceScorer(model.noise, predictions, targets, 600, rng)
    else:
        scorer = PayoffScorer(model.noise, predictions, draws, np.zeros(model.n), 600, rng)
    batches, (order, values, starts) = scorer.batches[1], scorer._histogram(1)
    inner = draws[(BATCH_ROWS + np.arange(600)) % 700][order]
    for design in ([3], [2, 0], [0, 1, 3]):
        batches.prepare(design)
        assert batches.factors(design, 1) is not None
        readings = batches.sample(design, 1)[1].observations[:, None]
        pairs = density(inner[:, :1] * SCALES[sorted(design)], inner[:, 1:])
        logs = (pairs.logpmf if family == "counts" else pairs.logpdf)(readings).sum(axis=2)
        weights, found = softmax(logs, axis=1), scorer._posterior(design, batches, 1)
        assert found.means == pytest.approx(weights @ (values.shares * values.largest), abs=3e-3)
        assert pytest.approx(np.add.reduceat(weights, starts, axis=1), abs=3e-3) == found.cells.T
