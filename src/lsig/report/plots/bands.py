"""The range of each output's curve along the one coordinate, with the picks and the data."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsig.checks import Array
from lsig.pipeline.result import Result
from lsig.report.plots.places import axis_labels, mark_line, observed_places
from lsig.report.plots.style import look, shortened
from lsig.simulation.observations import VALUE
from lsig.simulation.units import titled

MOST_OUTPUTS, COLOUR = 8, "#0072B2"


def curve_bands(result: Result) -> Figure | None:
    """A panel for each output."""
    if result.bands is None:
        return None
    base, (positions, curves, readings) = result.question.space.base, result.bands
    names = list(base.outputs or [VALUE])[:MOST_OUTPUTS]
    figure = Figure(figsize=(7.2, 1.3 + 1.9 * len(names)))
    panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for at, (axes, name) in enumerate(zip(panels, names, strict=True)):
        if base.noise.has_likelihood:
            _band(axes, positions, readings[..., at], 0.13, "95% of readings")
        _band(axes, positions, curves[..., at], 0.3, "95% of curves")
        axes.plot(positions, curves[1, :, at], color=COLOUR, label="Median")
        _picks(axes, result, positions, curves[1, :, at])
        if (places := observed_places(result.problem)) is not None:
            own = base.observed.located(base)[1] == at
            axes.plot(places[own, 0], base.observed.values[own], "ko", ms=4, label="Observed")
        title = shortened(name) if base.outputs else "Value"
        axes.set_ylabel(titled(title, shortened(base.units.get(name, ""))))
    panels[-1].set_xlabel([*axis_labels(base), "Coordinate"][0])
    mark_line(panels[-1], base)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def _band(axes: Axes, positions: Array, levels: Array, alpha: float, label: str) -> None:
    axes.fill_between(positions, *levels[::2], color=COLOUR, alpha=alpha, lw=0, label=label)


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
