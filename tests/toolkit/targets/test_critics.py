"""The quick forms of the critics and of the canonical correlations, against literal ones."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from lsig import Gaussian
from lsig.kernel.products import triangular_inverse
from lsig.objectives.canonical import MOST_ROWS, CanonicalCorrelation
from lsig.objectives.predictors.coding import Coding, cosines
from lsig.objectives.predictors.critics import CLEAR, PRIOR_DRAWS, CellCritics, normal_ratios
from lsig.objectives.predictors.partition import Partition
from lsig.objectives.predictors.stacking import _least_on_simplex
from lsig.objectives.predictors.weights import Scaled, by_likelihood, posterior
from lsig_core.samples import NestedSample


@pytest.mark.parametrize("width", [1.0, 0.05, 1e-4])
def test_normal_ratios_match_scipys_densities(width):
    rng = np.random.default_rng(0)
    targets, own = rng.normal(size=(300, 2)), rng.integers(300, size=70)
    means = targets[own] + width * rng.normal(size=(70, 2))
    covariance = width**2 * np.array([[1.5, 0.4], [0.4, 1.0]])
    logs = np.array([stats.multivariate_normal(x, covariance).logpdf(targets) for x in means])
    ratios = np.exp(logs - stats.norm.logpdf(targets).sum(axis=1))
    expected = ratios[np.arange(70), own] / ratios.mean(axis=1)
    for stated in (covariance, np.tile(covariance, (70, 1, 1))):
        assert normal_ratios(means, stated, targets, own) == pytest.approx(expected, rel=5e-3)


def tree_density(mass, counts, keys, size):
    """Of one posterior over the prior, in each cell, from the root down."""
    if len(keys) == 1:
        return np.ones(1)
    upper = (keys >> (int(keys[0] ^ keys[-1]).bit_length() - 1)) % 2 == 1
    seen, density = size * mass.sum(), np.empty(len(keys))
    for side in (upper, ~upper):
        expected = counts[side].sum() / counts.sum()
        share = (size * mass[side].sum() + PRIOR_DRAWS * expected) / (seen + PRIOR_DRAWS)
        evidence = seen * (share - expected) ** 2 / (expected * (1 - expected))
        belief = stats.logistic.cdf((evidence - CLEAR) / 2)
        below = tree_density(mass[side], counts[side], keys[side], size)
        density[side] = (1 - belief + belief * share / expected) * below
    return density


def test_the_tree_critic_matches_its_recursive_definition():
    rng = np.random.default_rng(0)
    # Equal values leave some cells with no sibling.
    train, test = ({"x": rng.normal(size=size).round(1)} for size in (400, 30))
    coding = Coding(train, {})
    partition = Partition(coding(train))
    ordered, cells = train["x"][partition.of_train.argsort()], partition.of(coding(test))
    readings = test["x"][:, None]
    sample = NestedSample.independent(readings, readings, ordered[:, None])
    logs = by_likelihood(Gaussian(sd=0.3).subset([0]), sample)
    starts = partition.counts.cumsum() - partition.counts
    weights = posterior(logs, Scaled.of(ordered[:, None]), starts)
    densities = np.array(
        [
            tree_density(mass, partition.counts, partition.keys, size)[cells]
            for mass, size in zip(weights.cells.T, weights.effective_size, strict=True)
        ]
    )
    found = CellCritics(partition, cells).tree(weights, np.arange(30))
    assert found == pytest.approx(densities.diagonal() / densities.mean(axis=1), rel=1e-3)


def test_canonical_correlations_match_least_squares():
    rng = np.random.default_rng(0)
    x = rng.normal(size=1000)
    readings = np.column_stack([x, x**2, np.sin(3 * x), 0 * x]) + 0.5 * rng.normal(size=(1000, 4))
    targets = Coding({"x": x}, {})({"x": x})
    scores = stats.norm.ppf((stats.rankdata(readings, axis=0) - 0.5) / 1000)

    def residuals(outputs, picks, products):
        columns = [scores[:, picks], *cosines(scores[:, picks], range(2, 7))]
        columns += [scores[:, a] * scores[:, b] for a, b in combinations(products, 2)]
        features = np.column_stack([np.ones(1000), *columns])
        return outputs - features @ np.linalg.lstsq(features, outputs)[0]

    def nats(before, after, features):
        left = np.linalg.eigvals(np.linalg.solve(before.T @ before, after.T @ after)).real.min()
        return -np.log(left * 1000 / (1000 - features)) / 2

    criterion, centred = CanonicalCorrelation(readings, targets), residuals(targets.curved, [], [])
    given = residuals(centred, [0, 2], [0, 2])
    assert criterion.value([2, 0]) == pytest.approx(nats(centred, given, 13), abs=2e-3)
    expected = [nats(given, residuals(centred, [0, 2, pick], [0, 2]), 6) for pick in (1, 3)]
    assert criterion.gains([0, 2])[[1, 3]] == pytest.approx(expected, abs=2e-3)


@given(st.integers(0, 1000))
def test_canonical_correlations_do_not_depend_on_the_designs_before(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=600)
    readings, targets = x[:, None] + rng.normal(size=(600, 14)), Coding({"x": x}, {})({"x": x})
    used = CanonicalCorrelation(readings, targets)
    for size in rng.integers(13, size=4):
        picks, fresh = rng.permutation(14)[:size].tolist(), CanonicalCorrelation(readings, targets)
        assert used.value(picks) == pytest.approx(fresh.value(picks), abs=1e-4)
        assert used.gains(picks) == pytest.approx(fresh.gains(picks), abs=1e-4)


def test_a_target_that_first_varies_past_the_rows_in_use_gives_no_gains():
    x = (np.arange(MOST_ROWS + 10) >= MOST_ROWS) * 1.0
    readings = np.random.default_rng(0).normal(size=(len(x), 3))
    criterion = CanonicalCorrelation(readings, Coding({"x": x}, {})({"x": x}))
    for picks in ([1], []):
        assert criterion.gains(picks) == pytest.approx(np.zeros(3), abs=1e-2)


@given(st.integers(0, 200))
def test_the_inverse_of_a_triangle_is_lapacks(size):
    rows = np.random.default_rng(size).normal(size=(size, 2 * size))
    lower = np.linalg.cholesky(rows @ rows.T)
    np.testing.assert_allclose(triangular_inverse(lower), np.linalg.inv(lower), atol=1e-10)


@given(st.integers(0, 1000), st.integers(1, 5))
def test_the_blend_of_predictors_is_that_of_an_optimiser(seed, count):
    rng = np.random.default_rng(seed)
    residuals = rng.normal(size=(count, 12)) + rng.normal(size=(count, 1)) * rng.normal(size=12)
    gram = residuals @ residuals.T
    (shares,) = _least_on_simplex(gram[None])
    # Under one linear constraint, non-negative least squares has the same direction.
    best = optimize.nnls(np.vstack([residuals.T, np.ones(count)]), np.eye(13)[-1])[0]
    assert shares == pytest.approx(best / best.sum(), abs=1e-6)
