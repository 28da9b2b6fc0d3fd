"""Figures for any model of a study."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsig.files.problem import Problem
from lsig.plots.places import frame_map, is_map, position_axis
from lsig.plots.style import amended, label_sizes, look, shades, shortened
from lsig.study.tables import paired_difference, summarise


@dataclass(frozen=True)
class Results:
    """What a figure of one model is drawn from. The tables are empty if it needs none."""

    name: str
    problem: Problem
    seed: int
    designs: pd.DataFrame
    information: pd.DataFrame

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
    """Means with one standard error. Where most trials are unreliable, the lower bound."""
    summary = summarise(results.information)
    doubtful = summary["unreliable_trials"] > summary["trials"] / 2
    for method in methods:
        ours = summary["method"] == method
        sound, bound = summary[ours & ~doubtful], summary[ours & doubtful]
        axes.errorbar(sound["k"], sound["information"], sound["standard_error"], **look(method))
        axes.plot(bound["k"], bound["lower"], ":", **amended(look(method), label=None), mfc="white")
    if doubtful[summary["method"].isin(methods)].any():
        axes.plot([], [], ":o", color="black", mfc="white", label="Lower bound only")
    label_sizes(axes)
    axes.legend(loc="lower right")


def draw_differences(axes: Axes, results: Results, methods: Sequence[str], base: str) -> None:
    """Paired differences from the method `base`, with one standard error."""
    table = results.information
    sizes = np.sort(table["k"].unique())
    axes.axhline(0, color=look(base)["color"], label=look(base)["label"])
    for method in methods:
        rows = np.array([paired_difference(table, method, base, k)[:2] for k in sizes])
        axes.errorbar(sizes, rows[:, 0], np.nan_to_num(rows[:, 1]), **look(method))
    label_sizes(axes, f"Information minus {look(base)['label']}'s (nats)")


def information(results: Results) -> Figure:
    """Information against k."""
    figure = Figure(figsize=(5, 3.4))
    axes = figure.subplots()
    draw_information(axes, results, results.methods())
    axes.set_title(results.name)
    return figure


def designs(results: Results) -> Figure:
    """How often each method chose each candidate, on the map or along the axis."""
    problem, methods = results.problem, results.methods()
    share = "Share of trials"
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
                x, y, 70, c=often[chosen], cmap=shades(method), vmin=0, vmax=1, ec="0.3"
            )
            figure.colorbar(dots, label=share, shrink=0.8)
            axes.set_title(look(method)["label"])
        return figure
    figure = Figure(figsize=(6.5, 1.0 + 1.0 * len(methods)))
    panels = figure.subplots(len(methods), sharex=True, squeeze=False)[:, 0]
    positions, label = position_axis(problem)
    for axes, method in zip(panels, methods, strict=True):
        often = results.frequencies(method)
        axes.vlines(positions, 0, often, color=look(method)["color"], linewidth=2.5)
        axes.set_ylim(0, 1.05)
        axes.set_title(look(method)["label"], loc="left")
    if problem.model.coordinates is None and problem.model.n <= 40:
        panels[-1].set_xticks(positions, map(shortened, problem.model.candidates), rotation=90)
        label = "Candidate"
    panels[-1].set_xlabel(label)
    figure.supylabel(share, fontsize=9)
    return figure


def refined_comparison(*models: Results) -> Figure:
    """The refined method beside the paper's, as differences from LSIG."""
    figure = Figure(figsize=(3.3 * len(models) + 0.5, 3.4))
    panels = figure.subplots(1, len(models), squeeze=False)[0]
    entries: dict[str, Artist] = {}
    for axes, results in zip(panels, models, strict=True):
        draw_differences(
            axes, results, results.methods(["gaussian", "nmc_greedy", "refined"]), "lsig"
        )
        axes.set_title(results.name.replace("_", " ").title())
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=len(entries))
    return figure
