"""What a user's own method is given, and what is done with its answer."""

import runpy

import numpy as np
import pytest
from scipy import linalg, stats

from literal import epidemic_information
from lsig_core import models
from lsig_core.accounting import Cost, recording
from lsig_core.errors import InputError
from lsig_core.evaluation import exact_information
from lsig_core.plugins import PlugIn, Problem
from studies import ROOT

EXAMPLE = ROOT / "config/examples/column_subsets.py"
LINEAR = models.LinearGaussian(n=6, d=3, noise_length=0.5)
COLUMNS = [4, 0, 2]


def problem_of(model, k=3):
    return Problem(model, model.likelihood, k)


@pytest.mark.parametrize(
    ("model", "law"),
    [
        (models.Epidemic(n=6, end_time=2), lambda m: stats.binom(100, m)),
        (models.SpatialPoisson(cells_per_side=3), stats.poisson),
        (LINEAR, lambda m: stats.norm(m, 0.1)),
    ],
)
def test_observations_have_the_stated_variance(model, law):
    problem, rng = problem_of(model), np.random.default_rng(0)
    predictions = problem.simulate(40_000, rng)[1]
    variance = problem.noise_variance(predictions)
    assert variance == pytest.approx(law(predictions).var())
    residuals = (problem.observe(predictions, rng) - law(predictions).mean()) / np.sqrt(variance)
    assert residuals.std(axis=0) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("model", "density"),
    [
        (models.Epidemic(n=6), lambda y, m: stats.binom.logpmf(y, 100, m).sum(-1)),
        (models.SpatialPoisson(), lambda y, m: stats.poisson.logpmf(y, m).sum(-1)),
        (
            LINEAR,
            lambda y, m: stats.multivariate_normal(
                cov=LINEAR.noise_covariance[COLUMNS][:, COLUMNS]
            ).logpdf(y - m),
        ),
    ],
)
def test_log_likelihoods_leave_out_the_same_term_in_every_call(model, density):
    problem, rng = problem_of(model), np.random.default_rng(0)
    first, second = problem.simulate(5, rng)[1], problem.simulate(7, rng)[1]
    observations = problem.observe(first, rng)
    found = np.hstack([problem.log_likelihoods(observations, m, COLUMNS) for m in (first, second)])
    expected = density(observations[:, None, COLUMNS], np.vstack([first, second])[:, COLUMNS])
    assert np.ptp(found - expected, axis=1) == pytest.approx(0, abs=1e-6)


def test_the_linear_models_draws_have_its_covariances():
    problem, rng = problem_of(LINEAR), np.random.default_rng(0)
    x, predictions = problem.simulate(100_000, rng)
    assert np.cov(x.T) == pytest.approx(LINEAR.prior_covariance, abs=0.02)
    assert predictions == pytest.approx(x @ LINEAR.operator.T)
    noise = problem.observe(predictions, rng) - predictions
    assert np.cov(noise.T) == pytest.approx(LINEAR.noise_covariance, abs=2e-4)


def test_information_is_right_and_all_work_is_counted():
    problem, rng = problem_of(models.Epidemic()), np.random.default_rng(0)
    with recording(Cost()) as cost:
        value = problem.information([14, 4], rng, outer=20_000, inner=1000)
        predictions = problem.simulate(30, rng)[1]
        problem.log_likelihoods(problem.observe(predictions[:4], rng), predictions, [1])
    assert value == pytest.approx(epidemic_information([1.5, 0.5]), abs=0.025)
    assert (cost.sample_draws, cost.likelihood_evaluations) == (21_030, 20_000 * 1001 + 4 * 30)
    assert problem.information([], rng) == 0
    exact = exact_information(LINEAR, COLUMNS).information
    assert problem_of(LINEAR).information(COLUMNS, rng) == exact


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return [1, 2, 1]", "must be distinct, but 1 is repeated"),
        ("return [1, 2]", "it returned 2 picks, but k is 3"),
        ("return range(4)", "it returned 4 picks, but k is 3"),
        ("return [0, 1, -1]", "must be from 0 to 5, but one is -1"),
        ("return [0.0, 1.0, 2.0]", "must be a list of indices"),
        ("return [True, False, True]", "must be a list of indices"),
        ("return {0, 1, 2}", "must be a list of indices"),
        ("pass", "must be a list of indices, not None"),
        ("return 1 / 0", "line 2, in select: ZeroDivisionError"),
        ("raise SystemExit(0)", "line 2, in select: SystemExit"),
        ("problem.information([1, 1], rng)", "line 2, in select: columns must be distinct"),
        ("problem.observe([0.1] * 6, rng)", r"predictions must have the shape \(rows, 6\)"),
        ("return (", "SyntaxError"),
    ],
)
def test_a_fault_is_explained(tmp_path, body, message):
    (tmp_path / "mine.py").write_text(f"def select(problem, k, rng):\n    {body}\n")
    with pytest.raises(InputError, match=message):
        PlugIn(str(tmp_path / "mine.py"), {}).picks(problem_of(LINEAR), 3, np.random.default_rng(0))


def test_it_may_return_an_array_or_yield_and_may_define_a_dataclass(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from __future__ import annotations\nimport dataclasses\n"
        "@dataclasses.dataclass\nclass Step:\n    size: int\n"
        "def select(problem, k, rng, size=1):\n    yield from range(0, k * size, Step(size).size)\n"
    )
    problem, rng = problem_of(LINEAR), np.random.default_rng(0)
    assert PlugIn(str(tmp_path / "mine.py"), {"size": 2}).picks(problem, 3, rng) == [0, 2, 4]
    assert PlugIn(lambda *_: np.array([5, 1, 3]), {}).picks(problem, 3, rng) == [5, 1, 3]


def test_the_example_is_short_and_is_pivoted_qr_on_the_singular_vectors():
    assert len(EXAMPLE.read_text().splitlines()) < 30
    model = models.SpatialPoisson()
    picks = runpy.run_path(str(EXAMPLE))["select"](
        problem_of(model, 6), 6, np.random.default_rng(0)
    )
    rates = model.simulate(2000, np.random.default_rng(0))[1]
    vectors = linalg.svd((rates - rates.mean(axis=0)) / np.sqrt(rates.mean(axis=0)))[2][:6]
    assert picks == linalg.qr(vectors, pivoting=True)[2][:6].tolist()
