"""Bounds on information by importance sampling, which have no ceiling.

With a proposal that is made from the data alone, its draws give an upper bound, and those with
the true parameter added give a lower one (Foster et al. 2019, 2020). A poor proposal, or one that
misses a mode, parts the bounds and does not break them.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lsig import parallel
from lsig.checks import Array
from lsig.density.likelihood import Likelihood
from lsig.density.mixture import log_sum
from lsig.density.normaliser import MISMATCH, agrees, log_normaliser
from lsig.density.probe import Probe
from lsig.density.proposals import along_ridge, at_modes
from lsig.density.space import Space, space_of
from lsig.estimators.estimate import Terms
from lsig.estimators.interval import Mean
from lsig.estimators.kernel import LogRatios
from lsig.models.model import Model
from lsig.models.nested import NestedSample
from lsig.progress import track


class Effort(NamedTuple):
    proposal: Callable[..., tuple[Array, Array]]
    starts: int
    draws: int


EFFORTS = (
    Effort(at_modes, 1, 48),
    Effort(along_ridge, 1, 24),
    Effort(at_modes, 12, 128),
    Effort(at_modes, 40, 512),
)
CLOSE, NEAR_CEILING = 0.06, 4.0
PILOT_ROWS, SEARCHED_ROWS, CELLS_AT_ONCE = 64, 4000, 4_000_000
# The costlier efforts value a quarter of the rows, but at least this many.
FEWER_ROWS = 512
# A proposal's covariance has d * d numbers, and each step takes d simulations.
MOST_PARAMETERS = 100


class Bounds(NamedTuple):
    """For each data set: the terms of both bounds, and the effective number of draws."""

    lower: Array
    upper: Array
    effective_size: Array

    @property
    def gap(self) -> float:
        return float(np.mean(self.upper - self.lower))


def contrast(fits: Array, weights: Array) -> Bounds:
    """From log-likelihoods and log weights, (sets, 1 + draws), with the true parameter first.

    The weights also say how likely each is to be the true one. Averaging over that keeps both
    expectations, and takes out the noise of the true parameter's own likelihood.
    """
    draws, total, others = fits.shape[1] - 1, log_sum(weights, 1), log_sum(weights[:, 1:], 1)
    shares = np.exp(weights - total[:, None])
    fit = np.vecdot(shares, np.where(shares > 0, fits, 0.0))
    with np.errstate(invalid="ignore"):
        effective = np.nan_to_num(np.exp(2 * others - log_sum(2 * weights[:, 1:], 1)), nan=0.0)
    return Bounds(fit - total + math.log(draws + 1), fit - others + math.log(draws), effective)


def have_parted(plain: Terms) -> bool:
    """Near the ceiling, even bounds that are close enough to be read are worth closing."""
    found = plain.estimate()
    return not found.reliable or (found.lower > NEAR_CEILING and found.upper - found.lower > CLOSE)


class Importance:
    """The bounds for one model's designs."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.notes: list[str] = []

    @cached_property
    def space(self) -> Space | None:
        """None if the prior has no density that can be relied on."""
        space = space_of(self._model)
        if space is None or len(space.spread) > MOST_PARAMETERS:
            return None
        stated = self._model.support is None and self._model.belief is None
        if stated and not agrees(space):
            self.notes.append(f"{MISMATCH} It was not used.")
            return None
        return space

    @cached_property
    def normaliser(self) -> Mean:
        assert self.space is not None
        return log_normaliser(self._model, self.space)

    def tightened(
        self, plain: Terms, picks: Array, sample: NestedSample, part: int | None
    ) -> Terms:
        """A design's terms, if their bounds are the closer. One `part` of many takes few rows."""
        if self.space is None:
            return plain
        rows = np.arange(len(sample.source))
        if part is not None:
            blocks = np.array_split(rows[:FEWER_ROWS], max(len(rows[:FEWER_ROWS]) // PILOT_ROWS, 1))
            rows = blocks[part % len(blocks)]
        # The sample is random, so its own bits can seed what follows from it.
        rng = np.random.default_rng(zlib.crc32(sample.parameters[rows[0]].tobytes()))
        inner = self.space.coordinates(sample.inner_parameters[:SEARCHED_ROWS], rng)
        probe = Probe(self._model, self.space, picks, inner)
        more = math.sqrt(max(len(sample.inner) / 10_000, 1))
        efforts = [Effort(how, min(n, len(inner)), round(more * size)) for how, n, size in EFFORTS]
        best, gap = None, float(np.mean(plain.upper - plain.lower))
        trials = []
        for effort in efforts:
            pilot = _bounds(probe, sample, inner, rows[:PILOT_ROWS], effort, rng)
            trials.append((pilot.gap, effort, pilot))
            if effort is efforts[-1] and best is None:
                _, effort, pilot = min(trials, key=lambda trial: trial[0])
            elif pilot.gap > (CLOSE if best is None else gap):
                continue
            some = rows if effort is efforts[0] else rows[: max(len(rows) // 4, FEWER_ROWS)]
            found = pilot
            if len(some) > PILOT_ROWS and pilot.gap < gap:
                found = _bounds(probe, sample, inner, some, effort, rng)
            if found.gap < gap:
                best, gap = found, found.gap
            if gap < CLOSE:
                break
        if best is None:
            return plain
        shift, doubt = self.normaliser.value, self.normaliser.error
        return replace(
            plain,
            source=sample.source[rows[: len(best.lower)]],
            lower=best.lower + shift - doubt,
            upper=best.upper + shift + doubt,
            effective_size=float(np.median(best.effective_size)),
            outer=len(best.lower),
        )


def _bounds(
    probe: Probe,
    sample: NestedSample,
    inner: Array,
    rows: Array,
    effort: Effort,
    rng: np.random.Generator,
) -> Bounds:
    noise, k, d = probe.noise, len(probe.columns), inner.shape[1]
    ratios = LogRatios(noise, replace(sample, inner=sample.inner[: len(inner)]))
    cells = max(effort.draws, effort.starts) * max(k * d, d * d, effort.starts)
    parts = []
    for part in track(parallel.pieces(len(rows), max(CELLS_AT_ONCE // cells, 1)), "bounding"):
        some = rows[part]
        observations, starts = sample.observations[some], _best(ratios, some, effort.starts)
        truths = probe.space.coordinates(sample.parameters[some], rng)[:, None]
        points, proposed = effort.proposal(
            probe, observations, inner[starts], truths, effort.draws, rng
        )
        priors, predictions = probe(points[:, 1:].swapaxes(0, 1).reshape(-1, d))
        priors = np.concatenate([probe.space.log_density(truths[:, 0]), priors])
        predictions = np.vstack([sample.predictions[some], predictions]).reshape(-1, len(some), k)
        fits = Likelihood(noise, observations, predictions[0])(predictions).T
        parts.append(contrast(fits, fits + priors.reshape(-1, len(some)).T - proposed))
    return Bounds(*map(np.concatenate, zip(*parts, strict=True)))


def _best(ratios: LogRatios, rows: Array, count: int) -> Array:
    """The inner simulations that fit each row's observations best."""

    def leaders(part: slice) -> Array:
        logs = ratios.exact(rows[part])
        if count == 1:
            return logs.argmax(axis=1)[:, None]
        return np.argpartition(logs, -count, axis=1)[:, -count:]

    return np.vstack(list(parallel.each(leaders, parallel.pieces(len(rows), 64))))
