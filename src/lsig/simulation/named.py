"""A user's function of named parameters and coordinates, as a forward map of whole batches."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from lsig.by_name import NamedFunction
from lsig.checks import Array, real_array
from lsig.errors import InputError, listing
from lsig.simulation import forecast
from lsig.simulation.failures import name_draw
from lsig.simulation.settings import Ranges, as_given

VECTORISED = ("points", "all", "none")
MOST_COPIED = 10_000


class Arguments:
    """The values by name that some draws give. No function is handed an array that lsig keeps.

    `columns` has the column of each parameter, and an array of them for a vector or a matrix.
    """

    def __init__(self, columns: Mapping[str, Any], constants: Mapping[str, Any]) -> None:
        self.columns, self.constants = columns, constants
        self.parameters = [name for name, at in columns.items() if isinstance(at, int)]

    def of_one(self, names: Sequence[str]) -> Callable[[Array], dict[str, Any]]:
        """The function from one draw to the values of these names."""
        used = [(name, at) for name, at in self.columns.items() if name in names]
        constants = {name: each for name, each in self.constants.items() if name in names}
        arrays = [(name, each) for name, each in constants.items() if isinstance(each, np.ndarray)]

        def values(draw: Array) -> dict[str, Any]:
            found = constants.copy()
            for name, at in used:
                found[name] = draw[at]
            for name, array in arrays:
                found[name] = lent(array)
            return found

        return values

    def of_all(self, parameters: Array, names: Sequence[str]) -> dict[str, Any]:
        """The values of these names as arrays, with the draws in the place of one number."""
        by_column = np.moveaxis(parameters, 1, 0)
        drawn = {name: by_column[at].copy() for name, at in self.columns.items() if name in names}
        return {name: lent(each) for name, each in self.constants.items() if name in names} | drawn


def lent(constant: Any) -> Any:
    """A copy of a small array, and a read-only view of one that is too large to copy each time."""
    if not isinstance(constant, np.ndarray):
        return constant
    return (
        constant.copy()
        if constant.size <= MOST_COPIED
        else np.broadcast_to(constant, constant.shape)
    )


class NamedQuantity:
    """A quantity's function of named parameters, as a function of (size, d) draws."""

    def __init__(self, function: NamedFunction, arguments: Arguments, vectorised: str) -> None:
        self._function, self._arguments, self._at_once = function, arguments, vectorised == "all"
        self.stated = function.function

    def __call__(self, parameters: Array) -> Any:
        function, arguments = self._function, self._arguments
        if self._at_once:
            return function(arguments.of_all(parameters, function.names))
        values_of, found = arguments.of_one(function.names), list[Any]()
        try:
            found.extend(function(values_of(draw)) for draw in parameters)
        except Exception as error:
            name_draw(error, parameters[len(found)], arguments.parameters, can_drop=False)
            raise
        return np.array(found)


class NamedForward:
    """A user's function as ``(parameters, points) -> (size, points)``, or with an axis of outputs.

    The function also gets the points `always`, whichever are asked for. A solver that starts from
    the first time, or stops at the last, then does the same in every call.
    """

    def __init__(
        self,
        function: NamedFunction,
        arguments: Arguments,
        settings: Ranges,
        always: Array,
        vectorised: str,
        outputs: Sequence[str] = (),
    ) -> None:
        self.function, self.arguments, self.settings = function, arguments, settings
        self.always, self.vectorised, self.outputs = always, vectorised, outputs
        self.__wrapped__ = function.function

    def __call__(self, parameters: Array, points: Array) -> Array:
        asked, places = self._distinct(np.vstack([points, self.always]))
        found = np.empty((len(parameters), len(asked), len(self.outputs) or 1))
        for where, returned in self.calls(parameters, asked):
            self.store(found, where, returned)
        found = found[:, places[: len(points)]]
        return found if self.outputs else found[..., 0]

    def _distinct(self, points: Array) -> tuple[Array, Array]:
        if points.shape[1] > 1:
            distinct, places = np.unique(points, axis=0, return_inverse=True)
            return distinct, places.ravel()
        distinct, places = np.unique(points[:, 0], return_inverse=True)
        return distinct[:, None], places

    def calls(self, parameters: Array, points: Array) -> Iterator[tuple[tuple[Any, Any], Any]]:
        """What each call of the function returns, with the draws and the points that it is for."""
        function, every = self.function, slice(None)
        pairs = as_given(self.settings, points).items()
        coordinates = [(name, each.copy()) for name, each in pairs if name in function.names]
        if self.vectorised == "all":
            values = self.arguments.of_all(parameters[:, :, None], function.names)
            yield (every, every), function(values | dict(coordinates))
            return
        start, values_of = 0.0, self.arguments.of_one(function.names)
        for row, draw in enumerate(parameters):
            # The first draw is not timed, since it may import or compile something.
            if row == 1:
                start = time.perf_counter()
            elif row and row.bit_count() == 1:
                forecast.timed(time.perf_counter() - start, row - 1)
            for place in [every] if self.vectorised == "points" else range(len(points)):
                values = values_of(draw)
                for name, column in coordinates:
                    # A copy, since the function may work in place.
                    values[name] = column.copy() if place is every else column[place]
                try:
                    returned = function(values)
                except Exception as error:
                    name_draw(error, draw, self.arguments.parameters)
                    raise
                yield (row, place), returned

    def store(self, found: Array, where: tuple[Any, Any], returned: Any) -> None:
        """Put what one call returned into (draws, points, outputs)."""
        if not self.outputs:
            self._store(found, (*where, 0), returned, "")
        elif not set(self.outputs) <= set(outputs_in(returned) or ()):
            raise InputError(
                f"{self.function.what} must return a dict with {listing(self.outputs)}."
            )
        for at, name in enumerate(self.outputs):
            self._store(found, (*where, at), returned[name], f" for {name!r}")

    def _store(self, found: Array, where: tuple[Any, ...], values: Any, output: str) -> None:
        shape = found[where].shape
        if not (type(values) is np.ndarray and values.shape == shape and values.dtype == float):
            values = self._fitted(values, shape, output)
        found[where] = values

    def _fitted(self, values: Any, shape: tuple[int, ...], output: str) -> Array:
        what = self.function.what
        if values is None or outputs_in(values) is not None:
            raise InputError(f"{what} returned {values!r:.60}{output}, and no numbers.")
        values = real_array(f"what {what} returns{output}", values)
        # An output may be the same at every point, but one number for all of them is a slip.
        is_flat = output or not set(self.settings) & set(self.function.names)
        if len(shape) == 2 or (is_flat and not values.ndim):
            with suppress(ValueError):
                return np.broadcast_to(values, shape)
        elif values.squeeze().shape == np.empty(shape).squeeze().shape:
            return values.reshape(shape)
        forms = ("one draw at one point", "one draw at {} points", "{} draws at {} points")
        given = forms[len(shape)].format(*shape)
        raise InputError(
            f"{what} returned shape {values.shape}{output}, for {given}. It must give a number "
            "for each point, or a dict of such outputs. If a solver stops early on some draws, "
            'give gaps="drop-simulations".'
        )


def outputs_in(returned: Any) -> list[str] | None:
    """The names in a dict or a DataFrame, or None for plain numbers."""
    is_named = isinstance(returned, Mapping) or hasattr(returned, "columns")
    return list(map(str, returned.keys())) if is_named else None
