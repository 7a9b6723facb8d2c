"""SEG-Y or SU as rows of bytes, a trace to a row. segyio goes a trace at a time, and needs a path."""

from dataclasses import dataclass
from typing import IO

import numpy as np

from lrbpdn.data import Array
from lrbpdn.io.seismic.rows import Rows
from lrbpdn.io.seismic.segy import SAMPLE_TYPES, Layout

HEADER = 240
_IBM = 1


@dataclass(frozen=True)
class Field:
    """A whole number in a trace header. Bytes count from 1, as in the standard."""

    byte: int
    size: int = 4

    def of(self, headers: Array, endian: str) -> Array:
        stored = np.ascontiguousarray(headers[:, self._place]).view(self._dtype(endian))[:, 0]
        return stored.astype(f"i{self.size}")

    def put(self, headers: Array, endian: str, values: Array) -> None:
        """Rounded twice, so that the error of a fitted grid does not decide a tie."""
        whole = np.rint(np.round(values, 4)).astype(np.int64)
        headers[:, self._place] = whole.astype(self._dtype(endian))[:, None].view(np.uint8)

    @property
    def _place(self) -> slice:
        return slice(self.byte - 1, self.byte - 1 + self.size)

    def _dtype(self, endian: str) -> str:
        return f"{'>' if endian == 'big' else '<'}i{self.size}"


SEQUENCE, SEQUENCE_IN_FILE, RECORD, CHANNEL, SOURCE_POINT, CDP = map(Field, range(1, 25, 4))
CODE, OFFSET, SCALAR, DELAY = Field(29, 2), Field(37), Field(71, 2), Field(109, 2)
SOURCE, RECEIVER, MIDPOINT = ((Field(byte), Field(byte + 4)) for byte in (73, 81, 181))
INLINE, CROSSLINE, SHOT_POINT = Field(189), Field(193), Field(197)


def unit_of(scalar: Array) -> Array:
    """What a stored coordinate is multiplied by: a negative scalar divides, and 0 means 1."""
    return np.maximum(scalar.astype(float), 1) / np.maximum(-scalar.astype(float), 1)


class TraceFile:
    """The traces of an open file, by their place in it."""

    def __init__(self, file: IO[bytes], layout: Layout) -> None:
        self.layout, self.endian = layout, layout.endian
        self._stored = np.dtype(SAMPLE_TYPES[layout.sample_format]).newbyteorder(layout.endian)
        self._words = np.dtype("u4").newbyteorder(layout.endian)
        self.rows = Rows(
            file, layout.start, np.dtype(np.uint8), HEADER + layout.samples * self._stored.itemsize
        )
        self.real = np.result_type(SAMPLE_TYPES[layout.sample_format], np.float32)

    def head(self) -> bytes:
        """All that comes before the traces."""
        self.rows.file.seek(0)
        return self.rows.file.read(self.layout.start)

    def headers(self, numbers: Array) -> Array:
        headers = np.empty((len(numbers), HEADER), np.uint8)
        for block in self.rows.blocks(len(numbers)):
            headers[block] = self.rows[numbers[block]][:, :HEADER]
        return headers

    def columns(self, *fields: Field) -> list[Array]:
        """These fields of every trace, in one pass."""
        columns = [np.empty(self.layout.traces, f"i{field.size}") for field in fields]
        for block in self.rows.blocks(self.layout.traces):
            rows = self.rows[block]
            for field, column in zip(fields, columns, strict=True):
                column[block] = field.of(rows, self.endian)
        return columns

    def samples(self, numbers: Array) -> Array:
        samples = np.empty((len(numbers), self.layout.samples), self.real)
        for block in self.rows.blocks(len(numbers)):
            stored = self.rows[numbers[block]][:, HEADER:].view(self._stored)
            if self.layout.sample_format == _IBM:
                stored = _from_ibm(stored.view(self._words))
            samples[block[0] : block[-1] + 1] = stored
        return samples

    def encoded(self, samples: Array) -> Array:
        """The bytes of these samples. Integers are rounded and clipped."""
        if self.layout.sample_format == _IBM:
            return _as_ibm(samples).astype(self._words).view(np.uint8)
        if self._stored.kind != "f":
            # The largest integer of 64 bits rounds up as a float, and would wrap around.
            limits = np.iinfo(self._stored)
            samples = np.rint(samples, dtype=float).clip(limits.min, np.nextafter(float(limits.max + 1), 0))
        return samples.astype(self._stored).view(np.uint8)


def _from_ibm(words: Array) -> Array:
    """A word is a sign, a power of 16 in excess of 64, and a fraction of 24 bits."""
    words = words.astype(np.uint32).view(np.int32)
    with np.errstate(over="ignore"):
        sizes = np.ldexp((words & 0xFFFFFF).astype(np.float32), (words >> 22 & 0x1FC) - (4 * 64 + 24))
    return np.asarray(np.copysign(sizes, words.view(np.float32)))


def _as_ibm(samples: Array) -> Array:
    fraction, twos = np.frexp(np.abs(samples, dtype=np.float32))
    sixteens = (twos + 3) >> 2
    # Rounding never carries: either the 24 bits of a float are kept whole, or the top one is clear.
    digits = np.rint(np.ldexp(fraction, 24 + twos - 4 * sixteens)).astype(np.uint32)
    words = np.signbit(samples).astype(np.uint32) << 31 | (sixteens + 64).astype(np.uint32) << 24 | digits
    return np.where(digits, words, 0)
