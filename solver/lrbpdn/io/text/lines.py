"""A text file as blocks of whole lines that end in \\n.

UTF-16 and UTF-32 become UTF-8 here. Other bytes pass as they are: whether they are UTF-8 or Windows-1252
matters only for the ids, and is settled in words.py.
"""

import codecs
from collections.abc import Iterator
from typing import IO

from lrbpdn.errors import InputError
from lrbpdn.io.faults import damaged

BLOCK, OPENING_BLOCK = 4 << 20, 1 << 16
"""Bytes read at a time: many for the parser's threads, and few where only the header is wanted."""
LONGEST_LINE = 2 << 20
"""Half a block, so that every block holds a whole line."""
_LONGEST_OPENING = 4 * LONGEST_LINE

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark or by the zero half of Latin letters."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:512:2], head[1:512:2]
    for zeros, letters, encoding in ((odd, even, "UTF-16-LE"), (even, odd, "UTF-16-BE")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) <= len(letters) / 20:
            return encoding
    return None


def line_blocks(file: IO[bytes], size: int | None = None) -> Iterator[bytes]:
    rest = b""
    for chunk in _chunks(file, size or BLOCK):
        rest += chunk
        # A \r at the very end may be half of a \r\n.
        end = (rest.rfind(b"\n") + 1) or (rest.rstrip(b"\r").rfind(b"\r") + 1)
        if end:
            yield _unix(rest[:end])
            rest = rest[end:]
        elif len(rest) > LONGEST_LINE:
            detail = f"A line is longer than {LONGEST_LINE:,} bytes. Write one entry a line."
            raise InputError(detail, "limit_exceeded")
    if rest := rest.removesuffix(b"\x1a"):  # DOS tools end a file with Ctrl-Z.
        yield _unix(rest + b"\n")


def opening_blocks(file: IO[bytes]) -> Iterator[bytes]:
    """Small blocks, for finding a header. Their total is bounded, so that the search is always quick."""
    total = 0
    for block in line_blocks(file, OPENING_BLOCK):
        if total > _LONGEST_OPENING:
            detail = f"The first {total:,} bytes hold only comments and blank lines. Remove them."
            raise InputError(detail, "no_entries")
        total += len(block)
        yield block


def readable(raw: bytes) -> str:
    """For names and messages, where a wrong guess does no harm."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def _chunks(file: IO[bytes], size: int) -> Iterator[bytes]:
    file.seek(0)
    head = file.read(512)
    encoding = wide_encoding(head)
    file.seek(len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0)
    chunks = iter(lambda: file.read(size), b"")
    if encoding is None:
        yield from chunks
        return
    try:
        yield from (text.encode() for text in codecs.iterdecode(chunks, encoding))
    except UnicodeError as error:
        raise damaged(f"{encoding} text", getattr(error, "reason", error)) from None


def _unix(block: bytes) -> bytes:
    if b"\r" not in block:
        return block
    if block.count(b"\r") == block.count(b"\r\n"):
        return block.translate(None, b"\r")
    # Python's csv module writes \r\r\n on Windows, to a file opened without newline="".
    return block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
