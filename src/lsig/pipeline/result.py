"""All that is known of a design once it has been valued."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lsig.checks import Array
from lsig.models.problem import Problem
from lsig.names import labels
from lsig.objectives.decision.value import DecisionValue
from lsig.objectives.errors import Error
from lsig.objectives.estimate import Estimate
from lsig.pipeline.bands import Bands
from lsig.pipeline.question import Question
from lsig.simulation.settings import as_given
from lsig.simulation.units import COST, unit_of
from lsig.spaces.design import Design
from lsig_core.files import Exact

if TYPE_CHECKING:
    from lsig.inference.summary import Summary

COLUMNS = ("rank", "index", "candidate", "information", "standard_error", "lower", "upper")
INTERVAL = ("interval_low", "interval_high")
ERROR_COLUMNS = ("target", "before", "after", "standard_error", *INTERVAL, "measure")
RMS, NAMED_RIGHTLY = "root mean square error", "share named rightly"
RMS_AT_MOST = f"{RMS}, at most"
DECISION, EXPECTED_GAIN = "decision", "expected gain"
DECISION_COLUMNS = ("rank", "value", *INTERVAL, "cost", "net")


@dataclass(frozen=True)
class Comparison:
    """A user's own design, and the chosen design's lead over it on the same samples.

    That is in nats, or for a decision in its payoffs.
    """

    indices: list[int]
    estimates: list[Estimate]
    lead: float
    lead_error: float
    lead_interval: tuple[float, float]


class Alternatives(NamedTuple):
    """Roughly what each candidate would add as the `last` pick, and as a `further` one.

    That is in nats, or in the error of the target `unit`. It is NaN where the limits forbid it.
    """

    last: Array
    further: Array
    unit: str | None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A design and its value. `lsig.Answer` describes the attributes."""

    problem: Problem
    design: Design
    required: int
    estimates: list[Estimate]
    random: dict[int, list[Estimate]]
    comparisons: list[Comparison]
    basis: str
    warnings: list[str]
    baseline: dict[int, Estimate]
    baseline_lead: tuple[float, float]
    question: Question
    settings: dict[str, Any]
    alternatives: Alternatives
    errors_by_place: Array | None
    posterior: "Summary | None"
    shown: Problem
    picks: Array
    bands: Bands | None = None

    def unit(self, name: str) -> str:
        """Return the unit of a target or a parameter, or else of the readings. It may be empty."""
        return unit_of(self.question.space.base, name)

    def names(self, indices: Any) -> list[str]:
        """Return some candidates' names, as they are shown."""
        shown = labels(self.shown.model.candidates)
        return [shown[index] for index in indices]

    def run_points(self, picks: Any = None) -> Array:
        """Return the coordinates of the design's settings or of other picks'. There may be none."""
        model = self.question.space.base
        picks = self.picks if picks is None else picks
        if not model.settings or self.question.limits.groups is not None:
            return np.empty((len(picks), 0))
        if model.ranges:
            return self.shown.model.coordinates[picks]
        return np.asarray(model.by_point().points)[picks]

    def runs(self) -> dict[str, list[Any]]:
        """Return the run sheet: each setting's value in each run, with levels as given.

        Examples
        --------
        >>> model = lsig.Model.from_function(
        ...     lambda t, a: a * t, {"a": stats.norm()}, lsig.Gaussian(sd=1), points=[1.0, 3.0]
        ... )
        >>> lsig.design(model, k=1, outer=200, inner=500).runs()
        {'t': [3.0]}
        """
        points, settings = self.run_points(), self.question.space.base.settings
        columns = as_given(settings, points) if settings and points.size else {}
        return {name: values.tolist() for name, values in columns.items()}

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """Return the titles and the rows of design.tsv."""
        columns = self.columns()
        return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]

    def columns(self) -> dict[str, list[Any]]:
        """Return the columns of design.tsv, by title."""
        indices = self.picks.tolist()
        ranks = list(range(1, len(indices) + 1))
        columns = {"rank": ranks, "index": indices, "candidate": self.names(indices)}
        columns |= estimate_columns(self.estimates)
        if (costs := self.total_costs) is not None:
            columns["total_cost"] = costs.tolist()
        columns |= interval_columns(self.estimates)
        if self.design.members is not None:
            columns["readings"] = [len(each) for each in self.design.members]
        if self.problem.model.ranges:
            columns["index"] = [None] * len(indices)
        for name, values in self.runs().items():
            title = f"{name} (coordinate)" if name in columns else name
            columns[title] = [Exact(each) if isinstance(each, float) else each for each in values]
        return columns

    @property
    def decisions(self) -> list[DecisionValue]:
        """Return what the first pick, the first two, and so on are worth to a decision, if any."""
        return [each.decision for each in self.estimates if each.decision is not None]

    @property
    def total_costs(self) -> Array | None:
        """Return the cost of the first pick, the first two, and so on, or None without costs."""
        return None if self.shown.costs is None else np.cumsum(self.shown.costs[self.picks])

    @property
    def stop(self) -> int | None:
        """Return how many picks have the most net gain, or None but for a decision with costs.

        Picks whose gain cannot be told from nothing are not counted on, however cheap they are.
        Any picks at all must be enough to meet the quotas.
        """
        if not self.decisions or (costs := self.total_costs) is None:
            return None
        gains = np.array([each.value * (each.interval[0] > 0) for each in self.decisions])
        nets = np.r_[-np.inf if self.required else 0, gains - costs]
        nets[1 : max(self.required, self.question.space.fewest(self.picks))] = -np.inf
        return int(nets.argmax())

    @property
    def payoff_unit(self) -> str:
        """Return the unit of a decision's named payoffs, or else of its costs."""
        stated = (self.unit(each) for each in self.question.goal.options if isinstance(each, str))
        return next(filter(None, stated), self.question.model.units.get(COST, ""))

    def decision_table(self) -> tuple[list[str], list[list[Any]]]:
        """Return the titles and rows of decision.tsv. Without costs, cost and net are NaN."""
        rows, costs = [], self.total_costs
        for at, each in enumerate(self.decisions):
            cost = math.nan if costs is None else float(costs[at])
            rows.append([at + 1, each.value, *each.interval, cost, each.value - cost])
        return list(DECISION_COLUMNS), rows

    def error_table(self) -> tuple[list[str], list[list[Any]]]:
        """Return the titles and the rows of targets.tsv."""
        columns, rows = ["rank", *ERROR_COLUMNS], list(error_rows(self.estimates))
        if self.question.model.units:
            columns.append("unit")
            rows = [[*row, self.unit(row[1]) * (row[-1] in (RMS, RMS_AT_MOST))] for row in rows]
        return with_at_most_apart(columns, rows)

    def posterior_table(self) -> tuple[list[str], list[list[Any]]]:
        """Return the titles and the rows of posterior.tsv."""
        assert self.posterior is not None
        return self.posterior.table(self.question.space.base)


def measure_of(error: Error) -> str:
    """Return what an error's numbers are, in words."""
    return NAMED_RIGHTLY if error.is_category else RMS_AT_MOST if error.at_most else RMS


def with_at_most_apart(
    columns: list[str], rows: list[list[Any]]
) -> tuple[list[str], list[list[Any]]]:
    """Return a table of errors with a last column `at_most`, if any is only an upper limit.

    `measure` then keeps its usual text, by which programs select rows.
    """
    at = columns.index("measure")
    limits = [row[at] == RMS_AT_MOST for row in rows]
    if not any(limits):
        return columns, rows
    return [*columns, "at_most"], [
        [*row[:at], RMS if is_limit else row[at], *row[at + 1 :], is_limit]
        for row, is_limit in zip(rows, limits, strict=True)
    ]


def error_rows(estimates: Sequence[Estimate]) -> Iterator[list[Any]]:
    """Yield the rank, from 1, and `ERROR_COLUMNS`, for each estimate and target."""
    for rank, estimate in enumerate(estimates, 1):
        for name, error in estimate.errors.items():
            numbers = (error.before, error.after, error.standard_error, *error.interval)
            yield [rank, name, *numbers, measure_of(error)]
        if (worth := estimate.decision) is not None:
            numbers = (0.0, worth.value, worth.standard_error, *worth.interval)
            yield [rank, DECISION, *numbers, EXPECTED_GAIN]


def estimate_columns(estimates: Sequence[Estimate]) -> dict[str, list[Any]]:
    """Return by title the columns in which every table shows some estimates."""
    others = (*COLUMNS[4:], "gaussian_approximation", "reliable")
    columns = {"information": [each.value for each in estimates]}
    return columns | {name: [getattr(each, name) for each in estimates] for name in others}


def interval_columns(estimates: Sequence[Estimate]) -> dict[str, list[Any]]:
    """Return by title the columns of some estimates' intervals, which come last in a table."""
    return {name: [each.interval[end] for each in estimates] for end, name in enumerate(INTERVAL)}
