"""Columns that give themselves away by what they do: counters, cycles and clocks."""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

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


class Habit(NamedTuple):
    """`kind` says how firm the pattern is, and `words` end the sentence "the column ..."."""

    kind: Literal["counter", "even", "smooth", "rising", "sorted", "periodic", "cases"]
    words: str


class Verdicts(NamedTuple):
    """By column, the habits that are `clear`, those in `doubt`, and those that are `allowed`."""

    clear: dict[int, str]
    doubt: dict[int, str]
    allowed: dict[int, str]


def verdicts(values: Array, names: Sequence[str], kept: Collection[int]) -> Verdicts:
    """A real series may rise too, so names, scales and the other columns are heard as well."""
    found = Verdicts({}, {}, {})
    habits = {at: habit for at, habit in habits_of(values).items() if at not in kept}
    counters = sum(habit.kind == "counter" for habit in habits.values())
    # In a sweep of one parameter, most outputs follow the order of the rows.
    varying = int((np.fmax.reduce(values) > np.fmin.reduce(values)).sum()) if habits else 0
    swept = len(habits) - counters > max((varying - counters) / 2, 1) or len(habits) == varying
    stems = Counter(map(_stem, names)) if habits else Counter()
    scales = _Scales(values, habits)
    for at, (kind, words) in habits.items():
        stem = _stem(names[at])
        is_sibling = stem not in BLANK_STEMS and stems[stem] > 1
        is_clock = not is_sibling and CLOCK_WORDS.search(re.sub(r"[\W_]", " ", names[at].lower()))
        # In a table that is all pattern, such as a list of cases, a counter is as good as any.
        is_counter = kind == "counter" and (len(habits) < varying or words == "counts")
        if is_clock or is_counter or (kind == "even" and not (is_sibling or swept)):
            found.clear[at] = words
        elif kind == "cases" and is_sibling:
            continue
        elif swept or kind == "cases" or (kind != "even" and is_sibling) or scales.suit(at, kind):
            found.allowed[at] = words
        else:
            found.doubt[at] = words
    return found


def _stem(name: str) -> str:
    """What "well_a" and "well_b" share, or "s1" and "s2", or "a" and "b"."""
    if len(name) == 1 and name.isalpha() and name.lower() not in "tin":
        return "a letter"
    return re.split(r"[\W_\d]", name.lower())[0]


class _Scales:
    """Whether a column lies among the values of those that have no habit."""

    def __init__(self, values: Array, habits: Collection[int]) -> None:
        self._values, self._others = values, np.delete(np.arange(values.shape[1]), list(habits))
        if habits:
            self._low, self._high = np.fmin.reduce(values), np.fmax.reduce(values)

    def suit(self, at: int, kind: str) -> bool:
        if kind not in ("sorted", "rising"):
            return False
        low, high = self._low[self._others], self._high[self._others]
        width, widest = self._high[at] - self._low[at], np.fmax.reduce(high - low, initial=0.0)
        if kind == "sorted":
            return bool(not len(low) or width <= 30 * widest)
        among = (low - width / 4 <= self._high[at]) & (self._low[at] <= high + width / 4)
        return bool(width <= 3 * widest and among.any())


def habits_of(values: Array) -> dict[int, Habit]:
    """Of the columns that have any. A few gaps, such as a run named "base", are passed over."""
    rows, n = values.shape
    found: dict[int, Habit] = {}
    for strip in parallel.pieces(n if rows >= FEWEST_ROWS else 0, max(CELLS_AT_ONCE // rows, 1)):
        block = np.ascontiguousarray(values[:, strip].T)
        for at in np.flatnonzero(_suspects(block)).tolist():
            column = block[at][np.isfinite(block[at])]
            if len(column) >= max(0.8 * rows, FEWEST_ROWS) and (habit := _habit(column)):
                found[strip.start + at] = habit
    return found


def _suspects(block: Array) -> Array:
    """A quick test of many rows of `block`, which no column with a habit fails."""
    with np.errstate(invalid="ignore"):
        steps, gaps = np.diff(block, axis=1), np.diff(np.sort(block, axis=1), axis=1)
        monotone = (steps > 0).any(axis=1) != (steps < 0).any(axis=1)
        spaced = ~(gaps == 0).any(axis=1) & (_repeating(gaps) > 0.25)
        periods = _periods(block)[:, None]
        ahead = np.arange(min(24, block.shape[1] // 2))
        again = np.take_along_axis(block, (periods + ahead).clip(max=block.shape[1] - 1), axis=1)
        periodic = (again == block[:, ahead]).all(axis=1) & (periods[:, 0] > 0)
        return monotone | spaced | periodic | (_repeating(steps) > 0.4)


def _repeating(steps: Array) -> Array:
    """The share of steps that are not 0 and equal the step before."""
    return (np.abs(np.diff(steps, axis=1)) < 1e-6 * np.abs(steps[:, 1:])).mean(axis=1)


def _periods(block: Array) -> Array:
    """Where each row first comes back to its first value; 0 if it never does."""
    same = block == block[:, :1]
    back = same[:, 1:] & ~same[:, :-1]
    return (back.argmax(axis=1) + 1) * back.any(axis=1)


def _share_equal(steps: Array) -> float:
    """Of the commonest size, if that is not 0."""
    usual = np.sort(steps)[len(steps) // 2]
    return float(np.mean(np.abs(steps - usual) < 1e-6 * abs(usual)))


def _habit(column: Array) -> Habit | None:
    size, steps, levels = len(column), np.diff(column), np.unique(column)
    if len(levels) == 1:
        return None
    monotone, share = (steps >= 0).all() or (steps <= 0).all(), _share_equal(steps)
    even = Habit("even", "rises in even steps, like a clock")
    if not (column % 1).any() and np.diff(levels).min() == 1:
        even = Habit("counter", "counts")
    if share == 1 or (share >= 0.75 and size >= 16 and len(levels) > 2):
        return even if monotone else even._replace(words="counts in cycles")
    if size < ENOUGH_ROWS:
        return None
    # A few rounded draws may fill neighbouring values by chance, but hardly in order.
    dense = 0.6 if monotone or size >= 30 else 1.0 if size >= 15 else math.inf
    if len(levels) == size and _share_equal(np.diff(levels)) >= dense:
        return even if monotone else even._replace(words="is a counter out of order")
    if even.kind == "counter" and len(levels) == size and np.ptp(levels) < 3 * size and monotone:
        return even
    if monotone:
        return _monotone_habit(column, levels, even)
    period = int(_periods(column[None])[0])
    if not period or size < period + max(period, 12) or (column[period:] != column[:-period]).any():
        return None
    cycling = "goes round in cycles"
    if len(levels) == 2:
        return Habit("cases", cycling) if levels.tolist() == [1, 2] and size >= 8 * period else None
    turn = np.diff(np.roll(column[:period], -int(column[:period].argmin())))
    if (turn < 0).any():
        return None
    regular = _share_equal(np.diff(levels)) == 1
    return even._replace(words=cycling) if regular else Habit("periodic", cycling)


def _monotone_habit(column: Array, levels: Array, even: Habit) -> Habit | None:
    size, lengths = len(column), np.unique(column, return_counts=True)[1]
    inner = lengths[1:-1] if len(lengths) > 5 else lengths
    alike = np.mean(np.abs(inner / np.median(inner) - 1) <= 0.05) >= 0.75 and np.median(inner) > 1
    if alike and len(levels) > 2 and _share_equal(np.diff(levels)) >= 0.6:
        return even._replace(words="counts, with repeats")
    if alike:
        return Habit("cases", "comes in equal blocks") if levels.tolist() == [1, 2] else None
    if len(levels) < FEWEST_ROWS:
        return None
    words = f"only {'rises' if column[-1] > column[0] else 'falls'}, like a clock"
    if len(levels) == size:
        steps = np.diff(levels)
        if steps.std() < 0.2 * steps.mean():
            return Habit("even", words)
        # Between sorted draws, one gap is typically three times the next or a third of it.
        if np.median(np.abs(np.diff(np.log(steps)))) < 0.5:
            return Habit("smooth", words)
    # A clock spends half its range on the middle half of the rows, and sorted draws less.
    low, high = np.quantile(column, [0.25, 0.75])
    is_bell = (high - low) / np.ptp(levels) < 0.5 - 1.1 / math.sqrt(size)
    return Habit("sorted" if is_bell else "rising", words)
