"""A table in delimited text. It is handed back byte for byte, with the new cells spliced in."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn import limits
from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import from_numpy
from lrbpdn.io.tables import page
from lrbpdn.io.tables.cells import TEXT, texts
from lrbpdn.io.tables.codes import Codes
from lrbpdn.io.tables.numerals import NUMERAL
from lrbpdn.io.tables.source import Body, Source, Whole
from lrbpdn.io.tables.splicing import Layout, spliced
from lrbpdn.io.text.dialect import Row, Sample, take_sample
from lrbpdn.io.text.lines import opening_blocks, wide_encoding
from lrbpdn.io.text.records import SEPARATORS, Records, fits, single_byte, split
from lrbpdn.options import Options

_SAMPLE_BYTES = 1 << 18
"""A wide table shows its form in fewer lines than a narrow one."""


class TextTable(Source):
    """CSV and its kin."""

    format = "csv"

    def __init__(self, raw: bytes, options: Options) -> None:
        notes: list[str] = []
        warnings: list[str] = []
        self._text, self._encoding = decoded(raw, options.encoding, notes, warnings)
        sample = sample_of(self._text, options)
        self.suffix = ".tsv" if sample.separator == "\t" else ".csv"
        top = top_of(sample, options)
        notes += [f"Cells are separated by {SEPARATORS.get(sample.separator, sample.separator)}.", *top.notes]

        below = [row for row in sample.rows if row.line >= top.first_line and not row.is_comment()]
        width = max(len(top.names), Sample(sample.separator, below or sample.rows, False).width)
        records = _Padded(_with_empty_rows(self._text, sample.separator), sample.separator, top.first_line)
        lines, cells, short = records.read(width)
        keep = page.data_rows(top, cells, lines, notes)
        if not keep.all():
            lines, cells, short = lines[keep], [one.filter(from_numpy(keep)) for one in cells], short[keep]
        if not len(lines):
            raise page.no_rows()
        places, names = page.named_columns(top, cells)
        if (short := short <= places[-1]).any():
            warnings.append(
                f"Line {lines[np.argmax(short)]:,} has fewer cells than the table, and its last ones "
                f"were taken to be empty. Lines of that kind: {np.count_nonzero(short):,}. Check that the "
                "file is not cut off."
            )
        self._layout = Layout(sample.separator, lines, cells, places)
        self.body = Body(
            "text", names, [cells[at] for at in places], lines, sample.separator == ";",
            notes=notes, warnings=warnings + records.warnings,
        )  # fmt: skip

    def write(self, file: IO[bytes], whole: Whole) -> None:
        text = spliced(self._text, self._layout, whole)
        file.write(text if self._encoding == "utf-8" else str(text, "utf-8").encode(self._encoding))


def decoded(
    raw: bytes, encoding: str | None, notes: list[str], warnings: list[str], whole: bool = True
) -> tuple[bytes, str]:
    """The text as UTF-8, and the codec back. A byte-order mark stays, and outranks `encoding`."""
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        detail = (
            f"There is no encoding {encoding!r:.80}. Name a code page such as cp1251, latin2 or shift_jis."
        )
        raise InputError(detail, "unsupported_format", "encoding") from None
    if wide := wide_encoding(raw[:512]):
        encoding = wide if wide.endswith("E") else wide + ("-LE" if raw.startswith(codecs.BOM_LE) else "-BE")
    elif raw.startswith(codecs.BOM_UTF8) or codecs.lookup(encoding or "ascii").name == "utf-8-sig":
        encoding = "utf-8"
    line = None
    for codec in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = codecs.getincrementaldecoder(codec)().decode(raw, whole)
        except UnicodeError as error:
            line = line or raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
            continue
        if line:
            warnings.append(
                f"Line {line:,} is not UTF-8, so the text was read as Windows-1252. If names look wrong, set "
                "encoding to the file's code page, such as cp1251."
            )
        elif codec != "utf-8":
            notes.append(f"The text is {codec}.")
        return raw if codec == "utf-8" else text.encode(errors="replace"), codec
    detail = (
        f"Line {line:,} is not {encoding or 'UTF-8 or Windows-1252'} text. Set encoding to the file's "
        "code page, such as cp1251, or save it as UTF-8."
    )
    raise InputError(detail, "unsupported_format", "encoding")


def sample_of(text: bytes, options: Options) -> Sample:
    """The first lines, at the separator that shows the most numbers. Spaces come last: dates have them."""
    head = b""
    for block in opening_blocks(io.BytesIO(text)):
        head += block
        if head.count(b"\n") > page.SAMPLE_ROWS or (len(head) > _SAMPLE_BYTES and head.count(b"\n") > 9):
            break
    head = b"".join(head.splitlines(keepends=True)[: page.SAMPLE_ROWS])
    hinted = re.match(rb'(?i)"?sep=', head)
    separators = [take_sample(io.BytesIO(text), options).separator] if hinted else list(SEPARATORS)
    samples = []
    for separator in separators:
        if separator.encode() in head or separator == ",":
            records, _ = split(single_byte(head, separator), separator, 1, [])
            rows = [Row(record.line, record.texts()) for record in records[bool(hinted) :]]
            samples += [Sample(separator, rows, False)] if rows else []
    if not samples:
        raise page.no_rows()

    def numbers(sample: Sample) -> int:
        cells = [cell for row in sample.rows[-40:] for cell in row.cells[:40]]
        return sum(map(bool, map(re.compile(NUMERAL).match, cells)))

    parted = [one for one in samples if one.width > 1 and one.separator != " "]
    # Where most lines have lost their empty last cells, the widest still show the separator.
    parted = parted or [one for one in samples if one.width > 1 and numbers(one)]
    return (
        max(parted, key=numbers)
        if parted
        else next((one for one in samples if one.separator == ","), samples[0])
    )


def top_of(sample: Sample, options: Options) -> page.Top:
    rows, width = sample.rows, sample.width
    # R, and pandas' to_string, give the column of row names no cell in the header.
    first, *rest = rows
    if (
        len(first.cells) == width - 1 > 1
        and all(first.cells)
        and all(len(row.cells) == width for row in rest)
    ):
        names = {row.cells[0] for row in rest}
        if (
            len(names) == len(rest)
            and any(row.cells[-1] for row in rest)
            and not re.match(NUMERAL, first.cells[-1])
        ):
            rows = [Row(first.line, ["", *first.cells]), *rest]
    return page.find_top(rows, Codes.of(options).words)


def _with_empty_rows(text: bytes, separator: str) -> IO[bytes]:
    """The parser passes over some lines of nothing but separators. A form feed keeps them, and is trimmed."""
    mark = separator.encode()
    if separator != " " and (b"\n" + mark in text or b'\n""' in text):
        text = re.sub(b'\n(?:"")?(?=(?:%s(?:"")?)+\r*\n)' % re.escape(mark), b"\n\x0c", text)
    return io.BytesIO(text)


class _Padded(Records):
    """Records that may stop short, as remarks do, and rows whose last cells are empty."""

    def read(self, width: int) -> tuple[Array, list[Any], Array]:
        """Each record's line, the columns, and each record's count of cells."""
        parts = list(self._blocks(width))
        if not parts:
            raise page.no_rows()
        lines, cells, counts = zip(*parts, strict=True)
        columns = [
            pa.concat_arrays([one.cast(TEXT) for one in chunks]) for chunks in zip(*cells, strict=True)
        ]
        columns[0] = pc.ascii_ltrim(columns[0], "\x0c")
        return np.concatenate(lines), columns, np.concatenate(counts)

    def _blocks(self, width: int) -> Iterator[tuple[Array, list[Any], Array]]:
        total = 0
        for part in self._parts((width, range(width))):
            total += len(part[0] if isinstance(part, tuple) else part)
            limits.check_unpacked(16 * total * width, "The table")
            if isinstance(part, tuple):
                yield np.arange(part[0].start, part[0].stop), part[1], np.full(len(part[0]), width)
                continue
            part = [record for record in part if fits(record, 1, width)]
            cells = [(record.cells + [""] * width)[:width] for record in part]
            flat = texts((cell for row in cells for cell in row), "latin-1")
            columns = [flat.take(from_numpy(np.arange(at, len(flat), width))) for at in range(width)]
            counts = np.array([(record.line, len(record.cells)) for record in part], int).reshape(-1, 2)
            yield counts[:, 0], columns, counts[:, 1]
