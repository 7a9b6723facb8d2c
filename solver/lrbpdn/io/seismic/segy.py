"""Opening SEG-Y with segyio, once the byte order and the size have been checked."""

import os
import shutil
import struct
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np

from lrbpdn import limits
from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.faults import damaged, parsing
from lrbpdn.io.files import segy_byte_order, size_of
from lrbpdn.io.packing import unpacked

SAMPLE_TYPES = {
    1: "f4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1",
}  # fmt: skip
_SAMPLE_BYTES = {code: np.dtype(name).itemsize for code, name in SAMPLE_TYPES.items()}
_FILE_HEADER, _TEXT_HEADER, _TRACE_HEADER = 3600, 3200, 240
DEAD = (2, 3)
"""Trace identification codes of dead traces and of dummies."""
AUXILIARY = (*range(4, 11), *range(18, 22))
"""Those of time breaks, sweeps, signatures and the like."""


@dataclass(frozen=True)
class Layout:
    """What the binary header and the file's size show."""

    endian: Literal["big", "little"]
    sample_format: int
    traces: int
    samples: int
    """In each trace."""
    start: int = _FILE_HEADER
    """The bytes before the first trace. SU has none."""


@dataclass(frozen=True)
class Segy:
    """An open SEG-Y file."""

    layout: Layout
    path: Path
    """Of the file, or of a copy that lasts while it is open."""
    file: Any
    """The open segyio file, for its `text`, `bin` and `header`."""

    @property
    def dt(self) -> float | None:
        """Seconds between samples. None where the headers give none, or disagree."""
        import segyio

        return segyio.tools.dt(self.file, fallback_dt=0.0) / 1e6 or None

    def samples(self) -> Array:
        """traces × samples, in the file's order and in the type that segyio gives."""
        with parsing("SEG-Y"):
            return self.file.trace.raw[:].reshape(self.layout.traces, self.layout.samples)

    def field(self, name: str) -> Array:
        """One header field of every trace, by its name in segyio.TraceField."""
        import segyio

        place = getattr(segyio.TraceField, name)
        with parsing("SEG-Y"):
            return self.file.attributes(place)[:]

    def coordinate(self, name: str) -> Array:
        """A field such as SourceX with its scalar applied: a negative one divides, and 0 means 1."""
        scalar, stored = self.field("SourceGroupScalar").astype(np.float64), self.field(name)
        return stored * np.maximum(scalar, 1) / np.maximum(-scalar, 1)

    def dead(self) -> Array:
        """True for the traces that their header marks as dead or as dummies."""
        return np.isin(self.field("TraceIdentificationCode"), DEAD)


def read_layout(file: IO[bytes]) -> Layout:
    """Cheap at any size. Raises InputError for a file that is cut off, or past a limit."""
    size = size_of(file)
    head = file.read(_FILE_HEADER)
    if len(head) < _FILE_HEADER:
        raise damaged("SEG-Y", f"it has {size:,} bytes, and the headers alone take {_FILE_HEADER:,}")
    if (endian := segy_byte_order(head)) is None:
        detail = "This is not SEG-Y: its header has no sample format. Send SEG-Y, or an npz with `traces`."
        raise InputError(detail, "unsupported_format")
    order = ">" if endian == "big" else "<"
    samples, _, sample_format = struct.unpack_from(f"{order}3H", head, 3220)
    (extended,) = struct.unpack_from(f"{order}h", head, 3504)
    if head[3500] >= 2 or not samples:
        samples = max(struct.unpack_from(f"{order}i", head, 3268)[0], 0) or samples
    if sample_format not in _SAMPLE_BYTES:
        detail = (
            f"SEG-Y sample format {sample_format} cannot be read. Convert the samples to IEEE floats (5)."
        )
        raise InputError(detail, "unsupported_format")
    if not samples or extended < 0:
        raise damaged(
            "SEG-Y", f"its binary header gives {samples} samples and {extended} extended text headers"
        )
    trace_bytes = _TRACE_HEADER + samples * _SAMPLE_BYTES[sample_format]
    start = _FILE_HEADER + extended * _TEXT_HEADER
    traces, rest = divmod(size - start, trace_bytes)
    if traces < 1 or rest:
        cause = f"its {size:,} bytes are not the headers and a whole number of traces of {samples:,} samples"
        raise damaged("SEG-Y", cause)
    limits.check_unpacked(traces * samples * max(_SAMPLE_BYTES[sample_format], 4))
    return Layout(endian, sample_format, traces, samples, start)


@contextmanager
def open_segy(source: Any) -> Iterator[Segy]:
    """From a path, bytes or a binary file. segyio takes only a path, so the others are copied to one."""
    import segyio

    with ExitStack() as stack:
        content = stack.enter_context(unpacked(source))
        file, layout = content.file, read_layout(content.file)
        if isinstance(source, str | os.PathLike) and not content.notes and Path(source).is_file():
            path = Path(source)
        else:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lrbpdn-"))) / "traces.sgy"
            file.seek(0)
            with path.open("wb") as copy:
                shutil.copyfileobj(file, copy)
        with parsing("SEG-Y"):
            handle = stack.enter_context(segyio.open(path, ignore_geometry=True, endian=layout.endian))
        if (handle.tracecount, len(handle.samples)) != (layout.traces, layout.samples):
            raise damaged("SEG-Y", "its headers disagree on the count of samples")
        yield Segy(layout, path, handle)
