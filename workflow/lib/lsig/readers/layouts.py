"""Signs that a table is not laid out as it is being read."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing
from lsig.readers import labels

RUN_STEMS = re.compile(
    r"run|sim|simulation|real|reali[sz]ation|member|mem|ens|ensemble|draw|iter|iteration|trial"
    r"|rep|replicate|seed|scenario|case|mc|particle"
)
CALENDAR = re.compile(
    r"(year|yr|month|mon|mo|week|day|dy|doy|date|hour|hr|minute|min|second|sec)s?"
)
MOST_KEYS = 16


def _stem(name: str) -> str | None:
    """Of a name that ends in a number."""
    found = re.fullmatch(r"(.*?)[\s_.#-]*\d+", name.lower())
    return found and found[1]


def check_not_transposed(names: Sequence[str], row_names: Sequence[str] | None) -> None:
    """`row_names` are the rows' labels, if those are words."""
    stem, many = Counter(map(_stem, names)).most_common(1)[0]
    if stem is None or many < max(0.8 * len(names), 5):
        return
    rows_are_runs = row_names and RUN_STEMS.fullmatch(_stem(row_names[0]) or "")
    named_rows = row_names and not rows_are_runs and len(names) >= max(2 * len(row_names), 20)
    if RUN_STEMS.fullmatch(stem) or named_rows:
        some = [name for name in names if _stem(name) == stem][:3]
        raise InputError(
            f"the columns {listing(some)} and so on look like runs, with a candidate in each row. "
            "If so, give --transpose; if they are candidates, name one with --keep."
        )


def check_not_long(
    columns: Mapping[str, Sequence[Any] | Array], labelling: Collection[str], data: Sequence[str]
) -> None:
    """A long table has two columns of few values, and each pair of those in about one row.

    `columns` are some that might be such keys. `labelling` are those that have been set aside.
    """
    codes = {
        name: np.unique(np.asarray(cells), return_inverse=True)[1]
        for name, cells in columns.items()
    }
    levels = {name: int(each.max()) + 1 for name, each in codes.items()}
    rows = len(next(iter(codes.values()), ()))
    keys = [name for name in codes if 1 < levels[name] <= rows / 2][:MOST_KEYS]
    values = [name for name in data if name not in keys]
    if rows < 8 or not values or all(CALENDAR.fullmatch(labels.stem(name)) for name in keys):
        return
    suspects = [name for name in keys if name in labelling]
    found = suspects if len(suspects) > 1 and len(values) <= 2 else []
    for run, site in combinations(keys, 2):
        pairs = np.unique(codes[run] * levels[site] + codes[site])
        crossed = len(pairs) >= 0.98 * rows and levels[run] * levels[site] <= 2 * rows
        if crossed and (rows >= 24 or {run, site} & set(labelling)):
            # MetropolisChains and their draws are two counters beside many outputs.
            counters = {run, site} <= set(labelling) and not _names_a_place(run, site, columns)
            found = found or ([] if counters and len(values) > 2 else [run, site])
    if found:
        found.sort(key=lambda name: not labels.names_runs(name))
        value = values[0] if len(values) == 1 else "VALUE"
        raise InputError(
            f"the columns {listing(found)} suggest a long table, with a row for each run and "
            f"candidate. If so, give --long {','.join([*found, value])}, with the run first; if "
            "each row is a run, name them with --ignore, or with --keep if they are predictions."
        )


def _names_a_place(run: str, site: str, columns: Mapping[str, Any]) -> bool:
    if all(CALENDAR.fullmatch(labels.stem(name)) for name in (run, site)):
        return False
    worded = any(
        isinstance(columns[name][0], str) and not columns[name][0][:1].isdigit()
        for name in (run, site)
    )
    return worded or any(
        re.search(r"time|hour|depth|^[txyz]$", labels.stem(name)) for name in (run, site)
    )
