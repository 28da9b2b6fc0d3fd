"""Ranges, points and repeats."""

import math
from collections import Counter
from itertools import combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.spatial.distance import pdist

import lsig
from lsig.methods import METHODS
from lsig.models.paper import LinearGaussian
from lsig.objectives.one_step import single_gains

QUICK = {"refined": {"samples": 2000}, "nmc_greedy": {"outer": 30, "inner": 30, "shared": True}}
NORMALS = {"a": stats.norm(), "b": stats.norm()}


def line(**keywords):
    keywords = {"ranges": {"x": (-1, 1)}} | keywords
    return lsig.Model(
        NORMALS, lambda p, x: p[:, :1] + p[:, 1:] * x[:, 0], lsig.Gaussian(sd=1), **keywords
    )


def line_nats(points):
    rows = np.column_stack([np.ones(len(points)), np.ravel(points)])
    return np.linalg.slogdet(np.eye(2) + rows.T @ rows)[1] / 2


def bump(peak, width):
    def forward(height, points):
        return height / (1 + ((points - peak) ** 2).sum(axis=1) / width**2)

    ranges = {f"x{axis}": (0, 10) for axis in range(len(peak))}
    return lsig.Model({"height": stats.norm(0, 3)}, forward, lsig.Gaussian(sd=1), ranges=ranges)


def test_a_line_is_measured_repeatedly_at_its_ends_and_valued_rightly():
    answer = lsig.design(line(), 4, samples=3000, inner=1000, compare=[(0.0,), (0.0,), (0.5,)])
    assert np.sort(np.ravel(answer.design.candidates)) == pytest.approx([-1, -1, 1, 1], abs=0.01)
    assert answer.to_frame()["x"].tolist() == np.ravel(answer.design.candidates).tolist()
    uniform = np.mean(
        [line_nats(each) for each in np.random.default_rng(0).uniform(-1, 1, (3000, 4))]
    )
    pairs = ((answer.estimates[-1], math.log(5)), (answer.baseline[4], uniform))
    for found, truth in (*pairs, (answer.comparisons[0].estimates[-1], line_nats([0, 0, 0.5]))):
        assert found.value == pytest.approx(truth, abs=3 * found.standard_error)


@pytest.mark.parametrize("peak", [(3.1416,), (3.1416, 7.2718), (3.1416, 7.2718, 0.4)])
def test_a_narrow_peak_between_the_listed_points_is_found(peak):
    model, width = bump(np.array(peak), 0.1 * len(peak)), 0.1 * len(peak)
    for point in lsig.select(model, 2, rng=0, samples=1500).candidates:
        assert isinstance(point, tuple)
        assert np.linalg.norm(np.subtract(point, peak)) < width / 4
    # The loop's lighter search ends further off, in three dimensions, on about one seed in five.
    steps = [lsig.Experiment(model, rng=seed).next().candidates[0] for seed in range(5)]
    misses = np.linalg.norm(np.subtract(steps, peak), axis=1)
    assert np.median(misses) < width / 4
    assert misses.max() < width / 2


@pytest.mark.slow
def test_a_target_and_a_field_over_ranges():
    design = lsig.select(line(ranges={"x": (0, 1)}), 2, target="a", rng=0, samples=2000)
    assert np.ravel(design.candidates) == pytest.approx(0, abs=0.12)
    error = lsig.information(
        line(), candidates=[-1, 1, 1], reconstruct=True, outer=3000, inner=1000, rng=0
    ).errors["all"]
    covariance = np.linalg.inv([[4, 1], [1, 4]])
    assert error.after == pytest.approx((covariance[0, 0] + covariance[1, 1] / 3) ** 0.5, rel=0.04)
    assert {
        abs(x) for (x,) in lsig.select(line(), 2, reconstruct=True, rng=0, samples=1000).candidates
    } == {1}


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_required_points_and_the_distance(method):
    model, required = bump(np.array([5.0, 5.0]), 2), [(5.123456789, 5.0)]
    limits = {"required": required, "min_distance": 1.5}
    design = lsig.select(model, 4, method, rng=0, **limits, **QUICK.get(method, {}))
    assert design.candidates[:1] == required
    assert pdist(design.candidates).min() >= 1.5 - 1e-8
    assert 0 <= np.min(design.candidates) <= np.max(design.candidates) <= 10


def test_the_closest_packing_is_found_and_one_more_is_refused():
    model = line(ranges={"x": (0, 0.7)})
    design = lsig.select(model, 8, "gaussian", min_distance=0.1, rng=0)
    assert np.sort(np.ravel(design.candidates)) == pytest.approx(np.arange(8) / 10)
    with pytest.raises(lsig.InputError, match="8 fit"):
        lsig.select(model, 9, "gaussian", min_distance=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: line(ranges={"x": (1, 1)}), "low < high"),
        (lambda: line(ranges=[(0, 1)]), "dict"),
        (lambda: line(candidates=["a"]), "leave out"),
        (
            lambda: line(ranges=None, points=[[0], [1]], candidates=["a", "b", "c"]),
            "3 candidate names for 2",
        ),
        (lambda: lsig.select(line(), 2, required=[(2,)]), "required: the point 2 is outside"),
        (lambda: lsig.select(line(), 2, required=[(0, 1)]), "a point is a value of x"),
        (lambda: lsig.select(line(), 2, forbidden=[(0,)]), "need a list"),
        (lambda: lsig.select(line(), 2, budget=3), "a budget needs costs"),
        (lambda: line().given([((3,), 30.0)]), "observation 1 .*the point 3 is outside"),
        (
            lambda: lsig.information(line(), lsig.select(line(), 1, "random").indices),
            "mean nothing",
        ),
        (
            lambda: lsig.select(
                lsig.Model(NORMALS, lambda p, x: p, lsig.Poisson(), ranges={"x": (0, 1)}), 1
            ),
            "2 columns for 241 points",
        ),
    ],
)
def test_bad_input_says_what_to_do(call, message):
    with pytest.raises(lsig.InputError, match=message):
        call()


def test_points_are_simulated_only_when_asked_for():
    asked = set()

    def forward(p, x):
        asked.update(x[:, 0].tolist())
        return p[:, :1] + p[:, 1:] * x[:, 0]

    model = lsig.Model(
        NORMALS, forward, lsig.Gaussian(sd=1), points=np.arange(5000.0)[:, None] / 1000
    )
    later = model.given([((2.0,), 0.3), (500, 0.1)], particles=500)
    found = lsig.information(later, [0, 1000], inner=1000, rng=0)
    assert asked == {0, 0.5, 1, 2}
    assert found.value == pytest.approx(line_nats([0, 0.5, 1, 2]) - line_nats([0.5, 2]), abs=0.06)


def exact_nats(operator, covariance, picks):
    turns = np.array([picks[:at].count(pick) for at, pick in enumerate(picks)])
    noise = covariance[np.ix_(picks, picks)] * (turns == turns[:, None])
    signal = operator[list(picks)]
    return (np.linalg.slogdet(signal @ signal.T + noise)[1] - np.linalg.slogdet(noise)[1]) / 2


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 3), st.sampled_from([0.0, 0.7]), st.integers(0, 2))
def test_repeats_after_data_match_brute_force(seed, repeats, correlation, seen):
    rng = np.random.default_rng(seed)
    operator = rng.normal(size=(4, 2)) * rng.lognormal(0, 1, (4, 1))
    covariance = correlation + (1 - correlation) * np.eye(4)
    past = rng.integers(4, size=seen).tolist()
    model = LinearGaussian(operator, np.eye(2), covariance).given([(pick, 0.1) for pick in past])

    def nats(picks):
        return exact_nats(operator, covariance, past + list(picks)) - exact_nats(
            operator, covariance, past
        )

    designs = combinations_with_replacement(range(4), 3)
    allowed = [each for each in designs if max(Counter(past + list(each)).values()) <= repeats]
    design = lsig.select(model, 3, repeats=repeats)
    assert tuple(sorted(design.candidates)) in allowed
    assert nats(design.candidates) == pytest.approx(max(map(nats, allowed)))
    assert lsig.information(model, design).value == pytest.approx(nats(design.candidates))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_repeats_within_a_budget_and_a_distance(method):
    table = np.random.default_rng(0).normal(size=(600, 1)) * [3, 2.9, 0.1, 0.2]
    model = lsig.Model.from_ensemble(table, lsig.Gaussian(sd=2), coordinates=[0, 1, 5, 9])
    limits = {"repeats": 3, "min_distance": 2, "costs": [1, 1, 1, 9], "budget": 5}
    design = lsig.select(
        model, 4, method, rng=0, **limits, **({"inner": 300} if method == "nmc_greedy" else {})
    )
    counts = Counter(design.indices.tolist())
    assert (design.cost, counts[3], counts[0] * counts[1]) == (4, 0, 0)
    assert max(counts.values()) == 3 or method == "random"


def test_an_observed_candidate_is_offered_again_only_with_repeats():
    model = lsig.Model(
        NORMALS, lambda p: p[:, :1] * [9, 0.2, 0.1], lsig.Gaussian(sd=9), list("abc")
    )
    later = model.given([("a", 1), ("a", 2)], particles=500)
    assert lsig.select(later, 2, "gaussian", rng=0, required=["a"], repeats=2).candidates[0] != "a"
    assert lsig.select(later, 2, rng=0, repeats=3, samples=2000).candidates == ["a", "b"]
    with pytest.raises(lsig.InputError, match="Already observed.*repeats.*'a'"):
        lsig.select(later, 3)


@pytest.mark.parametrize(("shift", "spread"), [(0, 0.2), (0, 1), (1.5, 0.1), (40, 2), (0, 300)])
def test_one_measurements_information_matches_quadrature(shift, spread):
    half = spread * stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    sd, reach = math.hypot(spread, 1), shift + 8 * math.hypot(spread, 1)
    y = np.linspace(-reach, reach, 4001)
    density = (stats.norm.pdf(y, shift, sd) + stats.norm.pdf(y, -shift, sd)) / 2 + 1e-300
    truth = -integrate.trapezoid(density * np.log(density), y) - stats.norm.entropy()
    assert single_gains(np.r_[half + shift, half - shift][:, None]) == pytest.approx(
        truth, abs=0.01 + 0.01 * truth
    )
