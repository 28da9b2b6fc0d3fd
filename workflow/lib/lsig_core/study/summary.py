"""Means and paired differences over a study's trials, from the rows of `information.tsv`."""

import numpy as np
import pandas as pd

from lsig_core.intervals import Mean, interval


def at_most(information: pd.DataFrame) -> pd.DataFrame:
    """Repeat the last row of a design that the budget cut short, up to the largest k.

    Otherwise a mean at that k would be over the trials that happened to pick cheaply.
    """
    largest = int(information["k"].max())
    last = information.sort_values("k").groupby(["method", "trial"]).tail(1)
    repeats = [last[last["k"] < k].assign(k=k) for k in range(last["k"].min() + 1, largest + 1)]
    return pd.concat([information, *repeats])


def summarise(information: pd.DataFrame) -> pd.DataFrame:
    """Means over trials. The error is that between trials, or a lone trial's own."""
    groups = at_most(information).groupby(["method", "k"], sort=False)
    summary = groups.agg(
        trials=("trial", "size"),
        information=("information", "mean"),
        standard_error=("information", "sem"),
        lower=("lower", "mean"),
        upper=("upper", "mean"),
        unreliable_trials=("reliable", lambda marks: int(marks.isin([False, "no"]).sum())),
    )
    summary["standard_error"] = summary["standard_error"].fillna(groups["standard_error"].first())
    return summary.loc[information["method"].unique()].reset_index()


def paired_difference(
    information: pd.DataFrame, first: str, second: str, k: int
) -> tuple[float, float, int]:
    """The mean of first minus second over trials, its standard error, and the trials.

    The error is NaN if it cannot be told. A method that ran once, exactly, pairs with all.
    """
    information = at_most(information)
    rows = information[(information["k"] == k) & information["method"].isin([first, second])]
    values = rows.pivot(index="trial", columns="method", values="information")
    values = values.reindex(columns=[first, second])
    exact = bool((rows["standard_error"] == 0).all())
    differences = (values.ffill() if exact else values).dropna().diff(axis=1)[second] * -1
    error = differences.sem() if len(differences) > 1 else np.nan
    if exact and len(differences) == 1 and "random" not in (first, second):
        error = 0.0
    return float(differences.mean()) + 0.0, float(error), len(differences)


def with_trial_intervals(summary: pd.DataFrame, information: pd.DataFrame) -> pd.DataFrame:
    """A summary with the 95% interval of each mean, from independent trials or a lone one's own."""
    groups, ends = information.groupby(["method", "k"]), []
    for key in zip(summary["method"], summary["k"], strict=True):
        rows = groups.get_group(key)
        if len(rows) == 1:
            ends.append(tuple(rows[["interval_low", "interval_high"]].iloc[0]))
        else:
            ends.append(
                interval(*(Mean.of(rows[bound].to_numpy()) for bound in ("lower", "upper")))
            )
    low, high = zip(*ends, strict=True)
    return summary.assign(interval_low=low, interval_high=high)
