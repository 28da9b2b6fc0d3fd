import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import lsig
from lsig.models.python_model import load_model
from studies import (
    ENVIRONMENT,
    MODEL,
    ROOT,
    capped_study,
    command,
    pending,
    run,
    run_watched,
    simulations_by_job,
    small_study,
    snakemake,
    tables,
    wait_for,
)

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::lsig.LsigWarning")]


def test_pieces_are_simulated_once_for_every_question_and_at_every_door(tmp_path, monkeypatch):
    study = capped_study(tmp_path / "study")
    (study / "hold").touch()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(command("-c1", "-k"), cwd=study, env=ENVIRONMENT, **quiet)
    try:
        wait_for((study / "held").exists, process)
        os.kill(int((study / "held").read_text()), signal.SIGKILL)
        assert process.wait(200) != 0
    finally:
        process.kill()
    assert pending(study)["simulate_piece"] == 1
    snakemake(study, "-c2")
    # The first piece runs three more, to look for chance.
    killed, *others = sorted(simulations_by_job(study).values())
    assert (killed in (5, 6), others) == (True, [100, 100, 100, 103])

    whole = capped_study(tmp_path / "whole", pieces=1)
    run_watched(whole, "-c2")
    assert tables(whole) == tables(study)
    assert "generator" not in tables(study)["decay/notes.tsv"]
    sizes = ["--outer", "200", "--inner", "1000", "--set", "outer=200", "--set", "inner=200"]
    design = ["design", "decay.py", "-k", "3", "--method", "lsig", "--simulations", "406", *sizes]
    run([sys.executable, "-m", "lsig", *design], whole)
    monkeypatch.chdir(whole)
    keywords = {"outer": 200, "inner": 1000, "settings": {"outer": 200, "inner": 200}}
    lsig.design(load_model("decay.py"), 3, "lsig", simulations=406, **keywords).save("python")
    expected = tables(study)["decay/design.tsv"]
    assert {(whole / door / "design.tsv").read_text() for door in ("design", "python")} == {
        expected
    }

    (study / "seen.csv").write_text("candidate,value\nt0,0.8\n")
    asked = {"k": 2, "forbidden": ["t3"], "repeats": 2, "observed": "seen.csv", "target": "t7"}
    snakemake(capped_study(study, methods=["gaussian"], detection_limit=0.01, **asked), "-c2")
    assert not simulations_by_job(study)
    assert len(pd.read_csv(study / "results/decay/design.tsv", sep="\t")) == 2
    assert not pending(study)

    # Only the pieces read this file, and they ran under an earlier question.
    (study / "scale").write_text("2")
    assert pending(study)["simulate_piece"] == 4


def test_a_capped_study_over_ranges_has_its_figures_and_campaigns(tmp_path):
    entry = {"python": str(ROOT / "config/examples/michaelis_menten.py"), "simulations": 450}
    entry |= {"pieces": 2, "required": [[33.3]], "campaign": {"trials": 1, "runs": 2}}
    small_study(tmp_path, None, trials=1, k=2, methods=["gaussian"], models={"rate": entry})
    snakemake(tmp_path, "-c2")
    assert pd.read_csv(tmp_path / "results/rate/design.tsv", sep="\t").candidate[0] == 33.3
    assert (tmp_path / "results/figures/rate_designs.png").exists()


def test_pieces_that_would_repeat_a_models_own_random_numbers_are_warned_of(tmp_path):
    model = MODEL.replace("TIMES =", "OWN = np.random.default_rng(0)\nTIMES =")
    model = model.replace("* TIMES)", "* TIMES) + OWN.normal(0, 0.01)")
    entry = {"python": "decay.py", "simulations": 406, "pieces": 2, "target": "t7"}
    small_study(tmp_path, model, trials=1, methods=["random"], models={"decay": entry})
    snakemake(tmp_path, "-c2", "results/decay/notes.tsv")
    assert "every piece repeats" in tables(tmp_path)["decay/notes.tsv"]
