"""What a change reruns, and that nothing else changes a result."""

import os
import signal
import subprocess
import sys

import pytest

from studies import (
    ENVIRONMENT,
    FAILING_MODEL,
    MODEL,
    STALLING_MODEL,
    command,
    copy_of_workflow,
    edited,
    pending,
    run,
    small_study,
    snakemake,
    tables,
    wait_for,
)

pytestmark = pytest.mark.slow

SUMMARIES = dict.fromkeys(
    ["summarise_model", "tabulate_complexity", "plot_decay_information", "plot_decay_designs"], 1
) | {"compare": 1, "record_study": 1}
ANSWER = {"answer_model": 1}


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A copy of the workflow that tests may edit, in a folder with a space in its name."""
    return copy_of_workflow(tmp_path_factory.mktemp("copy") / "my workflow")


@pytest.fixture(scope="module")
def finished(checkout):
    folder = small_study(checkout.parent / "my study")
    (checkout / ".venv").symlink_to(sys.prefix)
    python = checkout / ".venv/bin/python"
    run([python, "-m", *command("--cores", "2", root=checkout)], folder)
    return folder


@pytest.fixture
def after_editing(checkout, finished):
    def jobs(path, *change):
        with edited(path, *change):
            return pending(finished, root=checkout)

    return jobs


def steps(sample, score, select, evaluate):
    rules = ("sample_model", "compute_scores", "select_design", "evaluate_design")
    counts = zip(rules, (sample, score, select, evaluate), strict=True)
    return {rule: jobs for rule, jobs in counts if jobs} | SUMMARIES


def test_a_users_study_has_general_figures_and_none_of_the_papers(finished):
    figures = {path.name for path in finished.glob("results/figures/*.png")}
    assert figures == {"decay_information.png", "decay_designs.png", "decay_methods.png"}
    assert not (finished / "results/epidemic").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("study.yaml", "trials: 2", "trials: 3", steps(2, 1, 2, 2)),
        ("study.yaml", "k: 3", "k: 4", steps(0, 0, 4, 4) | ANSWER),
        ("study.yaml", "inner: 200", "inner: 300", steps(2, 2, 2, 2) | ANSWER),
        ("study.yaml", "inner: 1000", "inner: 900", steps(2, 0, 0, 4) | ANSWER),
        ("study.yaml", "inner: 1000", "inner: 1e3", {}),
        ("decay.py", "sd=0.1", "sd=0.2", steps(4, 2, 4, 4) | ANSWER | {"store_problem": 1}),
        ("study.yaml", "decay.py", "decay.py\n    forbidden: [t1]", steps(0, 0, 4, 4) | ANSWER),
        ("study.yaml", "decay.py", "decay.py\n    compare: [t1]", ANSWER | {"record_study": 1}),
    ],
)
def test_a_changed_study_reruns_what_depends_on_it(
    finished, after_editing, file, old, new, expected
):
    assert after_editing(finished / file, old, new) == expected


@pytest.mark.parametrize(
    ("module", "expected"),
    [
        ("src/lsig/readers/frames.py", steps(4, 2, 4, 4) | ANSWER | {"store_problem": 2}),
        ("workflow/lib/lsig_core/nmc.py", steps(4, 2, 4, 4) | ANSWER | {"store_problem": 2}),
        ("workflow/lib/lsig_core/study/style.py", SUMMARIES | ANSWER),
        ("workflow/lib/lsig_core/version.py", {}),
    ],
)
def test_changed_library_code_reruns_what_depends_on_it(checkout, after_editing, module, expected):
    change = ['= "', '= "9'] * module.endswith("version.py")
    assert after_editing(checkout / module, *change) == expected


def test_a_killed_run_resumes_on_one_core_to_the_same_tables(finished, tmp_path):
    small_study(tmp_path, STALLING_MODEL, trials=1)
    snakemake(tmp_path, "results/decay/work/estimates/random/0.npz", "--cores", "1")
    small_study(tmp_path, model=None)
    (tmp_path / "hold").touch()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    words = command("results/decay/work/samples/lsig/1.npz", "--cores", "1")
    process = subprocess.Popen(
        words, cwd=tmp_path, env=ENVIRONMENT, start_new_session=True, **quiet
    )
    try:
        wait_for((tmp_path / "held").exists, process)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    (tmp_path / "hold").unlink()
    (tmp_path / "results/decay/work/samples/lsig/1.npz").write_bytes(b"PK half a file")
    snakemake(tmp_path, "--unlock")
    snakemake(tmp_path, "--cores", "1")
    assert tables(tmp_path) == tables(finished)


def test_as_a_module_from_another_folder_with_directory(checkout, finished, tmp_path):
    data = small_study(tmp_path / "the data")
    (tmp_path / "Snakefile").write_text(
        f"""
configfile: "study.yaml"

module design:
    snakefile: {str(checkout / "workflow/Snakefile")!r}
    config: config

use rule * from design as design_*
"""
    )
    run(["snakemake", "--cores", "2", "--directory", data], tmp_path)
    assert tables(data) == tables(finished)


def test_a_failing_model_names_its_line_and_its_log(tmp_path):
    output = snakemake(small_study(tmp_path, FAILING_MODEL), "--cores", "1", succeeds=False)
    line = 1 + MODEL.splitlines().index("    return np.exp(-rate * TIMES)")
    assert f"decay.py: line {line}, in forward: RuntimeError: solver diverged" in output
    assert "the full log is results/logs/decay/sample/" in output
