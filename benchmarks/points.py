"""The default method among up to a million points, beside its search of them all."""

import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

import lsig
from lsig.checks import Array
from measure import describe_machine, heading, row
from problems import normal
from quality import Yardstick

K, SOURCES = 50, np.random.default_rng(0).random((60, 2))
SEEDS = range(3)


def smooth(strengths: Array, points: Array) -> Array:
    squares = (points[:, 0] - SOURCES[:, :1]) ** 2 + (points[:, 1] - SOURCES[:, 1:]) ** 2
    return abs(strengths @ np.exp(-squares / (2 * 0.06**2)) + 1)


def rough(strengths: Array, points: Array) -> Array:
    """Each point has a gain of its own, so its neighbours say little of it."""
    return smooth(strengths, points) * (0.3 + (points.sum(axis=1) * 1e5 % 1) ** 4)


def model_of(field: Any, points: Array) -> lsig.Model:
    return lsig.Model(normal(len(SOURCES)), field, lsig.Gaussian(sd=3.0), points=points)


def select(field: Any, n: int, seed: int, settings: dict[str, Any]) -> tuple[float, int, Array]:
    warnings.simplefilter("ignore", lsig.LsigWarning)
    points = np.random.default_rng(1).random((n, 2))
    design = lsig.select(model_of(field, points), K, rng=seed, **settings)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return design.seconds, megabytes, points[design.indices]


def answer(*, reconstruct: bool, grouped: bool) -> tuple[float, int]:
    warnings.simplefilter("ignore", lsig.LsigWarning)
    n, start = 1_000_000, time.perf_counter()
    points, groups = np.random.default_rng(1).random((n, 2)), None
    if grouped:
        groups = np.arange(n) // 4
        points = points[groups] + 0.01 * (np.arange(n) % 4)[:, None]
    lsig.design(model_of(smooth, points), 10, reconstruct=reconstruct, groups=groups, cores=1)
    return time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def measured(work: Any, *arguments: Any, **options: Any) -> Any:
    """In a new process, so that the peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments, **options).result()


def answers() -> None:
    heading("Whole answers, k = 10, on one core", "reconstruct", "groups", "seconds", "peak MB")
    for reconstruct, grouped in ((True, False), (False, True), (True, True)):
        seconds, megabytes = measured(answer, reconstruct=reconstruct, grouped=grouped)
        row(reconstruct, grouped, f"{seconds:.0f}", megabytes)


def search() -> None:
    cases = [(50_000, {"widest": 50_000}), (50_000, {}), (100_000, {}), (1_000_000, {})]
    found = {
        field: [[measured(select, field, n, seed, each) for seed in SEEDS] for n, each in cases]
        for field in (smooth, rough)
    }
    heading(f"k = {K}, on all cores", "field", "points", "search", "seconds", "peak MB", "nats")
    for field, results in found.items():
        chosen = np.vstack([run[2] for runs in results for run in runs])
        value = Yardstick(model_of(field, chosen), 40_000, 10_000)
        nats = np.array([value(picks) for picks in np.arange(len(chosen)).reshape(-1, K)])
        for (n, settings), runs, each in zip(
            cases, results, np.split(nats, len(cases)), strict=True
        ):
            seconds, megabytes = np.median([run[:2] for run in runs], axis=0)
            search = "full" if settings else "narrowed"
            row(
                field.__name__,
                f"{n:,}",
                search,
                f"{seconds:.1f}",
                f"{megabytes:.0f}",
                f"{each.mean():.3f}",
            )


if __name__ == "__main__":
    describe_machine()
    parts = {part.__name__: part for part in (search, answers)}
    for part in sys.argv[1:] or parts:
        parts[part]()
