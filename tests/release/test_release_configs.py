"""The config keys of release 0.1.0, and the configs that it shipped."""

import re
import runpy
import shutil
import sys
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import yaml
from released import COLUMNS, HERE, assert_leading, linear_information, read

from studies import PACKAGES, ENVIRONMENT, ROOT, run, snakemake

SHIPPED = HERE / "configs/shipped"
METHODS = ["refined", "lsig", "gaussian", "nmc_greedy", "random"]
MODEL_TABLES = ["designs", "information", "summary", "costs", "notes"]


def planned_trials(output, results, model):
    """The number of trials of each method, from the files that a dry run would write."""
    found = set(re.findall(rf"{results}/{model}/work/designs/(\w+)/(\d+)\.npz", output))
    return {method: sum(each == method for each, _ in found) for method, _ in found}


@pytest.fixture(scope="module")
def every_key(tmp_path_factory):
    """Each table can only be read, and its constraints met, if its keys take effect."""
    folder = shutil.copytree(HERE / "configs/every_key", tmp_path_factory.mktemp("keys") / "study")
    values = np.random.default_rng(0).uniform(0.1, 0.9, (60, 3))
    np.save(folder / "shares.npy", values)

    messy = pd.DataFrame(values + 1, columns=["year", "Łódź", "Brno"])
    messy.loc[5, "Brno"] = np.nan
    messy["remark"] = ["1,5", "redone"] * 30
    rows = messy.to_csv(sep=":", decimal=",", float_format="%.3f", index=False).splitlines()
    lines = ["p:q:r:s", rows[0], "mm:mm:mm:mm", *rows[1:]]
    (folder / "messy.txt").write_text("\n".join(lines), encoding="cp1250")
    places = "name;km;cost\nyear;0;1\nŁódź;5;1\nBrno;9;1\n"
    (folder / "places.csv").write_text(places, encoding="cp1250")

    sideways = pd.DataFrame(values.T, ["NO", "SE", "FI"]).add_prefix("run")
    sideways.loc["FI", "run5"] = np.nan
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        messy.to_excel(book, sheet_name="other", index=False)
        sideways.to_excel(book, sheet_name="sideways", index_label="site")
    return folder


@pytest.fixture(scope="module")
def plan(every_key):
    return snakemake(every_key, "--dry-run")


def test_every_key_is_taken_and_a_models_own_come_first(plan):
    def trials(model):
        return planned_trials(plan, "elsewhere/out", model)

    assert trials("outbreak") == dict.fromkeys(METHODS, 2)
    assert trials("linear_gaussian") == {"refined": 1, "lsig": 1}
    assert trials("own-model") == {"lsig": 3}
    for model in ("cells", "messy", "correlated", "logs_of", "counts", "shares", "bursts"):
        assert trials(model) == {"random": 2}
    assert trials("epidemic") == {}


def test_a_simulators_files_and_needs_reach_its_jobs(plan):
    jobs = [job for job in plan.split("\n\n") if re.search(r"output: .*own-model/work/", job)]
    assert any("own_constants.py" in job for job in jobs)
    assert max(map(int, re.findall(r"\bmem_mb=(\d+)", "".join(jobs)))) >= 50_000
    assert max(map(int, re.findall(r"\bruntime=(\d+)", "".join(jobs)))) >= 1000


@pytest.mark.slow
def test_the_papers_tables_keep_their_columns(every_key):
    snakemake(every_key, "elsewhere/out/claims.tsv", "elsewhere/out/refined.tsv", "--cores", 1)
    results = every_key / "elsewhere/out"
    for name in ("claims", "refined"):
        assert_leading(read(results / f"{name}.tsv"), COLUMNS[name])
    config = yaml.safe_load((every_key / "study.yaml").read_text(encoding="utf-8"))
    constants = config["models"]["linear_gaussian"]["parameters"]
    best = max(linear_information(pair, **constants) for pair in combinations(range(6), 2))
    row = read(results / "refined.tsv").set_index("method").loc["refined"]
    assert (row["model"], row["k"]) == ("linear_gaussian", 2)
    assert row["information"] == pytest.approx(best, rel=1e-5)


@pytest.mark.slow
def test_the_papers_config_is_amended_from_the_command_line(tmp_path):
    fewer = "models={epidemic: {trials: 1}, spatial_poisson: {trials: 2}}"
    words = ["--dry-run", "--config", "seed=1", fewer]
    output = snakemake(tmp_path, *words, config=SHIPPED / "config.yaml")
    exact = {"lsig": 1, "gaussian": 1, "nmc_greedy": 1, "random": 10}
    assert planned_trials(output, "results", "linear_gaussian") == exact
    assert planned_trials(output, "results", "epidemic") == dict.fromkeys(METHODS, 1)
    assert planned_trials(output, "results", "spatial_poisson") == dict.fromkeys(METHODS, 2)


@pytest.mark.slow
def test_lsig_run_plans_the_quick_config_with_the_documented_outputs(tmp_path):
    words = ["-m", "lsig", "run", "--dry-run", "--configfile", SHIPPED / "quick.yaml"]
    environment = ENVIRONMENT | {"PYTHONPATH": PACKAGES}
    output = run([sys.executable, *words], tmp_path, environment=environment)
    assert planned_trials(output, "results", "epidemic") == dict.fromkeys(METHODS, 2)
    figures = {
        "linear_gaussian": ["spectra", "information"],
        "epidemic": ["designs", "information"],
        "spatial_poisson": ["intensity", "frequencies", "differences", "differences_with_random"],
    }
    paths = ["figures/refined_comparison.pdf", "figures/refined_comparison.png"]
    for name in ("complexity", "claims", "refined"):
        paths += [f"{name}.tsv", f"tables/{name}.html"]
    for model, kinds in figures.items():
        paths += [f"{model}/{name}.tsv" for name in MODEL_TABLES]
        paths += [f"figures/{model}_{kind}.{form}" for kind in kinds for form in ("pdf", "png")]
    assert [path for path in paths if f"results/{path}" not in output] == []


@pytest.mark.slow
def test_the_examples_config_is_planned(tmp_path, monkeypatch):
    examples = shutil.copytree(ROOT / "config/examples", tmp_path / "config/examples")
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "results/data"), "--simulations", "100"])
    runpy.run_path(str(examples / "simulate_plume.py"), run_name="__main__")
    output = snakemake(tmp_path, "--dry-run", config=SHIPPED / "examples.yaml")
    expected = dict.fromkeys(["refined", "lsig", "gaussian", "random"], 3)
    for model in ("blood", "plume"):
        assert planned_trials(output, "results/examples", model) == expected
        for name in ("designs.pdf", "designs.png", "information.pdf", "information.png"):
            assert f"results/examples/figures/{model}_{name}" in output
