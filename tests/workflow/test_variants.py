"""Variants, sweeps and the reference, as both packages read them."""

import runpy

import numpy as np
import pytest
import yaml

from lsig.study.plan import Study as ToolkitStudy
from lsig_core import methods, models
from lsig_core.greedy import greedy_picks, up_to
from lsig_core.study.plan import Study
from lsig_core.study.variants import Variant
from studies import ROOT

SCHEMA = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())


@pytest.fixture(params=[Study, ToolkitStudy])
def study(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("def select(problem, k, rng, width=1, kind=''): ...")
    (tmp_path / "empty.py").write_text("")

    def checked(text):
        config = {"methods": ["lsig"], "models": {"epidemic": None}} | yaml.safe_load(text)
        result = request.param(config, SCHEMA)
        result.notes = " ".join(result.check())
        return result

    return checked


def test_a_sweep_goes_in_step_and_variants_start_from_their_methods_settings(study):
    found = study(
        """
        settings: {lsig: {inner: 70}, nmc_greedy: {outer: 50}}
        variants:
          mine: {python: mine.py, width: 1e3, kind: "010"}
          shared: {method: nmc_greedy, shared: "true"}
          size: {method: lsig, sweep: {outer: [100, 3e2], inner: [20, 30]}}
          outer: {method: lsig, sweep: {outer: [40]}}
        methods: [mine, size, shared, outer]
        models: {epidemic: {settings: {shared: {inner: 9}}}}
        """
    )
    plan = found.papers["epidemic"]
    assert list(plan.methods) == ["mine", "size_1", "size_2", "shared", "outer_1"]
    assert repr(plan.variants["mine"].settings) == "{'kind': '010', 'width': 1000}"
    assert [plan.sample_sizes(m) for m in ("size_1", "size_2", "outer_1")] == [
        (100, 20),
        (300, 30),
        (40, 70),
    ]
    assert vars(plan.methods["shared"]) == {"outer": 50, "inner": 9, "shared": True}
    assert (plan.is_plain, found.reference("epidemic"), found.notes) == (True, "mine", "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("variants: {a: {width: 2}}", "variants.a: give one of method and python"),
        ("variants: {a: {method: lsig, python: mine.py}}", "give one of method and python"),
        ("variants: {a: {method: lsgi}}", "variants.a: unknown method 'lsgi'. Did you mean 'lsig'"),
        ("variants: {a: {method: lsig, outr: 5}}", "variants.a: .*Did you mean 'outer'"),
        ("variants: {a: {python: mine.py, widht: 5}}", "variants.a: .*Did you mean 'width'"),
        ("variants: {a: {python: gone.py}}", "variants.a: gone.py does not exist"),
        ("variants: {a: {python: empty.py}}", "empty.py has no function select"),
        ("variants: {a: {python: mine}}", "variants.a.python: .*ends in .py"),
        ("variants: {a: {method: mine.py}}", "Give a file as python"),
        ("variants: {lsig: {python: mine.py}}", "'lsig' already names a method"),
        ("variants: {a: {method: lsig}, b: {method: a}}", "'a' is a variant"),
        (
            "variants: {a: {method: lsig, sweep: {outer: [20]}}, a_1: {method: lsig}}",
            "'a_1' already",
        ),
        ("variants: {a: {method: lsig, sweep: {outer: [20], inner: [2, 3]}}}", "equally long"),
        ("variants: {a: {method: lsig, outer: 20, sweep: {outer: [30]}}}", "both set and swept"),
        ("variants: {a: {method: lsig, sweep: {outer: 20}}}", "sweep.outer: must be a list"),
        ("variants: {a/b: {method: lsig}}", "'a/b' is not allowed"),
        ("{variants: {a: {method: lsig, outer: 5}}, methods: [a]}", "too few for k = 10"),
        ("methods: [mine.py]", "Name the file under variants"),
        ("{variants: {mine: {python: mine.py}}, methods: [mien]}", "unknown method 'mien'.*'mine'"),
        ("reference: random", "reference: unknown method 'random'"),
    ],
)
def test_a_mistake_names_its_key(study, text, message):
    with pytest.raises(ValueError, match=message):
        study(text)


def test_no_variant_or_reference_is_left_out_in_silence(study):
    found = study(
        """
        variants: {mine: {python: mine.py}, idle: {method: random}}
        methods: [lsig, mine]
        reference: mine
        models: {epidemic: , linear_gaussian: {methods: [gaussian]}}
        """
    )
    assert "The variant idle is not run" in found.notes
    assert "mine is not run on linear_gaussian" in found.notes
    assert "linear_gaussian does not run mine, so its differences are from gaussian" in found.notes


@pytest.mark.parametrize("file", ["mine.py", "near.py", "far/deep.py", "weights.txt", "other.py"])
def test_a_plugins_digest_follows_what_it_imports_and_is_given(tmp_path, file):
    texts = {
        "mine.py": "import near, os",
        "near.py": "from far.deep import x",
        "far/deep.py": "x = 1",
    }
    for name, text in (texts | {"weights.txt": "1", "other.py": ""}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    variant = Variant(str(tmp_path / "mine.py"), {"weights": str(tmp_path / "weights.txt")})
    before = variant.digest()
    (tmp_path / file).write_text((tmp_path / file).read_text() + " ")
    assert (variant.digest() == before) == (file == "other.py")


def test_the_gaussian_approximation_on_logs_is_that_of_the_logs():
    model, rng = models.Epidemic(), np.random.default_rng(0)
    sample = vars(model.nested_sample(500, 0, rng))

    def picks(parameters, **settings):
        arrays = {"parameters": parameters, "observations": sample["observations"].copy()}
        return greedy_picks(
            methods.build("gaussian", settings).gains(model, arrays, rng), up_to(5, 50)
        )

    rates = sample["parameters"]
    assert picks(rates, log_parameters=True) == picks(np.log(rates)) != picks(rates)
    assert picks(np.log(rates), log_parameters=True) == picks(np.log(rates))


def test_the_suite_has_the_fourteen_problems_at_their_sizes(monkeypatch):
    monkeypatch.chdir(ROOT)
    suite = ToolkitStudy(yaml.safe_load((ROOT / "config/benchmark.yaml").read_text()), SCHEMA)
    assert suite.check() == []
    problems = runpy.run_path("benchmarks/problems.py")["VARIED"].values()
    assert len(problems) == 14
    for plan, problem in zip(suite.models.values(), problems, strict=True):
        assert (plan.k, plan.evaluation.get("choose_on")) == (problem.k, problem.rows)
        ours, theirs = (
            m.simulate(3, np.random.default_rng(0))[1] for m in (plan.problem.model, problem.model)
        )
        assert (ours == theirs).all()
