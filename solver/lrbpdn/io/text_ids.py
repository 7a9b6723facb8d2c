"""The rules for ids that come as text. They work on a column's distinct words, not on its entries."""

from decimal import Decimal
from os.path import commonprefix
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn import limits
from lrbpdn.data import Array, blocks
from lrbpdn.io.arrow import from_numpy, matches, to_numpy
from lrbpdn.io.column import Column

_PLAIN_INTEGER = r"^(0|-?[1-9][0-9]{0,19})$"
_WRITTEN_NUMBER = r"^-?(0|[1-9][0-9]{0,19})([.,][0-9]{1,30})?([eE][+-][0-9]{1,3})?$"


def chosen(words: Any, places: Array) -> Any:
    return words if len(places) == len(words) else words.take(from_numpy(places))


def check(column: Column, empty_problem: str) -> None:
    lengths = to_numpy(pc.utf8_length(column.words))
    if (long := lengths > limits.ID_LENGTH.value).any():
        told = column.remark(long[column.data], f"An id has {lengths.max():,} characters")
        limits.ID_LENGTH.check(int(lengths.max()), told, "Shorten the ids")
    for wrong, problem in (
        (to_numpy(pc.binary_length(pc.utf8_trim_whitespace(column.words))) == 0, empty_problem),
        (to_numpy(pc.match_substring(column.words, "\0")), "An id cannot hold a NUL. Remove it."),
    ):
        if wrong.any():
            raise column.fault(wrong[column.data], problem, "invalid_id")


def as_integers(column: Column) -> Array | None:
    """The integer that each word is, if all are integers of one 64-bit type."""
    words = column.words
    if not _all_match(words, _PLAIN_INTEGER):
        if not (column.untyped and _all_match(words, _WRITTEN_NUMBER)):
            return None
        words = _without_fractions(column)
    for kind in (pa.int64(), pa.uint64()) if words is not None else ():
        try:
            return to_numpy(words.cast(kind))
        except pa.ArrowInvalid:
            continue
    return None


def in_order(column: Column, guessed: bool) -> tuple[Array, Array, tuple[str, ...]]:
    """Each word's position among the sorted ids, those ids, and any warning."""
    words = column.words
    longest = pc.max(pc.utf8_length(words)).as_py()
    limits.check_text_ids(len(words), longest)
    order = _order(words)
    ids = np.empty(len(words), f"U{longest}")
    for block in blocks(len(words), max(1, (1 << 20) // longest)):
        some = words.take(from_numpy(order[block]))
        if pc.all(pc.string_is_ascii(some)).as_py():
            ids[block].view(np.uint32)[:] = _padded(some, longest)
        else:
            ids[block] = some.to_pylist()
    opens = np.append(True, ids[1:] != ids[:-1])
    positions = np.empty(len(words), np.uint32)
    positions[order] = np.cumsum(opens, dtype=np.uint32) - 1
    warnings = _stray_words(column, guessed) if column.untyped else ()
    return positions, ids if opens.all() else ids[opens], warnings + _lookalikes(column)


def _order(words: Any) -> Array:
    """Arrow sorts text slowly, so the first 8 bytes in which the words differ go first, as an integer."""
    ends = [end.as_py().encode() for end in pc.min_max(words).values()]
    shared = len(commonprefix(ends))  # noqa: RUF071 (not paths)
    heads = pc.binary_slice(words.cast(pa.large_binary()), shared, shared + 8)
    keys = _padded(heads.view(pa.large_string()), 8).view(">u8").astype(np.uint64)
    del heads
    order = np.argsort(keys)
    keys.sort()
    same = keys[1:] == keys[:-1]
    tied = np.append(same, False) | np.append(False, same)
    rest = order[tied]
    order[tied] = rest[to_numpy(pc.sort_indices(words.take(from_numpy(rest))))]
    return order


def _padded(words: Any, width: int) -> Array:
    """The bytes of the words, each filled up to `width` with zeros."""
    return np.frombuffer(pc.ascii_rpad(words, width, "\0").buffers()[2], np.uint8, len(words) * width)


def _all_match(words: Any, pattern: str) -> bool:
    return all(matches(part, pattern).all() for part in (words[:16], words))


def _without_fractions(column: Column) -> Any:
    """1.0 and 1e+05 as 1 and 100000. None if a word is no whole number."""
    if matches(column.words, r"^-?[0-9]{1,3}[.,]000$").any() and not _all_match(column.words, "[.,]000$"):
        return None  # Beside 999, 1.000 may be a thousand.
    numbers = [Decimal(word.replace(",", ".")) for word in column.words.to_pylist()]
    if any(number != number.to_integral_value() for number in numbers):
        return None
    rounded = np.array(
        [
            not word.lstrip("-").isdecimal()
            and (abs(number) >= 2**53 or number.adjusted() >= max(11, len(number.as_tuple().digits)))
            for word, number in zip(column.words.to_pylist(), numbers, strict=True)
        ]
    )
    if rounded.any():
        problem = "A long id that is written as a float has lost digits. Export the ids as text or integers."
        raise column.fault(rounded[column.data], problem, "invalid_id")
    return pa.array([str(int(number)) for number in numbers])


def _stray_words(column: Column, guessed: bool) -> tuple[str, ...]:
    """Ids that are text, though nearly all are numbers, point to a stray line or to the wrong column."""
    digits = matches(column.words, r"^-?[0-9]+$")
    if digits.all():
        return ()
    if (
        _all_match(column.words, _WRITTEN_NUMBER)
        and (fractions := matches(column.words, "[.,][0-9]*[1-9]")).any()
    ):
        if guessed:
            problem = (
                "An id is a whole number or a word. For a matrix, set layout=grid; otherwise name the ids "
                "with row_column and col_column, counting columns from 1."
            )
            raise column.fault(fractions[column.data], problem, "invalid_id")
        problem = "Not all of its ids are whole numbers, so they were kept as text. Check the column."
        return (column.remark(fractions[column.data], problem),)
    if digits.any() and np.count_nonzero(odd := ~digits[column.data]) <= max(1, len(odd) // 20):
        return (column.remark(odd, "Its other ids are integers. All were kept as text."),)
    return ()


def _lookalikes(column: Column) -> tuple[str, ...]:
    """Ids are kept exactly, so those that a person would take for one stay apart."""
    keys = column.words
    if not pc.all(pc.string_is_ascii(keys)).as_py():
        keys = pc.utf8_normalize(keys, "NFKD")
    elif not column.untyped:
        return ()
    if column.untyped:
        keys = pc.utf8_rtrim(pc.utf8_lower(keys), ".")
    if keys.equals(column.words):
        return ()
    groups = to_numpy(keys.dictionary_encode().indices)
    sizes = np.bincount(groups)
    for group in np.flatnonzero(sizes > 1)[:100]:
        places = np.flatnonzero(groups == group)
        alike = dict(zip(chosen(column.words, places).to_pylist(), places, strict=True))
        if len(alike) > 1:
            first, second = list(alike)[:2]
            problem = f"It looks like {first!a:.80}, but is written {second!a:.80}. The two were kept apart."
            return (column.remark(column.data == alike[second], problem),)
    return ()
