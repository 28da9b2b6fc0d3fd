"""The usual names of columns that label the rows, and hold no predictions."""

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from lsig.checks import Array

# Labels without a known name are looked for among this many columns at each end.
LEADING = 12
# Columns with these names label the rows, even when they hold numbers.
RUN_NAMES = re.compile(
    r"unnamed: \d+|\.\.\.1|index|level_0|__index_level_\d+__|id|row|row\.?names?|real_name|seed"
    r"|(run|sim|simulation|sample|draw|member|reali[sz]ation|subject|rep)([ _.]?(id|no|number))?"
    r"|\.(chain|draw|iteration)|chain|input_run_id|[a-z_]*[a-z]__"
)
NAME_COLUMNS = ("candidate", "name")
CHAIN_NAMES = ("chain", ".chain", "chain__")
CLOCK_NAMES = re.compile(r"date|datetime|timestamp|time|year|month|day|hour")
# With candidates in rows, these describe the candidates.
PROPERTY_NAMES = re.compile(r"lon|lat|longitude|latitude|x|y|z|t|time|depth|cost|sd")
# "12%", "<0.1", "5 ppm": a measurement that must be mended, and not a label.
QUANTITY = re.compile(r"[^\w\s#]{0,2}\s*\d*[.,]?\d+\s*[^\d\s]{0,6}")
SUMMARY_ROWS = re.compile(r"(grand )?totals?|sum|mean|average|median|std", re.IGNORECASE)
COORDINATES = ("x y z", "x y", "lon lat", "long lat", "longitude latitude", "time", "t", "x")


def usual_axes(names: Sequence[str]) -> list[str]:
    """Return the columns that are coordinates, going by their names."""
    stems = {stem(name): name for name in reversed(names)}
    found = next((each for each in COORDINATES if set(each.split()) <= stems.keys()), "")
    return [stems[axis] for axis in found.split()]


def is_counter(values: Array) -> bool:
    """Return whether the values count up from 0 or 1, as a saved index does."""
    return len(values) > 3 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def stem(name: str) -> str:
    """Return a name in lower case and without its unit. An index, as in "x[1]", stays."""
    return re.sub(r"\s*(\(\D.*\)|\[\D.*\])$", "", name.strip().lstrip("#")).lower()


def names_runs(name: str) -> bool:
    return bool(RUN_NAMES.fullmatch(stem(name)))


def is_property(name: str) -> bool:
    return bool(PROPERTY_NAMES.fullmatch(stem(name)))


# Each file of a pattern asks about the same names.
@lru_cache(2**16)
def is_label_name(name: str, *, transpose: bool = False) -> bool:
    """Return whether a column of this name holds no predictions, wherever it stands."""
    is_clock = bool(CLOCK_NAMES.fullmatch(stem(name)))
    return is_clock or names_runs(name) or (transpose and is_property(name))


def as_argument(names: Sequence[object]) -> str:
    """Return a list as one argument of the command line, quoted as in CSV."""
    texts = (str(name).replace('"', '""') for name in names)
    return ",".join(f'"{text}"' if set(text) & set(',"') else text for text in texts)


def header_could_be_data(header: Array, values: Array) -> bool:
    """Return whether a header of numbers is more like a simulation than like times or ids."""
    steps = np.diff(header)
    if len(header) > 2 and steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-3, atol=0):
        return False
    if header.tolist() in ([0, 1], [1, 2]):
        return False
    rows = np.ma.masked_invalid(values[:1000])
    if len(header) > 3 and (steps > 0).all():
        rising = (np.diff(rows, axis=1) > 0).filled(True).all(axis=1)
        if rising.mean() < 0.02:
            return False
    low, high = rows.min(axis=0), rows.max(axis=0)
    plausible = (header >= low - (high - low) / 2) & (header <= high + (high - low) / 2)
    return bool(plausible.filled(True).mean() >= 0.8)
