"""The tutorial's questions and other timed work, in words that the last release knows too."""

import runpy
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import lsig

EXAMPLES = Path(__file__).resolve().parents[1] / "config" / "examples"


def example(name: str) -> dict[str, Any]:
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


@cache
def questions() -> dict[str, Callable[..., Any]]:
    plume = example("simulate_plume")
    sites, leaks = plume["sites"](), plume["leaks"](10_000, np.random.default_rng(0))
    table = lsig.Model.from_ensemble(
        plume["concentrations"](sites, leaks),
        lsig.Gaussian(sd=1, relative_sd=0.1),
        coordinates=sites[["x", "y"]].to_numpy(),
        quantities=leaks,
    )
    limits = {"required": ["A5"], "budget": 24, "costs": sites["cost"].to_numpy()}
    return {
        "blood": partial(lsig.design, example("blood_sampling")["model"], 4, target="V"),
        "leak": partial(
            lsig.design, table, 6, target=["leak_x", "leak_y"], min_distance=1.4, **limits
        ),
        "field": partial(lsig.design, table, 6, reconstruct=True),
        "second round": partial(
            lsig.design,
            example("blood_any_time")["model"],
            2,
            target="auc",
            min_distance=1,
            observed=EXAMPLES / "blood_so_far.csv",
        ),
    }


def answer(name: str, seed: int, cores: int) -> dict[str, Any]:
    """The seconds that an answer takes, and its numbers."""
    ask, start = questions()[name], time.perf_counter()
    found = ask(rng=seed, cores=cores)
    seconds, last = time.perf_counter() - start, found.estimates[-1]
    errors = last.errors.values()
    return {
        "seconds": seconds,
        "error": float(np.mean([each.after for each in errors])),
        "width": float(np.mean([np.ptp(each.interval) for each in errors])),
        "nats": float(last.value),
        "nats width": float(np.ptp(last.interval)),
        "picks": list(map(str, found.design.candidates)),
        "digits": repr(found.table()),
    }


def campaign(name: str, steps: int, seed: int) -> float:
    """The mean seconds of a step of the loop."""
    model, rng = example(name)["model"], np.random.default_rng(seed)
    truth, run, start = model.prior(1, rng), lsig.Experiment(model, rng=seed), time.perf_counter()
    for _ in range(steps):
        point = run.next().candidates[0]
        run.observe(point, model.noise.sample(model.forward(truth, np.array([point])), rng).item())
    return (time.perf_counter() - start) / steps


def estimates(model: lsig.Model, picks: list[int], seeds: range) -> list[list[float]]:
    """For each seed: the value, its interval and its seconds."""
    rows = []
    for seed in seeds:
        start, found = time.perf_counter(), lsig.information(model, picks, rng=seed, cores=1)
        rows.append([*map(float, (found.value, *found.interval)), time.perf_counter() - start])
    return rows
