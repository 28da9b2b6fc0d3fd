"""The worth of a single reading, in milliseconds, for a loop whose instrument is waiting.

Its information is the entropy of one number, less that of the noise. On the variance-stabilised
scale the noise is about standard normal, so a histogram of the predictions gives it.
"""

import math
from functools import cache
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.kernel.residuals import inner_product, residual_density
from lsig.noise import Noise
from lsig.objectives.scorer import Scorer
from lsig.simulation.model import GenerativeModel

# In standard deviations of the noise. Predictions further apart than the last do not overlap.
BIN, MARGIN, APART = 1 / 3, 5, 7.0
BINS = 256
# Up to this variance, any shape of signal gives what a normal one does.
WEAK_SIGNAL = 0.15
# A sampled reading costs several times what a histogram does, so its first look takes fewer draws.
SAMPLED_ROWS = 250


class OneStep:
    """The information in one reading about all the parameters. Other objectives subclass it.

    It is made from the quantities' `values` at some draws, of which each call names its `rows`.
    """

    rough_rows = 400
    """How many draws a first look at every reading takes."""

    def __init__(self, model: GenerativeModel, values: dict[str, Array]) -> None:
        if model.noise.has_residual:
            self.rough_rows = SAMPLED_ROWS

    def gains(self, noise: Noise, predictions: Array, rows: Array) -> Array:
        if noise.has_residual:
            return sampled_gains(noise, predictions)
        return single_gains(noise.stabilise(predictions))

    def scorer(
        self,
        noise: Noise,
        predictions: Array,
        rows: Array,
        charges: Array,
        rng: np.random.Generator,
    ) -> Scorer | None:
        """Return a scorer on which the best few readings race, or None if the gains suffice.

        `charges` are the readings', from `Objective.charges`.
        """
        return None


def sampled_gains(noise: Noise, predictions: Array) -> Array:
    """Return each reading's nats under a varying noise level, which no scale can stabilise.

    Each draw gives one reading, and the gain is the mean of log p(y | x) - log p(y). The marginal
    is estimated from the spacings of the sorted readings, and at a limit from its frequency.
    """
    (size, n), centre = predictions.shape, predictions[0]
    # Every candidate gets the same random numbers, so that chance favours none.
    readings = noise.sample(predictions, _CommonNumbers(np.random.PCG64(0)))
    with np.errstate(all="ignore"):
        statistics, (natural, shares) = (
            noise.statistics(readings, centre),
            noise.natural(predictions, centre),
        )
        fits = (inner_product(noise, statistics, natural) - shares).sum(axis=0)
    value, inside = statistics[0], statistics[1] > 0
    count, below = inside.sum(axis=0), (~inside & (readings == readings.min(axis=0))).sum(axis=0)
    # The kernel leaves out the normal density's constant, and gives a censored reading another.
    if noise.residual_tables():
        fits -= (size - count) * residual_density(noise, np.zeros(n))
    else:
        fits -= count * math.log(2 * math.pi) / 2
    for at_limit in (below, size - below - count):
        fits -= at_limit * np.log(at_limit.clip(1) / size)
    ordered = np.sort(np.where(inside, value, np.inf).T, axis=1)
    return (fits - _log_densities(ordered, count)) / size


def _log_densities(ordered: Array, counts: Array) -> Array:
    """Return the summed log density of the first `counts` of each sorted row (Vasicek 1976)."""
    size, last = ordered.shape[1], (counts[:, None] - 1).clip(0)
    ranks, reach = np.arange(size), max(round(size ** (1 / 3) / 2), 2)
    ordered = np.minimum(ordered, np.take_along_axis(ordered, last, axis=1).clip(max=1e300))
    low, high = (ranks - reach).clip(0), (ranks + reach).clip(max=size - 1)
    gaps, spanned = ordered[:, high] - ordered[:, low], np.minimum(high, last) - low
    # The numerator is about the exponential of the digamma function.
    logs = np.log((spanned - 0.5).clip(0.5) / (size * gaps.clip(1e-300)))
    # A lone reading has no spacing. It is given a width of one unit of the centre's noise.
    return np.where(gaps > 0, logs, -math.log(size)).sum(axis=1, where=ranks < counts[:, None])


class _CommonNumbers(np.random.Generator):
    """A generator whose normal draws are the same in every column."""

    def standard_normal(self, size: Any = None, *arguments: Any, **keywords: Any) -> Any:
        return np.broadcast_to(super().standard_normal((size[0], 1)), size)


def single_gains(signals: Array) -> Array:
    """Return the nats in a draw from each column, seen through standard normal noise."""
    gains = np.log1p(signals.var(axis=0)) / 2
    strong = np.flatnonzero(gains > math.log1p(WEAK_SIGNAL) / 2)
    values, room = signals.T[strong], BINS * BIN - 2 * MARGIN
    values -= values.min(axis=1, keepdims=True)
    wide = np.flatnonzero(values.max(axis=1) >= room)
    ordered = np.sort(values[wide], axis=1)
    # Closing the gaps between values that do not overlap leaves the entropy as it is.
    values[wide, 0], values[wide, 1:] = 0.0, np.diff(ordered, axis=1).clip(max=APART).cumsum(axis=1)
    fits, entropies = values.max(axis=1) < room, np.empty(len(strong))
    if fits.any():
        entropies[fits] = _by_histogram(values[fits])
    if not fits.all():
        entropies[~fits] = _by_spacings(ordered[~fits[wide]])
    gains[strong] = np.minimum(gains[strong], entropies - math.log(2 * math.pi * math.e) / 2)
    return gains


@cache
def _blur() -> Array:
    # Sharing a value between two bins has already added some variance.
    gaps = BIN * (np.arange(BINS) - np.arange(BINS)[:, None])
    kernel = np.exp(-np.minimum(gaps**2 / (2 * (1 - BIN**2 / 6)), 60))
    return (kernel / kernel[BINS // 2].sum()).astype(np.float32)


def _by_histogram(values: Array) -> Array:
    (count, size), used = values.shape, min(int((values.max() + 2 * MARGIN) / BIN) + 2, BINS)
    places = values * (1 / BIN)
    places += MARGIN / BIN + used * np.arange(count)[:, None]
    bins = places.astype(int).ravel()
    upper = np.bincount(bins, places.ravel() - bins, count * used)
    masses = np.bincount(bins, minlength=count * used) - upper + np.roll(upper, 1)
    blurred = (masses / size).reshape(count, used).astype(np.float32) @ _blur()[:used, :used]
    return math.log(BIN) - np.vecdot(blurred, np.log(blurred + 1e-30))


def _by_spacings(ordered: Array) -> Array:
    """Return Vasicek's (1976) entropy of each signal, for those that the noise hardly blurs."""
    size = ordered.shape[1]
    noisy = np.sort(ordered + np.random.default_rng(0).standard_normal(size), axis=1)
    order = max(round(size ** (1 / 3)), 2)
    gaps = (noisy[:, order:] - noisy[:, :-order]).clip(1e-300)
    # The last term is about the digamma function's.
    return np.log(gaps).mean(axis=1) + math.log(size) - math.log(order - 0.5)
