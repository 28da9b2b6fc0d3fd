"""What is said and shown of a result, for an objective that asks for nothing else."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from lsig.objectives.errors import Error, featured
from lsig.objectives.estimate import Estimate
from lsig.pipeline.result import INTERVAL, Comparison, Result
from lsig.report.headline import instruction
from lsig.report.words import amount, joined, left, rounded
from lsig.simulation.units import COST, titled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_TARGETS = 4
RANDOM = "Random designs with the same limits"


class Report:
    """The report on information about all the parameters, and the base of all other reports.

    An objective names its own in `Objective.report`. The methods that draw import the plots
    themselves, since the plotting libraries take a second to load.
    """

    tables = ("targets.tsv",)
    """The tables that are saved beside design.tsv, if they have rows."""

    def __init__(self, result: Result) -> None:
        self.result, self.objective = result, result.question.objective
        self.size, self.last = len(result.estimates), result.estimates[-1]
        self.random = result.baseline[self.size]
        self._featured = featured(self.last.errors, MOST_TARGETS)

    def headline(self) -> str:
        """Return the sentence that says what to do."""
        return instruction(self.result, self.result.picks.tolist())

    def findings(self) -> list[str]:
        """Return what the design is worth in a few sentences, of which the first is the chief."""
        random = f"{RANDOM} give {_nats(self.random, ' on average')}.{self._doubt()}"
        return [*self._errors(), *self._information(), random]

    def comparison(self, own: Comparison) -> str:
        """Return the words that follow "Yours (...)" for one of the user's own designs."""
        theirs = own.estimates[-1]
        reaches = f"reaches {self._left(theirs.errors)}, and " if theirs.errors else ""
        line = f"{reaches}gives {_nats(theirs)}."
        if self.last.reliable and theirs.reliable:
            line += f" On the same samples, that is {_as_a_difference(own.lead_interval)}."
        return line

    def columns(self) -> dict[str, list[Any]]:
        """Return by title the columns that follow the picks, in the table that people read."""
        wanted = ("information", *INTERVAL, "gaussian_approximation", "reliable")
        return self._of_design(*wanted, "readings", "total_cost")

    def figures(self) -> dict[str, "Figure | None"]:
        """Return the objective's figures, by the name of a section of the page or a new heading."""
        from lsig.report.plots.answer import error_curves, information_curve

        return {"errors": error_curves(self.result), "information": information_curve(self.result)}

    def gain_label(self) -> str:
        """Return the label of an axis that shows the objective's rough gains."""
        return "Nats added, roughly"

    def goal(self) -> dict[str, str]:
        """Return the options that ask for this objective, for the page's list of settings."""
        return {}

    def targets(self) -> tuple[str, ...]:
        """Return the names that the design is for, or none if it is for all the parameters."""
        return ()

    def noun(self) -> str:
        """Return what a pick is called."""
        return "measurement" if self.result.question.limits.groups is None else "group"

    def _subject(self) -> str:
        return f"This {self.noun()}" if self.size == 1 else f"These {self.size} {self.noun()}s"

    def _doubt(self) -> str:
        is_unproven = self.result.baseline_lead[0] <= 0
        return " These samples do not show that this design is better." if is_unproven else ""

    def _of_design(self, *names: str) -> dict[str, list[Any]]:
        columns, unit = self.result.columns(), self.result.question.model.units.get(COST)
        titles = {"total_cost": titled("total cost", unit)} if unit else {}
        return {titles.get(name, name): columns[name] for name in names if name in columns}

    def _information(self) -> list[str]:
        last, names, about = self.last, self.objective.quantities.names, ""
        if self.objective.is_marginal:
            about = f"the {len(names)} targets" if len(names) > MOST_TARGETS else joined(names)
        lines = [f"This design gives {_nats(last, about and f' about {about}')}."]
        if last.reliable and last.value > 3 * last.standard_error:
            values = enumerate((each.value for each in self.result.estimates), 1)
            enough = next(rank for rank, value in values if value >= 0.9 * last.value)
            first = "pick alone gives" if enough == 1 else f"{enough} of its {self.size} picks give"
            if enough < self.size:
                lines.append(f"The first {first} 90% of that.")
        return lines

    def _where(self, name: str) -> str:
        return f"in {name}"

    def _errors(self, doubt: str = "") -> list[str]:
        s, count, clauses = "s" * (self.size == 1), len(self.last.errors), []
        if not count:
            return []
        for name, error in self._featured.items():
            unit, where = self.result.unit(name), self._where(name)
            before, after = amount(error.before, error, unit), left(error, unit)
            if error.is_category:
                clause = f"name{s} {name} rightly {after} of the time instead of {before}"
            elif error.after < 0.97 * error.before or error.at_most:
                clause = f"cut{s} the error {where} from {before} to {after}"
            else:
                clause = f"leave{s} the error {where} about as it was, at {after}"
            low, high = (amount(end, error) for end in error.interval)
            span = f"{low} to {amount(error.interval[1], error, unit)}"
            has_span = count == 1 and low != high and not error.at_most
            clauses.append(clause + f" (95% interval {span})" * has_span)
        shared = f"cut{s} the error "
        clauses = [
            clause.removeprefix(shared) if at and clauses[at - 1].startswith(shared) else clause
            for at, clause in enumerate(clauses)
        ]
        rest = f" The table has {count - MOST_TARGETS} more." * (count > MOST_TARGETS)
        # Random designs get no second opinion, but they have the same kind of predictors.
        random = {
            name: replace(self.random.errors[name], at_most=error.at_most)
            for name, error in self.last.errors.items()
        }
        return [
            f"{self._subject()} {joined(clauses)}.{rest}",
            f"{RANDOM} reach {self._left(random)}, on average.{doubt}",
        ]

    def _left(self, errors: Mapping[str, Error]) -> str:
        return joined(
            left(errors[name], self.result.unit(name)) + f" for {name}" * (len(errors) > 1)
            for name in self._featured
        )


def _nats(estimate: Estimate, qualifier: str = "") -> str:
    low, high = map(rounded, estimate.interval)
    if math.isinf(estimate.interval[1]):
        gaussian = f"Gaussian approximation {rounded(estimate.gaussian_approximation)}"
        return f"at least {low} nats{qualifier}, with 95% confidence (no upper bound; {gaussian})"
    if not estimate.reliable:
        return (
            f"at least {low} nats{qualifier} (95% interval {low} to {high}; "
            f"Gaussian approximation {rounded(estimate.gaussian_approximation)})"
        )
    span = f" (95% interval {low} to {high})" * (estimate.interval[0] != estimate.interval[1])
    return f"{rounded(estimate.value)} nats{qualifier}{span}"


def _as_a_difference(lead: tuple[float, float]) -> str:
    """Return in words another design's information less the chosen one's, given the lead."""
    small, large = (rounded(end) for end in sorted(map(abs, lead)))
    if lead[0] < 0 < lead[1]:
        return f"between {rounded(lead[1])} less and {rounded(-lead[0])} more"
    span = small if small == large else f"{small} to {large}"
    return f"{span} {'more' if lead[0] < 0 else 'less'}" if any(lead) else "the same"
