"""The first step when there are observations: from the prior to the posterior."""

from dataclasses import replace

from lsig.accounting import Record
from lsig.inference.posterior import Posterior
from lsig.inference.summary import Summary
from lsig.inference.update import Updating, learn, posterior_of, restored
from lsig.models.problem import Problem
from lsig.pipeline.question import without_posterior
from lsig.pipeline.trial import Outcome, Trial


def pending(problem: Problem) -> Problem:
    """Return the problem with its observations marked but not learnt from, which serves checks."""
    if problem.observations is None:
        return problem
    whole = without_posterior(problem)
    Updating(**whole.updating).check(whole.model)
    return replace(problem, model=problem.model.derive(observed=whole.observations))


def learnt(problem: Problem, seed: int) -> Posterior:
    """What its observations teach."""
    posterior = posterior_of(problem.model, problem.updating, seed)
    return learn(posterior, problem.observations, seed) if problem.observations else posterior


def as_outcome(posterior: Posterior) -> Outcome:
    return Outcome(posterior.state, Record(notes=posterior.notes))


def updated(problem: Problem, seed: int, stored: Outcome | None = None) -> Problem:
    """Return the problem whose model has learnt from its observations."""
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
    posterior, named = (
        trial.question.model.posterior,
        trial.question.objective.quantities.candidates,
    )
    return posterior and Summary.of(posterior, named, trial.stream("posterior"))
