"""The worth of a single reading, in milliseconds, for a loop whose instrument is waiting.

Its information is the entropy of one number, less that of the noise. On the variance-stabilised
scale the noise is about standard normal, so a histogram of the predictions gives it.
"""

import math
from functools import cache

import numpy as np

from lsig.checks import Array
from lsig.noise import Noise
from lsig.objectives.entropy import EntropyScorer
from lsig.objectives.scorer import Scorer
from lsig.simulation.model import GenerativeModel

# In standard deviations of the noise. Predictions further apart than the last do not overlap.
BIN, MARGIN, APART = 1 / 3, 5, 7.0
BINS = 256
# Up to this variance, any shape of signal gives what a normal one does.
WEAK_SIGNAL = 0.15


class OneStep:
    """Information about all the parameters. Other objectives override it.

    It is made from the quantities' `values` at some draws, of which each call names its `rows`.
    """

    rough_rows = 400
    """How many draws a first look at every reading takes."""

    def __init__(self, model: GenerativeModel, values: dict[str, Array]) -> None:
        pass

    def gains(self, noise: Noise, predictions: Array, rows: Array) -> Array:
        return single_gains(noise.stabilise(predictions))

    def scorer(
        self, noise: Noise, predictions: Array, rows: Array, rng: np.random.Generator
    ) -> Scorer | None:
        """Small counts are far from normal on any scale, so the likelihood has the last word."""
        return None if noise.is_normal else EntropyScorer(noise, predictions, 512, rng)


def single_gains(signals: Array) -> Array:
    """For each column: the information in nats of a draw from it, plus standard normal noise."""
    gains = np.log1p(signals.var(axis=0)) / 2
    strong = np.flatnonzero(gains > math.log1p(WEAK_SIGNAL) / 2)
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
