"""Where a finished study's time went, from its jobs' logs, and how much its cell counts vary."""

import re
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

import lsig
from measure import heading, row


def time_by_step(results: Path) -> None:
    seconds: dict[str, list[float]] = defaultdict(list)
    for log in results.glob("logs/*/*/*.log"):
        found = re.search(r"evaluations, ([\d.]+) s$", log.read_text(), re.MULTILINE)
        if found:
            step, method = log.parent.name, log.name.partition(".")[0]
            seconds[f"select, {method}" if step == "select" else step].append(float(found[1]))
    heading("Computing, without start-up", "step", "jobs", "seconds")
    for step, times in sorted(seconds.items(), key=lambda item: -sum(item[1])):
        row(step, len(times), f"{sum(times):.1f}")


def spread_of_cell_counts(studies: int = 40, trials: int = 50) -> None:
    model = lsig.models.spatial_poisson()
    heading(f"Cells ever chosen at k = 4, over {studies} studies", "method", "mean", "sd", "range")
    for method in ("lsig", "gaussian"):
        picks = [
            lsig.select(model, 4, method, rng=seed).indices for seed in range(studies * trials)
        ]
        counts = [len(np.unique(study)) for study in np.reshape(picks, (studies, -1))]
        row(
            method,
            f"{np.mean(counts):.1f}",
            f"{np.std(counts):.1f}",
            f"{min(counts)} to {max(counts)}",
        )


if __name__ == "__main__":
    time_by_step(Path(sys.argv[1] if sys.argv[1:] else "results"))
    spread_of_cell_counts()
