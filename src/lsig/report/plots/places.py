"""Candidates on a map or along an axis."""

import math
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, NullFormatter

from lsig.checks import Array
from lsig.models.problem import Problem
from lsig.report.headline import axes_with_units
from lsig.report.plots.style import shortened
from lsig.simulation.model import GenerativeModel
from lsig.simulation.points import Point, corners
from lsig.simulation.settings import Range
from lsig.simulation.units import titled

MOST_MARKED, MOST_TICKS = 20_000, 8


def marked(n: int) -> Array:
    """Return which of n candidates get a mark: all, or a random few of very many."""
    return np.sort(np.random.default_rng(0).permutation(n)[:MOST_MARKED])


def is_map(problem: Problem) -> bool:
    """Return whether the candidates have two or more coordinates."""
    return problem.model.coordinates is not None and problem.model.coordinates.shape[1] > 1


def axis_labels(model: GenerativeModel) -> list[str]:
    """Return the labels of a model's coordinates, with their units."""
    pairs = zip(model.axes, axes_with_units(model), strict=False)
    return [shortened(titled(*each) if each[1] else label, 60) for label, each in pairs]


def mark_scale(axis: Axis, setting: Range) -> None:
    """Give an axis a setting's log scale, or its levels' names."""
    assert axis.axes is not None
    if setting.log:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})  # type: ignore[attr-defined]
        # The usual labels are formulas, which these figures do not set.
        decades = math.log10(setting[1] / setting[0])
        axis.set_major_locator(LogLocator(subs=(1,) if decades > 2 else (1, 2, 5), numticks=5))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())
    if count := len(setting.levels):
        places = setting.at((np.arange(count) + 0.5) / count)[:: -(-count // MOST_TICKS)]
        names = (str(Point([each])) for each in setting.as_given(places).tolist())
        axis.set_ticks(places, [shortened(name, 10) for name in names])


def mark_line(axes: Axes, model: GenerativeModel) -> None:
    """Give the horizontal axis the label and the scale of a model's one coordinate."""
    axes.set_xlabel(line_label(model))
    for setting in list((model.settings or {}).values())[:1]:
        mark_scale(axes.xaxis, setting)


def line_label(model: GenerativeModel) -> str:
    """Return the label of a model's one coordinate."""
    return [*axis_labels(model), "Coordinate"][0]


def frame_map(
    axes: Axes, problem: Problem, adjustable: Literal["box", "datalim"] = "datalim"
) -> None:
    """Draw all candidates as faint dots, or the ranges as a box, to scale if that can be."""
    x, y = problem.model.coordinates[:, :2].T
    ranged = problem.model.ranges is not None
    some = marked(len(x))
    # The points that fill a box show which part of it is allowed.
    size = 8 if not ranged or problem.model.allowed else 0
    axes.scatter(x[some], y[some], s=size, color="0.75", linewidths=0, rasterized=len(x) > 3000)
    if problem.model.ranges is not None:
        low, high = (end[:2] for end in corners(problem.model.ranges))
        axes.add_patch(Rectangle(tuple(low), *(high - low), fill=False, color="0.75", zorder=0))
    settings = list((problem.model.settings or {}).values())
    first, second = [*axis_labels(problem.model), "x", "y"][:2]
    axes.set(xlabel=first, ylabel=second)
    # A degree of longitude shrinks with latitude.
    stretch = 1 / max(np.cos(np.radians(y.mean())), 0.1) if problem.is_geographic else 1.0
    # The ranges of two settings need not be in one unit.
    for axis, setting in zip((axes.xaxis, axes.yaxis), settings, strict=False):
        mark_scale(axis, setting)
    is_plain = not any(each.log or each.levels for each in settings)
    if is_plain and (not settings or 0.2 * np.ptp(y) < np.ptp(x) < 5 * np.ptp(y)):
        axes.set_aspect(stretch, adjustable=adjustable)


def observed_places(problem: Problem) -> Array | None:
    """Return the coordinates of the observations, or None if there are none."""
    data, model = problem.model.observed, problem.model
    if data is None or not len(data) or model.coordinates is None:
        return None
    return data.sites if model.ranges else model.coordinates[data.sites]
