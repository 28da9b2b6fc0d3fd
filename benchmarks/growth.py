"""How a whole answer's time and memory grow with ten times the rows, the candidates or k."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import lsig
from measure import describe_machine, heading, peak_mb, row, seconds

BASE = {"rows": 2000, "candidates": 200, "k": 4}
SOURCES, REPEATS = 12, 3
QUESTIONS: dict[str, dict[str, Any]] = {
    "all parameters": {},
    "a target": {"target": "total"},
    "groups of two": {"groups": "(*)_*"},
    "a decision": {"decide": ["total", 0]},
}


def table(rows: int, candidates: int) -> lsig.Model:
    """A saturating sensor along a line of sources."""
    strengths = np.random.default_rng(0).standard_normal((rows, SOURCES))
    gaps = np.linspace(0, 1, SOURCES)[:, None] - np.linspace(0, 1, candidates)
    readings = strengths @ np.exp(-((gaps / 0.08) ** 2))
    names = [f"site{at // 2}_{'ab'[at % 2]}" for at in range(candidates)]
    return lsig.Model.from_ensemble(
        np.tanh(readings, out=readings),
        lsig.Gaussian(sd=1.5),
        names,
        quantities={"total": strengths.sum(axis=1)},
    )


def answer(question: str, rows: int, candidates: int, k: int) -> Callable[[], object]:
    return partial(lsig.design, table(rows, candidates), k, cores=1, **QUESTIONS[question])


if __name__ == "__main__":
    warnings.simplefilter("ignore", lsig.LsigWarning)
    describe_machine()
    heading(f"Time and memory, as multiples of those at {BASE}", "question", "seconds, MB", *BASE)
    for name in QUESTIONS:
        # The first answer of a kind compiles its loops.
        answer(name, 500, 10, 2)()
        sizes = [BASE, *(BASE | {size: 10 * BASE[size]} for size in BASE)]
        works = [answer(name, **each) for each in sizes]
        # The sizes take turns, as load comes and goes.
        times = np.array([[seconds(work, 1) for work in works] for _ in range(REPEATS)])
        peaks = np.array([peak_mb(work) for work in works])
        ratios = zip(np.median(times / times[:, :1], axis=0)[1:], peaks[1:] / peaks[0], strict=True)
        base = f"{np.median(times[:, 0]):.1f}, {peaks[0]:.0f}"
        row(name, base, *(f"{time:.1f}, {memory:.1f}" for time, memory in ratios))
