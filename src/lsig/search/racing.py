"""Racing (Maron and Moore 1994): designs meet on paired samples, and drop out once beaten."""

from collections.abc import Callable

import numpy as np

from lsig.objectives.interval import by_source
from lsig.objectives.scorer import Scorer
from lsig_core.intervals import Mean

# A design that is this many standard errors behind the leader is dropped.
BEATEN = 3.0
LARGEST_FIELD, SMALLEST_FIELD = 64, 3


def race(
    scorer: Scorer,
    designs: list[list[int]],
    readings: Callable[[list[int]], list[int]] = list,
    *,
    margin: float | None = None,
    rounds: int | None = None,
) -> list[int]:
    """Return the best design, if it leads the first by `margin` standard errors; else the first.

    Each round doubles the samples and at least halves the field. `readings` turns a design into
    what the scorer scores.
    """
    margin = scorer.margin if margin is None else margin
    distinct: dict[frozenset[int], list[int]] = {}
    for design in designs:
        distinct.setdefault(frozenset(design), design)
    field, winner = list(distinct.values()), designs[0]
    for reached in range(1, min(rounds or scorer.rounds, scorer.rounds) + 1):
        if len(field) == 1:
            break
        losses = scorer.losses(list(map(readings, field)), reached)
        losses[0] = losses[0] - scorer.handicap
        order = np.argsort([each.mean() for each in losses], kind="stable").tolist()
        source = scorer.sources(reached)
        gaps = {
            place: Mean.of(by_source(losses[place] - losses[order[0]], source)[1])
            for place in {0, *order[:LARGEST_FIELD]}
        }
        # In standard errors. Differences at the level of rounding are none.
        deficits = {place: gap.value / (gap.error + 1e-6) for place, gap in gaps.items()}
        winner = field[order[0]] if deficits[0] > margin else field[0]
        room = int(np.clip(len(field) // 2, SMALLEST_FIELD, LARGEST_FIELD))
        close = [place for place in order[:room] if deficits[place] < BEATEN]
        if len(close) == 1 and (close[0] == 0 or deficits[0] > BEATEN):
            break
        widest = max(gaps[place].value + 2 * gaps[place].error for place in close)
        settled = 0 in close or deficits[0] > BEATEN
        if settled and widest < scorer.tolerance * abs(losses[order[0]].mean()):
            break
        field = [field[0], *(field[place] for place in close if place != 0)]
    return winner
