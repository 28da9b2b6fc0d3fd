"""Sums over the inner sample of likelihood ratios: where nearly all the time goes.

A compiled loop forms, exponentiates and sums the log ratios in float32, without ever storing them.
Rows for which float32 is not provably enough are redone in float64.
"""

from typing import NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.kernel import fused, parallel
from lsig.kernel.arrays import Family, NestedSample
from lsig.kernel.layout import BITS_PER_NAT
from lsig.kernel.pairwise import log_ratios

ROWS_PER_TASK = 512
# The term of a row whose inner draws all have no weight, kept small enough to be squared.
VAST = 1e100
# Within this range the squares of the weights also fit in float32.
SAFE_SUMS = (1e-15, 1e15)


class WeightSums(NamedTuple):
    """For each outer row, with w = exp(l): log sum w, and a moment of w / sum w."""

    log_total: Array
    moment: Array


def weight_sums(noise: Family, sample: NestedSample, *, entropy: bool = False) -> WeightSums:
    """The moment is the effective sample size, or with `entropy` the weights' entropy."""
    ratios = log_ratios(noise, sample)
    factors, fit = ratios.in_float32()
    outer, inner = len(sample.predictions), len(sample.inner)
    total, second, shift = np.zeros((3, outer))

    own = sample.own if (sample.own >= 0).any() else None

    def quickly(rows: slice) -> None:
        total[rows], second[rows] = fused.sums(factors, rows, own, entropy)
        second[rows] /= BITS_PER_NAT if entropy else 1.0

    def safely(rows: Array) -> None:
        block = ratios.exact(rows)
        shift[rows] = block.max(axis=1).clip(-VAST)
        block -= shift[rows, None]
        # Once shifted, the terms that matter are small, and float32 holds them.
        logs = np.maximum(block, -80.0, out=block).astype(np.float32)
        weights = np.exp(logs)
        total[rows] = weights.sum(axis=1)
        second[rows] = np.vecdot(weights, logs if entropy else weights)

    tasks = [rows for rows in parallel.pieces(outer, ROWS_PER_TASK) if fit[rows].any()]
    list(parallel.each(quickly, tasks))
    redo = np.flatnonzero(~(fit & are_safe(total)))
    height = max(1, 200_000 // inner)
    list(parallel.each(safely, [redo[s] for s in parallel.pieces(len(redo), height)]))
    if not np.isfinite(total + shift).all():
        raise FloatingPointError(f"the likelihood of {noise!r} is not finite on these predictions")
    moment = np.log(total) - second / total if entropy else total**2 / second
    return WeightSums(shift + np.log(total), moment)


def are_safe(totals: Array) -> Array:
    """Whether sums of weights from a compiled loop lost nothing to the range of float32."""
    return (SAFE_SUMS[0] < totals) & (totals < SAFE_SUMS[1])
