"""A step of the loop beside the questplus package's, on one core: pip install ".[quest]".

The problem is Watson's (2017) Weibull function of three parameters, over 41 stimuli. Both meet the
same simulated observers, and take turns.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import lsig
from measure import describe_machine, heading, mean_with_error, row

STIMULI = np.arange(-40.0, 1.0)
GRID = {"threshold": STIMULI, "slope": np.linspace(2, 5, 4), "lapse_rate": np.linspace(0, 0.04, 5)}
OBSERVERS, TRIALS = 100, 64

Observer = Callable[[float], bool]


def chance(parameters: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Of a right answer, out of two, at some contrasts in dB."""
    threshold, slope, lapse = parameters.T[:, :, None]
    steepness = np.exp(np.log(10) / 20 * slope * (points[:, 0] - threshold))
    return 1 - lapse - (0.5 - lapse) * np.exp(-np.minimum(steepness, 50))


MODEL = lsig.Model(
    {name: stats.uniform(each[0], np.ptp(each)) for name, each in GRID.items()},
    chance,
    lsig.Binomial(trials=1),
    points=STIMULI[:, None],
)


def by_lsig(observer: Observer, seed: int) -> tuple[float, float]:
    """The seconds of a step, and the estimate of the threshold."""
    run, start = lsig.Experiment(MODEL, rng=seed, repeats=TRIALS), time.perf_counter()
    for _ in range(TRIALS):
        design = run.next()
        run.observe(design, int(observer(STIMULI[design.indices[0]])))
    return (time.perf_counter() - start) / TRIALS, float(run.samples()[:, 0].mean())


def by_questplus(observer: Observer, seed: int) -> tuple[float, float]:
    from questplus import QuestPlus

    run: Any = QuestPlus(
        stim_domain={"intensity": STIMULI},
        param_domain=GRID | {"lower_asymptote": 0.5},
        outcome_domain={"response": ["right", "wrong"]},
        func="weibull",
        stim_scale="dB",
    )
    start = time.perf_counter()
    for _ in range(TRIALS):
        stimulus = run.next_stim
        response = "right" if observer(stimulus["intensity"]) else "wrong"
        run.update(stim=stimulus, outcome={"response": response})
    return (time.perf_counter() - start) / TRIALS, run.param_estimate["threshold"]


def observer_with(truth: np.ndarray, levels: Iterator[float]) -> Observer:
    return lambda stimulus: bool(next(levels) < chance(truth, np.array([[stimulus]])).item())


def compare() -> None:
    rng, runs = np.random.default_rng(0), []
    for seed in range(OBSERVERS):
        truth, levels = MODEL.prior(1, rng), rng.random(TRIALS)
        found = [play(observer_with(truth, iter(levels)), seed) for play in (by_lsig, by_questplus)]
        runs.append([(1e3 * seconds, abs(guess - truth[0, 0])) for seconds, guess in found])
    times, errors = np.transpose(runs)
    heading(f"{TRIALS} trials", "", "a step, ms", "mean absolute error of the threshold, dB")
    for name, own, error in zip(("lsig", "questplus"), times, errors, strict=True):
        row(name, f"{np.median(own):.1f}", mean_with_error(error, 2))
    ratio, gap = np.median(times[0] / times[1]), mean_with_error(errors[0] - errors[1], 2)
    row("ratio, and difference", f"{ratio:.2f}", gap)


if __name__ == "__main__":
    warnings.simplefilter("ignore", lsig.LsigWarning)
    describe_machine()
    with threadpool_limits(1):
        compare()
