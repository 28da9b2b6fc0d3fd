"""The config keys that format 2 added, and the example configs that it shipped."""

import runpy
import shutil
import sys

import numpy as np
import pytest
from released import HERE, NAMES, assert_leading, four_table, read
from released2 import (
    COLUMNS,
    HIGH,
    LEFT,
    LOW,
    MODEL,
    RANGED,
    censored_information,
    limited_table,
    runs,
)

from studies import ROOT, snakemake

pytestmark = pytest.mark.slow

CONFIGS = HERE / "configs/format2"
SITES = """name,side,lon,lat
a,north,0,80
b,south,2,80
c,north,0,70
d,south,90,0
"""
TABLES = [f"{model}/designs.tsv" for model in ("field", "wells", "spread", "played")]
TABLES += ["aimed/targets.tsv", "aimed/errors.tsv", "field/posterior.tsv"]
TABLES += ["limited/information.tsv", "campaigns.tsv"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    shutil.copy(CONFIGS / "new_keys.yaml", folder / "study.yaml")
    texts = {"model.py": MODEL, "ranged.py": RANGED, "sites.csv": SITES}
    texts["wells.csv"] = "name,well\na,w1\nb,w1\nc,w2\nd,w2\n"
    texts["so_far.csv"] = "candidate,value\nd,1\n"
    for name, text in texts.items():
        (folder / name).write_text(text)

    small = four_table(30)
    long = small.rename_axis("run").reset_index().melt("run", var_name="well", value_name="head")
    tables = dict(zip(["table", "parameters"], runs(), strict=True))
    tables |= {"levels": limited_table(), "long": long.assign(month=3)}
    tables["coded"] = small.assign(b=small["b"].mask(small.index == 7, -9999))
    tables |= {f"out/run_{run}": small.loc[[run]] for run in small.index}
    (folder / "out").mkdir()
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    np.savez(folder / "cube.npz", head=small.T, decoy=small, candidates=NAMES)
    return folder


@pytest.fixture(scope="module")
def results(folder):
    """Every model is checked when the study starts, also those that are not asked for."""
    snakemake(folder, *(f"results/{table}" for table in TABLES), "--cores", 1)
    return folder / "results"


@pytest.mark.parametrize(
    ("model", "picks"), [("aimed", "c"), ("field", "c"), ("wells", ["w1"]), ("spread", "accd")]
)
def test_the_keys_decide_the_design(results, model, picks):
    assert sorted(read(results / model / "designs.tsv")["candidate"]) == list(picks)


@pytest.mark.parametrize("name", ["targets", "errors", "error_summary"])
def test_a_target_has_its_error(results, name):
    table = read(results / f"aimed/{name}.tsv")
    assert_leading(table, COLUMNS[name])
    (row,) = table.itertuples()
    assert row.target == "r"
    assert (row.before, row.after) == pytest.approx((1, LEFT["r"]), rel=0.15)


def test_a_reconstruction_and_observations_have_their_tables(results):
    assert read(results / "field/errors.tsv")["target"].tolist() == ["all"]
    posterior = read(results / "field/posterior.tsv").set_index("name")
    assert posterior.loc["d", "mean"] == pytest.approx(1, abs=0.05)


def test_limits_on_readings(results):
    expected = sum(censored_information(levels, 3, 3.5) for levels in (LOW, HIGH))
    value = read(results / "limited/information.tsv")["information"][1]
    assert value == pytest.approx(expected, abs=0.08)


def test_a_campaign_takes_its_keys(results):
    columns = ["policy", "step", "runs"]
    assert read(results / "played/campaign.tsv")[columns].to_numpy().tolist() == [["random", 2, 6]]
    (row,) = read(results / "campaigns.tsv").itertuples()
    assert (row.published_lower, row.published_upper, row.published_by) == (1, 2, "A textbook")


def test_a_cache_is_kept_where_the_config_says(results):
    assert any(file.is_file() for file in (results.parent / "kept").rglob("*"))


def test_the_shipped_campaigns_are_planned_with_the_documented_outputs(tmp_path):
    shutil.copytree(ROOT / "config/examples", tmp_path / "config/examples")
    output = snakemake(tmp_path, "--dry-run", config=CONFIGS / "campaigns.yaml")
    paths = ["campaigns.tsv"]
    for model in ("source_finding", "michaelis_menten", "blood"):
        tables = ["design", "targets", "errors", "error_summary", "campaign", "campaign_errors"]
        paths += [f"{model}/report.html", *(f"{model}/{name}.tsv" for name in tables)]
        paths += [f"figures/{model}_campaign.{form}" for form in ("pdf", "png")]
    assert [path for path in paths if f"results/campaigns/{path}" not in output] == []


def test_the_shipped_study_is_planned(tmp_path, monkeypatch):
    examples = shutil.copytree(ROOT / "config/examples", tmp_path / "config/examples")
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "results/data"), "--simulations", "100"])
    runpy.run_path(str(examples / "simulate_plume.py"), run_name="__main__")
    output = snakemake(tmp_path, "--dry-run", config=CONFIGS / "examples.yaml")
    for model in ("blood", "plume"):
        assert f"results/examples/{model}/targets.tsv" in output
