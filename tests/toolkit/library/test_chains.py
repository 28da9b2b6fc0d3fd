"""Rows from Markov chains are held out in blocks, and count by their effective number."""

import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter

import lsig
from lsig.simulation.chains import autocorrelation_time

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")


def chains(rho, length, columns, seed, count=4):
    """Stationary AR(1) chains of standard normals, stacked, and each row's chain."""
    shocks = np.random.default_rng(seed).standard_normal((count, length, columns))
    shocks[:, 1:] *= np.sqrt(1 - rho**2)
    draws = lfilter([1], [1, -rho], shocks, axis=1)
    return draws.reshape(-1, columns), np.arange(count).repeat(length)


@pytest.mark.parametrize("rho", [0, 0.5, 0.9])
def test_the_autocorrelation_time_is_that_of_the_process(rho):
    found = autocorrelation_time(*chains(rho, 250_000, 1, 0))
    assert found == pytest.approx((1 + rho) / (1 - rho), rel=0.1)


def test_independent_draws_stay_a_plain_table():
    table, chain = chains(0, 1000, 3, 0)
    assert lsig.Ensemble(table, lsig.Gaussian(sd=1), chains=chain).prior.effective_rows == 4000


@pytest.mark.parametrize("length", [100, 5000])
def test_no_block_both_chooses_and_values(length):
    table, chain = chains(0.9, length, 2, 0)
    model = lsig.Ensemble(table, lsig.Gaussian(sd=1), chains=chain)
    split, blocks = (
        model.prior.split(None, np.random.default_rng(0), named=True, targeted=False),
        model.prior.blocks,
    )
    for train, test in [
        *zip(split.retrains or [split.train], split.tests, strict=True),
        *split.predictor_folds,
    ]:
        assert not set(blocks[train]) & set(blocks[test])
        assert len(set(blocks[test])) == len(test)
    first, second = model.split(0.5, np.random.default_rng(0))
    assert first.prior.effective_rows + second.prior.effective_rows == model.prior.effective_rows


@pytest.mark.slow
def test_intervals_cover_only_if_the_chains_are_known():
    covered = []
    for seed in range(150):
        table, chain = chains(0.95, 1500, 1, seed)
        for known in (chain, None):
            model = lsig.Ensemble(table, lsig.Gaussian(sd=2), chains=known, quantities={"x": table})
            found = lsig.information(model, [0], outer=6000, inner=1000, rng=seed)
            truths = ((found.interval, np.log(1.25) / 2), (found.errors["x"].interval, 0.8**0.5))
            covered.append([low <= truth <= high for (low, high), truth in truths])
    with_chains, without = np.reshape(covered, (-1, 2, 2)).mean(axis=0)
    assert (with_chains > 0.89).all()
    assert (without < 0.85).all()


def test_an_answer_says_what_its_rows_are_worth():
    table, chain = chains(0.9, 500, 3, 0)
    model = lsig.Ensemble(table * [1, 2, 0.5], lsig.Gaussian(sd=1), chains=chain)
    answer = lsig.design(model, 1, outer=500)
    assert answer.design.candidates == [1]
    assert f"count as {model.prior.effective_rows} independent blocks" in answer.basis
    low, high = answer.estimates[0].interval
    assert low < np.log(5) / 2 < high


@pytest.mark.parametrize("sequence", [stats.qmc.Sobol, stats.qmc.Halton])
@pytest.mark.parametrize(("rows", "columns"), [(512, 1), (1024, 4), (2048, 12)])
def test_a_low_discrepancy_sample_is_not_thinned(sequence, rows, columns):
    draws = stats.norm.ppf(sequence(columns, seed=0).random(rows))
    model = lsig.Model(draws, lambda x: x, lsig.Gaussian(sd=1))
    assert model.prior.effective_rows == rows
