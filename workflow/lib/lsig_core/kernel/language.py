"""A small builder of vectorised loops, which LLVM compiles for this processor.

It uses llvmlite, Numba's own back end. That loads and compiles in some hundredths of a second,
so nothing is kept on disk: there is no cache to be read-only, or to suit another node.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from llvmlite import binding, ir

LANES = 16
FLOAT, INTEGER = ir.FloatType(), ir.IntType(64)
FLOATS, DOUBLES, BITS = (
    ir.VectorType(kind, LANES) for kind in (FLOAT, ir.DoubleType(), ir.IntType(32))
)
KINDS = {"float32": FLOAT, "float64": ir.DoubleType(), "int64": INTEGER, "int32": ir.IntType(32)}
SIZES = {"float32": 4, "float64": 8, "int64": 8, "int32": 4}


class Value:
    """A number or a vector. Python's numbers that meet it take on its type."""

    def __init__(self, code: ir.IRBuilder, value: Any) -> None:
        self.code, self.value = code, value
        self._is_whole = isinstance(getattr(value.type, "element", value.type), ir.IntType)

    def like(self, other: "Value | float") -> Any:
        if isinstance(other, Value):
            return other.value
        kind = self.value.type
        return ir.Constant(kind, [other] * LANES if isinstance(kind, ir.VectorType) else other)

    def _with(self, operation: str, other: "Value | float") -> "Value":
        # "contract" lets a product and a sum become one instruction. Nothing is reordered.
        name, flags = (operation, ()) if self._is_whole else (f"f{operation}", ("contract",))
        return Value(self.code, getattr(self.code, name)(self.value, self.like(other), flags=flags))

    def __add__(self, other: "Value | float") -> "Value":
        return self._with("add", other)

    def __sub__(self, other: "Value | float") -> "Value":
        return self._with("sub", other)

    def __mul__(self, other: "Value | float") -> "Value":
        return self._with("mul", other)

    def __lshift__(self, bits: int) -> "Value":
        return self._with("shl", bits)

    def __rshift__(self, bits: int) -> "Value":
        return self._with("ashr", bits)

    def __and__(self, mask: int) -> "Value":
        return self._with("and_", mask)

    def compared(self, relation: str, other: "Value | float") -> "Value":
        compare = self.code.icmp_signed if self._is_whole else self.code.fcmp_ordered
        return Value(self.code, compare(relation, self.value, self.like(other)))

    def where(self, condition: "Value", otherwise: "Value | float") -> "Value":
        return Value(self.code, self.code.select(condition.value, self.value, self.like(otherwise)))

    def at_least(self, other: "Value | float") -> "Value":
        return self.where(self.compared(">", other), other)

    def at_most(self, other: "Value | float") -> "Value":
        return self.where(self.compared("<", other), other)

    def to(self, conversion: str, kind: Any) -> "Value":
        """`conversion` is LLVM's name, such as "bitcast"."""
        return Value(self.code, getattr(self.code, conversion)(self.value, kind))

    def spread(self) -> "Value":
        """A vector with this number in every lane."""
        empty = ir.Constant(ir.VectorType(self.value.type, LANES), ir.Undefined)
        first = self.code.insert_element(empty, self.value, ir.Constant(INTEGER, 0))
        return Value(self.code, self.code.shuffle_vector(first, empty, ir.Constant(BITS, None)))


class Memory:
    """A flat array. Assigning a vector to a place fills the lanes from there on."""

    def __init__(self, code: ir.IRBuilder, address: Any, dtype: str) -> None:
        self._code, self._address = code, address
        self._kind, self._size = KINDS[dtype], SIZES[dtype]

    def _pointer(self, place: Value, kind: Any) -> Any:
        return self._code.bitcast(self._code.gep(self._address, [place.value]), kind.as_pointer())

    def _load(self, place: Value, kind: Any) -> Value:
        return Value(self._code, self._code.load(self._pointer(place, kind), align=self._size))

    def __getitem__(self, place: Value) -> Value:
        return self._load(place, self._kind)

    def vector(self, place: Value) -> Value:
        return self._load(place, ir.VectorType(self._kind, LANES))

    def gathered(self, start: Value, places: Value) -> Value:
        """A vector with one entry from each of the `places`, which count from `start`."""
        code, found = self._code, ir.Constant(ir.VectorType(self._kind, LANES), ir.Undefined)
        for lane in (ir.Constant(INTEGER, each) for each in range(LANES)):
            place = Value(code, code.extract_element(places.value, lane)).to("zext", INTEGER)
            found = code.insert_element(found, self[start + place].value, lane)
        return Value(code, found)

    def __setitem__(self, place: Value, value: Value) -> None:
        self._code.store(value.value, self._pointer(place, value.value.type), align=self._size)


class Function:
    """A function that is being written. Each argument is an array of a dtype, or else `int`."""

    def __init__(self, *dtypes: Any) -> None:
        kinds = [INTEGER if each is int else KINDS[each].as_pointer() for each in dtypes]
        self._module, self._dtypes = ir.Module(), dtypes
        function = ir.Function(self._module, ir.FunctionType(ir.VoidType(), kinds), "run")
        self._code = code = ir.IRBuilder(function.append_basic_block())
        self.arguments: list[Any] = [
            Value(code, argument) if dtype is int else Memory(code, argument, dtype)
            for dtype, argument in zip(dtypes, function.args, strict=True)
        ]

    def constant(self, kind: Any, number: float) -> Value:
        return Value(self._code, Value(self._code, ir.Constant(kind, None)).like(number))

    @contextmanager
    def loop(
        self, start: Value | int, stop: Value, step: int = 1, *carried: list[Value]
    ) -> Iterator[Value]:
        """Runs at least once. The entries of the `carried` lists pass from turn to turn."""
        code, before = self._code, self._code.block
        counter = [Value(code, stop.like(start))]
        body = code.append_basic_block()
        code.branch(body)
        code.position_at_end(body)
        joins = []
        for values in (counter, *carried):
            for place, value in enumerate(values):
                join = code.phi(value.value.type)
                join.add_incoming(value.value, before)
                joins.append((join, values, place))
                values[place] = Value(code, join)
        yield counter[0]
        counter[0] += step
        for join, values, place in joins:
            join.add_incoming(values[place].value, code.block)
        after = code.append_basic_block()
        code.cbranch(counter[0].compared("<", stop).value, body, after)
        code.position_at_end(after)

    def compiled(self) -> Callable[..., None]:
        """The function, which takes arrays and whole numbers and runs without Python's lock."""
        self._code.ret_void()
        name, features = _processor()
        target = binding.Target.from_triple(binding.get_process_triple())
        machine = target.create_target_machine(name, features, opt=2, jit=True)
        engine = binding.create_mcjit_compiler(binding.parse_assembly(str(self._module)), machine)
        engine.finalize_object()
        kinds = [ctypes.c_int64 if each is int else ctypes.c_void_p for each in self._dtypes]
        function = ctypes.CFUNCTYPE(None, *kinds)(engine.get_function_address("run"))
        # The engine owns the machine code.
        vars(function)["engine"] = engine
        return lambda *given: function(*[x if isinstance(x, int) else x.ctypes.data for x in given])


@cache
def _processor() -> tuple[str, str]:
    binding.check_jit_execution()
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    except RuntimeError:
        return "", ""


def has_wide_registers() -> bool:
    """Whether a vector fits one register, of which there are then 32."""
    return "+avx512f" in _processor()[1]
