import numpy as np
import pandas as pd
import pytest

import lsig
from literal import COVARIANCE, FAMILIES, TRIALS


@pytest.mark.parametrize("name", FAMILIES)
def test_samples_have_the_stated_mean_and_variance(name):
    noise = FAMILIES[name][0]
    predictions = np.tile([0.2, 0.5, 0.7, 0.9], (400_000, 1))
    draws = noise.sample(predictions, np.random.default_rng(0))
    middle = np.median(draws, axis=0) if name == "lognormal" else draws.mean(axis=0)
    scale = TRIALS if name == "binomial" else 1
    assert middle == pytest.approx(scale * predictions[0], rel=0.02)
    assert draws.var(axis=0) == pytest.approx(noise.variance(predictions)[0], rel=0.05)
    if name == "correlated":
        assert np.cov(draws.T) == pytest.approx(COVARIANCE, abs=0.01)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_stabilised_scale_rises_by_one_for_each_noise_level(name):
    noise = FAMILIES[name][0]
    at, step = np.array([0.2, 0.5, 0.7, 0.9]), 1e-6
    low, high = noise.stabilise(np.array([at - step, at + step]))
    level = np.sqrt(noise.variance(at[None])[0]) / (TRIALS if name == "binomial" else 1)
    if name == "lognormal":
        level = at * noise.settings["sd"]
    assert (high - low) / (2 * step) == pytest.approx(1 / level, rel=1e-4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: lsig.Gaussian(), "needs sd"),
        (lambda: lsig.Gaussian(sd=0), "sd must be above 0"),
        (lambda: lsig.Gaussian(sd=0, relative_sd=0), "sd must be above 0"),
        (lambda: lsig.Gaussian(sd=np.nan), "finite"),
        (lambda: lsig.Gaussian(sd=["a"]), "real numbers"),
        (lambda: lsig.Gaussian(sd=1, covariance=np.eye(2)), "covariance alone"),
        (lambda: lsig.Gaussian(covariance=np.ones((2, 2))), "positive definite"),
        (lambda: lsig.Gaussian(covariance=[[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: lsig.Gaussian(sd=1e-200), "Change the units"),
        (lambda: lsig.LogNormal(sd=500), "that of log y"),
        (lambda: lsig.Binomial(trials=2.5), "whole"),
        (lambda: lsig.NegativeBinomial(dispersion=-1), "dispersion"),
        (lambda: lsig.Model.from_ensemble(np.eye(3), lsig.Gaussian(sd=[1, 2])), "2 values for 3"),
    ],
)
def test_bad_settings_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_labelled_settings_are_matched_by_name():
    table = pd.DataFrame(np.eye(3), columns=list("abc"))
    sd = pd.Series({"c": 3.0, "a": 1.0, "b": 2.0})
    noise = lsig.Model.from_ensemble(table, lsig.Gaussian(sd=sd)).noise
    assert noise.settings["sd"].tolist() == [1, 2, 3]
    covariance = pd.DataFrame(COVARIANCE[:3, :3], list("abc"), list("abc"))
    shuffled = covariance.loc[list("cab"), list("bca")]
    noise = lsig.Model.from_ensemble(table, lsig.Gaussian(covariance=shuffled)).noise
    levels = noise.settings["sd"]
    assert noise.correlation * np.outer(levels, levels) == pytest.approx(covariance.to_numpy())
