"""Figures for any model of a study."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from lsig.models.problem import Problem
from lsig.names import labels
from lsig.objectives.quantities import FIELD
from lsig.pipeline.result import INTERVAL, RMS_AT_MOST
from lsig.report.plots.curves import ErrorCurve, draw_curve, error_figure, explain_open_markers
from lsig.report.plots.places import frame_map, is_map, line_label, mark_line
from lsig.report.plots.style import Look, looks, panels, shortened, with_legend
from lsig.simulation.settings import Ranges
from lsig.simulation.sites import points_of
from lsig_core.study.figures import draw_differences
from lsig_core.study.style import dodge, label_sizes, shades

SHARE = "Share of trials"


@dataclass(frozen=True)
class Results:
    """What a figure of one model is drawn from."""

    name: str
    problem: Problem
    study_methods: Sequence[str]
    designs: pd.DataFrame
    information: pd.DataFrame
    summary: pd.DataFrame
    error_summary: pd.DataFrame

    def looks(self) -> dict[str, Look]:
        """Return the look of each method that was run, which is the same in all of a study."""
        known = looks(self.study_methods)
        return {method: known[method] for method in self.designs["method"].unique()}

    def picks(self, method: str) -> pd.DataFrame:
        """Return the rows of the table of designs that one method chose."""
        return self.designs[self.designs["method"] == method]

    def frequencies(self, method: str) -> np.ndarray:
        """Return the share of trials in which a method chose each candidate."""
        picks = self.picks(method)
        return (
            np.bincount(picks["index"], minlength=self.problem.model.n) / picks["trial"].nunique()
        )


def information(results: Results) -> Figure:
    """Return a figure of the mean information against k, open where most trials are unreliable."""
    figure, (axes,) = panels(3.4, width=5)
    summary, methods = results.summary, results.looks()
    sound = summary["unreliable_trials"] <= summary["trials"] / 2
    for place, (method, style) in enumerate(methods.items()):
        ours = summary["method"] == method
        sizes, values, intervals = (
            summary[name][ours].to_numpy() for name in ("k", "information", list(INTERVAL))
        )
        sizes = sizes + dodge(place, len(methods))
        draw_curve(axes, sizes, values, intervals, sound[ours].to_numpy(), style)
    if not sound.all():
        explain_open_markers(axes)
    label_sizes(axes)
    axes.legend(loc="lower right")
    axes.set_title(results.name)
    return figure


def errors(results: Results) -> Figure:
    """Return a figure of each target's mean error against k."""
    table, curves = results.error_summary, {}
    for name, rows in table.groupby("target", sort=False):
        curves[str(name)] = [
            ErrorCurve(
                ours["k"].to_numpy(),
                ours["before"].iloc[0],
                ours["after"].to_numpy(),
                ours[list(INTERVAL)].to_numpy(),
                results.looks()[str(method)],
            )
            for method, ours in rows.groupby("method", sort=False)
        ]
    measures = dict(zip(map(str, table["target"]), table["measure"], strict=True))
    if "at_most" in table:
        measures |= dict.fromkeys(map(str, table["target"][table["at_most"] == "yes"]), RMS_AT_MOST)
    return error_figure(curves, measures, list(curves) == [FIELD])


def designs(results: Results) -> Figure:
    """Return a figure of how often each method chose each candidate, on a map or an axis."""
    problem, methods = results.problem, results.looks()
    if problem.model.ranges:
        return _points(results, problem.model.ranges)
    if is_map(problem):
        return _maps(results)
    figure, grid = panels(1.0 + len(methods), len(methods), width=6.5, sharex=True)
    model, is_placed = problem.model, problem.model.coordinates is not None
    positions = model.coordinates[:, 0] if is_placed else np.arange(model.n)
    for axes, (method, style) in zip(grid, methods.items(), strict=True):
        axes.vlines(positions, 0, results.frequencies(method), color=style["color"], linewidth=2.5)
        axes.set_ylim(0, 1.05)
        axes.set_title(style["label"], loc="left")
    grid[-1].set_xlabel(line_label(model) if is_placed else "Candidate index")
    if not is_placed and model.n <= 40:
        grid[-1].set_xticks(positions, map(shortened, labels(model.candidates)), rotation=90)
        grid[-1].set_xlabel("Candidate")
    figure.supylabel(SHARE, fontsize=9)
    return figure


def _maps(results: Results) -> Figure:
    methods = results.looks()
    columns = min(len(methods), 3)
    height = 2.8 * -(-len(methods) // columns)
    figure, grid = panels(height, len(methods), columns, width=3.3 * columns)
    for axes, (method, style) in zip(grid, methods.items(), strict=True):
        often = results.frequencies(method)
        frame_map(axes, results.problem)
        (x, y), ramp = results.problem.model.coordinates[often > 0, :2].T, shades(style["color"])
        dots = axes.scatter(x, y, 70, c=often[often > 0], cmap=ramp, vmin=0, vmax=1, ec="0.3")
        figure.colorbar(dots, label=SHARE, shrink=0.8)
        axes.set_title(style["label"])
    return figure


def _points(results: Results, ranges: Ranges) -> Figure:
    """Return a figure of every pick, since over ranges no two trials need choose the same."""
    methods, flat = results.looks(), len(ranges) == 1
    figure, (axes,) = panels(1.2 + 0.5 * len(methods), width=6.5) if flat else panels(5, width=5.5)
    for row, (method, style) in enumerate(methods.items()):
        picks = results.picks(method)
        points = points_of(list(picks["candidate"]), ranges)
        height = row + 0.6 * picks["rank"] / picks["rank"].max() - 0.3 if flat else points[:, 1]
        dots: Look = style | {"linestyle": "none"}
        axes.plot(points[:, 0], height, ms=5, alpha=0.7, clip_on=False, **dots)
    if not flat:
        frame_map(axes, results.problem)
        return with_legend(figure, 5)
    axes.set_xlim(*next(iter(ranges.values())))
    mark_line(axes, results.problem.model)
    axes.set_yticks(range(len(methods)), [style["label"] for style in methods.values()])
    return figure


def refined_comparison(*models: Results) -> Figure:
    """Return a figure of the refined method beside the paper's, as differences from LSIG."""
    figure, grid = panels(3.4, len(models), len(models), width=3.3 * len(models) + 0.5)
    entries: dict[str, Artist] = {}
    for axes, results in zip(grid, models, strict=True):
        shown = looks(["lsig", "gaussian", "nmc_greedy", "refined"])
        draw_differences(axes, results.information, shown, "lsig")
        axes.set_title(results.name.replace("_", " ").title())
        handles, texts = axes.get_legend_handles_labels()
        entries |= dict(zip(texts, handles, strict=True))
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=len(entries))
    return figure
