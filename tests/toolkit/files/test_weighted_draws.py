"""Weighted draws, as a prior and as a table, against the closed forms of normal models."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lsig
from lsig.cli import main
from lsig.simulation.weights import accepted

pytestmark = pytest.mark.filterwarnings("error::lsig.LsigWarning")
NOISE, SDS = lsig.Gaussian(sd=0.5), {"offset": 0.3, "gain": 0.7}
EXACT = 0.5 * np.log1p(0.7**2 / 0.5**2)
MODEL = """
import lsig
model = lsig.Model.from_function(
    lambda x, offset, gain: (1 - x) * offset + x * gain, prior="draws.csv",
    noise=lsig.Gaussian(sd=0.5), points={"x": [0.0, 1.0]}, vectorised="all")
"""


def draws(rows=6000, seed=0):
    """Without their weights, offset has the wider spread; with them, gain has."""
    proposal, rng = stats.norm(0, [1.2, 0.9]), np.random.default_rng(seed)
    values = proposal.rvs((rows, 2), rng)
    logs = (stats.norm(0, list(SDS.values())).logpdf(values) - proposal.logpdf(values)).sum(axis=1)
    return pd.DataFrame(values, columns=list(SDS)).assign(weight=np.exp(logs) / np.exp(logs).sum())


def as_prior(frame, **keywords):
    def line(x, offset, gain):
        return (1 - x) * offset + x * gain

    points = {"x": [0.0, 1.0]}
    return lsig.Model.from_function(line, frame, NOISE, points=points, vectorised="all", **keywords)


def as_table(frame, **keywords):
    return lsig.Model.from_ensemble(frame, NOISE, **keywords)


BOTH = pytest.mark.parametrize("build", [as_prior, as_table])


@BOTH
def test_the_design_its_value_and_the_effective_number(build):
    frame = draws(24_000)
    model = build(frame, weights="weight")
    answer = lsig.design(model, 1, "gaussian", outer=8000, inner=1000)
    assert answer.design.indices.tolist() == [1]
    assert answer.estimates[0].value == pytest.approx(EXACT, abs=0.06)
    assert f"effective number is {1 / (frame.weight**2).sum():,.0f}" in " ".join(model.notes)


@BOTH
def test_every_way_to_state_them_gives_the_same_prior(build):
    frame = draws(1500)
    plain, shuffled = frame[list(SDS)], frame.sample(frac=1, random_state=0)
    models = [
        build(frame, weights="WEIGHT"),
        build(shuffled, weights="weight"),
        build(plain, weights=frame.weight.to_numpy() * 1e-200),
        build(plain, weights=shuffled.weight),
        build(plain.assign(lw=np.log(frame.weight) - 5000), log_weights="lw"),
        build(frame.set_index("weight"), weights="weight"),
        build(pd.concat([frame, 9 + plain[:50]], ignore_index=True).fillna(0), weights="weight"),
    ]
    rng = np.random.default_rng(0)
    first, *others = (np.sort(each.simulate(each.prior.rows, rng)[1], axis=0) for each in models)
    for other in others:
        np.testing.assert_allclose(other, first)


@BOTH
def test_observations_update_the_weighted_prior(build):
    model = build(draws(20_000), weights="weight")
    later = model.given([(model.candidates[1], 0.6)])
    gains = later.simulate(later.prior.rows, np.random.default_rng(0))[1][:, 1]
    variance = 1 / (1 / 0.7**2 + 1 / 0.5**2)
    assert gains.mean() == pytest.approx(variance * 0.6 / 0.5**2, abs=0.03)
    assert gains.var() == pytest.approx(variance, rel=0.1)


def test_a_cap_a_target_a_decision_and_a_new_prior():
    model = as_prior(draws(), weights="weight")
    answer = lsig.design(model, 1, "gaussian", simulations=1006, target="gain", cores=1)
    error = answer.estimates[0].errors["gain"]
    assert (error.before, error.after) == pytest.approx((0.7, 0.35 / np.hypot(0.7, 0.5)), rel=0.1)
    worth = lsig.information(model, [1], decide=["gain", 0], rng=0).decision.value
    assert worth == pytest.approx(0.49 / np.hypot(0.7, 0.5) * stats.norm.pdf(0), abs=0.025)
    assert model.replace(noise=lsig.Gaussian(sd=1)).prior.rows == model.prior.rows
    assert model.replace(prior=draws(900), weights="weight").prior.rows < 450
    with pytest.raises(lsig.InputError, match="seems to hold the draws' weights"):
        model.replace(prior=draws(900))


@given(st.integers(0, 10**6), st.floats(0, 1.2))
def test_the_kept_rows_follow_the_weights(seed, spread):
    logs = spread * np.random.default_rng(seed).normal(size=2000)
    weights = np.exp(logs) / np.exp(logs).sum()
    kept = accepted(logs, 2000, "w", are_logs=True).rows
    # The distribution of the weights themselves shows the bias of truncation at its largest.
    order = np.argsort(logs)
    gap = np.abs(weights[order].cumsum() - kept[order].cumsum() / kept.sum()).max()
    assert gap <= 0.25 * np.linalg.norm(weights) + 2 / kept.sum()
    assert spread or kept.all()


@BOTH
def test_columns_that_are_or_may_be_weights(build):
    frame = draws(500)
    plain, masses = frame[list(SDS)], np.random.default_rng(0).uniform(50, 90, 500)
    for table, advice in (
        (frame, 'weights="weight"'),
        (plain.assign(p=frame.weight), 'weights="p"'),
        (plain.assign(weight=masses, logl=-masses), 'weights="weight"'),
        (plain.assign(**{"log weight": np.log(frame.weight) + 3}), 'log_weights="log weight"'),
    ):
        with pytest.raises(lsig.InputError, match=f'give {advice}; if not, give weights="none"'):
            build(table)
        assert build(table, weights="none").prior.rows == build(table, weights=False).prior.rows
    with pytest.warns(lsig.LsigWarning, match="'weight' was not taken for weights"):
        lsig.select(build(plain.assign(weight=masses)), 1, "gaussian")
    for name in ("weight (kg)", "WT", "p", "birth_weight"):
        assert build(plain.assign(**{name: masses})).caveats == ()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"weights": np.r_[-1, np.ones(499)]}, "-1 in draw 1.*log weights"),
        ({"weights": np.r_[1, np.nan, np.ones(498)]}, "nan in draw 2"),
        ({"weights": np.zeros(500)}, "weight of 0"),
        ({"weights": np.ones(7)}, "500"),
        ({"weights": np.r_[1e9, np.ones(499)]}, "too few to design with"),
        ({"weights": "wieght"}, "Did you mean 'weight'"),
        ({"weights": "weight", "log_weights": "weight"}, "not both"),
    ],
)
@BOTH
def test_bad_weights(build, keywords, message):
    with pytest.raises(lsig.InputError, match=message):
        build(draws(500), **keywords)


def test_weights_in_a_long_table_or_a_second_one(tmp_path):
    frame = draws(900).rename_axis("run").reset_index()
    wanted = as_table(frame.drop(columns="run"), weights="weight").table
    frame[["run", "weight"]][::-1].to_csv(tmp_path / "more.csv", index=False)
    long = frame.melt(["run", "weight"])
    for table, keywords in (
        (long, {"long": ["run", "variable", "value"]}),
        (frame.drop(columns="weight"), {"quantities": tmp_path / "more.csv", "ignore": "run"}),
    ):
        with pytest.raises(lsig.InputError, match="seems to hold the draws' weights"):
            as_table(table, **keywords)
        np.testing.assert_array_equal(as_table(table, weights="weight", **keywords).table, wanted)


def test_the_flag_reaches_a_table_and_the_prior_in_a_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    draws(1500).to_csv("draws.csv", index=False)
    (tmp_path / "model.py").write_text(MODEL)
    for source, pick in ((["model.py"], "x = 1"), (["draws.csv", "--sd", "0.5"], "gain")):
        words = ["design", *source, "-k", "1", "--method", "gaussian", "--cores", "1"]
        assert main(words) == 2
        assert "give --weights weight; if not, give --weights none" in capsys.readouterr().err
        assert main([*words, "--weights", "weight"]) == 0
        assert pick in capsys.readouterr().out.splitlines()[0]
    (tmp_path / "model.py").write_text(MODEL.replace("points=", 'weights="none", points='))
    assert main(["design", "model.py", "-k", "1", "--weights", "weight"]) == 2


@pytest.mark.exhaustive
@pytest.mark.parametrize("rows", [600, 3000])
def test_the_interval_covers(rows):
    covered = 0
    for seed in range(200):
        model = as_table(draws(rows, seed), weights="weight")
        with warnings.catch_warnings(action="ignore"):
            low, high = lsig.information(model, [1], rng=seed).interval
        covered += low <= EXACT <= high
    print(f"{rows} rows: {covered} of 200")
    assert covered >= 186
