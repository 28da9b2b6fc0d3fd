"""Building, reading and writing a study's result tables."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from lsig.pipeline.result import ERROR_COLUMNS, error_rows, estimate_columns, interval_columns
from lsig.pipeline.summary import (
    at_most,
    means_over_trials,
    paired_difference,
    summarise,
    with_intervals,
)
from lsig.report.html import table_page
from lsig.storage.output import tsv, write_text
from lsig.study.jobs.outcomes import load_outcome
from lsig.study.jobs.values import assessments_in

__all__ = ["gather", "paired_difference", "read_result", "summarise", "write_page", "write_table"]

COSTS = ["sample_draws", "likelihood_evaluations", "seconds"]


def write_table(path: str | Path, table: pd.DataFrame) -> None:
    """Write a result table."""
    write_text(path, tsv(table.columns, table.itertuples(index=False)))


def read_result(path: str | Path) -> pd.DataFrame:
    """Read a result table; a candidate named "NA" or "01" stays as it is."""
    text = dict.fromkeys(("candidate", "method", "model", "note", "target"), str)
    return pd.read_csv(path, sep="\t", dtype=text, keep_default_na=False, na_values=[""])


def gather(
    runs: Sequence[tuple[str, int]],
    design_files: Sequence[str],
    estimate_files: Sequence[str],
    shared_rows: bool,
    *,
    plain: bool,
) -> dict[str, pd.DataFrame]:
    """One model's tables, from the files of each method and trial.

    The paper's tables are `plain`: they hold nested Monte Carlo, even where its bounds part.
    """
    designs, information, costs, notes, errors = [], [], [], [], []
    assessments = defaultdict(list)
    for (method, trial), *files in zip(runs, design_files, estimate_files, strict=True):
        design, values = map(load_outcome, files)
        run, sites, cost = {"method": method, "trial": trial}, design.arrays["sites"], design.record
        ranks = np.arange(1, len(design.arrays["ends"]) + 1)
        indices = design.arrays["shown"] if sites.ndim == 1 else None
        picks = {"rank": ranks, "index": indices, "candidate": design.arrays["candidates"]}
        designs.append(pd.DataFrame(run | picks))
        assessments[method].append(assessments_in(values))
        estimates = [each.estimate(plain=plain) for each in assessments[method][-1]]
        errors += [[method, trial, *row] for row in error_rows(estimates)]
        columns = estimate_columns(estimates) | interval_columns(estimates)
        information.append(pd.DataFrame(run | {"k": ranks} | columns))
        costs.append((method, trial, *(getattr(cost, name) for name in COSTS)))
        notes += [(method, trial, note) for note in (cost + values.record).caveats]
    values_table = pd.concat(information)
    means = means_over_trials(assessments, shared=shared_rows, plain=plain)
    mean_errors = [[method, *row] for method in means for row in error_rows(means[method])]
    return {
        "designs": pd.concat(designs),
        "information": values_table,
        "summary": with_intervals(summarise(values_table), means),
        "costs": pd.DataFrame(costs, columns=["method", "trial", *COSTS]),
        "notes": pd.DataFrame(notes, columns=["method", "trial", "note"]),
        "errors": pd.DataFrame(errors, columns=["method", "trial", "k", *ERROR_COLUMNS]),
        "error_summary": pd.DataFrame(mean_errors, columns=["method", "k", *ERROR_COLUMNS]),
    }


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
