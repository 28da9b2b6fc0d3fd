"""What a selection method provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from lsig import accounting
from lsig.checks import Array, count
from lsig.errors import InputError
from lsig.models.model import Model
from lsig.spaces.constraints import Constraints

Arrays: TypeAlias = dict[str, Array]
START = "start"
"""Among the arrays that `refined` chooses from: a design to beat."""


class Workload(NamedTuple):
    """What sizes a cluster job: rows of n numbers held, likelihood evaluations, simulations."""

    rows: int = 0
    evaluations: float = 0.0
    draws: int = 0


@dataclass
class Method(ABC):
    """Sample, score, choose. The workflow stores the arrays that pass between the steps.

    A subclass's fields are its settings.
    """

    label: ClassVar[str]
    """The name in figures."""
    samples_ahead: ClassVar[bool] = True
    """Whether `sample` draws anything."""
    has_scores: ClassVar[bool] = False
    """Whether `score` computes anything."""
    uses_closed_forms: ClassVar[bool] = True
    """Whether it is deterministic on a linear-Gaussian model."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type is int:
                setattr(self, field.name, count(field.name, value, 2))
            elif field.type is bool and not isinstance(value, bool):
                raise InputError(f"{field.name} must be true or false, not {value!r}.")

    def check(self, k: int) -> None:  # noqa: B027
        """Refuse settings that cannot give k picks, before anything is simulated."""

    def check_model(self, model: Model) -> None:  # noqa: B027
        """Likewise refuse settings that do not suit the model."""

    def sample(self, model: Model, rng: np.random.Generator) -> Arrays:
        """Simulations that do not depend on k or the constraints, and so can be reused."""
        return {}

    def score(self, model: Model, samples: Arrays) -> Arrays:
        """What `choose` needs from the samples."""
        return samples

    @abstractmethod
    def choose(
        self, model: Model, arrays: Arrays, constraints: Constraints, rng: np.random.Generator
    ) -> list[int]:
        """The picks, in order."""

    def design(
        self, model: Model, arrays: Arrays, constraints: Constraints, rng: np.random.Generator
    ) -> list[int]:
        """The picks of `choose`, with a note if they end before k."""
        picks = self.choose(model, arrays, constraints, rng)
        if shortfall := constraints.shortfall(picks):
            accounting.note(shortfall)
        return picks

    def workload(self, n: int, k: int) -> Workload:
        """A generous guess of the work for n candidates and k picks."""
        return Workload()


def check_sample_size(name: str, size: int, k: int, least: int) -> None:
    """A sample covariance of too few draws is singular before k picks."""
    if size < least:
        raise InputError(f"{name} is {size}, too few for k = {k}. Raise it to {10 * k} or more.")
