"""Telling a table's labels from its predictions."""

import re

import numpy as np

from lsig.checks import Array

# Leading columns with these names label the rows, even when they hold numbers.
LABEL_NAMES = re.compile(
    r"|unnamed: \d+|\.\.\.1|index|level_0|id|row|row\.?names?|run|sim|simulation|sample|draw|member"
    r"|real_name|reali[sz]ation"
    r"|seed|(run|sim|simulation|sample|member)[ _]?(id|no)|date|datetime|timestamp|time|year"
    r"|month|day|hour",
    re.IGNORECASE,
)
# With candidates in rows, these describe the candidates.
PROPERTY_NAMES = re.compile(r"lon|lat|longitude|latitude|x|y|z|cost|sd", re.IGNORECASE)
# "12%", "<0.1", "5 ppm": a measurement that must be mended, and not a label.
QUANTITY = re.compile(r"[^\w\s]{0,2}\s*\d*[.,]?\d+\s*[^\d\s]{0,6}")
SUMMARY_ROWS = re.compile(r"(grand )?totals?|sum|mean|average|median|std", re.IGNORECASE)


def is_counter(values: Array) -> bool:
    """0, 1, 2, ... or 1, 2, 3, ...: a saved index, whatever its name."""
    return len(values) > 3 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def is_label(name: str, values: Array, *, all_text: bool, transpose: bool) -> bool:
    """Whether a leading column holds something other than predictions."""
    named = LABEL_NAMES.fullmatch(name) or (transpose and PROPERTY_NAMES.fullmatch(name))
    return all_text or bool(named) or is_counter(values)


def place_columns(header: list[str]) -> list[str]:
    """Longitude and latitude, if both are there: they make each row a place."""
    found = [name for name in header if name.lower() in ("lon", "lat", "longitude", "latitude")]
    return found if len(found) > 1 else []


def header_could_be_data(header: Array, values: Array) -> bool:
    """Whether a header of numbers is more like another simulation than like times or ids."""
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
