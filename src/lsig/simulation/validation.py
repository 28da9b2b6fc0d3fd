"""Validation of predictions against a likelihood's domain, before anything uses them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from lsig import accounting
from lsig.checks import Array
from lsig.errors import InputError
from lsig.kernel import parallel
from lsig.names import labels
from lsig.noise import Noise

# Squares and sums of squares of predictions must stay finite.
LARGEST_PREDICTION = 1e100
# Any constant tells nothing. The first is as good as the 0 that it usually stands in for.
STAND_INS = (1e-30, 1.0, 0.5)


class BadPrediction(InputError):
    """A prediction that is not finite, or that the noise family cannot take."""

    def __init__(self, place: str, row: int, column: int, finding: str) -> None:
        super().__init__(f"{place}: {finding}")
        self.row, self.column, self.finding = row, column, finding


class PredictionCheck:
    """Checks the batches of one sample, on the candidates `columns`.

    Two kinds of candidate may be invalid, since no design gains from them: the `excused`,
    and those that never vary, such as a concentration of 0 at time 0. Each is given a
    valid constant, in `stand_ins`; `faults` says what was wrong with the excused.
    `drawn` has what the noise needs of the sample's draws.
    """

    def __init__(
        self,
        noise: Noise,
        names: Sequence[Any],
        excused: Collection[int],
        describe: Callable[[int], str],
        drawn: Mapping[str, Array],
        columns: Array | None = None,
    ) -> None:
        self.noise = noise if columns is None else noise.subset(columns)
        self._columns = np.arange(len(names)) if columns is None else np.asarray(columns)
        self._names, self._excused, self._describe = names, excused, describe
        self.drawn = drawn
        self._constants: dict[int, tuple[float, BadPrediction]] = {}
        self._rows = 0
        self.stand_ins: dict[int, float] = {}
        self.faults: dict[int, str] = {}

    def check(self, batch: Array) -> None:
        """Raise `BadPrediction` unless the next rows can be used."""
        for place, (value, fault) in self._constants.items():
            if (batch[:, place] != value).any():
                self._excuse(fault)
        bad = self._invalid(batch)
        places = np.flatnonzero(bad.any(axis=0)) if bad.any() else np.arange(0)
        for place in sorted(places.tolist(), key=lambda place: int(bad[:, place].argmax())):
            if self._columns[place] in self.stand_ins:
                continue
            fault, values = self._fault(batch, int(bad[:, place].argmax()), place), batch[:, place]
            if not self._rows and np.isfinite(values[0]) and (values == values[0]).all():
                self._constants[place] = (values[0], fault)
            else:
                self._excuse(fault)
            self.stand_ins[fault.column] = self._stand_in(place, batch[0][~bad[0]], fault)
        self._rows += len(batch)

    def remark(self) -> None:
        """Record the faults, and note the constants that look like mistakes."""
        for column, message in self.faults.items():
            accounting.fault(str(self._names[column]), message)
        for value, fault in self._constants.values():
            if value and fault.column not in self._excused:
                name = labels(self._names)[fault.column]
                accounting.note(f"{name!r} never varies, and so tells nothing: {fault.finding}")

    def _invalid(self, batch: Array) -> Array:
        # NaN fails the comparison too.
        if -LARGEST_PREDICTION < batch.min() <= batch.max() < LARGEST_PREDICTION:
            return self.noise.outside(self._bound(self.noise, batch))
        finite = np.abs(batch) < LARGEST_PREDICTION
        return ~finite | self.noise.outside(self._bound(self.noise, np.where(finite, batch, 0.0)))

    def _bound(self, noise: Noise, batch: Array, rows: Array | None = None) -> Array:
        """Return predictions with the noise settings of the batch's draws, or of its `rows`."""
        at = self._rows + (np.arange(len(batch)) if rows is None else rows)
        return noise.bind(batch, {name: each[at] for name, each in self.drawn.items()})

    def _fault(self, batch: Array, row: int, place: int) -> BadPrediction:
        value, column = batch[row, place], int(self._columns[place])
        finding = f"the prediction is {value:g}, but must be finite, and below 1e100."
        if abs(value) < LARGEST_PREDICTION:
            noise = self.noise.subset([place])
            finding = noise.fault(self._bound(noise, np.array([[value]]), np.array([row])))
        return BadPrediction(
            f"{self._describe(self._rows + row)}, candidate {self._names[column]!r}",
            self._rows + row,
            column,
            finding,
        )

    def _excuse(self, fault: BadPrediction) -> None:
        if fault.column not in self._excused:
            raise fault
        self.faults.setdefault(fault.column, str(fault))

    def _stand_in(self, place: int, neighbours: Array, fault: BadPrediction) -> float:
        values = np.concatenate([STAND_INS, neighbours])
        noise, rows = self.noise.subset([place]), np.full(len(values), fault.row - self._rows)
        valid = values[~noise.outside(self._bound(noise, values[:, None], rows))[:, 0]]
        if not len(valid):
            raise fault
        return float(valid[0])


def fill_in(predictions: Array, columns: Array | None, stand_ins: dict[int, float]) -> None:
    """Overwrite the candidates that have a stand-in, in predictions for `columns` or for all."""
    for column, value in stand_ins.items():
        predictions[:, column if columns is None else np.asarray(columns) == column] = value


def checked_table(
    table: Array,
    noise: Noise,
    names: Sequence[Any],
    excused: Collection[int],
    drawn: Mapping[str, Array],
) -> tuple[Array, dict[str, str]]:
    """A table with stand-ins for its invalid columns, and by name the faults of the excused."""
    check = PredictionCheck(noise, names, excused, "row {} (from 0)".format, drawn)
    for rows in parallel.pieces(len(table), 1000):
        check.check(table[rows])
    check.remark()
    if check.stand_ins:
        table = table.copy()
        fill_in(table, None, check.stand_ins)
    return table, {str(names[column]): message for column, message in check.faults.items()}
