"""What commit 99a9c38 stored: a study with its archive, a run sheet, a decision and a cache."""

import csv
import json
import os
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from released import HERE, assert_leading, design, read, status
from released2 import INTERVAL, skip_drawing
from released3 import COLUMNS, assert_posterior, normal_posterior
from scipy import special, stats

from lsig.study.tables import read_result
from studies import snakemake

STORED = HERE / "stored3"
RESULTS = STORED / "study/results"
TABLES = sorted(file.relative_to(RESULTS).as_posix() for file in RESULTS.rglob("*.tsv"))
EVERY_TABLE = sorted(file.relative_to(STORED).as_posix() for file in STORED.rglob("*.tsv"))
# Of the cap, this many simulations are kept back for checks. A piece has 60.
CAP, KEPT_BACK = 126, 6
# The smallest sample in the cache has 50 rows.
CACHE_CHECKS = 12
COSTED = [*COLUMNS["design"][:-2], "total_cost", *INTERVAL]
# The tables that have costs, coordinates, settings or units.
WIDER = {
    "command/cached/design.tsv": [*COLUMNS["design"], "km"],
    "command/decision/design.tsv": [*COSTED, "km"],
    "command/sheet/design.tsv": [*COSTED, "dose", "buffer", "plates"],
    "command/sheet/targets.tsv": [*COLUMNS["targets"], "unit"],
    "study/results/prospect/targets.tsv": [*COLUMNS["targets"], "unit"],
}
TEXT = {"model", "method", "candidate", "note", "reliable", "target", "measure", "unit", "buffer"}


def simulations(log):
    """How many rows a model has simulated."""
    return len(log.read_text()) if log.exists() else 0


def run_tables(folder):
    snakemake(folder, *(f"results/{path}" for path in TABLES), "--cores", 1)
    return folder


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    """The stored study's inputs, run in an empty folder."""
    folder = tmp_path_factory.mktemp("fresh") / "study"
    shutil.copytree(STORED / "study", folder, ignore=shutil.ignore_patterns("results", "*.json"))
    return run_tables(folder)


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
    # The pages are not stored, so even the release has to read its simulations again.
    if request.param == "with records":
        snakemake(folder, "--cores", 1)
    else:
        targets = [f"results/{path}" for path in (*TABLES, "prospect/report.html")]
        snakemake(folder, *targets, "--cores", 1)
    return folder


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Work in a copy of the commands' folder. This gives the line that wrote one of its folders."""
    monkeypatch.chdir(shutil.copytree(STORED / "command", tmp_path / "command"))
    skip_drawing(monkeypatch)
    return lambda name: Path(name, "arguments.txt").read_text()


def epidemic_information(picks):
    """What the counts at some of the stored model's six times tell, by quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    weights, chances = weights / weights.sum(), np.ones((60, 1))
    for pick in picks:
        infected = -np.expm1(-np.exp(0.25 * nodes) * 5 * (pick + 1) / 6)
        counts = stats.binom.pmf(np.arange(101), 100, infected[:, None])
        chances = (chances[:, :, None] * counts[:, None]).reshape(60, -1)
    return special.entr(weights @ chances).sum() - weights @ special.entr(chances).sum(axis=1)


def assert_epidemic_values_are_right(results):
    designs = read(results / "epidemic/designs.tsv").set_index(["method", "trial", "rank"])["index"]
    table = read(results / "epidemic/information.tsv").set_index(["method", "trial", "k"])
    rows = pd.MultiIndex.from_product([["gaussian", "lsig", "refined"], [0, 1], [1, 2]])
    assert sorted(table.index) == sorted(designs.index) == list(rows)
    assert table["information"].tolist() == table["upper"].tolist()
    for (method, trial, k), row in table.iterrows():
        exact = epidemic_information([designs[method, trial, rank + 1] for rank in range(k)])
        assert abs(row["information"] - exact) < 5 * row["standard_error"] < 0.6


def test_the_stored_study_has_the_papers_tables_and_a_decision():
    kinds = set(COLUMNS) - {"posterior", "campaign", "campaign_errors", "campaigns"}
    assert {Path(name).stem for name in TABLES} == kinds
    assert_epidemic_values_are_right(RESULTS)


@pytest.mark.parametrize("name", EVERY_TABLE)
def test_a_stored_table_opens_whole(name):
    with open(STORED / name, encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file, delimiter="\t")
    assert header == WIDER.get(name, COLUMNS[Path(name).stem])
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
def test_a_run_over_the_stored_folder_simulates_no_piece_again(resumed):
    assert (resumed / "results/prospect/report.html").exists()
    assert simulations(resumed / "prospect.calls") <= KEPT_BACK
    archive = list(RESULTS.glob("prospect/work/simulations/*"))
    assert len(archive) == 2
    for file in archive:
        assert (resumed / "results" / file.relative_to(RESULTS)).read_bytes() == file.read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("name", TABLES)
def test_a_run_over_the_stored_folder_ends_as_one_in_an_empty_folder(name, resumed, fresh):
    tables = [read(folder / "results" / name) for folder in (resumed, fresh)]
    for table in tables:
        assert_leading(table, WIDER.get(f"study/results/{name}", COLUMNS[Path(name).stem]))
    if name != "claims.tsv":
        timeless = [table.loc[:, ~table.columns.str.endswith("seconds")] for table in tables]
        # Arrays that are kept may come from another processor, which changes the last digits.
        pd.testing.assert_frame_equal(*timeless, atol=1e-4)


@pytest.mark.slow
def test_a_run_in_an_empty_folder_keeps_its_cap_and_its_decision(fresh):
    assert CAP - KEPT_BACK <= simulations(fresh / "prospect.calls") <= CAP
    assert set(read(fresh / "results/prospect/design.tsv")["candidate"]) == {"core", "Århus"}
    old, new = (read(each / "prospect/decision.tsv") for each in (RESULTS, fresh / "results"))
    assert_same_gain(old, new)


@pytest.mark.slow
def test_the_papers_model_agrees_with_its_stored_values_within_their_errors(fresh):
    assert_epidemic_values_are_right(fresh / "results")
    old, new = (
        read(results / "epidemic/information.tsv").set_index(["method", "trial", "k"])
        for results in (RESULTS, fresh / "results")
    )
    errors = (old["standard_error"] ** 2 + new["standard_error"] ** 2) ** 0.5
    assert ((old["information"] - new["information"]).abs() / errors < 5).all()


def assert_same_gain(old, new):
    """Of the whole design, to five standard errors of a difference; an interval is four wide."""
    assert_leading(new, old.columns)
    assert new["rank"].tolist() == old["rank"].tolist()
    before, after = old.iloc[-1], new.iloc[-1]
    error = np.sqrt(2) * (before["interval_high"] - before["interval_low"]) / 4
    assert after["value"] == pytest.approx(before["value"], abs=5 * error)


@pytest.mark.usefixtures("command")
def test_a_stored_run_sheet_is_read_back_as_observations():
    lines, values = Path("sheet/design.tsv").read_text().splitlines(), [2.0, -1.0]
    filled = [f"{line}\t{cell}\n" for line, cell in zip(lines, ["value", *values], strict=True)]
    Path("filled.tsv").write_text("".join(filled))
    design("assay.py -k 1 --observed filled.tsv --method gaussian --outer 50 --inner 200")
    posterior, sheet = read("out/posterior.tsv").set_index("name"), read("sheet/design.tsv")
    assert sorted(sheet["buffer"]) == ["hepes", "tris"]
    for run, value in zip(sheet.itertuples(), values, strict=True):
        expected = normal_posterior([run.dose * run.plates], [value])
        assert_posterior(posterior.loc[f"in_{run.buffer}"], expected)


def test_a_stored_decision_is_found_again(command):
    assert status(f"{command('decision')} --out again") == 0
    old, new = read("decision/decision.tsv"), read("again/decision.tsv")
    assert_same_gain(old, new)
    assert new["cost"].iloc[-1] == old["cost"].iloc[-1] == 0.75


def test_a_stored_cache_spares_the_simulator_and_changes_no_result(command):
    line, log = command("cached"), Path("gauges.calls")
    files = set(Path("cached/cache").rglob("*.npz"))
    assert status(f"{line} --out with --cache cached/cache") == 0
    assert simulations(log) <= CACHE_CHECKS
    assert files <= set(Path("cached/cache").rglob("*.npz"))
    assert status(f"{line} --out without") == 0
    assert simulations(log) >= 300
    assert Path("with/design.tsv").read_bytes() == Path("without/design.tsv").read_bytes()

    old, new = read("cached/design.tsv"), read("with/design.tsv")
    assert_leading(new, old.columns)
    assert set(new["candidate"]) == set(old["candidate"])
