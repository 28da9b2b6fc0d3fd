"""The config as the paper's package reads it, with no toolkit."""

import pytest
import yaml

from lsig.study.plan import Study as ToolkitStudy
from lsig_core.study.plan import Study
from studies import ROOT

SCHEMA = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())


def study(text, kind=Study):
    result = kind(
        {"methods": ["lsig"], "models": {"epidemic": None}} | yaml.safe_load(text), SCHEMA
    )
    result.check()
    return result


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead: 1", "unknown key 'sead'. Did you mean 'seed'"),
        ("only: epidemics", "only: unknown model 'epidemics'. Did you mean 'epidemic'"),
        ("methods: [lsig, greedy]", "methods: unknown method 'greedy'"),
        ("methods: [refined]", "refined needs the toolkit"),
        ("models: {epidemic: {k: 51}}", "models.epidemic: k is 51, but there are only 50"),
        ("evaluation: {inner: 1}", "evaluation.inner: must be 2 or more"),
        ("evaluation: {bounds: auto}", "evaluation.bounds: unknown value 'auto'"),
        ("settings: {gaussian: {sample: 5}}", "settings.gaussian: .*Did you mean 'samples'"),
        ("settings: {gausian: {samples: 50}}", "unknown method 'gausian'"),
        ("settings: {lsig: {outer: 5}}", "outer is 5, too few for k = 10"),
        ("settings: {lsig: {logarithm: true}}", "for linear-Gaussian models only"),
        ("models: {epidemic: {parameters: {people: 5}}}", "parameters: unknown key 'people'"),
        ("models: {epidemic: {parameters: {log_rate_mean: }}}", "log_rate_mean must be finite"),
        ("models: {spatial_poisson: {parameters: {decay: 0}}}", "decay must be a number above 0"),
        ("models: {mine: {builtin: epidemic}}", "models.mine: .*need the toolkit"),
        ("models: {mine: {python: mine.py}}", "models.mine: unknown key 'python'"),
    ],
)
def test_a_mistake_names_its_key(text, message):
    with pytest.raises(ValueError, match=message):
        study(text)


@pytest.mark.parametrize("name", ["config", "quick"])
def test_both_packages_plan_the_shipped_configs_alike(name):
    text = (ROOT / f"config/{name}.yaml").read_text()
    alone, whole = study(text).papers, study(text, ToolkitStudy).papers
    assert list(alone) == list(whole) == ["linear_gaussian", "epidemic", "spatial_poisson"]
    for ours, theirs in zip(alone.values(), whole.values(), strict=True):
        assert (ours.is_plain, ours.is_published) == (True, True)
        assert ours.has_papers_samples == (name == "config")
        for field in ("model", "constants", "k", "trial_count", "evaluation", "has_figures"):
            assert getattr(ours, field) == getattr(theirs, field)
        settings = {method: vars(each) for method, each in theirs.methods.items()}
        settings.pop("refined", None)
        assert {method: vars(each) for method, each in ours.methods.items()} == settings


@pytest.mark.parametrize(
    ("entry", "plain"),
    [
        ("{k: 3, parameters: {n: 9}, evaluation: {bounds: plain}, methods: [refined]}", True),
        ("{evaluation: {bounds: auto}}", False),
        ("{evaluation: {standard_error: 0.01}}", False),
        ("{forbidden: [1.5]}", False),
        ("{cache: kept}", False),
    ],
)
def test_any_key_that_is_not_the_papers_sends_a_model_to_the_toolkit(entry, plain):
    assert (
        study(f"models: {{epidemic: {entry}}}", ToolkitStudy).papers["epidemic"].is_plain == plain
    )


@pytest.mark.parametrize(
    ("text", "judged"),
    [
        ("settings: {lsig: {inner: 1e4}, gaussian: {samples: 50}}", True),
        ("settings: {lsig: {inner: 999}}", False),
        ("evaluation: {outer: 999}", False),
        ("{methods: [nmc_greedy], settings: {nmc_greedy: {shared: true}}}", False),
    ],
)
def test_verdicts_need_the_papers_methods_and_samples(text, judged):
    assert study(text).papers["epidemic"].has_papers_samples == judged


@pytest.mark.parametrize("only", ["epidemic,linear_gaussian", "[epidemic, linear_gaussian]"])
def test_only_takes_several_models(only):
    models = "models: {linear_gaussian: , epidemic: , spatial_poisson: }"
    assert study(f"only: {only}\n{models}").names == ["linear_gaussian", "epidemic"]


def test_limits_follow_the_problem():
    small, large = (
        study(
            f"{{methods: [nmc_greedy], models: {{epidemic: {{parameters: {{n: {n}}}}}}}}}"
        ).papers["epidemic"]
        for n in (50, 5000)
    )
    assert small.memory_mb < 500 < 1500 < large.memory_mb
    assert large.selection_minutes("nmc_greedy") > 20 * small.selection_minutes("nmc_greedy")
