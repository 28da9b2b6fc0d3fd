"""Figures for any model of a study."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsig.models.problem import Problem
from lsig.names import labels
from lsig.objectives.quantities import FIELD
from lsig.pipeline.result import INTERVAL
from lsig.report.plots.curves import draw_curve, explain_open_markers
from lsig.report.plots.errors import ErrorCurve, error_figure
from lsig.report.plots.places import frame_map, is_map, mark_line, position_axis
from lsig.report.plots.style import label_sizes, looks, shades, shortened
from lsig.simulation.settings import Ranges
from lsig.simulation.sites import points_of
from lsig_core.study.figures import draw_differences
from lsig_core.study.style import dodge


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

    def look(self, method: str, *, line: bool = True) -> dict[str, Any]:
        """The keywords that draw a method, which are the same in all of a study's figures."""
        style = looks(self.study_methods)[method]
        return style if line else {key: style[key] for key in style if key != "linestyle"}

    def methods(self, among: Sequence[str] | None = None) -> list[str]:
        """The methods that were run."""
        present = list(self.designs["method"].unique())
        return present if among is None else [method for method in among if method in present]

    def frequencies(self, method: str, k: int | None = None) -> np.ndarray:
        """The share of trials in which each candidate is among the first k picks."""
        picks = self.designs[self.designs["method"] == method]
        chosen = picks["index"] if k is None else picks["index"][picks["rank"] <= k]
        return np.bincount(chosen, minlength=self.problem.model.n) / picks["trial"].nunique()


def draw_information(axes: Axes, results: Results, methods: Sequence[str]) -> None:
    """Means over trials, which are sound unless most trials are unreliable."""
    summary = results.summary[results.summary["method"].isin(methods)]
    sound = summary["unreliable_trials"] <= summary["trials"] / 2
    for place, method in enumerate(methods):
        ours = summary["method"] == method
        sizes, values, intervals = (
            summary[name][ours].to_numpy() for name in ("k", "information", list(INTERVAL))
        )
        sizes = sizes + dodge(place, len(methods))
        draw_curve(axes, sizes, values, intervals, sound[ours].to_numpy(), results.look(method))
    if not sound.all():
        explain_open_markers(axes)
    label_sizes(axes)
    axes.legend(loc="lower right")


def information(results: Results) -> Figure:
    """Information against k."""
    figure = Figure(figsize=(5, 3.4))
    axes = figure.subplots()
    draw_information(axes, results, results.methods())
    axes.set_title(results.name)
    return figure


def errors(results: Results) -> Figure:
    """Each target's mean error against k."""
    table, curves = results.error_summary, {}
    for name, rows in table.groupby("target", sort=False):
        curves[str(name)] = [
            ErrorCurve(
                ours["k"].to_numpy(),
                ours["before"].iloc[0],
                ours["after"].to_numpy(),
                ours[list(INTERVAL)].to_numpy(),
                results.look(str(method)),
            )
            for method, ours in rows.groupby("method", sort=False)
        ]
    measures = dict(zip(map(str, table["target"]), table["measure"], strict=True))
    return error_figure(curves, measures, list(curves) == [FIELD])


def designs(results: Results) -> Figure:
    """How often each method chose each candidate, on the map or along the axis."""
    problem, methods = results.problem, results.methods()
    share = "Share of trials"
    if problem.model.ranges:
        return _points(results, problem.model.ranges)
    if is_map(problem):
        columns = min(len(methods), 3)
        rows = -(-len(methods) // columns)
        figure = Figure(figsize=(3.3 * columns, 2.8 * rows))
        places = problem.model.coordinates[:, :2]
        for number, method in enumerate(methods, 1):
            axes = figure.add_subplot(rows, columns, number)
            frame_map(axes, problem)
            often = results.frequencies(method)
            chosen = often > 0
            x, y = places[chosen].T
            dots = axes.scatter(
                x,
                y,
                70,
                c=often[chosen],
                cmap=shades(results.look(method)["color"]),
                vmin=0,
                vmax=1,
                ec="0.3",
            )
            figure.colorbar(dots, label=share, shrink=0.8)
            axes.set_title(results.look(method)["label"])
        return figure
    figure = Figure(figsize=(6.5, 1.0 + 1.0 * len(methods)))
    panels = figure.subplots(len(methods), sharex=True, squeeze=False)[:, 0]
    positions, label = position_axis(problem)
    for axes, method in zip(panels, methods, strict=True):
        often = results.frequencies(method)
        axes.vlines(positions, 0, often, color=results.look(method)["color"], linewidth=2.5)
        axes.set_ylim(0, 1.05)
        axes.set_title(results.look(method)["label"], loc="left")
    if problem.model.coordinates is None and problem.model.n <= 40:
        names = map(shortened, labels(problem.model.candidates))
        panels[-1].set_xticks(positions, names, rotation=90)
        label = "Candidate"
    panels[-1].set_xlabel(label)
    figure.supylabel(share, fontsize=9)
    return figure


def _points(results: Results, ranges: Ranges) -> Figure:
    """Over ranges no two trials need choose the same, so each pick is shown."""
    methods, flat = results.methods(), len(ranges) == 1
    figure = Figure(figsize=(6.5, 1.2 + 0.5 * len(methods)) if flat else (5.5, 5))
    axes = figure.subplots()
    for row, method in enumerate(methods):
        picks = results.designs[results.designs["method"] == method]
        points = points_of(list(picks["candidate"]), ranges)
        height = row + 0.6 * picks["rank"] / picks["rank"].max() - 0.3 if flat else points[:, 1]
        axes.plot(
            points[:, 0],
            height,
            ls="none",
            ms=5,
            alpha=0.7,
            clip_on=False,
            **results.look(method, line=False),
        )
    if flat:
        axes.set(xlim=next(iter(ranges.values())), xlabel=position_axis(results.problem)[1])
        mark_line(axes, results.problem.model)
        axes.set_yticks(range(len(methods)), [results.look(method)["label"] for method in methods])
    else:
        frame_map(axes, results.problem)
        figure.legend(loc="outside upper center", ncols=5)
    return figure


def refined_comparison(*models: Results) -> Figure:
    """The refined method beside the paper's, as differences from LSIG."""
    figure = Figure(figsize=(3.3 * len(models) + 0.5, 3.4))
    panels = figure.subplots(1, len(models), squeeze=False)[0]
    entries: dict[str, Artist] = {}
    for axes, results in zip(panels, models, strict=True):
        shown = looks(["lsig", "gaussian", "nmc_greedy", "refined"])
        draw_differences(axes, results.information, shown, "lsig")
        axes.set_title(results.name.replace("_", " ").title())
        handles, texts = axes.get_legend_handles_labels()
        entries |= dict(zip(texts, handles, strict=True))
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=len(entries))
    return figure
