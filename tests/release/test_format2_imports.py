"""The names, import paths and signatures of format 2."""

import dataclasses
import inspect
import pkgutil

import pytest

import lsig
from lsig.methods import METHODS
from lsig.noise import FAMILIES

# Where each public name was defined, and so where a pickle looks for it.
HOMES = {
    "Answer": "lsig.answer",
    "Binomial": "lsig.noise.binomial",
    "Censored": "lsig.noise.censored",
    "Design": "lsig.methods.design",
    "Ensemble": "lsig.models.ensemble",
    "Error": "lsig.targets.errors",
    "Estimate": "lsig.estimators.estimate",
    "Experiment": "lsig.campaign.experiment",
    "Gaussian": "lsig.noise.gaussian",
    "Included": "lsig.noise.included",
    "InputError": "lsig.errors",
    "LogNormal": "lsig.noise.lognormal",
    "LsigWarning": "lsig.errors",
    "Model": "lsig.models.model",
    "NegativeBinomial": "lsig.noise.negative_binomial",
    "Noise": "lsig.noise.base",
    "Poisson": "lsig.noise.poisson",
    "Scores": "lsig.estimators.scores",
    "campaigns": "lsig.campaign.calls",
    "design": "lsig.answer",
    "information": "lsig.steps.calls",
    "posterior_scores": "lsig.estimators.scores",
    "select": "lsig.steps.calls",
    "tabulate": "lsig.steps.capping",
}
MODEL_HOMES = {
    "epidemic": "lsig.models.epidemic_model",
    "linear_gaussian": "lsig.models.linear_model",
    "spatial_poisson": "lsig.models.poisson_model",
}
METHOD_HOMES = {
    "refined": "lsig.methods.refined:Refined",
    "lsig": "lsig.methods.log_sobolev:LogSobolevGreedy",
    "gaussian": "lsig.methods.gaussian:GaussianApproximation",
    "nmc_greedy": "lsig.methods.nmc_greedy:NmcGreedy",
    "random": "lsig.methods.random:RandomSelection",
}

# "=" marks a parameter that has a default, and those after "*" are taken by keyword only.
WISHES = "target= reconstruct="
LIMITS = (
    "required= forbidden= costs= budget= coordinates= min_distance= min_distance_km= groups= "
    "regions= per_region= repeats="
)
SIMULATING = "gaps= simulations= cores="
SIGNATURES = {
    "Model": "prior forward noise candidates= * coordinates= axes= batch_size= parameters= "
    "quantities= log_prior= ranges= points= gaps=",
    "Model.from_ensemble": "predictions noise candidates= * coordinates= quantities=",
    "Model.given": "self observed * rng=",
    "Ensemble": "predictions noise candidates= * coordinates= quantities=",
    "Censored": "noise lower= upper=",
    "Included": "",
    "Noise.impossible": "self observations",
    "design": f"model k method= * rng= settings= observed= cache= {SIMULATING} {WISHES} {LIMITS} "
    "compare= standard_error= outer= inner= holdout= bounds= update= particles=",
    "select": f"model k method= * rng= {SIMULATING} {WISHES} {LIMITS}",
    "information": "model indices= * candidates= outer= inner= rng= standard_error= bounds= "
    f"groups= {SIMULATING} {WISHES}",
    "tabulate": "model simulations * rng= gaps= cores=",
    "campaigns": f"model k policies= * rng= particles= runs= batch= {WISHES} {LIMITS}",
    "Experiment": f"model method= * rng= update= particles= {WISHES} {LIMITS}",
    "Experiment.next": "self k=",
    "Experiment.observe": "self candidate value",
    "Experiment.samples": "self size=",
    "Experiment.summary": "self",
    "Answer.findings": "self",
    "Answer.to_frame": "self",
    "Answer.errors_frame": "self",
    "Answer.save": "self folder",
    "Design": "indices candidates method cost notes sample_draws likelihood_evaluations seconds "
    "members=",
    "Estimate": "value standard_error lower upper gaussian_approximation effective_size outer "
    "inner reliable= notes= interval= errors=",
    "Error": "before after standard_error interval is_category=",
}


@pytest.mark.parametrize("name", HOMES)
def test_a_public_name_is_exported_and_found_at_its_home(name):
    assert name in lsig.__all__
    assert pkgutil.resolve_name(f"{HOMES[name]}:{name}") is getattr(lsig, name)


@pytest.mark.parametrize("name", MODEL_HOMES)
def test_a_built_in_model_is_found_at_its_home(name):
    assert pkgutil.resolve_name(f"{MODEL_HOMES[name]}:{name}") is getattr(lsig.models, name)


@pytest.mark.parametrize("name", METHOD_HOMES)
def test_a_method_is_found_at_its_home(name):
    assert pkgutil.resolve_name(METHOD_HOMES[name]) is METHODS[name]


def test_the_registries_keep_their_new_entries():
    assert FAMILIES["included"] is lsig.Included
    for method, setting in (("refined", "widest"), ("lsig", "logarithm")):
        assert setting in {field.name for field in dataclasses.fields(METHODS[method])}


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_released_parameters_stay(name):
    signature = inspect.signature(pkgutil.resolve_name(f"lsig:{name}"))
    before, _, after = (part.split() for part in SIGNATURES[name].partition("*"))
    positional = [word.rstrip("=") for word in before]
    every = {word.rstrip("="): None for word in before + after}
    assert list(signature.parameters)[: len(positional)] == positional
    assert set(every) <= set(signature.parameters)
    signature.bind(*positional)
    signature.bind(**every)
    signature.bind(**{word: None for word in before + after if not word.endswith("=")})
