import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lsig
from literal import linear

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")
each_method = pytest.mark.parametrize("method", ["lsig", "gaussian", "nmc_greedy", "refined"])


def choose(table, noise, k, method):
    sizes = {"outer": 500, "inner": 500} if method == "nmc_greedy" else {}
    model = lsig.Model.from_ensemble(table, noise)
    return lsig.select(model, k, method, rng=0, **sizes).indices.tolist()


def value(table, noise, picks):
    return lsig.information(lsig.Model.from_ensemble(table, noise), picks, outer=4000, rng=0)


@each_method
@settings(max_examples=4)
@given(seed=st.integers(0, 999), correlated=st.booleans())
def test_units_and_offsets_change_nothing(method, seed, correlated):
    rng = np.random.default_rng(seed)
    table = np.tanh(rng.normal(size=(400, 3)) @ rng.normal(size=(3, 7)))
    units = 10.0 ** rng.integers(-12, 12, 7)
    covariance = 0.25 * (np.eye(7) + 0.5)
    noises = [
        lsig.Gaussian(covariance=covariance * np.outer(scale, scale))
        if correlated
        else lsig.Gaussian(sd=0.5 * scale)
        for scale in (np.ones(7), units)
    ]
    moved = (table + 1e7 * rng.normal(size=7)) * units
    picks = choose(table, noises[0], 3, method)
    assert choose(moved, noises[1], 3, method) == picks
    before, after = value(table, noises[0], picks), value(moved, noises[1], picks)
    assert after.value == pytest.approx(before.value, abs=1e-4)
    assert after.gaussian_approximation == pytest.approx(before.gaussian_approximation, abs=1e-4)


@each_method
@pytest.mark.parametrize(
    ("noise", "constants"),
    [
        (lsig.Gaussian(sd=0.3), [1e6, 0]),
        (lsig.LogNormal(sd=0.3), [1e6, 0.1]),
        (lsig.Poisson(), [0, 1e6]),
        (lsig.NegativeBinomial(0.1), [0, 7]),
        (lsig.Binomial(10), [0, 1]),
    ],
)
def test_constant_columns_come_last_and_give_nothing(method, noise, constants):
    table = np.column_stack(
        [np.tile(constants, (300, 1)), np.random.default_rng(0).uniform(size=(300, 2))]
    )
    assert sorted(choose(table, noise, 4, method)[:2]) == [2, 3]
    assert value(table, noise, [0, 1]).value == pytest.approx(0, abs=1e-4)


@each_method
def test_a_duplicate_is_a_repeat_measurement(method):
    first, second = np.random.default_rng(0).normal(size=(2, 3000))
    table = np.column_stack([3 * first, 3 * first, 2 * second])
    assert 2 in choose(table, lsig.Gaussian(sd=1), 2, method)
    found = value(table, lsig.Gaussian(sd=1), [0, 1])
    assert found.value == pytest.approx(
        np.log1p(18 * first.var()) / 2, abs=4 * found.standard_error
    )


@each_method
def test_certain_outcomes_carry_one_bit_each(method):
    bits = np.array(np.meshgrid([0, 1], [0, 1])).reshape(2, -1).T.repeat(250, axis=0)
    table = np.column_stack([bits[:, 0], 1 - bits[:, 0], np.zeros(1000), bits[:, 1]])
    picks = choose(table, lsig.Binomial(1), 2, method)
    assert value(table, lsig.Binomial(1), picks).value == pytest.approx(2 * np.log(2), abs=0.005)


@each_method
def test_a_rate_that_is_often_zero_does_not_outrank_a_telling_one(method):
    rng = np.random.default_rng(0)
    table = np.column_stack([rng.choice([0, 0.02], 1000), rng.uniform(1, 20, 1000)])
    assert choose(table, lsig.Poisson(), 1, method) == [1]


@each_method
@pytest.mark.parametrize("sd", [1, 1e-9])
def test_more_candidates_than_rows_and_k_above_the_rank(method, sd):
    table = np.random.default_rng(0).normal(size=(4, 14))
    assert len(set(choose(table, lsig.Gaussian(sd=sd), 8, method))) == 8


@each_method
def test_counts_in_the_millions(method):
    table = 4e6 + np.random.default_rng(0).normal(size=(3000, 3)) * [500, 6000, 2000]
    assert choose(table, lsig.Poisson(), 2, method) == [1, 2]
    found = value(table, lsig.Poisson(), [1])
    assert found.value == pytest.approx(np.log(10) / 2, abs=4 * found.standard_error)


def test_the_gaussian_value_keeps_weak_directions_beside_very_strong_ones():
    first, second = np.linalg.qr(np.random.default_rng(0).normal(size=(500, 2)))[0].T * 500**0.5
    table = np.column_stack([1e9 * first, 1e9 * first + 2 * second])
    found = value(table, lsig.Gaussian(sd=1), [0, 1]).gaussian_approximation
    assert found == pytest.approx((np.log(2e18) + np.log(3)) / 2, abs=0.02)


def test_more_parameters_than_samples_fall_back_on_the_known_noise():
    operator = np.zeros((300, 3))
    operator[:3] = np.diag([1, 3, 2])
    with pytest.warns(lsig.LsigWarning, match="too few to regress"):
        assert lsig.select(linear(operator)[0], 2, "gaussian", rng=0, samples=200).candidates == [
            1,
            2,
        ]
