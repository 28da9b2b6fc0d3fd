"""Results as plain text."""

import math
import unicodedata
from collections.abc import Sequence

from lsig.objectives.errors import Error, featured
from lsig.pipeline.result import INTERVAL, Result
from lsig.report.decision import decision_columns
from lsig.report.findings import MOST_TARGETS, amount, findings, rounded
from lsig.report.headline import place_title
from lsig.simulation.points import Point
from lsig.simulation.units import COST, titled
from lsig_core.files import cell

# What people read of design.tsv: the interval stands for the error and both bounds.
BRIEF = ("rank", "index", "candidate", "information", *INTERVAL, "gaussian_approximation")
MOST_POSTERIOR_ROWS = 12


class Figures(str):
    """A number that is already rounded, and is set as a number."""

    __slots__ = ()


def for_reading(value: object, decimals: int = 3) -> str:
    """A value rounded for a person; text stays as it is."""
    if isinstance(value, str):
        return value
    if isinstance(value, float) and value == value:
        return rounded(value, decimals)
    return f"{value:,}" if type(value) is int and value > 99_999 else cell(value)


def brief_table(result: Result) -> tuple[list[str], list[list[object]]]:
    """The columns and rows that are shown: with a target, the errors and little else."""
    columns, rows = result.table()
    objective = result.question.objective
    wanted = [*BRIEF, "reliable", "total_cost"]
    if objective.has_target:
        wanted = [*BRIEF[: 3 if objective.is_field else 6], "total_cost"]
    wanted.insert(len(wanted) - 1, "readings")
    if result.decisions:
        wanted = [*BRIEF[:3], "readings"]
    hidden = ["index"] if result.problem.model.ranges else []
    names = [name for name in wanted if name in columns and name not in hidden]
    at = names.index("candidate") + 1
    cells = [[row[columns.index(name)] for name in names] for row in rows]
    if "index" in names:
        # It is typed back in, so it takes no thousands separator.
        for row in cells:
            row[names.index("index")] = Figures(cell(row[names.index("index")]))
    for title, texts in decision_columns(result).items() if result.decisions else ():
        names.append(title)
        for row, text in zip(cells, texts, strict=True):
            row.append(Figures(text))
    if objective.has_target:
        errors = featured(result.estimates[-1].errors, MOST_TARGETS).items()
        names[at:at] = [_error_title(result, name, error) for name, error in errors]
        for row, estimate in zip(cells, result.estimates, strict=True):
            row[at:at] = [Figures(amount(estimate.errors[name].after, e)) for name, e in errors]
    if unit := result.question.model.units.get(COST):
        names = [titled("total cost", unit) if name == "total_cost" else name for name in names]
    at, runs = names.index("candidate"), result.runs()
    if len(runs) > 1 and isinstance(result.design.candidates[0], Point):
        names[at : at + 1] = [
            titled(name, result.question.model.units.get(name, "")) for name in runs
        ]
        for row, run in zip(cells, zip(*runs.values(), strict=True), strict=True):
            row[at : at + 1] = [v if isinstance(v, str) else Figures(Point([v])) for v in run]
    elif (place := place_title(result)) is not None:
        names[at] = place
    return names, cells


def _error_title(result: Result, name: str, error: Error) -> str:
    if error.is_category:
        return f"{name} right"
    title = "error" if result.question.objective.is_field else f"error in {name}"
    return titled(title, result.unit(name))


def summary(result: Result) -> str:
    """The table and the findings."""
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
    """What the posterior rests on."""
    if result.posterior is None:
        return ""
    posterior = result.posterior.posterior
    count = len(posterior.data)
    return f"Given {count:,} observation{'s' * (count != 1)}, {posterior.basis}"


def posterior_table(result: Result, most: int) -> tuple[list[str], list[list[object]]]:
    """Its first rows, the targets foremost, to as many digits as the spread makes meaningful."""
    objective = result.question.objective
    columns, rows = result.posterior_table() if result.posterior else ([], [])
    if len(rows) > most and objective.has_target:
        rows.sort(key=lambda row: row[0] not in objective.quantities.names)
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
    """Control characters in a user's text are shown, and not obeyed."""
    return "".join(
        repr(each)[1:-1] if unicodedata.category(each) == "Cc" else each for each in text
    )


def aligned(rows: Sequence[Sequence[str]], left: Sequence[int]) -> str:
    """Columns set to the right, but for the columns `left`."""
    cells = [[harmless(text) for text in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(place: int, text: str) -> str:
        space = " " * (widths[place] - _width(text))
        return text + space if place in left else space + text

    return "\n".join("  ".join(padded(*each) for each in enumerate(row)).rstrip() for row in cells)


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(each) in "WF" for each in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))
