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
from lrbpdn.io.text.dialect import Row, Sample, samples_of
from lrbpdn.io.text.lines import wide_encoding
from lrbpdn.io.text.records import SEPARATORS, Records, fits
from lrbpdn.options import Options


class TextTable(Source):
    """CSV and its kin."""

    format = "csv"

    def __init__(self, raw: bytes, options: Options) -> None:
        notes: list[str] = []
        warnings: list[str] = []
        self._text, self._encoding = decoded(raw, options.encoding, notes, warnings)
        sample = sample_of(self._text)
        self.suffix = ".tsv" if sample.separator == "\t" else ".csv"
        top = top_of(sample, options)
        notes += [f"Cells are separated by {SEPARATORS.get(sample.separator, sample.separator)}.", *top.notes]

        below = [row for row in sample.rows if row.line >= top.first_line and not row.is_comment()]
        width = max(len(top.names), Sample(sample.separator, below or sample.rows, False).width)
        records = _Padded(_with_empty_rows(self._text, sample.separator), sample.separator, top.first_line)
        lines, cells, short = records.read(width, len(raw))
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
            notes=notes, warnings=[*warnings, *top.warnings, *records.warnings],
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


def sample_of(text: bytes) -> Sample:
    """The first lines, at the separator that shows the most numbers. Spaces come last: dates have them."""
    samples = samples_of(io.BytesIO(text))

    def numbers(sample: Sample) -> int:
        return sum(bool(re.match(NUMERAL, cell)) for row in sample.rows[-40:] for cell in row.cells[:40])

    # One column with decimal commas, under its name, would split in two.
    unsplit = next((one for one in samples if one.separator == ";" and one.width == 1), None)
    if (
        unsplit
        and not re.search(r"[,\d]", "".join(unsplit.rows[0].cells))
        and all(re.fullmatch(r"-?\d+,\d+|\D*", row.cells[0]) for row in unsplit.rows[1:])
        and numbers(unsplit)
    ):
        return unsplit
    parted = [one for one in samples if one.width > 1 and one.separator != " "]
    parted = parted or [one for one in samples if one.width > 1 and numbers(one)]
    # Most lines may be labels alone, or the table may have one column.
    whole_lines = [one for one in samples if one.separator == ","] + [
        one for one in samples if one.separator != " "
    ]
    return max(parted or whole_lines or samples, key=numbers)


def top_of(sample: Sample, options: Options) -> page.Top:
    first, *rest = sample.rows
    if _lacks_corner(first, rest):
        first = Row(first.line, ["", *first.cells])
    return page.find_top([first, *rest], Codes.of(options).words)


def _lacks_corner(first: Row, rest: list[Row]) -> bool:
    """R, and pandas' to_string, give the column of row names no cell in the header."""
    names = len(first.cells) > 1 and all(first.cells) and not re.match(NUMERAL, first.cells[-1])
    longer = all(len(row.cells) == len(first.cells) + 1 for row in rest) and any(
        row.cells[-1] for row in rest
    )
    return names and longer and len({row.cells[0] for row in rest}) == len(rest)


def _with_empty_rows(text: bytes, separator: str) -> IO[bytes]:
    """The parser passes over some lines of nothing but separators. A form feed keeps them, and is trimmed."""
    mark = separator.encode()
    if separator != " " and (b"\n" + mark in text or b'\n""' in text):
        text = re.sub(b'\n(?:"")?(?=(?:%s(?:"")?)+\r*\n)' % re.escape(mark), b"\n\x0c", text)
    return io.BytesIO(text)


class _Padded(Records):
    """Records that may stop short, as remarks do, and rows whose last cells are empty."""

    def read(self, width: int, size: int) -> tuple[Array, list[Any], Array]:
        """Each record's line, the columns, and each record's count of cells."""
        parts = list(self._blocks(width, size))
        if not parts:
            raise page.no_rows()
        lines, cells, counts = zip(*parts, strict=True)
        columns = [
            pa.concat_arrays([one.cast(TEXT) for one in chunks]) for chunks in zip(*cells, strict=True)
        ]
        columns[0] = pc.ascii_ltrim(columns[0], "\x0c")
        return np.concatenate(lines), columns, np.concatenate(counts)

    def _blocks(self, width: int, size: int) -> Iterator[tuple[Array, list[Any], Array]]:
        total = 0
        for part in self._parts((width, range(width))):
            total += len(part[0] if isinstance(part, tuple) else part)
            limits.check_unpacked(16 * total * width, "The table", packed=size)
            if isinstance(part, tuple):
                yield np.arange(part[0].start, part[0].stop), part[1], np.full(len(part[0]), width)
                continue
            part = [record for record in part if fits(record, 1, width)]
            cells = [(record.cells + [""] * width)[:width] for record in part]
            flat = texts((cell for row in cells for cell in row), "latin-1")
            columns = [flat.take(from_numpy(np.arange(at, len(flat), width))) for at in range(width)]
            counts = np.array([(record.line, len(record.cells)) for record in part], int).reshape(-1, 2)
            yield counts[:, 0], columns, counts[:, 1]
