"""From a column of ids to the sorted distinct ids, and each entry's position among them."""

import re
from dataclasses import dataclass, replace

import numpy as np

from lrbpdn.data import Array, blocks
from lrbpdn.io.column import Column, looked_up

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_EMPTY = "Every entry needs both ids. Fill it in, or remove the entry."


@dataclass(frozen=True)
class Axis:
    """The distinct ids of a column, and each entry's position among them."""

    positions: Array
    ids: Array
    warnings: tuple[str, ...] = ()


def labelled(column: Column, guessed: bool = False) -> Axis:
    """`guessed` says that only its position makes this a column of ids."""
    _check_present(column)
    if column.words is None:
        return _of_integers(_whole(column))
    from lrbpdn.io import text_ids

    used = _of_integers(column.data)
    column = replace(column, data=used.positions, words=text_ids.chosen(column.words, used.ids))
    text_ids.check(column, _EMPTY)
    numbers = text_ids.as_integers(column)
    distinct = Axis(*text_ids.in_order(column, guessed)) if numbers is None else _of_integers(numbers)
    return replace(distinct, positions=looked_up(distinct.positions, column.data))


def positioned(column: Column, shape: tuple[int, int], side: int) -> Axis:
    """Ids that are 0-based positions along one side of the shape."""
    _check_present(column)
    if column.words is not None:
        axis = labelled(column)
        if axis.ids.dtype.kind == "U":
            plain = np.array([bool(re.fullmatch("0|[1-9][0-9]{0,9}", text)) for text in axis.ids.tolist()])
            problem = "With a shape, ids are 0-based positions. Leave the shape out to use labels."
            raise column.fault(~plain[axis.positions], problem, "invalid_id")
        column = Column(column.name, looked_up(axis.ids, axis.positions), place=column.place)
    numbers, size = _whole(column), shape[side]
    # Seen as unsigned, a negative number is a large one, so that one pass finds both faults.
    largest = int(numbers.view(f"u{numbers.itemsize}").max())
    if largest >= min(size, np.iinfo(numbers.dtype).max + 1):
        fix = "If they count from 1, subtract 1" if largest == size else "Give a shape that holds them"
        problem = (
            f"That is outside the shape {shape}, whose {('rows', 'columns')[side]} run from 0 to {size - 1}. "
            f"{fix}, or leave the shape out to use them as labels."
        )
        raise column.fault((numbers < 0) | (numbers >= size), problem, "outside_shape")
    return Axis(numbers.astype(np.uint32), np.arange(size, dtype=np.int64))


def check_distinct(column: Column, axis: Axis, code: str = "invalid_id") -> None:
    """For ids that each name one row of a matrix."""
    if (repeated := np.bincount(axis.positions)[axis.positions] > 1).any():
        raise column.fault(repeated, "That id comes more than once. Give each one once.", code)


def _check_present(column: Column) -> None:
    if column.missing is not None and column.missing.any():
        raise column.fault(column.missing, _EMPTY, "invalid_id")


def _whole(column: Column) -> Array:
    """The ids as integers in this machine's byte order."""
    data = column.data
    if data.dtype.kind in "iu":
        return data.astype(data.dtype.newbyteorder("="), copy=False)
    if data.dtype.kind != "f":
        problem = f"Ids are integers or text, not {data.dtype.name}. Convert the column, or name another."
        raise column.fault(np.arange(len(data)) == 0, problem, "invalid_id")
    if np.isnan(data).any():
        raise column.fault(np.isnan(data), _EMPTY, "invalid_id")
    exact = 2 ** min(np.finfo(data.dtype).nmant + 1, 63)
    if data.max() >= exact or data.min() <= -exact:
        problem = f"A {data.dtype.name} this large may have been rounded. Save the ids as integers or text."
        raise column.fault(np.abs(data) >= exact, problem, "invalid_id")
    numbers = data.astype(np.int64)
    if (fractional := numbers != data).any():
        problem = "An id is a whole number or text. Check that this is the right column, or save it as text."
        raise column.fault(fractional, problem, "invalid_id")
    return numbers


def _of_integers(numbers: Array) -> Axis:
    low, high = int(numbers.min()), int(numbers.max())
    kind = np.int64 if high < 2**63 else np.uint64
    room = min(max(4 * len(numbers), 1 << 16), 1 << 25)
    if high - low >= room:
        return _by_hash(numbers, kind)
    base = 0 if low >= 0 and high < room else low
    present = np.zeros(high - base + 1, bool)

    def offsets(block: slice) -> Array:
        return (numbers[block].astype(kind, copy=False) - base if base else numbers[block]).astype(
            np.intp, copy=False
        )

    for block in blocks(len(numbers)):
        present[offsets(block)] = True
    found = np.flatnonzero(present)
    ids = found.astype(kind) + base
    if not base and len(found) == len(present):
        return Axis(numbers.astype(np.uint32), ids)
    table, positions = np.zeros(len(present), np.uint32), np.empty(len(numbers), np.uint32)
    table[found] = np.arange(len(found))
    for block in blocks(len(numbers)):
        table.take(offsets(block), out=positions[block], mode="clip")
    return Axis(positions, ids)


def _by_hash(numbers: Array, kind: type[np.integer]) -> Axis:
    """For ids spread too widely for a table. Those that lose their slot to another are found by bisection."""
    ids = _distinct(np.concatenate([_distinct(numbers[block]) for block in blocks(len(numbers), 1 << 22)]))
    ids = ids.astype(kind)
    bits = min(len(ids).bit_length() + 3, 26)

    def slots(part: Array) -> Array:
        return ((part.view(np.uint64) * _GOLDEN) >> np.uint64(64 - bits)).view(np.int64)

    table, positions = np.zeros(1 << bits, np.uint32), np.empty(len(numbers), np.uint32)
    table[slots(ids)] = np.arange(len(ids))
    for block in blocks(len(numbers)):
        part = numbers[block].astype(kind)
        guess = table.take(slots(part), out=positions[block], mode="clip")
        wrong = np.flatnonzero(ids.take(guess) != part)
        guess[wrong] = np.searchsorted(ids, part[wrong])
    return Axis(positions, ids)


def _distinct(numbers: Array) -> Array:
    """np.unique hashes, which is several times slower than this sort."""
    ordered = np.sort(numbers)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]
