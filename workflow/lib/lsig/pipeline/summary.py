"""The last step of a study: means and differences over its trials."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lsig.objectives.estimate import Estimate
from lsig.objectives.evaluator import Assessment, mean_assessment
from lsig.pipeline.result import interval_columns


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


def means_over_trials(
    assessments: Mapping[str, Sequence[Sequence[Assessment]]], *, shared: bool, plain: bool = False
) -> dict[str, list[Estimate]]:
    """By method, the mean at each k, from what each of its trials gives at each k.

    Trials on a table have `shared` rows, whose error their scatter does not show.
    """
    largest = max(len(trial) for trials in assessments.values() for trial in trials)
    return {
        method: [
            mean_assessment([trial[:k][-1] for trial in trials], shared=shared, plain=plain)
            for k in range(1, largest + 1)
        ]
        for method, trials in assessments.items()
    }


def with_intervals(summary: pd.DataFrame, means: Mapping[str, Sequence[Estimate]]) -> pd.DataFrame:
    """A summary with the errors and 95% intervals of those means."""
    pairs = zip(summary["method"], summary["k"], strict=True)
    rows = [means[method][k - 1] for method, k in pairs]
    errors = [row.standard_error for row in rows]
    return summary.assign(standard_error=errors, **interval_columns(rows))
