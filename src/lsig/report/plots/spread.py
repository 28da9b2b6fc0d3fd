"""A small picture of a table: the range of each candidate's predictions."""

import numpy as np
from matplotlib.figure import Figure

from lsig.names import labels
from lsig.pipeline.result import Result
from lsig.report.plots.style import look, shortened
from lsig.report.scales import picked_columns, stored_predictions
from lsig.simulation.observations import VALUE
from lsig.simulation.units import titled

MOST_BARS, MOST_NAMES = 300, 10


def spread(result: Result) -> Figure | None:
    """The median and the central 90% of each column, in the table's order, with picks in colour."""
    model = result.question.problem.model
    values = stored_predictions(model)
    if values is None or model.outputs:
        return None
    figure = Figure(figsize=(8, 1.7))
    axes, picks = figure.subplots(), np.array(picked_columns(result), dtype=int)
    others = np.setdiff1d(np.arange(0, model.n, -(-model.n // MOST_BARS)), picks)
    width = float(np.clip(250 / model.n, 0.8, 4))
    for columns, colour, label, thickness in (
        (others, "#9A9A9A", "other candidates", width),
        (picks, look(result.design.method)["color"], "picks", max(width, 2)),
    ):
        if len(columns):
            low, median, high = np.quantile(values[:, columns], [0.05, 0.5, 0.95], axis=0)
            axes.vlines(columns, low, high, colour, linewidth=thickness, label=label)
            axes.plot(columns, median, "_", color="#222222", markersize=1.6 * thickness)
    ticks = np.arange(0, model.n, -(-model.n // MOST_NAMES))
    names = labels(model.candidates)
    axes.set_xticks(ticks, [shortened(names[at], 13) for at in ticks], fontsize=7)
    axes.set(
        ylabel=titled("Prediction", result.unit(VALUE)),
        xlim=(-0.5 - model.n / 100, model.n * 1.01 - 0.5),
    )
    figure.legend(loc="outside upper right", ncols=2, fontsize=8)
    return figure
