"""Mixtures of Student t distributions, as proposals; and one fitted to a population."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel

FREEDOM = 8.0
FITTED_ROWS, DEPTH = 800, 4
BROAD_SHARE = 0.05
CELLS_AT_ONCE = 100_000


def log_sum(logs: Array, axis: int) -> Array:
    """Return log(sum(exp(logs))) along an axis, which is -inf where every log is -inf.

    SciPy's `logsumexp` and NumPy's `logaddexp.reduce` take several times as long.
    """
    top = logs.max(axis=axis, keepdims=True).clip(-1e300)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(logs - top).sum(axis=axis)) + top.squeeze(axis)


@dataclass(frozen=True)
class Mixtures:
    """A batch of mixtures of multivariate Student t distributions.

    Attributes
    ----------
    shares : (mixtures, components) array
    means : (mixtures, components, d) array
    roots : (mixtures, components, d, d) array
        A component is its mean plus ``z @ root``, for a standard t vector z.
    """

    shares: Array
    means: Array
    roots: Array

    @cached_property
    def _whitening(self) -> tuple[Array, Array]:
        d = self.means.shape[-1]
        constant = math.lgamma((FREEDOM + d) / 2) - math.lgamma(FREEDOM / 2)
        constant -= d / 2 * math.log(FREEDOM * math.pi)
        heights = np.log(self.shares) - np.linalg.slogdet(self.roots)[1] + constant
        return np.linalg.inv(self.roots).swapaxes(-1, -2), heights

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Return `size` draws from each mixture, as (mixtures, size, d)."""
        many, components, d = self.means.shape
        draws = rng.standard_normal((many, size, d))
        draws *= np.sqrt(FREEDOM / rng.chisquare(FREEDOM, (many, size, 1)))
        limits = self.shares.cumsum(axis=1)[:, :-1, None]
        chosen = (rng.random((many, 1, size)) > limits).sum(axis=1)
        chosen += components * np.arange(many)[:, None]
        roots, flat = self.roots.reshape(-1, d, d), draws.reshape(-1, d)
        for part in parallel.pieces(len(flat), max(CELLS_AT_ONCE // d**2, 1)):
            flat[part] = np.einsum("sd,sde->se", flat[part], roots.take(chosen.flat[part], axis=0))
        return draws + self.means.reshape(-1, d).take(chosen, axis=0)

    def log_density(self, points: Array) -> Array:
        """Return each mixture's log density at its own points, as (mixtures, size)."""
        (whitening, heights), (many, size, d) = self._whitening, points.shape
        # From a point of their own, so that a narrow mixture far from 0 loses no digits.
        centre = self.means[:, :1]
        across = np.ascontiguousarray((points - centre).swapaxes(1, 2))
        offsets = whitening @ (self.means - centre)[..., None]
        logs = np.empty((many, len(heights.T), size))
        for part in parallel.pieces(len(heights.T), max(CELLS_AT_ONCE // max(points.size, 1), 1)):
            stacked = whitening[:, part]
            gaps = (stacked.reshape(many, -1, d) @ across).reshape(*stacked.shape[:3], size)
            gaps -= offsets[:, part]
            logs[:, part] = np.einsum("mcds,mcds->mcs", gaps, gaps)
        logs += FREEDOM
        np.log(logs, out=logs)
        logs *= -(FREEDOM + d) / 2
        logs += heights[:, :, None] + (FREEDOM + d) / 2 * math.log(FREEDOM)
        return log_sum(logs, 1)


def defensive(shares: Array, means: Array, roots: Array, centre: Array, root: Array) -> Mixtures:
    """Return mixtures with one more, broad, component, which bounds every importance weight."""
    sets, shares = len(shares), (1 - BROAD_SHARE) * shares / shares.sum(axis=1, keepdims=True)
    return Mixtures(
        np.column_stack([shares, np.full(sets, BROAD_SHARE)]),
        np.concatenate([means, np.tile(centre, (sets, 1, 1))], axis=1),
        np.concatenate([roots, np.tile(root, (sets, 1, 1, 1))], axis=1),
    )


class _Cluster(NamedTuple):
    size: int
    mean: Array
    root: Array


def fitted(population: Array, spread: Array) -> Mixtures:
    """Return one mixture that follows a population's modes and bends. `spread` sets the units."""
    rows = population[:: -(-len(population) // FITTED_ROWS)] / spread
    whole = _cluster(rows)
    clusters = _clusters(rows, whole, DEPTH)[0]
    sizes, means, roots = (np.array([each]) for each in zip(*clusters, strict=True))
    broad = whole.mean * spread, 1.5 * whole.root * spread
    return defensive(sizes, means * spread, roots * spread, *broad)


def _cluster(rows: Array) -> _Cluster:
    mean = np.ones(len(rows)) @ rows / len(rows)
    centred = rows - mean
    covariance = centred.T @ centred / len(rows)
    covariance += np.diag(1e-13 * covariance.diagonal() + 1e-30 * (1 + mean**2))
    return _Cluster(len(rows), mean, np.linalg.cholesky(covariance).T)


def _clusters(rows: Array, whole: _Cluster, depth: int) -> tuple[list[_Cluster], float]:
    """Return the clusters that recursive cuts give, and their penalised log-likelihood."""
    size, d = rows.shape
    merit = size * (math.log(size) - np.log(whole.root.diagonal()).sum()) - 1.5 * (d + 1) * (d + 2)
    least = 3 * d + 6
    if not depth or size < 2 * least:
        return [whole], merit
    centred = rows - whole.mean
    longest = np.linalg.eigh(whole.root.T @ whole.root)[1][:, -1]
    views = np.vstack([centred.T, centred @ longest])
    ordered, below = np.sort(views, axis=1), np.arange(least, size - least + 1)
    # The cut that leaves the least variance, along whichever view has the deepest gap.
    between = ordered.cumsum(axis=1)[:, below - 1] ** 2 / (below * (size - below))
    between /= np.vecdot(views, views)[:, None] + 1e-300
    between[-1] *= 1.1
    view, cut = np.unravel_index(between.argmax(), between.shape)
    sides = np.split(rows[np.argsort(views[view])], [below[cut]])
    (one, first), (other, second) = (_clusters(side, _cluster(side), depth - 1) for side in sides)
    # A hard cut costs a normal cluster 0.19 nats a row, most of which overlapping tails win back.
    cut_merit = first + second + 0.1 * size
    return ([*one, *other], cut_merit) if cut_merit > merit else ([whole], merit)
