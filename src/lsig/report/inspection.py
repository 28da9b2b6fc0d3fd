"""`lsig.inspect`: what would be read from a source, with no design."""

import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from lsig.models.problem import reading_of
from lsig.readers.frames import as_keywords, read_object
from lsig.readers.grid import TARGET, Table
from lsig.readers.labels import as_argument
from lsig.report.scales import out_of_line, warnings_about
from lsig.report.text import aligned, harmless

MOST_OF_A_ROLE = 12


@dataclass(frozen=True, repr=False)
class Inspection:
    """What a source was read as.

    Attributes
    ----------
    reading : str
        The format, the numbers of runs and candidates, and the first and last names.
    notes, warnings : list of str
        What was set aside or assumed, and the candidates whose scale is out of line.
    columns : DataFrame
        Each column's name and role, and for a candidate its mean and standard deviation.
    command : str
        A call to start from. Its k and noise level are placeholders.

    Examples
    --------
    >>> table = np.random.default_rng(0).normal(size=(500, 3)) * [1, 3, 2]
    >>> lsig.inspect(table).reading
    "Read ...: 500 runs of 3 candidates, '0' to '2'."
    """

    reading: str
    notes: list[str]
    warnings: list[str]
    columns: pd.DataFrame
    command: str

    def __repr__(self) -> str:
        rows = [list(self.columns)]
        for role, part in self.columns.groupby("role", sort=False):
            lines = [
                [name, str(role), *("" if np.isnan(each) else f"{each:.4g}" for each in numbers)]
                for name, _, *numbers in part.itertuples(index=False)
            ]
            if (more := len(lines) - MOST_OF_A_ROLE) > 1:
                lines[MOST_OF_A_ROLE - 3 : -3] = [[f"({more:,} more)", str(role), "", ""]]
            rows += lines
        above = [self.reading, *self.notes, *(f"Warning: {each}" for each in self.warnings)]
        below = ["Start from this, with your own k and noise level:", f"  {self.command}"]
        table = aligned(rows, left=(0, 1))
        return "\n".join([*map(harmless, above), "", table, "", *map(harmless, below)])


def inspect(source: Any, *, quantities: Any = None, **reading: Any) -> Inspection:
    """Show how `Model.from_ensemble` would read a source, given the same keywords.

    Parameters
    ----------
    source : path, DataFrame, array, or xarray or ArviZ object
        A path may be a pattern of files.

    Examples
    --------
    >>> table = np.random.default_rng(0).normal(size=(500, 3)) * [1, 3, 2]
    >>> np.savetxt("runs.csv", table, delimiter=",", header="a,b,c", comments="")
    >>> print(lsig.inspect("runs.csv"))
    Read runs.csv as ...: 500 runs of 3 candidates, 'a' to 'c'...
    """
    is_path = isinstance(source, str | os.PathLike)
    chains = reading.pop("chains", None)
    table = read_object(source, reading, quantities, chains, noisy=False)
    k, sd = _placeholders(table)
    named = {"quantities": quantities, "chains": chains}
    stated = reading | {key: each for key, each in named.items() if isinstance(each, str | list)}
    arguments = [
        repr(os.fspath(source)) if is_path else "data",
        f"lsig.Gaussian(sd={sd})",
        *(f"{name}={value!r}" for name, value in stated.items()),
    ]
    call = f"lsig.design(lsig.Model.from_ensemble({', '.join(arguments)}), k={k})"
    notes = list(map(as_keywords, table.notes))
    return _inspection(table, f"{source} as " if is_path else "", notes, call)


def inspect_files(table: Table, paths: Sequence[str], flags: Mapping[str, Any]) -> Inspection:
    """Return the command line's inspection of a table that was read with some `flags`."""
    k, sd = _placeholders(table)
    words = ["lsig", "design", *("./" * path.startswith("-") + path for path in paths)]
    for name, value in flags.items():
        flag = "--" + name.replace("_", "-")
        text = as_argument(value) if isinstance(value, list) else str(value)
        if name == "quantities":
            words += [word for path in value for word in (flag, "./" * (path[0] == "-") + path)]
        elif isinstance(value, bool):
            words += [flag] * value
        else:
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    command = shlex.join([*words, "-k", str(k), "--sd", sd])
    return _inspection(table, f"{paths[0]} as ", table.notes, command)


def _placeholders(table: Table) -> tuple[int, str]:
    """Return a small k, and a noise level of half the candidates' typical spread."""
    spreads = np.nan_to_num(table.values.std(axis=0))
    typical = np.median(spreads[spreads > 0]) if spreads.any() else 2
    return min(3, max(len(table.names) // 2, 1)), f"{float(f'{typical / 2:.1g}'):g}"


def _inspection(table: Table, name: str, notes: list[str], command: str) -> Inspection:
    roles = table.roles | dict.fromkeys(table.quantities, TARGET)
    others = [(column, role, np.nan, np.nan) for column, role in roles.items()]
    moments = zip(table.names, table.values.mean(axis=0), table.values.std(axis=0), strict=True)
    candidates = [(column, "candidate", mean, sd) for column, mean, sd in moments]
    found = out_of_line(table.values, float(_placeholders(table)[1]))
    return Inspection(
        reading_of(name + table.origin, len(table.values), table.names, table.chains),
        notes,
        warnings_about(table.names, found, sorted(found)),
        pd.DataFrame([*others, *candidates], columns=["column", "role", "mean", "sd"]),
        command,
    )
