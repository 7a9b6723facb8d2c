"""Operations on four entries at a time.

Adding up the lanes of one dot product costs more than its multiplications. Four dot products share that
work, and leave their results in one small vector, so that residuals and weights are vector arithmetic too.
A batch that runs past the end of its row is filled with zero values and zero rows, which add nothing.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from lrbpdn.kernels.lanes import (
    FUSE,
    I32,
    Typed,
    Vector,
    add_product,
    address,
    line_of_products,
    pick,
    row_of,
    spread,
    swap_pairs,
)

BATCH = 4
_AHEAD = 16
"""How many entries ahead `prefetch` looks."""


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def suffix(vector: Any) -> str:
    return f"v{vector.count}f{32 if isinstance(vector.element, ir.FloatType) else 64}"


def _within(builder: Any, batch: Vector, e: Any, last: Any) -> Any:
    """Which lanes hold entries before `last`."""
    lanes = batch.llvm.count
    numbers = ir.Constant(ir.VectorType(I32, lanes), [lane * BATCH // lanes for lane in range(lanes)])
    return builder.icmp_unsigned(
        "<", numbers, spread(builder, builder.trunc(builder.sub(last, e), I32), lanes)
    )


def _row_place(context: Any, builder: Any, signature: Any, arguments: Any, entry: Any, row: Vector) -> Any:
    """The address of Y[index[entry]], where Y and index are the first two arguments."""
    indices = context.make_array(signature.args[1])(context, builder, arguments[1]).data
    number = builder.zext(builder.load(builder.gep(indices, [entry])), entry.type)
    return address(context, builder, signature.args[0], arguments[0], number, row)


@intrinsic
def gather(_: Any, Y: Any, index: Any, e: Any, last: Any, width: Any) -> Typed:
    """The rows Y[index[e]], …, Y[index[e + 3]]."""
    row = row_of(Y, width)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, end = arguments[2:4]
        entries = [builder.add(first, first.type(offset)) for offset in range(BATCH)]
        nothing = context.insert_unique_const(builder.module, "zero_row", ir.Constant(row.llvm, None))
        slots = [cgutils.alloca_once(builder, nothing.type) for _ in entries]

        def place(entry: Any) -> Any:
            return builder.bitcast(
                _row_place(context, builder, signature, arguments, entry, row), nothing.type
            )

        with builder.if_else(builder.icmp_unsigned("<", entries[-1], end), likely=True) as (whole, part):
            with whole:
                for entry, slot in zip(entries, slots, strict=True):
                    builder.store(place(entry), slot)
            with part:
                for entry, slot in zip(entries, slots, strict=True):
                    present = builder.icmp_unsigned("<", entry, end)
                    builder.store(
                        builder.select(present, place(builder.select(present, entry, first)), nothing), slot
                    )
        rows = [builder.load(builder.load(slot), align=4) for slot in slots]
        return context.make_tuple(builder, signature.return_type, rows)

    return types.UniTuple(row, BATCH)(Y, index, types.uint64, types.uint64, width), emit


@intrinsic
def prefetch(_: Any, Y: Any, index: Any, e: Any, width: Any) -> Typed:
    """Ask the cache for the rows of a later batch."""
    row = row_of(Y, width)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        size = context.make_array(index)(context, builder, arguments[1]).nitems
        ahead = builder.add(arguments[2], size.type(_AHEAD))
        with builder.if_then(
            builder.icmp_unsigned("<", builder.add(ahead, size.type(BATCH)), size), likely=True
        ):
            for offset in range(BATCH):
                place = _row_place(
                    context, builder, signature, arguments, builder.add(ahead, size.type(offset)), row
                )
                for byte in range(0, min(len(width) * 32, 256), 64):
                    line = builder.gep(builder.bitcast(place, cgutils.voidptr_t), [I32(byte)])
                    call(builder, "llvm.prefetch.p0", ir.VoidType(), line, I32(0), I32(3), I32(1))

    return types.void(Y, index, types.uint64, width), emit


@intrinsic
def fetch(_: Any, array: Any, e: Any, last: Any) -> Typed:
    """array[e : e + 4]."""
    batch = Vector(array.dtype, BATCH)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        place = address(context, builder, array, arguments[0], arguments[1], Vector(array.dtype, 1))
        mask, rest = _within(builder, batch, *arguments[1:]), ir.Constant(batch.llvm, None)
        return call(
            builder, f"llvm.masked.load.{suffix(batch.llvm)}.p0", batch.llvm, place, I32(4), mask, rest
        )

    return batch(array, types.uint64, types.uint64), emit


@intrinsic
def put(_: Any, array: Any, e: Any, last: Any, batch: Any) -> Typed:
    """array[e : e + 4] = batch."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        place = address(context, builder, array, arguments[0], arguments[1], Vector(array.dtype, 1))
        mask = _within(builder, batch, *arguments[1:3])
        call(
            builder,
            f"llvm.masked.store.{suffix(batch.llvm)}.p0",
            ir.VoidType(),
            arguments[3],
            place,
            I32(4),
            mask,
        )

    return types.void(array, types.uint64, types.uint64, batch), emit


@intrinsic
def fill(_: Any, number: Any, like: Any) -> Typed:
    """A batch of one number, of the array's type."""
    batch = Vector(like.dtype, BATCH)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return spread(builder, context.cast(builder, arguments[0], number, batch.real), batch.llvm.count)

    return batch(number, like), emit


def _sums(builder: Any, vectors: list[Any]) -> Any:
    """A vector of the sums of each one's lanes. Pairs are interleaved and added until one is left."""
    count, held = len(vectors), 1
    while len(vectors) > 1:
        lanes = vectors[0].type.count
        if lanes == held:
            vectors = [
                pick(builder, a, range(2 * lanes), b)
                for a, b in zip(vectors[::2], vectors[1::2], strict=True)
            ]
        else:
            low = [
                at + lane + side
                for at in range(0, lanes, 2 * held)
                for side in (0, lanes)
                for lane in range(held)
            ]
            vectors = [
                builder.fadd(pick(builder, a, low, b), pick(builder, a, [lane + held for lane in low], b))
                for a, b in zip(vectors[::2], vectors[1::2], strict=True)
            ]
        held *= 2
    result = vectors[0]
    while (half := result.type.count // 2) >= count:
        result = builder.fadd(
            pick(builder, result, range(half)), pick(builder, result, range(half, 2 * half))
        )
    return result


def _signs(vector: Any, even: float) -> Any:
    return ir.Constant(vector.type, [even, -even] * (vector.type.count // 2))


@intrinsic
def dots(_: Any, x: Any, rows: Any) -> Typed:
    """Σ x·conj(y) for each y. Its imaginary part is Re Σ (−ix)·conj(y), and −ix leaves the loop."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        parts = [arguments[0]]
        if x.is_complex:
            parts.append(builder.fmul(swap_pairs(builder, parts[0]), _signs(parts[0], 1.0)))
        ys = cgutils.unpack_tuple(builder, arguments[1])
        return _sums(builder, [line_of_products(builder, part, y) for y in ys for part in parts])

    return Vector(x.dtype, BATCH)(x, rows), emit


@intrinsic
def combine(_: Any, c: Any, rows: Any, start: Any) -> Typed:
    """start + Σ c·y, for a real or complex batch c."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        batch, ys, result = arguments[0], cgutils.unpack_tuple(builder, arguments[1]), arguments[2]
        lanes, stride = result.type.count, batch.type.count // BATCH
        for number, y in enumerate(ys):
            result = add_product(builder, pick(builder, batch, [stride * number] * lanes), y, result)
        if not c.is_complex:
            return result
        turned = builder.fmul(pick(builder, batch, [1] * lanes), ys[0])
        for number in range(1, BATCH):
            turned = add_product(builder, pick(builder, batch, [2 * number + 1] * lanes), ys[number], turned)
        return add_product(builder, swap_pairs(builder, turned), _signs(turned, -1.0), result)

    return start(c, rows, start), emit


@intrinsic
def times(_: Any, weight: Any, batch: Any) -> Typed:
    """A real batch times a real or complex one."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        lanes = batch.llvm.count
        return builder.fmul(
            pick(builder, arguments[0], (lane * BATCH // lanes for lane in range(lanes))), arguments[1]
        )

    return batch(weight, batch), emit


@intrinsic
def magnitude2(_: Any, batch: Any) -> Typed:
    """|batch|²."""

    def emit(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        squares = builder.fmul(arguments[0], arguments[0], flags=FUSE)
        if not batch.is_complex:
            return squares
        return builder.fadd(*(pick(builder, squares, range(part, 2 * BATCH, 2)) for part in (0, 1)))

    return Vector(batch.real, BATCH)(batch), emit


@intrinsic
def widen(_: Any, batch: Any) -> Typed:
    """A real batch in double precision."""
    wide = Vector(types.float64, BATCH)
    return wide(
        batch
    ), lambda _, builder, __, given: given[0] if batch == wide else builder.fpext(given[0], wide.llvm)
