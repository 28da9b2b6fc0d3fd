"""The steps that lead to a design: sample, score, select. They pass on nothing but arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from lsig import accounting, methods
from lsig.checks import Array
from lsig.errors import InputError
from lsig.methods.base import Arrays
from lsig.methods.random import RandomSelection
from lsig.models.model import Model
from lsig.names import labels
from lsig.pipeline.question import Question
from lsig.pipeline.split import Split, rows_of, split
from lsig.progress import track
from lsig.search.aimed import aimed
from lsig.search.grouped import grouped
from lsig.search.working_set import Narrowed, is_too_wide
from lsig.search.zoom import scattered, zoomed
from lsig.spaces.base import DesignPoints
from lsig.spaces.box import Box
from lsig.spaces.design import choose, run
from lsig.spaces.groups import Grouped
from lsig.streams import stream

# Each round of a search between points gets this part of the method's effort.
ZOOM_SHARE = 4


@dataclass(frozen=True)
class Outcome:
    """A step's arrays, with the cost and the notes of the steps so far.

    `faults` says what was wrong with the predictions of forbidden candidates. Samples outlive
    the constraints that they were drawn under, so whatever uses them must look there.
    """

    arrays: Arrays = field(default_factory=dict)
    record: accounting.Record = field(default_factory=accounting.Record)
    faults: dict[int, str] = field(default_factory=dict)

    def then(self, work: Callable[[], Arrays], model: Model) -> "Outcome":
        """The outcome of one more step on a model."""
        with accounting.recording() as record:
            arrays = work()
        return Outcome(arrays, self.record + record, {**self.faults, **model.faults})

    def vouch_for(self, candidates: Any) -> None:
        """Raise the fault of any of these candidates."""
        for candidate in sorted(self.faults.keys() & set(candidates)):
            raise InputError(self.faults[candidate])


class Trial:
    """One of the independent repeats of a question. All methods share its division of rows."""

    def __init__(self, question: Question, number: int = 0) -> None:
        self.question, self.number = question, number

    def stream(self, *names: object) -> np.random.Generator:
        """A random stream that no other step, method or trial has."""
        return stream(self.question.seed, *names, self.number)

    @cached_property
    def split(self) -> Split:
        """The rows that choose and that value."""
        question = self.question
        return split(question.model, question.valuation.holdout, self.stream("split"), question.aim)


class Choice:
    """One method's steps in a trial."""

    def __init__(self, trial: Trial, name: str, settings: Mapping[str, Any]) -> None:
        self.trial, self.name, self.question = trial, name, trial.question
        self._plain = method = methods.build(name, settings)
        self.settings, space, aim = vars(method), self.question.space, self.question.aim
        # Refined is named through the registry, so that an edit to it reruns no other method.
        if isinstance(space, Grouped):
            self.method = grouped(name, method, aim, space.members)
        elif isinstance(method, methods.Refined) and is_too_wide(method, space.model, aim):
            self.method = Narrowed(method, aim)
        else:
            self.method = aimed(name, method, aim)

    @cached_property
    def _model(self) -> Model:
        rows = self.trial.split.chooser
        return rows_of(self.question.model, rows).excusing(self.question.model.excused)

    def check(self) -> None:
        """Refuse settings that cannot give k picks, before anything is simulated."""
        self.method.check_model(self.question.model)
        if self.question.model.signal_factor is None:
            self.method.check(self.question.limits.k)

    def check_all(self) -> None:
        """Likewise the question."""
        self.question.check()
        self.check()

    def sample(self) -> Outcome:
        """Run the simulations that the method works on."""
        rng = self.trial.stream("sample", self.name)
        return Outcome().then(lambda: self.method.sample(self._model, rng), self._model)

    def score(self, samples: Outcome) -> Outcome:
        """Turn the samples into what the method chooses from."""
        return samples.then(lambda: self.method.score(self._model, samples.arrays), self._model)

    def select(self, scores: Outcome) -> Outcome:
        """The design's "sites", "ends", "indices", "shown" and "candidates"; see `steps_of`."""
        model, constraints, space = self._model, self.question.constraints, self.question.space
        scores.vouch_for(set(range(model.n)) - model.excused)

        def design() -> Arrays:
            for message in model.posterior.warnings() if model.posterior is not None else ():
                accounting.note(message)
            plan = self.plan(scores.arrays, self.trial.stream("select", self.name), model)
            if self.question.limits.min_distance and self.question.problem.is_geographic:
                accounting.note("min_distance is in degrees here. For km, give min_distance_km.")
            shown, names = space.shown_as(plan)
            texts = (
                list(map(str, names))
                if space.base.ranges
                else np.array(labels(space.as_shown.candidates))[shown]
            )
            return stored(plan, "") | {
                "sites": plan.sites,
                "shown": shown,
                "candidates": np.array(texts),
            }

        def stored(plan: DesignPoints, fold: str) -> Arrays:
            return {
                f"indices{fold}": np.array(space.including(plan.sites)[1]),
                f"ends{fold}": plan.ends,
            }

        # Outside the record: the cost and the notes are those of the design that is reported.
        repeats: Arrays = {}
        for fold, rows in enumerate(track(self.trial.split.rechoosers, "cross-validating")):
            rng = self.trial.stream("fold", fold, self.name)
            picks = run(self.method, rows_of(model, rows), constraints, rng)
            repeats |= stored(space.plan(picks), f"_{fold}")
        return scores.then(lambda: design() | repeats, model)

    def plan(self, arrays: Arrays, rng: np.random.Generator, model: Model) -> DesignPoints:
        """Where the method would measure, from its scores for the question's model or some rows."""
        space, aim = self.question.space, self.question.aim
        for caveat in model.caveats:
            accounting.note(caveat)
        picks = choose(self.method, model, arrays, space.constraints, rng)
        if isinstance(space, Box) and isinstance(self._plain, RandomSelection):
            return DesignPoints.single(scattered(space, rng))
        if isinstance(space, Box) and isinstance(self._plain, methods.Refined):
            lighter = replace(self._plain, effort=max(self._plain.effort // ZOOM_SHARE, 2))
            field, method = bool(aim and aim.reconstruct), aimed(self.name, lighter, aim)
            return DesignPoints.single(zoomed(space, method, picks, lighter.samples, field, rng))
        return space.plan(picks)


def steps_of(design: Outcome, fold: int | None = None) -> list[Array]:
    """The readings of each pick; of the design, or of the one that a fold chose."""
    ending = "" if fold is None else f"_{fold}"
    return DesignPoints(design.arrays[f"indices{ending}"], design.arrays[f"ends{ending}"]).parts()


def placed(trial: Trial, design: Outcome) -> Trial:
    """The trial whose space has the readings that a design's "indices" stand for."""
    return Trial(trial.question.including([design.arrays["sites"]])[0], trial.number)
