"""Sequential sampling: samples grow until estimates have the standard error that was asked for."""

import math
from collections.abc import Callable, Sequence
from typing import Protocol

from lsig.objectives.estimate import Estimate

# The most that the inner sample grows, since each time costs as much as all the rest.
INNER_GROWTH = 16.0
# With bounds this many nats apart, no affordable sample would help.
HOPELESS = 1.0


class Samples(Protocol):
    """Samples that can be enlarged."""

    @property
    def of_table(self) -> bool: ...

    def grow(self, outer: float, inner: float) -> bool:
        """Multiply the sizes as far as possible, and return whether either grew."""


def reach(
    measure: Callable[[], list[Estimate]], samples: Sequence[Samples], target: float | None
) -> tuple[list[Estimate], list[str]]:
    """Return estimates with errors and biases within the target, and notes on any that miss."""
    estimates = measure()
    if target is None:
        return estimates, []

    def grow(outer: float, inner: float) -> bool:
        return sum(each.grow(outer, inner) for each in samples) > 0

    def worst(size: Callable[[Estimate], float]) -> float:
        hopeful = [each for each in estimates if each.upper - each.lower <= HOPELESS]
        return max(map(size, hopeful), default=0.0) / target

    room = INNER_GROWTH
    while True:
        # The inner sample goes first, while the outer is still small.
        growth = min(1.5 * worst(_bias), room)
        if worst(_bias) > 1 and growth > 1.01 and grow(1.0, growth):
            room /= growth
        elif (excess := worst(_error)) <= 1 or not grow(min(1.1 * excess**2, 16.0), 1.0):
            return estimates, _shortfalls(estimates, target, any(each.of_table for each in samples))
        estimates = measure()


def _error(estimate: Estimate) -> float:
    return estimate.standard_error


def _bias(estimate: Estimate) -> float:
    """Return half the gap between the bounds, since to first order the truth is midway."""
    return (estimate.upper - estimate.lower) / 2


def _shortfalls(estimates: list[Estimate], target: float, of_table: bool) -> list[str]:
    fix = "Add rows to the table." if of_table else "Ask for less, or raise inner."
    noisy, biased = max(estimates, key=_error), max(estimates, key=_bias)
    notes = []
    if _error(noisy) > target:
        notes.append(
            f"The standard error is {_error(noisy):.2g} after {noisy.outer:,} outer samples, "
            f"not the {target:g} asked for. {fix}"
        )
    if _bias(biased) > target:
        size = "has no upper bound" if math.isinf(biased.upper) else f"is about {_bias(biased):.2g}"
        notes.append(
            f"With {biased.inner:,} inner samples the bias {size}, which "
            f"swamps a standard error of {target:g}; read the interval. {fix}"
        )
    return notes
