"""The figures on the page of an answer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsig.estimators.estimate import Estimate
from lsig.plots.curves import draw_curve, explain_open_markers
from lsig.plots.places import frame_map, is_map, position_axis
from lsig.plots.style import SPARE_LOOKS, amended, label_sizes, look, shortened
from lsig.steps.result import Result

MOST_NAMED = 12


def information_curve(answer: Result) -> Figure:
    """Information against k, beside random designs and the user's own."""
    figure = Figure(figsize=(7.2, 3.8))
    axes = figure.subplots()
    chosen = _chosen_look(answer)
    _draw_estimates(axes, answer.estimates, chosen)
    for number, own in enumerate(answer.comparisons):
        _draw_estimates(axes, own.estimates, _own_look(answer, number))
    _draw_baseline(axes, answer.baseline)
    if not all(each.reliable for each in answer.estimates):
        ranks = np.arange(1, len(answer.estimates) + 1)
        gaussian = [each.gaussian_approximation for each in answer.estimates]
        axes.plot(ranks, gaussian, "--", color=chosen["color"], label="Gaussian approximation")
    drawn = [answer.estimates, answer.baseline.values(), *(c.estimates for c in answer.comparisons)]
    if not all(each.reliable for estimates in drawn for each in estimates):
        explain_open_markers(axes)
    label_sizes(axes)
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def picks_in_place(answer: Result) -> Figure:
    """The picks, numbered in order, on the map or along the axis."""
    problem, picks, chosen = answer.problem, answer.design.indices, _chosen_look(answer)
    if not is_map(problem):
        return _picks_on_axis(answer)
    figure = Figure(figsize=(7.2, 5))
    axes = figure.subplots()
    frame_map(axes, problem)
    places = problem.model.coordinates[:, :2]
    for number, own in enumerate(answer.comparisons):
        style = _own_look(answer, number)
        axes.plot(
            *places[own.indices].T, ls="none", ms=17, mfc="none", **amended(style, marker="s")
        )
    axes.plot(*places[picks].T, ls="none", ms=14, **amended(chosen, marker="o"))
    for rank, (place, name) in enumerate(zip(places[picks], answer.names(picks), strict=True), 1):
        axes.text(
            place[0], place[1], str(rank), ha="center", va="center_baseline", size=8, weight="bold"
        )
        if len(picks) <= MOST_NAMED:
            axes.annotate(
                shortened(name), place, (0, 10), textcoords="offset points", ha="center", size=8
            )
    figure.legend(loc="outside upper center", ncols=4, markerscale=0.6)
    return figure


def _picks_on_axis(answer: Result) -> Figure:
    positions, label = position_axis(answer.problem)
    picks, chosen = answer.design.indices, _chosen_look(answer)
    figure = Figure(figsize=(7.2, min(1.8 + 0.13 * len(picks), 5)))
    axes = figure.subplots()
    axes.plot(positions, np.zeros(len(positions)), "|", color="0.6", label="Candidates")
    ranks = np.arange(1, len(picks) + 1)
    axes.vlines(positions[picks], 0, ranks, color=chosen["color"], linewidth=0.6, alpha=0.6)
    axes.plot(positions[picks], ranks, ls="none", ms=6, **chosen)
    for number, own in enumerate(answer.comparisons):
        order = np.arange(1, len(own.indices) + 1)
        axes.plot(positions[own.indices], order, ls="none", ms=5, **_own_look(answer, number))
    axes.set(xlabel=label, ylabel="Order of choice")
    axes.set_yticks(ranks[:: -(-len(ranks) // 15)])
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def _chosen_look(answer: Result) -> dict[str, Any]:
    style = look(answer.design.method)
    return style | {"label": f"This design ({style['label']})"}


def _own_look(answer: Result, number: int) -> dict[str, Any]:
    colour, marker = SPARE_LOOKS[number % len(SPARE_LOOKS)]
    label = "Yours" if len(answer.comparisons) == 1 else f"Yours, no. {number + 1}"
    return {"color": colour, "marker": marker, "label": label}


def _draw_estimates(
    axes: Axes, estimates: Sequence[Estimate], style: dict[str, Any], sizes: Any = None
) -> None:
    values, intervals, sound = (
        np.array([getattr(each, name) for each in estimates])
        for name in ("value", "interval", "reliable")
    )
    sizes = np.arange(1, len(estimates) + 1) if sizes is None else sizes
    draw_curve(axes, sizes, values, intervals, sound, style)


def _draw_baseline(axes: Axes, baseline: dict[int, Estimate]) -> None:
    style = amended(look("random"), label="Mean of random designs", marker="o")
    # A little to the side, so that its bars hide no others.
    sizes = np.array(list(baseline)) + 0.012 * max(baseline)
    _draw_estimates(axes, list(baseline.values()), style, sizes)
