"""Run by `make test-slurm`, which starts the Slurm."""

import re
import subprocess
from collections import Counter

import numpy as np
import pytest

from studies import (
    ENVIRONMENT,
    FAILING_MODEL,
    ROOT,
    STALLING_MODEL,
    capped_study,
    command,
    run,
    simulations_by_job,
    small_study,
    snakemake,
    tables,
    wait_for,
)

pytestmark = pytest.mark.slurm

AS_SHIPPED = ("--profile", ROOT / "workflow/profiles/slurm")
# The profile is patient, as a shared cluster needs. These only make the tests quicker.
ON_SLURM = (
    *(*AS_SHIPPED, "--cores", "2", "--slurm-init-seconds-before-status-checks", "3"),
    *("--seconds-between-status-checks", "1", "--latency-wait", "5"),
)
# On the epidemic it holds the megabytes that a file says, for long enough to be noticed.
HUNGRY_METHOD = """
import os, pathlib, time
import numpy as np

def select(problem, k, rng):
    if "SLURM_JOB_ID" in os.environ and problem.n == 13:
        held = np.ones(int(pathlib.Path("megabytes").read_text()) * 2**17)
        time.sleep(4)
    return np.argsort(-problem.simulate(50, rng)[1].var(axis=0))[:k]
"""


def submissions(folder):
    """The state, memory and time limit of each job submitted from a folder."""
    listing = run(["squeue", "--noheader", "--states=all", "--sort=i", "-o", "%Z|%T|%m|%l"], folder)
    rows = [line.split("|") for line in listing.splitlines()]
    return [row[1:] for row in rows if row[0] == str(folder)]


def minutes(limit):
    *hours, whole, _ = map(int, limit.split(":"))
    return 60 * sum(hours) + whole


def accounts(folder):
    """The state, the memory and the node of each job from a folder, as the database has them."""
    words = ["sacct", "-XnP", "--starttime=now-1hour", "--format=WorkDir,State,ReqMem,NodeList"]
    rows = [line.split("|") for line in run(words, folder).splitlines()]
    return [row[1:] for row in rows if row[0] == str(folder)]


def test_the_profile_as_it_ships_runs_a_plugin_that_is_killed_for_memory_and_retried(tmp_path):
    def study(folder):
        models = {"decay": {"python": "decay.py"}, "epidemic": {"parameters": {"n": 13}}}
        variants = {"hungry": {"python": "hungry.py"}}
        small_study(folder, trials=1, methods=["hungry"], variants=variants, models=models)
        (folder / "hungry.py").write_text(HUNGRY_METHOD)
        return folder

    designs = [f"results/{model}/work/designs/hungry/0.npz" for model in ("decay", "epidemic")]
    local, cluster = study(tmp_path / "local"), study(tmp_path / "cluster")
    limits = re.findall(r"\bmem_mb=(\d+)", snakemake(local, *designs, "--cores", "2"))
    # The two jobs share a submission. This is more than its limit, and less than twice that.
    (cluster / "megabytes").write_text(str(sum(map(int, limits)) + 20))
    snakemake(cluster, *designs, *AS_SHIPPED)

    killed, retried = accounts(cluster)
    print("\nIn the accounts (state, memory, node):", killed, retried)
    assert killed[0] != "COMPLETED" == retried[0]
    assert int(retried[1].rstrip("M")) == 2 * int(killed[1].rstrip("M"))
    logs = "".join(log.read_text() for log in cluster.glob(".snakemake/slurm_logs/**/*.log"))
    assert "exceeded memory limit" in logs.lower()
    for design, name in zip(designs, ("indices", "index"), strict=True):
        assert np.load(cluster / design)[name].tolist() == np.load(local / design)[name].tolist()


def test_a_cancelled_job_is_retried_with_more_and_the_tables_equal_a_local_run(tmp_path):
    local = small_study(tmp_path / "local", STALLING_MODEL)
    snakemake(local, "--cores", "2")
    cluster = small_study(tmp_path / "cluster", STALLING_MODEL, trials=1)
    snakemake(cluster, "results/decay/work/estimates/random/0.npz", *ON_SLURM)
    finished = {
        path: path.stat().st_mtime_ns for path in cluster.glob("results/decay/work/*/*/0.*")
    }
    before = len(submissions(cluster))

    small_study(cluster, model=None)
    (cluster / "hold").touch()
    with (tmp_path / "output").open("w") as output:
        process = subprocess.Popen(
            command(*ON_SLURM), cwd=cluster, env=ENVIRONMENT, stdout=output, stderr=output
        )
        try:
            wait_for((cluster / "held").exists, process)
            (cluster / "hold").unlink()
            run(["scancel", (cluster / "held").read_text()], cluster)
            assert process.wait(400) == 0, (tmp_path / "output").read_text()[-4000:]
        finally:
            process.kill()

    cancelled, retried, *rest = submissions(cluster)[before:]
    print("\nSubmissions (state, memory, time):", cancelled, retried, *rest)
    assert (cancelled[0], retried[0]) == ("CANCELLED", "COMPLETED")
    assert int(retried[1].rstrip("M")) == 2 * int(cancelled[1].rstrip("M"))
    assert minutes(retried[2]) == 2 * minutes(cancelled[2])
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert tables(cluster) == tables(local)
    assert (cluster / "results/figures/decay_information.pdf").exists()


def test_simulations_spread_over_jobs_and_a_cancelled_piece_loses_only_itself(tmp_path):
    local = capped_study(tmp_path / "local", pieces=1)
    snakemake(local, "--cores", "2")
    cluster = capped_study(tmp_path / "cluster")
    (cluster / "hold").touch()
    with (tmp_path / "output").open("w") as output:
        process = subprocess.Popen(
            command(*ON_SLURM), cwd=cluster, env=ENVIRONMENT, stdout=output, stderr=output
        )
        try:
            wait_for((cluster / "held").exists, process)
            run(["scancel", (cluster / "held").read_text()], cluster)
            assert process.wait(400) == 0, (tmp_path / "output").read_text()[-4000:]
        finally:
            process.kill()

    counts = simulations_by_job(cluster)
    print("\nSimulations by Slurm job:", counts)
    assert counts.pop((cluster / "held").read_text()) in (5, 6)
    # The first piece runs three more to look for chance, in two calls.
    assert sorted(counts.values()) == [100, 100, 100, 103]
    assert {node for *_, node in accounts(cluster)} == {"first", "second"}
    assert tables(cluster) == tables(local)


def test_a_failing_models_log_is_named_and_holds_the_cause(tmp_path):
    small_study(tmp_path, FAILING_MODEL, trials=1, methods=["random"])
    output = snakemake(tmp_path, *ON_SLURM, "--retries", "0", succeeds=False)
    log = "results/logs/decay/sample/evaluation.0.log"
    assert log in output
    assert re.search(r"decay.py: line \d+, in forward: RuntimeError: solver diverged", output)
    assert "solver diverged" in (tmp_path / log).read_text()


def test_the_papers_study_is_a_few_dozen_submissions(tmp_path):
    output = snakemake(tmp_path, *ON_SLURM, "--dry-run", config=None)
    groups = len(re.findall(r"\] Group job ", output, re.MULTILINE))
    alone = Counter(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE))
    for local in ("study", "start_work_folder", "store_problem", "record_study"):
        assert alone.pop(local)
    print(f"\nThe paper's study: {groups + alone.total()} submissions")
    assert 12 <= groups + alone.total() <= 48
    figures = {f"figure_{number}" for number in range(1, 9)}
    assert alone.keys() == {"summarise", "tabulate_claims", "tabulate_bound", *figures}
