"""The range of a model's predictions, with the picks: for a table's columns, and along a curve."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsig.checks import Array
from lsig.names import labels
from lsig.pipeline.result import Result
from lsig.report.plots.places import mark_line, observed_places
from lsig.report.plots.style import BLUE, look, panels, shortened, with_legend
from lsig.report.scales import picked_columns, stored_predictions
from lsig.simulation.observations import VALUE
from lsig.simulation.units import titled

MOST_BARS, MOST_NAMES, MOST_OUTPUTS = 300, 10, 8


def spread(result: Result) -> Figure | None:
    """Return a figure of each column's median and central 90%, or None but for a plain table."""
    model = result.question.problem.model
    values = stored_predictions(model)
    if values is None or model.outputs:
        return None
    figure, (axes,) = panels(1.7, width=8)
    picks = np.array(picked_columns(result), dtype=int)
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
    axes.set_ylabel(titled("Prediction", result.unit(VALUE)))
    axes.set_xlim(-0.5 - model.n / 100, model.n * 1.01 - 0.5)
    return with_legend(figure, 2, "upper right", fontsize=8)


def curve_bands(result: Result) -> Figure | None:
    """Return a figure of the range of each output's curve, or None if there are no bands."""
    if result.bands is None:
        return None
    base, (positions, curves, readings) = result.question.space.base, result.bands
    names = list(base.outputs or [VALUE])[:MOST_OUTPUTS]
    figure, grid = panels(1.3 + 1.9 * len(names), len(names), sharex=True)
    for at, (axes, name) in enumerate(zip(grid, names, strict=True)):
        if base.noise.has_likelihood:
            _band(axes, positions, readings[..., at], 0.13, "95% of readings")
        _band(axes, positions, curves[..., at], 0.3, "95% of curves")
        axes.plot(positions, curves[1, :, at], color=BLUE, label="Median")
        _picks(axes, result, positions, curves[1, :, at])
        if (places := observed_places(result.problem)) is not None:
            own = base.observed.located(base)[1] == at
            axes.plot(places[own, 0], base.observed.values[own], "ko", ms=4, label="Observed")
        title = shortened(name) if base.outputs else "Value"
        axes.set_ylabel(titled(title, shortened(base.units.get(name, ""))))
    mark_line(grid[-1], base)
    return with_legend(figure, 5)


def _band(axes: Axes, positions: Array, levels: Array, alpha: float, label: str) -> None:
    axes.fill_between(positions, *levels[::2], color=BLUE, alpha=alpha, lw=0, label=label)


def _picks(axes: Axes, result: Result, positions: Array, median: Array) -> None:
    design, model = result.design, result.question.space.base.by_point()
    places = result.run_points() if model.ranges else model.coordinates[design.indices]
    places, counts = np.unique(places[:, 0], return_counts=True)
    colour, heights = look(design.method)["color"], np.interp(places, positions, median)
    axes.vlines(places, 0, 1, colour, linewidth=0.8, transform=axes.get_xaxis_transform())
    axes.plot(places, heights, "D", ms=6, color=colour, mec="white", mew=0.6, label="Picks")
    for place, height, count in zip(places, heights, counts, strict=True):
        if count > 1:
            axes.annotate(f"\u00d7{count}", (place, height), (5, 5), textcoords="offset points")
