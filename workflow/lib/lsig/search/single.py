"""The best single measurement, in milliseconds.

Its information is the entropy of one number, less that of the noise. On the stabilised scale the
noise is about standard normal, so a histogram of the predictions gives it.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel import parallel
from lsig.noise import Gaussian, LogNormal, Noise
from lsig.objectives.entropy import Judge
from lsig.search.greedy import leaders
from lsig.search.zoom import around, first_radius
from lsig.spaces.base import DesignSpace
from lsig.spaces.box import Box

FINALISTS = 16
LEADERS, ROUNDS, SHRINKAGE = 4, 6, 2.5
# In standard deviations of the noise. Predictions further apart than the last do not overlap.
BIN, MARGIN, APART = 1 / 3, 5, 7.0
BINS = 256
# Up to this variance, any shape of signal gives what a normal one does.
FAINT = 0.15


def single_gains(signals: Array) -> Array:
    """For each column: the information in nats of a draw from it, plus standard normal noise."""
    gains = np.log1p(signals.var(axis=0)) / 2
    strong = np.flatnonzero(gains > math.log1p(FAINT) / 2)
    ordered = np.sort(signals.T[strong], axis=1)
    closed = np.diff(ordered, axis=1, prepend=ordered[:, :1]).clip(max=APART).cumsum(axis=1)
    fits = closed[:, -1] < BINS * BIN - 2 * MARGIN
    entropies = np.empty(len(strong))
    entropies[fits], entropies[~fits] = _by_histogram(closed[fits]), _by_spacings(ordered[~fits])
    gains[strong] = np.minimum(gains[strong], entropies - math.log(2 * math.pi * math.e) / 2)
    return gains


@cache
def _blur() -> Array:
    # Sharing a value between two bins has already added some variance.
    gaps = BIN * (np.arange(BINS) - np.arange(BINS)[:, None])
    kernel = np.exp(-np.minimum(gaps**2 / (2 * (1 - BIN**2 / 6)), 60))
    return (kernel / kernel[BINS // 2].sum()).astype(np.float32)


def _by_histogram(values: Array) -> Array:
    count, size = values.shape
    places = (values + MARGIN) / BIN + BINS * np.arange(count)[:, None]
    bins = places.astype(int).ravel()
    upper = np.bincount(bins, places.ravel() - bins, count * BINS)
    masses = np.bincount(bins, minlength=count * BINS) - upper + np.roll(upper, 1)
    blurred = (masses / size).reshape(count, BINS).astype(np.float32) @ _blur()
    return math.log(BIN) - np.vecdot(blurred, np.log(blurred + 1e-30))


def _by_spacings(ordered: Array) -> Array:
    """Vasicek's (1976) estimate, for a signal so wide that the noise hardly blurs it."""
    size = ordered.shape[1]
    noisy = np.sort(ordered + np.random.default_rng(0).standard_normal(size), axis=1)
    order = max(round(size ** (1 / 3)), 2)
    gaps = (noisy[:, order:] - noisy[:, :-order]).clip(1e-300)
    # The last term is about the digamma function's.
    return np.log(gaps).mean(axis=1) + math.log(size) - math.log(order - 0.5)


class Merit:
    """What one measurement tells of all the parameters."""

    rough_rows = 400

    def gains(self, noise: Noise, predictions: Array) -> Array:
        return single_gains(noise.stabilise(predictions))

    def judge(self, noise: Noise, predictions: Array, rng: np.random.Generator) -> Judge | None:
        """Small counts are far from normal on any scale, so the likelihood has the last word."""
        return None if type(noise) in (Gaussian, LogNormal) else Judge(noise, predictions, 512, rng)


def best_single(
    space: DesignSpace, parameters: Array, merit: Merit, rng: np.random.Generator
) -> Array:
    """The best site for these draws, which are in random order, as a list of one."""

    def rough(among: DesignSpace) -> Array:
        allowed, model = np.flatnonzero(among.constraints.allowed([])), among.model
        gains = np.full(model.n, -np.inf)
        # Unless it can be asked for a few points, the simulator gives all at once.
        for strip in [slice(None)] if model.points is None else parallel.strips(len(allowed)):
            predictions = model.predict(parameters[: merit.rough_rows], allowed[strip])
            accounting.charge(evaluations=predictions.size)
            gains[allowed[strip]] = merit.gains(model.noise.subset(allowed[strip]), predictions)
        return among.constraints.per_resource(gains, [])

    finalists = np.array(leaders(rough(space), space.constraints.allowed([]), FINALISTS))
    if isinstance(space, Box):
        space = Box(space.base, space.limits, _closed_in(space, finalists, rough, rng))
        finalists = np.flatnonzero(space.constraints.allowed([]))
    model, constraints = space.model, space.constraints
    noise, predictions = model.noise.subset(finalists), model.predict(parameters, finalists)
    gains = np.zeros(model.n)
    gains[finalists] = merit.gains(noise, predictions)
    order = np.argsort(-constraints.per_resource(gains, [])[finalists], kind="stable")
    finalists, predictions = finalists[order], predictions[:, order]
    judge = None if constraints.budget_binds else merit.judge(noise.subset(order), predictions, rng)
    designs = [[at] for at in range(len(finalists))]
    return space.sites[finalists[judge.race(designs, margin=1.0, rounds=3) if judge else [0]]]


def _closed_in(
    space: Box, best: Array, rough: Callable[[DesignSpace], Array], rng: np.random.Generator
) -> Array:
    """The `best` points of the space, and where searches from those and from the data end."""
    listed = space.sites[best]
    past = listed[:0] if space.base.observed is None else space.base.observed.sites[-FINALISTS:]
    points, radius = np.vstack([listed[:LEADERS], past]), first_radius(space)
    for _ in range(ROUNDS):
        near = around(points[:LEADERS], space.ranges, radius, rng).reshape(-1, points.shape[1])
        local = Box(space.base, space.limits, np.unique(np.vstack([points, near]), axis=0))
        points = local.sites[leaders(rough(local), local.constraints.allowed([]), 2 * LEADERS)]
        radius /= SHRINKAGE
    return np.unique(np.vstack([points, listed]), axis=0)
