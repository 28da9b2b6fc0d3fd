"""The loop, and whole campaigns in simulation."""

import math
import runpy

import numpy as np
import pytest
from scipy import special, stats

import lsig
from studies import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:.*not to be relied on")

SCALES = np.array([3.0, 2.0, 1.0, 0.5, 0.2])


def independent(kind="dict"):
    prior, noise = {name: stats.norm() for name in "abcde"}, lsig.Gaussian(sd=1)
    if kind == "table":
        table = np.random.default_rng(0).normal(size=(4000, 5)) * SCALES
        return lsig.Model.from_ensemble(table, noise, list("ABCDE"))
    if kind == "draws":
        prior = lambda n, rng: rng.normal(size=(n, 5))  # noqa: E731
    return lsig.Model(prior, lambda x: x * SCALES, noise, list("ABCDE"), coordinates=range(5))


def drive(run, steps):
    for _ in range(steps):
        run.observe(run.next().candidates[0], 0.5)
    return "".join(name for name, _ in run.observations)


@pytest.mark.parametrize(
    ("options", "order"),
    [
        ({}, "ABC"),
        ({"required": ["E", "B"], "forbidden": ["A"]}, "EBC"),
        ({"min_distance": 1.5}, "ACE"),
        ({"target": "d", "repeats": 3}, "DDD"),
        ({"costs": [2, 9, 1, 1, 1], "budget": 4}, "ACD"),
    ],
)
def test_the_loop_keeps_its_target_and_constraints_over_the_whole_campaign(options, order):
    run = lsig.Experiment(independent(), particles=1500, samples=1500, **options)
    assert drive(run, 3) == order
    if options and "required" not in options and "target" not in options:
        with pytest.raises(lsig.InputError, match="budget|min_distance"):
            run.next()


def test_asking_and_looking_change_nothing_and_the_observations_are_the_whole_state():
    first, second = (lsig.Experiment(independent(), rng=3, particles=1000) for _ in range(2))
    design = first.next(k=2)
    first.summary(), first.samples(10), first.next()
    for run in (first, second):
        run.observe(design, [3.0, -1.0])
    assert (first.samples(20) == second.samples(20)).all()
    resumed = lsig.Experiment(independent().given(first.observations, rng=3, particles=1000), rng=3)
    assert resumed.summary().equals(first.summary())
    assert list(first.summary().columns) == ["mean", "sd", "low", "high"]
    assert first.summary().loc["a", "mean"] == pytest.approx(0.9, abs=0.04)


def test_yes_or_no_answers_are_asked_for_where_they_tell_most():
    def forward(threshold, level):
        return 0.5 + 0.49 * special.expit(4 * (level[:, 0] - threshold))

    model = lsig.Model(
        {"threshold": stats.norm()}, forward, lsig.Binomial(1), ranges={"level": (-5, 5)}
    )
    thresholds = stats.norm.ppf((np.arange(2000)[:, None] + 0.5) / 2000)

    def nats(levels):
        chances = forward(thresholds, levels)
        return stats.bernoulli.entropy(chances.mean(axis=0)) - stats.bernoulli.entropy(
            chances
        ).mean(axis=0)

    found = nats(np.array(lsig.Experiment(model).next().candidates))
    assert found > 0.97 * nats(np.linspace(-2, 2, 41)[:, None]).max()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["dict", "draws", "table", "observed"])
def test_a_campaigns_bounds_hold_the_closed_form(kind):
    model, gains = independent(kind), np.log1p(SCALES**2) / 2
    if kind == "observed":
        model, gains = model.given({"A": 1}, particles=400), gains[1:]
    table = lsig.campaigns(model, 2, ["adaptive"], runs=40, particles=400)
    assert table["step"].tolist() == [1, 2]
    assert (table["upper"] - table["lower"] < 0.06).all()
    assert (np.abs(table["lower"] - gains.cumsum()[:2]) < 3 * table["standard_error"]).all()


@pytest.mark.slow
def test_intervals_of_campaigns_cover_and_correlated_noise_is_carried_between_rounds():
    covariance = np.array([[1, 0.9], [0.9, 1]])
    model = lsig.Model(
        lambda n, rng: rng.normal(size=(n, 1)),
        lambda x: x * [1, 0],
        lsig.Gaussian(covariance=covariance),
    )
    truth = math.log1p(np.linalg.inv(covariance)[0, 0]) / 2
    policy = {"in turn": lambda run, count, rng: [len(run.observations)]}
    ends = [
        lsig.campaigns(model, 2, policy, runs=20, particles=100, rng=seed).iloc[-1]
        for seed in range(20)
    ]
    assert sum(each["interval_low"] <= truth <= each["interval_high"] for each in ends) >= 16
    assert np.mean([each["lower"] for each in ends]) == pytest.approx(truth, abs=0.08)


@pytest.mark.slow
def test_adapting_turns_a_scan_into_a_bisection():
    model = lsig.Model(
        {"edge": stats.uniform()},
        lambda edge, x: 1.0 * (x[:, 0] > edge),
        lsig.Gaussian(sd=0.05),
        ranges={"x": (0, 1)},
    )
    fixed = lambda run, count, rng: [(len(run.observations) + 1) / 5]  # noqa: E731
    policies = {"adaptive": "adaptive", "even": fixed, "random": "random"}
    last = (
        lsig.campaigns(model, 4, policies, runs=15, particles=400)
        .query("step == 4")
        .set_index("policy")
    )
    # Four random cuts leave pieces whose entropy is, on average, 1/2 + 1/3 + 1/4 + 1/5.
    for policy, truth in (("adaptive", math.log(16)), ("even", math.log(5)), ("random", 77 / 60)):
        assert last.loc[policy, "lower"] == pytest.approx(
            truth, abs=0.04 + 3 * last.loc[policy, "standard_error"]
        )
    assert (
        0
        < last.loc["even", "lead_low"]
        < math.log(16 / 5) + 0.05
        < last.loc["even", "lead_high"] + 0.1
    )


def test_source_finding_passes_the_ceiling_with_both_modes_kept():
    model = runpy.run_path(str(ROOT / "config/examples/source_finding.py"))["model"]
    rng, truth = np.random.default_rng(0), np.array([[-0.8, 0.3, 1.1, -0.6]])
    run = lsig.Experiment(model, rng=0)
    for _ in range(30):
        point = run.next().candidates[0]
        run.observe(point, model.noise.sample(model.forward(truth, np.array([point])), rng).item())
    assert np.mean(run.samples(3000)[:, 0] < 0) == pytest.approx(0.5, abs=0.06)
    west = run.summary().loc["west_x"]
    assert abs(west["mean"] + 0.8) < 4 * west["sd"] < 0.3


@pytest.mark.parametrize("rows", [30, 400])
def test_on_a_table_no_policy_is_credited_with_fitting_the_rows(rows):
    # The candidates are independent and alike, so every policy gains the same.
    table = np.random.default_rng(0).standard_normal((rows, 300))
    model = lsig.Model.from_ensemble(table, lsig.Gaussian(sd=3))
    found = lsig.campaigns(model, 2, ["adaptive", "static"], runs=40, rng=0).query("step == 2")
    truth = np.log1p(1 / 9)
    assert (abs(found["lower"] - truth) < 0.03 + 3 * found["standard_error"]).all()
    assert (found["interval_low"] < truth + 0.01).all()
    assert found["lead_low"].iloc[1] < 0


def test_campaigns_do_not_depend_on_the_cores():
    one, two = (
        lsig.campaigns(independent(), 2, "adaptive", runs=4, particles=300, cores=cores)
        for cores in (1, 2)
    )
    assert one.equals(two)
    with pytest.raises(lsig.InputError, match="cores"):
        lsig.campaigns(independent(), 2, cores=0)
