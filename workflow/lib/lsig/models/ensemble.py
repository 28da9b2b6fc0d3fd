"""A model known only through a table of simulations."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from lsig import accounting
from lsig.checks import Array, real_array
from lsig.errors import InputError
from lsig.kernel import parallel
from lsig.models.model import Model
from lsig.noise import Noise
from lsig.simulation.quantities import quantity_columns
from lsig.simulation.samples import NestedSample, observe, reuse_rows
from lsig.simulation.validation import PredictionCheck, fill_in


def _look_up(table: Array, rows: Array) -> Array:
    return table[rows[:, 0].astype(int)]


class Ensemble(Model):
    """A model known only through a table of simulations; its parameter is the row number."""

    def __init__(
        self,
        predictions: Any,
        noise: Noise,
        candidates: Iterable[Any] | None = None,
        *,
        coordinates: Any = None,
        quantities: Any = None,
        excused: Iterable[int] = (),
    ) -> None:
        if hasattr(predictions, "columns") and hasattr(predictions, "dtypes"):
            for name, dtype in zip(predictions.columns, predictions.dtypes, strict=True):
                if getattr(dtype, "kind", "f") not in "biuf":
                    raise InputError(
                        f"the column {name!r} holds {dtype}, not numbers. Drop or convert it."
                    )
            candidates = predictions.columns if candidates is None else candidates
        table = np.ascontiguousarray(real_array("predictions", predictions))
        if table.ndim != 2 or len(table) < 2 or not table.size:
            raise InputError(
                f"predictions have shape {table.shape}. Give a row for each simulation, "
                "two or more, and a column for each candidate."
            )
        self.hold(table, quantity_columns(quantities, predictions, len(table)))
        super().__init__(
            self.prior,
            self.forward,
            noise,
            range(table.shape[1]) if candidates is None else candidates,
            coordinates=coordinates,
            quantities=self.quantities,
        )
        if self.n != table.shape[1]:
            raise InputError(f"there are {self.n} candidate names for {table.shape[1]} columns.")
        screen = PredictionCheck(
            self.noise, self.candidates, set(excused), "row {} (from 0)".format
        )
        for rows in parallel.pieces(len(table), self.batch_size):
            screen.check(table[rows])
        screen.remark()
        if screen.stand_ins:
            self.hold(table.copy(), self.quantity_table)
            self.faults = screen.faults
            fill_in(self.table, None, screen.stand_ins)
        self.rows = np.arange(len(table))
        """Each row's number in the table that this one was taken from."""

    def with_gaps(self, policy: str | None) -> "Ensemble":
        """A table has none left."""
        return self

    def hold(self, table: Array, quantities: dict[str, Array]) -> None:
        """Take rows that need no checking as its own."""
        self.table, self.quantity_table = table, quantities
        self.prior = lambda size, rng: np.resize(rng.permutation(len(table)), size)[:, None]
        self.forward = partial(_look_up, table)
        self.quantities = {name: partial(_look_up, column) for name, column in quantities.items()}

    def draw_nested(
        self,
        outer: int,
        inner: int,
        rng: np.random.Generator,
        columns: Array | None = None,
        reuse: NestedSample | None = None,
    ) -> NestedSample:
        key = int(rng.integers(2**63))
        table = self.table if columns is None else self.table[:, columns]
        outer_rows, inner_rows, own = reuse_rows(len(table), outer, inner, rng)
        accounting.charge(draws=outer + len(inner_rows))
        predictions = table[outer_rows]
        observations = observe(self.noise, predictions, columns, key)
        source = self.rows[outer_rows]
        return NestedSample(predictions, observations, table[inner_rows], own, source)

    def take(self, rows: Array) -> "Ensemble":
        """The ensemble of some of the rows."""
        quantities = {name: column[rows] for name, column in self.quantity_table.items()}
        part = self.excusing(self.excused)
        part.hold(self.table[rows], quantities)
        part.rows = self.rows[rows]
        return part

    def split(self, share: float, rng: np.random.Generator) -> tuple["Ensemble", "Ensemble"]:
        """Two ensembles with no row in common; the second has `share` of the rows."""
        order = rng.permutation(len(self.table))
        held = round(share * len(order))
        if not 2 <= held <= len(order) - 2:
            raise InputError(f"a share of {share:g} must leave two or more rows on each side.")
        return self.take(order[held:]), self.take(order[:held])
