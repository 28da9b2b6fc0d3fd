"""A plain function with outputs, unknown noise, a fit and a decision, at all three doors."""

import runpy

import numpy as np
import pandas as pd
import pytest
import yaml

import lsig
from lsig.cli import main
from studies import pending, snakemake

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::lsig.LsigWarning")]

FILE = """
import numpy as np
from scipy import stats
import lsig

def course(t, rate):
    with open("calls_NAME.log", "a") as log:
        log.write(".")
    return {"drug": np.exp(-rate * t), "effect": rate * t}

model = lsig.Model.from_function(course, ARGUMENTS)
"""
MODELS = {
    "fitted": '"fit.csv", lsig.Gaussian(sd="sigma"), points={"t": [0.5, 1, 2, 4]}',
    "capped": '{"rate": stats.lognorm(0.5)}, {"drug": lsig.Gaussian(0.1), "effect": '
    "lsig.Distribution(lambda prediction, t: stats.t(4, prediction, 1 + t))}, "
    'ranges={"t": (0, 4)}',
}
OPTIONS = {
    "fitted": {"decide": ["rate", 1], "observed": "seen.csv", "forbidden": [2]},
    "capped": {"simulations": 600, "observed": "seen.csv"},
}
FLAGS = {"fitted": "--decide rate,1 --forbid 2", "capped": "--simulations 600"}
SIZES = {"outer": 200, "inner": 400}


def test_all_three_doors_write_the_same_design(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draws = np.random.default_rng(0).lognormal([0, -0.7], 0.3, (900, 2))
    pd.DataFrame(draws, columns=["rate", "sigma"]).to_csv("fit.csv", index=False)
    (tmp_path / "seen.csv").write_text("t,drug,effect\n0.5,,0.6\n")
    entries = {}
    for name, arguments in MODELS.items():
        (tmp_path / f"{name}.py").write_text(
            FILE.replace("NAME", name).replace("ARGUMENTS", arguments)
        )
        entries[name] = {"python": f"{name}.py", "units": {"t": "h"}, **OPTIONS[name]}
    entries["capped"]["pieces"] = 2
    config = {"k": 2, "trials": 1, "methods": ["gaussian"], "evaluation": SIZES, "models": entries}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    snakemake(tmp_path, "--cores", 2)
    assert 590 < len((tmp_path / "calls_capped.log").read_text()) <= 600

    for name in MODELS:
        words = f"design {name}.py -k2 --method gaussian --observed seen.csv --units t=h"
        assert main([*f"{words} --outer 200 --inner 400 {FLAGS[name]}".split(), "--out", name]) == 0
        model = runpy.run_path(f"{name}.py")["model"]
        answer = lsig.design(model, 2, "gaussian", units={"t": "h"}, **OPTIONS[name], **SIZES)
        answer.save("python")
        folders = ("python", name, f"results/{name}")
        assert len({(tmp_path / each / "design.tsv").read_text() for each in folders}) == 1
        assert answer.headline in (tmp_path / f"results/{name}/report.html").read_text()
        assert answer.headline.endswith(" h.") or answer.headline.endswith("h (twice).")

        if "decide" in OPTIONS[name]:
            assert len({(tmp_path / each / "decision.tsv").read_text() for each in folders}) == 1

    assert not pending(tmp_path)
    pd.DataFrame(draws[1:], columns=["rate", "sigma"]).to_csv("fit.csv", index=False)
    assert pending(tmp_path)
