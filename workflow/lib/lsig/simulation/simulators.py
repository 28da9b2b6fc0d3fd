"""Calls of a user's prior and forward map, with checks on what they return."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from lsig import accounting
from lsig.checks import Array, real_array
from lsig.errors import InputError
from lsig.kernel import parallel
from lsig.noise import Noise
from lsig.progress import track
from lsig.simulation import workers
from lsig.simulation.failures import DROP, attempted, checked_policy, survivors
from lsig.simulation.validation import PredictionCheck, fill_in

POINTS_AT_ONCE = 2048


class Simulator:
    """The part of a `Model` that runs its user's code."""

    prior: Callable[[int, np.random.Generator], Any]
    forward: Callable[..., Any]
    _noise: Noise
    batch_size: int
    parameters: Sequence[str] = ()
    points: Array | None = None
    gaps = "error"
    excused: frozenset[int] = frozenset()
    """The candidates whose predictions need not be valid; see `excusing`."""
    faults: Mapping[int, str] = MappingProxyType({})
    """What has been found wrong with them."""

    @cached_property
    def candidates(self) -> list[Any]:
        """The names. Where none were given, two simulations are run to count them."""
        parameters = self._prior_draws(2 if self.gaps != DROP else 100, np.random.default_rng(0))
        for row in range(len(parameters) - 2):
            with suppress(Exception):
                return list(range(_called(self.forward, parameters[[row]]).shape[1]))
        return list(range(_called(self.forward, parameters[-2:]).shape[1]))

    @cached_property
    def noise(self) -> Noise:
        """The noise family, with its settings in the candidates' order."""
        return self._noise.matched(self.candidates)

    def excusing(self, candidates: Iterable[int]) -> Self:
        """The same model, for work that will not choose these candidates."""
        view = copy(self)
        view.excused = frozenset(map(int, candidates))
        return view

    @property
    def n(self) -> int:
        """The number of candidates."""
        return len(self.candidates)

    def with_gaps(self, policy: str | None) -> Self:
        """The same model, with another policy for simulations that fail."""
        view = copy(self)
        view.gaps = checked_policy(policy or self.gaps)
        return view

    def simulate(
        self, size: int, rng: np.random.Generator, columns: Array | None = None
    ) -> tuple[Array, Array]:
        """Draws from the prior, shuffled, and their checked predictions."""
        if self.gaps == DROP:
            parameters, predictions = self._survivors(size, rng, columns)
            return parameters, self.predict(parameters, columns, predictions)
        parameters = self.shuffled_draws(size, rng)
        return parameters, self.predict(parameters, columns)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Checked draws from the prior, less any that the simulator is allowed to fail on."""
        if self.gaps != DROP:
            return self._prior_draws(size, rng)
        some = None if self.points is None else np.arange(0, self.n, -(-self.n // 64))
        return self._survivors(size, rng, some)[0]

    def _survivors(
        self, size: int, rng: np.random.Generator, columns: Array | None
    ) -> tuple[Array, Array]:
        def attempt(more: int) -> tuple[Array, Array]:
            parameters = self.shuffled_draws(more, rng)
            with parallel.lent_to_simulator(), np.errstate(all="ignore"):
                return parameters, self.respond(parameters, columns)

        return survivors(attempt, size, self.with_gaps("error").predict)

    def predict(
        self, parameters: Array, columns: Array | None = None, made: Array | None = None
    ) -> Array:
        """Checked predictions for `columns`, or for all candidates; they may already be `made`.

        A constant that the noise cannot take, such as 0 under log-normal noise, becomes one
        that it can, such as 1e-30.
        """
        predictions = np.empty((len(parameters), self.n if columns is None else len(columns)))
        screen = self.screen(parameters, columns)
        batches = parallel.pieces(len(parameters), self.batch_size)
        found = (
            self.responses(parameters, batches, columns)
            if made is None
            else (made[rows] for rows in batches)
        )
        with parallel.lent_to_simulator():
            for rows, batch in zip(track(batches, "simulating"), found, strict=True):
                predictions[rows] = batch
                screen.check(predictions[rows])
        screen.remark()
        fill_in(predictions, columns, screen.stand_ins)
        if screen.faults:
            self.faults = {**screen.faults, **self.faults}
        accounting.charge(draws=len(parameters))
        return predictions

    def respond(self, parameters: Array, columns: Array | None = None) -> Array:
        """Predictions whose shape alone is checked."""
        batches = parallel.pieces(len(parameters), self.batch_size)
        predictions = np.empty((len(parameters), self.n if columns is None else len(columns)))
        for rows, batch in zip(batches, self.responses(parameters, batches, columns), strict=True):
            predictions[rows] = batch
        return predictions

    def responses(
        self, parameters: Array, batches: Sequence[slice], columns: Array | None = None
    ) -> Iterator[Array]:
        """The same, for each of some batches of rows."""
        listed = self.points is None
        asked = np.arange(self.n) if listed or columns is None else np.asarray(columns)
        strips = [
            (
                () if self.points is None else (self.points[asked[strip]],),
                ~np.isin(asked[strip], list(self.excused)) if self.gaps == DROP else None,
            )
            for strip in parallel.pieces(len(asked), self.n if listed else POINTS_AT_ONCE)
        ]
        calls = [workers.Call(parameters[rows], *strip) for rows in batches for strip in strips]
        found = workers.results(self.forward, _attempted, calls)
        for _ in batches:
            # A simulator may use its array again, so each strip is copied before the next is made.
            parts = (self._checked(next(found), *points) for points, _ in strips)
            batch = next(parts) if len(strips) == 1 else np.hstack([part.copy() for part in parts])
            yield batch[:, columns] if listed and columns is not None else batch

    def _checked(self, batch: Array, points: Array | None = None) -> Array:
        if points is None and batch.shape[1] != self.n:
            raise InputError(f"forward returned {batch.shape[1]} columns for {self.n} candidates.")
        if points is not None and batch.shape[1] != len(points):
            raise InputError(
                f"forward returned {batch.shape[1]} columns for {len(points)} points. "
                "It must predict the points that it is given, and no others."
            )
        return batch

    def screen(self, parameters: Array, columns: Array | None = None) -> PredictionCheck:
        """The check on their predictions."""

        def describe(row: int) -> str:
            return f"forward, for the parameters {np.array2string(parameters[row], threshold=8)}"

        return PredictionCheck(self.noise, self.candidates, self.excused, describe, columns)

    def shuffled_draws(self, size: int, rng: np.random.Generator) -> Array:
        """Samples are later cut into parts, each of which must stand for the whole prior."""
        return self._prior_draws(size, rng).take(rng.permutation(size), axis=0)

    def _prior_draws(self, size: int, rng: np.random.Generator) -> Array:
        before = _state(rng)
        parameters = real_array("what prior returns", self.prior(size, rng))
        if _state(rng) == before:
            accounting.note(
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


def _attempted(
    forward: Callable[..., Any], parameters: Array, points: Sequence[Array], vital: Array | None
) -> Array:
    """With `vital` candidates, a draw may fail."""
    if vital is None:
        return _called(forward, parameters, points)
    return attempted(lambda some: _called(forward, some, points), parameters, len(vital), vital)


def _called(forward: Callable[..., Any], parameters: Array, points: Sequence[Array] = ()) -> Array:
    # Copies, since a simulator may work in place.
    given = forward(parameters.copy(), *(each.copy() for each in points))
    predictions = real_array("what forward returns", given)
    if predictions.ndim != 2 or len(predictions) != len(parameters) or not predictions.size:
        raise InputError(
            f"forward returned shape {predictions.shape} for {len(parameters)} draws, not "
            f"({len(parameters)}, n): a row for each draw and a column for each candidate."
        )
    return predictions


def _state(rng: np.random.Generator) -> str:
    return repr((rng.bit_generator.state, rng.bit_generator.seed_seq))
