"""How a whole answer's time and memory grow with ten times the rows, the candidates or k."""

import warnings
from functools import partial
from typing import Any

import numpy as np

import lsig
from measure import describe_machine, heading, peak_mb, row, seconds

BASE = {"rows": 2000, "candidates": 200, "k": 4}
SOURCES = 12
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


def answer(question: str, rows: int, candidates: int, k: int) -> tuple[float, float]:
    """Its seconds and its megabytes."""
    model = table(rows, candidates)
    work = partial(lsig.design, model, k, cores=1, **QUESTIONS[question])
    return seconds(work, 1), peak_mb(work)


if __name__ == "__main__":
    warnings.simplefilter("ignore", lsig.LsigWarning)
    describe_machine()
    heading(f"Time and memory, as multiples of those at {BASE}", "question", "seconds, MB", *BASE)
    for name in QUESTIONS:
        # The first answer of a kind compiles its loops.
        answer(name, 500, 10, 2)
        base = np.array(answer(name, **BASE))
        ratios = (answer(name, **BASE | {size: 10 * BASE[size]}) / base for size in BASE)
        row(name, f"{base[0]:.1f}, {base[1]:.0f}", *(f"{a:.1f}, {b:.1f}" for a, b in ratios))
