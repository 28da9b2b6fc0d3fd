"""The figures on the page of an answer."""

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from lsig.checks import Array
from lsig.objectives.errors import featured
from lsig.objectives.estimate import Estimate
from lsig.pipeline.result import Comparison, Result, measure_of
from lsig.report.plots import curves
from lsig.report.plots.places import frame_map, is_map, mark_line, marked, observed_places
from lsig.report.plots.runs import setting_pairs
from lsig.report.plots.style import Look, look, panels, shortened, with_legend
from lsig.simulation.points import shares_of
from lsig.simulation.units import titled
from lsig_core.study.style import SPARE_COLOURS, SPARE_MARKERS, label_sizes

MOST_NAMED, MOST_LISTED = 12, 3
# As a share of the map's side.
MARKER_WIDTH = 0.05
OWN_LOOKS = list(zip(SPARE_COLOURS, SPARE_MARKERS, strict=False))[:3]
RANDOM = look("random") | {"label": "Mean of random designs", "marker": "o"}


def error_curves(answer: Result, *, field: bool = False) -> Figure | None:
    """Return a figure of each target's error against k, or None if nothing has a name."""
    if not (errors := answer.estimates[-1].errors):
        return None
    random = {size: each for size, each in answer.baseline.items() if each.errors}
    # One point says nothing of the way to it.
    line = {"linestyle": "-" if len(random) > 1 else "none"}
    designs = [*_designs(answer)[:-1], (random, RANDOM | line)]

    def curve(name: str, estimates: dict[int, Estimate], style: Look) -> curves.ErrorCurve:
        found = [each.errors[name] for each in estimates.values()]
        after, ends = np.array([e.after for e in found]), np.array([e.interval for e in found])
        return curves.ErrorCurve(np.array(list(estimates)), errors[name].before, after, ends, style)

    shown = featured(errors, curves.MOST_PANELS)
    panels = {name: [curve(name, *each) for each in designs] for name in shown}
    measures = {name: measure_of(each) for name, each in errors.items()}
    return curves.error_figure(panels, measures, field, answer.unit)


def gain_and_cost(answer: Result) -> Figure:
    """Return a figure of a decision's expected gain against k, beside its cost and its limit."""
    figure, (axes,) = panels(4)
    ranks = np.arange(len(answer.decisions) + 1)
    # The others stand a little to the side, so that no bars hide the design's.
    shifts = [0, *[-0.01] * len(answer.comparisons), 0.01]
    for (estimates, style), shift in zip(_designs(answer), shifts, strict=True):
        found = [each.decision for each in estimates.values() if each.decision]
        gains, ends = np.array([e.value for e in found]), np.array([e.interval for e in found])
        sizes = np.array(list(estimates)) + shift * ranks[-1]
        curves.ErrorCurve(sizes, 0, gains, ends, style).draw(axes)
    axes.axhline(answer.decisions[-1].perfect, ls="--", color="0.3", label="Knowing everything")
    if (costs := answer.total_costs) is not None:
        axes.plot(ranks, np.r_[0, costs], "s-", color="#D55E00", label="Cost")
        axes.axvline(answer.stop or 0, ls=":", color="#009E73", label="Greatest net gain")
        if costs[-1] > 3 * answer.decisions[-1].perfect > 0:
            axes.set_ylim(top=max(3 * answer.decisions[-1].perfect, 1.2 * costs[0]))
    label_sizes(axes, titled("Expected gain", shortened(answer.payoff_unit)))
    axes.set_ylim(bottom=0)
    return with_legend(figure, 3)


def information_curve(answer: Result) -> Figure:
    """Return a figure of information against k, beside random designs and the user's own."""
    figure, (axes,) = panels(3.8)
    designs = _designs(answer)
    for estimates, style in designs:
        # Random designs stand a little to the side, so that their bars hide no others.
        sizes = np.array(list(estimates)) + 0.012 * max(estimates) * (style is RANDOM)
        rows = [(each.value, each.interval, each.reliable) for each in estimates.values()]
        values, intervals, sound = map(np.array, zip(*rows, strict=True))
        curves.draw_curve(axes, sizes, values, intervals, sound, style)
    if not all(each.reliable for each in answer.estimates):
        ranks, colour = np.arange(1, len(answer.estimates) + 1), _chosen_look(answer)["color"]
        gaussian = [each.gaussian_approximation for each in answer.estimates]
        axes.plot(ranks, gaussian, "--", color=colour, label="Gaussian approximation")
    if not all(each.reliable for estimates, _ in designs for each in estimates.values()):
        curves.explain_open_markers(axes)
    label_sizes(axes)
    axes.set_xlim(min(0.7, axes.get_xlim()[0]), max(1.3, axes.get_xlim()[1]))
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
    return with_legend(figure, 3)


def picks_in_place(answer: Result) -> Figure | None:
    """Return a figure of the picks in order on a map or an axis, or None without coordinates."""
    problem, picks, chosen = answer.shown, answer.picks, _chosen_look(answer)
    if problem.model.coordinates is None:
        return None
    if not is_map(problem):
        return _picks_on_axis(answer)
    if len(answer.runs()) > 2:
        return setting_pairs(answer)
    figure, (axes,) = panels(5)
    frame_map(axes, problem)
    places = problem.model.coordinates[:, :2]
    for own, style in _own_looks(answer):
        colour, label = style["color"], style["label"]
        axes.plot(*places[own.indices].T, "s", ms=17, mfc="none", color=colour, label=label)
    if (past := observed_places(answer.problem)) is not None:
        axes.plot(*past[:, :2].T, "k+", ms=9, label="Observed")
    axes.plot(*places[picks].T, "o", ms=14, color=chosen["color"], label=chosen["label"])
    names = answer.names(picks)
    shares = places[picks] / (np.ptp(places, axis=0) + 1e-300)
    if problem.model.ranges:
        shares = shares_of(places[picks], problem.model.ranges)
    for rank, others in huddles(shares).items():
        place, name = places[picks[rank - 1]], names[rank - 1]
        axes.text(
            place[0], place[1], str(rank), ha="center", va="center_baseline", size=8, weight="bold"
        )
        words = [shortened(name)] * (len(picks) <= MOST_NAMED and not problem.model.ranges)
        if len(others) > MOST_LISTED:
            words.append(f"and {len(others)} more")
        elif others:
            words.append(f"also {', '.join(map(str, others))}")
        axes.annotate(
            "; ".join(words), place, (0, 10), textcoords="offset points", ha="center", size=8
        )
    return with_legend(figure, 4, markerscale=0.6)


def huddles(places: Array) -> dict[int, list[int]]:
    """Return the ranks that get a label, each with the later ones whose markers would hide it."""
    found: dict[int, list[int]] = {}
    for rank, place in enumerate(places, 1):
        near = [first for first in found if math.dist(places[first - 1], place) < MARKER_WIDTH]
        if near:
            found[near[0]].append(rank)
        else:
            found[rank] = []
    return found


def _picks_on_axis(answer: Result) -> Figure:
    positions = answer.shown.model.coordinates[:, 0]
    picks, chosen = answer.picks, _chosen_look(answer)
    figure, (axes,) = panels(min(1.8 + 0.13 * len(picks), 5))
    if answer.shown.model.ranges:
        axes.plot([positions.min(), positions.max()], [0, 0], color="0.6", label="Range")
    else:
        some = positions[marked(len(positions))]
        is_dense = len(some) > 3000
        axes.plot(some, 0 * some, "|", color="0.6", label="Candidates", rasterized=is_dense)
    if (past := observed_places(answer.problem)) is not None:
        axes.plot(past[:, 0], np.zeros(len(past)), "k+", ms=9, label="Observed")
    ranks = np.arange(1, len(picks) + 1)
    axes.vlines(positions[picks], 0, ranks, color=chosen["color"], linewidth=0.6, alpha=0.6)
    axes.plot(positions[picks], ranks, ls="none", ms=6, **chosen)
    for own, style in _own_looks(answer):
        order = np.arange(1, len(own.indices) + 1)
        axes.plot(positions[own.indices], order, ls="none", ms=5, **style)
    axes.set_ylabel("Order of choice")
    mark_line(axes, answer.shown.model)
    axes.set_yticks(ranks[:: -(-len(ranks) // 15)])
    return with_legend(figure, 4)


def _chosen_look(answer: Result) -> Look:
    style = look(answer.design.method)
    return style | {"label": f"This design ({style['label']})"}


def _own_looks(answer: Result) -> Iterator[tuple[Comparison, Look]]:
    for number, own in enumerate(answer.comparisons):
        colour, marker = OWN_LOOKS[number % len(OWN_LOOKS)]
        label = "Yours" if len(answer.comparisons) == 1 else f"Yours, no. {number + 1}"
        yield own, {"color": colour, "marker": marker, "label": label}


def _designs(answer: Result) -> list[tuple[dict[int, Estimate], Look]]:
    """Return the estimates by k and the look of the chosen, the user's and random designs."""
    chosen = dict(enumerate(answer.estimates, 1)), _chosen_look(answer)
    own = [(dict(enumerate(each.estimates, 1)), style) for each, style in _own_looks(answer)]
    return [chosen, *own, (answer.baseline, RANDOM)]
