"""The toolkit's compiled loops. `fused` says what they compute, and checks what they are given."""

from collections.abc import Callable, Iterator

from lsig_core.kernel.language import BITS, FLOATS, INTEGER, LANES, Function, Memory, Value
from lsig_core.kernel.layout import BITS_PER_NAT, COLUMNS_AT_ONCE, LOWEST
from lsig_core.kernel.loops import F32, F64, I32, I64, RUN, TINY, Form, Product, add_to, exp2


class ResidualProduct(Product):
    """The code for a tile of `ResidualFactors` that has these kinds of term."""

    def __init__(self, products: bool, squares: bool, lookups: bool, *more: object) -> None:
        super().__init__(I64, int, I64, int, I64, *more)
        (self._squares, self._square_count, self._lookups, self._lookup_count, self._tables,
         *self.arguments) = self.arguments  # fmt: skip
        self._form = products, squares, lookups
        # Lookups need many registers.
        self.vectors = 1 if lookups else self.vectors

    def add_terms(self, tile: list[Value], products: Callable[..., Iterator[Value]]) -> None:
        def residuals(terms: Memory, place: Value, scale: float | None = None) -> Iterator[Value]:
            return map(Value.__add__, *(products(terms[place + at], scale) for at in (0, 1)))

        has_products, has_squares, has_lookups = self._form
        if has_products:
            super().add_terms(tile, products)
        if has_squares:
            with self.function.loop(0, self._square_count * 2, 2, tile) as place:
                scaled = residuals(self._squares, place, (BITS_PER_NAT / 2) ** 0.5)
                tile[:] = (logs - z * z for z, logs in zip(scaled, tile, strict=True))
        if has_lookups:
            with self.function.loop(0, self._lookup_count * 3, 3, tile) as place:
                start, found = self._lookups[place + 2], residuals(self._lookups, place)
                tile[:] = map(Value.__add__, (self._looked_up(start, z) for z in found), tile)

    def _looked_up(self, start: Value, residuals: Value) -> Value:
        """Emit code for the log density of residuals, from a table of `lsig.kernel.tables`."""
        bits = residuals.to("bitcast", BITS)
        packed = self._tables.gathered(start, (bits >> 16) & 0xFFFF)
        value, slope = (e.to("trunc", BITS).to("bitcast", FLOATS) for e in (packed, packed >> 32))
        return slope * (bits & 0xFFFF).to("sitofp", FLOATS) + value


def quantiles(form: Form) -> Callable[..., None]:
    product = form(F32, int, int, F32, I32)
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
    product = form(I64, int, F32, int, int, F32, F32, F32, F64)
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
                add_to(moments, (kind + each) * height + place, moment)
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
