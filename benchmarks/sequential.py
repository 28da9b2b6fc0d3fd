"""Designs over ranges, the loop's speed, and checks of the bounds that have no ceiling.

Run: python benchmarks/sequential.py [static] [loop] [ceiling] [evaluation] [calibration]
"""

import runpy
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import lsig
from lsig import accounting
from measure import describe_machine, heading, mean_with_error, row

EXAMPLES = Path(__file__).parents[1] / "config/examples"
STEPS = {"source_finding": 30, "michaelis_menten": 20, "blood_any_time": 10}


def example(name: str) -> lsig.Model:
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))["model"]


def measured(model: lsig.Model, truth: np.ndarray, point: Any, rng: np.random.Generator) -> float:
    return float(model.noise.sample(model.forward(truth, np.array([point])), rng).item())


def static() -> None:
    heading("Static designs over ranges", "problem", "k", "lower", "upper", "error", "seconds")
    for name, k in STEPS.items():
        model = example(name)
        design = lsig.select(model, k, rng=0)
        outer = 10_000 if name == "source_finding" else 50_000
        found = lsig.information(model, design, outer=outer, inner=40_000, rng=1)
        numbers = (found.lower, found.upper, found.standard_error)
        row(name, k, *(f"{each:.3f}" for each in numbers), f"{design.seconds:.0f}")


def loop() -> None:
    heading("A step of the loop, on one core", "problem", "seconds", "share in forward")
    for name, steps in STEPS.items():
        model, rng, spent = example(name), np.random.default_rng(0), [0.0]
        plain = model.forward

        def timed(*arguments: Any, plain: Any = plain, spent: list[float] = spent) -> Any:
            start = time.perf_counter()
            predictions = plain(*arguments)
            spent[0] += time.perf_counter() - start
            return predictions

        model, start = model.replace(forward=timed), time.perf_counter()
        with threadpool_limits(1):
            for seed in range(5):
                truth, run = model.prior(1, rng), lsig.Experiment(model, rng=seed)
                for _ in range(steps):
                    point = run.next().candidates[0]
                    run.observe(point, measured(model, truth, point, rng))
        total = time.perf_counter() - start
        row(name, f"{total / 5 / steps:.3f}", f"{spent[0] / total:.0%}")


def ceiling() -> None:
    heading("Blood at 12 times", "noise", "plain bounds", "bounds", "error", "simulations a row")
    blood = runpy.run_path(str(EXAMPLES / "blood_any_time.py"))["model"]
    for sd in (0.5, 0.02, 0.0005):
        model = lsig.Model(
            blood.prior,
            blood.forward,
            lsig.Gaussian(sd=sd),
            log_prior=blood.log_prior,
            points=np.linspace(0.5, 24, 12)[:, None],
        )
        plain = lsig.information(model, range(12), outer=2000, rng=0, bounds="plain")
        with accounting.recording() as record:
            found = lsig.information(model, range(12), outer=2000, rng=0)
        bounds = (f"{each.lower:.3f} to {each.upper:.5g}" for each in (plain, found))
        row(sd, *bounds, f"{found.standard_error:.3f}", round(record.sample_draws / 2000))


def evaluation() -> None:
    """Both evaluations, on the design whose value is published: standard normal points."""
    heading("Source finding at 30 standard normal points", "evaluation", "lower", "upper")
    model, rng = example("source_finding"), np.random.default_rng(0)

    def normal(run: lsig.Experiment, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.normal(size=(count, 2)).clip(-4, 4)

    last = lsig.campaigns(model, 30, {"normal": normal}, runs=800, batch=30).iloc[-1]
    row(
        "a campaign's",
        *(f"{last[end]:.3f} ({last['standard_error']:.3f})" for end in ("lower", "upper")),
    )
    found = [
        lsig.information(model, candidates=rng.normal(size=(30, 2)), outer=64, rng=rng)
        for _ in range(100)
    ]
    ends = ([getattr(each, end) for each in found] for end in ("lower", "upper"))
    row("a design's", *map(mean_with_error, ends))


def calibration() -> None:
    """Simulation-based calibration of whole adaptive campaigns."""
    heading(
        "Where the truth falls",
        "problem",
        "runs",
        "in the 95% interval",
        "least p of uniform ranks",
    )
    for name, runs in zip(STEPS, (100, 200, 200), strict=True):
        model, rng, ranks = example(name), np.random.default_rng(0), []
        for seed in range(runs):
            truth, run = model.prior(1, rng), lsig.Experiment(model, rng=seed)
            for _ in range(STEPS[name]):
                point = run.next().candidates[0]
                run.observe(point, measured(model, truth, point, rng))
            ranks.append((run.samples(2000) < truth).mean(axis=0))
        inside = np.mean(np.abs(np.array(ranks) - 0.5) < 0.475)
        least = min(stats.kstest(each, "uniform").pvalue for each in np.transpose(ranks))
        row(name, runs, f"{inside:.1%}", f"{least:.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lsig.LsigWarning)
    describe_machine()
    for part in sys.argv[1:] or ["static", "loop", "ceiling", "evaluation", "calibration"]:
        globals()[part]()
