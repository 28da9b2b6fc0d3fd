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


def refitted(rows, outputs, penalty):
    """The intercept, which is not penalised, and the slopes. Rows begin with a column for it."""
    damping = np.sqrt(penalty) * np.eye(rows.shape[1])[1:]
    padded = np.vstack([outputs, np.zeros((len(rows) + len(damping) - len(outputs), 3))])
    return np.linalg.lstsq(np.vstack([rows, damping]), padded)[0]


def literal_loss(rows, outputs, penalty):
    """With each simulation's mean row left out in turn, and what the repeats' scatter adds."""
    by_simulation = rows.reshape(len(outputs), -1, rows.shape[1])
    means, repeats = by_simulation.mean(axis=1), by_simulation.shape[1]
    scatter = (by_simulation - means[:, None]).reshape(rows.shape) / np.sqrt(repeats)

    def fit(kept):
        return refitted(np.vstack([means[kept], scatter]), outputs[kept], penalty * len(outputs))

    numbers = np.arange(len(outputs))
    misses = np.array([outputs[left] - means[left] @ fit(numbers != left) for left in numbers])
    return (misses**2).sum(axis=0) + ((scatter @ fit(numbers)) ** 2).sum(axis=0)


def loss_over_least(features, outputs, repeats):
    """For each output: the literal loss of the penalty whose fit `Ridge` gives, over the least."""
    found, wanted = Ridge(features, outputs, repeats)(features), outputs.repeat(repeats, axis=0)
    rows = np.column_stack([np.ones(len(features)), stats.zscore(features)])
    fits = np.array([rows @ refitted(rows, wanted, each * len(rows)) for each in PENALTIES])
    gaps = np.abs(fits - found).max(axis=1)
    assert gaps.min(axis=0) == pytest.approx(0, abs=1e-6)
    losses = np.array([literal_loss(rows, outputs, each) for each in PENALTIES])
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
