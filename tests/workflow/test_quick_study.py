import ast

import pandas as pd
import pytest

from studies import ROOT, pending, run_watched, snakemake, watched_jobs

pytestmark = pytest.mark.slow

QUICK = ROOT / "config/quick.yaml"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quick")
    run_watched(folder, "--cores", "all", config=QUICK)
    return folder


def test_every_figure_is_made_in_both_formats(folder):
    for suffix, magic in (("pdf", b"%PDF"), ("png", b"\x89PNG")):
        files = list(folder.glob(f"results/figures/*.{suffix}"))
        assert [file.read_bytes()[:4] for file in files] == [magic] * 9


@pytest.mark.parametrize("model", ["linear_gaussian", "epidemic", "spatial_poisson"])
def test_the_result_tables_keep_their_columns(folder, model):
    designs, information = (
        pd.read_csv(folder / "results" / model / f"{name}.tsv", sep="\t")
        for name in ("designs", "information")
    )
    assert list(designs.columns[:5]) == ["method", "trial", "rank", "index", "candidate"]
    assert list(information.columns[:5]) == [
        "method",
        "trial",
        "k",
        "information",
        "standard_error",
    ]
    assert len(designs) == len(information)
    assert information.notna().all(axis=None)
    assert not designs.duplicated(["method", "trial", "index"]).any()


def test_costs_are_counted_across_a_methods_jobs(folder):
    table = pd.read_csv(folder / "results/complexity.tsv", sep="\t", index_col=["model", "method"])
    counts = table.loc["epidemic", ["sample_draws", "likelihood_evaluations"]]
    assert counts.loc["lsig"].tolist() == [300 + 500, 300 * 501]
    assert counts.loc["gaussian"].tolist() == [600, 0]
    assert counts.loc["nmc_greedy"].tolist() == [455 * 600, 455 * 100 * 501]


def test_a_second_run_has_nothing_to_do(folder):
    assert pending(folder, config=QUICK) == {}


def test_the_report_is_one_offline_page_with_everything(folder):
    snakemake(folder, "--report", "report.html", config=QUICK)
    page = (folder / "report.html").read_text()
    assert 'src="http' not in page
    for file in (*folder.glob("results/figures/*.png"), *folder.glob("results/**/*.tsv")):
        assert file.name in page
    assert "Darker squares were chosen earlier" in page


def test_the_papers_trials_depend_on_the_computing_folders_alone(folder):
    rules = {"sample_model", "compute_scores", "select_design", "evaluate_design"}
    jobs = [job for job in watched_jobs(folder) if job[0] in rules]
    assert {job[0] for job in jobs} == rules
    others = {"readers", "loading", "report", "inference", "campaign", "cli", "study"}
    for _, declared, _, packages in jobs:
        assert not others & set(declared)
        assert not {"pandas", "matplotlib"} & set(packages)
    # No job declares the package that holds study/jobs, so it must have no code.
    assert len(ast.parse((ROOT / "workflow/lib/lsig/study/__init__.py").read_text()).body) == 1
