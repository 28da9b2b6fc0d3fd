"""One nested Monte Carlo estimate against NumPy's exp and against Pyro, on one thread."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from itertools import count
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import lsig
from lsig_core.kernel.ratios import LogRatios
from lsig_core.kernel.sums import weight_sums
from measure import describe_machine, heading, peak_mb, row, seconds
from problems import BEST_KNOWN

OUTER, INNER = 1000, 10_000
MODELS = {"epidemic": lsig.models.epidemic(), "spatial_poisson": lsig.models.spatial_poisson()}


def kernel(name: str, outer: int = OUTER, inner: int = INNER) -> Callable[[], object]:
    model, picks = MODELS[name], np.array(BEST_KNOWN[name])
    sample = model.draw_nested(outer, inner, np.random.default_rng(0), picks)
    return partial(weight_sums, model.noise.subset(picks), sample)


def against_exp() -> None:
    values = -np.random.default_rng(0).exponential(5, 50_000).astype(np.float32)
    out = np.empty_like(values)

    def exps() -> None:
        for _ in range(OUTER * INNER // values.size):
            np.exp(values, out=out)

    heading("The kernel against exp", "model", "kernel, ms", "exp, ms", "ratio")
    for name in MODELS:
        # Taking turns, so that a change in the machine's load falls on both.
        work = kernel(name)
        ours, floor = np.median([(seconds(work, 3), seconds(exps, 3)) for _ in range(50)], axis=0)
        row(name, f"{ours * 1e3:.1f}", f"{floor * 1e3:.1f}", f"{ours / floor:.2f}")
    heading("The kernel's memory", "outer", "inner", "peak, MB")
    for outer, inner in ((1000, 10_000), (10_000, 10_000), (10_000, 100_000)):
        row(outer, inner, f"{peak_mb(kernel('epidemic', outer, inner)):.1f}")


def profile() -> None:
    """Each column times a step with all that comes before it, and takes those off."""
    columns = (
        "prior",
        "forward and checks",
        "noise",
        "factors",
        "compiled loop",
        "the rest",
        "all",
    )
    heading("Where an estimate's time goes, ms", "model", *columns)
    for name, model in MODELS.items():
        picks, rng = np.array(BEST_KNOWN[name]), np.random.default_rng(0)
        sample, noise = model.draw_nested(OUTER, INNER, rng, picks), model.noise.subset(picks)
        works: list[Callable[[], object]] = [
            partial(model.shuffled_draws, OUTER + INNER, rng),
            partial(model.simulate, OUTER + INNER, rng, picks),
            partial(model.draw_nested, OUTER, INNER, rng, picks),
            partial(lambda *given: LogRatios(*given).in_float32(), noise, sample),
            partial(weight_sums, noise, sample),
            partial(lsig.information, model, picks, rng=0),
        ]
        times = np.median([[seconds(work, 3) for work in works] for _ in range(40)], axis=0)
        prior, simulated, drawn, factors, sums, whole = 1e3 * times
        steps = (prior, simulated - prior, drawn - simulated, factors, sums - factors)
        row(name, *(f"{each:.1f}" for each in (*steps, whole - drawn - sums, whole)))


def pyro_estimator(name: str) -> Callable[[], float]:
    """Pyro's estimate of the same design, drawing only the parameters that it needs."""
    import pyro
    import pyro.distributions as dist
    import torch
    from pyro.contrib.oed.eig import nmc_eig

    torch.set_num_threads(1)
    pyro.set_rng_seed(0)
    places = torch.tensor(MODELS[name].coordinates[BEST_KNOWN[name]], dtype=torch.float32)

    def epidemic(times: Any) -> None:
        with pyro.plate_stack("batch", times.shape[:-1]):
            rate = pyro.sample("x", dist.LogNormal(0.0, 0.25))
            chance = -torch.expm1(-rate[..., None] * times)
            pyro.sample("y", dist.Binomial(100, probs=chance).to_event(1))

    def poisson(exposure: Any) -> None:
        covariance = torch.exp(-2 * torch.cdist(places, places))
        with pyro.plate_stack("batch", exposure.shape[:-1]):
            field = pyro.sample("x", dist.MultivariateNormal(torch.zeros(len(places)), covariance))
            pyro.sample("y", dist.Poisson(exposure * field.exp()).to_event(1))

    model, design = (epidemic, places) if name == "epidemic" else (poisson, 1 / places.norm(dim=1))
    return lambda: float(nmc_eig(model, design, ["y"], ["x"], N=OUTER, M=INNER))


def against_pyro(name: str) -> None:
    seeds, estimator = count(), pyro_estimator(name)
    ours: list[float] = []
    theirs: list[float] = []

    def estimate() -> None:
        ours.append(lsig.information(MODELS[name], BEST_KNOWN[name], rng=next(seeds)).value)

    turns = [
        (seconds(lambda: theirs.append(estimator()), 1), seconds(estimate, 9)) for _ in range(30)
    ]
    slow, fast = np.median(turns, axis=0)
    fine = lsig.information(MODELS[name], BEST_KNOWN[name], outer=16_000, inner=400_000, rng=10**6)
    errors = [np.mean((np.array(each) - fine.value) ** 2) for each in (ours, theirs)]
    times = (f"{fast * 1e3:.1f}", f"{slow * 1e3:.0f}")
    ratio = slow * errors[1] / (fast * errors[0])
    row(name, *times, *(f"{each**0.5:.4f}" for each in errors), f"{fine.value:.3f}", f"{ratio:.0f}")


if __name__ == "__main__":
    describe_machine()
    with threadpool_limits(1):
        against_exp()
        profile()
        if find_spec("pyro") is None:
            raise SystemExit('\nFor the comparison with Pyro: pip install ".[pyro]"')
        columns: tuple[str, ...] = ("lsig, ms", "Pyro, ms", "lsig's rms error", "Pyro's", "nats")
        columns += ("ratio of seconds times squared error",)
        heading("One estimate, sampling included", "model", *columns)
        for model_name in MODELS:
            against_pyro(model_name)
