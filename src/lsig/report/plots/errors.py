"""Errors against k, a panel for each target."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from lsig.checks import Array
from lsig.pipeline.result import EXPECTED_GAIN, NAMED_RIGHTLY
from lsig.report.plots.style import label_sizes, shortened
from lsig.simulation.units import titled

MOST_PANELS = 6


class ErrorCurve(NamedTuple):
    """One design, or kind of design, for one target. `intervals` is (sizes, 2)."""

    sizes: Array
    before: float
    after: Array
    intervals: Array
    style: dict[str, Any]


def error_figure(
    curves: Mapping[str, Sequence[ErrorCurve]],
    measures: Mapping[str, str],
    field: bool,
    unit: Callable[[str], str] = lambda name: "",
) -> Figure:
    """Each curve starts at k = 0, from the error with nothing measured."""
    names = list(curves)[:MOST_PANELS]
    columns = min(len(names), 3 if len(names) != 4 else 2)
    rows = -(-len(names) // columns)
    figure = Figure(figsize=(7.2, 3.6 if len(names) == 1 else 0.4 + 2.6 * rows))
    for number, name in enumerate(names, 1):
        axes = figure.add_subplot(rows, columns, number)
        for curve in curves[name]:
            values = np.r_[curve.before, curve.after]
            axes.plot(np.r_[0, curve.sizes], values, markevery=slice(1, None), **curve.style)
            axes.vlines(curve.sizes, *curve.intervals.T, color=curve.style["color"], linewidth=1)
        subject = "over all candidates" if field else f"in {shortened(name)}"
        if measures[name] == NAMED_RIGHTLY:
            label_sizes(axes, f"{shortened(name)}: named rightly")
            axes.yaxis.set_major_formatter(PercentFormatter(1))
            axes.set_ylim(0, 1.02)
            continue
        if measures[name] == EXPECTED_GAIN:
            label_sizes(axes, "Expected gain")
            axes.set_ylim(bottom=0)
            continue
        label_sizes(axes, titled(f"RMS error {subject}", shortened(unit(name))))
        least = min(curve.after.min() for curve in curves[name])
        if 0 < least < curves[name][0].before / 30:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
        else:
            axes.set_ylim(0, min(axes.get_ylim()[1], 1.5 * curves[name][0].before) or 1)
    handles, texts = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, texts, loc="outside upper center", ncols=4)
    return figure
