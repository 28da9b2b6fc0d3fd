"""Simulators' files and instruments, with targets and data, at all three doors."""

import runpy
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import lsig
from lsig.cli import main
from lsig.study.tables import read_result
from studies import MODEL, pending, snakemake

pytestmark = pytest.mark.slow

SIZES = {"outer": 200, "inner": 400}
WELLS = pd.DataFrame(
    {
        "name": list("ABCD"),
        "lon": [179.9, -179.9, 170, 160],
        "lat": 0,
        "cost": [2, 1, 1, 1],
        "side": list("eeww"),
    }
)
FRAGILE = MODEL.replace(
    "    return np.exp(-rate * TIMES)",
    "    return np.where(rate > 2, np.nan, np.exp(-rate * TIMES))",
)
ENTRIES = {
    "wells": {
        "table": "long.csv",
        "long": ["run", "well", "month", "head"],
        "noise": {"sd": 1},
        "candidates": "wells.csv",
        "observed": "seen.csv",
        "target": "fl*",
        "groups": "well",
        "regions": "side",
        "per_region": [1, 2],
        "min_distance_km": 50,
        "budget": 4,
        "compare": [["A", "D"]],
    },
    "assay": {
        "python": "fragile.py",
        "read": {"gaps": "drop-simulations"},
        "detection_limit": 0.3,
        "repeats": 2,
        "forbidden": ["t[01]"],
    },
    "jobs": {
        "table": "out/*.csv",
        "noise": {"sd": 1},
        "read": {"missing": -9999, "gaps": "drop-simulations"},
    },
}
FLAGS = {
    "wells": "long.csv --long run,well,month,head --sd 1 --candidates wells.csv --observed "
    "seen.csv "
    "--target fl* --groups well --regions side --per-region 1:2 --min-distance-km 50 --budget 4 "
    "--compare A,D",
    "assay": "fragile.py --gaps drop-simulations --detection-limit 0.3 --repeats 2 --forbid t[01]",
    "jobs": "out/*.csv --sd 1 --missing -9999 --gaps drop-simulations",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("instruments")
    heads = (np.random.default_rng(0).normal(size=(600, 4, 2)) * [[3], [2], [1], [0.2]]).round(3)
    rows = [
        (run, well, month + 1, heads[run, at, month], heads[run].sum().round(3))
        for run in range(600)
        for at, well in enumerate("ABCD")
        for month in range(2)
    ]
    pd.DataFrame(rows, columns=["run", "well", "month", "head", "flow"]).to_csv(
        folder / "long.csv", index=False
    )
    WELLS.to_csv(folder / "wells.csv", index=False)
    (folder / "seen.csv").write_text("candidate,value\nD_1,0.1\n")
    (folder / "fragile.py").write_text(FRAGILE)
    (folder / "out").mkdir()
    heads[3, 0, 0] = -9999
    for run in range(30):
        pd.DataFrame([heads[run, :, 0]], columns=list("ABCD")).to_csv(
            folder / f"out/{run}.csv", index=False
        )
    config = {
        "k": 2,
        "evaluation": SIZES,
        "settings": {"refined": {"samples": 600}},
        "models": ENTRIES,
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(config))
    snakemake(folder, "--cores", "2")
    return folder


def in_python(name):
    if name == "assay":
        plain = runpy.run_path("fragile.py")["model"]
        model = lsig.Model(
            plain.prior, plain.forward, lsig.Censored(plain.noise, 0.3), plain.candidates
        )
        return model, {"gaps": "drop-simulations", "repeats": 2, "forbidden": "t[01]"}
    if name == "jobs":
        table = pd.concat([pd.read_csv(f"out/{run}.csv") for run in range(30)], ignore_index=True)
        return lsig.Model.from_ensemble(table, lsig.Gaussian(sd=1), **ENTRIES[name]["read"]), {}
    entry, wells = ENTRIES[name], WELLS.set_index("name")
    places = wells[["lon", "lat"]].loc[wells.index.repeat(2)].reset_index(drop=True)
    model = lsig.Model.from_ensemble(
        pd.read_csv("long.csv"),
        lsig.Gaussian(sd=1),
        long=entry["long"],
        quantities="flow",
        coordinates=places,
    )
    same = ("observed", "target", "groups", "per_region", "min_distance_km", "budget", "compare")
    return model, {key: entry[key] for key in same} | {
        "costs": wells["cost"],
        "regions": wells["side"],
    }


@pytest.mark.parametrize("name", ENTRIES)
def test_all_three_doors_write_the_same_design(folder, monkeypatch, name):
    monkeypatch.chdir(folder)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lsig.LsigWarning)
        model, options = in_python(name)
        lsig.design(model, 2, samples=600, **SIZES, **options).save(f"python/{name}")
    words = f"{FLAGS[name]} -k2 --set samples=600 --outer 200 --inner 400 --out command/{name}"
    assert main(["design", *words.split()]) == 0
    assert (
        len(
            {
                Path(door, name, "design.tsv").read_text()
                for door in ("python", "command", "results")
            }
        )
        == 1
    )
    answer, trial = (
        read_result(f"results/{name}/{table}.tsv") for table in ("design", "information")
    )
    assert trial["information"].equals(answer["information"])


def test_what_the_doors_agree_on_is_right(folder):
    wells = read_result(folder / "results/wells/design.tsv")
    assert wells[["candidate", "total_cost", "readings"]].values.tolist() == [
        ["A", 2, 2],
        ["C", 3, 2],
    ]
    assert "changes the prior" in read_result(folder / "results/assay/notes.tsv")["note"][0]


def test_one_more_file_or_another_limit_reruns_that_model_and_a_quota_no_sampling(folder):
    assert "sample_model" not in pending(folder, "--config", "models={wells: {budget: 5}}")
    assert (
        pending(folder, "--config", "models={assay: {detection_limit: 0.2}}")["sample_model"] == 2
    )
    (folder / "out/30.csv").write_text("A,B,C,D\n1,1,1,1\n")
    jobs = pending(folder)
    (folder / "out/30.csv").unlink()
    assert jobs["select_design"] == 1
