"""The step before all others, when there are observations: from the prior to the posterior."""

from dataclasses import replace

from lsig.ledger import Ledger
from lsig.posterior.belief import Belief
from lsig.posterior.update import Updating, belief_of, learn, restored
from lsig.steps.question import Problem
from lsig.steps.trial import Outcome


def pending(problem: Problem) -> Problem:
    """With a model that knows what was observed, but has not learnt from it: enough for checks."""
    if problem.observations is None:
        return problem
    Updating(**problem.updating).check(problem.model)
    model = problem.model.excusing(problem.model.excused)
    model.observed = problem.observations
    return replace(problem, model=model)


def learnt(problem: Problem, seed: int) -> Belief:
    """What its observations teach."""
    assert problem.observations is not None
    return learn(belief_of(problem.model, problem.updating, seed), problem.observations, seed)


def as_outcome(belief: Belief) -> Outcome:
    return Outcome(belief.state, Ledger(notes=belief.notes))


def updated(problem: Problem, seed: int, stored: Outcome | None = None) -> Problem:
    """With its model given its observations."""
    data = problem.observations
    if data is None:
        return problem
    if stored is None or problem.model.belief is not None:
        belief = learnt(problem, seed)
    else:
        belief = restored(problem.model, data, problem.updating, stored.arrays, stored.record.notes)
    return replace(problem, model=belief.model(), observations=None)
