"""The paper's eight figures, in its order, and the figure of its bound.

Each of the eight takes its model, the rows of designs or of information that it shows, and a
generator for any draws of its own. Error bars are one standard error.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import QuadMesh
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.random import Generator

from lsig_core.arrays import Array
from lsig_core.methods import METHODS
from lsig_core.models import Epidemic, LinearGaussian, SpatialPoisson
from lsig_core.study.style import dodge, label_sizes, look, shades
from lsig_core.study.summary import paired_difference, summarise

GREEDY = ("lsig", "gaussian", "nmc_greedy")
SIZE = (4.8, 3.6)
TRAJECTORIES = 30
TITLES = {
    1: "Epidemic: counts, and the chosen times",
    2: "Epidemic: information",
    3: "Spatial Poisson: how often each cell was chosen",
    4: "Spatial Poisson: differences from NMC-greedy",
    5: "Linear-Gaussian: spectra",
    6: "Linear-Gaussian: information",
    7: "Spatial Poisson: one intensity field",
    8: "Spatial Poisson: differences, with random designs",
}


def epidemic_designs(model: Epidemic, designs: pd.DataFrame, rng: Generator) -> Figure:
    """Figure 1: simulated counts, above the times that each method chose in its first trial."""
    methods, first = _present(designs, GREEDY), designs[designs["trial"] == 0]
    counts = model.nested_sample(TRAJECTORIES, 0, rng).observations
    figure = Figure(figsize=(5.6, 4.6))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2.2, 1])
    top.plot(model.times, counts.T, color="0.25", alpha=0.35, linewidth=0.6)
    top.set_ylabel("Infected (individuals)")
    order = Normalize(0.5, first["rank"].max() * 1.2 + 0.5)
    for row, method in enumerate(methods):
        picks = first[first["method"] == method]
        colours = shades(look(method)["color"]).reversed()(order(picks["rank"].to_numpy()))
        places = model.times[picks["index"]]
        bottom.scatter(places, [row] * len(picks), 30, colours, marker="s", ec="0.3", lw=0.4)
    bottom.set_yticks(range(len(methods)), [look(method)["label"] for method in methods])
    bottom.set(xlabel="Time, t (model time units)", ylim=(len(methods) - 0.4, -0.6), xlim=(0, None))
    greys = ScalarMappable(order, "gray")
    key = figure.colorbar(greys, ax=bottom, label="Pick", aspect=8, pad=0.02)
    key.set_ticks([1, first["rank"].max()])
    key.ax.set_ylim(first["rank"].max() + 0.5, 0.5)
    return figure


def epidemic_information(model: Epidemic, information: pd.DataFrame, rng: Generator) -> Figure:
    """Figure 2: each method's mean information against k."""
    figure = Figure(figsize=SIZE)
    axes = figure.subplots()
    draw_information(axes, information, {method: look(method) for method in METHODS})
    axes.legend(loc="lower right")
    return figure


def spatial_poisson_frequencies(
    model: SpatialPoisson, designs: pd.DataFrame, rng: Generator
) -> Figure:
    """Figure 3: the share of trials in which each cell is among a method's first k picks."""
    methods, largest = _present(designs, GREEDY), designs["rank"].max()
    sizes = [k for k in (4, 6, 8, 10) if k <= largest] or [largest]
    figure = Figure(figsize=(1.7 * len(sizes) + 1.4, 1.75 * len(methods) + 0.7))
    grid = figure.subplots(len(methods), len(sizes), sharex=True, sharey=True, squeeze=False)
    for row, method in zip(grid, methods, strict=True):
        picks = designs[designs["method"] == method]
        # The floor sets a cell chosen once apart from one never chosen.
        colours = shades(look(method)["color"]).resampled(256)(np.linspace(0.1, 1, 256))
        ramp = LinearSegmentedColormap.from_list("shares", colours)
        for axes, k in zip(row, sizes, strict=True):
            chosen = picks[picks["rank"] <= k].drop_duplicates(["trial", "index"])["index"]
            often = np.bincount(chosen, minlength=model.n) / picks["trial"].nunique()
            cells = _draw_cells(axes, model, np.ma.masked_equal(often, 0), ramp, Normalize(0, 1))
            axes.set_title(f"k = {k}: {np.count_nonzero(often)} cells", fontsize=9)
        row[0].set_ylabel(look(method)["label"], fontweight="bold")
        figure.colorbar(cells, ax=row, label="Share of trials", aspect=12, pad=0.02)
    figure.supxlabel("x (model length units)", fontsize=9)
    figure.supylabel("y (model length units)", fontsize=9)
    return figure


def spatial_poisson_differences(
    model: SpatialPoisson, information: pd.DataFrame, rng: Generator
) -> Figure:
    """Figure 4: the information of LSIG and the Gaussian approximation, less NMC-greedy's."""
    return _differences(information, ["lsig", "gaussian"])


def linear_gaussian_spectra(model: LinearGaussian, nothing: None, rng: Generator) -> Figure:
    """Figure 5: the singular values of G, and of the covariances of X, the noise and Y."""
    figure = Figure(figsize=SIZE)
    axes = figure.subplots()
    data_covariance = model.signal.T @ model.signal + model.noise_covariance
    matrices = {
        "Forward map G": (model.operator, "black", "-"),
        "Prior covariance": (model.prior_covariance, "#E69F00", "--"),
        "Noise covariance": (model.noise_covariance, "#56B4E9", ":"),
        "Data covariance": (data_covariance, "#332288", "-."),
    }
    for label, (matrix, colour, dashes) in matrices.items():
        values = np.linalg.svd(matrix, compute_uv=False)
        axes.semilogy(np.arange(1, len(values) + 1), values, dashes, color=colour, label=label)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="Index", ylabel="Singular value (dimensionless)")
    axes.legend()
    return figure


def linear_gaussian_information(
    model: LinearGaussian, information: pd.DataFrame, rng: Generator
) -> Figure:
    """Figure 6: the exact information of LSIG's, the greedy and each random design."""
    figure = Figure(figsize=SIZE)
    axes = figure.subplots()
    # Here the Gaussian approximation and NMC-greedy are the same exact greedy.
    exact = _present(information, ["nmc_greedy", "gaussian"])[:1]
    for method in _present(information, ["random", *exact, "lsig"]):
        style = look(method)
        if method == "random":
            style |= {"marker": None, "linewidth": 0.6, "alpha": 0.7}
        elif method == "lsig":
            style |= {"linestyle": "none", "markersize": 2.5}
        else:
            style |= {"label": "Exact greedy", "markersize": 4.5, "markerfacecolor": "white"}
        for _, trial in information[information["method"] == method].groupby("trial"):
            axes.plot(trial["k"], trial["information"], **style)
            style["label"] = None
    label_sizes(axes)
    axes.legend(loc="lower right", reverse=True)
    return figure


def spatial_poisson_intensity(model: SpatialPoisson, nothing: None, rng: Generator) -> Figure:
    """Figure 7: one draw of the expected count in each cell."""
    figure = Figure(figsize=(4.4, 3.7))
    axes = figure.subplots()
    # Only this figure needs seaborn, whose import takes a second.
    import seaborn as sns

    colours = sns.color_palette("mako", as_cmap=True)
    cells = _draw_cells(axes, model, model.simulate(1, rng)[1][0], colours, LogNorm())
    key = figure.colorbar(cells, label="Intensity (expected events in a cell)", format="{x:g}")
    key.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    key.ax.yaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="x (model length units)", ylabel="y (model length units)")
    return figure


def spatial_poisson_differences_with_random(
    model: SpatialPoisson, information: pd.DataFrame, rng: Generator
) -> Figure:
    """Figure 8: the differences of Figure 4, with those of random designs."""
    return _differences(information, ["lsig", "gaussian", "random"])


def log_sobolev_bound(tables: Mapping[str, pd.DataFrame]) -> Figure:
    """For each model, both forms of the bound and the information that LSIG's first k leave."""
    figure = Figure(figsize=(max(3.1 * len(tables), 5.6), 3.6))
    panels = figure.subplots(1, len(tables), squeeze=False)[0]
    for axes, (name, table) in zip(panels, tables.items(), strict=True):
        # Once every candidate is picked nothing is left, which a log scale cannot show.
        rows, colour = table[table["trace_bound"] > 0], look("lsig")["color"]
        axes.plot("k", "trace_bound", "--", data=rows, color="#D55E00", label="½ tr(FS)")
        form = "½ log det(I + FS)"
        axes.plot("k", "log_determinant_bound", data=rows, color="#E69F00", lw=3, label=form)
        axes.plot("k", "information_left", data=rows, color=colour, label="Information left")
        axes.fill_between("k", "lower", "upper", data=rows, color=colour, alpha=0.25, lw=0)
        axes.set(yscale="log", title=name.replace("_", " ").title())
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
        if rows["trace_bound"].max() < 300 * rows["information_left"].min():
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        label_sizes(axes, "Nats")
    figure.legend(handles=list(axes.lines), loc="outside lower center", ncols=3)
    return figure


def draw_information(
    axes: Axes, information: pd.DataFrame, looks: Mapping[str, dict[str, Any]], shift: float = 1
) -> None:
    """The mean information against k, of each method that has a look. `shift` scales `dodge`."""
    methods, summary = _present(information, list(looks)), summarise(information)
    for place, method in enumerate(methods):
        rows = summary[summary["method"] == method]
        sizes = rows["k"] + shift * dodge(place, len(methods))
        axes.errorbar(sizes, rows["information"], rows["standard_error"], **looks[method])
    _mark_doubts(axes, information, methods)
    label_sizes(axes)


def draw_differences(
    axes: Axes, information: pd.DataFrame, looks: Mapping[str, dict[str, Any]], base: str
) -> None:
    """Paired differences from the method `base`, for each other method that has a look."""
    sizes = np.sort(information["k"].unique())
    methods = [method for method in _present(information, list(looks)) if method != base]
    axes.axhline(0, **looks[base]).set_marker("")
    for place, method in enumerate(methods):
        leads, errors, _ = np.array(
            [paired_difference(information, method, base, k) for k in sizes]
        ).T
        axes.errorbar(sizes + dodge(place, len(methods)), leads, errors, **looks[method])
    _mark_doubts(axes, information, [base, *methods])
    label_sizes(axes, f"Information minus {looks[base]['label']}'s (nats)")


def _differences(information: pd.DataFrame, methods: list[str]) -> Figure:
    figure = Figure(figsize=SIZE)
    looks = {method: look(method) for method in (*methods, "nmc_greedy")}
    draw_differences(figure.subplots(), information, looks, "nmc_greedy")
    figure.legend(loc="outside lower center", ncols=4, columnspacing=1.2)
    return figure


def _mark_doubts(axes: Axes, information: pd.DataFrame, methods: Sequence[str]) -> None:
    """Shade the k at which most of some method's estimates are not reliable."""
    summary = summarise(information[information["method"].isin(methods)])
    doubtful = summary["k"][summary["unreliable_trials"] > summary["trials"] / 2].unique()
    for place, k in enumerate(doubtful):
        axes.axvspan(k - 0.5, k + 0.5, color="0.92", lw=0, label=None if place else "Unreliable")


def _present(table: pd.DataFrame, methods: Sequence[str]) -> list[str]:
    return [method for method in methods if (table["method"] == method).any()]


def _draw_cells(
    axes: Axes, model: SpatialPoisson, values: Array, colours: Any, scale: Normalize
) -> QuadMesh:
    edges = np.linspace(0, model.side, model.cells_per_side + 1)
    axes.set_aspect("equal")
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    grid = values.reshape(model.cells_per_side, -1)
    return axes.pcolormesh(edges, edges, grid, cmap=colours, norm=scale, ec="0.85", lw=0.4)
