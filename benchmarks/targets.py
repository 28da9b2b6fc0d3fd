"""Designs and estimates for targets, against references, quadrature and every subset."""

import sys
import warnings
from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import logsumexp

import lsig
from lsig.checks import Array
from lsig.objectives.evaluation import NestedMonteCarlo
from lsig.objectives.goal import Goal, objective_of
from lsig_core.streams import stream
from measure import describe_machine, heading, mean_with_error, row
from problems import BLOOD, SMALL

SEEDS = range(4)
MODEL = BLOOD["model"]
# Found by an independent search on doubly nested Monte Carlo.
REFERENCE = {
    "ke": [3.5, 21.75, 22, 22.25],
    "ka": [0.25, 0.5, 4, 4.5],
    "V": [3, 3.5, 3.75, 22.75],
    "auc": [2, 12.75, 13.75, 14.25],
}


def yardstick(model: lsig.Model, target: str, outer: int, inner: int) -> Callable[[Any], float]:
    """Nats about a target, with every design on the same samples."""
    evaluation = NestedMonteCarlo.draw(model, range(model.n), outer, inner, stream(0, "yardstick"))
    evaluator = objective_of(model, Goal(target)).evaluator([evaluation], [evaluation], None)
    value = cache(lambda picks: evaluator.assess([picks]).estimate().value)
    return lambda picks: value(tuple(sorted(picks)))


def at_hours(hours: list[float]) -> list[int]:
    return [MODEL.candidates.index(f"{hour:g}") for hour in hours]


def by_quadrature(target: str, picks: Array, parameters: Array, data: Array) -> tuple[float, float]:
    """The information and the least error on some simulations, from a grid over the logs."""
    # Each target's log is a linear function of the standard normal logs; it is the first axis.
    direction = {"auc": np.array([-1, 0, -1]) / 2**0.5} | dict(
        zip(MODEL.parameters, np.eye(3), strict=True)
    )
    first = direction[target]
    axes = np.linalg.qr(np.column_stack([first, np.eye(3)]))[0]
    axes[:, 0] = first
    nodes = np.linspace(-4.8, 4.8, 49)
    log_weights = -(nodes**2) / 2 - logsumexp(-(nodes**2) / 2)
    hours, spread = BLOOD["HOURS"][picks], 0.05**0.5

    def grid(leading: Array) -> tuple[Array, Array, Array]:
        points = np.stack(np.meshgrid(leading, nodes, nodes, indexing="ij"), -1).reshape(-1, 3)
        draws = BLOOD["TYPICAL"] * np.exp(spread * points @ axes.T)
        mean = BLOOD["concentration"](draws, hours)
        return draws, mean, 0.1 + 0.01 * mean**2

    def log_likelihood(y: Array, mean: Array, variance: Array) -> Array:
        return (-((y - mean) ** 2) / variance / 2 - np.log(variance) / 2).sum(axis=1)

    def quantity(draws: Array) -> Array:
        named = target in MODEL.parameters
        return (
            draws[:, MODEL.parameters.index(target)] if named else MODEL.quantities[target](draws)
        )

    draws, *whole = grid(nodes)
    nuisances = np.add.outer(log_weights, log_weights).ravel()
    prior, values = np.add.outer(log_weights, nuisances).ravel(), quantity(draws)
    terms, misses = [], []
    for x, y in zip(parameters, data, strict=True):
        joint = log_likelihood(y, *whole) + prior
        given = grid(np.array([np.log(x / BLOOD["TYPICAL"]) / spread @ first]))[1:]
        terms.append(logsumexp(log_likelihood(y, *given) + nuisances) - logsumexp(joint))
        misses.append(np.exp(joint - logsumexp(joint)) @ values - quantity(x[None])[0])
    return float(np.mean(terms)), float(np.sqrt(np.mean(np.square(misses))))


def estimates() -> None:
    columns = ("nats: lsig", "quadrature", "error: before", "lsig", "quadrature")
    heading("The reference designs, on the same 3,000 simulations", "target", *columns)
    for target, hours in REFERENCE.items():
        picks = np.array(at_hours(hours))
        sample = MODEL.draw_nested(3000, 10_000, np.random.default_rng(0), picks)
        nats, least = by_quadrature(target, picks, sample.parameters, sample.observations)
        found = lsig.information(MODEL, candidates=hours, target=target, outer=3000, rng=0)
        error = found.errors[target]
        errors = (f"{each:.3g}" for each in (error.before, error.after, least))
        row(target, f"{found.value:.3f}", f"{nats:.3f}", *errors)


def hidden_noise() -> lsig.Model:
    """The blood model, with its noise drawn inside the simulator."""

    def forward(draws: Array) -> Array:
        mean = MODEL.forward(draws[:, :3])
        return mean + np.sqrt(0.1 + 0.01 * mean**2) * draws[:, 3:]

    return lsig.Model(
        lambda size, rng: np.hstack([MODEL.prior(size, rng), rng.normal(size=(size, MODEL.n))]),
        forward,
        lsig.Included(),
        parameters=[*MODEL.parameters, *(f"noise {at}" for at in range(MODEL.n))],
        quantities=MODEL.quantities,
    )


def blood() -> None:
    columns = ("k = 4, over the reference: refined", "gaussian", "for all parameters", "seconds")
    heading("Blood sampling, in nats", "target", *columns, "k = 5: no likelihood, less refined")
    untargeted = [lsig.select(MODEL, 4, rng=seed) for seed in SEEDS]
    for target, hours in REFERENCE.items():
        value = yardstick(MODEL, target, 20_000, 10_000)

        def designs(model: lsig.Model, k: int, method: str, target: str = target) -> list[Any]:
            return [lsig.select(model, k, method, target=target, rng=s, cores=1) for s in SEEDS]

        runs = [designs(MODEL, 4, "refined"), designs(MODEL, 4, "gaussian"), untargeted]
        leads = [[value(d.indices) - value(at_hours(hours)) for d in each] for each in runs]
        pairs = zip(
            designs(hidden_noise(), 5, "refined"), designs(MODEL, 5, "refined"), strict=True
        )
        blind = [value(one.indices) - value(other.indices) for one, other in pairs]
        seconds = f"{np.mean([each.seconds for each in runs[0]]):.1f}"
        row(target, *map(mean_with_error, leads), seconds, mean_with_error(blind))


def small() -> None:
    heading(
        "Refined against every subset", "problem", "subsets", "best, nats", "mean, %", "worst, %"
    )
    for name, problem in SMALL.items():
        plain = problem.model
        first = {"first": lambda x: x[:, 0]}
        model = lsig.Model(plain.prior, plain.forward, plain.noise, quantities=first)
        rough, value = (yardstick(model, "first", *s) for s in ((1500, 3000), (30_000, 10_000)))
        subsets = list(combinations(range(model.n), problem.k))
        found = [value(lsig.select(model, problem.k, target="first", rng=s).indices) for s in SEEDS]
        best = max(*map(value, sorted(subsets, key=rough)[-10:]), *found)
        shares = 100 * np.array(found) / best
        row(name, len(subsets), f"{best:.3f}", f"{shares.mean():.1f}", f"{shares.min():.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", lsig.LsigWarning)
    describe_machine()
    parts = {part.__name__: part for part in (estimates, blood, small)}
    for part in sys.argv[1:] or parts:
        parts[part]()
