"""Weighted draws give one answer at the command and in a study, as a table and as a prior."""

import numpy as np
import pandas as pd
import pytest
import yaml

from lsig.cli import main
from studies import run_watched, snakemake

pytestmark = pytest.mark.slow

FILE = """
import lsig
model = lsig.Model.from_function(
    lambda x, a, b: (1 - x) * a + x * b, "draws.csv", lsig.Gaussian(sd=0.5),
    points={"x": [0.0, 1.0]}, vectorised="all")
"""
CONFIG = {"k": 1, "trials": 1, "methods": ["gaussian"], "evaluation": {"outer": 200, "inner": 400}}


def test_a_study_and_the_command_agree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(np.random.default_rng(0).normal(0, [2, 1], (3000, 2)), columns=["a", "b"])
    frame.assign(log_weight=-2 * frame.a**2).to_csv("draws.csv", index=False)
    (tmp_path / "fit.py").write_text(FILE)
    entries = {
        "capped": {"python": "fit.py", "simulations": 506, "pieces": 1},
        "table": {"table": "draws.csv", "noise": {"sd": 0.5}},
    }
    models = {name: entry | {"log_weights": "log_weight"} for name, entry in entries.items()}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(CONFIG | {"models": models}))
    run_watched(tmp_path, "--cores", 1, *(f"results/{name}/design.tsv" for name in models))
    flags = "-k 1 --method gaussian --outer 200 --inner 400 --cores 1 --log-weights log_weight"
    for name, source in (("capped", "fit.py --simulations 506"), ("table", "draws.csv --sd 0.5")):
        assert main(f"design {source} {flags} --out {name}".split()) == 0
        ours, theirs = (pd.read_table(f"{each}/design.tsv") for each in (name, f"results/{name}"))
        pd.testing.assert_frame_equal(ours, theirs)
        assert ours["index"].tolist() == [1]


def test_a_study_stops_if_it_would_pick_a_clock(tmp_path):
    rng = np.random.default_rng(0)
    columns = {"tau": np.cumsum(rng.exponential(1, 60)), "head": rng.random(60)}
    pd.DataFrame(columns | {"flow": rng.random(60)}).to_csv(tmp_path / "runs.csv", index=False)
    models = {"table": {"table": "runs.csv", "noise": {"sd": 0.5}}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(CONFIG | {"models": models}))
    said = snakemake(tmp_path, "--cores", 1, "results/table/design.tsv", succeeds=False)
    assert "'tau', only rises" in said
