"""A table whose rows are divided between training a predictor and trying it."""

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError
from lsig.models.ensemble import Ensemble
from lsig.noise import Included
from lsig.simulation.samples import NestedSample, observe

FOLDS = 5


class HeldOut(Ensemble):
    """Its outer samples come from the rows `test`, and its inner ones from the rows `train`."""

    def __init__(self, whole: Ensemble, train: Array, test: Array) -> None:
        vars(self).update(vars(whole))
        self.train, self.test = train, test

    def draw_nested(
        self,
        outer: int,
        inner: int,
        rng: np.random.Generator,
        columns: Array | None = None,
        reuse: NestedSample | None = None,
    ) -> NestedSample:
        key = int(rng.integers(2**63))
        if isinstance(self.noise, Included):
            # With no noise to draw, a row used again would say the same again.
            outer = min(outer, len(self.test))
        test, train = np.resize(self.test, outer), self.train[:inner]
        kept = np.arange(self.n) if columns is None else columns
        predictions, others = (self.table[np.ix_(rows, kept)] for rows in (test, train))
        observations = observe(self.noise, predictions, columns, key)
        own = np.full(outer, -1)
        return NestedSample(
            predictions, observations, others, own, test, test[:, None], train[:, None]
        )


def folds(rows: int, rng: np.random.Generator) -> list[tuple[Array, Array]]:
    """Rows to train on and to hold out, so that each is held out once."""
    if rows < 4:
        raise InputError(f"{rows} rows are too few to fit a predictor and to try it. Add rows.")
    parts = np.array_split(rng.permutation(rows), min(FOLDS, rows // 2))
    return [(np.concatenate(parts[:at] + parts[at + 1 :]), test) for at, test in enumerate(parts)]
