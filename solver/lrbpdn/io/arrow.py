"""Arrow arrays as Columns."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn import limits
from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.column import Column, looked_up

_TYPES = pa.types
_TEXT = pa.large_string()
_GATHER_BYTES = 128 << 20
"""Text is hashed this much at a time: fewer dictionaries to merge, for bounded memory."""


def to_numpy(array: Any) -> Array:
    """Numbers or booleans, with anything at the nulls. pyarrow's own conversions import pandas."""
    if _TYPES.is_boolean(array.type):
        return to_numpy(array.cast(pa.uint8())).view(bool)
    letter = "f" if _TYPES.is_floating(array.type) else "i" if _TYPES.is_signed_integer(array.type) else "u"
    kind = np.dtype(f"{letter}{array.type.byte_width}")
    if not len(array):
        return np.empty(0, kind)
    return np.frombuffer(array.buffers()[1], kind, len(array), array.offset * kind.itemsize)


def from_numpy(numbers: Array) -> Any:
    if numbers.dtype == bool:
        return from_numpy(numbers.view(np.uint8)).cast(pa.bool_())
    buffer = pa.py_buffer(np.ascontiguousarray(numbers))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, buffer])


def owned(raw: bytes) -> Any:
    """A copy in Arrow's memory. An Arrow thread that frees Python's during exit aborts the process."""
    buffer = pa.allocate_buffer(len(raw))
    memoryview(buffer).cast("B")[:] = raw
    return buffer


def one_text(raw: bytes) -> Any:
    offsets = pa.py_buffer(np.array([0, len(raw)], np.int64))
    return pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(raw)])


def matches(words: Any, pattern: str) -> Array:
    return to_numpy(pc.match_substring_regex(words, pattern))


def hashed(name: str, chunks: list[Any]) -> Column:
    """Text with no nulls, whose encoding is still to be checked. The list of chunks is emptied."""
    encoded = pa.chunked_array(
        [chunk.cast(_TEXT) for chunk in chunks] if sum(c.nbytes for c in chunks) >= 2**31 else chunks
    ).dictionary_encode()
    chunks.clear()
    places = np.concatenate([to_numpy(chunk.indices) for chunk in encoded.chunks])
    return Column(name, places, encoded.chunks[-1].dictionary.cast(_TEXT))


def check_type(name: str, kind: Any, role: str) -> None:
    kind = kind.value_type if _TYPES.is_dictionary(kind) else kind
    kind = getattr(kind, "storage_type", kind)
    if _is_text(kind) or _TYPES.is_null(kind) or _TYPES.is_decimal(kind) or _is_number(kind):
        return
    is_id = role in ("row", "col")
    if not ((is_id or role == "time") and _TYPES.is_temporal(kind)):
        option = "value" if role == "imag" else role
        detail = (
            f"Column {name!r:.80} holds {kind!s:.80}, and the {role} must be "
            f"{'integers or text' if is_id else 'numbers'}. Convert it, or name another with {option}_column."
        )
        raise InputError(
            detail, "invalid_id" if is_id else f"invalid_{'weight' if role == 'weight' else 'value'}"
        )


def gathered(name: str, chunks: Iterable[Any], length: int) -> Column:
    """One column from its chunks, which are let go as they are copied."""
    data: Array | None = None
    missing: Array | None = None
    words: list[Any] = []
    known = start = 0
    for chunk in _encoded(name, chunks):
        part = slice(start, start + len(chunk))
        if chunk.null_count:
            missing = np.zeros(length, bool) if missing is None else missing
            missing[part] = to_numpy(chunk.is_null())
        if _TYPES.is_dictionary(chunk.type):
            if not (words and chunk.dictionary.equals(words[-1])):
                known += len(words[-1]) if words else 0
                words.append(chunk.dictionary)
            data = np.empty(length, np.uint32) if data is None else data
            np.add(to_numpy(chunk.indices), np.uint32(known), out=data[part], casting="unsafe")
        else:
            numbers = to_numpy(chunk)
            data = np.empty(length, numbers.dtype) if data is None else data
            data[part] = numbers
        start = part.stop
    if start != length or data is None:
        raise ValueError(f"column {name!r} has {start:,} of its {length:,} entries")
    if not words:
        return Column(name, data, missing=missing)
    return _with_distinct_words(name, data, words, missing)


def of_numpy_text(name: str, texts: Array) -> Column:
    """NumPy's fixed-width text is hashed as it lies; only the distinct words are decoded."""
    texts = np.ascontiguousarray(texts, texts.dtype if texts.itemsize else "U1")
    cells = pa.Array.from_buffers(
        pa.binary(texts.itemsize), len(texts), [None, pa.py_buffer(texts.view("u1"))]
    )
    encoded = cells.dictionary_encode()
    distinct = np.frombuffer(encoded.dictionary.buffers()[1], texts.dtype, len(encoded.dictionary))
    if texts.dtype.kind == "U" and distinct.view(f"{texts.dtype.byteorder}u4").max() > 0x10FFFF:
        raise _not_unicode(name)
    try:
        words = pa.array(distinct.tolist(), _TEXT if texts.dtype.kind == "U" else pa.large_binary())
    except UnicodeError:
        raise _not_unicode(name) from None
    return Column(name, to_numpy(encoded.indices), _as_text(name, words))


def _is_number(kind: Any) -> bool:
    return bool(_TYPES.is_integer(kind) or _TYPES.is_floating(kind) or _TYPES.is_boolean(kind))


def _is_text(kind: Any) -> bool:
    return "string" in str(kind).split("<")[0] or "binary" in str(kind).split("<")[0]


def _encoded(name: str, chunks: Iterable[Any]) -> Iterator[Any]:
    """Chunks of numbers, or of dictionary-encoded text. Text is hashed many chunks at a time."""
    waiting: list[Any] = []
    size = total = 0
    for chunk in map(_plain, chunks):
        is_text = _is_text(chunk.type)
        if is_text:
            waiting.append(_as_text(name, chunk))
            size, total = size + chunk.nbytes, total + chunk.nbytes
            limits.check_unpacked(total, f"Column {name!r:.80}")
        if waiting and (size > _GATHER_BYTES or not is_text):
            yield from pa.chunked_array(waiting).dictionary_encode().chunks
            waiting, size = [], 0
        if not is_text:
            yield chunk
    if waiting:
        yield from pa.chunked_array(waiting).dictionary_encode().chunks


def _plain(chunk: Any) -> Any:
    """Numbers, text or a dictionary of text. Decimals and dates go through text, which holds them exactly."""
    if _TYPES.is_dictionary(chunk.type):
        if _is_text(chunk.type.value_type) and not chunk.dictionary.null_count:
            return chunk
        chunk = chunk.dictionary_decode()
    if isinstance(chunk.type, pa.BaseExtensionType):
        if chunk.type.extension_name == "arrow.uuid":
            return pa.array([item and str(item) for item in chunk.to_pylist()], _TEXT)
        chunk = chunk.storage
    if _TYPES.is_null(chunk.type):
        return chunk.cast(pa.float32())
    if _TYPES.is_decimal(chunk.type):
        return pc.replace_substring_regex(chunk.cast(_TEXT), r"^(-?[0-9]+)\.0+$|^(0)E.*$", r"\1\2")
    if _TYPES.is_timestamp(chunk.type):
        # As NumPy's dates are written: the day alone at midnight, and no trailing zeros.
        text = pc.replace_substring_regex(chunk.cast(_TEXT), r"\.0+$|(\.[0-9]*[1-9])0+$", r"\1")
        return pc.replace_substring_regex(text, " 00:00:00$", "")
    return chunk.cast(_TEXT) if _TYPES.is_temporal(chunk.type) else chunk


def _as_text(name: str, words: Any) -> Any:
    try:
        return words if words.type == pa.string() else words.cast(_TEXT)
    except pa.ArrowInvalid:
        raise _not_unicode(name) from None


def _not_unicode(name: str) -> InputError:
    detail = f"Column {name!r:.80} holds bytes that are not text. Save it as UTF-8 text or as numbers."
    return InputError(detail, "invalid_id")


def _with_distinct_words(name: str, data: Array, dictionaries: list[Any], missing: Array | None) -> Column:
    words = pa.concat_arrays([_as_text(name, part).cast(_TEXT) for part in dictionaries])
    if missing is not None:
        data[missing] = 0
    if len(words) and data.max() >= len(words):
        raise ValueError(f"column {name!r} points outside its dictionary")
    if len(dictionaries) > 1 and len(words):
        encoded = words.dictionary_encode()
        data, words = looked_up(to_numpy(encoded.indices), data), encoded.dictionary
    try:
        words.validate(full=True)
    except pa.ArrowInvalid:
        raise _not_unicode(name) from None
    return Column(name, data, words, missing) if len(words) else Column(name, data, missing=missing)
