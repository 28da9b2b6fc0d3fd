"""The Python interface of release 0.1.0."""

import dataclasses
import inspect
import pkgutil

import numpy as np
import pandas as pd
import pytest
from released import (
    NAMES,
    SPREADS,
    TOLERANCE,
    exact,
    forward,
    four_model,
    four_table,
    linear_information,
    prior,
    two_level_information,
    two_level_table,
)
from scipy import stats

import lsig
from lsig.answer import solve
from lsig.files.problem import Problem
from lsig.methods import METHODS, Method
from lsig.models import BUILT_IN
from lsig.noise import FAMILIES
from lsig.selection.constraints import constrain

pytestmark = pytest.mark.filterwarnings("ignore::lsig.LsigWarning")

# "=" marks a parameter that has a default, and those after "*" are taken by keyword only.
LIMITS = "required= forbidden= costs= budget= coordinates= min_distance="
SIGNATURES = {
    "lsig:Model": "prior forward noise candidates= * coordinates= axes= batch_size=",
    "lsig:Model.from_ensemble": "predictions noise candidates= * coordinates=",
    "lsig:Model.simulate": "self size rng columns=",
    "lsig:Ensemble": "predictions noise candidates= * coordinates=",
    "lsig:Ensemble.split": "self share rng",
    "lsig:Gaussian": "sd= relative_sd= covariance=",
    "lsig:LogNormal": "sd",
    "lsig:Poisson": "",
    "lsig:Binomial": "trials",
    "lsig:NegativeBinomial": "dispersion",
    "lsig:Noise.keep": "self name value * zero=",
    "lsig:select": f"model k method= * rng= {LIMITS} cores=",
    "lsig:information": "model indices * outer= inner= rng= standard_error= cores=",
    "lsig:posterior_scores": "model * outer= inner= rng=",
    "lsig:Design": "indices candidates method cost notes sample_draws likelihood_evaluations "
    "seconds",
    "lsig:Estimate": "value standard_error lower upper gaussian_approximation effective_size "
    "outer inner reliable= notes=",
    "lsig:Scores": "values effective_size",
    "lsig:models.epidemic": "* population= end_time= n= log_rate_mean= log_rate_sd=",
    "lsig:models.spatial_poisson": "* side= cells_per_side= decay= log_sd=",
    "lsig:models.linear_gaussian": "* n= d= forward_amplitude= forward_length= prior_amplitude= "
    "prior_length= noise_amplitude= noise_length=",
    "lsig.answer:solve": "problem limits * method= settings= compare= seed= outer= inner= "
    "standard_error= holdout= cores=",
    "lsig.files.problem:Problem": "model costs= notes=",
    "lsig.selection.constraints:constrain": f"model k * {LIMITS}",
    "lsig.selection.greedy:greedy": "gains constraints * start= thrifty=",
    "lsig.methods.base:Workload": "rows= evaluations= draws=",
}
SETTINGS = {
    "refined": {"samples": 1000, "effort": 10_000_000},
    "lsig": {"outer": 500, "inner": 600},
    "gaussian": {"samples": 700},
    "nmc_greedy": {"outer": 500, "inner": 600, "shared": True},
    "random": {},
}


def select(model, k, **keywords):
    return lsig.select(model, k, "gaussian", rng=0, **keywords)


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_released_parameters_stay(name):
    signature = inspect.signature(pkgutil.resolve_name(name))
    before, _, after = (part.split() for part in SIGNATURES[name].partition("*"))
    positional = [word.rstrip("=") for word in before]
    every = {word.rstrip("="): None for word in before + after}
    assert list(signature.parameters)[: len(positional)] == positional
    assert set(every) <= set(signature.parameters)
    signature.bind(*positional)
    signature.bind(**every)
    signature.bind(**{word: None for word in before + after if not word.endswith("=")})


def test_the_exported_names_stay():
    names = {"Binomial", "Design", "Ensemble", "Estimate", "Gaussian", "InputError", "LogNormal"}
    names |= {"LsigWarning", "Model", "NegativeBinomial", "Noise", "Poisson", "Scores"}
    names |= {"information", "models", "posterior_scores", "select"}
    assert names <= set(lsig.__all__)
    assert [name for name in names if not hasattr(lsig, name)] == []
    assert lsig.__version__[0].isdigit()


def test_the_registries_keep_their_entries():
    assert FAMILIES["gaussian"] is lsig.Gaussian
    assert FAMILIES["lognormal"] is lsig.LogNormal
    assert FAMILIES["poisson"] is lsig.Poisson
    assert FAMILIES["binomial"] is lsig.Binomial
    assert FAMILIES["negative_binomial"] is lsig.NegativeBinomial
    for name in ("epidemic", "spatial_poisson", "linear_gaussian"):
        assert BUILT_IN[name] is getattr(lsig.models, name)
    for name, settings in SETTINGS.items():
        assert issubclass(METHODS[name], Method)
        assert set(settings) <= {field.name for field in dataclasses.fields(METHODS[name])}
    assert pkgutil.resolve_name("lsig.methods.base:Method") is Method
    assert pkgutil.resolve_name("lsig.methods.random:RandomSelection") is METHODS["random"]


def test_the_manuals_example():
    times = np.linspace(0.25, 6, 24)
    model = lsig.Model(
        prior=lambda size, rng: rng.lognormal(0, 0.5, (size, 1)),
        forward=lambda rate: 10 * np.exp(-rate * times),
        noise=lsig.Gaussian(sd=0.3, relative_sd=0.1),
        candidates=times,
        coordinates=times,
    )
    design = lsig.select(model, k=4, rng=0, required=[0.25], min_distance=0.5, samples=2000)
    assert design.method == "refined"
    assert design.candidates[0] == 0.25
    assert design.candidates == times[design.indices].tolist()
    assert np.diff(sorted(design.candidates)).min() >= 0.5
    estimate = lsig.information(model, design.indices, outer=1000, inner=10000, rng=0)
    assert 1.5 < estimate.lower <= estimate.upper < 2.5
    table = model.simulate(5000, np.random.default_rng(0))[1]
    ensemble = lsig.Model.from_ensemble(table, noise=lsig.Gaussian(sd=0.5))
    assert len(set(lsig.select(ensemble, k=4, method="lsig", rng=0).indices)) == 4


def test_a_model_keeps_its_arguments_and_simulates_in_batches():
    sizes = []

    def counting(parameters):
        sizes.append(len(parameters))
        return forward(parameters)

    model = lsig.Model(
        prior,
        counting,
        lsig.Gaussian(1),
        NAMES,
        coordinates=[0, 1, 2, 4],
        axes=["km"],
        batch_size=7,
    )
    assert (model.n, list(model.candidates), list(model.axes)) == (4, NAMES, ["km"])
    assert np.ravel(model.coordinates).tolist() == [0, 1, 2, 4]
    assert isinstance(model.noise, lsig.Gaussian)
    parameters, predictions = model.simulate(20, np.random.default_rng(0))
    assert parameters.shape == (20, 4)
    assert predictions == pytest.approx(parameters * SPREADS)
    assert max(sizes) == model.batch_size == 7
    parameters, some = model.simulate(size=5, rng=np.random.default_rng(0), columns=np.array([3]))
    assert some == pytest.approx(parameters[:, [3]] * SPREADS[3])


def test_candidates_are_the_indices_by_default():
    assert select(lsig.Model(prior, forward, lsig.Gaussian(1)), 2).candidates == [1, 3]


@pytest.mark.parametrize("build", [lsig.Model.from_ensemble, lsig.Ensemble])
def test_a_table_is_a_model(build):
    table, noise = four_table(), lsig.Gaussian(sd=1)
    assert select(build(table, noise), 2).candidates == ["b", "d"]
    assert select(build(table.to_numpy(), noise, list("wxyz")), 2).candidates == ["x", "z"]
    model = build(
        predictions=table.to_numpy(), noise=noise, candidates=NAMES, coordinates=[9, 0, 5, 1]
    )
    assert isinstance(model, lsig.Ensemble)
    assert isinstance(model, lsig.Model)
    assert select(model, 2, min_distance=2).candidates == ["b", "c"]
    estimate = lsig.information(model, [1, 3], rng=0)
    assert estimate.value == pytest.approx(exact([1, 3]), abs=TOLERANCE)


def test_split_holds_rows_out():
    ensemble = lsig.Model.from_ensemble(four_table(100), lsig.Gaussian(sd=1))
    rng = np.random.default_rng(0)
    for parts in (ensemble.split(0.3, rng), ensemble.split(share=0.3, rng=rng)):
        first, second = (set(part.simulate(3000, rng)[1][:, 0]) for part in parts)
        assert (len(first), len(second), len(first | second)) == (70, 30, 100)
        assert [list(part.candidates) for part in parts] == [NAMES, NAMES]


@pytest.mark.parametrize(
    ("family", "settings", "levels", "density"),
    [
        (lsig.Gaussian, {"sd": 2}, (1, 5), lambda m: stats.norm(m, 2)),
        (
            lsig.Gaussian,
            {"sd": 1, "relative_sd": 0.5},
            (1, 5),
            lambda m: stats.norm(m, np.hypot(1, m / 2)),
        ),
        (lsig.Gaussian, {"sd": None, "relative_sd": 0.5}, (2, 5), lambda m: stats.norm(m, m / 2)),
        (
            lsig.Gaussian,
            {"sd": None, "relative_sd": None, "covariance": np.diag([1, 4])},
            (1, 5),
            lambda m: stats.norm(m, 2),
        ),
        (lsig.LogNormal, {"sd": 0.5}, (2, 5), lambda m: stats.lognorm(0.5, scale=m)),
        (lsig.Poisson, {}, (1, 5), stats.poisson),
        (lsig.Binomial, {"trials": 6}, (0.2, 0.6), lambda m: stats.binom(6, m)),
        (
            lsig.NegativeBinomial,
            {"dispersion": 0.5},
            (2, 12),
            lambda m: stats.nbinom(2, 2 / (2 + m)),
        ),
    ],
)
def test_noise_settings_keep_their_meaning(family, settings, levels, density):
    expected = two_level_information(density, *levels)
    for noise in (family(**settings), family(*settings.values())):
        assert isinstance(noise, lsig.Noise)
        model = lsig.Model.from_ensemble(two_level_table(*levels), noise)
        estimate = lsig.information(model, [1], outer=4000, inner=1000, rng=0)
        assert estimate.value == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    "given",
    [
        list,
        np.array,
        lambda values: dict(zip(NAMES[::-1], values[::-1], strict=True)),
        lambda values: pd.Series(values, NAMES)[::-1],
    ],
    ids=["list", "array", "dict", "Series"],
)
def test_values_for_each_candidate_go_by_order_or_by_name(given):
    noisy = lsig.Model(prior, forward, lsig.Gaussian(sd=given([1, 50, 1, 1])), NAMES)
    assert select(noisy, 2).candidates == ["d", "c"]
    design = select(four_model(), 2, costs=given([1, 9, 2, 3]), budget=8)
    assert (sorted(design.candidates), design.cost) == (["c", "d"], 5)
    design = select(four_model(), 2, coordinates=given([9, 0, 5, 1]), min_distance=2)
    assert design.candidates == ["b", "c"]


def test_coordinates_go_by_name_from_a_data_frame():
    places = pd.DataFrame({"x": [9, 0, 0, 1], "y": [0, 0, 5, 1]}, NAMES)[::-1]
    assert select(four_model(coordinates=places), 2, min_distance=2).candidates == ["b", "c"]


@pytest.mark.parametrize("method", SETTINGS)
def test_each_method_takes_its_settings_and_keeps_the_constraints(method):
    design = lsig.select(
        model=four_model(),
        k=2,
        method=method,
        rng=np.random.default_rng(0),
        required=["a"],
        forbidden=["b"],
        costs=[1, 1, 1, 2],
        budget=3,
        coordinates=[0, 9, 1, 5],
        min_distance=2,
        cores=1,
        **SETTINGS[method],
    )
    assert isinstance(design, lsig.Design)
    assert (design.indices.tolist(), design.candidates) == ([0, 3], ["a", "d"])
    assert (design.method, design.cost) == (method, 3)


@pytest.mark.parametrize(
    ("method", "draws"),
    [("refined", 1000), ("lsig", 1100), ("gaussian", 700), ("nmc_greedy", 1100)],
)
def test_each_method_finds_the_clear_winners_and_counts_its_work(method, draws):
    design = lsig.select(four_model(), 2, method, rng=0, **SETTINGS[method])
    assert sorted(design.candidates) == ["b", "d"]
    assert design.cost is None
    assert design.sample_draws == draws
    assert (design.likelihood_evaluations > 0) == (method != "gaussian")
    assert design.seconds > 0


def test_the_seed_decides_a_random_design():
    model = lsig.models.epidemic()
    first, again, other = (lsig.select(model, 9, "random", rng=s).candidates for s in (1, 1, 2))
    assert first == again != other


def test_an_estimate_has_its_attributes():
    estimate = lsig.information(four_model(), [1, 3], outer=1000, inner=5000, rng=0)
    assert isinstance(estimate, lsig.Estimate)
    for value in (estimate.value, estimate.lower, estimate.gaussian_approximation):
        assert value == pytest.approx(exact([1, 3]), abs=TOLERANCE)
    assert estimate.lower <= estimate.value <= estimate.upper
    plain = lsig.information(four_model(), [1, 3], outer=1000, inner=5000, rng=0, bounds="plain")
    assert plain.lower <= plain.upper == plain.value
    assert 0.01 < plain.standard_error < 0.08
    assert 0 < estimate.standard_error <= plain.standard_error
    assert 5 < estimate.effective_size < 5000
    assert (estimate.outer, estimate.inner) == (1000, 5000)
    assert (estimate.reliable, estimate.notes) == (True, ())


def test_a_seed_gives_one_value_at_any_core_count():
    first, again, other = (
        lsig.information(model=four_model(), indices=[1], inner=500, rng=seed, cores=cores).value
        for seed, cores in ((1, 1), (1, 2), (2, 1))
    )
    assert first == again != other


def test_calls_with_one_seed_are_paired():
    def gain(seed):
        both, one = (
            lsig.information(four_model(), picks, outer=100, inner=500, rng=seed).value
            for picks in ([1, 0], [1])
        )
        return both - one

    # About 0.02 if paired, and 0.13 if not.
    assert np.std([gain(seed) for seed in range(12)]) < 0.06


def test_a_target_error_adds_outer_samples():
    estimate = lsig.information(four_model(), [1], outer=100, inner=500, rng=0, standard_error=0.02)
    assert estimate.standard_error <= 0.02
    assert estimate.outer > 100


def test_the_scores_matrix_is_the_papers():
    scores = lsig.posterior_scores(model=four_model(), outer=2000, inner=2000, rng=0)
    assert isinstance(scores, lsig.Scores)
    assert scores.values.shape == (2000, 4)
    assert 5 < scores.effective_size < 2000
    assert scores.matrix() == pytest.approx(np.diag(SPREADS**2 / (1 + SPREADS**2)), abs=0.2)


def test_the_linear_gaussian_model_is_solved_in_closed_form():
    constants = {"n": 6, "d": 4, "forward_amplitude": 2, "forward_length": 0.3}
    constants |= {"prior_amplitude": 0.5, "prior_length": 0.2}
    constants |= {"noise_amplitude": 0.1, "noise_length": 0.4}
    estimate = lsig.information(lsig.models.linear_gaussian(**constants), [0, 4])
    assert estimate.value == pytest.approx(linear_information([0, 4], **constants))
    assert (estimate.standard_error, estimate.outer, estimate.inner) == (0, 0, 0)
    papers = linear_information([3, 4], 50, 50, 1, 0.1, 1, 0.02, 0.01, 0.02)
    assert lsig.information(lsig.models.linear_gaussian(), [3, 4]).value == pytest.approx(papers)


def test_the_epidemic_model_takes_its_constants():
    model = lsig.models.epidemic(population=30, end_time=2, n=4, log_rate_mean=-1, log_rate_sd=0.5)
    rates, chances = model.simulate(4000, np.random.default_rng(0))
    assert list(model.candidates) == [0.5, 1, 1.5, 2]
    assert chances == pytest.approx(1 - np.exp(-rates * [0.5, 1, 1.5, 2]))
    assert (np.log(rates).mean(), np.log(rates).std()) == pytest.approx((-1, 0.5), abs=0.05)
    assert np.all(model.noise.settings["trials"] == 30)
    assert list(lsig.models.epidemic().candidates) == pytest.approx(np.arange(1, 51) / 10)


def test_the_spatial_poisson_model_takes_its_constants():
    model = lsig.models.spatial_poisson(side=4, cells_per_side=2, decay=0.25, log_sd=0.5)
    field, counts = model.simulate(4000, np.random.default_rng(0))
    assert counts == pytest.approx(field * 4 / np.sqrt([2, 10, 10, 18]))
    covariance = 0.25 * np.exp(-0.25 * np.sqrt([0, 4, 4, 8]))
    assert np.cov(np.log(field).T)[0] == pytest.approx(covariance, abs=0.03)
    assert isinstance(model.noise, lsig.Poisson)
    assert lsig.models.spatial_poisson().n == 25


BAD_CALLS = {
    "k": lambda: select(four_model(), 5),
    "method": lambda: lsig.select(four_model(), 2, "no_such_method"),
    "setting": lambda: select(four_model(), 2, no_such_setting=1),
    "name": lambda: select(four_model(), 2, required=["z"]),
    "conflict": lambda: select(four_model(), 2, required=["a"], forbidden=["a"]),
    "budget": lambda: select(four_model(), 2, budget=1),
    "distance": lambda: select(four_model(), 2, min_distance=1),
    "index": lambda: lsig.information(four_model(), [4]),
    "noise": lambda: lsig.Gaussian(sd=-1),
    "domain": lambda: lsig.Model.from_ensemble(four_table(), lsig.Poisson()),
    "prior": lambda: select(lsig.Model(lambda n, rng: rng.random(n), forward, lsig.Gaussian(1)), 1),
    "forward": lambda: select(lsig.Model(prior, lambda x: x * np.nan, lsig.Gaussian(1)), 1),
}


@pytest.mark.parametrize("fault", BAD_CALLS)
def test_bad_input_raises_a_value_error_of_lsigs_own(fault):
    with pytest.raises(lsig.InputError) as caught:
        BAD_CALLS[fault]()
    assert isinstance(caught.value, ValueError)


def test_a_design_that_the_budget_ends_comes_with_a_warning():
    assert issubclass(lsig.LsigWarning, UserWarning)
    with pytest.warns(lsig.LsigWarning) as caught:
        design = select(four_model(), 3, costs=[1, 1, 1, 1], budget=2)
    assert design.candidates == ["b", "d"]
    assert {str(warning.message) for warning in caught} <= set(design.notes)


def test_collapsed_weights_come_with_a_warning():
    precise = lsig.Model(prior, forward, lsig.Gaussian(sd=0.01))
    with pytest.warns(lsig.LsigWarning) as caught:
        estimate = lsig.information(precise, [1, 2, 3], outer=100, inner=100, rng=0)
    assert not estimate.reliable
    assert estimate.lower <= np.log(101) + 1e-4
    assert {str(warning.message) for warning in caught} <= set(estimate.notes)
    with pytest.warns(lsig.LsigWarning):
        lsig.posterior_scores(precise, outer=50, inner=50, rng=0)


def test_solve_gives_a_design_its_estimates_and_findings():
    answer = solve(Problem(four_model(), np.array([1.0, 9, 2, 3])), {"k": 2, "budget": 8})
    assert (answer.design.candidates, answer.design.cost) == (["d", "c"], 5)
    values = [estimate.value for estimate in answer.estimates]
    assert values == pytest.approx([exact([3]), exact([3, 2])], abs=TOLERANCE)
    assert {type(line) for line in answer.findings()} == {str}


def test_solve_takes_its_keywords():
    ensemble = lsig.Model.from_ensemble(four_table(), lsig.Gaussian(sd=1))
    answer = solve(
        problem=Problem(model=ensemble, costs=None),
        limits={"k": 1, "forbidden": ["b"]},
        method="lsig",
        settings={"outer": 300},
        compare=[["a"]],
        seed=1,
        outer=50,
        inner=400,
        standard_error=0.05,
        holdout=0.6,
        cores=1,
    )
    assert (answer.design.method, answer.design.candidates) == ("lsig", ["d"])
    (estimate,) = answer.estimates
    assert estimate.standard_error <= 0.05
    assert estimate.value == pytest.approx(exact([3]), abs=0.25)


def test_constrain_says_what_a_design_may_contain():
    assert constrain(four_model(), 2).allowed([1]).tolist() == [True, False, True, True]
    constraints = constrain(
        model=four_model(),
        k=2,
        required=["c"],
        forbidden=["a"],
        costs=[1, 1, 1, 1],
        budget=2,
        coordinates=[0, 3, 6, 7],
        min_distance=2,
    )
    assert (constraints.k, list(constraints.required), constraints.budget) == (2, [2], 2)
    assert constraints.allowed([2]).tolist() == [False, True, False, False]
    with pytest.raises(lsig.InputError):
        constrain(four_model(), 2, costs=[2, 2, 2, 2], budget=1)


def test_public_functions_are_still_where_they_were_defined():
    from lsig.estimators.nmc import Estimate, information
    from lsig.methods.design import Design, select

    assert (Estimate, information) == (lsig.Estimate, lsig.information)
    assert (Design, select) == (lsig.Design, lsig.select)
