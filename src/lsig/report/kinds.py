"""The report of each kind of objective, and the one place that chooses among them."""

import math
from typing import TYPE_CHECKING, Any

from lsig.checks import Array
from lsig.objectives.decision.payoffs import option_name
from lsig.objectives.decision.value import DecisionValue
from lsig.objectives.quantities import FIELD
from lsig.pipeline.result import INTERVAL, Comparison, Result
from lsig.report.base import RANDOM, Report
from lsig.report.headline import instruction
from lsig.report.words import Figures, left, with_unit
from lsig.simulation.units import titled

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class TargetReport(Report):
    """The report on named targets, whose errors come before the information about them."""

    def findings(self) -> list[str]:
        return [*self._errors(self._doubt()), *self._information()]

    def columns(self) -> dict[str, list[Any]]:
        others = self._of_design("information", *INTERVAL, "readings", "total_cost")
        return {self._title(name): self._after(name) for name in self._featured} | others

    def gain_label(self) -> str:
        if (target := self.result.alternatives.unit) is None:
            return super().gain_label()
        return titled("Cut in RMS error, roughly", self.result.unit(target))

    def goal(self) -> dict[str, str]:
        return {"target": ", ".join(self.targets())}

    def targets(self) -> tuple[str, ...]:
        return self.objective.quantities.names

    def _title(self, name: str) -> str:
        if self._featured[name].is_category:
            return f"{name} right"
        return titled(f"error in {name}", self.result.unit(name))

    def _after(self, name: str) -> list[Figures]:
        errors = (each.errors[name] for each in self.result.estimates)
        return [Figures(left(each)) for each in errors]


class ReconstructionReport(TargetReport):
    """The report on a field, which gives its error and no information."""

    def findings(self) -> list[str]:
        return self._errors(self._doubt())

    def comparison(self, own: Comparison) -> str:
        return f"reaches {self._left(own.estimates[-1].errors)}."

    def columns(self) -> dict[str, list[Any]]:
        errors = {titled("error", self.result.unit(FIELD)): self._after(FIELD)}
        return errors | self._of_design("readings", "total_cost")

    def figures(self) -> dict[str, "Figure | None"]:
        from lsig.report.plots import answer, candidates

        errors = answer.error_curves(self.result, field=True)
        return {"errors": errors, "errors_by_place": candidates.errors_by_place(self.result)}

    def goal(self) -> dict[str, str]:
        return {"reconstruct": "yes"}

    def _where(self, name: str) -> str:
        return "over all the candidates"


class DecisionReport(Report):
    """The report on a decision: what the picks are worth, and how many repay their cost."""

    tables = ("decision.tsv",)

    def headline(self) -> str:
        picks, stop = self.result.picks.tolist(), self.result.stop
        if stop == 0:
            return "Measure nothing: these picks are not shown to repay their cost."
        ending = " Further picks would cost more than they gain." * (picks[:stop] != picks)
        return instruction(self.result, picks[:stop]) + ending

    def findings(self) -> list[str]:
        last, costs, is_one = self.result.decisions[-1], self.result.total_costs, self.size == 1
        first = f"{self._subject()} {'is' if is_one else 'are'} worth {self._worth(last)}"
        first += f" of a possible {self._money(last.perfect)}"
        if costs is not None:
            first += f", and cost{'s' * is_one} {self._money(costs[-1])}"
        best = option_name(last.best)
        named = best if isinstance(last.best, str) else f"the one that pays {best}"
        change = f"The data would change that {last.changed:.0%} of the time."
        lines = [f"{first}.", f"The best option today is {named}. {change}"]
        if not last.perfect:
            always = f"The best option is {named} in every simulation"
            lines[1] = f"{always}, so no data could change that."
        elif not last.interval[0]:
            they_are = "it is" if is_one else "they are"
            lines[0] += f" These samples do not show that {they_are} worth anything."
        if costs is not None:
            lines.append(self._when_to_stop(costs))
        random = f"{RANDOM} are worth {self._worth(self.random.decision)} on average."
        return [*lines, random + self._doubt()]

    def comparison(self, own: Comparison) -> str:
        low, high = map(self._money, own.lead_interval)
        return (
            f"is worth {self._worth(own.estimates[-1].decision)}. On the same samples, this design "
            f"leads it by {low} to {with_unit(high, self.result.payoff_unit)}."
        )

    def columns(self) -> dict[str, list[Any]]:
        result, (names, rows) = self.result, self.result.decision_table()
        titles = [titled("gain", result.payoff_unit), *names[2:]]
        shown = titles if result.total_costs is not None else titles[:3]
        columns = {
            title: [self._money(row[at]) for row in rows] for at, title in enumerate(shown, 1)
        }
        random = (result.baseline.get(rank) for rank in range(1, self.size + 1))
        columns["changes the choice"] = [Figures(f"{e.changed:.0%}") for e in result.decisions]
        columns["random"] = [
            self._money(each.decision.value) if each and each.decision else Figures()
            for each in random
        ]
        return self._of_design("readings") | columns

    def figures(self) -> dict[str, "Figure | None"]:
        from lsig.report.plots.answer import gain_and_cost

        return {"gain": gain_and_cost(self.result)}

    def gain_label(self) -> str:
        return titled("Gain added, roughly", self.result.payoff_unit)

    def goal(self) -> dict[str, str]:
        return {"decide": ", ".join(map(option_name, self.result.question.goal.options))}

    def noun(self) -> str:
        groups = self.result.question.limits.groups
        if isinstance(groups, str) and groups.isalpha() and groups[-1] not in "shxy":
            # The name of the groups' column is a plain word, whose plural ends in s.
            return groups.lower()
        return super().noun()

    def _money(self, value: float) -> Figures:
        """Return a payoff to the decimals that give the design's gain about three figures."""
        last = self.result.decisions[-1]
        scale = max(last.interval[1], last.perfect / 100) or abs(value) or 1.0
        if not 1e-4 <= scale < 1e12:
            return Figures(f"{value:.3g}")
        return Figures(f"{value:z,.{max(2 - math.floor(math.log10(scale)), 0)}f}")

    def _worth(self, worth: DecisionValue | None, cost: float = 0.0) -> str:
        assert worth is not None
        value, low, high = (self._money(each - cost) for each in (worth.value, *worth.interval))
        return f"{with_unit(value, self.result.payoff_unit)} ({low} to {high})"

    def _when_to_stop(self, costs: Array) -> str:
        if not (stop := self.result.stop):
            return "No number of these picks is shown to repay its cost."
        worth, cost = self.result.decisions[stop - 1], costs[stop - 1]
        where = "with all of them" if stop == self.size else f"if you stop after {stop}"
        doubt = " These samples do not show that it is above 0." * bool(worth.interval[0] <= cost)
        return f"The net gain is greatest {where}: {self._worth(worth, cost)}.{doubt}"


REPORTS = {
    "information": Report,
    "target": TargetReport,
    "reconstruction": ReconstructionReport,
    "decision": DecisionReport,
}


def report_of(result: Result) -> Report:
    """Return a result's report, of the kind that its objective declares."""
    declared = result.question.objective.report
    return (REPORTS[declared] if isinstance(declared, str) else declared)(result)


def findings(result: Result) -> list[str]:
    """Return a result's findings, and a sentence for each of the user's own designs."""
    report = report_of(result)
    return report.findings() + [
        f"Yours ({', '.join(result.names(own.indices))}) {report.comparison(own)}"
        for own in result.comparisons
    ]
