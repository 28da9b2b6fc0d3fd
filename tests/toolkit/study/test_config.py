import pytest
import yaml

from lsig.study import resources
from lsig.study.plan import Study
from lsig_core.study.schema import check_syntax
from studies import ROOT

SCHEMA = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())


def study(text):
    result = Study({"models": {"epidemic": None}} | yaml.safe_load(text), SCHEMA)
    result.check()
    return result


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sead: 1", "unknown key 'sead'. Did you mean 'seed'"),
        ("models: {epidemic: {trails: 3}}", "models.epidemic: unknown key 'trails'"),
        ("methods: [lsig, greedy]", "methods: unknown method 'greedy'"),
        ("methods: lsig", "methods: must be a list"),
        ("models: {epidemic: {k: 51}}", "models.epidemic: k is 51, but there are only 50"),
        ("evaluation: {inner: -5}", "evaluation.inner: must be 2 or more, not -5"),
        ("evaluation: {inner: 2.5}", "evaluation.inner: must be a whole number"),
        ("settings: {lsig: {outer: -1}}", "settings.lsig: outer must be"),
        ("settings: {lsig: {outr: 5}}", "settings.lsig: unknown setting.*'outr'"),
        ("models: {epidemic: {parameters: {people: 5}}}", "parameters: unknown key 'people'"),
        ("models: {epidemic: {parameters: {n: -5}}}", "parameters: n must be"),
        ("models: {epidemic: {required: [NO]}}", "required.0: .*Put it in quotes"),
        ("models: {epidemic: {required: [9]}}", "required: unknown candidate '9'"),
        ("models: {epidemic: {read: {transpose: true}}}", "read: only a table"),
        ("{methods: [lsig], settings: {lsig: {outer: 5}}}", "outer is 5, too few for k = 10"),
        ("models: {mine: {}}", "models.mine: .*give table or python"),
        ("models: {mine: {table: no.csv}}", "models.mine: no.csv: this does not exist"),
        ("models: {a/b: {builtin: epidemic}}", "'a/b' is not allowed"),
        ("models: {logs: {builtin: epidemic}}", "'logs' is not allowed"),
        ("models: {}", "models: must not be empty"),
    ],
)
def test_a_mistake_names_its_key(text, message):
    with pytest.raises(ValueError, match=message):
        study(text)


def test_numbers_written_as_text_are_numbers():
    plan = study(
        "{evaluation: {inner: 1e4}, k: '3', settings: {nmc_greedy: {inner: 2e3, shared: 'True'}},"
        " models: {epidemic: {parameters: {log_rate_sd: 1e-1}}}}"
    ).models["epidemic"]
    assert repr((plan.evaluation["inner"], plan.k)) == "(10000, 3)"
    assert plan.settings("nmc_greedy") == {"outer": 1000, "inner": 2000, "shared": True}


def test_the_default_config_is_the_paper():
    paper = study((ROOT / "config/config.yaml").read_text())
    assert [len(plan.trials("random")) for plan in paper.models.values()] == [10, 10, 50]
    plan = paper.models["spatial_poisson"]
    assert plan.settings("lsig") == {"outer": 1000, "inner": 1000, "logarithm": False}
    assert plan.settings("gaussian") == {"samples": 2000, "log_parameters": False}
    assert plan.settings("nmc_greedy") == {"outer": 1000, "inner": 10_000, "shared": False}
    assert plan.evaluation == {"outer": 1000, "inner": 10_000, "bounds": "plain"}
    assert [
        (each.is_plain, each.is_published, each.has_papers_samples)
        for each in paper.papers.values()
    ] == [(True, True, True)] * 3


def test_resources_follow_the_problem_and_double_on_a_retry():
    small, large = (
        study(f"models: {{epidemic: {{parameters: {{n: {n}}}}}}}").models["epidemic"]
        for n in (50, 20_000)
    )
    assert (
        resources.memory_mb(small, "lsig", 1) < 500 < 1500 < resources.memory_mb(large, "lsig", 1)
    )
    assert resources.memory_mb(large, "lsig", 3) == 4 * resources.memory_mb(large, "lsig", 1)
    quick, slow = (resources.minutes(plan, "select", "nmc_greedy", 1) for plan in (small, large))
    assert slow > 100 * quick
    simulator = study("models: {epidemic: {seconds_per_simulation: 3}}").models["epidemic"]
    assert resources.minutes(simulator, "sample", "lsig", 1) > 2000 * 3 / 60


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("k: 1\n# Köln".encode("cp1252"), "line 2 is not UTF-8"),
        (b"models:\n  a: {k: 1}\n  a: {k: 2}", "line 3 repeats the key 'a'"),
        (b"models:\n\ta: 1", "line 2"),
    ],
)
def test_a_damaged_config_file_names_its_line(tmp_path, content, message):
    (tmp_path / "study.yaml").write_bytes(content)
    with pytest.raises(ValueError, match=f"study.yaml: .*{message}"):
        check_syntax(tmp_path / "study.yaml")
