"""`refined` beside a published design and beside every subset, on samples that no method saw.

Within a problem all designs are valued on the same samples, so differences are paired.
Brackets hold the standard error over seeds. `config/benchmark.yaml` compares the methods.
"""

import sys
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

import lsig
from lsig.objectives.evaluation import NestedMonteCarlo
from lsig_core.streams import stream
from measure import describe_machine, heading, mean_with_error, row
from problems import BLOOD, SMALL, VARIED, Problem, blood_with_published_times

SEEDS = range(8)


class Yardstick:
    """Values designs on one large sample."""

    def __init__(self, model: lsig.Model, outer: int, inner: int, name: str = "benchmark") -> None:
        self.evaluation = NestedMonteCarlo.draw(
            model, range(model.n), outer, inner, stream(0, name)
        )
        self._value: Callable[[tuple[int, ...]], float] = cache(
            lambda picks: self.evaluation.estimate(picks).value
        )

    def __call__(self, picks: Any) -> float:
        return self._value(tuple(sorted(picks)))

    def values(self, designs: Sequence[lsig.Design]) -> list[float]:
        return [self(design.indices) for design in designs]


def run(problem: Problem, method: str, seeds: range = SEEDS, **options: Any) -> list[lsig.Design]:
    designs = []
    for seed in seeds:
        model = problem.model
        if problem.rows:
            table = model.simulate(problem.rows, stream(seed, "table"))[1]
            model = lsig.Model.from_ensemble(table, model.noise)
        designs.append(lsig.select(model, problem.k, method, rng=seed, cores=1, **options))
    return designs


def blood() -> None:
    value = Yardstick(blood_with_published_times(), 100_000, 30_000)
    published = list(range(BLOOD["model"].n, value.evaluation.model.n))
    title = f"Blood sampling, k = 15; the published design has {value(published):.3f} nats"
    heading(title, "method", "nats above it", "paired error of one design")
    for method in ("refined", "lsig", "gaussian"):
        designs = run(VARIED["blood sampling"], method)
        leads = [each - value(published) for each in value.values(designs)]
        error = value.evaluation.difference(designs[0].indices.tolist(), published)[1]
        row(method, mean_with_error(leads), f"{error:.3f}")


def small() -> None:
    heading("Refined against every subset", "problem", "budget", "subsets", "mean, %", "worst, %")
    for name, problem in SMALL.items():
        n, k = problem.model.n, problem.k
        rough = Yardstick(problem.model, 10_000, 2000, "rough")
        value = Yardstick(problem.model, 200_000, 4000)
        costs = stream(0, name).integers(1, 6, n).astype(float)
        for budget, most in ((None, k), (2.5 * k, k + 2)):
            subsets = [
                picks
                for size in (range(1, most + 1) if budget else [k])
                for picks in combinations(range(n), size)
                if budget is None or costs[list(picks)].sum() <= budget
            ]
            designs = run(Problem(problem.model, most), "refined", costs=costs, budget=budget)
            found = value.values(designs)
            optimum = max(*map(value, sorted(subsets, key=rough)[-12:]), *found)
            shares = 100 * np.array(found) / optimum
            row(name, budget or "none", len(subsets), f"{shares.mean():.2f}", f"{shares.min():.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lsig.LsigWarning)
    describe_machine()
    parts = {part.__name__: part for part in (blood, small)}
    for part in sys.argv[1:] or parts:
        parts[part]()
