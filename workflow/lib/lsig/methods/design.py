"""The public way to a design."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsig import ledger, methods, parallel
from lsig.checks import Array, Seed, generator
from lsig.errors import InputError, LsigWarning
from lsig.methods.base import Arrays, Method
from lsig.models.model import Model, checked_model
from lsig.names import Positions
from lsig.options import declared, divide, taking
from lsig.selection.constraints import Constraints, constrain
from lsig.selection.limits import Limits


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


@taking(Limits)
def select(
    model: Model,
    k: int,
    method: str = "refined",
    *,
    rng: Seed = None,
    cores: int | None = None,
    **settings: Any,
) -> Design:
    """Choose k of the model's candidates. `lsig.design` also values the choice.

    Parameters
    ----------
    method : {"refined", "lsig", "gaussian", "nmc_greedy", "random"}
    cores : int, optional
        By default as many as NumPy's BLAS may use. The picks do not depend on it.
    {options}
    **settings
        The method's own, such as ``outer`` and ``inner`` for "lsig".

    Warns
    -----
    LsigWarning
        If the budget ends before k, or the method had little to go on.
    """
    limits, settings = divide(settings, Limits)
    chooser = methods.build(method, settings, declared(Limits))
    constraints = constrain(checked_model(model), k, **limits)
    chooser.check(constraints.k)
    with parallel.using(cores), ledger.recording() as record:
        picks = run(chooser, model, constraints, generator(rng))
    for message in record.notes:
        warnings.warn(message, LsigWarning, stacklevel=2)
    return Design.of(picks, model, method, constraints, record)


def run(
    method: Method, model: Model, constraints: Constraints, rng: np.random.Generator
) -> list[int]:
    """A method's three steps in a row."""
    model = model.excusing(np.flatnonzero(~constraints.permitted))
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
