"""A study's results follow the contents of what it read, whatever the dates."""

import os
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import yaml

from lsig.study.plan import Study
from lsig.study.tables import read_result
from studies import ENVIRONMENT, ROOT, command, pending, run, small_study, snakemake

MODEL = """
import numpy as np
import lsig
import helper

class Blurred(lsig.Gaussian):
    def __init__(self, blur, sd=None):
        super().__init__(sd=blur)

def forward(x):
    return x * np.loadtxt("slopes.txt") * helper.SCALE

model = lsig.Model(lambda size, rng: rng.normal(size=(size, 1)), forward, Blurred(1), ["a", "b"])
"""
MODELS = {
    "code": {"python": "code/model.py", "candidates": "blur.csv", "depends_on": ["data"]},
    "runs": {"table": "runs.csv", "noise": {"sd": 1}},
}
SETTINGS = {"k": 1, "trials": 1, "methods": ["gaussian"], "settings": {}}


def write_table(path, spreads):
    values = np.random.default_rng(0).normal(size=(400, 2)) * spreads
    pd.DataFrame(values, columns=["a", "b"]).to_csv(path, index=False)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = small_study(tmp_path_factory.mktemp("stale"), None, models=MODELS, **SETTINGS)
    files = {"code/model.py": MODEL, "code/helper.py": "SCALE = 1", "slopes.txt": "1 2"}
    files |= {"data/deep/mesh": "1", "blur.csv": "name,blur\na,1\nb,1\n"}
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    write_table(folder / "runs.csv", [1, 2])
    snakemake(folder, "--cores", "2")
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    """A copy elsewhere, which must count as finished too."""
    return shutil.copytree(finished, tmp_path / "copy")


def edit_unseen(path, old, new):
    status = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def answer(folder, model):
    return read_result(folder / "results" / model / "design.tsv").iloc[0]


@pytest.mark.slow
def test_new_dates_and_a_table_saved_anew_rerun_nothing(folder):
    (folder / "runs.csv").write_text((folder / "runs.csv").read_text().replace(",", "\t"))
    for name in ("code/model.py", "code/helper.py", "slopes.txt", "data/deep/mesh", "blur.csv"):
        (folder / name).touch()
    assert pending(folder) == {}


@pytest.mark.parametrize("file", ["code/helper.py", "slopes.txt", "data/deep/mesh", "blur.csv"])
@pytest.mark.slow
def test_an_edit_that_keeps_date_and_size_repeats_the_simulations(folder, file):
    edit_unseen(folder / file, "1", "3")
    assert pending(folder)["sample_model"] == 2


@pytest.mark.slow
def test_an_older_table_and_new_noise_give_the_new_answer_even_with_snakemakes_records_lost(folder):
    write_table(folder / "runs.csv", [2, 1])
    os.utime(folder / "runs.csv", (0, 0))
    edit_unseen(folder / "blur.csv", "b,1", "b,8")
    edit_unseen(folder / "code/helper.py", "1", "2")
    shutil.rmtree(folder / ".snakemake")
    snakemake(folder, "--cores", "2")
    for model in MODELS:
        found = answer(folder, model)
        assert found["candidate"] == "a"
        assert abs(found["information"] - np.log(5) / 2) < 4 * found["standard_error"]
    assert pending(folder) == {}


@pytest.mark.slow
def test_without_those_records_only_new_settings_rerun(folder):
    shutil.rmtree(folder / ".snakemake")
    assert pending(folder) == {}
    assert pending(folder, "--config", "seed=1")["select_design"] == 2


@pytest.mark.slow
def test_outputs_of_a_model_that_left_are_moved_and_its_simulations_kept(folder):
    mine = [folder / "results/figures/my_information.png", folder / "results/mine/design.tsv"]
    for file in mine:
        file.parent.mkdir(exist_ok=True)
        file.touch()
    (folder / "results/refined.tsv").write_text("of a study with other methods")
    old = (folder / "results/runs/summary.tsv").read_text()
    small_study(folder, None, models={"code": MODELS["code"]}, **SETTINGS)
    assert "were moved to results/_outdated/" in snakemake(folder, "--cores", "2")
    (moved,) = folder.glob("results/_outdated/*")
    assert (moved / "runs/summary.tsv").read_text() == old
    assert (moved / "refined.tsv").exists()
    assert [path.name for path in folder.glob("results/runs/*")] == ["work"]
    assert not list(folder.glob("results/*/runs_*"))
    assert all(file.exists() for file in mine)
    small_study(folder, None, models=MODELS, **SETTINGS)
    assert {"summarise_model", "sample_model"} & set(pending(folder)) == {"summarise_model"}


@pytest.mark.slow
def test_a_cluster_job_needs_none_of_the_users_tables(folder):
    before = answer(folder, "runs")
    for name in ("runs.csv", "blur.csv"):
        (folder / name).unlink()
    job = ["--target-jobs", "answer_model:model=runs", "--allowed-rules", "answer_model"]
    job += ["--mode", "remote", "--force", "--cores", "1", "--executor", "local"]
    (folder / "results/runs/design.tsv").unlink()
    run([sys.executable, "-m", *command(*job)], folder, environment=ENVIRONMENT)
    assert answer(folder, "runs").equals(before)


@pytest.mark.parametrize(
    ("name", "entry", "judged"),
    [
        ("linear_gaussian", {"parameters": {"prior_length": 0.02, "n": 50}}, True),
        ("linear_gaussian", {"parameters": {"noise_length": 0.03}}, False),
        ("epidemic", {"parameters": {"population": 101}}, False),
        ("epidemic", {"forbidden": [1.5]}, False),
        ("spatial_poisson", {"parameters": {"cells_per_side": 4}}, False),
    ],
)
def test_the_papers_claims_are_judged_on_its_own_problems_only(name, entry, judged):
    schema = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())
    study = Study({"models": {name: entry}}, schema)
    assert study.papers[name].is_published == judged
    assert bool(re.search("claims are not judged", " ".join(study.check()))) != judged
