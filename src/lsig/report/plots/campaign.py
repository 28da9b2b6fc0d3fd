"""Is adapting worth it? Information against step, for each policy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsig.campaign.summary import NATS, verdict
from lsig.report.plots.style import BLUE, panels, with_legend
from lsig_core.study.style import LOOKS, label_sizes

POLICIES = {"adaptive": LOOKS["lsig"], "static": LOOKS["refined"], "random": LOOKS["random"]}


def campaign(name: str, table: pd.DataFrame, published: Mapping[str, Any]) -> Figure:
    """Return a figure of lower bounds with 95% intervals, beside the adaptive policy's lead."""
    leads = table.dropna(subset="adaptive_lead")
    count = 2 if len(leads) else 1
    figure, grid = panels(3.6, count, count, width=8.4 if len(leads) else 5)
    bounds = grid[0]
    for policy, rows in table.groupby("policy", sort=False):
        _curve(bounds, str(policy), rows, "lower", "interval_low", "interval_high")
        if theirs := published.get(policy):
            ends = [theirs[end] for end in ("lower", "upper") if end in theirs]
            beside = np.full(len(ends), 1.04 * rows["step"].max())
            bounds.plot(beside, ends, "<-", color=POLICIES[str(policy)][0], mfc="white", ms=6)
    if published:
        bounds.plot([], [], "<", color="black", mfc="white", ms=6, label="Published")
    label_sizes(bounds, "Information, lower bound (nats)")
    bounds.set_title(f"{name}, {table['runs'].max():,} runs")
    bounds.set_ylim(0, min(bounds.get_ylim()[1], 1.5 * table["lower"].max() + 1))
    if len(leads):
        _leads(grid[1], leads)
    for axes in grid:
        axes.set_xlabel("Measurements made")
    return with_legend(figure, 4, "lower center")


def _leads(axes: Axes, leads: pd.DataFrame) -> None:
    for policy, rows in leads.groupby("policy", sort=False):
        _curve(axes, str(policy), rows, "adaptive_lead", "lead_low", "lead_high")
    axes.axhline(0, color=BLUE, linewidth=0.8)
    in_nats = leads["lead_unit"].iloc[0] == NATS
    label_sizes(axes, f"Lead of adaptive ({'nats' if in_nats else 'share of first squared error'})")
    reach = 3 * leads["adaptive_lead"].abs().max() + 0.5
    axes.set_ylim(*np.clip(axes.get_ylim(), -reach, reach))
    last = leads.sort_values(["step", "policy"]).iloc[-1]
    axes.set_title(f"Against {last['policy']}: {verdict(last['lead_low'], last['lead_high'])}")


def _curve(axes: Axes, policy: str, rows: pd.DataFrame, *columns: str) -> None:
    colour, marker = POLICIES[policy]
    steps, middle, low, high = (np.r_[0, rows[name].clip(-1e4, 1e4)] for name in ("step", *columns))
    axes.plot(
        steps, middle, color=colour, marker=marker, markevery=slice(1, None), label=policy.title()
    )
    axes.fill_between(steps, low, high, color=colour, alpha=0.2, linewidth=0)
