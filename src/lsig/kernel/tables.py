"""A log density as a table, which a compiled loop reads by the bits of its argument.

The upper 16 bits of a float32 choose a cell, and the lower 16 interpolate within it. So each octave
of either sign has 128 cells, which resolves a singularity at 0 as well as it does a heavy tail.
"""

from collections.abc import Callable

import numpy as np

from lsig.checks import Array
from lsig_core.kernel.layout import BITS_PER_NAT, NO_WEIGHT

CELLS = 2**16
# Outside these sizes the density is not asked for, since some of SciPy's overflow there.
SMALLEST, LARGEST = 1e-18, 1e18
# A cell's line goes through its two Gauss-Legendre nodes, so a jump at its edge does no harm.
NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
# A table is used if the cells that miss by more than the first, in nats, hold under the second.
TOLERANCE, DOUBTFUL_MASS = 2e-3, 1e-3
# Between these log densities a float is about to underflow, but still has all its digits.
UNDERFLOWING = -700.0, -650.0


def tabulated(log_density: Callable[[Array], Array]) -> Array | None:
    """Return a log density's value and slope by cell, in 64 bits; None if that is too coarse."""
    with np.errstate(all="ignore"):
        starts, widths = _cell(np.arange(CELLS, dtype=np.uint32))
        signs, inside = np.copysign(1, starts), np.abs(starts) < LARGEST

        def at(share: float) -> Array:
            logs, sizes = np.full(CELLS, -np.inf), np.abs(starts + share * widths)
            logs[inside] = log_density((signs * sizes.clip(SMALLEST))[inside])
            return logs

        first, second, middle = at(NODES[0]), at(NODES[1]), at(0.5)
        known = np.isfinite(first + second) & (np.minimum(first, second) > NO_WEIGHT / 1e3)
        slopes = np.where(known, (second - first) / np.ptp(NODES), 0.0)
        values = np.where(known, first - NODES[0] * slopes, NO_WEIGHT)
        for half in (slice(CELLS // 2), slice(CELLS // 2, None)):
            _continue_tail(values[half], slopes[half], starts[half], widths[half], inside[half])
        close = known & (np.abs(values + slopes / 2 - middle) < TOLERANCE)
        mass = (np.exp(middle) * np.abs(widths))[close].sum()
    if not abs(mass - 1) < DOUBTFUL_MASS:
        return None
    # A censored reading has a residual of exactly 0, which must add a finite constant.
    zeros = [0, CELLS // 2]
    values[zeros] = values[zeros].max() if values[zeros].max() > -20 else 0.0
    low, high = (
        (each * BITS_PER_NAT).astype(np.float32).view(np.uint32).astype(np.uint64)
        for each in (values, slopes / CELLS)
    )
    return low | high << np.uint64(32)


def looked_up(table: Array, residuals: Array) -> Array:
    """Return the tabulated log density in nats, near `NO_WEIGHT` where the density is 0."""
    with np.errstate(all="ignore"):
        bits = residuals.astype(np.float32).view(np.uint32)
    packed = table[bits >> 16]
    values, slopes = (
        each.astype(np.uint32).view(np.float32) for each in (packed, packed >> np.uint64(32))
    )
    return (values + slopes * (bits & 0xFFFF)) / BITS_PER_NAT


def _continue_tail(
    values: Array, slopes: Array, starts: Array, widths: Array, inside: Array
) -> None:
    """Continue a tail along a line, in place, from where its density underflows.

    Some log densities are computed as the log of the density, as SciPy's Laplace is. They would
    otherwise rule out an outlier, and every parameter that is far from the data.
    """
    last = np.flatnonzero(values > UNDERFLOWING[0])[-1:]
    lost = inside & (np.arange(len(values)) > last.max(initial=0))
    # A log density that is computed as such goes on to far lower values.
    known = values[lost & (values > NO_WEIGHT)]
    if (values[last] < UNDERFLOWING[1]).any() and known.min(initial=0) > UNDERFLOWING[0] - 50:
        gradient = slopes[last] / widths[last]
        values[lost] = values[last] + gradient * (starts[lost] - starts[last])
        slopes[lost] = gradient * widths[lost]


def _cell(numbers: Array) -> tuple[Array, Array]:
    """Return the starts and the signed widths of some cells."""
    starts, middles = (
        ((numbers << 16) + np.uint32(low)).view(np.float32).astype(float) for low in (0, CELLS // 2)
    )
    return starts, 2 * (middles - starts)
