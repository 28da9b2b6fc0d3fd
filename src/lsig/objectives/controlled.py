"""An evaluation whose terms have control variates, and whose value has its bias taken off."""

import math
import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lsig import accounting
from lsig.checks import Array, Seed
from lsig.kernel.sums import weight_entropies
from lsig.objectives.control_variates import corrections, divergences
from lsig.objectives.estimate import Terms
from lsig.objectives.evaluation import NestedMonteCarlo, described, rows_of_part
from lsig.objectives.rao_blackwell import is_nearly_prior, rao_blackwell_terms
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observing import observe
from lsig_core.nmc import bound_terms
from lsig_core.samples import NestedSample

# With fewer simulations in either sample, the controls' coefficients would be mostly noise.
FEWEST_ROWS = 100
# Divergences are about squares of normal variables, with a kurtosis of 15. Their variance is known
# only as well as that of a seventh as many normal terms (Satterthwaite).
ROWS_PER_FREEDOM = 7


class ControlledEvaluation(NestedMonteCarlo):
    """An evaluation with control variates, which need independent inner and outer samples.

    Where a table is too small to give both, the error is that of its rows, and the terms are plain.
    """

    def __init__(
        self,
        model: GenerativeModel,
        sample: NestedSample,
        columns: Array | None = None,
        rng: Seed = None,
    ) -> None:
        super().__init__(model, sample, columns, rng)
        self._inner_data: dict[tuple[int, ...], Array] = {}

    def grow(self, outer: float, inner: float) -> bool:
        self._inner_data.clear()
        return super().grow(outer, inner)

    def terms(self, picks: Sequence[int] | Array, part: int | None = None) -> Terms:
        outer, inner = len(self.sample.source), len(self.sample.inner)
        is_shared = (self.sample.own >= 0).any() or len(np.unique(self.sample.source)) < outer
        if is_shared or min(outer, inner) < FEWEST_ROWS:
            return super().terms(picks, part)
        picks = np.sort(picks)
        noise, sample = self.restricted(picks)
        rows = rows_of_part(sample.source, part)
        sample = sample.rows(rows[np.argsort(sample.source[rows])])
        accounting.charge(evaluations=sample.evaluations())
        (log_total, sizes), entropies = weight_entropies(noise, sample)
        if is_nearly_prior(sample, sizes):
            bounds = sample.source, *rao_blackwell_terms(noise, sample)
            return described(noise, sample, bounds, sizes)
        upper, lower = bound_terms(log_total, sample.inner_sizes())
        centre, averaged = sample.centre(), divergences(log_total, entropies, inner)
        change = corrections(
            lower,
            averaged,
            noise.features(sample.observations, centre),
            noise.features(self._observed_inner(picks), centre),
            noise.stabilise(sample.predictions),
            outer,
        )
        change -= max((lower + change).mean() - math.log(inner + 1), 0.0)
        terms = described(noise, sample, (sample.source, lower + change, upper + change), sizes)
        # The control accounts for readings as informative as those that it was fitted to.
        rarest = max(terms.rarest - float(averaged.max()), 0.0)
        central = terms.lower + _bias(log_total, sizes, inner)
        return replace(terms, central=central, rarest=rarest, freedom=len(rows) / ROWS_PER_FREEDOM)

    def _observed_inner(self, picks: Array) -> Array:
        """Return the inner simulations with new noise, which is the same in every design."""
        together = self.model.noise.correlation is not None
        groups = [tuple(picks.tolist())] if together else [(pick,) for pick in picks.tolist()]
        return np.hstack([self._with_noise(group) for group in groups])

    def _with_noise(self, columns: tuple[int, ...]) -> Array:
        if (found := self._inner_data.get(columns)) is None:
            predictions = self.sample.inner[:, np.searchsorted(self.columns, columns)]
            # The sample is random, so its own bits can seed what follows from it.
            key = zlib.crc32(np.ascontiguousarray(predictions[:16]).tobytes())
            found = observe(self.model.noise, predictions, np.array(columns), key)
            if len(columns) == 1:
                self._inner_data[columns] = found
        return found


def _bias(log_total: Array, effective_sizes: Array, inner: int) -> Array:
    """Return the lower bound's first-order bias: half the sum of the squared posterior weights.

    It is Miller and Madow's correction to an entropy, with each simulation as a class.
    """
    truth = np.exp(-np.logaddexp(0.0, log_total))
    return (truth**2 + (1 - truth) ** 2 / effective_sizes - 1 / (inner + 1)) / 2
