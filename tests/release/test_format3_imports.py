"""The names, import paths and signatures of format 3, and the paper's functions on small arrays."""

import inspect
import pickle
import pkgutil

import numpy as np
import pytest
from scipy import special, stats

import lsig
from lsig.core import baselines, greedy, likelihoods, log_sobolev, models, nmc, scores
from lsig.kernel.arrays import NestedSample

# Where the release's pickles look for a public name, if format 2's do not look there.
HOMES = {
    "DecisionValue": "lsig.objectives.decision.value",
    "Design": "lsig.spaces.design",
    "Distribution": "lsig.noise.distribution",
    "Ensemble": "lsig.models.model",
    "Error": "lsig.objectives.errors",
    "Estimate": "lsig.objectives.estimate",
    "Inspection": "lsig.report.inspection",
    "Levels": "lsig.simulation.settings",
    "Range": "lsig.simulation.settings",
    "Scores": "lsig.core.scores",
    "information": "lsig.pipeline.calls",
    "inspect": "lsig.report.inspection",
    "posterior_scores": "lsig.pipeline.scores",
    "select": "lsig.pipeline.calls",
    "tabulate": "lsig.pipeline.capping",
}
# The classes and functions that docs/architecture.md names, besides those with a signature below.
NAMED = {
    "methods": "Method Refined",
    "objectives.base": "Objective Objective.evaluator Objective.refinement Objective.surrogates",
    "objectives.goal": "Goal",
    "objectives.scorer": "Scorer",
    "inference.update": "Updating",
    "options": "option",
    "pipeline.question": "Question Valuation",
    "readers.arrays": "from_arrays",
    "readers.columns": "from_frame",
    "readers.extras": "needed",
    "readers.options": "ReadOptions",
    "readers.programs": "Layout",
    "search.refine": "Search",
    "simulation.model": "GenerativeModel",
    "simulation.priors": "Empirical Prior",
    "simulation.samples": "Sample",
    "simulation.simulators": "Simulator",
    "spaces.base": "DesignSpace",
    "spaces.box": "Box Box.refined Box.sampled",
}
REGISTRIES = {
    "models:BUILT_IN": {"epidemic", "linear_gaussian", "spatial_poisson"},
    "readers.programs:PROGRAMS": {"nonmem", "pest", "stan"},
}
# The packages that docs/upgrading.md promises, by a path in each and the path that took its place.
EARLIER = {
    "selection.greedy:greedy": "search.greedy:greedy",
    "steps.calls:select": "pipeline.calls:select",
    "estimators.scores:Scores": "core.scores:Scores",
    "files.python_model:load_model": "models.python_model:load_model",
}

# "=" marks a parameter that has a default, and those after "*" are taken by keyword only.
SIGNATURES = {
    ":Model": "prior forward noise * outputs= units= constants= costs= allowed=",
    ":Model.from_function": "function prior noise * ranges= points= vectorised= parameters= "
    "log_prior= quantities= outputs= units= costs= allowed=",
    ":Model.from_ensemble": "predictions noise * chains=",
    ":Model.replace": "self",
    ":Ensemble": "predictions noise * chains=",
    ":Distribution": "function",
    ":Range": "low high log=",
    ":Levels": "levels",
    ":Noise.unbind": "self predictions",
    ":inspect": "source * quantities=",
    ":design": "model k * decide= units= observed_columns=",
    ":select": "model k * decide=",
    ":information": "model * decide=",
    ":campaigns": "model k * decide= cores=",
    ":Experiment": "model * decide=",
    ":Answer.decision_frame": "self",
    ":Answer.runs": "self",
    ":DecisionValue": "value standard_error interval perfect perfect_interval best changed",
    ":Inspection": "reading notes warnings columns command",
    ":Estimate": "value standard_error lower upper gaussian_approximation effective_size outer "
    "inner reliable= notes= interval= errors= decision=",
    ".search.greedy:greedy": "gains constraints * start= thrifty=",
    ".spaces.limits:Limits": "k",
    ".objectives.quantities:Quantities": "",
    ".objectives.target_criteria:FieldCriterion.of_rows": "signal field noise",
    ".core.nmc:nmc_terms": "family sample",
    ".core.scores:scores_of": "family sample",
    ".core.greedy:greedy_picks": "gains allowed start= select=",
    ".core.baselines:nmc_gains": "information picks among n",
    ".core.baselines:gaussian_gains": "variance residual",
    ".core.baselines:gaussian_information": "signal",
    ".core.baselines:regression_factors": "parameters observations",
    ".core.baselines:gaussian_approximation_gains": "explained residuals",
    ".core.log_sobolev:log_sobolev_gains": "score_factor data_factor",
    ".core.log_sobolev:sampled_factors": "scores observations",
    ".core.log_sobolev:exact_factors": "signal noise",
    ".core.log_sobolev:logarithm_gains": "signal noise picks",
    ".core.likelihoods:gaussian_natural": "mean precision",
    ".core.likelihoods:binomial_natural": "chance typical trials",
    ".core.likelihoods:poisson_natural": "rate typical",
    ".core.models:exponential_kernel": "rows columns amplitude length",
    ".core.models:infection_chance": "times rate",
    ".core.models:poisson_cells": "side cells",
    ".core.models:log_field_root": "centres decay log_sd",
    ".core.models:lognormal_field": "root size rng",
}

# Y = X SIGNAL + noise, for a standard normal X.
SIGNAL = np.array([[1.0, 2.0, 0.5], [0.0, 1.0, -1.5]])
NOISE = np.array([[1.0, 0.3, 0.0], [0.3, 2.0, 0.4], [0.0, 0.4, 0.5]])
TOTAL = SIGNAL.T @ SIGNAL + NOISE


def unpickled(module, name):
    """What a pickle that names this global gets."""
    return pickle.loads(f"c{module}\n{name}\n.".encode())


@pytest.mark.parametrize("name", HOMES)
def test_a_public_name_is_exported_and_found_by_a_pickle(name):
    assert name in lsig.__all__
    assert unpickled(HOMES[name], name) is getattr(lsig, name)


@pytest.mark.parametrize("name", sorted(REGISTRIES["models:BUILT_IN"]))
def test_a_built_in_model_is_found_by_a_pickle(name):
    assert unpickled("lsig.models.paper", name) is getattr(lsig.models, name)


@pytest.mark.parametrize("module", NAMED)
def test_what_the_manual_names_is_found(module):
    for name in NAMED[module].split():
        assert callable(pkgutil.resolve_name(f"lsig.{module}:{name}")), name


@pytest.mark.parametrize("path", REGISTRIES)
def test_a_registry_keeps_its_entries(path):
    assert REGISTRIES[path] <= set(pkgutil.resolve_name(f"lsig.{path}"))


@pytest.mark.parametrize(("old", "new"), EARLIER.items())
def test_an_earlier_path_gives_the_same_object(old, new):
    assert pkgutil.resolve_name(f"lsig.{old}") is pkgutil.resolve_name(f"lsig.{new}")


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_released_parameters_stay(name):
    signature = inspect.signature(pkgutil.resolve_name(f"lsig{name}"))
    before, _, after = (part.split() for part in SIGNATURES[name].partition("*"))
    positional = [word.rstrip("=") for word in before]
    every = {word.rstrip("="): None for word in before + after}
    assert list(signature.parameters)[: len(positional)] == positional
    assert set(every) <= set(signature.parameters)
    signature.bind(*positional)
    signature.bind(**every)
    signature.bind(**{word: None for word in before + after if not word.endswith("=")})


def close(expected, tolerance=1e-8):
    return pytest.approx(np.asarray(expected), abs=tolerance)


def given_first(covariance):
    """The covariance of the other candidates, given the first."""
    return covariance[1:, 1:] - np.outer(covariance[0, 1:], covariance[0, 1:]) / covariance[0, 0]


@pytest.fixture
def nested():
    """Joint draws and prior draws of two candidates, with unit Gaussian noise."""
    rng = np.random.default_rng(0)
    predictions, noise, inner = (rng.standard_normal((size, 2)) for size in (5, 5, 40))
    return predictions, predictions + noise, inner


def test_nested_monte_carlo_is_the_log_ratio_of_likelihoods(nested):
    predictions, observations, inner = nested
    own = stats.norm.pdf(observations, predictions).prod(axis=1)
    others = stats.norm.pdf(observations[:, None], inner).prod(axis=2)
    total = others.sum(axis=1)
    upper, lower, sizes = nmc.nmc_terms(lsig.Gaussian(sd=1), NestedSample.independent(*nested))
    # The sums may be in single precision.
    assert upper == close(np.log(40 * own / total), 1e-4)
    assert lower == close(np.log(41 * own / (own + total)), 1e-4)
    assert sizes == pytest.approx(total**2 / (others**2).sum(axis=1), rel=1e-3)


def test_a_gaussian_score_is_the_prediction_less_its_posterior_mean(nested):
    predictions, observations, inner = nested
    weights = special.softmax(stats.norm.logpdf(observations[:, None], inner).sum(axis=2), axis=1)
    expected = predictions - weights @ inner
    found = scores.scores_of(lsig.Gaussian(sd=1), NestedSample.independent(*nested))
    assert found.values == close(expected, 1e-4)
    assert found.matrix() == close(expected.T @ expected / 5, 1e-4)


def test_the_greedy_step_takes_the_best_that_is_allowed():
    def gains(picks):
        return np.array([1.0, 4.0, 3.0, 2.0 + 2 * (1 in picks)])

    def allowed(picks):
        return ~np.isin(range(4), picks) & (len(picks) < 3)

    assert list(greedy.greedy_picks(gains, allowed)) == [1, 3, 2]
    assert list(greedy.greedy_picks(gains, allowed, [0])) == [0, 1, 3]


def test_nmc_greedy_values_each_larger_design():
    assert baselines.nmc_gains(sum, [3], [0, 2], 4).tolist() == [3, -np.inf, 5, -np.inf]


def test_gaussian_information_is_half_a_log_determinant():
    assert baselines.gaussian_gains(np.array([4.0, 1.0]), 1.0) == close([np.log(2), 0])
    expected = np.linalg.slogdet(np.eye(3) + SIGNAL.T @ SIGNAL)[1] / 2
    assert baselines.gaussian_information(SIGNAL.copy()) == pytest.approx(expected)


def test_the_gaussian_approximation_from_draws_with_exact_moments():
    draws = np.random.default_rng(0).standard_normal((2000, 5))
    draws = np.linalg.qr(draws - draws.mean(axis=0))[0] * np.sqrt(2000)
    observations = draws[:, :2] @ SIGNAL + draws[:, 2:] @ np.linalg.cholesky(NOISE).T
    explained, residuals = baselines.regression_factors(draws[:, :2].copy(), observations)
    # Either divisor of a sample covariance will do.
    assert explained.T @ explained == close(SIGNAL.T @ SIGNAL, 0.005)
    assert residuals.T @ residuals == close(NOISE, 0.005)
    gains = baselines.gaussian_approximation_gains(explained, residuals)
    assert gains([]) == close(np.log(np.diag(TOTAL) / np.diag(NOISE)) / 2, 1e-5)
    ratios = np.diag(given_first(TOTAL)) / np.diag(given_first(NOISE))
    assert gains([0])[1:] == close(np.log(ratios) / 2, 1e-5)


def test_lsig_on_a_linear_model_follows_the_diagonal_of_the_product():
    matrix = np.linalg.inv(NOISE) - np.linalg.inv(TOTAL)
    score, data = log_sobolev.exact_factors(SIGNAL.copy(), NOISE.copy())
    assert score.T @ score == close(matrix)
    assert data.T @ data == close(TOTAL)
    gains = log_sobolev.log_sobolev_gains(score, data)
    assert gains([]) == close(np.log1p(np.diag(matrix @ TOTAL)) / 2)
    assert gains([0])[1:] == close(np.log1p(np.diag(matrix[1:, 1:] @ given_first(TOTAL))) / 2)


def test_sampled_factors_give_the_second_moments():
    values, observations = np.random.default_rng(0).normal(1, 1, (2, 1000, 3))
    score, data = log_sobolev.sampled_factors(values.copy(), observations.copy())
    assert score.T @ score == close(values.T @ values / 1000)
    assert data.T @ data == close(np.cov(observations.T), 0.002)


def test_the_matrix_logarithm():
    values, vectors = np.linalg.eig(np.linalg.inv(NOISE)[1:, 1:] @ given_first(TOTAL))
    expected = np.diag(vectors * np.log(values) @ np.linalg.inv(vectors)) / 2
    assert log_sobolev.logarithm_gains(SIGNAL.copy(), NOISE.copy(), [0])[1:] == close(expected)


def test_the_natural_parameters_give_log_likelihood_ratios():
    m, typical, y = np.array([[0.2, 0.7]]), np.array([0.4, 0.5]), np.array([3, 1])
    eta, partition = likelihoods.binomial_natural(m.copy(), typical, np.array([10.0, 10.0]))
    ratio = stats.binom.logpmf(y, 10, m) - stats.binom.logpmf(y, 10, typical)
    assert (y - 10 * typical) * eta - partition == close(ratio)

    eta, partition = likelihoods.poisson_natural(m.copy(), typical)
    ratio = stats.poisson.logpmf(y, m) - stats.poisson.logpmf(y, typical)
    assert (y - typical) * eta - partition == close(ratio)

    correlation = np.array([[1, 0.6], [0.6, 1]])
    for precision, covariance in ((None, np.eye(2)), (np.linalg.inv(correlation), correlation)):
        eta, partition = likelihoods.gaussian_natural(m.copy(), precision)
        density = stats.multivariate_normal(cov=covariance).logpdf
        assert (y * eta - partition).sum() == pytest.approx(density(y - m[0]) - density(y))


def test_the_kernel_and_the_epidemic():
    distances = np.array([[0, 0.5, 1], [1, 0.5, 0]])
    assert models.exponential_kernel(2, 3, 5, 0.25) == close(5 * np.exp(-4 * distances))
    chances = models.infection_chance(np.array([0.0, 1.0, 2.0]), np.log([[2.0], [10.0]]))
    assert chances == close([[0, 0.5, 0.75], [0, 0.9, 0.99]])


def test_the_poisson_process():
    centres, exposures = models.poisson_cells(4, 2)
    assert centres.tolist() == [[1, 1], [3, 1], [1, 3], [3, 3]]
    assert exposures == close(4 / np.sqrt([2, 10, 10, 18]))
    covariance = 0.25 * np.exp(-0.3 * np.linalg.norm(centres[:, None] - centres, axis=2))
    root = models.log_field_root(centres, 0.3, 0.5)
    assert root.T @ root == close(covariance)
    logs = np.log(models.lognormal_field(root, 20_000, np.random.default_rng(0)))
    # Five standard errors of each.
    assert logs.mean(axis=0) == close(np.zeros(4), 0.018)
    assert np.cov(logs.T) == close(covariance, 0.0125)
