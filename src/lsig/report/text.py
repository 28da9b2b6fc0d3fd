"""Results as plain text."""

import math
import unicodedata
from collections.abc import Sequence

from lsig.pipeline.result import Result
from lsig.report.headline import place_title
from lsig.report.kinds import findings, report_of
from lsig.report.words import Figures, rounded
from lsig.simulation.points import Point
from lsig.simulation.units import titled
from lsig_core.files import cell

MOST_POSTERIOR_ROWS = 12


def for_reading(value: object) -> str:
    """Return a table's value as text, rounded for a person."""
    if isinstance(value, str):
        return value
    if isinstance(value, float) and value == value:
        return "no bound" if math.isinf(value) else rounded(value)
    return f"{value:,}" if type(value) is int and value > 99_999 else cell(value)


def brief_table(result: Result) -> tuple[list[str], list[list[object]]]:
    """Return the titles and rows that people read: the picks, then the objective's columns."""
    design, runs, units = result.columns(), result.runs(), result.question.model.units
    columns = [("rank", design["rank"])]
    if not result.problem.model.ranges:
        # An index is typed back in, so it takes no thousands separator.
        columns.append(("index", list(map(Figures, design["index"]))))
    if len(runs) > 1 and isinstance(result.design.candidates[0], Point):
        for name, values in runs.items():
            shown = [each if isinstance(each, str) else Figures(Point([each])) for each in values]
            columns.append((titled(name, units.get(name, "")), shown))
    else:
        columns.append((place_title(result) or "candidate", design["candidate"]))
    titles, cells = zip(*columns, *report_of(result).columns().items(), strict=True)
    return list(titles), [list(row) for row in zip(*cells, strict=True)]


def summary(result: Result) -> str:
    """Return a result's table and findings as text, after its posterior if it has one."""
    columns, rows = brief_table(result)
    cells = [[for_reading(value) for value in row] for row in rows]
    texts = [at for at, each in enumerate(rows[0]) if type(each) is str]
    table = aligned([columns, *cells], left=texts)
    lines = [table, "", *map(harmless, [*findings(result), result.basis])]
    if result.posterior is None:
        return "\n".join(lines)
    columns, rows = posterior_table(result, MOST_POSTERIOR_ROWS)
    so_far = aligned([columns, *([str(each) for each in row] for row in rows)], left=[0, 5])
    return "\n".join([f"{learnt(result)}:", so_far, "", "Measure next:", *lines])


def learnt(result: Result) -> str:
    """Return a sentence on what the posterior rests on, which is empty without one."""
    if result.posterior is None:
        return ""
    posterior = result.posterior.posterior
    count = len(posterior.data)
    return f"Given {count:,} observation{'s' * (count != 1)}, {posterior.basis}"


def posterior_table(result: Result, most: int) -> tuple[list[str], list[list[object]]]:
    """Return the posterior's first rows, targets foremost, to the digits that its spread allows."""
    targets = report_of(result).targets()
    columns, rows = result.posterior_table() if result.posterior else ([], [])
    if len(rows) > most:
        rows.sort(key=lambda row: row[0] not in targets)
    shown: list[list[object]] = [
        [name, *(Figures(_to_spread(value, sd)) for value in (mean, sd, low, high)), *unit]
        for name, mean, sd, low, high, *unit in rows[:most]
    ]
    if len(rows) > most:
        shown.append([f"and {len(rows) - most:,} more", *[Figures()] * (len(columns) - 1)])
    return columns, shown


def _to_spread(value: float, sd: float) -> str:
    if not sd or not value:
        return f"{value:.6g}"
    decimals = 1 - math.floor(math.log10(sd))
    if 1e-4 <= max(abs(value), sd) < 1e7:
        return f"{value:z,.{min(max(decimals, 0), 12)}f}"
    return f"{value:.{min(max(decimals + math.floor(math.log10(abs(value))), 1), 12)}e}"


def harmless(text: str) -> str:
    """Return a user's text with its control characters shown, so that they are not obeyed."""
    return "".join(
        repr(each)[1:-1] if unicodedata.category(each) == "Cc" else each for each in text
    )


def aligned(rows: Sequence[Sequence[str]], left: Sequence[int]) -> str:
    """Return rows as text, with the columns set to the right but for those in `left`."""
    cells = [[harmless(text) for text in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(place: int, text: str) -> str:
        space = " " * (widths[place] - _width(text))
        return text + space if place in left else space + text

    return "\n".join("  ".join(padded(*each) for each in enumerate(row)).rstrip() for row in cells)


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(each) in "WF" for each in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))
