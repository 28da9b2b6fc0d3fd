"""The figures that compare any methods on any model. Error bars are one standard error."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure

from lsig_core.study.figures import draw_differences, draw_information
from lsig_core.study.style import INFORMATION, plain_ticks

Looks = Mapping[str, dict[str, Any]]
SECONDS, WORK = "Processor seconds", "Draws and likelihood evaluations"


def methods(model: str, information: pd.DataFrame, table: pd.DataFrame, looks: Looks) -> Figure:
    """Information against k, differences from the reference, and the last of those against cost."""
    figure = Figure(figsize=(9.6, 7))
    (first, second), lower = figure.subplots(2, 2)
    final, reference = table[table["k"] == table["k"].max()], table["reference"].iloc[0]
    # On a steep curve a shift along k reads as a difference, and the next panel has the bars apart.
    draw_information(first, information, looks, shift=0.3)
    draw_differences(second, information, looks, reference)
    for axes, (label, costs) in zip(lower, _costs(final).items(), strict=True):
        axes.axhline(0, color="0.8", linewidth=0.8)
        for cost, row in zip(costs, final.itertuples(), strict=True):
            style = looks[row.method] | {"linestyle": "none", "markersize": 6}
            axes.errorbar(cost, row.difference, row.difference_error, **style)
        axes.set(xlabel=label, ylabel=f"{second.get_ylabel()} at k = {row.k}")
        _scale(axes, costs)
    figure.legend(*first.get_legend_handles_labels(), loc="outside right center")
    figure.suptitle(model)
    return figure


def sweep(
    title: str, table: pd.DataFrame, members: Mapping[str, Mapping[str, Any]], looks: Looks
) -> Figure:
    """A sweep's information and costs at the model's k, against its first swept setting."""
    final = table[table["k"] == table["k"].max()].set_index("method")
    rows, reference = final.loc[list(members)], table["reference"].iloc[0]
    swept = pd.DataFrame(list(members.values()))
    values = swept.iloc[:, 0]
    is_numeric = values.dtype.kind in "if" and values.is_unique
    places = values.to_numpy() if is_numeric else np.arange(len(rows))
    order = places.argsort()
    figure = Figure(figsize=(9.6, 3.3))
    first, *others = figure.subplots(1, 3, sharex=True)
    style = {"color": "black", "marker": "o", "label": "The sweep"}
    estimates = (rows[name].to_numpy()[order] for name in ("information", "standard_error"))
    first.errorbar(places[order], *estimates, **style)
    first.axhline(final["information"][reference], **looks[reference] | {"marker": ""})
    first.set_ylabel(f"{INFORMATION} at k = {rows['k'].iloc[0]}")
    first.legend()
    for axes, (label, costs) in zip(others, _costs(rows).items(), strict=True):
        axes.plot(places[order], costs.to_numpy()[order], **style)
        axes.set_ylabel(label)
        axes.set_ylim(0, 1.05 * costs.max() or 1)
    if is_numeric and 0 < 10 * places.min() <= places.max():
        first.set_xscale("log")
    first.set_xticks(places, ["\n".join(map(str, each.values())) for each in members.values()])
    first.set_xticks([], minor=True)
    figure.supxlabel(", and below it ".join(swept.columns), fontsize=9)
    figure.suptitle(title)
    return figure


def leaderboard(table: pd.DataFrame, looks: Looks) -> Figure:
    """Each method's shortfall on each model, above its mean shortfall against its typical cost."""
    shortfalls = table.pivot(index="model", columns="method", values="shortfall")
    models, names = list(table["model"].unique()), list(shortfalls.mean().sort_values().index)
    height = 1 + 0.42 * len(models)
    figure = Figure(figsize=(max(3 + 0.95 * len(names), 8), height + 3.2))
    top, bottom = figure.subfigures(2, height_ratios=[height, 3.2], squeeze=False)[:, 0]
    _draw_shortfalls(top.subplots(), table, models, {name: looks[name] for name in names})
    # A mean is fair only over the models that every method ran on.
    common = table[table["model"].isin(shortfalls.dropna().index)]
    panels = bottom.subplots(1, 2, sharey=True)
    for axes, (label, costs) in zip(panels, _costs(common).items(), strict=True):
        typical = costs.groupby(common["method"]).median()
        for name in names if len(common) else ():
            style = looks[name] | {"linestyle": "none", "markersize": 6}
            axes.plot(typical[name], shortfalls.dropna()[name].mean(), **style)
        axes.set_xlabel(f"{label}, median")
        _scale(axes, typical)
    panels[0].set_yscale("symlog", linthresh=0.01)
    panels[0].set_ylim(-0.001, 2 * np.nanmax([0.01, shortfalls.dropna().mean().max()]))
    plain_ticks(panels[0].yaxis)
    panels[0].set_ylabel(f"Mean shortfall on {common['model'].nunique()} models (nats)")
    bottom.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    return figure


def _draw_shortfalls(axes: Axes, table: pd.DataFrame, models: list[str], looks: Looks) -> None:
    names = list(looks)
    grid = table.pivot(index="model", columns="method", values="shortfall").loc[models, names]
    axes.imshow(grid, cmap="Oranges", norm=SymLogNorm(0.02, vmin=0, vmax=30), aspect="auto")
    for row in table.itertuples():
        error = "" if np.isnan(row.shortfall_error) else f"\n({row.shortfall_error:.3f})"
        text = "best" if row.method == row.best else f"{row.shortfall:.3f}{error}"
        style: dict[str, Any] = {
            "fontsize": 7.5,
            "fontweight": "bold" if row.resolved else "normal",
        }
        axes.text(
            names.index(row.method),
            models.index(row.model),
            text,
            ha="center",
            va="center",
            **style,
        )
        if row.method == row.best:
            ceiling = f"\nof {row.ceiling:.3f} ({row.ceiling_error:.3f})"
            text = f"{row.information:.3f} ({row.standard_error:.3f})"
            text = text.removesuffix(" (nan)") + ceiling * (not np.isnan(row.ceiling))
            axes.text(len(names) - 0.4, models.index(row.model), text, va="center", fontsize=7.5)
    axes.text(len(names) - 0.4, -0.6, "Best, of\nceiling", va="bottom", fontsize=8)
    axes.set_xticks(
        range(len(names)), [each["label"] for each in looks.values()], rotation=20, ha="left"
    )
    axes.set_yticks(range(len(models)), models)
    axes.xaxis.tick_top()
    axes.set_xlabel(
        "Shortfall from the best, in nats (paired standard error). Bold is beyond error."
    )
    axes.spines[:].set_visible(False)


def _costs(table: pd.DataFrame) -> dict[str, pd.Series]:
    work = table["sample_draws"] + table["likelihood_evaluations"]
    return {SECONDS: table["processor_seconds"], WORK: work}


def _scale(axes: Axes, costs: pd.Series) -> None:
    """A log scale of cost, which has room for 0 if some method costs nothing."""
    if (costs > 0).all():
        axes.set_xscale("log")
    else:
        least = costs[costs > 0].min() if (costs > 0).any() else 1
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(least)))
    plain_ticks(axes.xaxis)
