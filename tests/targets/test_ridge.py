"""Ridge regression and its choice of penalty, against refitting by least squares."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from lsig.objectives.predictors.regression import PENALTIES, Ridge


def problem(seed, size, width, repeats):
    """Three outputs: well, poorly and not at all explained."""
    rng = np.random.default_rng(seed)
    features = rng.standard_t(4, size=(size, width))
    outputs = (
        5 + features @ (rng.normal(size=(width, 3)) * [1, 0.2, 0]) + rng.normal(size=(size, 3))
    )
    return features.repeat(repeats, axis=0) + 0.3 * rng.normal(
        size=(size * repeats, width)
    ), outputs


def refitted(features, outputs, penalty, kept):
    """Every row's prediction from some rows, with an intercept that is not penalised."""
    rows = np.column_stack([np.ones(len(features)), stats.zscore(features)])
    damping = np.sqrt(penalty * len(rows)) * np.eye(rows.shape[1])[1:]
    padded = np.vstack([outputs[kept], np.zeros((len(damping), outputs.shape[1]))])
    return rows @ np.linalg.lstsq(np.vstack([rows[kept], damping]), padded)[0]


def literal_losses(features, outputs, repeats):
    """For each penalty and output, with each simulation left out in turn."""
    wanted, sources = outputs.repeat(repeats, axis=0), np.arange(len(outputs)).repeat(repeats)

    def loss(left, penalty):
        misses = wanted - refitted(features, wanted, penalty, sources != left)
        return (misses[sources == left] ** 2).sum(axis=0)

    return np.array([sum(loss(left, each) for left in range(len(outputs))) for each in PENALTIES])


def loss_over_least(features, outputs, repeats):
    """For each output: the literal loss of the penalty whose fit `Ridge` gives, over the least."""
    found, wanted = Ridge(features, outputs, repeats)(features), outputs.repeat(repeats, axis=0)
    fits = np.array([refitted(features, wanted, each, slice(None)) for each in PENALTIES])
    gaps = np.abs(fits - found).max(axis=1)
    assert gaps.min(axis=0) == pytest.approx(0, abs=1e-6)
    losses = literal_losses(features, outputs, repeats)
    return losses[gaps.argmin(axis=0), range(3)] / losses.min(axis=0)


@given(st.integers(0, 1000), st.integers(1, 3))
def test_the_penalty_is_that_of_literal_leave_one_out(seed, repeats):
    features, outputs = problem(seed, 20, 6, repeats)
    assert loss_over_least(features, outputs, repeats) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_with_more_features_than_simulations_rounding_does_not_choose(seed):
    assert loss_over_least(*problem(seed, 15, 40, 1), 1) == pytest.approx(1, abs=1e-3)


def test_a_sample_of_many_simulations_chooses_as_well_as_all():
    assert loss_over_least(*problem(0, 600, 12, 1), 1) == pytest.approx(1, abs=1e-3)


def test_constant_features_predict_the_mean():
    outputs = np.arange(12.0).reshape(6, 2)
    found = Ridge(np.ones((6, 3)), outputs, 1)(np.ones((1, 3)))
    assert found[0] == pytest.approx(outputs.mean(axis=0))
