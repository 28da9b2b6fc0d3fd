"""An upper bound on the information of every design of k picks, by convex relaxation.

Let reading j have independent Gaussian noise of variance 1 / w_j, so that a design is a w of zeros
and ones. For any prior and forward map the information I(w) is concave in w, and its slope is
g_j = E Var(s_j | y) / 2 for the signal s (Payaró and Palomar 2009, arXiv:0903.1945). So no design
lies above the tangent plane at any w, and the plane's best design is found by sorting.
"""

from typing import NamedTuple

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel import parallel
from lsig.objectives.interval import by_source
from lsig.simulation.model import GenerativeModel
from lsig.spaces.blocks import Blocks
from lsig.spaces.constraints import Constraints
from lsig_core.intervals import Mean
from lsig_core.kernel.ratios import leave_out
from lsig_core.samples import NestedSample

# Outer and inner draws: to find a good w, and then, on new ones, to value the plane there.
SEARCH_SAMPLE, FINAL_SAMPLE = (2000, 4000), (8000, 10_000)
# The final sample is drawn several times over, so that only one is held at once.
STEPS, FINAL_ROUNDS = 25, 3
MOST_READINGS = 5000
WEIGHTS_AT_ONCE = 1_000_000


class Tangent(NamedTuple):
    """For each outer draw: its term of I(w), and its terms of two estimates of each slope.

    Nested Monte Carlo overstates I(w). Half the squared error of the weighted mean overstates a
    slope, since no predictor beats the true posterior mean. Half the weighted variance
    understates it.
    """

    information: Array
    high_slopes: Array
    low_slopes: Array
    effective_sizes: Array


def signals(
    model: GenerativeModel, sizes: tuple[int, int], rng: np.random.Generator
) -> NestedSample:
    """A nested sample on the scale of unit noise. Its `observations` hold that noise alone."""
    sample = model.draw_nested(*sizes, rng)
    outer, inner = (model.noise.stabilise(each) for each in (sample.predictions, sample.inner))
    centre, noise = inner.mean(axis=0), rng.standard_normal(outer.shape)
    return NestedSample(outer - centre, noise, inner - centre, sample.own, sample.source)


def tangent(sample: NestedSample, precisions: Array) -> Tangent:
    """One pass of likelihood weights gives the information at these precisions and every slope."""
    accounting.charge(evaluations=sample.evaluations())
    inner, roots, sizes = sample.inner, np.sqrt(precisions), sample.inner_sizes()
    scaled = inner * roots
    halves, moments = np.vecdot(scaled, scaled) / 2, np.hstack([inner, inner**2])

    def part(rows: slice) -> tuple[Array, ...]:
        truth, noise = sample.predictions[rows], sample.observations[rows]
        data = truth * roots + noise
        logs = data @ scaled.T - halves
        leave_out(logs, sample.own[rows])
        largest = logs.max(axis=1)
        logs -= largest[:, None]
        weights = np.exp(np.maximum(logs, -200.0, out=logs), out=logs)
        total = weights.sum(axis=1)
        mean, square = np.hsplit(weights @ moments / total[:, None], 2)
        own = (np.vecdot(data, data) - np.vecdot(noise, noise)) / 2
        return (
            own - largest - np.log(total / sizes[rows]),
            (truth - mean) ** 2 / 2,
            (square - mean**2).clip(0) / 2,
            total**2 / np.vecdot(weights, weights),
        )

    pieces = parallel.pieces(len(sample.predictions), max(WEIGHTS_AT_ONCE // len(inner), 1))
    return Tangent(*map(np.concatenate, zip(*parallel.each(part, pieces), strict=True)))


class Relaxation:
    """Designs in which each pick may be made in part. Only k and which picks are open count."""

    def __init__(self, constraints: Constraints, blocks: Blocks, n: int) -> None:
        self._required = np.isin(np.arange(len(constraints.permitted)), constraints.required)
        self._free = constraints.permitted & ~self._required
        self._places = min(constraints.k - len(constraints.required), int(self._free.sum()))
        self._blocks, self._n = blocks, n

    def optimum(self, sample: NestedSample) -> Array:
        """The readings' precisions at which the plane's bound is lowest, of those that were tried.

        The steps are those of the multiplicative algorithm of optimal design (Silvey, Titterington
        and Torsney 1978), with shares of at most 1.
        """
        shares, best = self._normalised(np.ones(len(self._free))), (np.inf, np.empty(0))
        for _ in range(STEPS):
            precisions = self._precisions(shares)
            plane = tangent(sample, precisions)
            best = min(best, (self.terms(plane, precisions).mean(), precisions), key=lambda x: x[0])
            slopes = self._blocks.total((plane.high_slopes + plane.low_slopes).mean(axis=0))
            shares = self._normalised(shares * slopes / (slopes.max() or 1))
        return best[1]

    def terms(self, plane: Tangent, precisions: Array) -> Array:
        """Each outer draw's term of the plane's height at the design where that is greatest.

        A precision that rises takes the high estimate of its slope, and one that falls the low.
        """
        rise, fall = plane.high_slopes * (1 - precisions), plane.low_slopes * precisions
        gains = np.where(self._free, self._blocks.total((rise + fall).mean(axis=0)), -np.inf)
        design = self._required * 1.0
        design[np.argsort(-gains)[: self._places]] = 1.0
        made = self._precisions(design)
        return plane.information + rise @ made - fall @ (1 - made)

    def _precisions(self, shares: Array) -> Array:
        if self._blocks.are_single:
            return shares
        readings = self._blocks.readings(range(len(shares)))
        return np.bincount(readings, shares.repeat(self._blocks.sizes), self._n)

    def _normalised(self, shares: Array) -> Array:
        """Shares of at most 1 in these proportions, which fill the places that are left."""
        shares, full = np.where(self._free, shares.clip(1e-100), 0.0), np.zeros(len(shares), bool)
        while (room := self._places - full.sum()) > 0:
            shares = np.where(full, 0.0, shares)
            shares = shares * room / shares.sum()
            if not (shares > 1).any():
                return shares + full + self._required
            full |= shares > 1
        return 1.0 * (full | self._required)


def ceiling_terms(
    model: GenerativeModel, relaxation: Relaxation, rng: np.random.Generator
) -> tuple[Mean, float]:
    """The bound with its error, and the median effective sample size behind it."""
    precisions = relaxation.optimum(signals(model, SEARCH_SAMPLE, rng))
    terms, sources, sizes = list[Array](), list[Array](), list[Array]()
    for _ in range(FINAL_ROUNDS):
        sample = signals(model, FINAL_SAMPLE, rng)
        plane = tangent(sample, precisions)
        terms.append(relaxation.terms(plane, precisions))
        sizes.append(plane.effective_sizes)
        # A table's rows come again in each round, and new draws do not.
        sources.append(sample.source + (0 if model.prior.rows else sum(map(len, sources))))
    means = by_source(np.concatenate(terms), np.concatenate(sources))[1]
    return Mean.of(means), float(np.median(np.concatenate(sizes)))
