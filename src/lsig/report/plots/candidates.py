"""A value for each candidate: as colour on the map, a curve on the axis, or bars by name."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from lsig.checks import Array
from lsig.objectives.quantities import FIELD
from lsig.pipeline.result import Result
from lsig.report.plots.places import MOST_MARKED, frame_map, is_map, mark_line
from lsig.report.plots.style import BLUE, look, panels, shortened, with_legend
from lsig.simulation.units import titled
from lsig_core.study.style import SPARE_COLOURS

MOST_BARS = 12
COLOURS = (BLUE, SPARE_COLOURS[0])


def alternatives(result: Result, label: str) -> Figure | None:
    """Return a figure of what each candidate adds as the last pick or as one more, or None."""
    last, further, _ = result.alternatives
    picks = result.picks.tolist()
    series = {f"As pick {len(picks)}, in place of the last": (last, picks[:-1])}
    series[f"As a further pick, number {len(picks) + 1}"] = (further, picks)
    shown = {title: each for title, each in series.items() if np.isfinite(each[0]).sum() > 1}
    # A few hundred points among many settings, seen from one side, would show nothing.
    return _figure(result, shown, label) if shown and len(result.runs()) < 3 else None


def errors_by_place(result: Result) -> Figure | None:
    """Return a figure of the error left at each candidate, or None beyond two settings."""
    if result.errors_by_place is None or len(result.runs()) > 2:
        return None
    series = {"Error left": (result.errors_by_place, result.picks.tolist())}
    return _figure(result, series, titled("RMS error", result.unit(FIELD)))


def _figure(result: Result, series: Mapping[str, tuple[Array, list[int]]], label: str) -> Figure:
    """Return a figure of some series, each of which has values and the picks it takes as made."""
    if result.shown.model.coordinates is not None and not is_map(result.shown):
        return _on_axis(result, series, label)
    mapped = is_map(result.shown)
    bars = min(max(np.isfinite(values).sum() for values, _ in series.values()), MOST_BARS)
    height = (3.4 if len(series) > 1 else 4.6) if mapped else 1.0 + 0.2 * bars
    figure, grid = panels(height, len(series), len(series), sharex=True, sharey=mapped)
    scale = Normalize(0, max(np.nanmax(values) for values, _ in series.values()) or 1)
    for axes, (title, (values, picks)) in zip(grid, series.items(), strict=True):
        axes.set_title(title, fontsize=9)
        if mapped:
            _on_map(axes, result, values, picks, scale)
        else:
            _as_bars(axes, result, values, label)
    if not mapped:
        return figure
    figure.colorbar(grid[0].collections[1], ax=grid, label=label, shrink=0.85)
    return with_legend(figure, 1, "lower center")


def _listed(result: Result) -> int:
    """Return how many candidates to show: over ranges, only the evenly spread, which come first."""
    return min(result.question.space.base.by_point().n, result.shown.model.n)


def _on_map(axes: Axes, result: Result, values: Array, picks: list[int], scale: Normalize) -> None:
    frame_map(axes, result.shown, adjustable="box")
    places, known = result.shown.model.coordinates[:, :2], np.isfinite(values)
    known[_listed(result) :] = False
    # Of very many points, only some have a value, and their marks must fill the map.
    count = _listed(result) if _listed(result) <= MOST_MARKED else np.isfinite(values).sum()
    size = float(np.clip(22_000 / count, 1, 130)) * (2.8 if len(axes.figure.axes) == 1 else 1)
    x, y = places[known].T
    axes.scatter(
        x, y, size, values[known], cmap="viridis", norm=scale, lw=0, rasterized=len(x) > 3000
    )
    colour = look(result.design.method)["color"]
    axes.plot(*places[picks].T, "X", ms=8, mfc=colour, mec="white", mew=0.8, label="Picks")
    axes.margins(0.08)
    axes.label_outer()


def _on_axis(result: Result, series: Mapping[str, tuple[Array, list[int]]], label: str) -> Figure:
    figure, (axes,) = panels(3.2)
    places = result.shown.model.coordinates[:, 0]
    order = np.argsort(places[: _listed(result)])
    for colour, (title, (values, _)) in zip(COLOURS, series.items(), strict=False):
        if len(order) > MOST_MARKED:
            order = order[np.isfinite(values[order])]
        marker = "." if len(order) <= 200 else ""
        axes.plot(places[order], values[order], marker=marker, color=colour, label=title)
    picks, colour = result.picks, look(result.design.method)["color"]
    axes.plot(
        places[picks], np.zeros(len(picks)), "^", ms=7, c=colour, label="Picks", clip_on=False
    )
    axes.set(ylabel=label, ylim=(0, None))
    mark_line(axes, result.shown.model)
    return with_legend(figure, 3)


def _as_bars(axes: Axes, result: Result, values: Array, label: str) -> None:
    known = np.flatnonzero(np.isfinite(values))
    largest = known[np.argsort(-values[known], kind="stable")[:MOST_BARS]]
    axes.barh(range(len(largest)), values[largest], color=COLOURS[0])
    axes.set_yticks(range(len(largest)), map(shortened, result.names(largest)))
    axes.invert_yaxis()
    axes.locator_params(axis="x", nbins=4)
    rest = f" (the largest {len(largest)})" if len(known) > len(largest) else ""
    axes.set_xlabel(label + rest)
