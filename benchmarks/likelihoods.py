"""What a whole answer costs when the noise is unknown, or is any SciPy distribution."""

import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import lsig
from lsig.checks import Array
from measure import describe_machine, heading, peak_mb, row

HOURS, SPREAD = np.arange(1, 97) / 4, np.sqrt(0.05)
PRIOR = {
    "ke": stats.lognorm(SPREAD, scale=0.1),
    "ka": stats.lognorm(SPREAD, scale=1),
    "V": stats.lognorm(SPREAD, scale=20),
}
SD = np.sqrt(0.1)


def concentration(t: Array, ke: Array, ka: Array, V: Array) -> Array:
    return 400 / V * ka / (ka - ke) * (np.exp(-ke * t) - np.exp(-ka * t))


def level(prediction: Array) -> Array:
    return np.hypot(SD, 0.1 * prediction)


def of(law: Callable[..., Any]) -> lsig.Distribution:
    return lsig.Distribution(law)


# Each has its noise, and the prior of any noise level s.
CASES: dict[str, tuple[lsig.Noise, Any]] = {
    "Gaussian, proportional": (lsig.Gaussian(sd=SD, relative_sd=0.1), None),
    "unknown sd": (lsig.Gaussian(sd="s", relative_sd=0.1), stats.halfnorm(scale=0.4)),
    "unknown sd alone": (lsig.Gaussian(sd="s"), stats.lognorm(0.5, scale=1)),
    "unknown relative sd": (lsig.Gaussian(sd=SD, relative_sd="s"), stats.lognorm(0.5, scale=0.1)),
    "a function of s and t": (lsig.Gaussian(sd=lambda s, t: s * (1 + t / 12)), stats.lognorm(0.5)),
    "log-normal, unknown sd": (lsig.LogNormal(sd="s"), stats.lognorm(0.5, scale=0.12)),
    "proportional, with a limit": (lsig.Censored(lsig.Gaussian(SD, 0.1), lower=2), None),
    "unknown sd, with a limit": (lsig.Censored(lsig.Gaussian("s", 0.1), 2), stats.halfnorm(0, 0.4)),
    "Student t": (of(lambda prediction: stats.t(4, prediction, level(prediction))), None),
    "Student t, unknown scale": (
        of(lambda prediction, s: stats.t(4, prediction, s)),
        stats.lognorm(0.5, scale=1),
    ),
    "negative binomial": (lsig.NegativeBinomial(0.02), None),
    "unknown dispersion": (lsig.NegativeBinomial("s"), stats.lognorm(0.5, scale=0.02)),
    "gamma, unknown shape": (
        of(lambda prediction, s: stats.gamma(s, scale=prediction / s)),
        stats.lognorm(0.5, scale=70),
    ),
}


def model_of(name: str) -> lsig.Model:
    noise, unknown = CASES[name]
    prior = PRIOR | ({} if unknown is None else {"s": unknown})
    return lsig.Model.from_function(
        concentration, prior, noise, points={"t": HOURS}, vectorised="all"
    )


def times(names: list[str]) -> None:
    heading("lsig.design on blood sampling, k = 4, one core", "noise", "seconds", "ratio", "nats")
    first = 0.0
    lsig.design(model_of(names[0]), 1, cores=1)
    for name in names:
        model, start = model_of(name), time.process_time()
        low, high = lsig.design(model, 4, cores=1).estimates[-1].interval
        seconds = time.process_time() - start
        first = first or seconds
        row(name, f"{seconds:.1f}", f"{seconds / first:.1f}", f"{low:.2f} to {high:.2f}")


def memory() -> None:
    heading("Peak MB of lsig.information at k = 4", "noise", "1,000 x 4,000", "4,000 x 16,000")
    for name in ("Gaussian, proportional", "Student t", "gamma, unknown shape"):
        model, picks = model_of(name), [12, 13, 14, 95]

        def peak(outer: int, model: lsig.Model = model, picks: list[int] = picks) -> str:
            sizes: dict[str, Any] = {"outer": outer, "inner": 4 * outer, "bounds": "plain"}
            return f"{peak_mb(lambda: lsig.information(model, picks, rng=0, **sizes)):.0f}"

        row(name, peak(1000), peak(4000))


if __name__ == "__main__":
    warnings.simplefilter("ignore", lsig.LsigWarning)
    describe_machine()
    times([name for name in CASES if all(part in name for part in sys.argv[1:])])
    if not sys.argv[1:]:
        memory()
