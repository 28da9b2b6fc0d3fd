"""From a user's limits to constraints, or to an error that says which cannot be met."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, NoRoom, listing, located
from lsig.names import labels, per_candidate, positions
from lsig.options import taking
from lsig.simulation.catalogue import Catalogue
from lsig.simulation.model import GenerativeModel
from lsig.simulation.sites import axes_of, catalogue_of, coordinates_of
from lsig.spaces.constraints import ROUNDING, Constraints
from lsig.spaces.distances import spacing
from lsig.spaces.limits import Limits
from lsig.spaces.packing import too_close
from lsig.spaces.quotas import Quotas, quotas_of


@taking(Limits)
def constrain(
    model: GenerativeModel | Catalogue,
    k: int,
    follows: Array | None = None,
    quotas: Quotas | None = None,
    **limits: Any,
) -> Constraints:
    """Return the constraints that limits put on k picks; raise `InputError` if none can fit.

    `regions` has a label for each candidate. `follows` is as in `Constraints`.
    """
    catalogue = catalogue_of(model)
    asked, names = Limits(k, **limits), catalogue.candidates
    if asked.k > len(names):
        raise NoRoom(f"k is {asked.k}, but there are only {len(names)} candidates. Lower k.")
    with located("required"):
        musts = tuple(dict.fromkeys(positions(asked.required, names)))
    permitted = np.ones(len(names), dtype=bool)
    with located("forbidden"):
        permitted[positions(asked.forbidden, names)] = False
    costs = None if asked.costs is None else per_candidate("costs", asked.costs, names)
    if costs is not None and (costs.ndim != 1 or (costs < 0).any()):
        raise InputError("costs must be one number, 0 or more, for each candidate.")
    if costs is None and asked.budget is not None:
        raise InputError(
            "a budget needs costs, one for each candidate, or a function of the settings."
        )
    given = catalogue, asked.coordinates
    places, distance, rule = spacing(coordinates_of(*given), axes_of(*given), asked)
    if quotas is None and asked.regions is not None:
        quotas = quotas_of(np.array(list(map(str, asked.regions))), asked.per_region)
    constraints = Constraints(
        asked.k, musts, permitted, costs, asked.budget, places, distance, follows, quotas, rule
    )
    _check_lists(constraints, names)
    _check_quotas(constraints)
    _check_budget(constraints)
    _check_distance(constraints, names)
    return constraints


def _check_quotas(rules: Constraints) -> None:
    if (quotas := rules.quotas) is None:
        return
    room = np.bincount(quotas.regions, rules.permitted, len(quotas.names)).astype(int)
    for region in np.flatnonzero(room < quotas.least):
        raise NoRoom(
            f"per_region asks for {quotas.least[region]} in {quotas.names[region]!r}, which has "
            f"only {room[region]} that can be picked. Lower it."
        )
    for region in np.flatnonzero(quotas.counts(rules.required) > quotas.most):
        raise InputError(
            f"more are required in {quotas.names[region]!r} than per_region allows. Raise it."
        )
    least = len(rules.required) + quotas.owed(rules.required).sum()
    most = np.minimum(room, quotas.most).sum()
    if least > rules.k:
        raise NoRoom(
            f"per_region needs {least} picks, the required included, but k is {rules.k}. Raise k."
        )
    if most < rules.k and not rules.budget_binds:
        raise NoRoom(f"per_region allows {most} picks, but k is {rules.k}. Lower k.")
    if (
        rules.budget is not None
        and quotas.owed(rules.required).any()
        and not rules.allowed(rules.required).any()
    ):
        raise NoRoom(
            f"the budget of {rules.budget:g} cannot pay for the least that per_region asks for. "
            "Raise it."
        )


def _check_lists(rules: Constraints, names: Sequence[Any]) -> None:
    if both := [labels(names)[index] for index in rules.required if not rules.permitted[index]]:
        raise InputError(f"{listing(both)} cannot be both required and forbidden.")
    if len(rules.required) > rules.k:
        raise InputError(
            f"{len(rules.required)} candidates are required, but k is {rules.k}, and k counts "
            "the required. Raise k."
        )
    if rules.permitted.sum() < rules.k:
        raise NoRoom(
            f"k is {rules.k}, but only {rules.permitted.sum()} candidates are not forbidden. "
            "Lower k or forbid fewer."
        )


def _check_budget(rules: Constraints) -> None:
    if rules.budget is None or rules.costs is None:
        return
    spent = rules.costs[list(rules.required)].sum()
    if spent > rules.budget * ROUNDING:
        raise InputError(
            f"the required candidates cost {spent:g}, more than the budget of {rules.budget:g}. "
            "Raise the budget, or give those that are already paid for a cost of 0."
        )
    if not rules.required and not rules.allowed([]).any():
        raise NoRoom(
            f"the budget of {rules.budget:g} buys nothing: the cheapest candidate costs "
            f"{rules.costs[rules.permitted].min():g}. Raise the budget."
        )


def _check_distance(rules: Constraints, names: Sequence[Any]) -> None:
    if not rules.min_distance or rules.coordinates is None:
        return
    firsts = rules.in_turn([])
    for first, second in combinations(filter(firsts.__getitem__, rules.required), 2):
        if too_close(rules.coordinates[first], rules.coordinates[second], rules.min_distance):
            pair = listing(labels(names)[at] for at in (first, second))
            raise InputError(
                f"the required candidates {pair} are closer "
                f"than {rules.distance_rule}. Lower it, or require only one."
            )
    if rules.quotas is not None and not rules.suffices(rules.fullest):
        raise NoRoom(
            f"found no design that keeps both per_region and {rules.distance_rule}. Loosen one."
        )
    if not rules.budget_binds and len(rules.fullest) < rules.k:
        raise NoRoom(
            f"found no {rules.k} candidates that keep {rules.distance_rule}; "
            f"{len(rules.fullest)} fit. Lower min_distance or k."
        )
