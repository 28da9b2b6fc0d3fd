"""Index-column detection: counters and clocks, known by their regular steps."""

import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from lsig.checks import Array
from lsig.kernel import parallel

# In fewer rows, chance would make such patterns.
FEWEST_ROWS, ENOUGH_ROWS = 8, 12
CELLS_AT_ONCE = 2_000_000
CLOCK_WORDS = re.compile(
    r"time|clock|stamp|elapsed|epoch|step|iter|tick|chain|\b(t|s|sec|secs|seconds|min|minutes|hours|days)\b"
)
# Names of these kinds are a program's, and say nothing of what a column holds.
BLANK_STEMS = ("", "c", "col", "column", "field", "unnamed", "v", "var", "x")
COUNTS, CYCLES, EVEN, MONOTONE = (
    "counts",
    "counts in cycles",
    "moves in even steps",
    "only rises or falls",
)


def index_columns(values: Array, names: Sequence[str]) -> tuple[dict[int, str], dict[int, bool]]:
    """Return the index columns with their patterns, and the others that follow row order.

    Each of those comes with whether it stands alone, unlike the other columns in name and order.
    """
    rows, n = values.shape
    patterns: dict[int, str] = {}
    for strip in parallel.pieces(n if rows >= FEWEST_ROWS else 0, CELLS_AT_ONCE // (rows + 1) + 1):
        block = np.ascontiguousarray(values[:, strip].T)
        for at in np.flatnonzero(_suspects(block)).tolist():
            # A few gaps, such as a run named "base", are passed over.
            column = block[at][np.isfinite(block[at])]
            if len(column) >= max(0.8 * rows, FEWEST_ROWS) and (pattern := _pattern(column)):
                patterns[strip.start + at] = pattern
    if not patterns:
        return {}, {}
    # In a sweep of one parameter, most outputs follow the order of the rows.
    varying = int((np.fmax.reduce(values) > np.fmin.reduce(values)).sum())
    counters = sum(pattern in (COUNTS, CYCLES) for pattern in patterns.values())
    all_pattern = len(patterns) == varying
    swept = all_pattern or len(patterns) - counters > max((varying - counters) / 2, 1)
    stems, found, ordered = Counter(map(name_stem, names)), {}, {}
    for at, pattern in patterns.items():
        is_sibling = name_stem(names[at]) not in BLANK_STEMS and stems[name_stem(names[at])] > 1
        is_clock = not is_sibling and CLOCK_WORDS.search(re.sub(r"[\W_]", " ", names[at].lower()))
        firm = {COUNTS: True, CYCLES: not all_pattern, EVEN: not (is_sibling or swept)}
        if is_clock or firm.get(pattern):
            found[at] = pattern
        else:
            ordered[at] = not (is_sibling or swept)
    return found, ordered


def name_stem(name: str) -> str:
    """Return the stem that "well_a" and "well_b" share, or "s1" and "s2", or "a" and "b"."""
    if len(name) == 1 and name.isalpha() and name.lower() not in "tin":
        return "a letter"
    return re.split(r"[\W_\d]", name.lower())[0]


def _suspects(block: Array) -> Array:
    """Return a mask of the rows of `block` that may have a pattern. It misses none that do."""

    def repeating(steps: Array) -> Array:
        return (np.abs(np.diff(steps, axis=1)) < 1e-6 * np.abs(steps[:, 1:])).mean(axis=1)

    with np.errstate(invalid="ignore"):
        steps, gaps = np.diff(block, axis=1), np.diff(np.sort(block, axis=1), axis=1)
        monotone = (steps > 0).any(axis=1) != (steps < 0).any(axis=1)
        spaced = ~(gaps == 0).any(axis=1) & (repeating(gaps) > 0.25)
        cycling = ~((steps < 0) & (-steps < np.ptp(block, axis=1)[:, None])).any(axis=1)
        return monotone | spaced | cycling | (repeating(steps) > 0.4)


def _share_equal(steps: Array) -> float:
    """Return the share of the steps that equal the median step, or 0 if that step is 0."""
    usual = np.sort(steps)[len(steps) // 2]
    return float(np.mean(np.abs(steps - usual) < 1e-6 * abs(usual)))


def _pattern(column: Array) -> str | None:
    size, steps = len(column), np.diff(column)
    levels, repeats = np.unique(column, return_counts=True)
    if len(levels) < 3:
        return None
    gaps, monotone = np.diff(levels), (steps >= 0).all() or (steps <= 0).all()
    whole = not (column % 1).any() and gaps.min() == 1
    regular = (COUNTS if monotone or len(levels) == size else CYCLES) if whole else EVEN
    if _share_equal(steps) >= (0.75 if size >= 16 else 1):
        return regular
    if size < ENOUGH_ROWS:
        return None
    if len(levels) == size:
        # A few rounded draws may fill neighbouring values by chance, but hardly in order.
        dense = 0.6 if monotone or size >= 30 else 1.0 if size >= 15 else math.inf
        if _share_equal(gaps) >= dense or (monotone and whole and np.ptp(levels) < 3 * size):
            return regular
        if monotone and gaps.std() < 0.2 * gaps.mean():
            return EVEN
    elif _share_equal(gaps) >= 0.6:
        inner = repeats[1:-1] if len(repeats) > 5 else repeats
        blocks = np.mean(np.abs(inner / np.median(inner) - 1) <= 0.05) >= 0.75
        falls_only_to_restart = (steps[steps < 0] == -np.ptp(levels)).all() and size >= 15
        if blocks and (monotone or falls_only_to_restart):
            return regular
    return MONOTONE if monotone and len(levels) >= FEWEST_ROWS else None
