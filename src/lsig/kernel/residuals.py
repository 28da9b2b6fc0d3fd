"""Likelihoods with a standardised residual z = (y - location) / scale, whose scale may vary.

The first two components of T and eta multiply out to z, which then adds its log density. A normal
one could be expanded into an exponential family. But a draw with a small scale then has huge terms
that cancel, and one such draw would take a whole sample out of the range of float32.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from lsig.checks import Array
from lsig.kernel.families import Family
from lsig.kernel.layout import ResidualFactors
from lsig.kernel.tables import CELLS, looked_up
from lsig_core.kernel.fused import Factors
from lsig_core.kernel.layout import NO_WEIGHT


def residual_density(family: Family, residuals: Array) -> Array:
    """Return the log density of standardised residuals, whose last axis is the candidates."""
    logs = residuals * residuals / -2
    for columns, table in family.residual_tables():
        logs[..., columns] = looked_up(table, residuals[..., columns])
    return logs


def inner_product(family: Family, statistics: list[Array], natural: list[Array]) -> Array:
    """Return T(y) . eta(m) for each reading, in which a residual counts by its log density."""
    products = [each * other for each, other in zip(statistics, natural, strict=True)]
    if family.has_residual:
        products[:2] = [residual_density(family, products[0] + products[1])]
    return sum(products[1:], products[0])


def log_likelihood(family: Family, observations: Array, predictions: Array, centre: Array) -> Array:
    """Return each reading's log-likelihood, up to a term in y alone. The arrays broadcast."""
    with np.errstate(all="ignore"):
        natural, shares = family.natural(predictions, centre)
        logs = inner_product(family, family.statistics(observations, centre), natural) - shares
        if family.is_pairwise:
            logs = logs + family.pairwise(observations, predictions)
    return np.where(logs > NO_WEIGHT, logs, NO_WEIGHT)


def with_residuals(factors: Factors, family: Family, pairs: Array) -> Factors:
    """Return the factors with a residual for each candidate, from the two terms in `pairs`."""
    starts, tables = np.full(len(pairs), -1), family.residual_tables()
    for number, (columns, _) in enumerate(tables):
        starts[columns] = number * CELLS
    found = ResidualFactors(**vars(factors), squares=pairs[starts < 0])
    if not tables:
        return found
    joined = np.concatenate([table for _, table in tables]) if tables[1:] else tables[0][1]
    return replace(found, lookups=np.column_stack([pairs, starts])[starts >= 0], tables=joined)


def is_exponential(family: Family) -> bool:
    """Return whether a likelihood is an exponential family, as it is or once `Expanded`."""
    return not (family.is_pairwise or family.residual_tables())


def as_exponential(family: Family) -> Family:
    """Return a family that `is_exponential` with any normal residual multiplied out."""
    return Expanded(family) if family.has_residual else family


class Expanded:
    """A family with a normal residual, whose square is multiplied out."""

    has_residual = is_pairwise = False

    def __init__(self, family: Family) -> None:
        self._family, self.correlation = family, family.correlation
        self.interior, self.pairwise = family.interior, family.pairwise
        self.residual_tables = family.residual_tables

    def statistics(self, observations: Array, centre: Array) -> list[Array]:
        value, weight, *others = self._family.statistics(observations, centre)
        return [value * value, value * weight, weight * weight, *others]

    def natural(self, predictions: Array, centre: Array) -> tuple[list[Array], Array]:
        (slope, offset, *others), shares = self._family.natural(predictions, centre)
        return [slope * slope / -2, -slope * offset, offset * offset / -2, *others], shares

    def slopes(self, observations: Array, centre: Array) -> list[Array | float]:
        value, weight = self._family.statistics(observations, centre)[:2]
        slope, _, *others = self._family.slopes(observations, centre)
        return [2 * value * slope, weight * slope, 0.0, *others]

    def subset(self, columns: Sequence[int] | Array | slice) -> Self:
        return type(self)(self._family.subset(columns))
