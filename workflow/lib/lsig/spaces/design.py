"""From a method to its design."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.methods.base import Arrays, Method
from lsig.models.model import Model
from lsig.spaces.constraints import Constraints


@dataclass(frozen=True, eq=False)
class Design:
    """The chosen candidates, required ones first, then in order of choice.

    Attributes
    ----------
    indices, candidates
        The picks' positions, from 0, and their names. Over ranges, the names are tuples of
        coordinates, and the positions mean nothing.
    members
        With groups, the names of each pick's candidates. `candidates` then names the groups, and
        `indices` has all their members.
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
    members: tuple[tuple[Any, ...], ...] | None = None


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
            "Passing its gains to lsig.search.greedy.greedy keeps all the constraints."
        )
    return picks
