"""Information against k, with its 95% intervals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from lsig.checks import Array
from lsig.report.plots.style import amended


def draw_curve(
    axes: Axes, sizes: Array, values: Array, intervals: Array, sound: Array, style: dict[str, Any]
) -> None:
    """Values with their intervals; where they are not `sound`, open markers at the low end.

    The bars of those may run off the top, since their high ends can be vast.
    """
    low, high = intervals.T
    dotted = amended(style, label=None, linestyle=":")
    axes.plot(sizes, np.where(sound, values, low), mfc="white", **dotted)
    axes.plot(sizes, np.where(sound, values, np.nan), **style)
    bars = {"color": style["color"], "linewidth": 1}
    axes.vlines(sizes[sound], low[sound], high[sound], **bars)
    for size, start, end in zip(sizes[~sound], low[~sound], high[~sound], strict=True):
        axes.add_artist(Line2D([size, size], [start, min(end, 1e4)], alpha=0.45, zorder=1, **bars))
    axes.update_datalim(np.column_stack([sizes, np.minimum(high, 1.3 * low + 0.5)]))


def explain_open_markers(axes: Axes) -> None:
    """Add them to the legend."""
    axes.plot([], [], ":o", color="black", mfc="white", label="At least")
