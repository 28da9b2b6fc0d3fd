"""The step before all others, when there are observations: from the prior to the posterior."""

from dataclasses import replace

from lsig.accounting import Record
from lsig.inference.posterior import Posterior
from lsig.inference.summary import Summary
from lsig.inference.update import Updating, learn, posterior_of, restored
from lsig.models.problem import Problem
from lsig.pipeline.trial import Outcome, Trial


def pending(problem: Problem) -> Problem:
    """With a model that knows what was observed, but has not learnt from it: enough for checks."""
    if problem.observations is None:
        return problem
    Updating(**problem.updating).check(problem.model)
    model = problem.model.excusing(problem.model.excused)
    model.observed = problem.observations
    return replace(problem, model=model)


def learnt(problem: Problem, seed: int) -> Posterior:
    """What its observations teach."""
    assert problem.observations is not None
    return learn(posterior_of(problem.model, problem.updating, seed), problem.observations, seed)


def as_outcome(posterior: Posterior) -> Outcome:
    return Outcome(posterior.state, Record(notes=posterior.notes))


def updated(problem: Problem, seed: int, stored: Outcome | None = None) -> Problem:
    """With its model given its observations."""
    data = problem.observations
    if data is None:
        return problem
    if stored is None or problem.model.posterior is not None:
        posterior = learnt(problem, seed)
    else:
        posterior = restored(
            problem.model, data, problem.updating, stored.arrays, stored.record.notes
        )
    return replace(problem, model=posterior.model(), observations=None)


def summary_of(trial: Trial) -> Summary | None:
    """What the observations have taught, if there are any."""
    posterior, aim = trial.question.model.posterior, trial.question.aim
    named = aim.candidates if aim else {}
    return posterior and Summary.of(posterior, named, trial.stream("posterior"))
