"""Is adapting worth it? Information against step, for each policy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lsig.campaign.summary import NATS, verdict
from lsig_core.study.style import label_sizes

LOOKS = {"adaptive": ("#0072B2", "o"), "static": ("#CC79A7", "D"), "random": ("#7F7F7F", "x")}


def campaign(name: str, table: pd.DataFrame, published: Mapping[str, Any]) -> Figure:
    """Lower bounds with their 95% intervals, and beside them the adaptive policy's lead."""
    leads = table.dropna(subset="adaptive_lead")
    figure = Figure(figsize=(8.4 if len(leads) else 5, 3.6))
    panels = figure.subplots(1, 1 + bool(len(leads)), squeeze=False)[0]
    for policy, rows in table.groupby("policy", sort=False):
        _curve(panels[0], str(policy), rows, "lower", "interval_low", "interval_high")
        if theirs := published.get(policy):
            ends = [theirs[end] for end in ("lower", "upper") if end in theirs]
            beside = np.full(len(ends), 1.04 * rows["step"].max())
            panels[0].plot(beside, ends, "<-", color=LOOKS[str(policy)][0], mfc="white", ms=6)
    if published:
        panels[0].plot([], [], "<", color="black", mfc="white", ms=6, label="Published")
    label_sizes(panels[0], "Information, lower bound (nats)")
    panels[0].set_title(f"{name}, {table['runs'].max():,} runs")
    panels[0].set_ylim(0, min(panels[0].get_ylim()[1], 1.5 * table["lower"].max() + 1))
    if len(leads):
        _leads(panels[1], leads)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    for axes in panels:
        axes.set_xlabel("Measurements made")
    return figure


def _leads(axes: Axes, leads: pd.DataFrame) -> None:
    for policy, rows in leads.groupby("policy", sort=False):
        _curve(axes, str(policy), rows, "adaptive_lead", "lead_low", "lead_high")
    axes.axhline(0, color=LOOKS["adaptive"][0], linewidth=0.8)
    in_nats = leads["lead_unit"].iloc[0] == NATS
    label_sizes(axes, f"Lead of adaptive ({'nats' if in_nats else 'share of first squared error'})")
    reach = 3 * leads["adaptive_lead"].abs().max() + 0.5
    axes.set_ylim(*np.clip(axes.get_ylim(), -reach, reach))
    last = leads.sort_values(["step", "policy"]).iloc[-1]
    axes.set_title(f"Against {last['policy']}: {verdict(last['lead_low'], last['lead_high'])}")


def _curve(axes: Axes, policy: str, rows: pd.DataFrame, *columns: str) -> None:
    colour, marker = LOOKS[policy]
    steps, middle, low, high = (np.r_[0, rows[name].clip(-1e4, 1e4)] for name in ("step", *columns))
    axes.plot(
        steps, middle, color=colour, marker=marker, markevery=slice(1, None), label=policy.title()
    )
    axes.fill_between(steps, low, high, color=colour, alpha=0.2, linewidth=0)
