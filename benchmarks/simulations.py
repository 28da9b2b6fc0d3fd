"""For slow simulators: what a cap on the simulations costs, and what a second core gives."""

import sys
import time
import warnings
from collections.abc import Callable

import numpy as np

import lsig
from lsig.checks import Array
from lsig.models.problem import Problem
from lsig.pipeline.question import Question
from lsig.pipeline.trial import Choice, Trial
from lsig.pipeline.valuation import TrialEvaluator
from measure import describe_machine, heading, row
from problems import BLOOD, VARIED
from quality import Yardstick

CAPS, SEEDS = (200, 500, 1000, 2000, 5000), range(10)
PROBLEMS = {
    "blood sampling": (BLOOD["model"], 4),
    **{
        name: VARIED[name][:2]
        for name in ("spatial Poisson", "oscillator (multimodal)", "log-normal decay")
    },
}


def capped(model: lsig.Model, k: int, cap: int, seed: int) -> tuple[Array, tuple[float, float]]:
    """The picks and the interval of ``design(..., simulations=cap)``, without its baselines."""
    table = lsig.tabulate(model, cap, rng=seed).replace(quantities={})
    choice = Choice(Trial(Question(Problem(table), {"k": k}, seed)), "refined", {})
    design = choice.select(choice.sample())
    estimates = TrialEvaluator(choice.trial).evaluate(design, None).estimates
    return design.arrays["indices"], estimates[-1].interval


def quality() -> None:
    title = "Share of the uncapped design's information, %; the interval's median width, nats"
    heading(title, "problem", "nats", *(f"N = {cap:,}" for cap in CAPS))
    covered: dict[int, list[bool]] = {cap: [] for cap in CAPS}
    for name, (model, k) in PROBLEMS.items():
        value = Yardstick(model, 40_000, 20_000)
        full = np.mean([value(lsig.select(model, k, rng=seed).indices) for seed in range(3)])
        cells = []
        for cap in CAPS:
            picks, intervals = zip(*(capped(model, k, cap, seed) for seed in SEEDS), strict=True)
            truths, (low, high) = np.array(list(map(value, picks))), np.array(intervals).T
            covered[cap] += ((low <= truths) & (truths <= high)).tolist()
            cells.append(f"{100 * truths.mean() / full:.1f}; {np.median(high - low):.2f}")
        row(f"{name}, k = {k}", f"{full:.2f}", *cells)
    row("Intervals that held the truth", "", *(f"{sum(c)} of {len(c)}" for c in covered.values()))


def stepped(steps: int) -> lsig.Model:
    """Logistic growth by Euler's method, in plain Python."""

    def forward(rates: Array) -> list[list[float]]:
        rows = []
        for (rate,) in rates.tolist():
            size, sizes = 0.05, []
            for _ in range(10):
                for _ in range(steps):
                    size += rate * size * (1 - size) / steps
                sizes.append(size)
            rows.append(sizes)
        return rows

    return lsig.Model(
        lambda size, rng: rng.lognormal(0, 0.3, (size, 1)), forward, lsig.Gaussian(sd=0.1)
    )


def workers() -> None:
    heading("A whole answer, s", "simulator", "one core", "two", "speed-up", "same table")
    for label, model, cap in (
        ("slow, 32,000 simulations", stepped(1500), None),
        ("slower, 1,000 simulations", stepped(50_000), 1000),
    ):
        times, tables = np.zeros((3, 2)), set()
        for turn, cores in np.ndindex(times.shape):
            start = time.perf_counter()
            answer = lsig.design(model, 3, simulations=cap, cores=cores + 1)
            times[turn, cores] = time.perf_counter() - start
            tables.add(answer.to_frame().to_csv())
        one, two = np.median(times, axis=0)
        ratio = np.median(times[:, 0] / times[:, 1])
        row(label, f"{one:.1f}", f"{two:.1f}", f"{ratio:.2f}", "yes" if len(tables) == 1 else "no")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lsig.LsigWarning)
    describe_machine()
    parts: dict[str, Callable[[], None]] = {"quality": quality, "workers": workers}
    for part in sys.argv[1:] or parts:
        parts[part]()
