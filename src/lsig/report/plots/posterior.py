"""What the observations have taught."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsig.checks import Array
from lsig.pipeline.result import Result
from lsig.report.plots.places import line_label, observed_places
from lsig.report.plots.style import BLUE, Look, grid_shape, panels, shortened, with_legend
from lsig.simulation.observations import VALUE
from lsig.simulation.sites import domain
from lsig.simulation.units import titled

MOST_PANELS, MOST_NAMED, BINS = 9, 24, 40
PRIOR: Look = {"color": "0.6", "label": "Before the data"}
POSTERIOR: Look = {"color": BLUE, "label": "Given the data"}


def marginals(result: Result, targets: tuple[str, ...]) -> Figure | None:
    """Return a figure of the targets and the most changed names before and after any data."""
    if (summary := result.posterior) is None:
        return None

    def share_left(name: str) -> float:
        before, after = summary.before[name], summary.after[name]
        if name in targets or after.dtype.kind == "U":
            return -1.0
        return float(after.std() / before.std()) if before.std() else np.inf

    featured = set(sorted(summary.after, key=share_left)[:MOST_PANELS])
    names = [name for name in summary.after if name in featured]
    rows, columns = grid_shape(len(names))
    figure, grid = panels(0.5 + 1.8 * rows, len(names), columns)
    for axes, name in zip(grid, names, strict=True):
        before, after = summary.before[name], summary.after[name]
        (_classes if after.dtype.kind == "U" else _densities)(axes, before, after)
        unit = result.unit(name) * (after.dtype.kind != "U")
        axes.set_xlabel(shortened(titled(name, unit), 32))
    return with_legend(figure, 2)


def _densities(axes: Axes, before: Array, after: Array) -> None:
    if len(np.unique(np.r_[before, after])) <= 12:
        _classes(axes, before, after)
        return
    ends = [np.quantile(each, [0.002, 0.998]) for each in (before, after)]
    low, high = min(each[0] for each in ends), max(each[1] for each in ends)
    # The prior may be far too wide to show the posterior's shape.
    reach = 3 * np.ptp(ends[1]) or high - low
    low, high = max(low, ends[1][0] - reach), min(high, ends[1][1] + reach)
    styles: list[Look] = [PRIOR | {"linewidth": 1.2}, POSTERIOR | {"fill": True, "alpha": 0.75}]
    for values, (first, last), style in zip((before, after), ends, styles, strict=True):
        bins = int(np.clip(len(np.unique(values)) ** 0.5, 6, BINS))
        edges = np.linspace(first, max(last, first + (high - low) / 100), bins + 1)
        if not (values % 1).any() and last - first <= 4 * BINS:
            edges = np.arange(first // 1 - 0.5, last + 1)
        axes.stairs(np.histogram(values, edges)[0] / len(values) / np.diff(edges), edges, **style)
    axes.set(xlim=(low - (high - low) / 30, high + (high - low) / 30), yticks=[])
    axes.locator_params(axis="x", nbins=4)
    axes.spines["left"].set_visible(False)


def _classes(axes: Axes, before: Array, after: Array) -> None:
    classes = np.union1d(before, after)
    likeliest = np.argsort([-np.mean(after == each) for each in classes], kind="stable")[:12]
    classes = classes[np.sort(likeliest)]
    for values, shift, style in ((before, -0.2, PRIOR), (after, 0.2, POSTERIOR)):
        shares = [np.mean(values == each) for each in classes]
        axes.bar(np.arange(len(classes)) + shift, shares, 0.4, **style)
    texts = [shortened(each if isinstance(each, str) else f"{each:g}", 10) for each in classes]
    axes.set_xticks(range(len(classes)), texts, rotation=90 if len("".join(texts)) > 24 else 0)
    axes.set(ylim=(0, 1), ylabel="Probability")


def fit(result: Result) -> Figure | None:
    """Return a figure of observations beside what the posterior expects, unless bands show it."""
    summary = result.posterior
    if summary is None or not len(summary.posterior.data) or result.bands is not None:
        return None
    data, model = summary.posterior.data, result.problem.model
    places = observed_places(result.problem)
    figure, (axes,) = panels(3.0)
    if places is not None and places.shape[1] == 1:
        positions = places[:, 0]
        axes.set_xlabel(line_label(model))
    else:
        positions = np.arange(1, len(data) + 1)
        axes.set(xlabel="Observation", xlim=(0.4, len(data) + 0.6))
        if len(data) <= MOST_NAMED:
            names = [shortened(name, 16) for name in domain(model).labels(data.sites)]
            axes.set_xticks(positions, names, rotation=90 if len("".join(names)) > 60 else 0)
    label = "95% interval for another reading"
    axes.vlines(positions, *summary.expected, color=BLUE, linewidth=4, alpha=0.4, label=label)
    axes.plot(positions, data.values, "ko", ms=4, label="Observed")
    axes.set_ylabel(titled("Value", result.unit(VALUE)))
    return with_legend(figure, 2)
