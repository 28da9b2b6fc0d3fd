"""How arrays are laid out for the compiled loops that the paper's methods do not need."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from lsig.checks import Array
from lsig.kernel.tables import CELLS
from lsig_core.kernel.fused import Factors
from lsig_core.kernel.layout import PANEL, padded, rounded_up


def in_panels(values: Array) -> Array:
    """Return a matrix's columns, `PANEL` at a time, as float32 (panels, rows, PANEL)."""
    whole = np.zeros((len(values), rounded_up(values.shape[1], PANEL)), dtype=np.float32)
    whole[:, : values.shape[1]] = values
    return np.ascontiguousarray(whole.reshape(len(values), -1, PANEL).swapaxes(0, 1))


class ResidualForm(NamedTuple):
    """The kinds of term that a matrix has. Each combination has loops of its own."""

    has_products: bool
    has_squares: bool
    has_lookups: bool

    def __call__(self, *more: object) -> Any:
        from lsig.kernel.loops import ResidualProduct

        return ResidualProduct(*self, *more)


@dataclass(frozen=True)
class ResidualFactors(Factors):
    """A matrix of log weights that also adds the log densities of standardised residuals.

    Each row of `squares` and of `lookups` begins with two more terms, whose sum is a standardised
    residual z. The first adds the normal log density of z. The second adds a log density from
    `tables`, which starts at the place that the row ends with.
    """

    squares: Array = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))
    lookups: Array = field(default_factory=lambda: np.empty((0, 3), dtype=np.int64))
    tables: Array = field(default_factory=lambda: np.empty(0, dtype=np.uint64))

    @classmethod
    def of(cls, factors: Factors) -> Self:
        """Return any factors as this class, with no residuals if they had none."""
        return cls(**vars(factors))

    @property
    def form(self) -> Any:
        form = ResidualForm(*(bool(len(each)) for each in (self.terms, self.squares, self.lookups)))
        return super().form if form == (True, False, False) else form

    def further_arguments(self) -> list[Array | int]:
        if not isinstance(self.form, ResidualForm):
            return []
        assert not len(self.lookups) or self.lookups[:, 2].max() + CELLS <= len(self.tables)
        squares, lookups = (np.ascontiguousarray(e, np.int64) for e in (self.squares, self.lookups))
        return [squares, len(squares), lookups, len(lookups), self.tables]

    def with_columns(self, columns: Array) -> Self:
        """Return the factors of some columns, in any order. Only the terms in use are copied."""
        used = np.concatenate([self.terms, self.squares.ravel(), self.lookups[:, :2].ravel()])
        places = np.empty(len(self.left), dtype=np.int64)
        places[used] = np.arange(len(used))
        return type(self)(
            padded(self.left[used, : len(self.row_terms)]),
            padded(self.right[used, : len(self.column_terms)].take(columns, axis=1)),
            places[self.terms],
            self.row_terms,
            self.column_terms[columns],
            places[self.squares],
            np.hstack([places[self.lookups[:, :2]], self.lookups[:, 2:]]),
            self.tables,
        )
