"""Sums over the inner sample of likelihood ratios: where nearly all the time goes.

A compiled loop forms, exponentiates and sums the log ratios in float32, without ever storing them.
Rows for which float32 is not provably enough are redone by NumPy in float64, as all are on a
system that cannot compile.
"""

from typing import NamedTuple

import numpy as np

from lsig_core.arrays import Array
from lsig_core.kernel import fused, parallel
from lsig_core.kernel.layout import BITS_PER_NAT
from lsig_core.likelihoods import Likelihood
from lsig_core.samples import NestedSample

ROWS_PER_TASK = 512
# The term of a row whose inner draws all have no weight, kept small enough to be squared.
VAST = 1e100
# Within this range the squares of the weights also fit in float32.
SAFE_SUMS = (1e-15, 1e15)


class WeightSums(NamedTuple):
    """For each outer row, with w = exp(l): log sum w, and the effective sample size."""

    log_total: Array
    effective_size: Array


def weight_sums(noise: Likelihood, sample: NestedSample) -> WeightSums:
    """What `lsig_core.nmc.weight_sums_in_numpy` computes, on the compiled loop."""
    shift, total, squares = shifted_sums(noise, sample, entropy=False)
    return WeightSums(shift + np.log(total), total**2 / squares)


def shifted_sums(noise: Likelihood, sample: NestedSample, *, entropy: bool) -> tuple[Array, ...]:
    """A shift of each row's l, and after it the sums of w, of w² and perhaps of w log(w)."""
    ratios = noise.log_ratios(sample)
    factors, fit = ratios.in_float32()
    fit &= fused.can_compile()
    outer, inner = len(sample.predictions), len(sample.inner)
    sums, shift = np.zeros((2 + entropy, outer)), np.zeros(outer)
    own = sample.own if (sample.own >= 0).any() else None

    def quickly(rows: slice) -> None:
        sums[:, rows] = fused.sums(factors, rows, own, entropy)
        sums[2:, rows] /= BITS_PER_NAT

    def safely(rows: Array) -> None:
        block = ratios.exact(rows)
        shift[rows] = block.max(axis=1).clip(-VAST)
        block -= shift[rows, None]
        # Once shifted, the terms that matter are small, and float32 holds them.
        logs = np.maximum(block, -80.0, out=block).astype(np.float32)
        weights = np.exp(logs)
        products = (np.vecdot(weights, each) for each in (weights, logs)[: 1 + entropy])
        sums[:, rows] = [weights.sum(axis=1), *products]

    tasks = [rows for rows in parallel.pieces(outer, ROWS_PER_TASK) if fit[rows].any()]
    list(parallel.each(quickly, tasks))
    redo = np.flatnonzero(~(fit & are_safe(sums[0])))
    height = max(1, 200_000 // inner)
    list(parallel.each(safely, [redo[s] for s in parallel.pieces(len(redo), height)]))
    if not np.isfinite(sums[0] + shift).all():
        raise FloatingPointError(f"the likelihood of {noise!r} is not finite on these predictions")
    return shift, *sums


def are_safe(totals: Array) -> Array:
    """Whether sums of weights from a compiled loop lost nothing to the range of float32."""
    return (SAFE_SUMS[0] < totals) & (totals < SAFE_SUMS[1])
