"""The step before all others, when simulations are capped: from a model to a table of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lsig import accounting
from lsig.checks import Seed, whole_seed
from lsig.errors import InputError
from lsig.kernel import parallel
from lsig.methods.base import Arrays
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model, checked_model
from lsig.models.problem import Problem
from lsig.pipeline.question import Question, forbidden_in
from lsig.simulation.sites import sites_of
from lsig.simulation.tabulation import holding, rows_within, simulate_piece, table_of
from lsig.spaces.base import as_positions
from lsig.streams import stream


class Capped:
    """A problem and its options, as they are once all simulations go into one table.

    Without a cap, or with a closed form, they stay as they are.
    """

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        self._problem, self.options, self.rows = problem, dict(options), 0
        if problem.simulations is None or problem.model.signal_factor is not None:
            return
        if (posterior := problem.model.posterior) is not None:
            # Each draw from a posterior costs simulations, so the table learns from the data anew.
            data = posterior.data + problem.observations if problem.observations else posterior.data
            prior = posterior.prior.with_gaps(problem.model.gaps)
            updating = posterior.settings | problem.updating
            self._problem = replace(
                problem, model=prior, observations=data or None, updating=updating
            )
        if self._problem.model.ranges is not None:
            self._list_points()
        self.rows = rows_within(self._problem.model, problem.simulations)

    @property
    def model(self) -> Model:
        """The one that is simulated."""
        forbidden, grouped = self.options.get("forbidden"), self.options.get("groups") is not None
        return self._problem.model.excusing(forbidden_in(self._problem, forbidden, grouped))

    def pending(self) -> Problem:
        """With a table of the right shape and nothing in it: enough for checks."""
        if not self.rows:
            return self._problem
        model, column = self._problem.model, np.arange(float(self.rows))
        named = dict.fromkeys([*model.parameters, *model.quantities], column)
        blank = np.broadcast_to(column[:, None], (self.rows, model.n))
        return replace(self._problem, model=holding(model, blank, named))

    def piece(self, seed: int, number: int = 0, pieces: int = 1, use: str = "design") -> Arrays:
        """Run some of the simulations."""
        rng = stream(seed, "simulations", use)
        return simulate_piece(self.model, self.rows, rng, number, pieces)

    def problem(self, seed: int, stored: Sequence[Arrays] = (), use: str = "design") -> Problem:
        """With the table, whose pieces are simulated now unless they are `stored`."""
        if not self.rows:
            return self._problem
        with accounting.recording() as record:
            pieces = stored or [self.piece(seed, use=use)]
        table = table_of(self.model, pieces)
        table.caveats = [*record.notes, *table.caveats]
        return replace(self._problem, model=table)

    def _list_points(self) -> None:
        """A table has the points that fill the ranges, and any others that the question names."""
        problem, data = self._problem, self._problem.observations
        question = Question(replace(problem, observations=None), self.options)
        required = sites_of(problem.model, self.options.get("required"))
        named = [required, *(own.sites for own in question.own_designs)]
        named += [] if data is None else [data.sites]
        points, places = np.unique(
            np.vstack([*named, question.space.sites]), axis=0, return_inverse=True
        )
        ends = np.cumsum([len(each) for each in named])
        required, *others = map(as_positions, np.split(places.ravel(), ends)[:-1])
        model = problem.model.at(points)
        model.ranges, times = None, 0
        if data is not None:
            data = replace(data, sites=np.asarray(others.pop()))
            times = int(np.bincount(data.sites).max())
        self._problem = replace(problem, model=model, observations=data)
        self.options |= {"required": required} | ({"compare": others} if others else {})
        if not question.limits.spaced:
            self.options["repeats"] = question.limits.k + times


def tabulate(
    model: Model,
    simulations: int,
    *,
    rng: Seed = 0,
    gaps: str | None = None,
    cores: int | None = None,
) -> Ensemble:
    """Run at most so many simulations, once, and keep them as a model that every function takes.

    Its parameters and quantities can be targets. With the same whole number for `rng`, it is the
    table on which ``design(..., simulations=)`` answers. Ranges become the points that fill them.
    """
    model = checked_model(model).with_gaps(gaps)
    if model.posterior is not None:
        raise InputError("tabulate the model as it was, and give the data to the table.")
    model = model.excusing(model.excused)
    model.ranges = model.signal_factor = None
    with parallel.using(cores):
        table = Capped(Problem(model, simulations=simulations), {}).problem(whole_seed(rng)).model
    assert isinstance(table, Ensemble)
    return table
