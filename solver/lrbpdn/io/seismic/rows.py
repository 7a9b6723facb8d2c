"""Rows of one length in a file, read and written by number. Nothing is mapped, so any size will do."""

import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from typing import IO, Any

import numpy as np

from lrbpdn.data import Array
from lrbpdn.data.stack import Patch

_BLOCK = 4 << 20
"""Bytes that are read or written at once."""
_SKIPPED = 16 << 10
"""Reading through a gap of this many bytes costs about as much as another call."""


@dataclass(frozen=True)
class Rows:
    """Each has `length` items, and the first is at byte `start`."""

    file: IO[bytes]
    start: int
    dtype: np.dtype[Any]
    length: int
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def __getitem__(self, numbers: Array) -> Array:
        rows = np.empty((len(numbers), self.length), self.dtype)
        for chosen in self._runs(numbers, gap=_SKIPPED // self._size):
            first, last = int(numbers[chosen[0]]), int(numbers[chosen[-1]])
            with self._lock:
                self.file.seek(self.start + first * self._size)
                span = self.file.read((last + 1 - first) * self._size)
            read = np.frombuffer(span, self.dtype).reshape(-1, self.length)
            rows[chosen] = read if len(read) == len(chosen) else read[numbers[chosen] - first]
        return rows

    def __setitem__(self, numbers: Array, rows: Array) -> None:
        for chosen in self._runs(numbers, gap=0):
            self.file.seek(self.start + int(numbers[chosen[0]]) * self._size)
            self.file.write(rows[chosen].astype(self.dtype, copy=False).tobytes())

    def blocks(self, count: int) -> Iterator[Array]:
        """The numbers below `count`, as many at a time as may be held."""
        step = max(_BLOCK // self._size, 1)
        return (np.arange(start, min(start + step, count)) for start in range(0, count, step))

    @property
    def _size(self) -> int:
        return self.length * self.dtype.itemsize

    def _runs(self, numbers: Array, gap: int) -> Iterator[Array]:
        """Positions in `numbers` of rows that lie within a block, with at most `gap` others between two."""
        order = np.argsort(numbers, kind="stable")
        rising = numbers[order].astype(np.int64)
        steps = np.diff(rising)
        apart = (steps > gap + 1) | (steps == 0) | (np.diff(rising // max(_BLOCK // self._size, 1)) > 0)
        ends = [0, *(np.flatnonzero(apart) + 1).tolist(), len(order)]
        return (order[start:end] for start, end in pairwise(ends) if end > start)


@dataclass(frozen=True)
class Spool:
    """Patches in a temporary file, in the order they came: one with holes is many times slower to write."""

    rows: Rows
    row: Array
    """Of each place of the grid, or −1."""

    def within(self, places: Array) -> tuple[Array, Array]:
        """Which of these places are patched, and their samples."""
        patched = self.row[places] >= 0
        return patched, self.rows[self.row[places[patched]]]


@contextmanager
def spooled(patches: Iterable[Patch], count: int, dtype: np.dtype[Any], length: int) -> Iterator[Spool]:
    """For a grid of `count` places."""
    with tempfile.TemporaryFile() as file:
        row, held = np.full(count, -1, np.int32), 0
        for places, samples in patches:
            row[places], held = np.arange(held, held + len(places)), held + len(places)
            file.write(np.ascontiguousarray(samples, dtype).reshape(len(places), length).data)
        yield Spool(Rows(file, 0, dtype, length), row)
