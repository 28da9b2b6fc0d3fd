"""Detecting missing-value codes, such as -9999."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel

CELLS_AT_ONCE = 2_000_000
# Besides all nines: the ends of integer types, and the conventions of well logs and of NetCDF.
USUAL_CODES = (32767, 32768, 65535, 2147483647, 2147483648, 999.25, 9.96921e36, 3.4028235e38)
# How many times the range of the other values lies between them and a code, of each kind.
USUAL_GAP, OTHER_GAP = 3, 50


def stated_codes(missing: Sequence[Any]) -> tuple[list[float], set[str]]:
    """Return the user's missing-value codes in two parts: the numbers and the texts."""
    numbers, texts = [], set()
    for code in missing:
        try:
            numbers.append(float(code))
        except ValueError:
            texts.add(str(code))
    return numbers, texts


def blank_codes(values: Array, codes: Sequence[float]) -> int:
    """Overwrite the codes with NaN, matching to single precision, and return their count."""
    count = 0
    for code in codes:
        found = (values == code) | (np.abs(values - code) <= 2e-7 * abs(code))
        values[found] = np.nan
        count += int(found.sum())
    return count


def suspected_codes(values: Array) -> dict[int, float]:
    """Return, by column, any round number that stands far from all the other values."""
    found: dict[int, float] = {}
    rows, n = values.shape
    for strip in parallel.pieces(n if rows > 2 else 0, max(CELLS_AT_ONCE // rows, 1)):
        block = np.where(np.isfinite(values[:, strip]), values[:, strip], np.nan)
        ends = np.fmin.reduce(block), np.fmax.reduce(block)
        rest = np.where((block == ends[0]) | (block == ends[1]), np.nan, block)
        low, high = np.fmin.reduce(rest), np.fmax.reduce(rest)
        for end, gap in zip(ends, (low - ends[0], ends[1] - high), strict=True):
            far = np.where(np.isnan(gap), ends[1] > ends[0], gap > USUAL_GAP * (high - low))
            for at in np.flatnonzero(far & (np.abs(end) >= 90)).tolist():
                if _is_code(float(end[at]), block[:, at], gap[at], high[at] - low[at]):
                    digits = 7 if abs(end[at]) > 1e10 else 10
                    found.setdefault(strip.start + at, float(f"{end[at]:.{digits}g}"))
    return found


def _is_code(value: float, column: Array, gap: float, width: float) -> bool:
    size = abs(value)
    digits = f"{size:.6e}".partition("e")[0].replace(".", "").rstrip("0")
    nines = set(digits) == {"9"} and len(digits) >= (3 if value > 0 else 2)
    usual = nines or np.isclose(size, USUAL_CODES, rtol=1e-6).any()
    if (usual and (size < 1e10 or not nines)) or (
        size >= 1e20 and (len(digits) <= 2 or digits in ("999", "9999"))
    ):
        # Among few different values there is no range to judge by.
        return bool(width > 0 or size >= 999)
    repeated = (column == value).sum() > 1 and len(np.unique(column)) > 12
    return bool(repeated and len(digits) <= 4 and gap > OTHER_GAP * width)
