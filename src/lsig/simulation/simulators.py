"""Simulators: what turns parameters into predictions for a model's candidates."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lsig.checks import Array, real_array
from lsig.errors import InputError
from lsig.kernel import parallel
from lsig.simulation import forecast, workers
from lsig.simulation.failures import is_unexplained, name_draw
from lsig.simulation.priors import Wrap

POINTS_AT_ONCE = 2048
# Where failing draws are dropped, every draw is tried at this many points, whichever are asked for.
CHECK_POINTS = 256
FOR_ONE_DRAW = "For a function of one draw, with named arguments, use lsig.Model.from_function."


@dataclass
class Repeatability:
    """What equal calls of a forward map have shown. All the models that use the map share it."""

    has_repeated: bool = False
    """Whether one draw has given exactly the same predictions twice."""
    has_chance: bool | None = None
    """None until `lsig.simulation.chance` has tried it."""
    has_old_cache: Callable[[], bool] | None = None
    """With a cache: whether an earlier release made it, and the map still agrees with it."""

    def is_spared(self) -> bool:
        """Whether to go without a trial. A newer cache keeps one, and so repeats it at no cost."""
        return self.has_old_cache is not None and self.has_old_cache()


class Simulator(ABC):
    """A forward map. Its predictions have a column for each reading: each output at each point."""

    forward: Callable[..., Any]
    """The function that its user gave, or one that does the same."""
    points: Array | None = None
    """Each column's point, if a few columns can be simulated without the others."""
    repeatability: Repeatability
    batch_size = 1000
    is_affine = False
    is_stored = False
    """Whether its predictions are looked up, and so were checked when they were stored."""

    @abstractmethod
    def run(
        self, parameters: Array, batches: Sequence[slice], columns: Array | None, n: int
    ) -> Iterator[Array]:
        """Yield the predictions of each batch of rows, for some or all of its n columns.

        Only their shape is checked. A failed draw, where those are tolerated, is a row of NaN.
        """

    def select(self, columns: Array, n: int) -> "Simulator":
        """The simulator of some of its n columns, which may repeat."""
        return self.mapped(lambda predictions: predictions[:, columns], n)

    def mapped(self, transform: Callable[[Array], Array], n: int) -> "Simulator":
        """The simulator of an affine function of its n columns."""
        return Mapped(self, transform, n)

    def tolerating(self, excused: frozenset[int] | None) -> "Simulator":
        """Return the simulator that marks a draw failing at a column not `excused`. None raises."""
        return self

    def requiring(self, columns: Array) -> "Simulator":
        """The simulator whose draws must also succeed at these columns, whichever are asked for."""
        return self

    def wrapped(self, wrap: Wrap) -> "Simulator":
        """Return the simulator with a wrapper around the function that a user wrote."""
        return self


@dataclass(frozen=True, eq=False)
class BatchFunction(Simulator):
    """A user's function that predicts all the candidates at once."""

    forward: Callable[..., Any]
    batch_size: int = 1000
    outputs: int = 0
    """The length of a last axis of its predictions, if they have one for several outputs."""
    excused: frozenset[int] | None = None
    is_affine: bool = False
    parameters: Sequence[str] = ()
    """The names of the columns of its draws, for messages."""
    repeatability: Repeatability = field(default_factory=Repeatability)

    def run(
        self, parameters: Array, batches: Sequence[slice], columns: Array | None, n: int
    ) -> Iterator[Array]:
        calls = [workers.Call(parameters[rows], (), self._shape(n)) for rows in batches]
        for batch in workers.results(self.forward, _attempted, calls):
            if batch.shape[1] != n:
                raise InputError(f"forward returned {batch.shape[1]} columns for {n} candidates.")
            batch = self._marked(batch, np.arange(n))
            yield batch if columns is None else batch[:, columns]

    def count(self, parameters: Array) -> int:
        """How many columns it predicts, from the last draw or any earlier one that works."""
        for row in range(len(parameters) - 2):
            with suppress(Exception):
                return _called(self.forward, parameters[[row]], (), self.outputs).shape[1]
        # The same draw twice also shows whether the map repeats itself.
        shape = _Shape(self.outputs, None, self.parameters)
        first, second = _attempted(self.forward, parameters[[-1, -1]], (), shape)
        self.repeatability.has_repeated = np.array_equal(first, second, equal_nan=True)
        return len(first)

    def tolerating(self, excused: frozenset[int] | None) -> Simulator:
        return replace(self, excused=excused)

    def wrapped(self, wrap: Wrap) -> Simulator:
        return replace(self, forward=wrap(self.forward))

    def _shape(self, width: int) -> "_Shape":
        return _Shape(self.outputs, None if self.excused is None else width, self.parameters)

    def _needed(self, columns: Array) -> Array:
        return ~np.isin(columns, list(self.excused or ()))

    def _marked(self, batch: Array, columns: Array, *others: Array) -> Array:
        """Return the batch with NaN throughout each row that misses a needed column or `others`."""
        if self.excused is None:
            return batch
        parts = (batch[:, self._needed(columns)], *others)
        succeeded = np.all([np.isfinite(each).all(axis=1) for each in parts], axis=0)
        return np.where(succeeded[:, None], batch, np.nan)


@dataclass(frozen=True, eq=False, kw_only=True)
class Pointwise(BatchFunction):
    """A user's function of parameters and points, which is asked only for those that are needed.

    Dropping failed draws changes the prior, and every sample must have the same one. So a draw
    has to succeed at the `check_points` too, which are spread over the candidates.
    """

    points: Array = field()
    output: Array | None = None
    """Which output each column is, if there are several."""
    check_points: Array | None = None

    def run(
        self, parameters: Array, batches: Sequence[slice], columns: Array | None, n: int
    ) -> Iterator[Array]:
        asked = np.arange(n) if columns is None else np.asarray(columns)
        requests = [self._request(asked[s]) for s in parallel.pieces(len(asked), POINTS_AT_ONCE)]
        wanted = len(requests)
        requests += [(points, slice(None)) for points in self._unasked(asked)]
        calls = [
            workers.Call(parameters[rows], (points,), self._shape(len(points) * self._per_point))
            for rows in batches
            for points, _ in requests
        ]
        found = workers.results(self.forward, _attempted, calls)
        for _ in batches:
            parts = (self._checked(next(found), points)[:, kept] for points, kept in requests)
            # A simulator may use its array again, so each part is copied before the next is made.
            strips = [part.copy() for part in parts] if len(requests) > 1 else list(parts)
            batch = np.hstack(strips[:wanted]) if wanted > 1 else strips[0]
            yield self._marked(batch, asked, *strips[wanted:])

    @property
    def _per_point(self) -> int:
        return self.outputs or 1

    def at(self, points: Array) -> "Pointwise":
        """The simulator of all its outputs at other points."""
        output = np.tile(np.arange(self.outputs), len(points)) if self.outputs > 1 else None
        excused = None if self.excused is None else frozenset[int]()
        each = points if output is None else points.repeat(self.outputs, axis=0)
        return replace(self, points=each, output=output, excused=excused)

    def select(self, columns: Array, n: int) -> Simulator:
        output = None if self.output is None else self.output[columns]
        excused = self.excused and frozenset(np.flatnonzero(~self._needed(columns)).tolist())
        return replace(self, points=self.points[columns], output=output, excused=excused)

    def tolerating(self, excused: frozenset[int] | None) -> Simulator:
        if excused is None:
            return replace(self, excused=None, check_points=None)
        needed = np.delete(self.points, list(excused), axis=0)
        spread = needed[:: max(-(-len(needed) // CHECK_POINTS), 1)]
        return replace(self, excused=excused, check_points=spread)

    def requiring(self, columns: Array) -> Simulator:
        if self.check_points is None:
            return self
        both = np.concatenate([self.check_points, self.points[columns[self._needed(columns)]]])
        return replace(self, check_points=np.unique(both, axis=0))

    def _request(self, columns: Array) -> tuple[Array, Array | slice]:
        """The points to ask for, and which columns of the reply to keep."""
        if self.output is None:
            return self.points[columns], slice(None)
        points, place = np.unique(self.points[columns], axis=0, return_inverse=True)
        return points, place.ravel() * self.outputs + self.output[columns]

    def _unasked(self, asked: Array) -> list[Array]:
        """The check points that are not among the first of the columns, in strips."""
        if self.check_points is None:
            return []
        known = {point.tobytes() for point in self.points[asked[:POINTS_AT_ONCE]]}
        rest = self.check_points[[point.tobytes() not in known for point in self.check_points]]
        return [rest[strip] for strip in parallel.pieces(len(rest), POINTS_AT_ONCE)]

    def _checked(self, batch: Array, points: Array) -> Array:
        if batch.shape[1] != len(points) * self._per_point:
            raise InputError(
                f"forward returned {batch.shape[1] // self._per_point} columns for {len(points)} "
                "points. It must predict the points that it is given, and no others."
            )
        return batch


@dataclass(frozen=True, eq=False)
class Lookup(Simulator):
    """A table of predictions, whose one parameter is the row number."""

    table: Array
    repeatability: Repeatability = field(default_factory=partial(Repeatability, has_chance=False))
    """Whether the forward map that made the table had chance in it, if lsig ran one."""

    is_stored = True

    @property
    def forward(self) -> Callable[..., Any]:  # type: ignore[override]
        return partial(look_up, self.table)

    def run(
        self, parameters: Array, batches: Sequence[slice], columns: Array | None, n: int
    ) -> Iterator[Array]:
        for batch in batches:
            rows = parameters[batch, 0].astype(int)
            yield self.table[rows] if columns is None else self.table[np.ix_(rows, columns)]

    def mapped(self, transform: Callable[[Array], Array], n: int) -> Simulator:
        return replace(self, table=transform(self.table))


class Mapped(Simulator):
    """An affine function of another simulator's predictions."""

    def __init__(self, inner: Simulator, transform: Callable[[Array], Array], n: int) -> None:
        self._inner, self._transform, self._n = inner, transform, n
        self.batch_size, self.is_affine = inner.batch_size, inner.is_affine
        self.repeatability = inner.repeatability
        self.forward = lambda parameters: next(self.run(parameters, [slice(None)], None, 0))

    def run(
        self, parameters: Array, batches: Sequence[slice], columns: Array | None, n: int
    ) -> Iterator[Array]:
        for batch in map(self._transform, self._inner.run(parameters, batches, None, self._n)):
            yield batch if columns is None else batch[:, columns]

    def tolerating(self, excused: frozenset[int] | None) -> Simulator:
        # Which columns are excused is a matter of the inner simulator's own numbering.
        strict = Mapped(self._inner.tolerating(None), self._transform, self._n)
        return strict if excused is None else self


def look_up(table: Array, parameters: Array) -> Array:
    """The rows of a table that some parameters number."""
    return table[parameters[:, 0].astype(int)]


class _Shape(NamedTuple):
    """What a call must return: its outputs, and the width of a failed row if those are allowed."""

    outputs: int
    failed_width: int | None
    parameters: Sequence[str]


def _attempted(
    forward: Callable[..., Any], parameters: Array, points: Sequence[Array], shape: _Shape
) -> Array:
    """A batch that raises an error is run again row by row, to find the draws that fail."""
    try:
        return _called(forward, parameters, points, shape.outputs)
    except Exception as error:
        if shape.failed_width is None:
            _explain(error, forward, parameters, points)
            if is_unexplained(error):
                draw = _failing_draw(forward, parameters, points)
                name_draw(error, draw, shape.parameters)
            raise
        if len(parameters) == 1:
            return np.full((1, shape.failed_width), np.nan)
        return np.vstack(
            [_attempted(forward, row[None], points, shape).copy() for row in parameters]
        )


def _failing_draw(
    forward: Callable[..., Any], parameters: Array, points: Sequence[Array]
) -> Array | None:
    """Return a draw on which the function raises, found by bisection; None if it takes several."""
    while len(parameters) > 1:
        for half in np.array_split(parameters, 2):
            try:
                forward(half.copy(), *(each.copy() for each in points))
            except Exception:
                parameters = half
                break
        else:
            return None
    return parameters[0]


def _explain(
    error: Exception, forward: Callable[..., Any], parameters: Array, points: Sequence[Array]
) -> None:
    """Raise a hint if the error is one of shape, and the function works on a single draw."""
    cause = error.__cause__ if isinstance(error, InputError) else error
    if not isinstance(cause, TypeError | ValueError | IndexError):
        return
    # Imported here, since a simulator that works and is fast loads nothing of the workers.
    from lsig.simulation.workers.hazards import plain

    try:
        plain(forward)(parameters[0].copy(), *(each.copy() for each in points))
    except Exception:
        return
    said = error if cause is not error else f"{type(error).__name__}: {error}"
    raise InputError(
        f"forward gets {len(parameters)} draws at once, as (size, d), and failed ({said}). "
        f"{FOR_ONE_DRAW}"
    ) from error


def _called(
    forward: Callable[..., Any], parameters: Array, points: Sequence[Array], outputs: int
) -> Array:
    # Copies, since a simulator may work in place.
    start, size = time.perf_counter(), len(parameters)
    given = forward(parameters.copy(), *(each.copy() for each in points))
    forecast.timed_batch(time.perf_counter() - start, size)
    predictions = real_array("what forward returns", given)
    last = (outputs,) * bool(outputs)
    fits = predictions.ndim >= 2 and predictions.shape[2:] == last
    if not (fits and len(predictions) == size and predictions.size):
        wanted = ", ".join(map(str, (size, "n", *last)))
        raise InputError(
            f"forward returned shape {predictions.shape} for {size} draws, not ({wanted}): a row "
            f"for each draw and a column for each candidate. {FOR_ONE_DRAW}"
        )
    return predictions.reshape(size, -1)
