"""The true parameters of simulated campaigns, and the contrastive draws of their bounds.

A bound on information is valid only if the policy has seen neither. A policy that was tuned on the
contrastive draws tells them apart better than new ones, and so seems to have learnt more.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.inference.posterior import Posterior
from lsig.inference.reweighting import MOST_WEIGHTED_CELLS
from lsig.inference.update import learn, posterior_of
from lsig.pipeline.trial import Trial
from lsig.simulation.model import GenerativeModel
from lsig.simulation.priors import Empirical

MOST_CONTRASTS = 200_000


class Truth(NamedTuple):
    """One run's parameters, (1, d).

    Attributes
    ----------
    source
        Runs with the same one are not independent.
    known
        The model from which the policy starts.
    contrasts
        A function that gives other draws from the truth's own distribution, in random order.
    fold
        Whose static design the run follows, under cross-validation.
    """

    parameters: Array
    source: int
    known: Callable[[int], GenerativeModel]
    contrasts: Callable[[], Array]
    fold: int | None = None


class NewTruths:
    """True parameters for simulated campaigns, drawn anew from the prior."""

    def __init__(self, trial: Trial, start: Posterior, runs: int) -> None:
        self._trial, self._start, self._runs = trial, start, runs

    def draw(self, number: int, rng: np.random.Generator) -> Truth:
        source = self._trial.number * self._runs + number
        known = self._start.model() if len(self._start.data) else self._start.prior
        return Truth(
            self._start.careful_draws(1, rng), source, lambda seed: known, lambda: self._contrasts
        )

    @cached_property
    def _contrasts(self) -> Array:
        model, rng = self._start.model(), self._trial.stream("contrasts")
        columns = self._start.state["parameters"].shape[1]
        size = min(MOST_CONTRASTS, model.prior.most_draws, MOST_WEIGHTED_CELLS // columns)
        return model.shuffled_draws(int(size), rng)


class HeldOutTruths(NewTruths):
    """True parameters for simulated campaigns, from the draws that the trial holds out."""

    def draw(self, number: int, rng: np.random.Generator) -> Truth:
        split, start = self._trial.split, self._start
        fold = number % len(split.tests)
        held = start.model().take(split.tests[fold]).prior
        assert isinstance(held, Empirical)
        numbers = held.kept[rng.permutation(held.rows)]
        draws = held.draws[numbers]
        # With no rows held out, the truth at least is kept from the policy.
        unseen = numbers[:1] if split.tests[fold] is None else numbers
        rows = start.prior.prior
        assert isinstance(rows, Empirical)
        seen = start.prior.take(rows.apart_from(unseen))

        def known(seed: int) -> GenerativeModel:
            return learn(posterior_of(seen, start.settings, seed), start.data, seed).model()

        static = fold if split.retrains else None
        return Truth(draws[:1], int(numbers[0]), known, lambda: draws[1:], static)


def truths_of(trial: Trial, start: Posterior, runs: int) -> NewTruths:
    return (HeldOutTruths if start.prior.prior.rows else NewTruths)(trial, start, runs)
