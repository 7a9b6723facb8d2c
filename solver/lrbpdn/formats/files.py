"""Opening a file, and telling its format by its content."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from lrbpdn.errors import InputError


def is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike | bytes | bytearray | memoryview) or (
        hasattr(type(source), "read") or isinstance(source, io.IOBase) or hasattr(source, "readinto")
    )


@contextmanager
def opened(source: Any) -> Iterator[IO[bytes]]:
    """The whole of a path, bytes or a binary file. A caller's file is left open, and where it was."""
    if isinstance(source, bytes | bytearray | memoryview):
        yield io.BytesIO(source)
    elif isinstance(source, str | os.PathLike):
        try:
            file = Path(source).open("rb")  # noqa: SIM115
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            detail = f"{os.fspath(source)!r:.300} cannot be opened: {cause}. Check the path."
            raise InputError(detail, "unreadable_file") from None
        with file:
            yield file
    else:
        start = source.tell()
        try:
            source.seek(0)
            yield source
        finally:
            source.seek(start)


def detect(file: IO[bytes]) -> str:
    file.seek(0)
    head = file.read(8)
    file.seek(0)
    if not head:
        raise InputError("The file is empty. Save or upload it again.", "no_entries")
    if head.startswith(b"PK\x03\x04"):
        return "npz"
    if head.startswith(b"PAR1"):
        return "parquet"
    raise InputError("The file is in no known format. Send npz or parquet.", "unsupported_format")
