"""Compressed files, unpacked to a temporary file so that every reader can seek."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO, Any

from lrbpdn import limits
from lrbpdn.errors import InputError
from lrbpdn.io.faults import listed, parsing
from lrbpdn.io.files import detect, opened, size_of
from lrbpdn.io.npz import check_method
from lrbpdn.io.wide import FILL

_STEP = 1 << 20
"""Bytes unpacked between two checks of the limits."""
_PACKED = ("gzip", "bzip2", "xz", "zstd", "zip")
_DEEPEST = 2
"""A gzip in a zip is a common accident. Anything deeper is not."""


@dataclass(frozen=True)
class Content:
    """A file once it is unpacked."""

    file: IO[bytes]
    kind: str
    """As `detect` gives it, or "npz"."""
    notes: tuple[str, ...] = ()
    whole: bool = True


@contextmanager
def unpacked(source: Any, *, head_only: bool = False) -> Iterator[Content]:
    """What a file holds. With `head_only`, no more than its first megabytes are unpacked."""
    with ExitStack() as stack:
        file = stack.enter_context(opened(source))
        content = Content(file, _kind(file))
        while content.kind in _PACKED and content.whole:
            if len(content.notes) == _DEEPEST:
                raise InputError("The file is packed over and over. Unpack it.", "unsupported_format")
            copy = stack.enter_context(tempfile.TemporaryFile())
            whole = _unpack(content, copy, head_only)
            notes = (*content.notes, f"The file is packed with {content.kind}.")
            content = Content(copy, _kind(copy) if whole else detect(copy), notes, whole)
        yield content


def _kind(file: IO[bytes]) -> str:
    if (kind := detect(file)) != "zip":
        return kind
    with parsing("npz or zip"):
        names = [member.filename for member in _members(zipfile.ZipFile(file))]
    if "xl/workbook.xml" in names or "xl/workbook.bin" in names or "content.xml" in names:
        detail = f"The file is a spreadsheet workbook. Save the sheet as CSV. {FILL}"
        raise InputError(detail, "unsupported_format")
    if not names or any(name.endswith(".npy") for name in names):
        return "npz"
    if len(names) > 1:
        detail = (
            f"The zip holds several files: {listed(names)}. Unpack it, and send the one with the entries."
        )
        raise InputError(detail, "ambiguous_input")
    return kind


def _members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    return [one for one in archive.infolist() if not (one.is_dir() or one.filename.startswith("__MACOSX/"))]


def _unpack(content: Content, copy: IO[bytes], head_only: bool) -> bool:
    """Whether the end was reached."""
    with parsing(content.kind):
        stream = _stream(content.file, content.kind)
    while True:
        with parsing(content.kind):
            block = stream.read(_STEP)
        if not block or (head_only and copy.tell() >= 4 * _STEP):
            return not block
        copy.write(block)
        limits.check_unpacked(copy.tell(), "The start of the file", packed=content.file.tell())


def _stream(file: IO[bytes], kind: str) -> Any:
    size = size_of(file)
    if kind == "zip":
        archive = zipfile.ZipFile(file)
        (member,) = _members(archive)
        limits.check_unpacked(member.file_size, packed=size)
        check_method(member)
        return archive.open(member)
    if kind == "zstd":
        import pyarrow as pa

        return pa.CompressedInputStream(_Borrowed(file), "zstd")
    return {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}[kind](file)  # type: ignore[operator]


class _Borrowed:
    """pyarrow closes the file under a stream that it lets go of."""

    closed = False

    def __init__(self, file: IO[bytes]) -> None:
        self.read = file.read

    def close(self) -> None:
        self.closed = True
