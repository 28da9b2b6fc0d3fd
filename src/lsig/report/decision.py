"""What a design is worth to a decision, in sentences and in the columns of a table."""

import math

from lsig.objectives.decision.payoffs import option_name
from lsig.objectives.decision.value import DecisionValue
from lsig.pipeline.result import Comparison, Result
from lsig.report.words import subject, with_unit
from lsig.simulation.units import titled


def money(value: float, result: Result, unit: bool = False) -> str:
    """To the decimals that give the design's gain three figures, or about that."""
    last = result.decisions[-1]
    scale = max(last.interval[1], last.perfect / 100) or abs(value) or 1.0
    text = f"{value:.3g}"
    if 1e-4 <= scale < 1e12:
        text = f"{value:z,.{max(2 - math.floor(math.log10(scale)), 0)}f}"
    return with_unit(text, result.payoff_unit * unit)


def _worth(worth: DecisionValue, result: Result) -> str:
    low, high = (money(end, result) for end in worth.interval)
    return f"{money(worth.value, result, True)} ({low} to {high})"


def decision_findings(result: Result) -> list[str]:
    """The first says what the whole design is worth, and what it costs."""
    last, size, costs = result.decisions[-1], len(result.decisions), result.total_costs
    is_one, best = size == 1, option_name(last.best)
    first = f"{subject(result)} {'is' if is_one else 'are'} worth {_worth(last, result)}"
    first += f" of a possible {money(last.perfect, result)}"
    if costs is not None:
        first += f", and cost{'s' * is_one} {money(costs[-1], result)}"
    named = best if isinstance(last.best, str) else f"the one that pays {best}"
    change = f"The data would change that {last.changed:.0%} of the time."
    lines = [f"{first}.", f"The best option today is {named}. {change}"]
    if not last.perfect:
        lines[1] = f"The best option is {named} in every simulation, so no data could change that."
    elif not last.interval[0]:
        lines[0] += (
            f" These samples do not show that {'it is' if is_one else 'they are'} worth anything."
        )
    if result.stop is not None:
        lines.append(_when_to_stop(result, result.stop))
    random = result.baseline[size].decision
    assert random is not None
    lines.append(
        f"Random designs with the same limits are worth {_worth(random, result)} on average."
    )
    if result.baseline_lead[0] <= 0:
        lines[-1] += " These samples do not show that this design is better."
    return lines + [_compared(result, own) for own in result.comparisons]


def _when_to_stop(result: Result, stop: int) -> str:
    if not stop:
        return "No number of these picks is shown to repay its cost."
    assert result.total_costs is not None
    worth, cost = result.decisions[stop - 1], result.total_costs[stop - 1]
    net, low, high = (money(each - cost, result) for each in (worth.value, *worth.interval))
    where = "with all of them" if stop == len(result.decisions) else f"if you stop after {stop}"
    doubt = " These samples do not show that it is above 0." if worth.interval[0] <= cost else ""
    net = with_unit(net, result.payoff_unit)
    return f"The net gain is greatest {where}: {net} ({low} to {high}).{doubt}"


def _compared(result: Result, own: Comparison) -> str:
    theirs, (low, high) = own.estimates[-1].decision, own.lead_interval
    assert theirs is not None
    return (
        f"Yours ({', '.join(result.names(own.indices))}) is worth {_worth(theirs, result)}. On the "
        f"same samples, this design leads it by {money(low, result)} to "
        f"{money(high, result, True)}."
    )


def decision_columns(result: Result) -> dict[str, list[str]]:
    """For the table that people read, by title."""
    worths, costs = result.decisions, result.total_costs
    columns = {
        titled("gain", result.payoff_unit): [each.value for each in worths],
        "interval_low": [each.interval[0] for each in worths],
        "interval_high": [each.interval[1] for each in worths],
    }
    if costs is not None:
        net = [each.value - cost for each, cost in zip(worths, costs, strict=True)]
        columns |= {"cost": costs.tolist(), "net": net}
    shown = {title: [money(each, result) for each in values] for title, values in columns.items()}
    random = (result.baseline.get(rank) for rank in range(1, len(worths) + 1))
    return shown | {
        "changes the choice": [f"{each.changed:.0%}" for each in worths],
        "random": [money(e.decision.value, result) if e and e.decision else "" for e in random],
    }
