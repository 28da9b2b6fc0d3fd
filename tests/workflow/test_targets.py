"""Each of the paper's targets runs only the jobs that it needs."""

import re
from collections import Counter

import pytest

from studies import pending, snakemake

pytestmark = pytest.mark.slow

GREEDY = ["lsig", "gaussian", "nmc_greedy"]


def trials(model, methods, count, steps):
    return {(model, step, method): count for method in methods for step in steps}


BOTH = ["designs", "estimates"]


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ("table_1", {}),
        ("figure_1", trials("epidemic", GREEDY, 1, ["designs"])),
        ("figure_2", trials("epidemic", [*GREEDY, "random"], 10, BOTH)),
        ("figure_3", trials("spatial_poisson", GREEDY, 50, ["designs"])),
        ("figure_4", trials("spatial_poisson", GREEDY, 50, BOTH)),
        ("figure_5", {}),
        (
            "figure_6",
            trials("linear_gaussian", ["lsig", "nmc_greedy"], 1, BOTH)
            | trials("linear_gaussian", ["random"], 10, BOTH),
        ),
        ("figure_7", {}),
        ("figure_8", trials("spatial_poisson", [*GREEDY, "random"], 50, BOTH)),
    ],
)
def test_a_figure_runs_the_trials_that_it_shows(tmp_path, target, expected):
    output = snakemake(tmp_path, target, "--dry-run", config=None)
    made = re.findall(r"output: results/(\w+)/work/(designs|estimates)/(\w+)/", output)
    assert Counter(made) == expected
    rules = set(re.findall(r"^ *(?:local)?rule (\w+):", output, re.MULTILINE))
    assert rules - {"start_work_folder", "sample", "score", "select", "evaluate"} == {target}


def test_the_paper_needs_no_job_of_the_toolkit(tmp_path):
    trial = {"start_work_folder": 3, "sample": 180, "score": 60, "select": 253, "evaluate": 253}
    rest = [
        *(f"figure_{n}" for n in range(1, 9)),
        "table_1",
        "tabulate_claims",
        "summarise",
        "paper",
    ]
    assert pending(tmp_path, "paper", config=None) == trial | dict.fromkeys(rest, 1)


def test_only_runs_one_model_and_a_figure_of_another_says_why_not(tmp_path):
    output = snakemake(tmp_path, "--dry-run", "--config", "only=epidemic", config=None)
    assert "results/epidemic/report.html" in output
    assert not re.search("spatial_poisson|linear_gaussian", output)
    words = ["figure_4", "--dry-run", "--config", "only=epidemic"]
    output = snakemake(tmp_path, *words, config=None, succeeds=False)
    assert "figure_4: it shows the paper's model spatial_poisson, which this study" in output
    assert "Traceback" not in output
