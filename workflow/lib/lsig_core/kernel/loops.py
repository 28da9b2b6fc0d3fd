"""The compiled loop. `fused` says what it computes, and checks what it is given.

A lane is an outer row, so each row's sum is taken in the same order on any processor.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

from lsig_core.kernel.language import (
    BITS,
    DOUBLES,
    FLOATS,
    LANES,
    Function,
    Memory,
    Value,
    has_wide_registers,
)
from lsig_core.kernel.layout import COLUMNS_AT_ONCE, HIGHEST, LOWEST, ROWS_AT_ONCE

# Sums move to float64 this often, so that their error does not grow with the sample.
RUN = 256
# 2**f for |f| <= 1/2, by least squares on Chebyshev points: the relative error is 1e-7.
POWERS = (1.0, 0.693146856, 0.24022238, 0.0555089295, 0.00967169794, 0.00132186725)
# Adding it to a float32 rounds that to a whole number, which is then in the lowest bits.
ROUNDER = 1.5 * 2**23
# Sums of squares start here, clear of subnormal numbers, which are slow.
TINY = 2.0**-120
F32, F64, I32, I64 = "float32", "float64", "int32", "int64"
Form: TypeAlias = Callable[..., "Product"]


def exp2(logs: Value) -> Value:
    """For logs between `LOWEST` and `HIGHEST`."""
    rounded = logs + ROUNDER
    rest = logs - (rounded - ROUNDER)
    power = rest * POWERS[-1] + POWERS[-2]
    for coefficient in POWERS[-3::-1]:
        power = power * rest + coefficient
    return (power.to("bitcast", BITS) + (rounded.to("bitcast", BITS) << 23)).to("bitcast", FLOATS)


class Product:
    """A function whose first arguments are those of `Factors`, and the code for a tile of it."""

    def __init__(self, *more: object) -> None:
        self.function = Function(F32, int, F32, int, I64, int, F32, F32, int, int, int, *more)
        (self._left, self._left_step, self._right, self._right_step, self._terms, self._depth,
         self._row_terms, self._column_terms, self.first, self.last, self.width,
         *self.arguments) = self.function.arguments  # fmt: skip
        # As many vectors of rows as leave registers for the rest.
        self.vectors = ROWS_AT_ONCE // LANES if has_wide_registers() else 1

    @property
    def height(self) -> int:
        return self.vectors * LANES

    def logs(self, row: Value, column: Value) -> list[tuple[int, Value, Value]]:
        """A tile, as the number of each vector of rows, its column and its values."""
        rows = [row + LANES * vector for vector in range(self.vectors)]
        columns = [column + place for place in range(COLUMNS_AT_ONCE)]
        tile = [
            self._row_terms.vector(at) + self._column_terms[each].spread()
            for each in columns
            for at in rows
        ]

        def products(term: Value, scale: float | None = None) -> Iterator[Value]:
            lefts = [self._left.vector(term * self._left_step + at) for at in rows]
            lefts = [left * scale for left in lefts] if scale else lefts
            rights = [self._right[term * self._right_step + each].spread() for each in columns]
            return (left * right for right in rights for left in lefts)

        self.add_terms(tile, products)
        return [
            (at % len(rows), columns[at // len(rows)], logs.at_least(LOWEST).at_most(HIGHEST))
            for at, logs in enumerate(tile)
        ]

    def add_terms(self, tile: list[Value], products: Callable[..., Iterator[Value]]) -> None:
        """Add each term's outer product to the tile."""
        with self.function.loop(0, self._depth, 1, tile) as turn:
            tile[:] = map(Value.__add__, products(self._terms[turn]), tile)


def add_to(memory: Memory, place: Value, sums: list[Value]) -> None:
    """Add some vectors to consecutive float64 numbers."""
    for vector, each in enumerate(sums):
        at = place + vector * LANES
        memory[at] = memory.vector(at) + each.to("fpext", DOUBLES)


def sums(form: Form, entropy: bool, masked: bool) -> Callable[..., None]:
    """Compile the loop that forms each row's log weights, exponentiates them and sums them."""
    product = form(I32, F64, int)
    function, (own, found, height) = product.function, product.arguments
    with (
        function.loop(product.first, product.last, product.height) as row,
        function.loop(0, product.width, RUN) as start,
    ):
        kinds = [[function.constant(FLOATS, TINY)] * product.vectors for _ in range(2 + entropy)]
        stop = (start + RUN).at_most(product.width)
        with function.loop(start, stop, COLUMNS_AT_ONCE, *kinds) as first:
            for vector, column, logs in product.logs(row, first):
                if masked:
                    here = column.to("trunc", BITS.element).spread()
                    logs = logs.where(own.vector(row + vector * LANES).compared("!=", here), LOWEST)
                weights = exp2(logs)
                kinds[0][vector] += weights
                for kind, factor in zip(kinds[1:], (weights, logs), strict=False):
                    kind[vector] += weights * factor
        for number, kind in enumerate(kinds):
            add_to(found, height * number + row, kind)
    return function.compiled()
