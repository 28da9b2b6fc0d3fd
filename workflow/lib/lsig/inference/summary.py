"""The posterior so far, in the things that have names."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.inference.linear import Normal
from lsig.inference.posterior import Posterior
from lsig.models.ensemble import Ensemble
from lsig.models.model import Model
from lsig.names import labels
from lsig.simulation.quantities import checked_quantity

COLUMNS = ("name", "mean", "sd", "low", "high")
DRAWS_PER_PARTICLE, EXACT_DRAWS, MOST_CELLS = 4, 100_000, 5_000_000
FITTED_ROWS = 2000


def named_values(
    model: Model, parameters: Array, candidates: Mapping[str, int]
) -> dict[str, Array]:
    """Parameters, quantities and some candidates' predictions. A table may have only the last."""
    values = {}
    if not isinstance(model, Ensemble):
        names = model.parameters or [f"x{at}" for at in range(parameters.shape[1])]
        values = dict(zip(names, parameters.T, strict=True))
    for name, quantity in model.quantities.items():
        values[name] = checked_quantity(name, quantity(parameters.copy()), len(parameters))
    if not (values or candidates):
        candidates = {
            name: at for at, name in enumerate(labels(model.candidates)) if at not in model.faults
        }
    if candidates:
        predictions = model.predict(parameters, np.array(list(candidates.values())))
        values |= dict(zip(candidates, predictions.T, strict=True))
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
        size = DRAWS_PER_PARTICLE * posterior.size
        if isinstance(prior, Ensemble):
            size = max(min(size, MOST_CELLS // prior.n), FITTED_ROWS)
        draws = posterior.careful_draws(EXACT_DRAWS if isinstance(posterior, Normal) else size, rng)
        expected = np.empty((2, 0))
        if len(data):
            again = data.noise(prior).sample(data.predictions(later, draws[:FITTED_ROWS]), rng)
            expected = np.quantile(again, [0.025, 0.975], axis=0)
        before = named_values(prior, prior.draw(size, rng), candidates)
        return cls(posterior, before, named_values(later, draws, candidates), expected)

    def rows(self) -> list[list[Any]]:
        """Under `COLUMNS`. A category has a row for each class, whose mean is its probability."""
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

    def to_frame(self) -> Any:
        import pandas as pd

        return pd.DataFrame(self.rows(), columns=COLUMNS).set_index("name")
