"""The config keys that format 3 added, and the example config that it changed."""

import shutil

import numpy as np
import pandas as pd
import pytest
from released import HERE, assert_leading, four_table, read
from released3 import (
    COLUMNS,
    LINE,
    WORTH_OF_D,
    assert_posterior,
    gain_tolerance,
    normal_posterior,
    payoff_table,
)

from studies import ROOT, snakemake

pytestmark = pytest.mark.slow

CONFIGS = HERE / "configs/format3"
TABLES = ["decided/decision.tsv", "decided/errors.tsv", "seen/posterior.tsv"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Every model is checked when the study starts, also those that are not asked for."""
    folder = tmp_path_factory.mktemp("keys")
    shutil.copy(CONFIGS / "new_keys.yaml", folder / "study.yaml")
    shutil.copy(HERE / "stored3/command/assay.py", folder)
    (folder / "line.py").write_text(LINE)
    (folder / "so_far.csv").write_text("time,output,reading\n1.0,down,-2\n")

    small, payoffs = four_table(30), payoff_table().assign(sigma=1.0, batch=1)
    south = small.assign(site="south", b=np.nan)
    tables = {
        "table": small,
        "named_like_stan": small.rename(columns={"a": "log_lik"}).assign(lp__=-1),
        "two_sites": pd.concat([small.assign(site="north"), south]),
        "payoffs": pd.concat([payoffs, payoffs.assign(npv=-100, batch=2)]),
    }
    depths = small[["a"]].set_axis(["depth"], axis=1)
    tables |= {f"truth/run_{run}": depths.loc[[run]] for run in small.index}
    (folder / "truth").mkdir()
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    snakemake(folder, *(f"results/{table}" for table in TABLES), "--cores", 1)
    return folder / "results"


def test_a_decision_on_the_rows_that_are_kept(results):
    assert read(results / "decided/design.tsv")["candidate"].tolist() == ["d"]
    decision = read(results / "decided/decision.tsv")
    assert_leading(decision, COLUMNS["decision"])
    assert decision["value"].tolist() == pytest.approx([WORTH_OF_D], abs=gain_tolerance(1000))
    errors = read(results / "decided/errors.tsv").set_index("target")
    assert errors.loc["decision", "after"] == pytest.approx(decision["value"][0])


def test_units_reach_the_page(results):
    assert "kEUR" in (results / "decided/report.html").read_text()


def test_observed_columns_have_other_names(results):
    posterior = read(results / "seen/posterior.tsv")
    assert_leading(posterior, COLUMNS["posterior"])
    assert_posterior(posterior.set_index("name").loc["slope"], normal_posterior([-2], [-2]))


def test_the_shipped_campaigns_are_planned_with_the_documented_outputs(tmp_path):
    shutil.copytree(ROOT / "config/examples", tmp_path / "config/examples")
    output = snakemake(tmp_path, "--dry-run", config=CONFIGS / "campaigns.yaml")
    paths = ["campaigns.tsv", "ces/report.html", "figures/ces_campaign.png"]
    paths += [f"ces/{name}.tsv" for name in ("design", "targets", "campaign", "campaign_errors")]
    assert [path for path in paths if f"results/campaigns/{path}" not in output] == []
