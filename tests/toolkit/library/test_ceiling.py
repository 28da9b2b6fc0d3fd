"""The ceiling, against the enumeration of every design and against closed forms."""

from itertools import combinations, combinations_with_replacement

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import logsumexp, softmax

import lsig
from literal import linear, log_det_ratio
from lsig.objectives import ceiling as module
from lsig.objectives.ceiling import signals, tangent

OPERATOR = np.random.default_rng(0).normal(size=(3, 7)) * [1, 0.5, 1.5, 0.3, 1, 0.8, 0.6]
TIMES = np.linspace(0.3, 4, 8)
GRID = np.linspace(0.5, 3, 801)[1::2, None]


@pytest.fixture(autouse=True)
def _small_samples(monkeypatch):
    monkeypatch.setattr(module, "SEARCH_SAMPLE", (400, 600))
    monkeypatch.setattr(module, "FINAL_SAMPLE", (4000, 2000))


def by_quadrature(signal):
    """The information of two readings with unit noise, whose signals on `GRID` are given."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    noise = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2)
    weights = np.outer(weights, weights).ravel() / weights.sum() ** 2
    data = signal[2::5, None] + noise
    logs = -((data[:, :, None] - signal) ** 2).sum(-1) / 2 + (noise**2).sum(-1)[:, None] / 2
    return float((np.log(len(signal)) - logsumexp(logs, axis=2)).mean(axis=0) @ weights)


@pytest.mark.parametrize(
    ("forward", "noise", "signal"),
    [
        (lambda x: np.sin(x * TIMES), lsig.Gaussian(sd=0.4), np.sin(GRID * TIMES) / 0.4),
        (
            lambda x: 1 + np.exp(-x * TIMES),
            lsig.LogNormal(sd=0.1),
            np.log1p(np.exp(-GRID * TIMES)) / 0.1,
        ),
        (lambda x: (x > TIMES) * 1.0, lsig.Gaussian(sd=TIMES / 5), (GRID > TIMES) * 5 / TIMES),
    ],
)
def test_no_pair_of_nonlinear_readings_is_above_it_and_the_best_is_near(forward, noise, signal):
    model = lsig.Model(lambda size, rng: rng.uniform(0.5, 3, (size, 1)), forward, noise)
    best = max(by_quadrature(signal[:, pair]) for pair in combinations(range(8), 2))
    found = lsig.ceiling(model, 2)
    assert best - 3 * found.standard_error < found.value < 1.35 * best


@pytest.mark.parametrize(
    ("limits", "designs"),
    [
        ({}, combinations(range(7), 3)),
        ({"forbidden": [2, 4]}, combinations([0, 1, 3, 5, 6], 3)),
        ({"required": [1, 3]}, [(1, 3, last) for last in (0, 2, 4, 5, 6)]),
        ({"required": [1, 3, 5]}, [(1, 3, 5)]),
        ({"repeats": 3}, combinations_with_replacement(range(7), 3)),
        (
            {"groups": list("aabbcde"), "required": ["d", "e"]},
            [(5, 6, *x) for x in ((0, 1), (2, 3), (4,))],
        ),
    ],
)
def test_it_follows_the_limits_on_a_linear_model(limits, designs):
    def exact(precisions):
        return np.linalg.slogdet(np.eye(3) + OPERATOR * precisions @ OPERATOR.T)[1] / 2

    corners = np.array([np.bincount(design, minlength=7) for design in designs])
    # The ceiling estimates the best mixture of the designs, which none of them can beat.
    relaxed = -optimize.minimize(lambda x: -exact(softmax(x) @ corners), np.zeros(len(corners))).fun
    found = lsig.ceiling(linear(OPERATOR)[0], 3, **limits)
    assert max(map(exact, corners)) < found.value + 3 * found.standard_error
    assert found.value == pytest.approx(relaxed, abs=0.02 + 3 * found.standard_error)


def test_the_slopes_are_those_of_the_closed_form():
    precisions = np.array([0, 1, 0.3, 0.8, 0.1, 0, 0.5])

    def exact(w):
        signal = OPERATOR * np.sqrt(w)
        return log_det_ratio(signal.T @ signal + np.eye(7), np.eye(7), range(7))

    plane = tangent(
        signals(linear(OPERATOR)[0], (10_000, 2000), np.random.default_rng(0)), precisions
    )
    slopes = [(exact(precisions + step) - exact(precisions)) / 1e-6 for step in 1e-6 * np.eye(7)]
    assert plane.information.mean() == pytest.approx(exact(precisions), abs=0.04)
    assert plane.high_slopes.mean(axis=0) == pytest.approx(slopes, rel=0.07)
    assert plane.low_slopes.mean(axis=0) == pytest.approx(slopes, rel=0.07)


@pytest.mark.slow
def test_where_the_bound_is_reached_its_error_is_right(monkeypatch):
    monkeypatch.setattr(module, "SEARCH_SAMPLE", (100, 200))
    monkeypatch.setattr(module, "FINAL_SAMPLE", (800, 1000))
    model, exact = linear(np.diag([2.0, 0.1, 1.5, 0.1]))
    found = [lsig.ceiling(model, 2, rng=seed) for seed in range(300)]
    values, errors = np.array([(each.value, each.standard_error) for each in found]).T
    assert errors.mean() == pytest.approx(values.std(), rel=0.15)
    assert (values + 1.96 * errors > exact([0, 2])).mean() >= 0.95
    assert values.mean() == pytest.approx(exact([0, 2]), abs=0.03)


def test_it_does_not_depend_on_cores_or_units():
    first = lsig.ceiling(linear(OPERATOR)[0], 2, cores=1)
    assert lsig.ceiling(linear(OPERATOR)[0], 2, cores=3) == first
    assert lsig.ceiling(linear(1e9 * OPERATOR, 1e9)[0], 2).value == pytest.approx(first.value)


@pytest.mark.parametrize(
    ("model", "limits", "note"),
    [
        (linear(20 * OPERATOR)[0], {}, "weights have collapsed"),
        (linear(OPERATOR)[0], {"costs": range(1, 8), "budget": 6}, "no account of a budget"),
    ],
)
def test_a_loose_ceiling_says_so(model, limits, note):
    with pytest.warns(lsig.LsigWarning, match=note):
        lsig.ceiling(model, 3, **limits)


def with_noise(noise):
    prior = {"a": stats.uniform(1, 1)}
    return lsig.Model.from_function(
        lambda t, a: a * t, prior=prior, noise=noise, points={"t": [1, 2]}
    )


@pytest.mark.parametrize(
    ("model", "options", "reason"),
    [
        (with_noise(lsig.Poisson()), {}, "independent Gaussian or log-normal"),
        (with_noise(lsig.Gaussian(sd=1, relative_sd=0.1)), {}, "of a known level"),
        (with_noise(lsig.Gaussian(sd="a")), {}, "of a known level"),
        (with_noise(lsig.Censored(lsig.Gaussian(sd=1), lower=2)), {}, "independent Gaussian"),
        (lsig.models.linear_gaussian(), {}, "independent Gaussian"),
        (with_noise(lsig.Gaussian(sd=1)), {"reconstruct": True}, "about all the parameters"),
        (with_noise(lsig.Gaussian(sd=1)), {"forbiden": [1]}, "Did you mean 'forbidden'"),
        (
            lsig.Model(
                {"a": stats.norm()}, lambda a, t: a * t.T, lsig.Gaussian(sd=1), ranges={"t": (0, 1)}
            ),
            {},
            "need a list of candidates",
        ),
    ],
)
def test_elsewhere_it_is_refused_with_the_reason(model, options, reason):
    with pytest.raises(lsig.InputError, match=reason):
        lsig.ceiling(model, 1, **options)
