"""Lines to records. Arrow parses each regular block; the csv module takes the others, and names the line."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import owned
from lrbpdn.io.text.lines import line_blocks, readable

SEPARATORS = {"\t": "tabs", "::": "::", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
COMMENT = ("#", "%", "//", "```")

_UNIT = "\x1f"
_QUOTED_OR_GAP = re.compile(rb'((?<![^ \t\n])"(?:[^"\n]|"")*+")|[ \t]+')


class Record(NamedTuple):
    """The cells of one entry, which quotes may spread over lines."""

    line: int
    """Where it starts, counting from 1."""
    cells: list[str]
    """Bytes, held as Latin-1 so that nothing is lost."""

    def texts(self) -> list[str]:
        return [readable(cell.encode("latin-1")).strip() for cell in self.cells]

    def is_blank(self) -> bool:
        return not "".join(self.cells).strip(" \t")


@dataclass
class Records:
    """The records of a file from one line on."""

    file: IO[bytes]
    separator: str
    first_line: int
    warnings: list[str] = field(default_factory=list)
    comments: int = 0
    """The lines among the records that `columns` has passed over."""

    def __iter__(self) -> Iterator[Record]:
        for part in self._parts(None):
            yield from part

    def columns(
        self, width: int, places: Sequence[int], needed: int
    ) -> Iterator[tuple[Sequence[int], list[Any]]]:
        """Block by block: each record's line, and Arrow text, not yet checked as UTF-8, for each place."""
        for part in self._parts((width, places)):
            if isinstance(part, tuple):
                yield part
                continue
            full = [record for record in part if fits(record, needed, width)]
            self.comments += len(part) - len(full)
            texts = ([record.cells[place].encode("latin-1") for record in full] for place in places)
            lines: Any = np.array([record.line for record in full], np.int64)
            yield lines, [pa.array(text, pa.binary()).view(pa.string()) for text in texts]

    def blocks(self) -> Iterator[bytes]:
        return line_blocks(self.file)

    def _parts(self, layout: tuple[int, Sequence[int]] | None) -> Iterator[Any]:
        line, open_record = 1, b""
        for block in self.blocks():
            if line < self.first_line:
                *skipped, block = block.split(b"\n", self.first_line - line)
                line += len(skipped)
            block = open_record + single_byte(block, self.separator)
            count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
            if layout and (columns := _by_arrow(block, count, self.separator, *layout)):
                yield range(line, line + count), columns
                line, open_record = line + count, b""
                continue
            records, open_record = split(block, self.separator, line, self.warnings)
            yield records
            line += count - open_record.count(b"\n")
        if open_record:
            raise _unclosed(line)


def single_byte(block: bytes, separator: str) -> bytes:
    """The block with one byte between cells, as both parsers need."""
    if separator == "::":
        return block.replace(b"::", _UNIT.encode())
    if separator != " ":
        return block
    if b'"' in block:
        block = _QUOTED_OR_GAP.sub(lambda found: found[1] or b" ", block)
    else:
        letters: Array = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
        gaps = letters == ord(" ")
        gaps[1:] &= gaps[:-1].copy()
        gaps[:1] = False
        block = letters[~gaps].tobytes()
    return block.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")


def split(block: bytes, separator: str, line: int, warnings: list[str]) -> tuple[list[Record], bytes]:
    """The records that are not blank, and the lines of a last one whose quote is still open."""
    lines = block.decode("latin-1").split("\n")
    # After the last line comes an empty one, which only an open quote takes into its record.
    reader = csv.reader(
        (text + "\n" for text in lines),
        delimiter=_delimiter(separator),
        quoting=csv.QUOTE_NONE if separator == "::" else csv.QUOTE_MINIMAL,
        skipinitialspace=separator != " ",
    )
    records, done = [], 0
    try:
        for cells in reader:
            if reader.line_num == len(lines):
                break
            if not (record := Record(line + done, cells)).is_blank():
                records.append(record)
            spanned = lines[done : reader.line_num]
            if len(spanned) > 1 and not warnings and _each_looks_whole(spanned, separator, len(cells)):
                warnings.append(
                    f"A quote joins lines {line + done:,} to {line + reader.line_num - 1:,} into one entry. "
                    "If they are separate entries, remove the quote."
                )
            done = reader.line_num
    except csv.Error:
        raise _unclosed(line + done) from None
    return records, "\n".join(lines[done:]).encode("latin-1")


def fits(record: Record, needed: int, width: int) -> bool:
    """False for a comment. Any other record must have the table's cells, and nothing beyond them."""
    cells = record.cells
    if len(cells) == width or (len(cells) >= needed and not "".join(cells[width:]).strip()):
        return True
    if cells[0].startswith(COMMENT):
        return False
    fix = (
        "Put quotes around a cell that holds the separator"
        if len(cells) > width
        else "Complete or remove the line; if it is the last, the file may be cut off"
    )
    count = "1 cell" if len(cells) == 1 else f"{len(cells)} cells"
    detail = f"Line {record.line:,} has {count}, and the table has {width}: {record.texts()!r:.200}. {fix}."
    raise InputError(detail, "uneven_arrays")


def _by_arrow(
    block: bytes, count: int, separator: str, width: int, places: Sequence[int]
) -> list[Any] | None:
    """None unless each line is one record of the full width."""
    quoted = separator != "::" and b'"' in block
    if quoted and separator != " " and (f'{separator} "'.encode() in block):
        return None
    if quoted and split(block[block.rfind(b"\n", 0, -1) + 1 :], separator, 0, [])[1]:
        return None
    names = [str(place) for place in range(width)]
    wanted = [names[place] for place in places]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(owned(block)),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(
                delimiter=_delimiter(separator),
                quote_char='"' if quoted else False,
                newlines_in_values=quoted,
                ignore_empty_lines=False,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted, check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    return [pa.concat_arrays(column.chunks) for column in table.columns] if len(table) == count else None


def _delimiter(separator: str) -> str:
    return _UNIT if separator == "::" else separator


def _each_looks_whole(lines: list[str], separator: str, width: int) -> bool:
    return all(line.count(separator) >= width - 1 for line in lines)


def _unclosed(line: int) -> InputError:
    detail = (
        f"Line {line:,} opens a quote that is never closed, or has a cell of over {csv.field_size_limit():,} "
        "characters. Close or remove the quote; if it is the last line, the file may be cut off."
    )
    return InputError(detail, "damaged_file")
