"""A factor row held in one LLVM vector, and the operations on it. All of them work lane by lane.

LLVM splits the vector over whatever registers the machine has, so this is portable. A complex row is
interleaved as in memory.

The row's width has to be known when a kernel is compiled. It is carried by the type of an argument,
`width`: a tuple with one item for every 32 bytes. numba then caches each width on disk as one more
signature of the same function, which it cannot do for a closure.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from lrbpdn.kernels.layout import BLOCK_BYTES

Typed = tuple[Any, Callable[..., Any]]
I32 = ir.IntType(32)
FUSE = ("contract",)


class Vector(types.Type):
    """`count` real or complex numbers."""

    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        self.is_complex = isinstance(dtype, types.Complex)
        self.real = dtype.underlying_float if self.is_complex else dtype
        lane = ir.FloatType() if self.real.bitwidth == 32 else ir.DoubleType()
        self.llvm = ir.VectorType(lane, count * (2 if self.is_complex else 1))
        super().__init__(name=f"Vector({dtype}, {count})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


def row_of(matrix: Any, width: Any) -> Vector:
    return Vector(matrix.dtype, len(width) * BLOCK_BYTES * 8 // matrix.dtype.bitwidth)


def pick(builder: Any, a: Any, lanes: Iterable[int], b: Any = None) -> Any:
    """The given lanes of a, followed by b."""
    lanes = list(lanes)
    return builder.shuffle_vector(a, b or a, ir.Constant(ir.VectorType(I32, len(lanes)), lanes))


def spread(builder: Any, scalar: Any, count: int) -> Any:
    one = builder.insert_element(ir.Constant(ir.VectorType(scalar.type, 1), ir.Undefined), scalar, I32(0))
    return pick(builder, one, [0] * count)


def swap_pairs(builder: Any, a: Any) -> Any:
    return pick(builder, a, (lane ^ 1 for lane in range(a.type.count)))


def add_product(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fadd(builder.fmul(a, b, flags=FUSE), c, flags=FUSE)


def line_of_products(builder: Any, a: Any, b: Any) -> Any:
    """a·b, added up a cache line at a time into one."""
    count = a.type.count
    line = min(count, 16 if isinstance(a.type.element, ir.FloatType) else 8)
    result = builder.fmul(pick(builder, a, range(line)), pick(builder, b, range(line)))
    for first in range(line, count, line):
        part = range(first, first + line)
        result = add_product(builder, pick(builder, a, part), pick(builder, b, part), result)
    return result


def _sum(builder: Any, a: Any) -> Any:
    while (half := a.type.count // 2) > 0:
        a = builder.fadd(pick(builder, a, range(half)), pick(builder, a, range(half, 2 * half)))
    return builder.extract_element(a, I32(0))


def address(context: Any, builder: Any, array: Any, value: Any, index: Any, unit: Vector) -> Any:
    """The place of the `index`-th `unit` in an array."""
    data = builder.bitcast(
        context.make_array(array)(context, builder, value).data, unit.llvm.element.as_pointer()
    )
    return builder.gep(data, [builder.mul(index, index.type(unit.llvm.count))])


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any, row: Vector) -> Any:
    index = context.cast(builder, arguments[1], signature.args[1], types.uintp)
    place = address(context, builder, signature.args[0], arguments[0], index, row)
    return builder.bitcast(place, row.llvm.as_pointer())


@intrinsic
def load(_: Any, matrix: Any, index: Any, width: Any) -> Typed:
    """matrix[index]."""
    row = row_of(matrix, width)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, arguments, row), align=4)

    return row(matrix, index, width), emit


@intrinsic
def store(_: Any, matrix: Any, index: Any, row: Any) -> Typed:
    """matrix[index] = row."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_address(context, builder, signature, arguments, row), align=4)

    return types.void(matrix, index, row), emit


@intrinsic
def zeros(_: Any, matrix: Any, width: Any) -> Typed:
    """A row of zeros, of the matrix's type."""
    row = row_of(matrix, width)
    return row(matrix, width), lambda *_: ir.Constant(row.llvm, None)


@intrinsic
def add_up(_: Any, a: Any) -> Typed:
    return a.real(a), lambda _, builder, __, arguments: _sum(builder, arguments[0])


@intrinsic
def inner(_: Any, a: Any, b: Any) -> Typed:
    """Re Σ a·conj(b)."""
    return a.real(a, b), lambda _, builder, __, rows: _sum(builder, line_of_products(builder, *rows))


@intrinsic
def axpy(_: Any, alpha: Any, x: Any, y: Any) -> Typed:
    """alpha·x + y, for a real alpha, which is rounded to the rows' precision."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        scalar = context.cast(builder, arguments[0], alpha, x.real)
        return add_product(builder, spread(builder, scalar, x.llvm.count), *arguments[1:])

    return x(alpha, x, y), emit


@intrinsic
def join_pairs(_: Any, a: Any) -> Typed:
    """Put re + im in both lanes of each complex number; a real row is returned as it is."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return builder.fadd(arguments[0], swap_pairs(builder, arguments[0])) if a.is_complex else arguments[0]

    return a(a), emit


@intrinsic
def take_next(_: Any, counter: Any) -> Typed:
    """Return counter[0] and add one to it, atomically: this is how threads share out the chunks."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(counter)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", data, cgutils.intp_t(1), "monotonic")

    return types.intp(counter), emit


def _define_operator(symbol: Any, instruction: str) -> None:
    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=FUSE)

    type_callable(symbol)(lambda _: lambda a, b: a if isinstance(a, Vector) and a == b else None)
    lower_builtin(symbol, Vector, Vector)(emit)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
