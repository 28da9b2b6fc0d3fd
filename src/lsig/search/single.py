"""The search for a single pick, which needs no exchanges."""

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.kernel import parallel
from lsig.kernel.ranking import leaders
from lsig.objectives.base import Objective
from lsig.search.racing import race
from lsig.spaces.base import DesignSpace
from lsig.spaces.design import DesignPoints

FINALISTS, RACED = 16, 6


def has_single_search(objective: Objective) -> bool:
    """Return whether `best_single` can choose for an objective."""
    one_reading = objective.blocks.are_single and objective.model.noise.has_likelihood
    return one_reading and objective.one_step() is not None


def best_single(
    space: DesignSpace, objective: Objective, draws: Array, rng: np.random.Generator
) -> DesignPoints:
    """Return the best pick for some draws of the parameters, which are in random order."""
    kind, values = objective.one_step(), dict[str, Array]()
    assert kind is not None
    if objective.has_target:
        rows, values = objective.quantities.simulated(objective.model, draws)
        draws = draws[rows]
    step = kind(objective.model, values)

    def rough(among: DesignSpace) -> Array:
        allowed, model = np.flatnonzero(among.constraints.allowed([])), among.model
        gains = np.full(model.n, -np.inf)
        # Unless it can be asked for a few points, the simulator gives all at once.
        for strip in [slice(None)] if model.points is None else parallel.strips(len(allowed)):
            rows, predictions = model.attempt(draws[: step.rough_rows], allowed[strip])
            accounting.charge(evaluations=predictions.size)
            gains[allowed[strip]] = step.gains(
                model.noise.subset(allowed[strip]), predictions, rows
            )
        return among.constraints.per_resource(gains - objective.charges(among), [])

    finalists = np.array(leaders(rough(space), space.constraints.allowed([]), FINALISTS))
    space, finalists = space.closer(finalists, rough, rng)
    model, constraints = space.model, space.constraints
    noise, (rows, predictions) = model.noise.subset(finalists), model.attempt(draws, finalists)
    gains, charges = np.zeros(model.n), objective.charges(space)[finalists]
    gains[finalists] = step.gains(noise, predictions, rows) - charges
    order = np.argsort(-constraints.per_resource(gains, [])[finalists], kind="stable")[:RACED]
    winner = [0]
    if not constraints.budget_binds and (
        scorer := step.scorer(noise.subset(order), predictions[:, order], rows, charges[order], rng)
    ):
        winner = race(scorer, [[at] for at in range(len(order))], margin=1.0, rounds=3)
    return space.points(finalists[order][winner].tolist())
