"""Arrow arrays as Columns."""

from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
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
_WINDOW_BYTES, _WINDOW_RATIO = 16 << 20, 5
"""Text waits to be hashed until it is this large, and this many times the distinct words so far."""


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


class Coder:
    """Gives each entry of a column its place among the distinct words, holding only a window of the text.

    Arrow keeps no hash table between calls, so each window is hashed behind the words already known,
    which keep their places. That runs on a thread of its own, while the caller reads the next window.
    """

    def __init__(self) -> None:
        self._known: list[Any] = []
        self._places: list[Array] = []
        self._window: list[tuple[Any, list[Array] | None]] = []
        self._size = 0
        self._hashing: Future[None] | None = None

    def add(self, words: Any, indices: Array | None = None) -> None:
        """The next entries: `words`, or with `indices`, words[indices]. A null gets any place."""
        if indices is not None and self._window:
            last, shared = self._window[-1]
            if shared and words.equals(last):
                shared.append(indices)
                return
        if self._is_full():
            self._wait()
        if self._is_full():
            thread = ThreadPoolExecutor(1, thread_name_prefix="lrbpdn-ids")
            self._hashing = thread.submit(self._hash, self._window)
            thread.shutdown(wait=False)
            self._window, self._size = [], 0
        self._window.append((words, None if indices is None else [indices]))
        self._size += words.nbytes

    def column(self, name: str) -> Column:
        """After the last entry. The encoding of its words is still to be checked."""
        self._wait()
        words, shared = self._window[0]
        if shared and len(self._window) == 1 and not self._known:
            self._known, self._places = [words], shared
        else:
            self._hash(self._window)
        pa.default_memory_pool().release_unused()
        places = np.concatenate(self._places, dtype=np.uint32, casting="unsafe")
        self._places.clear()
        pa.default_memory_pool().release_unused()
        return Column(name, places, self._known[0].cast(_TEXT))

    def _is_full(self) -> bool:
        return self._size > _WINDOW_BYTES and self._size > _WINDOW_RATIO * sum(w.nbytes for w in self._known)

    def _wait(self) -> None:
        if self._hashing:
            self._hashing.result()

    def _hash(self, window: list[tuple[Any, list[Array] | None]]) -> None:
        texts = self._known + [words for words, _ in window]
        if len({text.type for text in texts}) > 1 or sum(text.nbytes for text in texts) >= 2**31:
            texts = [text.cast(_TEXT) for text in texts]
        encoded = pa.chunked_array(texts).dictionary_encode()
        # Arrow leaves out the chunks that are empty.
        found = (to_numpy(chunk.indices) for chunk in encoded.chunks if len(chunk))
        tables = [next(found) if len(text) else np.zeros(1, np.int32) for text in texts]
        for table, (words, shared) in zip(tables[len(self._known) :], window, strict=True):
            self._places += [looked_up(table, part) for part in shared] if shared else [table[: len(words)]]
        self._known = [encoded.chunks[-1].dictionary if encoded.num_chunks else texts[0]]
        window.clear()


def hashed(name: str, chunks: list[Any]) -> Column:
    """Text with no nulls, whose encoding is still to be checked. The list of chunks is emptied."""
    coder = Coder()
    chunks.reverse()
    while chunks:
        coder.add(chunks.pop())
    return coder.column(name)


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


def gathered(name: str, chunks: Iterable[Any], length: int, uncounted: int = 0) -> Column:
    """One column from its chunks, which are let go as they are copied.

    Plain text counts towards the limit on unpacked bytes, but for `uncounted` bytes an entry.
    """
    data: Array | None = None
    missing: Array | None = None
    coder = Coder()
    start = unpacked = 0
    for chunk in map(_plain, chunks):
        part = slice(start, start + len(chunk))
        if chunk.null_count:
            missing = np.zeros(length, bool) if missing is None else missing
            missing[part] = to_numpy(chunk.is_null())
        if _TYPES.is_dictionary(chunk.type):
            given = to_numpy(chunk.indices.drop_null())
            if (
                len(given)
                and len(chunk.dictionary)
                and not 0 <= given.min() <= given.max() < len(chunk.dictionary)
            ):
                raise ValueError(f"column {name!r} points outside its dictionary")
            coder.add(_as_text(name, chunk.dictionary), to_numpy(chunk.indices))
        elif _is_text(chunk.type):
            coder.add(_as_text(name, chunk))
            unpacked += max(chunk.nbytes - uncounted * len(chunk), 0)
            limits.check_unpacked(unpacked, f"Column {name!r:.80}")
        else:
            numbers = to_numpy(chunk)
            data = np.empty(length, numbers.dtype) if data is None else data
            data[part] = numbers
        start = part.stop
    if start != length or (data is None and not length):
        raise ValueError(f"column {name!r} has {start:,} of its {length:,} entries")
    return _checked(coder.column(name), missing) if data is None else Column(name, data, missing=missing)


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


def _checked(column: Column, missing: Array | None) -> Column:
    if missing is not None:
        column.data[missing] = 0
    try:
        column.words.validate(full=True)
    except pa.ArrowInvalid:
        raise _not_unicode(column.name) from None
    return Column(column.name, column.data, column.words if len(column.words) else None, missing)
