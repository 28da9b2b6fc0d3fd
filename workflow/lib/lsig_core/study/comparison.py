"""Every method of a model beside a reference, and every method's shortfall on every model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lsig_core.intervals import Mean
from lsig_core.study.summary import at_most, paired_difference, summarise
from lsig_core.study.tables import COSTS

ESTIMATE = ["method", "k", "trials", "information", "standard_error", "unreliable_trials"]
NO_TOOLKIT = {"ceiling": np.nan, "ceiling_error": np.nan, "ceiling_note": "It needs the toolkit."}
"""What stands for `ceiling.tsv` where that cannot be made."""


def comparable(information: pd.DataFrame) -> pd.DataFrame:
    """The rows of `information.tsv`, with one estimator for all the methods at each k.

    An unreliable estimate may be far too high, or may be a lower bound already. So where any is
    unreliable, all are compared by their lower bounds.
    """
    rows = at_most(information).reset_index(drop=True)
    doubtful = rows["reliable"].isin([False, "no"]).groupby(rows["k"]).transform("any")
    return rows.assign(information=rows["information"].mask(doubtful, rows["lower"]))


def comparison(information: pd.DataFrame, costs: pd.DataFrame, reference: str) -> pd.DataFrame:
    """Each method's mean at each k, its paired difference from the reference, and its mean cost."""
    rows = comparable(information)
    table = summarise(rows)[ESTIMATE].assign(reference=reference)
    differences = [_lead(rows, each.method, reference, each.k)[:2] for each in table.itertuples()]
    table[["difference", "difference_error"]] = differences
    means = costs.reindex(columns=["method", *COSTS]).groupby("method").mean()
    return table.join(means, on="method")


def leaderboard(
    information: Mapping[str, pd.DataFrame],
    costs: Mapping[str, pd.DataFrame],
    ceilings: Mapping[str, pd.DataFrame],
) -> pd.DataFrame:
    """At each model's k: each method's shortfall from the best, its cost, and the model's ceiling.

    A shortfall is `resolved` if the 95% interval of the paired difference leaves out 0.
    """
    tables = []
    for model, rows in information.items():
        k, rows = int(rows["k"].max()), comparable(rows)
        best = summarise(rows).query(f"k == {k}").set_index("method")["information"].idxmax()
        table = comparison(rows[rows["k"] == k], costs[model], best)
        leads = [_lead(rows, best, method, k) for method in table["method"]]
        table = table[ESTIMATE].assign(
            best=best,
            shortfall=[lead.value for lead in leads],
            shortfall_error=[lead.error for lead in leads],
            resolved=[bool(lead.freedom and lead.value > lead.reach) for lead in leads],
            **{name: table[name] for name in COSTS},
            **ceilings[model].iloc[0],
        )
        tables.append(table.sort_values("shortfall", kind="stable"))
    whole = pd.concat(tables, keys=list(information), names=["model"])
    return whole.reset_index("model").reset_index(drop=True)


def _lead(information: pd.DataFrame, first: str, second: str, k: int) -> Mean:
    if first == second:
        return Mean(0.0, 0.0)
    value, error, trials = paired_difference(information, first, second, k)
    return Mean(value, error, np.inf if error == 0 else trials - 1)
