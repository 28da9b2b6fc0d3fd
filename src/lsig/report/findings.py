"""A result in a few sentences."""

import math
from collections.abc import Mapping

from lsig.objectives.errors import Error, featured
from lsig.objectives.estimate import Estimate
from lsig.pipeline.result import Comparison, Result
from lsig.report.decision import decision_findings
from lsig.report.words import joined, subject, with_unit

MOST_TARGETS = 4


def findings(result: Result) -> list[str]:
    """The first is the main one: the errors, if anything has a name, and else the information."""
    if result.decisions:
        return decision_findings(result)
    size, last = len(result.estimates), result.estimates[-1]
    objective, random = result.question.objective, result.baseline[size]
    targeted, field = objective.has_target, objective.is_field
    lines = _errors(result, last.errors, field) if last.errors else []
    if not field:
        about = f" about {_targets(objective.quantities.names)}" if objective.is_marginal else ""
        lines.append(f"This design gives {_nats(last, about)}.")
    if last.reliable and last.value > 3 * last.standard_error and not field:
        enough = next(n for n, e in enumerate(result.estimates, 1) if e.value >= 0.9 * last.value)
        if enough < size:
            first = "pick alone gives" if enough == 1 else f"{enough} of its {size} picks give"
            lines.append(f"The first {first} 90% of that.")
    if not targeted:
        lines.append(f"Random designs with the same limits give {_nats(random, ' on average')}.")
    if result.baseline_lead[0] <= 0:
        lines[1 if targeted else -1] += " These samples do not show that this design is better."
    return lines + [_compared(result, own, field) for own in result.comparisons]


def _errors(result: Result, errors: Mapping[str, Error], field: bool) -> list[str]:
    size = len(result.estimates)
    s, clauses = "s" * (size == 1), []
    for name, error in featured(errors, MOST_TARGETS).items():
        unit = result.unit(name)
        before, after = (amount(value, error, unit) for value in (error.before, error.after))
        where = "over all the candidates" if field else f"in {name}"
        if error.is_category:
            clause = f"name{s} {name} rightly {after} of the time instead of {before}"
        elif error.after < 0.97 * error.before:
            clause = f"cut{s} the error {where} from {before} to {after}"
        else:
            clause = f"leave{s} the error {where} about as it was, at {after}"
        low, high = (amount(end, error) for end in error.interval)
        alone = len(errors) == 1 and low != high
        span = f"{low} to {amount(error.interval[1], error, unit)}"
        clauses.append(clause + f" (95% interval {span})" * alone)
    shared = f"cut{s} the error "
    clauses = [
        clause.removeprefix(shared) if at and clauses[at - 1].startswith(shared) else clause
        for at, clause in enumerate(clauses)
    ]
    more = len(errors) - MOST_TARGETS
    rest = f" The table has {more} more." if more > 0 else ""
    random = _left(result, result.baseline[size].errors)
    return [
        f"{subject(result)} {joined(clauses)}.{rest}",
        f"Random designs with the same limits reach {random}, on average.",
    ]


def _left(result: Result, errors: Mapping[str, Error]) -> str:
    shown = [(name, errors[name]) for name in featured(result.estimates[-1].errors, MOST_TARGETS)]
    return joined(
        amount(each.after, each, result.unit(name)) + f" for {name}" * (len(errors) > 1)
        for name, each in shown
    )


def _compared(result: Result, own: Comparison, field: bool) -> str:
    theirs, line = own.estimates[-1], f"Yours ({', '.join(result.names(own.indices))})"
    if theirs.errors:
        line += f" reaches {_left(result, theirs.errors)}"
    if field:
        return f"{line}."
    line += f"{', and' * bool(theirs.errors)} gives {_nats(theirs)}."
    if result.estimates[-1].reliable and theirs.reliable:
        line += f" On the same samples, that is {_as_a_difference(own.lead_interval)}."
    return line


def _targets(names: tuple[str, ...]) -> str:
    return f"the {len(names)} targets" if len(names) > MOST_TARGETS else joined(names)


def amount(value: float, error: Error, unit: str = "") -> str:
    """An error to three figures, or a category's share."""
    if error.is_category:
        return f"{value:.0%}" if value < 0.985 or value == 1 else f"{value:.1%}"
    value = float(f"{value:.3g}") if value < 100 else value
    if not 1e-4 <= value < 1e6:
        return with_unit(f"{value:.2e}" if value else "0", unit)
    return with_unit(f"{value:,.{max(2 - math.floor(math.log10(value)), 0)}f}", unit)


def rounded(value: float, decimals: int = 3) -> str:
    """A number for a person: with these decimals, unless they would hide it or be absurd."""
    if 0 < abs(value) < 10.0**-decimals or abs(value) >= 1e7:
        return f"{value:.1e}"
    return f"{value:z.{decimals}f}"


def _nats(estimate: Estimate, qualifier: str = "") -> str:
    low, high = map(rounded, estimate.interval)
    if math.isinf(estimate.interval[1]):
        return f"at least {low} nats{qualifier}, with 95% confidence"
    if not estimate.reliable:
        return (
            f"at least {low} nats{qualifier} (95% interval {low} to {high}; "
            f"Gaussian approximation {rounded(estimate.gaussian_approximation)})"
        )
    exact = estimate.interval[0] == estimate.interval[1]
    return f"{rounded(estimate.value)} nats{qualifier}" + f" (95% interval {low} to {high})" * (
        not exact
    )


def _as_a_difference(lead: tuple[float, float]) -> str:
    """The other design's information less the chosen one's."""
    small, large = (rounded(end) for end in sorted(map(abs, lead)))
    if lead[0] < 0 < lead[1]:
        return f"between {rounded(lead[1])} less and {rounded(-lead[0])} more"
    span = small if small == large else f"{small} to {large}"
    return f"{span} {'more' if lead[0] < 0 else 'less'}" if any(lead) else "the same"
