"""A problem: a prior, a forward map and a noise family."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from lsig import ledger, parallel
from lsig.checks import Array, count, real_array
from lsig.errors import InputError
from lsig.models.nested import NestedSample, observe, reuse_rows
from lsig.names import distinct_names
from lsig.noise import Noise
from lsig.progress import track

# Squares and sums of squares of predictions must stay finite.
LARGEST_PREDICTION = 1e100


class BadPrediction(InputError):
    """A prediction that is not finite, or that the noise family cannot take."""

    def __init__(self, place: str, row: int, column: int, finding: str) -> None:
        super().__init__(f"{place}: {finding}")
        self.row, self.column, self.finding = row, column, finding


class Model:
    """A Bayesian model with n candidate measurements.

    Parameters
    ----------
    prior : callable
        ``(size, rng) -> array (size, d)``. It must draw from `rng` alone.
    forward : callable
        ``array (size, d) -> predictions (size, n)``, without noise.
    noise : Noise
    candidates : n names, optional
        The indices by default.
    coordinates : (n,) or (n, dimensions) array, optional
        Times or places, for `min_distance` and for plots.
    axes : names, optional
        The coordinates' labels in plots.
    batch_size : int
        The most rows that one call of `forward` gets.
    """

    signal_factor: Array | None = None
    """A with A'A the covariance of the predictions, if all is Gaussian and closed forms hold."""

    def __init__(
        self,
        prior: Callable[[int, np.random.Generator], Any],
        forward: Callable[[Array], Any],
        noise: Noise,
        candidates: Iterable[Any] | None = None,
        *,
        coordinates: Any = None,
        axes: Iterable[str] = (),
        batch_size: int = 1000,
    ) -> None:
        if not (callable(prior) and callable(forward)):
            raise InputError("prior and forward must be functions.")
        if not isinstance(noise, Noise):
            raise InputError(f"noise must be a family such as lsig.Poisson(), not {noise!r}.")
        self.prior, self.forward, self._noise = prior, forward, noise
        self.coordinates = coordinates
        self.axes = [axes] if isinstance(axes, str) else list(axes)
        self.batch_size = count("batch_size", batch_size)
        if candidates is not None:
            self.candidates = distinct_names(candidates)
            self.noise = noise.matched(self.candidates)

    @staticmethod
    def from_ensemble(
        predictions: Any,
        noise: Noise,
        candidates: Iterable[Any] | None = None,
        *,
        coordinates: Any = None,
    ) -> "Ensemble":
        """A model from an array or DataFrame: a row a simulation, a column a candidate."""
        return Ensemble(predictions, noise, candidates, coordinates=coordinates)

    @cached_property
    def candidates(self) -> list[Any]:
        """The names. Where none were given, two simulations are run to count them."""
        parameters = self._parameters(2, np.random.default_rng(0))
        return list(range(self._forward(parameters).shape[1]))

    @cached_property
    def noise(self) -> Noise:
        """The noise family, with its settings in the candidates' order."""
        return self._noise.matched(self.candidates)

    @property
    def n(self) -> int:
        """The number of candidates."""
        return len(self.candidates)

    def simulate(
        self, size: int, rng: np.random.Generator, columns: Array | None = None
    ) -> tuple[Array, Array]:
        """Draws from the prior and their checked predictions, for `columns` or for all."""
        parameters = self._parameters(size, rng)
        predictions = np.empty((size, self.n if columns is None else len(columns)))

        def describe(row: int) -> str:
            return f"forward, for the parameters {np.array2string(parameters[row], threshold=8)}"

        with parallel.lent_to_simulator():
            for rows in track(parallel.pieces(size, self.batch_size), "simulating"):
                batch = self._forward(parameters[rows])
                if batch.shape[1] != self.n:
                    raise InputError(
                        f"forward returned {batch.shape[1]} columns for {self.n} candidates."
                    )
                self._check(batch, rows.start, describe)
                predictions[rows] = batch if columns is None else batch[:, columns]
        ledger.charge(draws=size)
        return parameters, predictions

    def draw_nested(
        self,
        outer: int,
        inner: int,
        rng: np.random.Generator,
        columns: Array | None = None,
        reuse: NestedSample | None = None,
    ) -> NestedSample:
        """Outer and inner samples. Given `reuse`, only the further outer rows are simulated."""
        key = int(rng.integers(2**63))
        if reuse is None:
            predictions = self.simulate(outer, rng, columns)[1]
            others = self.simulate(inner, rng, columns)[1]
        else:
            more = self.simulate(outer - len(reuse.predictions), rng, columns)[1]
            predictions, others = np.vstack([reuse.predictions, more]), reuse.inner
        observations = observe(self.noise, predictions, columns, key)
        return NestedSample.independent(predictions, observations, others)

    def _check(self, predictions: Array, first_row: int, describe: Callable[[int], str]) -> None:
        # NaN fails the comparison too.
        if not (-LARGEST_PREDICTION < predictions.min() <= predictions.max() < LARGEST_PREDICTION):
            bad, rule = ~(np.abs(predictions) < LARGEST_PREDICTION), "finite, and below 1e100"
        else:
            bad = self.noise.outside(predictions)
            if not bad.any():
                return
            rule = f"{self.noise.domain} ({type(self.noise).__name__} noise)"
        row, column = np.argwhere(bad)[0].tolist()
        raise BadPrediction(
            f"{describe(first_row + row)}, candidate {self.candidates[column]!r}",
            first_row + row,
            column,
            f"the prediction is {predictions[row, column]:g}, but must be {rule}.",
        )

    def _parameters(self, size: int, rng: np.random.Generator) -> Array:
        before = _state(rng)
        parameters = real_array("what prior returns", self.prior(size, rng))
        if _state(rng) == before:
            ledger.note(
                "prior did not draw from the rng that it was given, so the seed has no hold on it "
                "and its samples may repeat. Draw from rng."
            )
        if parameters.ndim != 2 or len(parameters) != size:
            raise InputError(
                f"prior({size}, rng) returned shape {parameters.shape}, not ({size}, d). "
                "A single parameter needs shape (size, 1)."
            )
        if not np.isfinite(parameters).all():
            raise InputError("prior returned NaN or infinity. Its draws must be finite.")
        return parameters

    def _forward(self, parameters: Array) -> Array:
        # A copy, since a simulator may work in place.
        predictions = real_array("what forward returns", self.forward(parameters.copy()))
        if predictions.ndim != 2 or len(predictions) != len(parameters) or not predictions.size:
            raise InputError(
                f"forward returned shape {predictions.shape} for {len(parameters)} draws, not "
                f"({len(parameters)}, n): a row for each draw and a column for each candidate."
            )
        return predictions


def _state(rng: np.random.Generator) -> str:
    return repr((rng.bit_generator.state, rng.bit_generator.seed_seq))


class Ensemble(Model):
    """A model known only through a table of simulations; its parameter is the row number."""

    def __init__(
        self,
        predictions: Any,
        noise: Noise,
        candidates: Iterable[Any] | None = None,
        *,
        coordinates: Any = None,
    ) -> None:
        if hasattr(predictions, "columns") and hasattr(predictions, "dtypes"):
            for name, dtype in zip(predictions.columns, predictions.dtypes, strict=True):
                if getattr(dtype, "kind", "f") not in "biuf":
                    raise InputError(
                        f"the column {name!r} holds {dtype}, not numbers. Drop or convert it."
                    )
            candidates = predictions.columns if candidates is None else candidates
        self.table = table = np.ascontiguousarray(real_array("predictions", predictions))
        if table.ndim != 2 or len(table) < 2 or not table.size:
            raise InputError(
                f"predictions have shape {table.shape}. Give a row for each simulation, "
                "two or more, and a column for each candidate."
            )
        super().__init__(
            lambda size, rng: np.resize(rng.permutation(len(table)), size)[:, None],
            lambda rows: table[rows[:, 0].astype(int)],
            noise,
            range(table.shape[1]) if candidates is None else candidates,
            coordinates=coordinates,
        )
        if self.n != table.shape[1]:
            raise InputError(f"there are {self.n} candidate names for {table.shape[1]} columns.")
        for rows in parallel.pieces(len(table), self.batch_size):
            self._check(table[rows], rows.start, "row {} (from 0)".format)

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
        ledger.charge(draws=outer + len(inner_rows))
        predictions = table[outer_rows]
        observations = observe(self.noise, predictions, columns, key)
        return NestedSample(predictions, observations, table[inner_rows], own, outer_rows)

    def split(self, share: float, rng: np.random.Generator) -> tuple["Ensemble", "Ensemble"]:
        """Two ensembles with no row in common; the second has `share` of the rows."""
        order = rng.permutation(len(self.table))
        held = round(share * len(order))
        first, second = (
            Ensemble(self.table[rows], self.noise, self.candidates, coordinates=self.coordinates)
            for rows in (order[held:], order[:held])
        )
        return first, second
