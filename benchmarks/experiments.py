"""Designs with many settings, beside a known optimum and a published design."""

import runpy
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import lsig
from lsig.checks import Array
from measure import describe_machine, heading, row

EXAMPLES, SEEDS = Path(__file__).parents[1] / "config/examples", range(3)
# The optimum at the nominal constants, from the example of Pyomo.DoE.
PUBLISHED = [(5, 494, *[300] * 7)]


def timed(model: lsig.Model, k: int, seed: int) -> tuple[lsig.Design, str]:
    start = time.process_time()
    design = lsig.select(model, k, rng=seed, cores=1)
    return design, f"{time.process_time() - start:.1f}"


def plane(slopes: Array, runs: Array) -> Array:
    return np.asarray(slopes @ runs.T)


def screening(factors: int) -> None:
    """As many runs as factors. A Hadamard matrix is best, and the value has a closed form."""
    prior = {f"b{at}": stats.norm() for at in range(factors)}
    ranges = {f"x{at}": (-1, 1) for at in range(factors)}
    model = lsig.Model(prior, plane, lsig.Gaussian(sd=3), ranges=ranges)
    for seed in SEEDS:
        design, seconds = timed(model, factors, seed)
        runs = np.array(design.candidates)
        nats = np.linalg.slogdet(np.eye(factors) + runs.T @ runs / 9)[1] / 2
        row(factors, seed, seconds, f"{nats / (factors * np.log1p(factors / 9) / 2):.1%}")


def reactor() -> None:
    model = runpy.run_path(str(EXAMPLES / "reactor.py"))["model"]
    heading("The reactor, on shared samples", "seed", "seconds", "nats", "published", "run")
    published = lsig.information(model, candidates=PUBLISHED, rng=0).lower
    for seed in SEEDS:
        design, seconds = timed(model, 1, seed)
        nats = lsig.information(model, design, rng=0).lower
        row(seed, seconds, f"{nats:.2f}", f"{published:.2f}", design.candidates[0])


if __name__ == "__main__":
    warnings.simplefilter("ignore", lsig.LsigWarning)
    describe_machine()
    heading("Screening, on one core", "factors", "seed", "seconds", "of the optimum")
    screening(8)
    screening(20)
    reactor()
