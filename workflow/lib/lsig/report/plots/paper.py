"""The eight figures of Li, Belhadji and Marzouk (2024)."""

import math

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from lsig.checks import Array
from lsig.models.paper import LinearGaussian
from lsig.report.plots.general import Results, draw_differences, draw_information
from lsig.report.plots.style import label_sizes, look, shades
from lsig.streams import stream

PAPER_METHODS = ("lsig", "gaussian", "nmc_greedy", "random")
SIZE = (4.8, 3.4)
TRAJECTORIES = 30


def linear_gaussian_spectra(results: Results) -> Figure:
    model = results.problem.model
    assert isinstance(model, LinearGaussian)
    figure = Figure(figsize=SIZE)
    axes = figure.subplots()
    matrices = {
        "Forward map G": (model.operator, "black", "-"),
        "Prior covariance": (model.prior_covariance, "#E69F00", "--"),
        "Noise covariance": (model.noise_covariance, "#56B4E9", ":"),
        "Data covariance": (model.data_covariance, "#332288", "-."),
    }
    for label, (matrix, colour, dashes) in matrices.items():
        values = np.linalg.svd(matrix, compute_uv=False)
        axes.semilogy(np.arange(1, len(values) + 1), values, dashes, color=colour, label=label)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="Index", ylabel="Singular value (dimensionless)")
    axes.legend()
    return figure


def linear_gaussian_information(results: Results) -> Figure:
    figure = Figure(figsize=SIZE)
    axes = figure.subplots()
    # Here the Gaussian approximation and NMC-greedy are the same exact greedy.
    exact = results.methods(["nmc_greedy", "gaussian"])[:1]
    for method in [*results.methods(["random"]), *exact, *results.methods(["lsig"])]:
        style = look(method)
        if method == "random":
            style |= {"marker": None, "linewidth": 0.6, "alpha": 0.7}
        elif method == "lsig":
            style |= {"linestyle": "none", "markersize": 2.5}
        else:
            style |= {"label": "Exact greedy", "markersize": 4.5, "markerfacecolor": "white"}
        for _, trial in results.information[results.information["method"] == method].groupby(
            "trial"
        ):
            axes.plot(trial["k"], trial["information"], **style)
            style["label"] = None
    label_sizes(axes)
    axes.legend(loc="lower right", reverse=True)
    return figure


def epidemic_designs(results: Results) -> Figure:
    model, methods = results.problem.model, results.methods(PAPER_METHODS[:3])
    times = model.coordinates[:, 0]
    rng = stream(results.seed, results.name, "trajectories")
    counts = model.noise.sample(model.simulate(TRAJECTORIES, rng)[1], rng)
    figure = Figure(figsize=(5.6, 4.4))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[2.2, 1])
    top.plot(times, counts.T, color="0.25", alpha=0.35, linewidth=0.6)
    top.set_ylabel("Infected (individuals)")
    first = results.designs[results.designs["trial"] == 0]
    order = Normalize(0.5, first["rank"].max() * 1.2 + 0.5)
    for row, method in enumerate(methods):
        picks = first[first["method"] == method]
        colours = shades(method).reversed()(order(picks["rank"].to_numpy()))
        places = times[picks["index"]]
        bottom.scatter(places, [row] * len(picks), 30, colours, marker="s", ec="0.3", lw=0.4)
    bottom.set_yticks(range(len(methods)), [look(method)["label"] for method in methods])
    bottom.set(xlabel="Time, t (model time units)", ylim=(len(methods) - 0.4, -0.6), xlim=(0, None))
    key = figure.colorbar(
        ScalarMappable(order, "gray"), ax=bottom, label="Pick", aspect=8, pad=0.02
    )
    key.set_ticks([1, first["rank"].max()])
    key.ax.set_ylim(first["rank"].max() + 0.5, 0.5)
    return figure


def epidemic_information(results: Results) -> Figure:
    figure = Figure(figsize=SIZE)
    draw_information(figure.subplots(), results, results.methods(PAPER_METHODS))
    return figure


def spatial_poisson_intensity(results: Results) -> Figure:
    intensity = results.problem.model.simulate(1, stream(results.seed, results.name, "field"))[1][0]
    figure = Figure(figsize=(4.4, 3.5))
    axes = figure.subplots()
    cells = _draw_cells(
        axes, results, intensity, sns.color_palette("mako", as_cmap=True), LogNorm()
    )
    key = figure.colorbar(cells, label="Intensity (expected events in a cell)", format="{x:g}")
    key.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    key.ax.yaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="x (model length units)", ylabel="y (model length units)")
    return figure


def spatial_poisson_frequencies(results: Results) -> Figure:
    methods, largest = results.methods(PAPER_METHODS[:3]), results.designs["rank"].max()
    sizes = [k for k in (4, 6, 8, 10) if k <= largest] or [largest]
    figure = Figure(figsize=(1.7 * len(sizes) + 1.4, 1.75 * len(methods) + 0.5))
    grid = figure.subplots(len(methods), len(sizes), sharex=True, sharey=True, squeeze=False)
    for row, method in zip(grid, methods, strict=True):
        for axes, k in zip(row, sizes, strict=True):
            often = results.frequencies(method, k)
            # The floor sets a cell chosen once apart from one never chosen.
            colours = shades(method).resampled(256)(np.linspace(0.1, 1, 256))
            ramp = sns.blend_palette(colours, as_cmap=True)
            cells = _draw_cells(axes, results, np.ma.masked_equal(often, 0), ramp, Normalize(0, 1))
            axes.set_title(f"k = {k}: {np.count_nonzero(often)} cells", fontsize=9)
        row[0].set_ylabel(look(method)["label"], fontweight="bold")
        figure.colorbar(cells, ax=row, label="Share of trials", aspect=12, pad=0.02)
    figure.supxlabel("x (model length units)", fontsize=9)
    figure.supylabel("y (model length units)", fontsize=9)
    return figure


def spatial_poisson_differences(results: Results) -> Figure:
    return _differences(results, ["lsig", "gaussian"])


def spatial_poisson_differences_with_random(results: Results) -> Figure:
    return _differences(results, ["lsig", "gaussian", "random"])


def _differences(results: Results, methods: list[str]) -> Figure:
    figure = Figure(figsize=SIZE)
    draw_differences(figure.subplots(), results, results.methods(methods), "nmc_greedy")
    figure.legend(loc="outside upper center", ncols=4, columnspacing=1.2)
    return figure


def _draw_cells(
    axes: Axes, results: Results, values: Array, colours: object, scale: Normalize
) -> QuadMesh:
    side = math.isqrt(len(values))
    edges = 2 * results.problem.model.coordinates[0, 0] * np.arange(side + 1)
    axes.set_aspect("equal")
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    grid = values.reshape(side, side)
    return axes.pcolormesh(edges, edges, grid, cmap=colours, norm=scale, ec="0.85", lw=0.4)  # type: ignore[arg-type]
