"""A test that a likelihood's density is that of its own draws.

A coin picks one of two predictions, and a reading is drawn for it. Bayes's rule then gives the
chance that it was the second. If the density is right, those chances are calibrated. The test needs
only ratios of densities, so it suits families that leave out h(y), and counts and limits too.
"""

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.kernel.residuals import log_likelihood
from lsig.noise.base import Noise
from lsig.noise.outputs import ByOutput
from lsig_core.kernel.layout import NO_WEIGHT

TRIALS, MOST_COLUMNS, FEWEST_ROWS = 4000, 8, 20
# Two predictions tell most about a density if they are about this many sds of noise apart.
APART = 2.0
BINS = (0.02, 0.2, 0.5, 0.8, 0.98)
# By Bernstein's inequality, each of the eight sums refuses a right density with a chance under
# 2 exp(-SURPRISE), which makes 1e-8 in all.
SURPRISE = 21.2
# Rounding may put this share of the draws just outside the support.
STRAYS = 0.02
# The difference of two log densities that are larger than this is mostly rounding.
LARGEST_LOG = 1e12


class AgreementCheck:
    """Tests the likelihoods that users wrote, on a model's first sample and on any far wider."""

    def __init__(self) -> None:
        self._widths: dict[int, int] = {}

    def __call__(self, noise: Noise, predictions: Array) -> None:
        """Raise `InputError` if the noise's draws at these predictions do not have its density."""
        parts = noise.split(predictions) if isinstance(noise, ByOutput) else None
        for _, part, (own,) in parts or [(None, noise, [predictions])]:
            if part.users_code is None or not part.has_likelihood or len(own) < FEWEST_ROWS:
                continue
            varying = np.flatnonzero((own[:TRIALS] != own[0]).any(axis=0))
            if len(varying) > 4 * self._widths.get(id(part.users_code), 0):
                places = np.linspace(0, len(varying) - 1, MOST_COLUMNS).round().astype(int)
                _check(part, own[:TRIALS], np.unique(varying[places]))
                self._widths[id(part.users_code)] = len(varying)


def _check(noise: Noise, predictions: Array, columns: Array) -> None:
    rng, size = np.random.default_rng(0), TRIALS // len(columns)
    with np.errstate(all="ignore"):
        trials = [_trials(noise.subset([at]), predictions[:, [at]], size, rng) for at in columns]
        picked, first, second, stray = map(np.concatenate, zip(*trials, strict=True))
        usable = np.abs(np.maximum(first, second)) < LARGEST_LOG
        chances = 1 / (1 + np.exp(first - second))
    if stray.mean() > STRAYS:
        finding = f"{stray.mean():.0%} of its draws are values that its density rules out"
    elif not _is_calibrated(picked[usable], chances[usable]):
        finding = "its density does not tell rightly which prediction a draw came from"
    else:
        return
    fix = "Make sample agree with statistics, natural and any log_tail."
    if not isinstance(noise.users_code, type):
        fix = (
            "SciPy rounds the draws of counts, so their loc must be a whole number, and angles "
            "must be in radians. Otherwise, make the distribution's rvs agree with its density."
        )
    raise InputError(f"the draws and the density of the noise {noise!r} disagree: {finding}. {fix}")


def _trials(
    noise: Noise, predictions: Array, size: int, rng: np.random.Generator
) -> tuple[Array, Array, Array, Array]:
    """Return one candidate's coins, the log densities of each pair, and the impossible draws."""
    ordered = np.sort(predictions, axis=0)
    first, second = ordered[np.sort(rng.integers(len(ordered), size=(2, size)), axis=0)]
    changes = noise.changes(first, second[None]).reshape(size, -1)
    share = np.fmin(APART / np.linalg.norm(changes, axis=1, keepdims=True), 1.0)
    nearer = _nearer(first, second, share, ordered)
    second = np.where(noise.outside(nearer), second, nearer)
    picked = rng.random((size, 1)) < 0.5
    readings = np.asarray(noise.sample(np.where(picked, second, first), rng), dtype=float)
    centre = ordered[len(ordered) // 2]
    logs = [log_likelihood(noise, readings, each, centre) for each in (first, second)]
    stray = (np.where(picked, logs[1], logs[0]) <= NO_WEIGHT / 2) | noise.impossible(readings)
    # Draws that were rounded to a bound, such as 0 or 1, are an atom that no density describes.
    whole = readings.round()
    kept = (readings == whole) | (np.abs(readings - whole) > 1e-290 + np.abs(np.spacing(whole)))
    return picked[kept], logs[0][kept], logs[1][kept], stray[:, 0]


def _nearer(first: Array, second: Array, share: Array, sample: Array) -> Array:
    """Return the second predictions moved towards the first, if the sample shows a continuum."""
    if sample.dtype.names:
        found = second.copy()
        for name in sample.dtype.names:
            found[name] = _nearer(first[name], second[name], share, sample[name])
        return found
    is_continuous = (sample % 1).any() and len(np.unique(sample)) > len(sample) / 2
    return first + share * (second - first) if is_continuous else second


def _is_calibrated(outcomes: Array, chances: Array) -> bool:
    """Return whether events occur at their chances: in all, by sharpness, and in each bin."""
    bins = np.digitize(chances, BINS) == np.arange(len(BINS) + 1)[:, None]
    weights = np.vstack([np.ones(len(chances)), 2 * chances - 1, bins])
    variances = weights**2 @ (chances * (1 - chances))
    limits = SURPRISE / 3 + np.sqrt(SURPRISE**2 / 9 + 2 * SURPRISE * variances)
    return bool((np.abs(weights @ (outcomes - chances)) <= limits).all())
