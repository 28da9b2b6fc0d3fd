"""A design of many settings: each against the others, profiles as curves, and all as a grid."""

import re
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lsig.checks import Array
from lsig.pipeline.result import Result
from lsig.report.plots.places import axis_labels, mark_scale, observed_places
from lsig.report.plots.style import look, panels, shortened, with_legend
from lsig.simulation.points import shares_of
from lsig.simulation.settings import Range, Ranges
from lsig.simulation.units import titled

MOST_PAIRED, MOST_CURVES, MOST_PROFILES, SHORTEST_PROFILE, MOST_LABELS = 7, 6, 4, 4, 25


def profiles_in(settings: Ranges) -> dict[str, list[int]]:
    """Return by their stem the settings, such as T1, T2, ..., that count up and share a range."""
    found: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
    for at, (name, setting) in enumerate(settings.items()):
        if parts := re.fullmatch(r"(.*?)[ _\[]?(\d+)\]?", name):
            found[parts[1], repr(setting)].append((int(parts[2]), at))
    return {
        stem: [at for _, at in sorted(members)]
        for (stem, _), members in found.items()
        if len(members) >= SHORTEST_PROFILE
    }


def _curves(result: Result) -> dict[str, list[int]]:
    """Return the profiles that are drawn as curves: none for many runs, which would tangle."""
    few = len(result.runs()) > 2 and len(result.picks) <= MOST_CURVES
    return profiles_in(result.question.space.base.settings or {}) if few else {}


def setting_pairs(result: Result) -> Figure | None:
    """Return a figure of each setting but profiles against each other, or a grid of too many."""
    model, points = result.question.space.base, result.run_points()
    settings, labels = list((model.settings or {}).values()), axis_labels(model)
    curved = {at for members in _curves(result).values() for at in members}
    shown = [at for at in range(len(settings)) if at not in curved]
    if len(shown) < 2 or len(shown) > MOST_PAIRED:
        return _grid(result, points, labels) if len(shown) > 1 else None
    size, past = len(shown) - 1, observed_places(result.problem)
    height = min(2.4 * size + 0.8, 7.2)
    figure, grid = panels(height, size * size, size, sharex="col", sharey="row")
    for (row, column), axes in zip(np.ndindex(size, size), grid, strict=True):
        if column > row:
            axes.set_visible(False)
            continue
        pair = [shown[column], shown[row + 1]]
        if past is not None:
            axes.plot(*past[:, pair].T, "k+", ms=8, label="Observed")
        _runs(axes, points[:, pair], look(result.design.method)["color"])
        for axis, at in zip((axes.xaxis, axes.yaxis), pair, strict=True):
            axis.set_major_locator(MaxNLocator(3))
            mark_scale(axis, settings[at])
        axes.set(xlim=_limits(settings[pair[0]]), ylim=_limits(settings[pair[1]]))
        axes.set(xlabel=shortened(labels[pair[0]], 18), ylabel=shortened(labels[pair[1]], 18))
        axes.label_outer()
    return with_legend(figure, 2)


def _runs(axes: Axes, points: Array, colour: str) -> None:
    places, counts = np.unique(points, axis=0, return_counts=True)
    axes.plot(*places.T, "o", ms=10, color=colour, label="Runs; a number counts several")
    for (x, y), count in zip(places[counts > 1], counts[counts > 1], strict=True):
        axes.text(x, y, str(count), ha="center", va="center_baseline", size=7, weight="bold")


def _limits(setting: Range) -> tuple[float, float]:
    low, high = setting
    if setting.log:
        return low * (low / high) ** 0.1, high * (high / low) ** 0.1
    margin = (high - low) * (0.25 if setting.levels else 0.1) or 1.0
    return low - margin, high + margin


def _grid(result: Result, points: Array, labels: list[str]) -> Figure:
    runs, count = points.shape
    figure, (axes,) = panels(min(1.6 + 0.18 * runs, 7.2))
    shares = shares_of(points, result.question.space.base.settings or {})
    extent = (-0.5, count - 0.5, runs + 0.5, 0.5)
    image = axes.imshow(
        shares, "viridis", vmin=0, vmax=1, aspect="auto", extent=extent, interpolation="none"
    )
    step = -(-count // MOST_LABELS)
    axes.set_xticks(range(0, count, step), [shortened(n, 14) for n in labels[::step]], rotation=90)
    axes.set_ylabel("Run")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figure.colorbar(image, label="Place in its range").set_ticks([0, 1], labels=["low", "high"])
    return figure


def profiles(result: Result) -> Figure | None:
    """Return a figure of each run's settings that follow one another, or None if none do."""
    model, points = result.question.space.base, result.run_points()
    if not (found := list(_curves(result).items())[:MOST_PROFILES]):
        return None
    names, settings = zip(*(model.settings or {}).items(), strict=True)
    figure, grid = panels(0.6 + 2.2 * len(found), len(found))
    for axes, (stem, members) in zip(grid, found, strict=True):
        edges = np.arange(len(members) + 1) - 0.5
        for rank, run in enumerate(points[:, members], 1):
            # Later runs are thinner, so that equal ones do not hide each other.
            width = 1.5 + 3 * (len(points) - rank) / len(points)
            axes.stairs(run, edges, baseline=None, linewidth=width, label=f"Run {rank}")
        step = -(-len(members) // (MOST_LABELS // 2))
        axes.set_xticks(edges[:-1:step] + 0.5, [shortened(names[at], 9) for at in members[::step]])
        mark_scale(axes.yaxis, settings[members[0]])
        label = titled(shortened(stem), shortened(model.units.get(names[members[0]], "")))
        axes.set(ylabel=label, ylim=_limits(settings[members[0]]))
    return with_legend(figure, 6)
