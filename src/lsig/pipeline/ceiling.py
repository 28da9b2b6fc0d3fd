"""`lsig.ceiling`: what no design of k picks can exceed."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

from lsig import accounting
from lsig.checks import Seed, whole_seed
from lsig.compatibility import check_compatible
from lsig.errors import InputError, LsigWarning
from lsig.kernel import parallel
from lsig.models.model import Model, checked_model
from lsig.models.problem import Problem
from lsig.objectives.ceiling import FINAL_SAMPLE, MOST_READINGS, Relaxation, ceiling_terms
from lsig.objectives.goal import Goal
from lsig.options import declared, divide, taking
from lsig.pipeline.question import Question, excusing_forbidden
from lsig.spaces.limits import Limits
from lsig_core.errors import unknown
from lsig_core.intervals import useful
from lsig_core.scores import COLLAPSED
from lsig_core.streams import stream


@dataclass(frozen=True)
class Ceiling:
    """An upper bound, in nats, on the information of every design of k picks.

    Attributes
    ----------
    value, standard_error
        The bound, and its sampling error. Its bias is upwards. It is infinite where the samples
        give no bound of any use.
    notes
        The warnings that came with it.

    Examples
    --------
    >>> print(lsig.Ceiling(k=2, value=1.32, standard_error=0.01))
    No design of 2 tells more than 1.320 nats (standard error 0.010).
    """

    k: int
    value: float
    standard_error: float
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        if math.isinf(self.value):
            return f"These samples give no upper bound on what a design of {self.k} tells."
        return (
            f"No design of {self.k} tells more than {self.value:.3f} nats "
            f"(standard error {self.standard_error:.3f})."
        )


@taking(Limits)
def ceiling(
    model: Model, k: int, *, rng: Seed = 0, cores: int | None = None, **limits: Any
) -> Ceiling:
    """Bound what any design of k picks can tell about all the parameters.

    The model may be nonlinear, with independent Gaussian or log-normal noise of a known level.
    A design that comes close to the ceiling leaves nothing to win. It takes 60,000 simulations.

    Parameters
    ----------
    rng : int, Generator or None
        A whole number gives the ceiling that the command and a study give with that seed.
    {options}

    Warns
    -----
    LsigWarning
        If the bound is likely to be far above the best design.

    Examples
    --------
    >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
    >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
    >>> round(lsig.ceiling(model, k=2).value, 1)  # log(1 + 3**2 + 2**2) / 2
    1.3
    """
    limits, others = divide(limits, Goal, Limits)
    for name in others:
        raise unknown("keyword", name, declared(Limits))
    options = {"k": k, **limits}
    question = Question(excusing_forbidden(Problem(checked_model(model)), options), options)
    with parallel.using(cores):
        found = ceiling_of(question, whole_seed(rng))
    for message in found.notes:
        warnings.warn(message, LsigWarning, stacklevel=2)
    return found


def check_ceiling(question: Question) -> None:
    """Raise `InputError` with the reason if a question has no ceiling."""
    noise, objective = question.model.noise, question.objective
    features = ["other noise"] * (not noise.is_additive or noise.correlation is not None)
    features += ["aimed"] * ("all parameters" not in objective.features)
    check_compatible("ceiling", *question.space.base.features, *features)
    if question.model.n > MOST_READINGS:
        raise InputError(
            f"a ceiling holds its simulations of all {question.model.n:,} readings at once, and "
            f"has room for {MOST_READINGS:,}."
        )


def ceiling_of(question: Question, seed: int) -> Ceiling:
    """The ceiling of a question, with a note on whatever makes it loose."""
    check_ceiling(question)
    question.check_chance()
    model, limits = question.model, question.constraints
    relaxation = Relaxation(limits, question.objective.blocks, model.n)
    with accounting.recording() as record:
        mean, effective_size = ceiling_terms(model, relaxation, stream(seed, "ceiling"))
    notes = [*model.caveats, *record.caveats]
    if effective_size < COLLAPSED:
        notes.append(
            f"The ceiling's weights have collapsed (median effective sample size "
            f"{effective_size:.1f}), so it may be far above the best design."
        )
        # Nested Monte Carlo measures nothing past the log of its inner sample's size.
        if math.isinf(useful(mean.value, math.log(FINAL_SAMPLE[1]))):
            mean = mean._replace(value=math.inf, error=0.0)
    if limits.budget_binds or limits.min_distance or limits.quotas is not None:
        notes.append("The ceiling takes no account of a budget, distances or quotas.")
    return Ceiling(limits.k, mean.value, mean.error, tuple(notes))
