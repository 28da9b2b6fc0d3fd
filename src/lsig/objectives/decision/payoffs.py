"""The options of a decision. Only the differences between their payoffs matter."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing
from lsig.objectives.quantities import Quantities, is_category
from lsig.simulation.model import GenerativeModel
from lsig.simulation.samples import Sample

# A table's rows cost nothing, so up to this many of them are paid, whatever the outer size.
TABLE_ROWS = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Payoffs(Quantities):
    """The quantities of a decision: each further option's payoff less the first's.

    Any part that all the payoffs share cancels before anything is fitted or averaged.
    """

    options: tuple[str | float, ...]
    named: Quantities
    """The options that are not numbers."""

    @classmethod
    def of(cls, options: list[str | float], named: Quantities) -> "Payoffs":
        if len(options) < 2:
            raise InputError(
                f"a decision needs two or more options, not just {listing(options)}. For one of "
                "doing nothing, add its payoff, such as 0."
            )
        if not named.names:
            raise InputError("the options are all numbers, so nothing about them is uncertain.")
        first, *others = map(option_name, options)
        names = tuple(f"{name} - {first}" for name in others)
        if len({first, *others}) < len(options):
            raise InputError(f"the options {listing([first, *others])} have one twice. Keep one.")
        return cls(names, True, named.candidates, options=tuple(options), named=named)

    def among(self, columns: Array) -> Quantities:
        named = self.named.among(columns)
        return replace(self, candidates=named.candidates, named=named)

    def sample_sizes(self, model: GenerativeModel, outer: int, inner: int) -> tuple[int, int]:
        rows = model.prior.effective_rows * model.simulator.is_stored
        return max(outer, min(rows, TABLE_ROWS)), inner

    def values(
        self, model: GenerativeModel, sample: Sample, columns: Array | None = None
    ) -> dict[str, Array]:
        found = self.named.values(model, sample, columns)
        for name in filter(lambda name: is_category(found[name]), found):
            raise InputError(f"the payoff {name!r} is text or true and false. Give it in numbers.")
        first, *others = (
            found[each] if isinstance(each, str) else np.full(len(sample), each)
            for each in self.options
        )
        return {name: each - first for name, each in zip(self.names, others, strict=True)}

    def check(self, values: dict[str, Array]) -> None:
        payoffs, names = relative_payoffs(values), list(map(option_name, self.options))
        size = np.abs(payoffs).max()
        for first, second in combinations(range(len(names)), 2):
            if (payoffs[:, first] == payoffs[:, second]).all():
                raise InputError(
                    f"the options {listing([names[first], names[second]])} never differ, so there "
                    "is nothing to decide between them. Keep one."
                )
        if np.ptp(payoffs, axis=0).max() <= 1e-9 * size:
            raise InputError(
                f"the options differ by the same amounts in every simulation, so "
                f"{names[payoffs[0].argmax()]!r} is best whatever is measured."
            )


def option_name(option: str | float) -> str:
    return option if isinstance(option, str) else f"{option:.12g}"


def relative_payoffs(differences: dict[str, Array] | Array) -> Array:
    """Return the payoffs as (simulations, options), with 0 for the first option."""
    columns = differences.values() if isinstance(differences, dict) else differences.T
    found = list(columns)
    return np.column_stack([np.zeros(len(found[0])), *found])


def normal_loss(gaps: Array, spreads: Array) -> Array:
    """Return E max(Z s - |gap|, 0), the worth of seeing a normal difference before choosing."""
    from scipy.special import ndtr

    z = np.minimum(np.abs(gaps) / np.maximum(spreads, 1e-300), 40.0)
    return spreads * (np.exp(z * z / -2) / np.sqrt(2 * np.pi) - z * ndtr(-z))
