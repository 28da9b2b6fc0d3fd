"""The whole study on small samples, and what a change to it reruns."""

import json
import re
import shutil

import pandas as pd
import pytest

from literal import epidemic_information
from studies import copy_of_workflow, edited, pending, run_watched, snakemake, watched_jobs

pytestmark = pytest.mark.slow

QUICK = "config/quick.yaml"
TRIALS = {"sample": 12, "score": 4, "select": 21, "evaluate": 25}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = copy_of_workflow(tmp_path_factory.mktemp("quick"))
    run_watched(folder, "--cores", "all", config=QUICK, root=folder)
    return folder


def read(folder, name, **options):
    return pd.read_csv(folder / "results/quick" / f"{name}.tsv", sep="\t", **options)


def test_every_figure_is_made_in_both_formats_in_a_folder_of_its_own(folder):
    assert [path.name for path in (folder / "results").iterdir()] == ["quick"]
    for suffix, magic in (("pdf", b"%PDF"), ("png", b"\x89PNG")):
        files = list(folder.glob(f"results/quick/figures/*.{suffix}"))
        assert [file.read_bytes()[:4] for file in files] == [magic] * 13


@pytest.mark.parametrize("model", ["linear_gaussian", "epidemic", "spatial_poisson"])
def test_the_result_tables_keep_their_columns(folder, model):
    designs, information = read(folder, f"{model}/designs"), read(folder, f"{model}/information")
    assert list(designs.columns) == ["method", "trial", "rank", "index", "candidate"]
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


def test_every_methods_values_are_those_of_its_picks(folder):
    designs, information = read(folder, "epidemic/designs"), read(folder, "epidemic/information")
    assert designs["candidate"].to_numpy() == pytest.approx((designs["index"] + 1) / 10)
    assert designs["method"].nunique() == 5
    for row in information[information["k"] == 2].itertuples():
        times = designs["candidate"][row.Index - 1 : row.Index + 1]
        assert abs(row.information - epidemic_information(times)) < 4 * row.standard_error


@pytest.mark.parametrize(
    ("model", "method"), [("epidemic", "refined"), ("linear_gaussian", "lsig")]
)
def test_a_models_page_is_of_its_stored_design(folder, model, method):
    stored = read(folder, f"{model}/designs").query(f"method == '{method}' and trial == 0")
    columns = ["rank", "index", "candidate"]
    assert read(folder, f"{model}/design")[columns].equals(stored[columns].reset_index(drop=True))


def test_costs_are_counted_across_a_methods_jobs(folder):
    table = read(folder, "complexity", index_col=["model", "method"])
    counts = table.loc["epidemic", ["sample_draws", "likelihood_evaluations"]]
    assert counts.loc["lsig"].tolist() == [300 + 500, 300 * 501]
    assert counts.loc["gaussian"].tolist() == [600, 0]
    assert counts.loc["nmc_greedy"].tolist() == [455 * 600, 455 * 100 * 501]
    assert counts.loc["refined", "sample_draws"] == 2000
    assert (table.loc["epidemic", "processor_seconds"].drop("random") > 0).all()


def test_the_report_is_one_offline_page_with_everything_and_the_papers_order(folder):
    snakemake(folder, "--report", "report.html", config=QUICK, root=folder)
    page = (folder / "report.html").read_text()
    assert 'src="http' not in page
    for file in (*folder.glob("results/*/figures/*.png"), *folder.glob("results/**/*.tsv")):
        assert file.name in page
    assert "Darker squares were chosen earlier" in page
    labels = map(json.loads, re.findall(r'"labels": ({"section"[^}]*})', page))
    ordered = [item for _, item in sorted(tuple(each.values()) for each in labels)]
    assert ordered == ["Table 1", "Claims", *(f"Figure {n}" for n in range(1, 9))]


def test_the_papers_trials_import_nothing_of_the_toolkit_and_no_heavy_package(folder):
    jobs = [job for job in watched_jobs(folder) if job[0] in TRIALS]
    assert len(jobs) == sum(TRIALS.values())
    for _, declared, _, packages in jobs:
        assert declared == ["lsig_core"]
        assert not {"lsig", "pandas", "matplotlib", "scipy"} & set(packages)


def reruns(folder, *words):
    jobs = pending(folder, *words, config=QUICK, root=folder)
    return {rule: jobs[rule] for rule in (*TRIALS, "select_guest", "figure_2") if rule in jobs}


def test_a_second_run_has_nothing_to_do(folder):
    assert pending(folder, config=QUICK, root=folder) == {}


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("src/lsig/objectives/decision/value.py", {"select_guest": 4, "evaluate": 4}),
        ("workflow/lib/lsig_core/study/figures.py", {"figure_2": 1}),
        ("workflow/lib/lsig_core/kernel/loops.py", TRIALS | {"select_guest": 4, "figure_2": 1}),
    ],
)
def test_an_edit_reruns_what_runs_that_code(folder, file, expected):
    with edited(folder / file):
        assert reruns(folder) == expected
        assert bool(pending(folder, "paper", config=QUICK, root=folder)) == ("lsig_core" in file)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ("trials: 3", {"sample": 3, "score": 1, "select": 4, "evaluate": 5, "select_guest": 1}),
        ("k: 9", {"select": 8, "evaluate": 10, "select_guest": 2}),
        ("settings: {gaussian: {samples: 700}}", {"sample": 2, "select": 2, "evaluate": 2}),
        ("evaluation: {inner: 2e3}", {"sample": 2, "evaluate": 10}),
    ],
)
def test_a_changed_setting_reruns_what_uses_it(folder, change, expected):
    assert reruns(folder, "--config", f"models={{epidemic: {{{change}}}}}") == expected | {
        "figure_2": 1
    }


def test_running_one_model_leaves_the_others_results_in_place(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    snakemake(copy, "--cores", "2", "--config", "only=epidemic", config=QUICK, root=copy)
    assert set(read(copy, "claims")["model"]) == {"epidemic"}
    assert not (copy / "results/quick/_outdated").exists()
    jobs = pending(copy, config=QUICK, root=copy)
    assert "tabulate_claims" in jobs
    assert not jobs.keys() & {*TRIALS, "summarise", "figure_4"}


def test_with_a_key_of_the_toolkit_a_model_keeps_its_figures_and_can_lose_the_key(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    before = read(copy, "epidemic/designs").query("method == 'lsig'")
    plain = "models={epidemic: {trials: 1, methods: [lsig]}}"
    targets = [
        "figure_1",
        "figure_2",
        "results/quick/epidemic/designs.tsv",
        "--cores",
        "2",
        "--config",
    ]
    snakemake(
        copy, *targets, plain.replace("trials", "required: [5], trials"), config=QUICK, root=copy
    )
    assert read(copy, "epidemic/designs")["candidate"][0] == 5
    snakemake(copy, *targets, plain, config=QUICK, root=copy)
    assert read(copy, "epidemic/designs").equals(before.query("trial == 0"))
