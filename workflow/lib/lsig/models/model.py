"""A problem: a prior, a forward map and a noise family."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from lsig import ledger, parallel
from lsig.checks import Array, count, real_array
from lsig.errors import InputError
from lsig.models.nested import NestedSample, observe, reuse_rows
from lsig.models.quantities import checked_names, quantity_columns
from lsig.models.screen import BadPrediction, Screen, fill_in
from lsig.names import distinct_names
from lsig.noise import Noise
from lsig.progress import track

__all__ = ["BadPrediction", "Ensemble", "Model", "checked_model"]


class Model:
    """A Bayesian model with n candidate measurements.

    Parameters
    ----------
    prior : callable
        ``(size, rng) -> array (size, d)``, in any order. It must draw from `rng` alone.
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
    parameters : d names, optional
        For the columns of the prior's draws. Each gets its error, and can be a target.
    quantities : dict, optional
        Other things that can be targets, by name: ``array (size, d) -> (size,)``. Text or
        booleans make a category.
    """

    signal_factor: Array | None = None
    """A with A'A the covariance of the predictions, if all is Gaussian and closed forms hold."""
    parameter_factor: Array | None = None
    """With it, the same for the parameters: the two stand side by side in one joint factor."""
    parameters: Sequence[str] = ()
    quantities: Mapping[str, Callable[[Array], Any]] = MappingProxyType({})
    excused: frozenset[int] = frozenset()
    """The candidates whose predictions need not be valid; see `excusing`."""
    faults: Mapping[int, str] = MappingProxyType({})
    """What has been found wrong with them."""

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
        parameters: Iterable[str] | None = None,
        quantities: Mapping[str, Callable[[Array], Any]] | None = None,
    ) -> None:
        if not (callable(prior) and callable(forward)):
            raise InputError("prior and forward must be functions.")
        if not isinstance(noise, Noise):
            raise InputError(f"noise must be a family such as lsig.Poisson(), not {noise!r}.")
        self.prior, self.forward, self._noise = prior, forward, noise
        self.coordinates = coordinates
        self.parameters, self.quantities = checked_names(parameters, quantities)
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
        quantities: Any = None,
    ) -> "Ensemble":
        """A model from an array or DataFrame: a row a simulation, a column a candidate.

        `quantities` is a DataFrame or dict of other things that can be targets, with a row for
        each simulation; text is a category. Two indexes are matched, and else rows go in order.
        """
        return Ensemble(
            predictions, noise, candidates, coordinates=coordinates, quantities=quantities
        )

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

    def excusing(self, candidates: Iterable[int]) -> Self:
        """The same model, for work that will not choose these candidates."""
        view = copy(self)
        view.excused = frozenset(map(int, candidates))
        return view

    def simulate(
        self, size: int, rng: np.random.Generator, columns: Array | None = None
    ) -> tuple[Array, Array]:
        """Draws from the prior, shuffled, and their checked predictions for `columns` or for all.

        A constant that the noise cannot take, such as 0 under log-normal noise, becomes one
        that it can, such as 1e-30.
        """
        # Samples are later cut into parts, each of which must stand for the whole prior.
        parameters = self._parameters(size, rng)[rng.permutation(size)]
        predictions = np.empty((size, self.n if columns is None else len(columns)))

        def describe(row: int) -> str:
            return f"forward, for the parameters {np.array2string(parameters[row], threshold=8)}"

        screen = Screen(self.noise, self.candidates, self.excused, describe, columns)
        with parallel.lent_to_simulator():
            for rows in track(parallel.pieces(size, self.batch_size), "simulating"):
                batch = self._forward(parameters[rows])
                if batch.shape[1] != self.n:
                    raise InputError(
                        f"forward returned {batch.shape[1]} columns for {self.n} candidates."
                    )
                predictions[rows] = batch if columns is None else batch[:, columns]
                screen.check(predictions[rows])
        screen.remark()
        fill_in(predictions, columns, screen.stand_ins)
        if screen.faults:
            self.faults = {**screen.faults, **self.faults}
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
        """Outer and inner samples. Given `reuse`, only the further rows are simulated."""
        key = int(rng.integers(2**63))

        def filled(size: int, *earlier: Array) -> tuple[Array, ...]:
            have = len(earlier[1]) if earlier else 0
            if size == have:
                return earlier
            draws, rows = self.simulate(size - have, rng, columns)
            more = (draws if self.parameters or self.quantities else draws[:, :0]), rows
            return tuple(map(np.vstack, zip(earlier, more, strict=True))) if earlier else more

        parameters, predictions = filled(
            outer, *(reuse.parameters, reuse.predictions) if reuse else ()
        )
        inner_parameters, others = filled(
            inner, *(reuse.inner_parameters, reuse.inner) if reuse else ()
        )
        if self.faults:
            # A fault may have shown in only one of the two, and must vary in neither.
            asked = range(self.n) if columns is None else columns
            faulty = [place for place, column in enumerate(asked) if column in self.faults]
            predictions[:, faulty] = others[:, faulty] = others[0, faulty]
        observations = observe(self.noise, predictions, columns, key)
        sample = NestedSample.independent(predictions, observations, others)
        return replace(sample, parameters=parameters, inner_parameters=inner_parameters)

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
        if self.parameters and len(self.parameters) != parameters.shape[1]:
            raise InputError(
                f"parameters has {len(self.parameters)} names, but prior returns "
                f"{parameters.shape[1]} columns. Name each."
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


def checked_model(model: object) -> Model:
    """The argument of a public function, if it is a model."""
    if not isinstance(model, Model):
        raise InputError("model must be an lsig.Model. For a table, use Model.from_ensemble.")
    return model


def _look_up(table: Array, rows: Array) -> Array:
    return table[rows[:, 0].astype(int)]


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
        self.table = table = np.ascontiguousarray(real_array("predictions", predictions))
        if table.ndim != 2 or len(table) < 2 or not table.size:
            raise InputError(
                f"predictions have shape {table.shape}. Give a row for each simulation, "
                "two or more, and a column for each candidate."
            )
        self.quantity_table = quantity_columns(quantities, predictions, len(table))
        super().__init__(
            lambda size, rng: np.resize(rng.permutation(len(table)), size)[:, None],
            lambda rows: _look_up(self.table, rows),
            noise,
            range(table.shape[1]) if candidates is None else candidates,
            coordinates=coordinates,
            quantities={
                name: partial(_look_up, column) for name, column in self.quantity_table.items()
            },
        )
        if self.n != table.shape[1]:
            raise InputError(f"there are {self.n} candidate names for {table.shape[1]} columns.")
        screen = Screen(self.noise, self.candidates, set(excused), "row {} (from 0)".format)
        for rows in parallel.pieces(len(table), self.batch_size):
            screen.check(table[rows])
        screen.remark()
        if screen.stand_ins:
            self.table = table.copy()
            self.faults = screen.faults
            fill_in(self.table, None, screen.stand_ins)
        self.rows = np.arange(len(table))
        """Each row's number in the table that this one was taken from."""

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
        source = self.rows[outer_rows]
        return NestedSample(predictions, observations, table[inner_rows], own, source)

    def take(self, rows: Array) -> "Ensemble":
        """The ensemble of some of the rows."""
        quantities = {name: column[rows] for name, column in self.quantity_table.items()}
        part = Ensemble(self.table[rows], self.noise, self.candidates, quantities=quantities)
        part.coordinates = self.coordinates
        part.rows, part.axes = self.rows[rows], self.axes
        return part

    def split(self, share: float, rng: np.random.Generator) -> tuple["Ensemble", "Ensemble"]:
        """Two ensembles with no row in common; the second has `share` of the rows."""
        order = rng.permutation(len(self.table))
        held = round(share * len(order))
        return self.take(order[held:]), self.take(order[:held])
