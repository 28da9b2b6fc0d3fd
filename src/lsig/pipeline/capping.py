"""The first step when simulations are capped: from a model to one table of its simulations."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np

from lsig import accounting
from lsig.checks import Arrays, Seed, whole_seed
from lsig.errors import InputError
from lsig.kernel import parallel
from lsig.models.model import Ensemble, Model, checked_model
from lsig.models.problem import Problem
from lsig.names import as_positions
from lsig.pipeline.question import Question, excusing_forbidden, without_posterior
from lsig.pipeline.trial import Choice
from lsig.simulation import forecast
from lsig.simulation.chance import repeated_once, shows_chance
from lsig.simulation.model import GenerativeModel
from lsig.simulation.sites import domain
from lsig.simulation.tabulation import as_table, rows_within, simulate_piece, table_of
from lsig.spaces.levels import thin_levels
from lsig_core.streams import stream

# Typical counts: of the samples that a search over ranges takes, and of the simulations behind each
# draw from a posterior.
SEARCH_ROUNDS, MOVES_PER_DRAW = 4, 5
MOST_CAPPED_SETTINGS = 3


class Capped:
    """A problem and its options, as they are once all simulations go into one table.

    Without a cap, or with a closed form, they stay as they are.
    """

    def __init__(self, problem: Problem, options: Mapping[str, Any]) -> None:
        self.options, self.rows = dict(options), 0
        cap = None if problem.model.is_linear_gaussian else problem.simulations
        # Each draw from a posterior costs simulations, so a table learns from the data anew.
        problem = problem if cap is None else without_posterior(problem)
        self._problem = excusing_forbidden(problem, options)
        if cap is not None:
            if problem.model.observed is not None:
                raise InputError(
                    "simulations cannot cap a model that was changed after given, since each of "
                    "its draws needs simulations of the earlier model. Replace first, then give."
                )
            if problem.model.ranges is not None:
                self._list_points()
            self.rows = rows_within(self._problem.model, cap)

    @property
    def model(self) -> GenerativeModel:
        """The one that is simulated."""
        return self._problem.model

    @property
    def is_pending(self) -> bool:
        """Whether a table is still to be simulated, or data to be learnt from."""
        return bool(self.rows) or self._problem.observations is not None

    def pending(self, has_chance: bool = False) -> Problem:
        """Return the problem with a blank table of the right shape, which is enough for checks."""
        if not self.rows:
            return self._problem
        model, column = self._problem.model, np.arange(float(self.rows))
        named = dict.fromkeys([*model.parameters, *model.quantities], column)
        blank = np.broadcast_to(column[:, None], (self.rows, model.n))
        return replace(self._problem, model=Ensemble.of(as_table(model, blank, named, has_chance)))

    def piece(self, seed: int, number: int = 0, pieces: int = 1, use: str = "design") -> Arrays:
        """The arrays of one of some pieces of the table, which is simulated now."""
        return simulate_piece(self.model, self.rows, simulation_stream(seed, use), number, pieces)

    def problem(self, seed: int, stored: Sequence[Arrays] = (), use: str = "design") -> Problem:
        """Return the problem with its table, whose pieces are simulated now unless `stored`."""
        if not self.rows:
            return self._problem
        with accounting.recording() as record:
            pieces = stored or [self._repeated() | self.piece(seed, use=use)]
        table = table_of(self.model, pieces)
        table = table.with_presentation(caveats=[*record.notes, *table.caveats])
        return replace(self._problem, model=Ensemble.of(table))

    def _repeated(self) -> Arrays:
        """Return one draw's repeated predictions. Chance that spoils the answer is refused now."""
        repeated = repeated_once(self.model)
        if shows_chance(self.model, repeated) and "k" in self.options:
            Question(self.pending(has_chance=True), self.options).check_chance()
        return repeated

    def _list_points(self) -> None:
        """A table has the points that fill the ranges, and any others that the question names."""
        problem, data = self._problem, self._problem.observations
        question = Question(replace(problem, observations=None), self.options)
        required = domain(problem.model).sites(self.options.get("required"))
        named = [required, *(own.sites for own in question.own_designs)]
        named += [] if data is None else [data.sites]
        points, places = np.unique(
            np.vstack([*named, question.space.sites]), axis=0, return_inverse=True
        )
        ends = np.cumsum([len(each) for each in named])
        required, *others = map(as_positions, np.split(places.ravel(), ends)[:-1])
        model, times = problem.model.at(points).with_catalogue(ranges=None), 0
        if data is not None:
            read = data.located(problem.model)[1]
            sites, outputs = domain(model).readings(np.asarray(others.pop()), read)
            data = replace(data, sites=sites, outputs=outputs)
            times = int(np.bincount(data.sites).max())
        remedy = "Under a cap, list them as points."
        caveats = (*model.caveats, *thin_levels(problem.model.ranges or {}, remedy))
        if sum(not each.levels for each in (model.settings or {}).values()) > MOST_CAPPED_SETTINGS:
            caveat = (
                f"Under a cap, the runs are chosen among {len(points):,} fixed points, which are "
                "sparse in so many settings. Without one, the search would find better runs."
            )
            caveats = (*caveats, caveat)
        model = model.with_presentation(caveats=caveats)
        self._problem = replace(problem, model=model, observations=data)
        self.options |= {"required": required} | ({"compare": others} if others else {})
        # An observation outside the ranges is simulated, but cannot be chosen.
        where = domain(problem.model)
        if outside := [at for at in range(len(points)) if where.outside(points[[at]])]:
            self.options["forbidden"] = as_positions(outside)
        if not question.limits.spaced:
            self.options["repeats"] = question.limits.k + times


def simulation_stream(seed: int, use: str = "design") -> np.random.Generator:
    """The generator of a capped model's draws. Stored simulations rely on it, so it must stay."""
    return stream(seed, "simulations", use)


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

    Examples
    --------
    >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
    >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
    >>> lsig.tabulate(model, simulations=206).table.shape
    (200, 3)
    """
    model = checked_model(model).with_gaps(gaps)
    if model.posterior is not None:
        raise InputError("tabulate the model as it was, and give the data to the table.")
    model = model.without_closed_form().with_catalogue(ranges=None)
    with parallel.using(cores):
        options = {"forbidden": [model.candidates[at] for at in sorted(model.excused)]}
        table = (
            Capped(Problem(model, simulations=simulations), options).problem(whole_seed(rng)).model
        )
    assert isinstance(table, Ensemble)
    return table


def forecasting(
    capped: Capped, choice: Choice, *, valued: bool = True
) -> AbstractContextManager[None]:
    """Return a context in which the first simulations warn if the answer will be slow to come."""
    question, model = choice.question, choice.question.model
    searched = choice.method.workload(model.n, question.limits.k).draws
    searched = model.sample_size(searched, searched) * (SEARCH_ROUNDS if model.ranges else 1)
    sizes = (question.valuation.outer, question.valuation.inner)
    needed = searched + valued * sum(model.sample_size(size, size) for size in sizes)
    if model.observed is not None and not model.prior.rows:
        needed *= MOVES_PER_DRAW
    return forecast.expecting(capped.rows or needed, capped=bool(capped.rows))
