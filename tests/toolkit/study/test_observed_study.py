"""Observations at all three doors, and campaigns in a study."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import lsig
from lsig.cli import main
from lsig.study.tables import read_result
from studies import pending, run_watched

pytestmark = pytest.mark.slow

LINE = """
import lsig
from scipy import stats

model = lsig.Model(
    {"a": stats.norm(), "b": stats.norm()}, lambda p, x: p[:, :1] + p[:, 1:] * x[:, 0],
    lsig.Gaussian(sd=1), ranges={"x": (-1, 1)},
)
"""
SIZES = {"outer": 200, "inner": 500}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("observed")
    (folder / "line.py").write_text(LINE)
    (folder / "line.csv").write_text("x,value\n1,2.5\n1,1.5\n")
    x = np.random.default_rng(0).normal(size=(1500, 2))
    table = pd.DataFrame(
        x @ [[1, 2, 0, 1, 1], [0, 0, 1, 1, 3]], columns=["past", "w1", "w2", "w3", "flow"]
    )
    table.round(4).to_csv(folder / "runs.csv", index=False)
    (folder / "wells.csv").write_text("candidate,value\npast,0.7\n")
    campaign = {
        "trials": 1,
        "runs": 3,
        "batch": 1,
        "published": {"adaptive": {"lower": 1.5, "by": "<us>"}},
    }
    models = {
        "line": {
            "python": "line.py",
            "observed": "line.csv",
            "particles": 300,
            "required": [[0.25]],
            "campaign": campaign,
        },
        "wells": {
            "table": "runs.csv",
            "noise": {"sd": 1},
            "observed": "wells.csv",
            "target": "flow",
            "repeats": 2,
            "read": {"columns": ["w*"]},
        },
    }
    config = {
        "seed": 2,
        "k": 2,
        "evaluation": SIZES,
        "settings": {"refined": {"samples": 600}},
        "models": models,
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    run_watched(folder, "--cores", "2")
    return folder


@pytest.mark.parametrize("name", ["line", "wells"])
def test_all_three_doors_write_the_same_design_and_posterior(folder, monkeypatch, name):
    monkeypatch.chdir(folder)
    if name == "line":
        model, options = (
            runpy.run_path("line.py")["model"],
            {"particles": 300, "required": [(0.25,)]},
        )
        words = "line.py --particles 300 --require 0.25"
    else:
        table = pd.read_csv("runs.csv")
        model = lsig.Model.from_ensemble(
            table.drop(columns="flow"), lsig.Gaussian(sd=1), quantities=table["flow"]
        )
        options, words = (
            {"target": "flow", "repeats": 2},
            "runs.csv --sd 1 --target flow --repeats 2 --columns w*",
        )
    answer = lsig.design(model, 2, rng=2, samples=600, observed=f"{name}.csv", **SIZES, **options)
    answer.save(f"python/{name}")
    words += f" -k2 --seed 2 --set samples=600 --outer 200 --inner 500 --observed {name}.csv"
    assert main(["design", *words.split(), "--out", f"command/{name}"]) == 0
    for table in ("design", "posterior", "targets"):
        texts = {
            Path(door, name, f"{table}.tsv").read_text()
            for door in ("python", "command", "results")
        }
        assert len(texts) == 1
    assert "What the data have taught" in Path("results", name, "report.html").read_text()


def test_what_the_doors_agree_on_is_right(folder):
    line, wells = (
        read_result(folder / f"results/{name}/posterior.tsv") for name in ("line", "wells")
    )
    assert line["mean"].tolist() == pytest.approx([0.8, 0.8], abs=0.12)
    assert wells.loc[0, ["mean", "sd"]].tolist() == pytest.approx([0.35, 9.5**0.5], abs=0.3)
    points = read_result(folder / "results/line/design.tsv")["x"].tolist()
    assert points == [0.25, pytest.approx(-1, abs=0.02)]


def test_a_studys_campaigns_are_those_of_python(folder, monkeypatch):
    monkeypatch.chdir(folder)
    later = runpy.run_path("line.py")["model"].given("line.csv", rng=2, particles=300)
    ours = lsig.campaigns(later, 2, ["adaptive", "random"], rng=2, runs=3, required=[(0.25,)])
    theirs = read_result("results/line/campaign.tsv").query("policy != 'static'")
    assert theirs["lower"].tolist() == pytest.approx(ours["lower"].tolist(), rel=1e-6)
    table = read_result("results/campaigns.tsv")
    assert table["policy"].tolist() == ["adaptive", "static", "random"]
    assert table["published_lower"][0] == 1.5
    assert "&lt;us&gt;" in Path("results/tables/campaigns.html").read_text()
    assert Path("results/figures/line_campaign.png").exists()


def test_more_trials_keep_the_others_and_new_data_rerun_their_model_alone(folder):
    more = pending(folder, "--config", "models={line: {campaign: {trials: 2}}}")
    assert more["simulate_campaigns"] == 3
    assert not more.keys() & {"update_model", "select_design"}
    before = (folder / "wells.csv").read_text()
    (folder / "wells.csv").write_text(before + "w1,1\n")
    jobs = pending(folder)
    (folder / "wells.csv").write_text(before)
    assert (jobs["update_model"], jobs["select_design"]) == (1, 1)
    assert "simulate_campaigns" not in jobs


def test_the_command_warns_of_a_wrong_unit_and_drops_a_posterior_that_no_longer_holds(
    folder, monkeypatch, capsys
):
    monkeypatch.chdir(folder)
    Path("odd.csv").write_text("x,value\n0,0.1\n1,40\n")
    words = [
        "design",
        "line.py",
        "-k1",
        "--method",
        "gaussian",
        "--outer",
        "50",
        "--inner",
        "100",
        "--out",
        "odd",
    ]
    assert main([*words, "--observed", "odd.csv", "--particles", "200"]) == 0
    assert "warning: odd.csv, row 3 (40 at 1) is far from" in capsys.readouterr().err
    assert Path("odd/posterior.tsv").exists()
    assert main(words) == 0
    assert not Path("odd/posterior.tsv").exists()
