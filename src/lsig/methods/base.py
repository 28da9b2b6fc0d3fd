"""What a selection method provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from inspect import signature
from typing import ClassVar, NamedTuple

import numpy as np

from lsig import accounting
from lsig.checks import Arrays
from lsig.errors import InputError
from lsig.objectives.base import Objective
from lsig.objectives.closed_form import closed_form
from lsig.objectives.information import Information
from lsig.objectives.quantities import Quantities
from lsig.simulation.model import GenerativeModel
from lsig.spaces.base import DesignSpace
from lsig.spaces.constraints import Constraints
from lsig.spaces.design import DesignPoints
from lsig_core.methods import Settings


class Workload(NamedTuple):
    """What sizes a cluster job: rows of n numbers held, likelihood evaluations, simulations."""

    rows: int = 0
    evaluations: float = 0.0
    draws: int = 0


@dataclass
class Method(Settings, ABC):
    """Sample, score, choose. The workflow stores the arrays that pass between the steps.

    A subclass's fields are its settings. To work with targets, fields and groups, its `choose`
    takes one more argument, ``objective``; the picks and the constraints are then of groups.
    """

    samples_ahead: ClassVar[bool] = True
    """Whether `sample` draws anything."""
    for_all_parameters: ClassVar[bool] = False
    """Whether it can choose for nothing else, even though it takes an objective."""

    def check_model(self, model: GenerativeModel) -> None:
        """Refuse settings that do not suit the model."""

    def sample(self, model: GenerativeModel, rng: np.random.Generator) -> Arrays:
        """Simulations that do not depend on k or the constraints, and so can be reused."""
        return {}

    def score(self, model: GenerativeModel, samples: Arrays) -> Arrays:
        """What `choose` needs from the samples."""
        return samples

    @abstractmethod
    def choose(
        self,
        model: GenerativeModel,
        arrays: Arrays,
        constraints: Constraints,
        rng: np.random.Generator,
    ) -> list[int]:
        """The picks, in order."""

    def design(
        self,
        model: GenerativeModel,
        arrays: Arrays,
        constraints: Constraints,
        rng: np.random.Generator,
        **objective: Objective,
    ) -> list[int]:
        """The picks of `choose`, with a note if they end before k."""
        picks = self.choose(model, arrays, constraints, rng, **objective)
        if shortfall := constraints.shortfall(picks):
            accounting.note(shortfall)
        return picks

    def place(
        self, space: DesignSpace, objective: Objective, arrays: Arrays, rng: np.random.Generator
    ) -> DesignPoints:
        """Where it would measure in a design space."""
        picks = checked_picks(self, objective, arrays, space.constraints, rng)
        for caveat in space.caveats(picks):
            accounting.note(caveat)
        return space.points(picks)

    def workload(self, n: int, k: int) -> Workload:
        """A generous guess of the work for n candidates and k picks."""
        return Workload()


def takes_objective(method: Method) -> bool:
    """Whether its `choose`, and any `design` of its own, can be given an objective."""
    design = signature(method.design).parameters
    return "objective" in signature(method.choose).parameters and "objective" in design


def method_features(method: Method) -> list[str]:
    """What it cannot do, in the terms of `lsig.compatibility`."""
    if not takes_objective(method):
        return ["method for all parameters", "method of single candidates"]
    return ["method for all parameters"] * method.for_all_parameters


def checked_picks(
    method: Method,
    objective: Objective,
    arrays: Arrays,
    constraints: Constraints,
    rng: np.random.Generator,
) -> list[int]:
    """A method's picks, which are refused if they break a constraint."""
    extra = {"objective": objective} if takes_objective(method) else {}
    picks = list(map(int, method.design(objective.model, arrays, constraints, rng, **extra)))
    if breach := constraints.breach(picks):
        raise InputError(
            f"the method {type(method).__name__} chose the indices {picks}, but {breach}. "
            "Passing its gains to lsig.search.greedy.greedy keeps all the constraints."
        )
    return picks


def scored(method: Method, model: GenerativeModel, rng: np.random.Generator) -> Arrays:
    """A method's first two steps in a row."""
    return method.score(model, method.sample(model, rng))


def default_objective(model: GenerativeModel) -> Objective:
    """Information about all the parameters, for a `choose` that is called without an objective."""
    return closed_form(Information(model, Quantities()))
