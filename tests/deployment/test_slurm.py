"""Run by `make test-slurm`, which starts the Slurm."""

import re
import subprocess
from collections import Counter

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

# This Slurm has two cores and no accounting database.
ON_SLURM = (
    *("--profile", ROOT / "workflow/profiles/slurm", "--cores", "2"),
    *("--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "3"),
    *("--seconds-between-status-checks", "1", "--latency-wait", "5"),
)


def submissions(folder):
    """The state, memory and time limit of each job submitted from a folder."""
    listing = run(["squeue", "--noheader", "--states=all", "--sort=i", "-o", "%Z|%T|%m|%l"], folder)
    rows = [line.split("|") for line in listing.splitlines()]
    return [row[1:] for row in rows if row[0] == str(folder)]


def minutes(limit):
    *hours, whole, _ = map(int, limit.split(":"))
    return 60 * sum(hours) + whole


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
    assert counts.pop((cluster / "held").read_text()) == 6
    assert list(counts.values()) == [100] * 4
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
