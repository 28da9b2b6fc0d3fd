"""Local search by exchanging one pick at a time, and enumeration when designs are few."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count

import numpy as np

from lsig.kernel.ranking import leaders
from lsig.objectives.criteria import Criterion
from lsig.progress import track
from lsig.search.greedy import greedy
from lsig.spaces.constraints import Constraints
from lsig_core.greedy import Gains, best

ALTERNATIVES = 3


def optimum(
    criterion: Criterion,
    constraints: Constraints,
    starts: list[list[int]],
    enumerated: int,
    margin: float = 0.0,
) -> list[int]:
    """Return the best design by greedy choice and exchanges, or the best of all if they are few.

    To displace a design, another must be better by the share `margin`.
    """

    def choose(designs: list[list[int]]) -> list[int]:
        values = np.array([criterion.value(design) for design in designs])
        values[0] += margin * abs(values[0])
        return designs[best(values, np.ones(len(values), dtype=bool))]

    gains = criterion.gains
    own = [greedy(gains, constraints, thrifty=thrifty) for thrifty in (True, False)]
    design = choose([*own, *starts])
    if everything := all_designs(constraints, len(design), enumerated):
        return choose([design, *everything])
    return improve(design, constraints, screen=gains, refill=gains, choose=choose, at_once=1)


def improve(
    design: list[int],
    constraints: Constraints,
    *,
    screen: Gains,
    refill: Gains,
    choose: Callable[[list[list[int]]], list[int]],
    at_once: int,
    spent: Callable[[], bool] = lambda: False,
) -> list[int]:
    """Return the design after exchanges, which end when none helps or the effort is `spent`.

    `screen` proposes alternatives for `at_once` picks, `refill` uses what an exchange
    frees, and `choose` returns the best of some designs, the first being the one to beat.
    """
    visited = {frozenset(design)}
    queue = [pick for pick in reversed(design) if pick not in constraints.required]
    untried = len(queue)
    for _ in track(count(), "exchanging"):
        if untried <= 0 or spent():
            break
        group, queue = queue[:at_once], queue[at_once:] + queue[:at_once]
        neighbours = [
            neighbour
            for pick in group
            for neighbour in _neighbours(design, pick, constraints, screen, refill)
            if frozenset(neighbour) not in visited
        ]
        winner = choose([design, *neighbours])
        untried -= len(group)
        if frozenset(winner) not in visited:
            visited.add(frozenset(winner))
            queue = [pick for pick in queue if pick in winner]
            queue += [pick for pick in winner if pick not in design]
            design, untried = winner, len(queue)
    return design


def _neighbours(
    design: list[int], leaving: int, constraints: Constraints, screen: Gains, refill: Gains
) -> Iterator[list[int]]:
    rest = [pick for pick in design if pick != leaving]
    if not constraints.in_turn(rest)[rest].all():
        # Of a candidate's repeats, the last leaves first.
        return
    gains, fits = screen(rest), constraints.allowed(rest)
    # These fit only if further picks leave: they are too dear, or too near.
    blocked = constraints.allowed(constraints.required) & ~fits
    fits[leaving] = blocked[design] = False
    rankings = (gains, constraints.per_resource(gains, rest))
    drafts = [
        [*rest, entering]
        for entering in dict.fromkeys(
            entering for ranking in rankings for entering in leaders(ranking, fits, ALTERNATIVES)
        )
    ]
    drafts += [constraints.admit([entering, *rest]) for entering in leaders(gains, blocked, 2)]
    for draft in drafts:
        if constraints.is_complete(draft):
            yield draft
        elif constraints.is_complete(filled := greedy(refill, constraints, start=draft)):
            yield filled
    if constraints.is_complete(rest):
        # The size is free, so the pick may leave with no successor, or stay beside one.
        yield rest
        yield from ([*design, each] for each in leaders(gains, constraints.allowed(design), 1))


def all_designs(constraints: Constraints, typical_size: int, most: int) -> list[list[int]]:
    """Return every complete design, or none if there are more than `most`."""
    # Limits on cost, distance and so on may leave few of many subsets.
    room = 10 * most if constraints.couples_picks else most
    if constraints.subsets(typical_size) > room:
        return []
    designs: list[list[int]] = []
    pending: list[tuple[Sequence[int], int]] = [(constraints.required, 0)]
    for _ in range(20 * most):
        if not pending:
            return designs if len(designs) <= most else []
        picks, first = pending.pop()
        if constraints.is_complete(picks):
            designs.append(list(picks))
        later = first + np.flatnonzero(constraints.allowed(picks)[first:])
        pending += [([*picks, pick], pick + 1) for pick in later.tolist()]
        if len(pending) > 20 * most:
            break
    return []
