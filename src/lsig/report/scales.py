"""A check that candidates under a single noise level are plausibly in a single unit.

A misfit, a clock or a covariate that was read as a candidate is usually on another scale than
the rest, and so is picked first. This catches it whatever its name.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.noise.overrides import uncensored
from lsig.pipeline.result import Result
from lsig.simulation.model import GenerativeModel

# The ratios between neighbours, in order of spread or of size, that split the candidates in two.
SPREAD_GAP, SIZE_GAP = 5, 10
MOST_ROWS, MOST_WARNINGS = 2000, 3
OUT_OF_LINE = "is far out of line with the other candidates"


def stored_predictions(model: GenerativeModel) -> Array | None:
    """Return evenly spaced rows of a model that is a table, or None for any other model."""
    table = getattr(model.simulator, "table", None) if model.prior.rows else None
    return None if table is None else table[:: -(-len(table) // MOST_ROWS)]


def out_of_line(values: Array, floor: float = 0.0) -> dict[int, str]:
    """Return the columns that a wide gap in scale cuts off from the majority, with their figures.

    A gap is used, and not a distance from the median, so that a field which fades smoothly over
    many orders of magnitude passes. Differences below `floor`, the noise level, do not count.
    """
    mean, sd = values.mean(axis=0), values.std(axis=0)
    varying = np.flatnonzero(np.ptp(values, axis=0) > 0)
    spread, found = np.maximum(sd, floor), {}
    checks = (
        ("mean", mean, np.maximum(np.abs(mean), spread), SIZE_GAP),
        ("standard deviation", sd, spread, SPREAD_GAP),
    )
    for what, shown, scale, gap in checks if len(varying) > 2 else ():
        order = varying[np.argsort(scale[varying])]
        cluster = _clusters(scale[order], gap)
        usual = cluster[(len(order) - 1) // 2]
        typical = np.median(shown[order[cluster == usual]])
        apart = cluster != usual if what == "mean" else cluster > usual
        for at in order[apart].tolist():
            found[at] = f"its {what} is {shown[at]:.3g}, and theirs about {typical:.3g}"
    return found


def _clusters(ordered: Array, gap: float) -> Array:
    """Return the number of each value's group. A few values inside a `gap` do not bridge it."""
    starts = np.r_[False, ordered[1:] >= gap * ordered[:-1]]
    few = len(ordered) // 50 + 1
    sparse = np.flatnonzero(ordered[few:] >= gap * ordered[:-few]) + few
    # The thin tail of a single group is sparse too, but nothing much lies beyond it.
    starts[sparse[sparse <= len(ordered) - 4 * few]] = True
    return np.cumsum(starts)


def warnings_about(names: Sequence[Any], found: dict[int, str], among: Iterable[int]) -> list[str]:
    return [
        f"{str(names[at])!r} {OUT_OF_LINE}: {found[at]}. One noise level assumes one unit. If it "
        "is not a measurement, leave it out with the option ignore; if it has another unit, give "
        "each candidate its own sd."
        for at in among
        if at in found
    ][:MOST_WARNINGS]


def picked_columns(result: Result) -> list[int]:
    """Return the picks' columns in the table, with each member of a group."""
    names = result.design.candidates
    if result.design.members is not None:
        names = [name for members in result.design.members for name in members]
    places = {name: at for at, name in enumerate(result.question.problem.model.candidates)}
    return list(dict.fromkeys(places[name] for name in names if name in places))


def with_scales_checked(result: Result) -> Result:
    """Return the result with a first warning for each pick that is out of line."""
    model = result.question.problem.model
    noise, values = uncensored(model.noise), stored_predictions(model)
    if values is None or not noise.is_constant_gaussian or model.outputs:
        return result
    if np.ptp(levels := noise.settings["sd"]) > 0:
        return result
    found = out_of_line(values, float(levels.max()))
    first = warnings_about(model.candidates, found, picked_columns(result))
    return replace(result, warnings=[*first, *result.warnings])


def split_warnings(result: Result) -> tuple[list[str], list[str]]:
    """Return the warnings that are shown before the design, and those shown after it."""
    first = [each for each in result.warnings if OUT_OF_LINE in each]
    return first, [each for each in result.warnings if each not in first]
