"""What commit 3c77ac1 stored: a results folder with its pieces and records, and two caches."""

import csv
import json
import os
import shutil
import time
from pathlib import Path

import pandas as pd
import pytest
from released import HERE, assert_leading, read, status
from released2 import COLUMNS, skip_drawing

from lsig.study.tables import read_result
from studies import snakemake

STORED = HERE / "stored2"
RESULTS = STORED / "study/results"
TABLES = sorted(file.relative_to(RESULTS).as_posix() for file in RESULTS.rglob("*.tsv"))
CAPS = {"steady": 126, "patchy": 86}
# Of a cap, this many simulations are kept back for checks. The smallest piece has 40.
KEPT_BACK = 6
CACHE_CHECKS = {"capped": 2, "uncapped": 8}
TEXT = {"model", "method", "candidate", "note", "reliable", "target", "measure", "name", "policy"}
TEXT |= {"lead_unit", "verdict", "published_by"}


def simulations(log):
    """How many rows a model has simulated."""
    return len(log.read_text()) if log.exists() else 0


def run_study(folder):
    # The pages are not stored, so even the release has to read its pieces again.
    pages = [f"{model}/report.html" for model in CAPS]
    snakemake(folder, *(f"results/{path}" for path in TABLES + pages), "--cores", 1)
    return folder


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """The stored study's inputs, run in an empty folder."""
    folder = tmp_path_factory.mktemp("fresh") / "study"
    shutil.copytree(STORED / "study", folder, ignore=shutil.ignore_patterns("results", "*.json"))
    return run_study(folder)


@pytest.fixture(scope="module", params=["with records", "without records"])
def resumed(request, tmp_path_factory):
    """The folder as the release left it, or without its .snakemake, after another run."""
    folder = shutil.copytree(STORED / "study", tmp_path_factory.mktemp("resumed") / "study")
    if request.param == "with records":
        for name, text in json.loads((folder / "records.json").read_text()).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)
    # Git keeps no times, and none of the stored files may look older than its inputs.
    now = time.time()
    for file in folder.rglob("*"):
        os.utime(file, (now, now))
    return run_study(folder)


def test_the_stored_study_has_every_kind_of_table_but_the_papers():
    assert {Path(name).stem for name in TABLES} == set(COLUMNS) - {"claims", "refined"}


@pytest.mark.parametrize(
    "name",
    [f"study/results/{table}" for table in TABLES]
    + [f"command/{cache}/design.tsv" for cache in CACHE_CHECKS],
)
def test_a_stored_table_opens_whole(name):
    with open(STORED / name, encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file, delimiter="\t")
    assert header == COLUMNS[Path(name).stem]
    table = read_result(STORED / name)
    assert_leading(table, header)
    assert len(table) == len(rows)
    for at, column in enumerate(header):
        cells = [row[at] for row in rows]
        if column in TEXT:
            assert ["" if pd.isna(cell) else cell for cell in table[column]] == cells
        else:
            numbers = [float(cell or "nan") for cell in cells]
            assert table[column].tolist() == pytest.approx(numbers, nan_ok=True)


@pytest.mark.slow
@pytest.mark.parametrize("model", CAPS)
def test_a_run_over_the_stored_folder_simulates_no_piece_again(model, resumed):
    assert simulations(resumed / f"{model}.calls") <= KEPT_BACK


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLES)
def test_a_run_over_the_stored_folder_ends_as_one_in_an_empty_folder(name, resumed, fresh):
    ours, theirs = (read(folder / "results" / name) for folder in (resumed, fresh))
    assert_leading(theirs, COLUMNS[Path(name).stem])
    times = ["seconds", "processor_seconds"]
    timeless = [table.drop(columns=times, errors="ignore") for table in (ours, theirs)]
    # Arrays that are kept may come from another processor, which changes the last digits.
    pd.testing.assert_frame_equal(*timeless, atol=1e-4)


@pytest.mark.slow
def test_a_run_in_an_empty_folder_keeps_its_caps_and_names(fresh):
    for model, cap in CAPS.items():
        assert cap - KEPT_BACK <= simulations(fresh / f"{model}.calls") <= cap
        assert any((fresh / "results" / model / "work/simulations").iterdir())
    for model, picks in (("steady", {"NO", "Zürich"}), ("patchy", {"ford", "weir"})):
        assert set(read(fresh / "results" / model / "design.tsv")["candidate"]) == picks
    assert read(fresh / "results/steady/posterior.tsv")["name"].tolist() == ["rate", "level"]
    assert not read(fresh / "results/patchy/notes.tsv").empty
    steps = [[policy, step, 4] for policy in ("adaptive", "static") for step in (1, 2)]
    campaign = read(fresh / "results/loop/campaign.tsv")
    assert campaign[["policy", "step", "runs"]].to_numpy().tolist() == steps


@pytest.mark.parametrize("name", CACHE_CHECKS)
def test_a_stored_cache_spares_the_simulator_and_changes_no_result(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / "command", tmp_path / "command"))
    skip_drawing(monkeypatch)
    line, log = Path(name, "arguments.txt").read_text(), Path("model.calls")
    files = set(Path(name, "cache").rglob("*.npz"))
    assert status(f"{line} --out with --cache {name}/cache") == 0
    assert simulations(log) <= CACHE_CHECKS[name]
    assert files <= set(Path(name, "cache").rglob("*.npz"))
    assert status(f"{line} --out without") == 0
    assert simulations(log) >= 40
    assert Path("with/design.tsv").read_bytes() == Path("without/design.tsv").read_bytes()

    old, new = read(f"{name}/design.tsv"), read("with/design.tsv")
    assert_leading(new, old.columns)
    assert set(new["candidate"]) == set(old["candidate"])
