"""Cheap values of designs for a decision: a Gaussian criterion, and a scorer on the likelihood."""

from collections.abc import Sequence

import numpy as np

from lsig.checks import Array
from lsig.noise import Noise
from lsig.objectives.batches import BATCH_ROWS, Batches, rows_of_batch
from lsig.objectives.criteria import Criterion
from lsig.objectives.decision.payoffs import normal_loss
from lsig.objectives.posterior_scorer import Histogram, PosteriorScorer
from lsig.objectives.predictors.weights import Scaled
from lsig.objectives.target_criteria import FieldCriterion

# Far from a tie the normal loss underflows. This share of the variance then still ranks designs.
TIE_BREAK = 1e-9
# A batch should hold this many simulations in which today's best option is not the best.
SURPRISES = 100


class NormalLeads:
    """Each option's lead over today's best, and the gain if its posterior mean were normal.

    With several other options, their gains are added, which overrates a design that tells them
    apart in the same way.
    """

    def __init__(self, payoffs: Array) -> None:
        leads = payoffs - payoffs[:, [payoffs.mean(axis=0).argmax()]]
        self.leads = leads[:, np.ptp(leads, axis=0) > 0]
        self._gaps, self._spreads = self.leads.mean(axis=0), self.leads.std(axis=0)

    def worth(self, variances: Array) -> Array:
        """Return the gain for explained variances of shape (..., options)."""
        variances = variances.clip(0)
        gains = normal_loss(self._gaps, np.sqrt(variances)) + TIE_BREAK * variances / self._spreads
        return gains.sum(axis=-1)

    def worth_of_nats(self, nats: Array | float) -> Array:
        """Return the gain for information I, which explains the share 1 - exp(-2 I) of a lead."""
        return self.worth(np.multiply.outer(-np.expm1(-2 * np.maximum(nats, 0)), self._spreads**2))


class GainCriterion(Criterion):
    """The gain of `NormalLeads`, for the variances that the best linear predictor explains."""

    def __init__(self, signal: Array, payoffs: Array, noise: Noise) -> None:
        normal = NormalLeads(payoffs)
        self._worth, leads = normal.worth, normal.leads
        self._explained = [FieldCriterion.of_rows(signal, each[:, None], noise) for each in leads.T]

    def _variances(self, picks: Sequence[int]) -> Array:
        return np.array([each.value(picks) if len(picks) else 0.0 for each in self._explained])

    def value(self, picks: Sequence[int]) -> float:
        return float(self._worth(self._variances(picks)))

    def _added(self, picks: Sequence[int], more: list[Array]) -> Array:
        known = self._variances(picks)
        return self._worth(known + np.column_stack(more)) - self._worth(known)

    def gains(self, picks: Sequence[int]) -> Array:
        return self._added(picks, [each.gains(picks) for each in self._explained])

    def block_gains(self, picks: Sequence[int], blocks: Array) -> Array:
        return self._added(picks, [each.block_gains(picks, blocks) for each in self._explained])


class PricedInformation(Criterion):
    """A criterion of information as a gain in payoff, so that costs can be set against it."""

    def __init__(self, information: Criterion, payoffs: Array) -> None:
        self._information, self._worth = information, NormalLeads(payoffs).worth_of_nats

    def _nats(self, picks: Sequence[int]) -> float:
        return self._information.value(picks) if len(picks) else 0.0

    def value(self, picks: Sequence[int]) -> float:
        return float(self._worth(self._nats(picks)))

    def gains(self, picks: Sequence[int]) -> Array:
        known = self._nats(picks)
        return self._worth(known + self._information.gains(picks)) - self._worth(known)


class NetGain(Criterion):
    """A gain less the picks' costs."""

    def __init__(self, gain: Criterion, costs: Array) -> None:
        self._gain, self._costs = gain, costs

    def value(self, picks: Sequence[int]) -> float:
        return self._gain.value(picks) - float(self._costs[list(picks)].sum())

    def gains(self, picks: Sequence[int]) -> Array:
        return self._gain.gains(picks) - self._costs


class PayoffScorer(PosteriorScorer):
    """A scorer whose loss is minus the payoff of the option that likelihood weights choose.

    One half of a batch chooses, and the half that holds the true simulation pays its posterior
    mean. That has the expectation of the true payoff and far less noise, and collapsed weights
    earn nothing by it. The readings' `costs` are added to the loss.
    """

    estimates = 2

    def __init__(
        self,
        noise: Noise,
        predictions: Array,
        payoffs: Array,
        costs: Array,
        inner: int,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(noise, predictions, inner, rng)
        leads = payoffs - payoffs[:, [payoffs.mean(axis=0).argmax()]]
        # In shares of the gain from knowing everything, since a race ignores what is tiny.
        unit = leads.max(axis=1).mean() or leads.std() or 1.0
        self._payoffs, self._costs = leads / unit, costs / unit
        self.sees_enough = bool(inner * np.mean(leads.max(axis=1) > 0) >= SURPRISES)

    def _histogram(self, batch: int) -> Histogram:
        """Return one cell, whose values are each half's marks and its payoffs."""
        rows = rows_of_batch(batch, self.inner, len(self.predictions))[1]
        values = np.column_stack([np.ones(len(rows)), self._payoffs[rows]])
        is_odd = (np.arange(len(rows)) % 2)[:, None]
        halves = np.hstack([values * (1 - is_odd), values * is_odd])
        return Histogram(np.arange(len(rows)), Scaled.of(halves), np.zeros(1, dtype=int))

    def _losses(self, design: Sequence[int], batches: Batches, batch: int) -> Array:
        halves = self._posterior(design, batches, batch).means.reshape(BATCH_ROWS, 2, -1)
        rows = np.arange(BATCH_ROWS)
        true = rows % self.inner % 2
        choosing, paying = halves[rows, 1 - true], halves[rows, true]
        paid = paying[rows, 1 + choosing[:, 1:].argmax(axis=1)] / paying[:, 0].clip(1e-300)
        return self._costs[list(design)].sum() - paid
