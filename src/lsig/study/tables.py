"""The result tables of the toolkit's models, and of `refined` beside the paper's methods."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lsig.pipeline.result import (
    ERROR_COLUMNS,
    error_rows,
    estimate_columns,
    interval_columns,
    with_at_most_apart,
)
from lsig.pipeline.summary import means_over_trials, with_intervals
from lsig.study.jobs.outcomes import load_outcome
from lsig.study.jobs.values import assessments_in
from lsig_core.study.summary import at_most, paired_difference, summarise
from lsig_core.study.tables import COSTS, read_result, write_page, write_table

__all__ = ["gather", "paired_difference", "read_result", "summarise", "write_page", "write_table"]


def gather(
    runs: Sequence[tuple[str, int]],
    design_files: Sequence[str],
    estimate_files: Sequence[str],
    shared_rows: bool,
    *,
    plain: bool,
) -> dict[str, pd.DataFrame]:
    """Return one model's tables, from the files of each method and trial.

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
        **error_tables(errors, mean_errors),
    }


def error_tables(errors: list[list[Any]], means: list[list[Any]]) -> dict[str, pd.DataFrame]:
    """Return the tables of each trial's errors and of their means, from their rows."""
    tables = {
        "errors": with_at_most_apart(["method", "trial", "k", *ERROR_COLUMNS], errors),
        "error_summary": with_at_most_apart(["method", "k", *ERROR_COLUMNS], means),
    }
    return {name: pd.DataFrame(rows, columns=titles) for name, (titles, rows) in tables.items()}


def beside_refined(
    information: Mapping[str, pd.DataFrame], costs: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """Return a table of every method at the largest k, and the refined design's lead over it."""
    rows, times = [], ["seconds", "processor_seconds"]
    for model, table in information.items():
        k = int(table["k"].max())
        seconds = costs[model].reindex(columns=["method", *times]).groupby("method").mean().round(4)
        summary = summarise(at_most(table).query(f"k == {k}"))
        for method, value, error in summary[["method", "information", "standard_error"]].to_numpy():
            lead = (np.nan, np.nan)
            if method != "refined":
                lead = paired_difference(table, "refined", method, k)[:2]
            rows.append((model, method, k, value, error, *lead, *seconds.loc[method]))
    columns = ["model", "method", "k", "information", "standard_error"]
    return pd.DataFrame(rows, columns=[*columns, "refined_lead", "lead_standard_error", *times])
