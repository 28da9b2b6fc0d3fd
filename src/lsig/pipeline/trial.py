"""The steps that lead to a design: sample, score, select. They pass on nothing but arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lsig import accounting, methods
from lsig.accounting import Record
from lsig.checks import Array, Arrays
from lsig.compatibility import check_compatible
from lsig.methods.base import method_features, scored
from lsig.methods.plugin import FunctionMethod
from lsig.pipeline.question import Question
from lsig.progress import track
from lsig.simulation.model import GenerativeModel
from lsig.simulation.splits import Split
from lsig.simulation.tabulation import simulate_piece, table_of
from lsig.spaces.design import Design, DesignPoints
from lsig_core.streams import stream


@dataclass(frozen=True)
class Outcome:
    """A step's arrays, with the cost, the notes and the faults of the steps so far.

    Samples outlive the constraints that they were drawn under, so whatever uses a candidate's
    predictions must first look for it among the record's faults.
    """

    arrays: Arrays = field(default_factory=dict)
    record: Record = field(default_factory=Record)

    def then(self, work: Callable[[], Arrays]) -> "Outcome":
        """The outcome of one more step."""
        with accounting.recording() as record:
            arrays = work()
        return Outcome(arrays, self.record + record)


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
        return self.question.objective.split(self.question.valuation.holdout, self.stream("split"))


class Choice:
    """One method's steps in a trial."""

    def __init__(
        self, trial: Trial, method: methods.AnyMethod, settings: Mapping[str, Any], name: str = ""
    ) -> None:
        self.trial, self.question = trial, trial.question
        self.name = name or methods.name_of(method)
        self.method = methods.build(method, settings, name=self.name)
        self.settings = methods.settings_of(self.method)
        # Streams follow the method and not its name, so that every door gives the same picks.
        is_function = isinstance(self.method, FunctionMethod)
        self._key = "plug-in" if is_function else methods.name_of(method)
        features = [*method_features(self.method), *self.question.objective.features]
        check_compatible(*features, method=self.name)

    @cached_property
    def _model(self) -> GenerativeModel:
        """What the method may see: some of a table's rows, a new table, or the whole model."""
        model = self.question.model.take(self.trial.split.train)
        if (rows := self.question.valuation.choose_on) is None:
            return model
        return table_of(model, [simulate_piece(model, rows, self.trial.stream("table"))])

    def check(self) -> None:
        """Refuse settings that cannot give k picks, before anything is simulated."""
        self.method.check_model(self.question.model)
        if not self.question.model.is_linear_gaussian:
            self.method.check(self.question.limits.k)

    def check_all(self) -> None:
        """Raise `InputError` if the question or the method's settings cannot give k picks."""
        self.question.check()
        self.check()

    def sample(self) -> Outcome:
        """Run the simulations that the method works on."""
        model, rng = self._model, self.trial.stream("sample", self._key)
        return Outcome().then(lambda: self.method.sample(model, rng))

    def score(self, samples: Outcome) -> Outcome:
        """Turn the samples into what the method chooses from."""
        model = self._model
        return samples.then(lambda: self.method.score(model, samples.arrays))

    def select(self, scores: Outcome) -> Outcome:
        """The design's "sites", "ends", "indices", "shown" and "candidates"; see `points_in`."""
        model, space = self._model, self.question.space
        if scores.record.faults:
            model.check_valid(set(range(model.n)) - model.excused, scores.record.faults)

        def design() -> Arrays:
            for message in model.posterior.warnings() if model.posterior is not None else ():
                accounting.note(message)
            points = self.place(model, scores.arrays, self.trial.stream("select", self._key))
            if self.question.limits.min_distance and self.question.problem.is_geographic:
                accounting.note("min_distance is in degrees here. For km, give min_distance_km.")
            shown, names = space.shown_as(points), space.labels_of(points)
            return stored(points, "") | {"shown": shown[0], "candidates": np.array(names)}

        def stored(points: DesignPoints, fold: str) -> Arrays:
            readings = np.array(space.including(points.sites)[1])
            arrays = {"sites": points.sites, "ends": points.ends, "indices": readings}
            return {f"{name}{fold}": array for name, array in arrays.items()}

        # Outside the record: the cost and the notes are those of the design that is reported.
        repeats: Arrays = {}
        for fold, rows in enumerate(track(self.trial.split.retrains, "cross-validating")):
            part, rng = model.take(rows), self.trial.stream("fold", fold, self._key)
            repeats |= stored(self.place(part, scored(self.method, part, rng), rng), f"_{fold}")
        return scores.then(lambda: design() | repeats)

    def place(
        self, model: GenerativeModel, arrays: Arrays, rng: np.random.Generator
    ) -> DesignPoints:
        """Where the method would measure, from its scores for the question's model or some rows."""
        for caveat in model.caveats:
            accounting.note(caveat)
        objective = self.question.objective.on(model).for_search()
        space = self.question.space
        if model.prior is not space.model.prior:
            space = space.with_prior(model.prior)
        points = self.method.place(space, objective, arrays, rng)
        if model.faults:
            # A column that may be a clock is an error only if it is picked.
            model.check_valid(space.including(points.sites)[1])
        return points

    def design(self, rng: np.random.Generator) -> Design:
        """All the steps in a row, on the whole model and with one generator."""
        model = self.question.model
        self.check_all()
        with accounting.recording() as record:
            points = self.place(model, scored(self.method, model, rng), rng)
        return self.question.space.design(points, self.name, record)


def points_in(design: Outcome, fold: int | None = None) -> DesignPoints:
    """The sites of a selected design, or of the one that a fold chose."""
    ending = "" if fold is None else f"_{fold}"
    return DesignPoints(design.arrays[f"sites{ending}"], design.arrays[f"ends{ending}"])


def steps_of(design: Outcome, fold: int | None = None) -> list[Array]:
    """Return the readings of each of a design's picks."""
    ending = "" if fold is None else f"_{fold}"
    return points_in(design, fold).divide(design.arrays[f"indices{ending}"])


def placed(trial: Trial, design: Outcome) -> Trial:
    """The trial whose design space has the readings that a design's "indices" stand for."""
    return Trial(trial.question.including([points_in(design)])[0], trial.number)
