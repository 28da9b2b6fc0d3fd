"""Time and memory as the candidates grow tenfold, and the gain from more cores."""

import os
import resource
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import NamedTuple

import lsig
from measure import describe_machine, heading, row
from problems import field, normal

K, SIZES = 50, (2000, 20_000)
# With little noise nested Monte Carlo is blind and refined stops early; with much, it searches.
NOISE_LEVELS = {"sd 0.5": 0.5, "sd 4": 4.0}


class Run(NamedTuple):
    seconds: float
    megabytes: float
    picks: list[int]


def select(method: str, n: int, sd: float, cores: int) -> Run:
    warnings.simplefilter("ignore", lsig.LsigWarning)
    basis = field(n, 60, 0.02)
    model = lsig.Model(normal(60), lambda x: abs(x @ basis + 1), lsig.Gaussian(sd=sd))
    design = lsig.select(model, K, method, rng=0, cores=cores)
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Run(design.seconds, kilobytes / 1024, design.indices.tolist())


def measured(method: str, n: int, sd: float, cores: int) -> Run:
    """The median of three runs, each in a new process so that the peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return sorted(pool.submit(select, method, n, sd, cores).result() for _ in range(3))[1]


if __name__ == "__main__":
    describe_machine()
    cores = os.cpu_count() or 1
    columns = ("seconds", "time ratio", "peak MB", "memory ratio", "of LSIG's time")
    title = f"k = {K} of n = 2,000 and 20,000"
    heading(title, "method", "noise", *columns, f"speed-up on {cores} cores", "same picks")
    for label, sd in NOISE_LEVELS.items():
        runs = {}
        for method in ("lsig", "gaussian", "refined"):
            runs[method] = small, large = [measured(method, n, sd, 1) for n in SIZES]
            spread = measured(method, SIZES[1], sd, cores)
            shares = (
                a.seconds / b.seconds for a, b in zip(runs[method], runs["lsig"], strict=True)
            )
            row(
                method,
                label,
                f"{small.seconds:.2f}, {large.seconds:.1f}",
                f"{large.seconds / small.seconds:.1f}",
                f"{small.megabytes:.0f}, {large.megabytes:.0f}",
                f"{large.megabytes / small.megabytes:.1f}",
                ", ".join(f"{share:.1f}" for share in shares),
                f"{large.seconds / spread.seconds:.2f}",
                "yes" if spread.picks == large.picks else "no",
            )
