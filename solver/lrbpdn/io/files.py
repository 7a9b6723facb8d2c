"""Opening a file, and telling its format by its content."""

import io
import os
import re
import shutil
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import IO, Any, Literal

from lrbpdn.errors import InputError
from lrbpdn.io.text.lines import wide_encoding

_HEAD = 4096
"""Bytes that tell a format: SEG-Y's binary header ends at 3,600."""
_READ = {
    "zip": rb"PK\x03\x04|PK\x05\x06",
    "npy": rb"\x93NUMPY",
    "parquet": rb"PAR1(?![ -~]{4})",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd",
}
_REFUSED = {
    "an Excel workbook. Save the sheet as CSV": rb"\xd0\xcf\x11\xe0",
    "a pickle, which is never loaded. Save the data as npz or parquet": rb"\x80[\x02-\x05]",
    "an Arrow or Feather file. Save it as parquet": rb"ARROW1\x00|FEA1\x00",
    "HDF5. Save the data as npz or parquet": rb"\x89HDF",
    "a MATLAB file. Load it with scipy.io.loadmat, and save it as npz": rb"MATLAB \d\.\d MAT-file",
    "a SQLite database. Export the table as CSV": rb"SQLite format 3\x00",
    "a PDF. Export the table as CSV": rb"%PDF-\d",
    "an encrypted parquet file. Save it without encryption": rb"PARE\x15",
    "a tar archive. Unpack it, and send the file of entries": rb"(?s).{257}ustar[\x00 ]",
}
_REFUSED_TEXT = {
    "JSON. Save the entries as CSV or parquet": r'\{\s*"|\[\s*[\[{]',
    "HTML or XML, as a failed download leaves. Send the table itself": r"(?i)<(!doctype|html|\?xml)",
    "a Git LFS pointer. Fetch the real file with git lfs pull": r"version https://git-lfs",
}
_CONTROL = bytes(set(range(32)) - set(b"\t\n\r\x0c\x1a\x1b\x1f"))
_EBCDIC_CARD = (b"\xc3\x40\xf1", b"\xc3\xf0\xf1", b"\xc3\xf1\x40")


def is_file(source: Any) -> bool:
    if isinstance(source, str | os.PathLike | bytes | bytearray | memoryview):
        return True
    # A pandas frame has an attribute for each of its columns.
    return hasattr(source, "read") and not hasattr(source, "iloc")


def is_hidden(name: str) -> bool:
    """As the copies are that macOS makes of each file's attributes."""
    return name.startswith("__MACOSX/") or name.rpartition("/")[2].startswith(".")


@contextmanager
def opened(source: Any) -> Iterator[IO[bytes]]:
    """The whole of a path, bytes or a file, seekable. A caller's file is left open, and where it was."""
    if isinstance(source, bytes | bytearray | memoryview):
        yield io.BytesIO(source)
    elif isinstance(source, str | os.PathLike):
        with open_path(source) as file, opened(file) as seekable:
            yield seekable
    elif getattr(source, "closed", False) or isinstance(source, io.TextIOBase):
        if not isinstance(source, io.StringIO) or source.closed:
            raise InputError(
                "The file is closed, or open as text. Open it with mode 'rb'.", "unreadable_file"
            )
        yield io.BytesIO(source.getvalue().encode(errors="surrogateescape"))
    elif not getattr(source, "seekable", lambda: False)():
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(source, copy)
            copy.seek(0)
            yield copy
    else:
        start = source.tell()
        try:
            source.seek(0)
            yield source
        finally:
            source.seek(start)


def size_of(file: IO[bytes]) -> int:
    """Leaves the file at its start."""
    file.seek(0, os.SEEK_END)
    size = file.tell()
    file.seek(0)
    return size


def detect(file: IO[bytes]) -> str:
    """A key of _READ, "segy", "su", "matrix_market" or "text". Leaves the file at its start."""
    file.seek(0)
    head = file.read(_HEAD)
    file.seek(0)
    if not head:
        raise InputError("The file is empty. Save or upload it again.", "no_entries")
    if kind := next((kind for kind, magic in _READ.items() if re.match(magic, head)), None):
        return kind
    encoding = wide_encoding(head)
    text = head.decode(encoding or "utf-8-sig", "replace").lstrip()
    what = next((what for what, magic in _REFUSED.items() if re.match(magic, head)), None)
    if not what and su_byte_order(file):
        return "su"
    if not what and not encoding and (segy_byte_order(head) or head.startswith(_EBCDIC_CARD)):
        return "segy"
    what = what or next((what for what, start in _REFUSED_TEXT.items() if re.match(start, text)), None)
    letters = text.encode()
    if not what and len(letters) - len(letters.translate(None, _CONTROL)) > 1 + len(head) // 50:
        what = "in no known format. Send npz, npy, parquet, delimited text, Matrix Market, SEG-Y or SU"
    if what:
        raise InputError(f"The file is {what}.", "unsupported_format")
    return "matrix_market" if re.match(r"%%?matrixmarket", text, re.IGNORECASE) else "text"


def segy_byte_order(head: bytes) -> Literal["big", "little"] | None:
    """SEG-Y has no signature, but its sample format, from 1 to 16, reads as such in one order only."""
    orders: tuple[Literal["big", "little"], ...] = ("big", "little")
    if head[3200:3600].count(0) < 20:
        return None
    return next((order for order in orders if 1 <= int.from_bytes(head[3224:3226], order) <= 16), None)


def su_byte_order(file: IO[bytes]) -> Literal["big", "little"] | None:
    """SU has no file header, but each trace states its length, which leads to the same bytes in the next.

    Where both orders do, the wrong one gives samples of absurd size. Leaves the file at its start.
    """
    size, head = size_of(file), file.read(240)
    absurd: dict[Literal["big", "little"], int] = {}
    orders: tuple[Literal["big", "little"], ...] = ("little", "big")
    for order in orders if bytes(8) in head and len(set(head[114:118])) > 1 else ():
        length = int.from_bytes(head[114:116], order)
        file.seek(240)
        samples, following = file.read(4 * length), file.read(118)
        if length > 1 and (following[114:] == head[114:118] or size == 240 + 4 * length):
            values = struct.unpack(f"{'<' if order == 'little' else '>'}{length}f", samples)
            strange = sum(value != 0 and not 1e-20 < abs(value) < 1e20 for value in values)
            absurd[order] = length * (size % (240 + 4 * length) > 0) + strange
    file.seek(0)
    # A dead first trace shows nothing. The interval is then the judge: it is the rounder number.
    roundness = {order: int.from_bytes(head[116:118], order) % 125 for order in absurd}
    return min(absurd, key=lambda order: (absurd[order], roundness[order]), default=None)


def open_path(path: str | os.PathLike[str]) -> IO[bytes]:
    try:
        return Path(path).open("rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        detail = f"{os.fspath(path)!r:.300} cannot be opened: {cause}. Check the path."
        raise InputError(detail, "unreadable_file") from None


def is_part(inside: PurePath) -> bool:
    """Spark leaves markers and unfinished files beside the parts, under names that begin with _ or a dot."""
    return inside.suffix == ".parquet" and not any(name[0] in "._" for name in inside.parts)
