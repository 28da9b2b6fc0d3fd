"""Building, reading and writing a study's result tables."""

import html
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd

from lsig_core.files import cell, load, tsv, write_text
from lsig_core.study.summary import summarise, with_trial_intervals

COSTS = ["sample_draws", "likelihood_evaluations", "seconds", "processor_seconds"]
PAGE = """<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><title>{title}</title><link rel="icon" href="data:,">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body {{ font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff; margin: 1rem; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; }}
th, td {{ padding: .25rem .6rem; text-align: right; border-bottom: 1px solid #ddd; }}
th {{ vertical-align: bottom; border-bottom: 2px solid #555; }}
{text} {{ text-align: left; }}
</style></head>
<body><main><h1>{title}</h1>
{table}
</main></body>
</html>
"""


def write_table(path: str | Path, table: pd.DataFrame) -> None:
    """Write a result table."""
    write_text(path, tsv(table.columns, table.itertuples(index=False)))


def read_result(path: str | Path) -> pd.DataFrame:
    """Read a result table; a candidate named "NA" or "01" stays as it is."""
    text = dict.fromkeys(
        ("candidate", "method", "model", "note", "target", "reference", "best"), str
    )
    return pd.read_csv(path, sep="\t", dtype=text, keep_default_na=False, na_values=[""])


def read_rows(paths: Iterable[str]) -> dict[str, pd.DataFrame]:
    """By model, the rows of its result table or of its single trials' files."""
    found: dict[str, list[pd.DataFrame]] = {}
    for path in map(Path, paths):
        if path.suffix == ".tsv":
            model, rows = path.parent.name, read_result(path)
        else:
            arrays = load(path)[0]
            model, rows = path.parents[3].name, pd.DataFrame(_run_of(path) | arrays)
        found.setdefault(model, []).append(rows)
    return {model: pd.concat(parts, ignore_index=True) for model, parts in found.items()}


def model_tables(designs: Sequence[str], estimates: Sequence[str]) -> dict[str, pd.DataFrame]:
    """One model's tables, from the files of each method and trial."""
    (picks,), (information,) = read_rows(designs).values(), read_rows(estimates).values()
    costs, notes = [], []
    for design, estimate in zip(designs, estimates, strict=True):
        run, cost = _run_of(Path(design)).values(), load(design)[1]
        costs.append((*run, *(getattr(cost, name) for name in COSTS)))
        notes += [(*run, note) for note in cost.notes + load(estimate)[1].notes]
    return {
        "designs": picks,
        "information": information,
        "summary": with_trial_intervals(summarise(information), information),
        "costs": pd.DataFrame(costs, columns=["method", "trial", *COSTS]),
        "notes": pd.DataFrame(notes, columns=["method", "trial", "note"]),
    }


def complexity(costs: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The mean cost of one design. Tables of earlier releases have no processor seconds."""
    rows = pd.concat(costs, names=["model"]).reindex(columns=["method", *COSTS])
    table = rows.groupby(["model", "method"], sort=False).mean().round(4)
    counts = dict.fromkeys(COSTS[:2], "int64")
    return table.round(dict.fromkeys(counts, 0)).astype(counts).reset_index()


def write_page(path: str | Path, title: str, table: pd.DataFrame) -> None:
    """Write a table as a page, for the report."""
    shown = table.astype(object).map(_for_reading).rename(columns=lambda x: x.replace("_", " "))
    places = [at for at, kind in enumerate(table.dtypes, 1) if kind.kind not in "if"]
    text = ", ".join(["caption", *(f"tr > :nth-child({place})" for place in places)])
    markup = shown.to_html(index=False, border=0, escape=True)
    write_text(path, PAGE.format(title=html.escape(title), text=text, table=markup))


def _run_of(path: Path) -> dict[str, object]:
    """The method and the trial of MODEL/work/STEP/METHOD/TRIAL.npz."""
    return {"method": path.parent.name, "trial": int(path.stem)}


def _for_reading(value: object) -> str:
    if isinstance(value, float) and abs(value) == float("inf"):
        return "no bound"
    if isinstance(value, float) and value == value:
        return f"{value:z.4f}" if abs(value) < 1e6 else f"{value:.4g}"
    if type(value) is int and value > 99_999:
        return f"{value:,}"
    return value if isinstance(value, str) else cell(value)
