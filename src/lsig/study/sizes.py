"""The few facts about a problem on which its jobs, their params and their resources depend."""

from bisect import bisect_left
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lsig.pipeline.question import Question
from lsig.simulation.failures import DROP
from lsig.simulation.model import GenerativeModel

WIDE = 2000


class Sizes(NamedTuple):
    """The facts about a problem that size its jobs. A cluster job finds them in the store."""

    n: int
    rows: int
    """The rows of its table or the draws of its fit, or 0 if its draws are new."""
    sampled_k: int
    """The least k that needs the same readings sampled as the study's own k."""
    correlated: bool
    exact: bool
    """Whether closed forms replace sampling."""
    ranged: bool
    tabulated_ranges: bool
    """Whether a cap turns its ranges into a table, with the points that its options name."""
    dense: bool
    """Whether the prior has a density."""
    lazy: bool
    """Whether a few candidates can be had without the others, as from a table."""
    drops: bool
    """Whether simulations that fail are dropped."""
    likelihood_free: bool
    by_target: bool
    """Whether its samples depend on which target it has."""

    @property
    def stores_evaluation(self) -> bool:
        """Whether designs share stored samples. Otherwise each job draws its design's columns."""
        return not (self.exact or self.ranged or (self.lazy and self.n > WIDE))

    @classmethod
    def of(
        cls, stated: GenerativeModel, question: Question, with_k: Callable[[int], Question]
    ) -> "Sizes":
        """Return the sizes from the model as it was `stated`, its question, and that for any k."""
        model = question.model
        rows = model.prior.rows
        correlated, drops = model.noise.correlation is not None, stated.gaps == DROP
        likelihood_free = not model.noise.has_likelihood
        return cls(
            n=model.n,
            rows=rows,
            sampled_k=_sampled_k(question, with_k),
            correlated=correlated,
            exact=model.is_linear_gaussian,
            ranged=model.ranges is not None,
            tabulated_ranges=stated.ranges is not None and model.ranges is None,
            dense=model.prior.log_density is not None,
            lazy=(model.simulator.is_stored or model.points is not None) and not correlated,
            drops=drops,
            likelihood_free=likelihood_free,
            # Closed forms hold for linear targets only. A stand-in target would make a model that
            # names nothing keep its parameters. A forbidden target still decides which draws fail.
            by_target=stated.is_linear_gaussian
            or (likelihood_free and not (rows or model.parameters or model.quantities))
            or (drops and question.space.base.excused != set(question.forbidden)),
        )

    @classmethod
    def load(cls, part: Path | None) -> "Sizes":
        """Return the sizes in a stored model, without loading its table."""
        with np.load(str(part)) as stored:
            n, rows, sampled_k, *switches = stored["sizes"].tolist()
        return cls(n, rows, sampled_k, *map(bool, switches))


def _sampled_k(question: Question, with_k: Callable[[int], Question]) -> int:
    """Found by bisection, since a larger k never has fewer readings."""
    if question.model is question.space.base:
        return 1

    def has_same_readings(k: int) -> bool:
        return np.array_equal(with_k(k).space.sites, question.space.sites)

    return 1 + bisect_left(range(1, question.limits.k), True, key=has_same_readings)
