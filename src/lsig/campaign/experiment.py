"""`lsig.Experiment`: the loop of sequential design, which chooses, observes and updates."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lsig import accounting, methods
from lsig.checks import Array, Seed, count, whole_seed
from lsig.errors import InputError, LsigWarning
from lsig.inference.posterior import Posterior
from lsig.inference.summary import Summary
from lsig.inference.update import UpdateMethod, check_repeatable
from lsig.kernel import parallel
from lsig.models.conditioning import taught
from lsig.models.model import Model, checked_model
from lsig.models.problem import Problem
from lsig.objectives.goal import Goal
from lsig.options import declared, divide, taking
from lsig.pipeline.question import Question, excusing_forbidden
from lsig.pipeline.trial import Choice, Trial
from lsig.pipeline.update import learnt
from lsig.search.single import best_single, has_single_search
from lsig.simulation.model import GenerativeModel
from lsig.simulation.observations import VALUE
from lsig.simulation.sites import domain
from lsig.spaces.design import Design
from lsig.spaces.limits import Limits
from lsig_core.streams import stream

if TYPE_CHECKING:
    import pandas as pd

# The instrument is waiting, so the search is lighter than that of `lsig.select`.
LIGHT_SEARCH = {"samples": 4000, "effort": 100_000_000}


class Experiment:
    """A campaign whose measurements are chosen as its data come in.

    It takes the keywords of `lsig.select`, and `update` and `particles` as `Model.given` does. The
    constraints are those of the whole campaign: the budget and quotas count what it has measured,
    and the required come first.

    Examples
    --------
    >>> model = lsig.models.epidemic()
    >>> loop = lsig.Experiment(model, particles=500)
    >>> for _ in range(3):
    ...     time = loop.next().candidates[0]
    ...     loop.observe(time, round(100 * (1 - np.exp(-time))))  # your instrument's reading
    >>> loop
    <Experiment with 3 observations>
    """

    @taking(Goal, Limits, UpdateMethod)
    def __init__(
        self, model: Model, method: methods.AnyMethod = "refined", *, rng: Seed = 0, **keywords: Any
    ) -> None:
        updating, keywords = divide(keywords, UpdateMethod)
        self._options, settings = divide(keywords, Goal, Limits)
        settings = (LIGHT_SEARCH if method == "refined" else {}) | settings
        known = declared(Goal, Limits, UpdateMethod)
        self._method, self._settings = method, settings
        methods.build(method, settings, known)
        self._seed = whole_seed(rng)
        problem = excusing_forbidden(
            Problem(checked_model(model), updating=updating), self._options
        )
        self.posterior = learnt(problem, self._seed)
        self._inherited, self._told = len(self.posterior.data.visits), set[str]()
        question = Question(Problem(self.posterior.quick()), {"k": 1, **self._options})
        Choice(Trial(question), method, self._settings)
        check_repeatable(self.posterior.prior)
        question.check_chance()
        self._targets = question.objective.quantities.candidates
        self._tell(self.posterior.notes if model.posterior is None else ())

    @property
    def belief(self) -> Posterior:
        """The earlier name of `posterior`."""
        return self.posterior

    @property
    def model(self) -> GenerativeModel:
        """The model given the data so far, which every function takes."""
        return self.posterior.model()

    @property
    def observations(self) -> list[tuple[Any, Any]]:
        """The (candidate, value) pairs so far. They are the experiment's whole state.

        A value with noise settings of its own is a dict, such as ``{"value": 3.1, "sd": 0.2}``.
        """
        return self.posterior.data.pairs(self.posterior.prior)

    def next(self, k: int = 1, **changes: Any) -> Design:
        """The k measurements to make next. Targets and constraints may be changed for this call.

        Until something is observed, it gives the same again.

        Examples
        --------
        >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
        >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
        >>> loop = lsig.Experiment(model)
        >>> loop.next().candidates
        ['b']
        """
        if others := changes.keys() - declared(Goal, Limits):
            raise InputError(f"next takes targets and constraints, and not {min(others)!r}.")
        options = self._remaining(count("k", k), changes)
        rng = stream(self._seed, "next", len(self.posterior.data))
        with parallel.using(None):
            design = self._quickly(options, rng) if k == 1 and self._method == "refined" else None
            if design is None:
                question = Question(Problem(self.model), options)
                design = Choice(Trial(question), self._method, self._settings).design(rng)
        self._tell(design.notes)
        return design

    def observe(self, candidate: Any, value: Any, **settings: Any) -> None:
        """Take in a measurement; or those of a design or a list, with a value for each.

        A value may be text such as "<0.5". Keywords such as ``sd=0.2`` or ``trials=[10, 12]``
        replace the model's noise settings for these measurements; None keeps the model's.
        With several outputs, a value is a dict of some or all of them, or a list of all.
        After an error, the experiment is as it was.

        Examples
        --------
        >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
        >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
        >>> loop = lsig.Experiment(model)
        >>> loop.observe("a", 2.0)
        >>> loop.observations
        [('a', 2.0)]
        """
        model = self.posterior.prior
        if not model.outputs:
            pairs = _pairs(candidate, value, settings)
        elif settings:
            example = {model.outputs[0]: {VALUE: 3.1, **settings}}
            raise InputError(f"each output has its own noise. Give a value such as {example}.")
        else:
            pairs = _pairs_of_points(model, candidate, value)
        self.posterior = taught(self.posterior, pairs, self._seed, self.posterior.warnings())

    def samples(self, size: int = 2000) -> Array:
        """Return draws from the posterior, (size, d). Those of a table are its row numbers.

        Examples
        --------
        >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
        >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
        >>> loop = lsig.Experiment(model)
        >>> loop.samples(100).shape
        (100, 1)
        """
        return self.posterior.careful_draws(count("size", size), self._stream("samples"))

    def summary(self) -> "pd.DataFrame":
        """Return the posterior mean, sd and 95% interval of each parameter and target.

        Examples
        --------
        >>> prior, noise = {"slope": stats.norm(0, 1)}, lsig.Gaussian(sd=1)
        >>> model = lsig.Model(prior, lambda x: x * [1, 3, 2], noise, candidates=["a", "b", "c"])
        >>> loop = lsig.Experiment(model)
        >>> loop.observe("a", 2.0)
        >>> round(float(loop.summary().loc["slope", "mean"]))
        1
        """
        return Summary.of(self.posterior, self._targets, self._stream("summary")).to_frame()

    def __repr__(self) -> str:
        return f"<Experiment with {len(self.posterior.data)} observations>"

    def _stream(self, purpose: str) -> np.random.Generator:
        return stream(self._seed, purpose, len(self.posterior.data))

    def _remaining(self, k: int, changes: Mapping[str, Any]) -> dict[str, Any]:
        """The options, less what the campaign has already met or spent."""
        past, model = self.posterior.data.visits, self.posterior.prior
        options = {"k": k, "made": past[self._inherited :], **self._options}
        if options.get("required") is not None:
            space = Question(Problem(model), self._options | {"k": 1}).space
            options["required"] = space.still_required(past)[:k]
        return options | dict(changes)

    def _quickly(self, options: dict[str, Any], rng: np.random.Generator) -> Design | None:
        """One measurement needs no exchanges."""
        question = Question(Problem(self.posterior.quick()), options)
        space, objective = question.space, question.objective.for_search()
        if not has_single_search(objective):
            return None
        with accounting.recording() as record:
            points = space.points(space.constraints.required)
            if not len(points.sites):
                draws = self.posterior.draws(self.posterior.size, rng)
                points = best_single(space, objective, draws, rng)
        return space.design(points, "refined", record)

    def _tell(self, notes: Any) -> None:
        for message in notes:
            if message not in self._told:
                self._told.add(message)
                warnings.warn(message, LsigWarning, stacklevel=3)


def _pairs(candidate: Any, value: Any, settings: Mapping[str, Any]) -> list[tuple[Any, Any]]:
    candidates = getattr(candidate, "candidates", candidate)
    if members := getattr(candidate, "members", None):
        candidates = [name for pick in members for name in pick]
    is_list = np.ndim(value) == 1 and isinstance(candidate, list | np.ndarray)
    if candidates is not candidate or is_list:
        values = _for_each("values", value, len(candidates))
    else:
        candidates, values = [candidate], [value]
    values = [each if isinstance(each, Mapping) else {VALUE: each} for each in values]
    for name, given in settings.items():
        column = given if np.ndim(given) else [given] * len(values)
        column = _for_each(f"values of {name}", column, len(values))
        values = [{**each, name: own} for each, own in zip(values, column, strict=True)]
    return list(zip(candidates, values, strict=True))


def _pairs_of_points(model: GenerativeModel, candidate: Any, value: Any) -> list[tuple[Any, Any]]:
    """Return (point, values) pairs from what `observe` got for a model with several outputs."""
    if isinstance(candidate, Design) and model.ranges is None:
        points = domain(model.by_point()).names(np.asarray(candidate.indices))
    else:
        points = getattr(candidate, "candidates", candidate)
    if not isinstance(points, list) or not isinstance(value, list | tuple | np.ndarray):
        points, value = points if isinstance(points, list) else [points], [value]
    elif len(points) == 1 and len(value) == model.per_point > 1:
        value = [value]
    if len(value) != len(points):
        raise InputError(f"there are {len(value)} values for {len(points)} points.")
    return list(zip(points, value, strict=True))


def _for_each(what: str, given: Any, candidates: int) -> list[Any]:
    found = list(np.ravel(np.array(given, dtype=object)))
    if len(found) != candidates:
        raise InputError(f"there are {len(found)} {what} for {candidates} candidates.")
    return found
