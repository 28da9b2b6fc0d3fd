"""The same question gets the same answer in Python, on the command line and in a study."""

import re
import runpy
import warnings

import numpy as np
import pandas as pd
import pytest
import yaml

import lsig
from lsig.cli import main
from lsig.cli.arguments import parser
from lsig.options import declared
from lsig.pipeline.question import OPTIONS
from lsig.study.config import with_options
from lsig.study.tables import read_result
from studies import MODEL, ROOT, snakemake

pytestmark = pytest.mark.slow

NAMES = ["NA", "b", "c", "d", "e"]
COSTS = dict(zip(NAMES, [1, 2, 1, 3, 1], strict=True))
COVARIANCE = np.eye(5) + 0.5
SIZES = {"outer": 300, "inner": 600}
BROKEN_AT_FIRST = MODEL.replace("(-rate * TIMES)", "(-rate * TIMES) * ([np.nan] + 7 * [1])")
# For each question: the config's entry, less the options; the flags for that; the options.
QUESTIONS = {
    "simulator": (
        {"python": "decay.py", "methods": ["lsig"]},
        "decay.py",
        {"forbidden": ["t0"], "compare": [["t7", "t6"]], "standard_error": 0.03},
    ),
    "exact": ({"python": "exact.py", "methods": ["gaussian"]}, "exact.py", {"required": [3]}),
    "large": (
        {"table": "large.csv", "noise": {"covariance": "noise.csv"}, "methods": ["gaussian"]},
        "large.csv --covariance noise.csv",
        {"holdout": 0.3},
    ),
    "small": (
        {"table": "small.csv", "noise": {"sd": 2}, "candidates": "sites.csv"},
        "small.csv --sd 2 --candidates sites.csv",
        {"budget": 3, "required": ["NA"]},
    ),
    "forecast": (
        {"table": "large.csv", "noise": {"family": "included"}, "quantities": "more.csv"},
        "large.csv --noise included --quantities more.csv",
        {"target": ["sum", "sign"], "forbidden": ["d"]},
    ),
    "field": (
        {"python": "named.py", "methods": ["gaussian"]},
        "named.py",
        {"reconstruct": True},
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("doors")
    (folder / "decay.py").write_text(BROKEN_AT_FIRST)
    (folder / "exact.py").write_text("import lsig\nmodel = lsig.models.linear_gaussian()\n")
    (folder / "named.py").write_text(
        MODEL.replace("    candidates", "    parameters=['rate'], candidates")
    )
    values = np.random.default_rng(0).normal(size=(500, 5)) * [1, 3, 2, 4, 0.5]
    pd.DataFrame(values, columns=NAMES).round(3).to_csv(folder / "large.csv", index=False)
    pd.DataFrame(values[:50], columns=NAMES).round(3).to_csv(folder / "small.csv", index=False)
    more = {"sum": values.sum(axis=1).round(2), "sign": np.where(values[:, 1] > 0, "up", "down")}
    pd.DataFrame(more).to_csv(folder / "more.csv", index=False)
    pd.DataFrame(COVARIANCE, columns=NAMES).to_csv(folder / "noise.csv", index=False)
    pd.Series(COSTS, name="cost").to_csv(folder / "sites.csv", index_label="name")
    models = {name: entry | options for name, (entry, _, options) in QUESTIONS.items()}
    config = {"seed": 5, "k": 3, "evaluation": SIZES, "models": models}
    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    snakemake(folder, "--cores", "2")
    return folder


def in_python(name):
    entry, _, options = QUESTIONS[name]
    if "python" in entry:
        model = runpy.run_path(entry["python"])["model"]
    else:
        noises = {"small": lsig.Gaussian(sd=2), "large": lsig.Gaussian(covariance=COVARIANCE)}
        more = pd.read_csv(entry["quantities"]) if "quantities" in entry else None
        noise = noises.get(name, lsig.Included())
        model = lsig.Model.from_ensemble(pd.read_csv(entry["table"]), noise, quantities=more)
    costs = COSTS if "candidates" in entry else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lsig.LsigWarning)
        method = entry.get("methods", ["refined"])[0]
        return lsig.design(model, 3, method, rng=5, costs=costs, **SIZES, **options)


def on_the_command_line(name):
    entry, source, options = QUESTIONS[name]
    words = [*source.split(), "-k3", "--seed=5", "--method", entry.get("methods", ["refined"])[0]]
    for key, value in (SIZES | options).items():
        flag = (declared(*OPTIONS)[key][0].flag or key).replace("_", "-")
        words += [f"--{flag}", *[",".join(map(str, np.ravel(value)))] * (value is not True)]
    assert main(["design", *words, "--out", f"command/{name}"]) == 0


def substance(page):
    """The picks, the findings, the warnings and the next figure. Each door names its own source."""
    parts = r'(<p class="lead">.*?</p>).*?(<p class="main">.*?<img src="[^"]*)'
    return re.search(parts, page.read_text(), re.DOTALL).groups()


@pytest.mark.parametrize("name", QUESTIONS)
def test_all_three_doors_write_the_same_table_and_page(folder, monkeypatch, name):
    monkeypatch.chdir(folder)
    in_python(name).save(f"python/{name}")
    on_the_command_line(name)
    doors = [folder / door / name for door in ("python", "command", "results")]
    assert len({(door / "design.tsv").read_text() for door in doors}) == 1
    assert len({substance(door / "report.html") for door in doors}) == 1
    answer, trial, summary = (
        read_result(doors[-1] / f"{table}.tsv") for table in ("design", "information", "summary")
    )
    columns = ["information", "standard_error", "interval_low", "interval_high"]
    assert trial[columns].equals(answer[columns])
    assert summary[columns].equals(answer[columns])
    if QUESTIONS[name][2].keys() & {"target", "reconstruct"}:
        assert len({(door / "targets.tsv").read_text() for door in doors}) == 1
        errors = [
            read_result(doors[-1] / f"{of}.tsv") for of in ("targets", "errors", "error_summary")
        ]
        assert len({each.loc[:, "target":].to_csv() for each in errors}) == 1
        assert (folder / f"results/figures/{name}_errors.png").exists()


def test_what_the_doors_agree_on_is_right(folder):
    assert read_result(folder / "results/exact/design.tsv")["standard_error"].max() == 0
    assert read_result(folder / "results/small/designs.tsv")["candidate"][0] == "NA"
    assert "cross-validated" in (folder / "results/small/report.html").read_text()
    assert "measured on the other 150" in (folder / "results/large/report.html").read_text()


def test_a_fault_excused_in_stored_samples_stops_a_study_that_no_longer_forbids_it(folder):
    change = ["--config", "models={simulator: {forbidden: [t1]}}"]
    target = "results/simulator/work/designs/lsig/0.npz"
    output = snakemake(folder, target, "--cores", "1", *change, succeeds=False)
    assert "candidate 't0': the prediction is nan" in output
    assert "rule sample_model" not in output


def test_a_new_target_reuses_a_python_models_simulations(folder):
    config = yaml.safe_load((folder / "study.yaml").read_text())
    config["models"]["field"] = {"python": "named.py", "methods": ["gaussian"], "target": "t7"}
    (folder / "other.yaml").write_text(yaml.safe_dump(config))
    plan = snakemake(folder, "results/field/work/designs/gaussian/0.npz", "-n", config="other.yaml")
    assert "rule select_design" in plan
    assert "rule sample_model" not in plan


def test_every_option_has_a_flag_and_a_key():
    schema = with_options(
        yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())
    )
    flags = vars(parser().parse_args(["design", "x", "-k1"]))
    manual = (ROOT / "config/README.md").read_text()
    # A file gives these two as columns of the candidates table.
    for name in declared(*OPTIONS).keys() - {"costs", "coordinates"}:
        assert name in flags
        assert name in schema["$defs"]["model"]["properties"]
        assert f"`{name}`" in manual
