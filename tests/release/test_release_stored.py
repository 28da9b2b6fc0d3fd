"""What release 0.1.0 stored: a results folder, a design.tsv and a cache."""

import csv
import json
import os
import shutil
import time
from pathlib import Path

import pandas as pd
import pytest
from released import COLUMNS, HERE, assert_leading, read, status

from lsig.study.tables import read_result, summarise
from studies import snakemake

STORED = HERE / "stored"
MODELS = ["decay", "gauges"]
NAMES = ["designs", "information", "summary", "costs", "notes"]
TABLES = [f"{model}/{name}.tsv" for model in MODELS for name in NAMES] + ["complexity.tsv"]
PAGES = [f"tables/{model}_summary.html" for model in MODELS] + ["tables/complexity.html"]


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """The results of the stored study's inputs in an empty folder."""
    folder = tmp_path_factory.mktemp("fresh") / "study"
    shutil.copytree(STORED / "study", folder, ignore=shutil.ignore_patterns("results", "*.json"))
    snakemake(folder, *(f"results/{table}" for table in TABLES), "--cores", 1)
    return folder / "results"


@pytest.fixture(scope="module")
def resumed(tmp_path_factory):
    """The results of a run in the folder as the release left it."""
    folder = shutil.copytree(STORED / "study", tmp_path_factory.mktemp("resumed") / "study")
    metadata = folder / ".snakemake/metadata"
    metadata.mkdir(parents=True)
    for name, record in json.loads((folder / "records.json").read_text()).items():
        (metadata / name).write_text(json.dumps(record))
    # Git keeps no times, and none of the stored files may look older than its inputs.
    now = time.time()
    for file in folder.rglob("*"):
        os.utime(file, (now, now))
    # The pages are not stored, so even the release has to read its arrays again.
    snakemake(folder, *(f"results/{path}" for path in TABLES + PAGES), "--cores", 1)
    return folder / "results"


@pytest.mark.parametrize("name", [*(f"study/results/{t}" for t in TABLES), "command/design.tsv"])
def test_a_stored_table_opens_whole(name):
    with open(STORED / name, encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file, delimiter="\t")
    table = read_result(STORED / name)
    assert_leading(table, header)
    assert len(table) == len(rows)
    for at, column in enumerate(header):
        cells = [row[at] for row in rows]
        if column in ("model", "method", "candidate", "note", "reliable"):
            assert table[column].tolist() == cells
        else:
            assert table[column].tolist() == pytest.approx([float(cell) for cell in cells])


def test_the_stored_information_gives_the_stored_summary():
    folder = STORED / "study/results/decay"
    summary = summarise(read_result(folder / "information.tsv"))
    assert_leading(summary, COLUMNS["summary"])
    pd.testing.assert_frame_equal(
        summary[COLUMNS["summary"]], read(folder / "summary.tsv"), check_dtype=False, atol=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLES)
def test_a_run_over_the_stored_folder_ends_as_one_in_an_empty_folder(name, resumed, fresh):
    ours, theirs = (read(folder / name) for folder in (resumed, fresh))
    assert_leading(theirs, COLUMNS[Path(name).stem])
    times = ["seconds", "processor_seconds"]
    timeless = [table.drop(columns=times, errors="ignore") for table in (ours, theirs)]
    # Arrays that are kept may come from another processor, which changes the last digits.
    pd.testing.assert_frame_equal(*timeless, atol=1e-4)


@pytest.mark.slow
def test_a_study_keeps_its_names_counts_and_constraints(fresh):
    designs = read(fresh / "decay/designs.tsv")[COLUMNS["designs"]]
    picks = [(1, 1, "NO"), (2, 0, "01"), (3, 2, "Zürich")]
    assert designs.to_numpy().tolist() == [["lsig", t, *pick] for t in (0, 1) for pick in picks]
    assert read(fresh / "decay/costs.tsv")["sample_draws"].tolist() == [40 + 60] * 2
    assert read(fresh / "decay/summary.tsv")["trials"].tolist() == [2, 2, 2]
    assert read(fresh / "gauges/designs.tsv")["candidate"].tolist() == ["mill", "quay"]
    assert "refined" in read(fresh / "gauges/notes.tsv")["method"].tolist()


@pytest.mark.slow
def test_the_documented_paths(resumed, fresh):
    for page in PAGES:
        assert "<table" in (resumed / page).read_text(encoding="utf-8")
    for kind in ("samples", "scores", "designs", "estimates"):
        assert (fresh / f"decay/work/{kind}/lsig/1.npz").is_file()
    for step in ("sample", "score", "select", "evaluate"):
        assert (fresh / f"logs/decay/{step}/lsig.1.log").is_file()


def test_the_stored_cache_changes_no_result_and_loses_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / "command", tmp_path / "command"))
    line, files = Path("arguments.txt").read_text(), set(Path("cache").iterdir())
    assert len(files) == 3
    assert status(f"{line} --out with --cache cache") == 0
    assert status(f"{line} --out without") == 0
    assert Path("with/design.tsv").read_bytes() == Path("without/design.tsv").read_bytes()
    assert files <= set(Path("cache").iterdir())

    old, new = read("design.tsv"), read("with/design.tsv")
    assert_leading(new, old.columns)
    certain = ["rank", "index", "candidate", "total_cost"]
    pd.testing.assert_frame_equal(new[certain], old[certain])
