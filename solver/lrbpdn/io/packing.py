"""Compressed files, and folders or zips of SEG-Y, unpacked to one temporary file that is seekable."""

import bz2
import gzip
import io
import lzma
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

from lrbpdn import limits
from lrbpdn.errors import InputError
from lrbpdn.io.faults import listed, parsing
from lrbpdn.io.files import detect, is_hidden, open_path, opened, size_of
from lrbpdn.io.npz import check_method
from lrbpdn.io.wide import FILL

_STEP = 1 << 20
"""Bytes unpacked between two checks of the limits."""
_STREAMS = ("gzip", "bzip2", "xz", "zstd")
_PACKED = (*_STREAMS, "zip")
_DEEPEST = 2
"""A gzip in a zip is a common accident. Anything deeper is not."""

Files = Mapping[str, Callable[[], IO[bytes]]]
"""What opens each file of a folder or a zip, by its name."""


@dataclass(frozen=True)
class Content:
    """A file once it is unpacked."""

    file: IO[bytes]
    kind: str
    """As `detect` gives it, or "npz" or "xlsx"."""
    notes: tuple[str, ...] = ()
    whole: bool = True


@contextmanager
def unpacked(source: Any, *, head_only: bool = False, workbooks: bool = False) -> Iterator[Content]:
    """What a file holds. With `head_only`, no more than its first megabytes are unpacked.

    An xlsx file is refused, unless the caller reads `workbooks`.
    """
    with ExitStack() as stack:
        if is_segy_folder(source):
            files = _in_folder(source)
            size = sum((Path(source) / name).stat().st_size for name in files)
            yield _joined(files, size, stack.enter_context(tempfile.TemporaryFile()), head_only)
            return
        file = stack.enter_context(opened(source))
        content = Content(file, _kind(file, workbooks))
        while content.kind in _PACKED and content.whole:
            if len(content.notes) == _DEEPEST:
                raise InputError("The file is packed over and over. Unpack it.", "unsupported_format")
            copy = stack.enter_context(tempfile.TemporaryFile())
            whole = _unpack(content, copy, head_only)
            notes = (*content.notes, f"The file is packed with {content.kind}.")
            content = Content(copy, _kind(copy, workbooks) if whole else detect(copy), notes, whole)
        if content.kind == "shots":
            archive, size = zipfile.ZipFile(content.file), size_of(content.file)
            limits.check_unpacked(sum(member.file_size for member in archive.infolist()), packed=size)
            content = _joined(
                _in_zip(archive), size, stack.enter_context(tempfile.TemporaryFile()), head_only
            )
        yield content


def is_segy_folder(source: Any) -> bool:
    """A folder that holds parquet is a table in parts, whatever else it holds."""
    if not (isinstance(source, str | os.PathLike) and os.path.isdir(source)):  # noqa: PTH112 (it never raises)
        return False
    return _first_segy(_in_folder(source)) is not None and not any(Path(source).rglob("*.parquet"))


def _in_folder(folder: Any) -> Files:
    return {path.name: partial(open_path, path) for path in Path(folder).glob("*") if path.is_file()}


def _in_zip(archive: zipfile.ZipFile) -> Files:
    def open_member(member: zipfile.ZipInfo) -> IO[bytes]:
        check_method(member)
        return archive.open(member)

    return {one.filename: partial(open_member, one) for one in archive.infolist() if not one.is_dir()}


def _first_segy(files: Files) -> bytes | None:
    """The start of the first file that is SEG-Y."""
    for name in sorted(files):
        with suppress(InputError), _segy_in(files, name, head_only=True) as file:
            if file:
                return file.read(_STEP)
    return None


@contextmanager
def _segy_in(files: Files, name: str, head_only: bool = False) -> Iterator[IO[bytes] | None]:
    """One of several files, unpacked, if it is SEG-Y."""
    with ExitStack() as stack, parsing("SEG-Y"):
        file = stack.enter_context(io.BytesIO() if is_hidden(name) else files[name]())
        if (kind := _told(file)) in _STREAMS:
            copy = stack.enter_context(tempfile.TemporaryFile())
            _unpack(Content(file, kind), copy, head_only)
            file, kind = copy, _told(copy)
        yield file if kind == "segy" else None


def _told(file: IO[bytes]) -> str:
    try:
        return detect(file)
    except InputError:
        return "unknown"


def _joined(files: Files, size: int, copy: IO[bytes], head_only: bool) -> Content:
    from lrbpdn.io.seismic.shot_files import join  # The readers of SEG-Y open their files through here.

    if head_only:
        return Content(io.BytesIO(_first_segy(files) or b""), "segy", whole=False)
    notes = join(files, partial(_segy_in, files), copy, size)
    copy.seek(0)
    return Content(copy, "segy", tuple(notes))


def _kind(file: IO[bytes], workbooks: bool) -> str:
    if (kind := detect(file)) != "zip":
        return kind
    with parsing("npz or zip"):
        names = [member.filename for member in _members(zipfile.ZipFile(file))]
    if workbooks and "xl/workbook.xml" in names:
        return "xlsx"
    if "xl/workbook.xml" in names or "xl/workbook.bin" in names or "content.xml" in names:
        detail = f"The file is a spreadsheet workbook. Save the sheet as CSV. {FILL}"
        raise InputError(detail, "unsupported_format")
    if not names or any(name.endswith(".npy") for name in names):
        return "npz"
    if len(names) > 1:
        if _first_segy(_in_zip(zipfile.ZipFile(file))) is not None:
            return "shots"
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
