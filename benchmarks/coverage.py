"""How often the 95% interval holds a closed form: at the default sample sizes, and in hard cases.

Give "hard" as an argument to run those alone.
"""

import sys
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate, stats

import lsig
from measure import describe_machine, heading, row

SEEDS, MORE_SEEDS = range(400), range(1000)


def covered(intervals: Iterable[tuple[float, float]], truth: float) -> str:
    low, high = np.array(list(intervals)).T
    return f"{np.mean((low <= truth) & (truth <= high)):.1%}, {np.median(high - low):.2g}"


def normal(dimensions: int, nats: float) -> lsig.Model:
    slope = np.sqrt(np.expm1(2 * nats / dimensions))
    return lsig.Model(
        lambda size, rng: rng.standard_normal((size, dimensions)),
        lambda x: slope * x,
        lsig.Gaussian(sd=1),
    )


def cover(model: lsig.Model, nats: float, seeds: range = SEEDS, **sizes: Any) -> str:
    runs = (lsig.information(model, range(model.n), rng=seed, cores=1, **sizes) for seed in seeds)
    return covered((each.interval for each in runs), nats)


def discrete(levels: list[float], shares: list[float]) -> tuple[lsig.Model, float]:
    """Return a model whose parameter has a few values, and its information by quadrature."""
    y = np.arange(min(levels) - 8, max(levels) + 8, 0.01)
    marginal = stats.norm.pdf(y[:, None], levels) @ shares
    nats = -np.trapezoid(marginal * np.log(marginal.clip(1e-300)), y) - stats.norm.entropy()
    model = lsig.Model(
        lambda size, rng: rng.choice(levels, (size, 1), p=shares), np.copy, lsig.Gaussian(sd=1)
    )
    return model, nats


def on_chains(*, is_hamiltonian: bool) -> None:
    """Print the coverage on 1,000 normal draws in four chains, with noise of twice their sd."""
    runs, rows = [], []
    for seed in MORE_SEEDS:
        rng = np.random.default_rng(seed)
        draws, angles = rng.standard_normal((1000, 2)), rng.uniform(0, 2 * np.pi, 1000)
        # Exact Hamiltonian dynamics turn a draw and its new momentum through an angle.
        for at in range(1, 1000) if is_hamiltonian else ():
            draws[at] = np.cos(angles[at]) * draws[at - 1] + np.sin(angles[at]) * draws[at]
        prior = pd.DataFrame(draws, columns=["a", "b"]).assign(chain=np.arange(1000) // 250)
        model = lsig.Model(prior, np.copy, lsig.Gaussian(sd=2))
        runs.append(lsig.information(model, [0], rng=seed, outer=1000, inner=1000, cores=1))
        rows.append(model.prior.effective_rows)
    name = f"{'Hamiltonian' if is_hamiltonian else 'Independent'} draws, {np.mean(rows):.0f} kept"
    row(f"{name}: information", len(runs), covered((e.interval for e in runs), np.log(1.25) / 2))
    row(f"{name}: error", len(runs), covered((e.errors["a"].interval for e in runs), 0.8**0.5))


def with_tied_options(count: int) -> None:
    """Print the coverage for options with standard normal payoffs, of which one is measured."""
    names = [f"option {at}" for at in range(count)]
    model = lsig.Model(
        lambda size, rng: rng.standard_normal((size, count)),
        lambda x: x[:, :1],
        lsig.Gaussian(sd=0.5),
        parameters=names,
    )
    runs: list[Any] = [
        lsig.information(model, [0], decide=names, rng=seed, outer=500, inner=500, cores=1).decision
        for seed in SEEDS
    ]
    evpi = integrate.quad(lambda share: stats.norm.ppf(share ** (1 / count)), 0, 1)[0]
    evsi = stats.norm.pdf(0) / 1.25**0.5
    row(f"{count} tied options: EVPI", len(runs), covered((e.perfect_interval for e in runs), evpi))
    row(f"{count} tied options: EVSI", len(runs), covered((e.interval for e in runs), evsi))


def hard_cases() -> None:
    heading("Coverage and median width in hard cases", "case", "seeds", "result")
    small = {"outer": 100, "inner": 100}
    for name, model, nats in [
        ("Three values", *discrete([0, 2, 6], [0.6, 0.3, 0.1])),
        ("Normal", normal(1, 0.35), 0.35),
    ]:
        row(f"{name}, 100 x 100 draws", len(MORE_SEEDS), cover(model, nats, MORE_SEEDS, **small))
    rare = discrete([0, 0.6, 100], [0.4995, 0.4995, 0.001])
    row("A value that is 1 in 1,000", len(SEEDS), cover(*rare))
    for is_hamiltonian in (False, True):
        on_chains(is_hamiltonian=is_hamiltonian)
    for count in (2, 10):
        with_tied_options(count)


if __name__ == "__main__":
    warnings.simplefilter("ignore", lsig.LsigWarning)
    describe_machine()
    if sys.argv[1:] != ["hard"]:
        heading("Coverage and median width", "nats", "1 parameter", "6", "30")
        for truth in (0.0001, 0.1, 1, 3, 5, 6):
            row(truth, *(cover(normal(size, truth), truth) for size in (1, 6, 30)))
    hard_cases()
