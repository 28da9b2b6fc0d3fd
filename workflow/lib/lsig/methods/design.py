"""The public way to a design."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsig import ledger, methods, parallel
from lsig.checks import Array, Seed, generator
from lsig.errors import InputError, LsigWarning
from lsig.models.model import Model
from lsig.selection.constraints import constrain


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


def select(
    model: Model,
    k: int,
    method: str = "refined",
    *,
    rng: Seed = None,
    required: Any = None,
    forbidden: Any = None,
    costs: Any = None,
    budget: float | None = None,
    coordinates: Any = None,
    min_distance: float | None = None,
    cores: int | None = None,
    **settings: Any,
) -> Design:
    """Choose k of the model's candidates.

    Parameters
    ----------
    method : {"refined", "lsig", "gaussian", "nmc_greedy", "random"}
    required, forbidden : names
        k and the budget count the required.
    costs, coordinates : one for each candidate
        In order, or by name as a dict, Series or DataFrame.
    budget, min_distance : float
        The most that the picks may cost, and the least Euclidean distance between two.
    cores : int, optional
        By default as many as NumPy's BLAS may use. The picks do not depend on it.
    **settings
        The method's own, such as ``outer`` and ``inner`` for "lsig".

    Warns
    -----
    LsigWarning
        If the budget ends before k, or the method had little to go on.
    """
    if not isinstance(model, Model):
        raise InputError("model must be an lsig.Model. For a table, use Model.from_ensemble.")
    chooser = methods.build(method, settings)
    constraints = constrain(
        model,
        k,
        required=required,
        forbidden=forbidden,
        costs=costs,
        budget=budget,
        coordinates=coordinates,
        min_distance=min_distance,
    )
    chooser.check(constraints.k)
    draws = generator(rng)
    with parallel.using(cores), ledger.recording() as record:
        arrays = chooser.score(model, chooser.sample(model, draws))
        picks = chooser.design(model, arrays, constraints, draws)
    for message in record.notes:
        warnings.warn(message, LsigWarning, stacklevel=2)
    return Design(
        indices=np.array(picks),
        candidates=[model.candidates[pick] for pick in picks],
        method=method,
        cost=None if constraints.costs is None else float(constraints.costs[picks].sum()),
        notes=tuple(record.notes),
        sample_draws=record.sample_draws,
        likelihood_evaluations=record.likelihood_evaluations,
        seconds=record.seconds,
    )
