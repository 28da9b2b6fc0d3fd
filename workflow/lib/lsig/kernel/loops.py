"""The compiled loops. `lsig.kernel.fused` says what they compute, and checks what they are given.

A lane is an outer row, so each row's sum is taken in the same order on any processor.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

from lsig.kernel.language import (
    BITS,
    DOUBLES,
    FLOATS,
    INTEGER,
    LANES,
    Function,
    Memory,
    Value,
    has_wide_registers,
)
from lsig.kernel.layout import BITS_PER_NAT, COLUMNS_AT_ONCE, HIGHEST, LOWEST, ROWS_AT_ONCE

# Sums move to float64 this often, so that their error does not grow with the sample.
RUN = 256
# 2**f for |f| <= 1/2, by least squares on Chebyshev points: the relative error is 1e-7.
POWERS = (1.0, 0.693146856, 0.24022238, 0.0555089295, 0.00967169794, 0.00132186725)
# Adding it to a float32 rounds that to a whole number, which is then in the lowest bits.
ROUNDER = 1.5 * 2**23
# Sums of squares start here, clear of subnormal numbers, which are slow.
TINY = 2.0**-120
F32, F64, I32, I64 = "float32", "float64", "int32", "int64"
Form: TypeAlias = tuple[bool, bool, bool]


def exp2(logs: Value) -> Value:
    """For logs between `LOWEST` and `HIGHEST`."""
    rounded = logs + ROUNDER
    rest = logs - (rounded - ROUNDER)
    power = rest * POWERS[-1] + POWERS[-2]
    for coefficient in POWERS[-3::-1]:
        power = power * rest + coefficient
    return (power.to("bitcast", BITS) + (rounded.to("bitcast", BITS) << 23)).to("bitcast", FLOATS)


class Product:
    """A function whose first arguments are those of `Factors`, which has this `form`."""

    def __init__(self, form: Form, *more: object) -> None:
        kinds = (F32, int, F32, int, I64, int, I64, int, I64, int, I64, F32, F32, int, int, int)
        self.function, self._form = Function(*kinds, *more), form
        (self._left, self._left_step, self._right, self._right_step, self._terms, self._depth,
         self._squares, self._square_count, self._lookups, self._lookup_count, self._tables,
         self._row_terms, self._column_terms, self.first, self.last, self.width,
         *self.arguments) = self.function.arguments  # fmt: skip
        # As many vectors of rows as leave registers for the rest. Lookups need many.
        self.vectors = ROWS_AT_ONCE // LANES if has_wide_registers() and not form[2] else 1
        self.height = self.vectors * LANES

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

        def residuals(terms: Memory, place: Value, scale: float | None = None) -> Iterator[Value]:
            return map(Value.__add__, *(products(terms[place + at], scale) for at in (0, 1)))

        has_products, has_squares, has_lookups = self._form
        if has_products:
            with self.function.loop(0, self._depth, 1, tile) as turn:
                tile[:] = map(Value.__add__, products(self._terms[turn]), tile)
        if has_squares:
            with self.function.loop(0, self._square_count * 2, 2, tile) as place:
                scaled = residuals(self._squares, place, (BITS_PER_NAT / 2) ** 0.5)
                tile[:] = (logs - z * z for z, logs in zip(scaled, tile, strict=True))
        if has_lookups:
            with self.function.loop(0, self._lookup_count * 3, 3, tile) as place:
                start, found = self._lookups[place + 2], residuals(self._lookups, place)
                tile[:] = map(Value.__add__, (self._looked_up(start, z) for z in found), tile)
        return [
            (at % len(rows), columns[at // len(rows)], logs.at_least(LOWEST).at_most(HIGHEST))
            for at, logs in enumerate(tile)
        ]

    def _looked_up(self, start: Value, residuals: Value) -> Value:
        """See `lsig.kernel.tables`."""
        bits = residuals.to("bitcast", BITS)
        packed = self._tables.gathered(start, (bits >> 16) & 0xFFFF)
        value, slope = (e.to("trunc", BITS).to("bitcast", FLOATS) for e in (packed, packed >> 32))
        return slope * (bits & 0xFFFF).to("sitofp", FLOATS) + value


def _add_to(memory: Memory, place: Value, sums: list[Value]) -> None:
    for vector, each in enumerate(sums):
        at = place + vector * LANES
        memory[at] = memory.vector(at) + each.to("fpext", DOUBLES)


def sums(form: Form, entropy: bool, masked: bool) -> Callable[..., None]:
    product = Product(form, I32, F64, int)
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
            _add_to(found, height * number + row, kind)
    return function.compiled()


def quantiles(form: Form) -> Callable[..., None]:
    product = Product(form, F32, int, int, F32, I32)
    function, (shares, count, halvings, running, found) = product.function, product.arguments
    with function.loop(product.first, product.last, product.height) as row:
        total = [function.constant(FLOATS, 0.0)] * product.vectors
        with function.loop(0, product.width, COLUMNS_AT_ONCE, total) as first:
            for vector, column, logs in product.logs(row, first):
                total[vector] += exp2(logs)
                running[column * product.height + vector * LANES] = total[vector]
        with function.loop(0, function.constant(INTEGER, product.height)) as lane:
            whole = running[(product.width - 1) * product.height + lane]
            # Searches go four at a time and without branches, so that they overlap.
            with function.loop((row + lane) * count, (row + lane + 1) * count, 4) as place:
                levels = [shares[place + each] * whole for each in range(4)]
                lows, span = [function.constant(INTEGER, 0)] * 4, [product.width]
                with function.loop(0, halvings, 1, lows, span):
                    half = span[0] >> 1
                    for each, level in enumerate(levels):
                        middle = lows[each] + half
                        before = running[(middle - 1).at_least(0) * product.height + lane]
                        lows[each] = middle.where(before.compared("<", level), lows[each])
                    span[0] -= half
                for each, low in enumerate(lows):
                    found[place + each] = low.to("trunc", BITS.element)
    return function.compiled()


def groups(form: Form) -> Callable[..., None]:
    product = Product(form, I64, int, F32, int, int, F32, F32, F32, F64)
    function, vectors = product.function, range(product.vectors)
    ends, count, values, kinds, height, weights, totals, squares, moments = product.arguments

    def weights_of(column: Value) -> list[Value]:
        return [weights.vector(column * product.height + vector * LANES) for vector in vectors]

    with function.loop(product.first, product.last, product.height) as row:
        with function.loop(0, product.width, COLUMNS_AT_ONCE) as first:
            for vector, column, logs in product.logs(row, first):
                weights[column * product.height + vector * LANES] = exp2(logs)
        place = row - product.first
        with function.loop(0, count) as group:
            total, second = ([function.constant(FLOATS, TINY) for _ in vectors] for _ in range(2))
            with function.loop(ends[group], ends[group + 1], 1, total, second) as column:
                for vector, weight in enumerate(weights_of(column)):
                    total[vector] += weight
                    second[vector] += weight * weight
            for vector in vectors:
                at = group * height + place + vector * LANES
                totals[at], squares[at] = total[vector], second[vector]
        with (
            function.loop(0, ends[count], RUN) as start,
            function.loop(0, kinds, COLUMNS_AT_ONCE) as kind,
        ):
            found = [
                [function.constant(FLOATS, 0.0) for _ in vectors] for _ in range(COLUMNS_AT_ONCE)
            ]
            with function.loop(start, (start + RUN).at_most(ends[count]), 1, *found) as column:
                weighing = weights_of(column)
                for each, moment in enumerate(found):
                    value = values[column * kinds + kind + each].spread()
                    moment[:] = (
                        w * value + so_far for w, so_far in zip(weighing, moment, strict=True)
                    )
            for each, moment in enumerate(found):
                _add_to(moments, (kind + each) * height + place, moment)
    return function.compiled()


def overlaps() -> Callable[..., None]:
    function = Function(F32, int, int, I32, I32, int, int, F32)
    values, panels, size, truths, draws, rows, count, totals = function.arguments
    with function.loop(0, panels) as panel, function.loop(0, rows) as row:

        def simulation(number: Value) -> Value:
            return values.vector((panel * size + number.to("sext", INTEGER)) * LANES)

        truth, total = simulation(truths[row]), [function.constant(FLOATS, 0.0)] * 4
        with function.loop(row * count, (row + 1) * count, 4, total) as place:
            for each in range(4):
                gap = simulation(draws[place + each]) - truth
                total[each] += exp2((gap * gap * -BITS_PER_NAT).at_least(LOWEST))
        totals[(row * panels + panel) * LANES] = (total[0] + total[1]) + (total[2] + total[3])
    return function.compiled()
