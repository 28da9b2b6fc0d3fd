import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import lsig
from lsig_core.streams import stream


def prior(size, rng):
    return rng.uniform(size=(size, 2))


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        ((lambda size, rng: rng.uniform(size=size), np.copy), r"prior.*shape \(size, 1\)"),
        ((lambda size, rng: np.full((size, 2), np.nan), np.copy), "prior returned NaN"),
        ((prior, lambda x: x[:, 0]), "forward returned shape"),
        ((prior, lambda x: x[:1]), "forward returned shape"),
        ((prior, lambda x: x[:, :1]), "1 columns for 2 candidates"),
        ((prior, lambda x: None), "forward returned shape"),
        ((prior, lambda x: x * 1j), "real numbers"),
        ((prior, lambda x: x * [1, np.nan]), "for the parameters .*candidate 'b'.*nan.*finite"),
        ((prior, lambda x: np.ma.masked_less(x, 0.5)), "nan"),
        ((prior, lambda x: x + 0.5), "must be a probability"),
    ],
)
def test_what_the_users_functions_return_is_checked(functions, message):
    with pytest.raises(ValueError, match=message):
        lsig.select(lsig.Model(*functions, lsig.Binomial(5), ["a", "b"]), 1, rng=0)


@pytest.mark.parametrize(
    ("table", "noise", "message"),
    [
        (np.ones(5), lsig.Poisson(), "shape"),
        (np.ones((1, 5)), lsig.Poisson(), "two or more"),
        ([[1, 2], [3, -1]], lsig.Poisson(), r"row 1 \(from 0\), candidate 1"),
        ([[1, 2], [0, 1]], lsig.LogNormal(sd=1), "above 0"),
        ([[1, 2], [0, 1]], lsig.Gaussian(relative_sd=0.1), "raise sd"),
        ([[1e20, 2], [0, 1]], lsig.Gaussian(sd=1), "raise sd"),
        (pd.DataFrame({"y": ["3", "b"], "x": [1, 2]}), lsig.Poisson(), "column 'y': 'b' is not"),
        (pd.DataFrame(np.eye(2), columns=["x", "x"]), lsig.Poisson(), "share the name 'x'"),
        (np.eye(2), lsig.Poisson, "noise must be"),
    ],
)
def test_a_bad_table_is_explained(table, noise, message):
    with pytest.raises(ValueError, match=message):
        lsig.Model.from_ensemble(table, noise=noise)


def test_forward_gets_batches_and_may_work_in_place():
    sizes = []

    def forward(x):
        sizes.append(len(x))
        x *= 2
        return x

    model = lsig.Model(prior, forward, lsig.Poisson(), ["a", "b"], batch_size=300)
    parameters, predictions = model.simulate(700, np.random.default_rng(0))
    assert sizes == [300, 300, 100]
    assert (predictions == 2 * parameters).all()


def test_a_large_table_gives_disjoint_inner_and_outer_rows():
    model = lsig.Model.from_ensemble(np.arange(100.0)[:, None], lsig.Poisson())
    sample = model.draw_nested(40, 60, np.random.default_rng(0))
    assert len({*sample.predictions.ravel(), *sample.inner.ravel()}) == 100
    first, second = model.split(0.3, np.random.default_rng(0))
    assert (len(second.table), len({*first.table.ravel(), *second.table.ravel()})) == (30, 100)


def test_the_poisson_model_has_the_papers_prior_and_exposures():
    model = lsig.models.spatial_poisson()
    field, rates = model.simulate(100_000, np.random.default_rng(0))
    assert (rates / field)[0, [0, 1, 24]] == pytest.approx(
        1 / np.hypot([0.5, 1.5, 4.5], [0.5, 0.5, 4.5])
    )
    covariance = np.cov(np.log(field).T)[0, [0, 1, 5, 6]]
    assert covariance == pytest.approx(np.exp(-2 * np.array([0, 1, 1, 2**0.5])), abs=0.015)


def test_streams_differ_by_every_name_and_repeat():
    keys = [(0, "a", "b"), (1, "a", "b"), (0, "ab", ""), (0, "b", "a"), (0, "a", "b", 0)]
    assert len({stream(*key).random() for key in keys}) == len(keys)
    assert stream(0, "a", 1).random() == stream(0, "a", "1").random()


def test_the_library_and_the_trial_steps_load_no_heavy_package():
    code = "import sys, lsig, lsig.study.jobs.job, lsig.pipeline.valuation; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "lsig.methods" in loaded
    assert not {"pandas", "matplotlib", "scipy", "snakemake"} & set(loaded)


def test_a_prior_that_ignores_its_generator_is_pointed_out():
    model = lsig.Model(
        lambda size, rng: prior(size, np.random.default_rng(0)), np.copy, lsig.Poisson()
    )
    with pytest.warns(lsig.LsigWarning, match="did not draw from the rng"):
        lsig.information(model, [0], rng=0)
    spawning = lsig.Model(lambda size, rng: prior(size, rng.spawn(1)[0]), np.copy, lsig.Poisson())
    assert lsig.select(spawning, 1, "lsig", rng=0).notes == ()


def test_a_model_is_replaced_and_not_changed():
    model = lsig.models.epidemic(n=5)
    before = dict(vars(model))
    named = model.replace(parameters=["rate"], noise=lsig.Binomial(trials=10))
    lsig.design(named, 2, target="rate", forbidden=[1.0], samples=500, outer=100, inner=200)
    lsig.select(model.given({1.0: 60}, particles=200), 1, "lsig", coordinates=range(5), rng=0)
    assert vars(model).keys() == before.keys()
    assert all(vars(model)[name] is value for name, value in before.items())
    assert (named.parameters, named.noise.settings["trials"]) == (["rate"], 10)


def test_a_program_that_assigns_to_a_model_still_works_and_is_warned():
    model = lsig.Model(prior, np.copy, lsig.Poisson())
    with pytest.warns(DeprecationWarning, match="replace"):
        model.forward = lambda x: 2 * x
    parameters, predictions = model.simulate(5, np.random.default_rng(0))
    assert (predictions == 2 * parameters).all()
