"""A SIMD value for Numba: `rows` vectors, each holding one number for each of several replications.

Arithmetic on it is emitted as LLVM vector instructions, so the kernel does not rely on the loop
vectoriser. Scalars and single rows broadcast. Lanes never mix, so their number changes no result.

A value has the precision of the array that it was read from, and single precision has twice the lanes.
So one source compiles to both kernels. The functions after `Lanes` exist in compiled code only.
"""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from banditsgd.method import arithmetic
from banditsgd.method.arithmetic import Array
from banditsgd.method.compiling import cpu_features

VECTOR_BITS = 512 if "+avx512f" in cpu_features() else 256
_REAL, _WORD, _MASK = "real", "word", "mask"  # a lane holds a float, an unsigned integer or a condition
_INDEX = ir.IntType(32)


def lane_count(dtype: Any) -> int:
    """Count the numbers of this type that one vector holds."""
    return VECTOR_BITS // (8 * np.dtype(dtype).itemsize)


def aligned(shape: tuple[int, ...], dtype: Any) -> Array:
    """Allocate zeros, placed so that no vector straddles a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(size + 64, np.uint8)
    skip = -spare.ctypes.data % 64
    return spare[skip : skip + size].view(dtype).reshape(shape)


def aligned_zeros(*shape: int, dtype: Any) -> Array:
    """Allocate aligned zeros of shape (*shape, lanes)."""
    return aligned((*shape, lane_count(dtype)), dtype)


class Lanes(types.Type):
    """Numba's type for `rows` vectors of reals, words or masks, in a precision of 32 or 64 `bits`."""

    def __init__(self, holds: str, bits: int, rows: int):
        self.holds, self.bits, self.rows, self.count = holds, bits, rows, VECTOR_BITS // bits
        super().__init__(f"Lanes({holds}, {bits}, {rows})")

    @classmethod
    def of(cls, container: Any, rows: int) -> "Lanes":
        """Give the type of `rows` vectors in the precision of an array, a tuple or other Lanes."""
        if isinstance(container, Lanes):
            return cls(container.holds, container.bits, rows)
        return cls(
            _REAL if isinstance(container.dtype, types.Float) else _WORD, container.dtype.bitwidth, rows
        )

    def holding(self, holds: str) -> "Lanes":
        return Lanes(holds, self.bits, self.rows)

    @property
    def element(self) -> Any:
        """Numba's type of one lane."""
        return getattr(
            types, {_REAL: f"float{self.bits}", _WORD: f"uint{self.bits}", _MASK: "bool_"}[self.holds]
        )

    @property
    def vector(self) -> Any:
        """LLVM's type of one row."""
        real = ir.DoubleType() if self.bits == 64 else ir.FloatType()
        element = {_REAL: real, _WORD: ir.IntType(self.bits), _MASK: ir.IntType(1)}[self.holds]
        return ir.VectorType(element, self.count)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes):
        super().__init__(manager, lanes, ir.ArrayType(lanes.vector, lanes.rows))


def _unpack(context: Any, builder: Any, kind: Any, value: Any, like: Lanes) -> list[Any]:
    """Emit the vectors of `value`, a scalar or Lanes, broadcast to the rows of `like`."""
    if isinstance(kind, Lanes):
        return [builder.extract_value(value, row % kind.rows) for row in range(like.rows)]
    like = like.holding(_MASK) if isinstance(kind, types.Boolean) else like
    empty = ir.Constant(like.vector, ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, like.element), _INDEX(0))
    return [
        builder.shuffle_vector(first, empty, ir.VectorType(_INDEX, like.count)([0] * like.count))
    ] * like.rows


def _llvm(name: str) -> Callable[..., Any]:
    """Return a function that emits a call of LLVM's vector intrinsic of that name."""

    def emit(builder: Any, *vectors: Any) -> Any:
        kind = vectors[0].type
        signature = ir.FunctionType(kind, [vector.type for vector in vectors])
        full_name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(builder.module, signature, full_name)
        return builder.call(function, vectors)

    return emit


def _elementwise(operations: list[Any], arity: int, emit: dict[Any, Any], result: Any = None) -> None:
    """Teach Numba operations on Lanes. `emit` maps what the lanes hold to what builds the instruction."""

    def common(kinds: Any) -> Lanes | None:
        lanes = [kind for kind in kinds if isinstance(kind, Lanes)]
        if not lanes:
            return None
        of_masks = _MASK if _MASK in emit else _REAL
        holds = next((kind.holds for kind in lanes if kind.holds != _MASK), of_masks)
        return Lanes(holds, lanes[0].bits, max(kind.rows for kind in lanes)) if holds in emit else None

    def infer(*kinds: Any) -> Lanes | None:
        like = common(kinds)
        return like and like.holding(result or like.holds)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        like = common(signature.args)
        assert like is not None
        operands = [
            _unpack(context, builder, *pair, like) for pair in zip(signature.args, values, strict=True)
        ]
        rows = [emit[like.holds](builder, *row) for row in zip(*operands, strict=True)]
        return cgutils.pack_array(builder, rows)

    # Numba reads the typer's parameters, so each arity needs its own.
    typer = [lambda a: infer(a), lambda a, b: infer(a, b), lambda a, b, c: infer(a, b, c)][arity - 1]
    for operation in operations:
        type_callable(operation)(lambda context: typer)
        for scalars in np.ndindex((2,) * arity):
            if not all(scalars):
                lower_builtin(operation, *(types.Any if scalar else Lanes for scalar in scalars))(lower)


def fma(a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""


def to_bits(value: Any) -> Any:
    """The bit patterns of floats, as unsigned integers."""


def from_bits(bits: Any) -> Any:
    """The floats that have these bit patterns."""


def to_real(words: Any) -> Any:
    """The floats nearest to these unsigned integers."""


def library_erfc(value: Any) -> Any:
    """The C library's erfc, in double precision, called for one lane at a time."""


def _erfc_by_lane(builder: Any, vector: Any) -> Any:
    signature = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()])
    erfc = cgutils.get_or_insert_function(builder.module, signature, "erfc")
    for lane in map(_INDEX, range(vector.type.count)):
        vector = builder.insert_element(
            vector, builder.call(erfc, [builder.extract_element(vector, lane)]), lane
        )
    return vector


def _conversion(instruction: Callable[..., Any], holds: str) -> Callable[..., Any]:
    """Return a function that emits `instruction`, to turn a vector into as many lanes of another kind."""
    return lambda builder, x: instruction(builder, x, Lanes(holds, VECTOR_BITS // x.type.count, 1).vector)


_B = ir.IRBuilder
_elementwise([operator.add, operator.iadd], 2, {_REAL: _B.fadd, _WORD: _B.add})
_elementwise([operator.sub], 2, {_REAL: _B.fsub})
_elementwise([operator.mul], 2, {_REAL: _B.fmul})
_elementwise([operator.truediv], 2, {_REAL: _B.fdiv})
_elementwise([operator.neg], 1, {_REAL: _B.fneg})
_elementwise([operator.xor, operator.ixor], 2, {_WORD: _B.xor, _MASK: _B.xor})
_elementwise([operator.or_], 2, {_WORD: _B.or_})
_elementwise([operator.and_], 2, {_WORD: _B.and_})
_elementwise([operator.lshift], 2, {_WORD: _B.shl})
_elementwise([operator.rshift], 2, {_WORD: _B.lshr})
_elementwise([operator.lt], 2, {_REAL: lambda b, x, y: b.fcmp_ordered("<", x, y)}, _MASK)
_elementwise([operator.gt], 2, {_REAL: lambda b, x, y: b.fcmp_ordered(">", x, y)}, _MASK)
_elementwise([abs], 1, {_REAL: _llvm("fabs")})
_elementwise([arithmetic.select], 3, {_REAL: _B.select})
_elementwise([arithmetic.sqrt], 1, {_REAL: _llvm("sqrt")})
_elementwise([library_erfc], 1, {_REAL: _erfc_by_lane})
_elementwise([fma], 3, {_REAL: _llvm("fma")})
_elementwise([to_bits], 1, {_REAL: _conversion(_B.bitcast, _WORD)}, _WORD)
_elementwise([from_bits], 1, {_WORD: _conversion(_B.bitcast, _REAL)}, _REAL)
_elementwise([to_real], 1, {_WORD: _conversion(_B.uitofp, _REAL)}, _REAL)


@intrinsic
def by_precision(typing_context: Any, like: Any, in_double: Any, in_single: Any) -> Any:
    """Take one of two values, at compile time, by the precision of the array, tuple or Lanes `like`."""
    position = 1 if Lanes.of(like, 1).bits == 64 else 2
    kinds = like, in_double, in_single
    return kinds[position](*kinds), lambda context, builder, signature, values: values[position]


def _addresses(context: Any, builder: Any, kind: Any, array: Any, rows: int) -> list[Any]:
    """Emit pointers to the first `rows` vectors of a contiguous array."""
    assert kind.layout == "C"
    start = builder.bitcast(
        context.make_array(kind)(context, builder, array).data, Lanes.of(kind, 1).vector.as_pointer()
    )
    return [builder.gep(start, [_INDEX(row)]) for row in range(rows)]


@intrinsic(prefer_literal=True)
def load(typing_context: Any, array: Any, rows: Any) -> Any:
    """Read the first vectors of an array whose last axis is the lane.

    `rows` is their number, as a constant or as the length of a tuple.
    """
    count = len(rows) if isinstance(rows, types.BaseTuple) else rows.literal_value

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, array, values[0], count)
        return cgutils.pack_array(builder, [builder.load(address, align=8) for address in addresses])

    return Lanes.of(array, count)(array, rows), lower


@intrinsic
def store(typing_context: Any, array: Any, lanes: Any) -> Any:
    """Write over the first vectors of an array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for row, address in enumerate(_addresses(context, builder, array, values[0], lanes.rows)):
            builder.store(builder.extract_value(values[1], row), address, align=8)
        return context.get_dummy_value()

    return types.none(array, lanes), lower


@intrinsic
def get(typing_context: Any, array: Any, position: Any) -> Any:
    """Read one vector of an array. `position` counts through all its axes but the lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (start,) = _addresses(context, builder, array, values[0], 1)
        return cgutils.pack_array(builder, [builder.load(builder.gep(start, [values[1]]), align=8)])

    return Lanes.of(array, 1)(array, types.intp), lower


@intrinsic
def put(typing_context: Any, array: Any, position: Any, lanes: Any) -> Any:
    """Write over the vector that `get` reads."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (start,) = _addresses(context, builder, array, values[0], 1)
        builder.store(builder.extract_value(values[2], 0), builder.gep(start, [values[1]]), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, lanes), lower) if lanes.rows == 1 else None


@intrinsic
def add_in_double(typing_context: Any, array: Any, lanes: Any) -> Any:
    """Add one vector, of either precision, to an array with a double for each of its lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        doubles = ir.VectorType(ir.DoubleType(), lanes.count)
        address = builder.bitcast(
            context.make_array(array)(context, builder, values[0]).data, doubles.as_pointer()
        )
        term = builder.fpext(builder.extract_value(values[1], 0), doubles)
        builder.store(builder.fadd(builder.load(address, align=8), term), address, align=8)
        return context.get_dummy_value()

    return (types.none(array, lanes), lower) if array.dtype == types.float64 else None


@intrinsic
def spread(typing_context: Any, numbers: Any) -> Any:
    """Turn a tuple of floats into Lanes with a row for each, the same in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row, scalars = Lanes.of(numbers, 1), cgutils.unpack_tuple(builder, values[0])
        return cgutils.pack_array(
            builder, [_unpack(context, builder, row.element, s, row)[0] for s in scalars]
        )

    return Lanes.of(numbers, len(numbers))(numbers), lower


@intrinsic
def zeros_like(typing_context: Any, like: Any) -> Any:
    """Make one vector of zeros, in the precision of an array, a tuple or Lanes."""
    zeros = Lanes.of(like, 1)
    return zeros(like), lambda context, builder, signature, values: context.get_constant_null(zeros)


@intrinsic
def dot(typing_context: Any, left: Any, right: Any) -> Any:
    """Sum left·right over the rows, in two chains to overlap their latencies."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = list(zip(*(_unpack(context, builder, left, value, left) for value in values), strict=True))
        chains = [builder.fmul(*pair) for pair in pairs[:2]]
        for row, pair in enumerate(pairs[2:]):
            chains[row % 2] = _llvm("fma")(builder, *pair, chains[row % 2])
        return cgutils.pack_array(builder, [reduce(builder.fadd, chains)])

    return (Lanes.of(left, 1)(left, right), lower) if left == right else None


@intrinsic
def everywhere(typing_context: Any, condition: Any) -> Any:
    """Whether a condition holds in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.extract_value(values[0], 0), ir.IntType(condition.count))
        return builder.icmp_signed("==", bits, bits.type(-1))

    return (types.boolean(condition), lower) if (condition.holds, condition.rows) == (_MASK, 1) else None


def triangle(dimension: int, lanes: int) -> list[tuple[int, int]]:
    """List a lower triangle's entries as (row, column), in the order in which Ĥ and Ŝ are packed.

    First come whole vectors of one row, which need no shuffling.
    """
    entries = [(row, column) for row in range(dimension) for column in range(row + 1)]
    return sorted(entries, key=lambda entry: entry[1] >= (entry[0] + 1) // lanes * lanes)


@intrinsic
def store_triangle(typing_context: Any, array: Any, x: Any, lane: Any) -> Any:
    """Write the `triangle` of one lane's xxᵀ along the vectors of an array. `x` is a field of a record."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector_type = Lanes.of(x, 1).vector
        width = vector_type.count
        start = builder.gep(context.make_array(x)(context, builder, values[1]).data, [values[2]])
        numbers = [builder.load(builder.gep(start, [_INDEX(row * width)])) for row in range(x.shape[0])]

        def gathered(rows: tuple[int, ...]) -> Any:
            vector = ir.Constant(vector_type, None)
            for place, row in enumerate(rows):
                vector = builder.insert_element(vector, numbers[row], _INDEX(place))
            return vector

        entries = triangle(x.shape[0], width)
        for index, address in enumerate(
            _addresses(context, builder, array, values[0], -(-len(entries) // width))
        ):
            rows, columns = zip(*entries[index * width : (index + 1) * width], strict=True)
            builder.store(builder.fmul(gathered(rows), gathered(columns)), address, align=8)
        return context.get_dummy_value()

    return types.none(array, x, types.intp), lower


@intrinsic
def lowest_bit(typing_context: Any, bits: Any) -> Any:
    """The position of an integer's lowest set bit."""
    return types.uint64(bits), lambda context, builder, signature, values: builder.cttz(
        values[0], ir.IntType(1)(1)
    )
