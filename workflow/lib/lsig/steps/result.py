"""All that is known of a design once it has been valued, as numbers and in words."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lsig.estimators.estimate import Estimate
from lsig.methods.design import Design
from lsig.names import labels
from lsig.steps.question import Problem, Question

COLUMNS = ("rank", "index", "candidate", "information", "standard_error", "lower", "upper")
INTERVAL = ("interval_low", "interval_high")


@dataclass(frozen=True)
class Comparison:
    """A user's own design, and the chosen design's lead over it on the same samples."""

    indices: list[int]
    estimates: list[Estimate]
    lead: float
    lead_error: float
    lead_interval: tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A design and its value.

    Attributes
    ----------
    design : Design
    estimates : list of Estimate
        The information of the first pick, the first two, and so on.
    baseline, random : dict
        By the number of picks: the mean of random designs with the same limits, and each
        one's own estimate. `baseline_lead` is the 95% interval of the design's lead over it.
    comparisons : list of Comparison
    basis : str
        What chose the design, and what valued it.
    warnings : list of str
    """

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
    settings: dict[str, Any] = field(default_factory=dict)

    def names(self, indices: Any) -> list[str]:
        """Some candidates' names, as they are shown."""
        shown = labels(self.problem.model.candidates)
        return [shown[index] for index in indices]

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """The columns and rows of design.tsv."""
        indices = self.design.indices.tolist()
        ranks = list(range(1, len(indices) + 1))
        columns = {"rank": ranks, "index": indices, "candidate": self.names(indices)}
        columns |= estimate_columns(self.estimates)
        if self.problem.costs is not None:
            columns["total_cost"] = np.cumsum(self.problem.costs[indices]).tolist()
        columns |= interval_columns(self.estimates)
        return list(columns), [list(row) for row in zip(*columns.values(), strict=True)]

    def findings(self) -> list[str]:
        """The answer in a few sentences."""
        size, last = len(self.estimates), self.estimates[-1]
        lines = [f"This design gives {_in_words(last)}."]
        if last.reliable and last.value > 3 * last.standard_error:
            enough = next(n for n, e in enumerate(self.estimates, 1) if e.value >= 0.9 * last.value)
            if enough < size:
                first = "pick alone gives" if enough == 1 else f"{enough} of its {size} picks give"
                lines.append(f"The first {first} 90% of that.")
        line = f"Random designs with the same limits give {_in_words(self.baseline[size], True)}."
        if self.baseline_lead[0] <= 0:
            line += " These samples do not show that this design is better."
        lines.append(line)
        for own in self.comparisons:
            line = f"Yours ({', '.join(self.names(own.indices))}) gives "
            line += f"{_in_words(own.estimates[-1])}."
            if last.reliable and own.estimates[-1].reliable:
                line += f" On the same samples, that is {_as_a_difference(own.lead_interval)}."
            lines.append(line)
        return lines


def estimate_columns(estimates: Sequence[Estimate]) -> dict[str, list[Any]]:
    """Estimates as they stand in every table."""
    others = (*COLUMNS[4:], "gaussian_approximation", "reliable")
    columns = {"information": [each.value for each in estimates]}
    return columns | {name: [getattr(each, name) for each in estimates] for name in others}


def interval_columns(estimates: Sequence[Estimate]) -> dict[str, list[Any]]:
    """Their intervals, which come last in a table."""
    return {name: [each.interval[end] for each in estimates] for end, name in enumerate(INTERVAL)}


def rounded(value: float, decimals: int = 3) -> str:
    """A number for a person: with these decimals, unless they would hide it or be absurd."""
    if 0 < abs(value) < 10.0**-decimals or abs(value) >= 1e7:
        return f"{value:.1e}"
    return f"{value:z.{decimals}f}"


def _in_words(estimate: Estimate, mean: bool = False) -> str:
    low, high = map(rounded, estimate.interval)
    unit = "nats on average" if mean else "nats"
    if not estimate.reliable:
        return (
            f"at least {low} {unit} (95% interval {low} to {high}; "
            f"Gaussian approximation {rounded(estimate.gaussian_approximation)})"
        )
    span = (
        "" if estimate.interval[0] == estimate.interval[1] else f" (95% interval {low} to {high})"
    )
    return f"{rounded(estimate.value)} {unit}{span}"


def _as_a_difference(lead: tuple[float, float]) -> str:
    """The other design's information less the chosen one's."""
    small, large = (rounded(end) for end in sorted(map(abs, lead)))
    if lead[0] < 0 < lead[1]:
        return f"between {rounded(lead[1])} less and {rounded(-lead[0])} more"
    span = small if small == large else f"{small} to {large}"
    return f"{span} {'more' if lead[0] < 0 else 'less'}" if any(lead) else "the same"
