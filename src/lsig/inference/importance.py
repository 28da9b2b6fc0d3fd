"""Bounds on information by importance sampling, which can pass the log of the sample size.

With a proposal that is made from the data alone, its draws give an upper bound, and those with
the true parameter added give a lower one (Foster et al. 2019, 2020). A poor proposal, or one that
misses a mode, parts the bounds and does not break them.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.inference.joint_density import JointDensity
from lsig.inference.likelihood import LogLikelihood
from lsig.inference.mixture import log_sum
from lsig.inference.normaliser import MISMATCH, SCIPY_MISMATCH, agrees, log_normaliser
from lsig.inference.proposals import along_ridge, at_modes
from lsig.inference.transform import Transform, transform_of
from lsig.kernel import parallel
from lsig.kernel.pairwise import Ratios, log_ratios
from lsig.objectives.estimate import Terms
from lsig.objectives.evaluator import Tight
from lsig.progress import track
from lsig.simulation.model import GenerativeModel
from lsig_core.intervals import Mean
from lsig_core.samples import NestedSample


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
CLOSE, NEAR_LIMIT = 0.06, 4.0
PILOT_ROWS, SEARCHED_ROWS, CELLS_AT_ONCE = 64, 4000, 4_000_000
# The costlier efforts value a quarter of the rows, but at least this many.
FEWER_ROWS = 512
KEPT_DRAWS = 64
# A proposal's covariance has d * d numbers, and each step takes d simulations.
MOST_PARAMETERS = 100


class Bounds(NamedTuple):
    """The terms of both bounds on information, and the effective sample size, by data set."""

    lower: Array
    upper: Array
    effective_size: Array

    @property
    def gap(self) -> float:
        return float(np.mean(self.upper - self.lower))


def contrast(fits: Array, weights: Array) -> Bounds:
    """Return the terms of both bounds on information, from log-likelihoods and log weights.

    Both arrays are (sets, 1 + draws), with the true parameter first. The weights also say how
    likely each is to be the true one. Averaging over that keeps both expectations, and takes out
    the noise of the true parameter's own likelihood.
    """
    draws, total, others = fits.shape[1] - 1, log_sum(weights, 1), log_sum(weights[:, 1:], 1)
    shares = np.exp(weights - total[:, None])
    fit = np.vecdot(shares, np.where(shares > 0, fits, 0.0))
    with np.errstate(invalid="ignore"):
        effective = np.nan_to_num(np.exp(2 * others - log_sum(2 * weights[:, 1:], 1)), nan=0.0)
    return Bounds(fit - total + math.log(draws + 1), fit - others + math.log(draws), effective)


def _have_parted(plain: Terms) -> bool:
    """Return whether nested Monte Carlo's bounds are far enough apart to be worth closing.

    Near the log of the inner sample size, even fairly close bounds are.
    """
    found = plain.estimate()
    return not found.reliable or (found.lower > NEAR_LIMIT and found.upper - found.lower > CLOSE)


class Importance:
    """Bounds by importance sampling on the information of one model's designs."""

    def __init__(self, model: GenerativeModel) -> None:
        self._model = model
        self.notes: list[str] = []
        self._needed: dict[int, int] = {}
        """By number of readings, how many of `EFFORTS` earlier parts found too small."""

    @cached_property
    def transform(self) -> Transform | None:
        """The prior's unconstraining transform, or None if it has no reliable density."""
        transform = transform_of(self._model)
        if transform is None or len(transform.spread) > MOST_PARAMETERS:
            return None
        if not agrees(self._model, transform):
            finding = MISMATCH if self._model.prior.support is None else SCIPY_MISMATCH
            self.notes.append(f"{finding} It was not used.")
            return None
        return transform

    @cached_property
    def normaliser(self) -> Mean:
        assert self.transform is not None
        return log_normaliser(self._model, self.transform)

    def tightened(
        self, plain: Terms, picks: Array, sample: NestedSample, part: int | None
    ) -> Tight | None:
        """Return bounds closer than the `plain` ones, or None if none are needed or found.

        One `part` of many designs is valued on a few rows, and starts from the effort that served
        those before it.
        """
        if not _have_parted(plain) or self.transform is None:
            return None
        rows = np.arange(len(sample.source))
        if part is not None:
            blocks = np.array_split(rows[:FEWER_ROWS], max(len(rows[:FEWER_ROWS]) // PILOT_ROWS, 1))
            rows = blocks[part % len(blocks)]
        # The sample is random, so its own bits can seed what follows from it.
        rng = np.random.default_rng(zlib.crc32(sample.parameters[rows[0]].tobytes()))
        inner = self.transform.coordinates(sample.inner_parameters[:SEARCHED_ROWS], rng)
        joint = JointDensity(self._model, self.transform, picks, inner)
        more = math.sqrt(max(len(sample.inner) / 10_000, 1))
        efforts = [Effort(how, min(n, len(inner)), round(more * size)) for how, n, size in EFFORTS]
        skipped = 0 if part is None else self._needed.get(len(picks), 0)
        tried = efforts[skipped:]
        if plain.estimate().reliable:
            tried = [effort for effort in efforts if effort.starts == 1]
        effort, (best, draws) = _closest(partial(_bounds, joint, sample, inner, rng), tried, rows)
        if part is not None:
            self._needed[len(picks)] = max(skipped, efforts.index(effort))
        if not best.gap < np.mean(plain.upper - plain.lower):
            return None
        rows, (shift, doubt, _) = rows[: len(draws)], self.normaliser
        terms = replace(
            plain,
            source=sample.source[rows],
            lower=best.lower + shift - doubt,
            upper=best.upper + shift + doubt,
            effective_size=float(np.median(best.effective_size)),
            outer=len(rows),
            central=np.empty(0),
            freedom=math.inf,
        )
        return Tight(terms, rows, draws)


def _closest(
    attempt: Callable[[Array, Effort], tuple[Bounds, Array]], efforts: list[Effort], rows: Array
) -> tuple[Effort, tuple[Bounds, Array]]:
    """Return the first effort that closes the bounds, or else the best, with its result.

    Each effort is tried on a few rows, and then on all if it closes the bounds there.
    """

    def in_full(effort: Effort, pilot: tuple[Bounds, Array]) -> tuple[Effort, tuple[Bounds, Array]]:
        some = rows if effort is efforts[0] else rows[: max(len(rows) // 4, FEWER_ROWS)]
        return effort, attempt(some, effort) if len(some) > PILOT_ROWS else pilot

    pilots, found = [], []
    for effort in efforts:
        pilot = attempt(rows[:PILOT_ROWS], effort)
        if pilot[0].gap > CLOSE:
            pilots.append((effort, pilot))
            continue
        found.append(in_full(effort, pilot))
        if found[-1][1][0].gap <= CLOSE:
            return found[-1]
    if pilots:
        found.append(in_full(*min(pilots, key=lambda pair: pair[1][0].gap)))
    return min(found, key=lambda pair: pair[1][0].gap)


def _bounds(
    joint: JointDensity,
    sample: NestedSample,
    inner: Array,
    rng: np.random.Generator,
    rows: Array,
    effort: Effort,
) -> tuple[Bounds, Array]:
    noise, k, d = joint.noise, len(joint.columns), inner.shape[1]
    ratios = log_ratios(noise, replace(sample, inner=sample.inner[: len(inner)]))
    cells = max(effort.draws, effort.starts) * max(k * d, d * d, effort.starts)
    parts, draws = [], []
    for part in track(parallel.pieces(len(rows), max(CELLS_AT_ONCE // cells, 1)), "bounding"):
        some = rows[part]
        observations, starts = sample.observations[some], _best(ratios, some, effort.starts)
        truths = joint.transform.coordinates(sample.parameters[some], rng)[:, None]
        points, proposed = effort.proposal(
            joint, observations, inner[starts], truths, effort.draws, rng
        )
        priors, predictions = joint(points[:, 1:].swapaxes(0, 1).reshape(-1, d))
        priors = np.concatenate([joint.transform.log_density(truths[:, 0]), priors])
        predictions = np.vstack([sample.predictions[some], predictions]).reshape(-1, len(some), k)
        fits = LogLikelihood(noise, observations, predictions[0])(predictions).T
        weights = fits + priors.reshape(-1, len(some)).T - proposed
        parts.append(contrast(fits, weights))
        kept = _resampled(points[:, 1:], weights[:, 1:], inner[starts[:, 0]])
        draws.append(joint.transform.parameters(kept.reshape(-1, d)).reshape(kept.shape))
    return Bounds(*map(np.concatenate, zip(*parts, strict=True))), np.concatenate(draws)


def _resampled(points: Array, weights: Array, fallback: Array) -> Array:
    """Return a systematic resample of each set of points, or `fallback` if it has no weight."""
    total = log_sum(weights, 1)
    sums = np.exp(weights - total.clip(-1e300)[:, None]).cumsum(axis=1)
    levels = (np.arange(KEPT_DRAWS) + 0.5) / KEPT_DRAWS
    chosen = np.array([row.searchsorted(levels) for row in sums]).clip(max=len(sums.T) - 1)
    kept = np.take_along_axis(points, chosen[:, :, None], axis=1)
    return np.where(np.isfinite(total)[:, None, None], kept, fallback[:, None])


def _best(ratios: Ratios, rows: Array, count: int) -> Array:
    """Return the indices of the `count` inner simulations that fit each row's data best."""

    def leaders(part: slice) -> Array:
        logs = ratios.exact(rows[part])
        if count == 1:
            return logs.argmax(axis=1)[:, None]
        return np.argpartition(logs, -count, axis=1)[:, -count:]

    return np.vstack(list(parallel.each(leaders, parallel.pieces(len(rows), 64))))


def importance_bounds(model: GenerativeModel, columns: Array) -> Importance | None:
    """Return the estimator for some candidates, or None without a density and a likelihood."""
    usable = model.prior.log_density is not None and model.noise.has_likelihood
    return Importance(model.requiring(columns)) if usable else None
