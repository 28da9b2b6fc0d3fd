"""The figures on the page of `lsig design`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsig.answer import Answer
from lsig.estimators.nmc import Estimate
from lsig.plots.places import frame_map, is_map, position_axis
from lsig.plots.style import SPARE_LOOKS, amended, label_sizes, look, shortened

MOST_NAMED = 12


def information_curve(answer: Answer) -> Figure:
    """Information against k, beside random designs and the user's own."""
    figure = Figure(figsize=(7.2, 3.8))
    axes = figure.subplots()
    chosen = _chosen_look(answer)
    _draw_estimates(axes, answer.estimates, chosen)
    for number, own in enumerate(answer.comparisons):
        _draw_estimates(axes, own.estimates, _own_look(answer, number))
    values = [[e.value if e.reliable else e.lower for e in each] for each in answer.random.values()]
    sizes, grey = list(answer.random), look("random")["color"]
    axes.fill_between(sizes, [*map(min, values)], [*map(max, values)], color=grey, alpha=0.15, lw=0)
    label = "Random designs: mean and range"
    axes.plot(sizes, [*map(np.mean, values)], "x-", color=grey, label=label, zorder=1)
    if not all(each.reliable for each in answer.estimates):
        ranks = np.arange(1, len(answer.estimates) + 1)
        gaussian = [each.gaussian_approximation for each in answer.estimates]
        axes.plot(ranks, gaussian, "--", color=chosen["color"], label="Gaussian approximation")
        axes.plot([], [], ":o", color="black", mfc="white", label="Lower bound only")
    label_sizes(axes)
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def picks_in_place(answer: Answer) -> Figure:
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
    for rank, (place, name) in enumerate(
        zip(places[picks], answer.design.candidates, strict=True), 1
    ):
        axes.text(
            place[0], place[1], str(rank), ha="center", va="center_baseline", size=8, weight="bold"
        )
        if len(picks) <= MOST_NAMED:
            axes.annotate(
                shortened(name), place, (0, 10), textcoords="offset points", ha="center", size=8
            )
    figure.legend(loc="outside upper center", ncols=4, markerscale=0.6)
    return figure


def _picks_on_axis(answer: Answer) -> Figure:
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


def _chosen_look(answer: Answer) -> dict[str, Any]:
    style = look(answer.design.method)
    return style | {"label": f"This design ({style['label']})"}


def _own_look(answer: Answer, number: int) -> dict[str, Any]:
    colour, marker = SPARE_LOOKS[number % len(SPARE_LOOKS)]
    label = "Yours" if len(answer.comparisons) == 1 else f"Yours, no. {number + 1}"
    return {"color": colour, "marker": marker, "label": label}


def _draw_estimates(axes: Axes, estimates: Sequence[Estimate], style: dict[str, Any]) -> None:
    """Values with one standard error; where they are unreliable, the lower bound."""
    ranks = np.arange(1, len(estimates) + 1)
    sound = np.array([each.reliable for each in estimates])
    values = np.array([each.value if each.reliable else each.lower for each in estimates])
    errors = np.array([each.standard_error for each in estimates])
    axes.plot(ranks, values, ":", mfc="white", **amended(style, label=None))
    axes.errorbar(ranks, np.where(sound, values, np.nan), errors, **style)
