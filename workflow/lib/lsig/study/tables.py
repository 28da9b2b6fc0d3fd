"""A study's result tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from lsig.files.output import load_arrays, tsv, write_text
from lsig.page import table_page
from lsig.study.steps import ESTIMATE_FIELDS

COSTS = ["sample_draws", "likelihood_evaluations", "seconds"]


def write_table(path: str | Path, table: pd.DataFrame) -> None:
    """Write a result table."""
    write_text(path, tsv(table.columns, table.itertuples(index=False)))


def read_result(path: str | Path) -> pd.DataFrame:
    """Read a result table; a candidate named "NA" or "01" stays as it is."""
    return pd.read_csv(path, sep="\t", converters={"candidate": str, "method": str})


def gather(
    runs: Sequence[tuple[str, int]], design_files: Sequence[str], estimate_files: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """One model's tables, from the files of each method and trial."""
    designs, information, costs, notes = [], [], [], []
    for (method, trial), *files in zip(runs, design_files, estimate_files, strict=True):
        design, estimates = map(load_arrays, files)
        run = {"method": method, "trial": trial}
        ranks = np.arange(1, len(design["indices"]) + 1)
        picks = {"rank": ranks, "index": design["indices"], "candidate": design["candidates"]}
        designs.append(pd.DataFrame(run | picks))
        values = {name: estimates[name] for name in ESTIMATE_FIELDS}
        information.append(pd.DataFrame(run | {"k": ranks} | values))
        draws, evaluations, seconds = design["cost"]
        costs.append((method, trial, int(draws), int(evaluations), seconds))
        notes += [(method, trial, str(note)) for note in (*design["notes"], *estimates["notes"])]
    values_table = pd.concat(information).rename(columns={"value": "information"})
    return {
        "designs": pd.concat(designs),
        "information": values_table,
        "summary": summarise(values_table),
        "costs": pd.DataFrame(costs, columns=["method", "trial", *COSTS]),
        "notes": pd.DataFrame(notes, columns=["method", "trial", "note"]),
    }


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


def complexity(costs: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The mean cost of one design, for each model and method."""
    table = pd.concat(costs, names=["model"]).groupby(["model", "method"], sort=False)[COSTS].mean()
    counts = dict.fromkeys(COSTS[:2], "int64")
    return table.round({**dict.fromkeys(counts, 0), "seconds": 4}).astype(counts).reset_index()


def beside_refined(
    information: Mapping[str, pd.DataFrame], costs: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """Every method at the largest k, and the refined design's lead over it."""
    rows = []
    for model, table in information.items():
        k = int(table["k"].max())
        seconds = costs[model].groupby("method")["seconds"].mean()
        summary = summarise(at_most(table).query(f"k == {k}"))
        for method, value, error in summary[["method", "information", "standard_error"]].to_numpy():
            lead = (np.nan, np.nan)
            if method != "refined":
                lead = paired_difference(table, "refined", method, k)[:2]
            rows.append((model, method, k, value, error, *lead, round(seconds[method], 4)))
    columns = ["model", "method", "k", "information", "standard_error"]
    return pd.DataFrame(rows, columns=[*columns, "refined_lead", "lead_standard_error", "seconds"])


def write_page(path: str | Path, title: str, table: pd.DataFrame) -> None:
    """Write a table as a page, for the report."""
    rows = table.astype(object).itertuples(index=False)
    write_text(path, table_page(title, list(table.columns), rows))
