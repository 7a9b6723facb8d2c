"""The Netflix Prize's form: a line `id:`, then the entries of that id. It is read as one more column."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import IO

from lrbpdn.io.events import may_be_values
from lrbpdn.io.text.dialect import Row, Sample, first_lines
from lrbpdn.io.text.records import SEPARATORS, Records, single_byte, split

_OPENER = re.compile(rb'^([^\s,;|:"#%]++):[ \t]*+\n', re.MULTILINE)
_BLANK = re.compile(rb"\n[ \t]*+\n")


@dataclass
class BlockRecords(Records):
    """Records that each end with the id of their block."""

    width: int = 0

    def blocks(self) -> Iterator[bytes]:
        return _with_ids(super().blocks(), self.separator, self.width)


def sample_of_blocks(file: IO[bytes]) -> Sample | None:
    """None for any other text, such as entries under a title that ends in a colon."""
    head, whole, line = first_lines(file)
    above, *parts = _OPENER.split(head)
    if above.strip() or not parts or not (first := parts[1].lstrip().partition(b"\n")[0]):
        return None
    separator = next((mark for mark in SEPARATORS if mark.encode() in first.strip()), ",")
    records, _ = split(single_byte(next(_with_ids([head], separator, 1)), separator), separator, line, [])
    rows = [Row(record.line, record.texts()) for record in records]
    has_third = [row.cells[2] for row in rows if len(row.cells) > 3]
    if not rows or (len(parts) == 2 and (may_be_values(has_third) or not re.search(rb"\d", parts[0]))):
        return None
    note = f"A line such as {rows[0].cells[-1] + ':'!r:.80} opens a block, whose id is the last column."
    return Sample(separator, rows, whole, [note])


def _with_ids(blocks: Iterable[bytes], separator: str, width: int) -> Iterator[bytes]:
    """A line that opens a block becomes an empty row, so that every line keeps its number."""
    mark, ending = separator.encode(), b"\n"
    for block in blocks:
        rest, *parts = _OPENER.split(block)
        pieces = [_ended(rest, ending)]
        for name, lines in zip(parts[::2], parts[1::2], strict=True):
            ending = mark + name + b"\n"
            pieces += [mark * (width - 1) + b"\n", _ended(lines, ending)]
        yield b"".join(pieces)


def _ended(lines: bytes, ending: bytes) -> bytes:
    if _BLANK.search(b"\n" + lines):
        return b"".join(line + (ending if line.strip() else b"\n") for line in lines.split(b"\n")[:-1])
    return lines.replace(b"\n", ending)
