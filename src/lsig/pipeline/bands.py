"""The range of a model's curves along its one coordinate, for the page that shows the picks."""

from typing import NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.pipeline.trial import Outcome, Trial
from lsig.pipeline.valuation import whole_sample

MOST_POINTS, STORED_ROWS, NEW_ROWS = 400, 2000, 500
LEVELS = (0.025, 0.5, 0.975)


class Bands(NamedTuple):
    """The `LEVELS` quantiles at some rising `positions`, as (levels, positions, outputs).

    `curves` are those without noise, and `readings` those with it.
    """

    positions: Array
    curves: Array
    readings: Array


def bands(trial: Trial, samples: Outcome) -> Bands | None:
    """Return the range of a model's curves, or None unless its points lie on one axis."""
    base = trial.question.space.base
    places, count = base.by_point().coordinates, base.per_point
    is_text = any(each.is_text for each in (base.settings or {}).values())
    if places is None or places.shape[1] != 1 or is_text:
        return None
    positions, points = np.unique(places[:, 0], return_index=True)
    if not 1 < len(positions) == len(places):
        return None
    points = points[:: -(-len(points) // MOST_POINTS)]
    # What is forbidden need not have valid predictions.
    invalid = {*samples.record.faults, *base.faults}
    columns = np.add.outer(count * points, np.arange(count))
    usable = [not invalid & {str(base.candidates[at]) for at in row} for row in columns.tolist()]
    points, columns, rng = points[usable], columns[usable].ravel(), trial.stream("bands")
    if (stored := whole_sample(trial, samples)) is not None:
        predictions = stored.inner[:STORED_ROWS, columns]
    else:
        rows = STORED_ROWS if base.simulator.is_stored or base.is_linear_gaussian else NEW_ROWS
        predictions = base.simulate(base.prior.sample_size(rows, rows), rng, columns)[1]
    noise = base.noise.subset(columns)
    curves, readings = (
        np.quantile(each, LEVELS, axis=0).reshape(len(LEVELS), -1, count)
        for each in (noise.expected(predictions), noise.sample(predictions, rng))
    )
    return Bands(places[points, 0], curves, readings)
