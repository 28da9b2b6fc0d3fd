"""Information, errors and gains against k, with their 95% intervals."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from lsig.checks import Array
from lsig.pipeline.result import EXPECTED_GAIN, NAMED_RIGHTLY, RMS_AT_MOST
from lsig.report.plots.style import Look, grid_shape, panels, shortened, with_legend
from lsig.simulation.units import titled
from lsig_core.study.style import label_sizes

MOST_PANELS = 6


class ErrorCurve(NamedTuple):
    """The errors or gains of one design, or kind of design. `intervals` is (sizes, 2)."""

    sizes: Array
    before: float
    after: Array
    intervals: Array
    style: Look

    def draw(self, axes: Axes) -> None:
        """Draw the curve from k = 0, where nothing is measured, with a bar for each interval."""
        values = np.r_[self.before, self.after]
        axes.plot(np.r_[0, self.sizes], values, markevery=slice(1, None), **self.style)
        axes.vlines(self.sizes, *self.intervals.T, color=self.style["color"], linewidth=1)


def error_figure(
    curves: Mapping[str, Sequence[ErrorCurve]],
    measures: Mapping[str, str],
    field: bool,
    unit: Callable[[str], str] = lambda name: "",
) -> Figure:
    """Return a figure of errors against k, with a panel for each target."""
    names = list(curves)[:MOST_PANELS]
    rows, columns = grid_shape(len(names))
    figure, grid = panels(3.6 if len(names) == 1 else 0.4 + 2.6 * rows, len(names), columns)
    for axes, name in zip(grid, names, strict=True):
        for curve in curves[name]:
            curve.draw(axes)
        subject = "over all candidates" if field else f"in {shortened(name)}"
        subject += ", at most" * (measures[name] == RMS_AT_MOST)
        least = min(curve.after.min() for curve in curves[name])
        label_sizes(axes, titled(f"RMS error {subject}", shortened(unit(name))))
        if measures[name] == NAMED_RIGHTLY:
            axes.set(ylabel=f"{shortened(name)}: named rightly", ylim=(0, 1.02))
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        elif measures[name] == EXPECTED_GAIN:
            axes.set(ylabel="Expected gain", ylim=(0, None))
        elif 0 < least < curves[name][0].before / 30:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
        else:
            axes.set_ylim(0, min(axes.get_ylim()[1], 1.5 * curves[name][0].before) or 1)
    return with_legend(figure, 4)


def draw_curve(
    axes: Axes, sizes: Array, values: Array, intervals: Array, sound: Array, style: Look
) -> None:
    """Draw values with intervals; those that are not `sound` as open markers at the low end.

    The bars of those may run off the top, since their high ends can be vast.
    """
    low, high = intervals.T
    dotted: Look = style | {"label": None, "linestyle": ":"}
    axes.plot(sizes, np.where(sound, values, low), mfc="white", **dotted)
    axes.plot(sizes, np.where(sound, values, np.nan), **style)
    bars = {"color": style["color"], "linewidth": 1}
    axes.vlines(sizes[sound], low[sound], high[sound], **bars)
    for size, start, end in zip(sizes[~sound], low[~sound], high[~sound], strict=True):
        axes.add_artist(Line2D([size, size], [start, min(end, 1e4)], alpha=0.45, zorder=1, **bars))
    axes.update_datalim(np.column_stack([sizes, np.minimum(high, 1.3 * low + 0.5)]))


def explain_open_markers(axes: Axes) -> None:
    """Add the open markers of unreliable values to the legend."""
    axes.plot([], [], ":o", color="black", mfc="white", label="At least")
