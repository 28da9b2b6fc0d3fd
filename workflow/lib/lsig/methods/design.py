"""From a method to its design."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsig import ledger, parallel
from lsig.checks import Array, Seed, generator
from lsig.errors import InputError, LsigWarning
from lsig.methods.base import Arrays, Method
from lsig.models.model import Model
from lsig.moved import moved
from lsig.names import Positions
from lsig.selection.constraints import Constraints


@dataclass(frozen=True, eq=False)
class Design:
    """The chosen candidates, required ones first, then in order of choice.

    Attributes
    ----------
    indices, candidates
        The picks' positions, from 0, and their names.
    cost
        Their total cost, if there are costs.
    notes
        The warnings that came with the design.
    sample_draws, likelihood_evaluations, seconds
        What choosing took.
    """

    indices: Array
    candidates: list[Any]
    method: str
    cost: float | None
    notes: tuple[str, ...]
    sample_draws: int
    likelihood_evaluations: int
    seconds: float

    @classmethod
    def of(
        cls, picks: Any, model: Model, method: str, constraints: Constraints, record: ledger.Ledger
    ) -> "Design":
        """The result for some picks, and the record of the work that chose them."""
        indices = np.array(picks)
        return cls(
            indices=indices.view(Positions),
            candidates=[model.candidates[pick] for pick in indices],
            method=method,
            cost=None if constraints.costs is None else float(constraints.costs[indices].sum()),
            notes=tuple(record.notes),
            sample_draws=record.sample_draws,
            likelihood_evaluations=record.likelihood_evaluations,
            seconds=record.seconds,
        )


def design_by(
    name: str, chooser: Method, model: Model, constraints: Constraints, rng: Seed, cores: int | None
) -> Design:
    """A method's design, with its notes raised as warnings."""
    chooser.check_model(model)
    chooser.check(constraints.k)
    with parallel.using(cores), ledger.recording() as record:
        picks = run(chooser, model, constraints, generator(rng))
    for message in record.notes:
        warnings.warn(message, LsigWarning, stacklevel=3)
    return Design.of(picks, model, name, constraints, record)


def run(
    method: Method, model: Model, constraints: Constraints, rng: np.random.Generator
) -> list[int]:
    """A method's three steps in a row."""
    return choose(method, model, method.score(model, method.sample(model, rng)), constraints, rng)


def choose(
    method: Method, model: Model, arrays: Arrays, constraints: Constraints, rng: np.random.Generator
) -> list[int]:
    """A method's picks, which are refused if they break a constraint."""
    picks = list(map(int, method.design(model, arrays, constraints, rng)))
    if breach := constraints.breach(picks):
        raise InputError(
            f"the method {type(method).__name__} chose the indices {picks}, but {breach}. "
            "Passing its gains to lsig.selection.greedy.greedy keeps all the constraints."
        )
    return picks


def __getattr__(name: str) -> Any:
    return moved(__name__, name, "select")
