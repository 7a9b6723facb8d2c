"""npy and npz files, whose headers are checked against the limits before any array is read."""

import math
import struct
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any, Protocol

import numpy as np
from numpy.lib import format as npy

from lrbpdn import limits
from lrbpdn.data import Array, blocks
from lrbpdn.errors import InputError
from lrbpdn.io.faults import damaged, parsing
from lrbpdn.io.files import size_of


@dataclass(frozen=True)
class Header:
    """What an npy header states."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fortran_order: bool


class NamedArrays(Protocol):
    """An Archive, or arrays in memory that stand in for one."""

    names: list[str]

    def header(self, name: str) -> Header: ...

    def __getitem__(self, name: str) -> Any: ...


def read_header(file: IO[bytes], size: int, name: str, kind: str) -> Header:
    """Of the npy data at the start of `file`, which has `size` bytes."""
    with parsing(kind), warnings.catch_warnings(action="ignore"):
        first = npy.read_magic(file) == (1, 0)
        shape, fortran_order, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
            file
        )
    if dtype.hasobject:
        detail = (
            f"{name} holds Python objects, which are never unpickled. Save text ids as "
            "np.asarray(ids, dtype=str), and numbers as np.asarray(values, dtype=float)."
        )
        raise InputError(detail, "unsupported_format")
    count = math.prod(shape)
    limits.check_unpacked(count * max(dtype.itemsize, 1), f"{name}, of {count:,} values,")
    if min(shape, default=0) < 0 or count * dtype.itemsize > size - file.tell():
        held = f"{size - file.tell():,} bytes"
        raise damaged(kind, f"{name} claims shape {shape} of {dtype.name}, and has only {held}")
    return Header(shape, dtype, fortran_order)


def read_data(file: IO[bytes], header: Header, kind: str) -> Array:
    """The array that follows a header."""
    with parsing(kind):
        raw = np.empty(math.prod(header.shape) * header.dtype.itemsize, np.uint8)
        for block in blocks(len(raw), 1 << 18):
            raw[block] = np.frombuffer(file.read(len(raw[block])), np.uint8)
        return np.ndarray(header.shape, header.dtype, raw, order="F" if header.fortran_order else "C")


def check_method(member: zipfile.ZipInfo) -> None:
    """zipfile unpacks bzip2 and LZMA members with no bound on the output."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.flag_bits & 1:
        detail = (
            "The archive is encrypted, or packed by a method other than deflate. Unpack it, or save it again."
        )
        raise InputError(detail, "unsupported_format")


def names_in(file: IO[bytes]) -> list[str]:
    """The arrays of an npz, whatever their size."""
    with parsing("npz"):
        return [name.removesuffix(".npy") for name in zipfile.ZipFile(file).namelist()]


class Archive:
    """The arrays of an npz, by name. The file stays open, and is the caller's to close."""

    def __init__(self, file: IO[bytes]) -> None:
        with parsing("npz"):
            self._zip = zipfile.ZipFile(file)
        self.file, members = file, self._zip.infolist()
        limits.check_unpacked(sum(member.file_size for member in members), packed=size_of(file))
        self._members = {
            member.filename.removesuffix(".npy"): member
            for member in members
            if member.filename.endswith(".npy")
        }
        self.names = list(self._members)

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def header(self, name: str) -> Header:
        with parsing("npz"), self._zip.open(self._members[name]) as file:
            return self._header(file, name)

    def __getitem__(self, name: str) -> Array:
        with parsing("npz"), self._zip.open(self._members[name]) as file:
            return read_data(file, self._header(file, name), "npz")

    @contextmanager
    def stream(self, name: str) -> Iterator[tuple[Header, IO[bytes], int | None]]:
        """An array's header, its data, and the byte of `file` where that starts unless it is compressed."""
        header, member = self.header(name), self._members[name]
        with self._zip.open(member) as data:
            self._header(data, name)
            # The member's own zip header has 30 bytes, which end with the lengths of two more fields.
            self.file.seek(member.header_offset + 26)
            start = member.header_offset + 30 + sum(struct.unpack("<2H", self.file.read(4))) + data.tell()
            yield header, data, start if member.compress_type == zipfile.ZIP_STORED else None

    def verify(self, name: str) -> None:
        """Check an array's checksum, which reading it in place would pass by."""
        with parsing("npz"), self._zip.open(self._members[name]) as file:
            while file.read(1 << 20):
                pass

    def _header(self, file: IO[bytes], name: str) -> Header:
        member = self._members[name]
        check_method(member)
        return read_header(file, member.file_size, f"The array {name!r:.80}", "npz")
