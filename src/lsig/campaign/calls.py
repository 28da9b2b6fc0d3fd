"""`lsig.campaigns`: a study's campaigns, in one process."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lsig.campaign.simulation import POLICIES, STATIC, Campaigns, Policy, Rounds
from lsig.checks import Seed, whole_seed
from lsig.errors import LsigWarning, unknown
from lsig.kernel import parallel
from lsig.models.model import Model, checked_model
from lsig.models.problem import Problem
from lsig.objectives.goal import Goal
from lsig.options import declared, divide, taking
from lsig.pipeline.question import Question, excusing_forbidden
from lsig.pipeline.trial import Choice, Trial
from lsig.pipeline.update import updated
from lsig.spaces.limits import Limits

if TYPE_CHECKING:
    import pandas as pd


@taking(Rounds, Goal, Limits)
def campaigns(
    model: Model,
    k: int,
    policies: Sequence[str] | Mapping[str, str | Policy] = POLICIES,
    *,
    rng: Seed = 0,
    particles: int | None = None,
    cores: int | None = None,
    **keywords: Any,
) -> "pd.DataFrame":
    """Is adapting worth it? Simulate campaigns of k measurements, and value each after each step.

    It returns the table that a study writes as campaign.tsv, for one trial.

    Parameters
    ----------
    policies : names, or a dict by name
        "adaptive" is `Experiment`, "static" one design for all k, and "random" a new random one
        in each run. Your own is a function ``(experiment, count, rng) -> candidates``.
    cores : int, optional
        By default as many as NumPy's BLAS may use. The table does not depend on it.
    {options}

    Examples
    --------
    >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
    >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
    >>> table = lsig.campaigns(model, k=2, runs=5, policies=["static"], particles=200)
    >>> table["step"].tolist()
    [1, 2]
    """
    from lsig.campaign.summary import Played, progress

    rounds, options = divide(keywords, Rounds)
    for name in options.keys() - declared(Goal, Limits):
        raise unknown("keyword", name, declared(Rounds, Goal, Limits))
    named = [policies] if isinstance(policies, str) else policies
    rules = dict(named) if isinstance(named, Mapping) else {name: name for name in named}
    for rule in rules.values():
        if not callable(rule) and rule not in POLICIES:
            raise unknown("policy", rule, POLICIES)
    seed, problem = whole_seed(rng), excusing_forbidden(Problem(checked_model(model)), options)
    trial = Trial(Question(updated(problem, seed), {"k": k, **options}, seed))
    trial.question.check()
    with parallel.using(cores):
        table = Campaigns(trial, Rounds(**rounds), {"particles": particles} if particles else {})
        static = None
        if STATIC in rules.values():
            choice = Choice(trial, "refined", {})
            static = choice.select(choice.score(choice.sample()))
        outcomes = {name: table.play(rule, static) for name, rule in rules.items()}
    for name, outcome in outcomes.items():
        for note in outcome.record.notes:
            warnings.warn(f"{name}: {note}", LsigWarning, stacklevel=2)
    played = {name: Played([outcome.arrays]) for name, outcome in outcomes.items()}
    return progress(played, targeted=trial.question.objective.has_target)
