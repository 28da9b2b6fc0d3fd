"""Signs that a table which was read as wide is long or transposed.

A fix is suggested only after the table has been read with it.
"""

import re
import shlex
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from lsig.errors import InputError, listing
from lsig.readers import labels
from lsig.readers.columns import Columns
from lsig.readers.grid import LABEL, Table
from lsig.readers.labels import LEADING, as_argument
from lsig.readers.long import from_long
from lsig.readers.options import ReadOptions
from lsig.readers.wide import from_wide

RUN_STEMS = re.compile(
    r"run|sim|simulation|real|reali[sz]ation|member|mem|ens|ensemble|draw|iter|iteration|trial"
    r"|rep|replicate|seed|scenario|case|mc|particle"
)
CALENDAR = re.compile(
    r"(year|yr|month|mon|mo|week|day|dy|doy|date|hour|hr|minute|min|second|sec)s?"
)
PLACES = re.compile(r"lon|lat|longitude|latitude")
MOST_KEYS = 16


def _stem(name: str) -> str | None:
    """Return the part of a name before its final number, or None if it has no such number."""
    found = re.fullmatch(r"(.*?)[\s_.#-]*\d+", name.lower())
    return found and found[1]


def check_not_transposed(source: Columns, table: Table, options: ReadOptions) -> None:
    """Raise `InputError` if the columns are named like runs, or are longitude and latitude."""
    stem, many = Counter(map(_stem, table.names)).most_common(1)[0]
    worded = (each for each in table.runs.values() if not each[0][:1].isdigit())
    rows = next((each for each in worded if len(set(each)) == len(each)), [])
    named_rows = rows and not RUN_STEMS.fullmatch(_stem(rows[0]) or "")
    are_runs = RUN_STEMS.fullmatch(stem or "") or (named_rows and many >= max(2 * len(rows), 20))
    is_usual = stem is not None and many >= max(0.8 * len(table.names), 5) and not options.keep
    signs = [n for n in table.names if PLACES.fullmatch(labels.stem(n)) and n not in options.keep]
    if len(signs) < 2:
        signs = [name for name in table.names if are_runs and is_usual and _stem(name) == stem]
    if not signs:
        return
    try:
        names = from_wide(source, replace(options, transpose=True), (), []).names
        fix = f"If so, give --transpose, which reads {len(names):,} candidates"
    except InputError as error:
        fix = f"If so, it needs --transpose, which stops at this: {str(error).rstrip('.')}"
    raise InputError(
        f"the columns {listing(signs, 3)} suggest that each row is a candidate. {fix}. If they "
        "are candidates themselves, name them with --keep."
    )


def check_not_long(source: Columns, table: Table, options: ReadOptions) -> None:
    """Raise `InputError` if a table that was read as wide seems to be long.

    A long table has columns of few values, and each combination of those in about one row.
    """
    rows, marks = len(source.rows), [n for n, role in table.roles.items() if role.startswith(LABEL)]
    if rows < 8 or len(table.names) > 4 * LEADING:
        return
    ends = {*marks, *table.names[:LEADING], *table.names[-LEADING:]} - set(options.keep)
    cells = {name: source.values[:, at] for at, name in enumerate(source.header) if name in ends}
    cells |= {name: np.array(each) for name, each in table.runs.items() if name in cells}
    codes = {name: pd.factorize(each, use_na_sentinel=False)[0] for name, each in cells.items()}
    keys = [name for name in codes if 0 < codes[name].max() < rows // 2][:MOST_KEYS]
    # The runs are known by their name, or else are no place and outnumber the candidates.
    keys.sort(key=lambda n: (not labels.names_runs(n), _is_place(n), -codes[n].max()))
    values = [name for name in table.names if name not in keys]
    if not values or all(CALENDAR.fullmatch(labels.stem(name)) for name in keys):
        return
    suspects = [name for name in keys if name in marks]
    if len(suspects) < 2 or len(values) > 2 or table.chains is not None:
        suspects = []
    found = []
    for one, other in combinations(keys, 2):
        pairs = len(np.unique(codes[one] * rows + codes[other]))
        possible = (codes[one].max() + 1) * (codes[other].max() + 1)
        crossed = pairs >= 0.98 * rows and possible <= 2 * rows
        labelling = len({one, other} & set(marks))
        # Chains and their draws are two counters beside many outputs.
        counters = labelling == 2 and not _names_a_place([one, other], source)
        found += [[one, other]] * bool(crossed and (rows >= 24 or labelling) and not counters)
    # A run and a place may need a third column, such as the time, to tell their rows apart.
    found += [suspects, *([*suspects, key] for key in keys if key not in suspects)] * bool(suspects)
    if not found:
        return
    fix = next(filter(None, (_tried(source, each, values) for each in found)), None)
    fix = fix or "name its columns with --long, and any rows that repeat others with --where"
    raise InputError(
        f"the columns {listing(found[0])} suggest a long table, with a row for each run and "
        f"candidate. If so, {fix}. If each row is a run, name them with --ignore, or with --keep "
        "if they are predictions."
    )


def _names_a_place(pair: list[str], source: Columns) -> bool:
    stems = list(map(labels.stem, pair))
    if all(map(CALENDAR.fullmatch, stems)):
        return False
    worded = any(source.header.index(name) in source.words for name in pair)
    return worded or any(map(_is_place, pair))


def _is_place(name: str) -> bool:
    return bool(re.search(r"time|hour|date|depth|^[txyz]$", labels.stem(name)))


def _tried(source: Columns, keys: list[str], values: list[str]) -> str | None:
    """Return advice with the first `--long` whose values vary within a run, or None."""
    for value in values:
        with suppress(InputError):
            table = from_long(source, [*keys, value], (), [])
            if (np.fmax.reduce(table.values, 1) > np.fmin.reduce(table.values, 1)).any():
                flag = f"--long {shlex.quote(as_argument([*keys, value]))}"
                return f"give {flag}, which reads {len(table.values):,} runs of {value!r}"
    return None
