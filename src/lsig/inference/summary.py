"""The posterior so far: the mean, spread and interval of everything that has a name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.inference.posterior import Posterior
from lsig.names import labels
from lsig.simulation.model import GenerativeModel
from lsig.simulation.quantities import quantity_values
from lsig.simulation.units import unit_of

COLUMNS = ("name", "mean", "sd", "low", "high")
MOST_CELLS, FITTED_ROWS = 5_000_000, 2000


def named_values(
    model: GenerativeModel, parameters: Array, candidates: Mapping[str, int]
) -> dict[str, Array]:
    """Return by name the draws' parameters, quantities and predictions at `candidates`."""
    values = {}
    if not model.simulator.is_stored:
        names = model.parameters or [f"x{at}" for at in range(parameters.shape[1])]
        values = dict(zip(names, parameters.T, strict=True))
    values |= quantity_values(model.quantities, parameters)
    if not (values or candidates):
        candidates = {
            name: at
            for at, name in enumerate(labels(model.candidates))
            if str(model.candidates[at]) not in model.faults
        }
    if candidates:
        predictions = model.attempt(parameters, np.array(list(candidates.values())))[1]
        values |= dict(zip(candidates, model.noise.unbind(predictions).T, strict=True))
    return values


@dataclass(frozen=True)
class Summary:
    """Draws of each named thing `before` and `after` the data.

    `expected` is (2, observations): the 95% interval of each, were it measured again.
    """

    posterior: Posterior
    before: dict[str, Array]
    after: dict[str, Array]
    expected: Array

    @classmethod
    def of(
        cls, posterior: Posterior, candidates: Mapping[str, int], rng: np.random.Generator
    ) -> "Summary":
        prior, later, data = posterior.prior, posterior.quick(), posterior.data
        size = posterior.summary_size
        if prior.simulator.is_stored:
            size = max(min(size, MOST_CELLS // prior.n), FITTED_ROWS)
        draws = posterior.careful_draws(size, rng)
        expected = np.empty((2, 0))
        if len(data):
            again = data.noise(prior).sample(data.predictions(later, draws[:FITTED_ROWS])[1], rng)
            expected = np.quantile(again, [0.025, 0.975], axis=0)
        before = named_values(prior, prior.draw(size, rng), candidates)
        return cls(posterior, before, named_values(later, draws, candidates), expected)

    def rows(self) -> list[list[Any]]:
        """Return rows under `COLUMNS`. A category has one a class, whose mean is its chance."""
        rows = []
        for name, values in self.after.items():
            columns = {name: values}
            if values.dtype.kind == "U":
                classes = np.union1d(values, self.before[name])
                columns = {f"{name} = {each}": 1.0 * (values == each) for each in classes}
            for title, column in columns.items():
                ends = np.quantile(column, [0.025, 0.975], method="inverted_cdf").tolist()
                rows.append([title, float(column.mean()), float(column.std()), *ends])
        return rows

    def table(self, model: GenerativeModel) -> tuple[list[str], list[list[Any]]]:
        """Return the column names and the rows, with a last column for any units."""
        if not model.units:
            return list(COLUMNS), self.rows()
        rows = [[*row, unit_of(model, row[0]) * (row[0] in self.after)] for row in self.rows()]
        return [*COLUMNS, "unit"], rows

    def to_frame(self) -> Any:
        import pandas as pd

        columns, rows = self.table(self.posterior.prior)
        return pd.DataFrame(rows, columns=columns).set_index("name")
