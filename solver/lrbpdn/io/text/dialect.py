"""What the first lines show: the separator, the header, and where the data starts."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from lrbpdn.errors import InputError
from lrbpdn.io.names import REQUIRED, chosen_by, likely_role, plain, usual_role
from lrbpdn.io.text.lines import opening_blocks, wide_encoding
from lrbpdn.io.text.records import COMMENT, SEPARATORS, single_byte, split
from lrbpdn.io.text_numbers import NO_VALUE
from lrbpdn.options import Options

_SAMPLE_BYTES, _SAMPLE_LINES = 1 << 18, 300
"""Enough for the entries to outvote any title."""
_NUMBER = re.compile(r"[+-]?([.,]?[0-9][0-9.,]*+([eE][+-]?[0-9]+)?|inf|infinity)", re.IGNORECASE)
_PREAMBLE = re.compile(rb"(?:[#%](?: [^\n]*+)?\n|[ \t]*+\n)++")
_EXCEL_HINT = re.compile(rb'"?sep=([^\n"])"?[,;\t ]*\n', re.IGNORECASE)


class Row(NamedTuple):
    """One line of the sample, as text."""

    line: int
    cells: list[str]

    def is_comment(self) -> bool:
        return self.cells[0].startswith(COMMENT)


@dataclass(frozen=True)
class Sample:
    """The first lines that are not blank, split at the separator."""

    separator: str
    rows: list[Row]
    whole: bool
    """Whether the file ends with them."""
    notes: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        """The commonest count of cells. A tie goes to the later rows, as titles come first."""
        rows = [row for row in self.rows if not row.is_comment()] or self.rows
        return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text))


def take_sample(file: IO[bytes], options: Options) -> Sample:
    file.seek(0)
    notes = [f"The text is {encoding}."] if (encoding := wide_encoding(file.read(512))) else []
    samples = samples_of(file)
    headed = (
        sample for header in (named_header, header_of_ids) for sample in samples if header(sample, options)
    )
    if (best := next(headed, None)) is None:
        best = _pairs(samples, _likeliest(samples))
        _refuse_two_readings(best, samples, options)
    notes.append(f"Cells are separated by {SEPARATORS.get(best.separator, best.separator)}.")
    return Sample(best.separator, best.rows, best.whole, notes)


def samples_of(file: IO[bytes]) -> list[Sample]:
    """The first lines, split at each separator that they may have."""
    head, whole, line = first_lines(file)
    separators = list(SEPARATORS)
    if hint := _EXCEL_HINT.match(head):
        head, separators, line = head[hint.end() :], [hint[1].decode("latin-1")], line + 1
        if not separators[0].isascii() or separators[0].isalnum() or separators[0] == "\0":
            raise InputError(f"The line sep={separators[0]!r} names no usable separator. Use ; or a comma.")
    samples = [sample for sample in _samples(head, separators, whole, line) if sample.rows]
    if not samples:
        split(head, separators[0], line, [])
        raise InputError(
            "The file has no entries, only blank lines or an open quote. Save it again.", "no_entries"
        )
    return samples


def named_header(sample: Sample, options: Options) -> Row | None:
    """The row, above all data, that names the three roles."""
    for at, row in enumerate(sample.rows):
        below = [other for other in sample.rows[at + 1 : at + 9] if not other.is_comment()]
        if roles_named(row, options) == len(REQUIRED) and (
            not below or max(len(r.cells) for r in below) >= 3
        ):
            return row
        if not row.is_comment() and is_entry(row, options) and len(row.cells) == sample.width:
            break
    return None


def header_of_ids(sample: Sample, options: Options) -> Row | None:
    """The row of the table's width, above all data, that names the two columns of ids."""
    for row in sample.rows:
        if is_entry(row, options) or all(map(is_number, row.cells)):
            break
        named = {
            role for role, name in chosen_by(options).items() if name in row.cells and not name.isdecimal()
        }
        cells = row.cells[row.cells[0] == "#" and len(row.cells) > sample.width :]
        # Over three columns of data, a comment is more likely a remark than a header.
        fits = len(cells) == sample.width and (sample.width == 2 or not row.is_comment())
        if fits and {"row", "col"} <= named | set(map(likely_role, cells[:1000])):
            return row
        if fits and not row.is_comment() and filled(row) == len(cells):
            break
    return None


def roles_named(row: Row, options: Options) -> int:
    """How many of row, col and value have a name here."""
    cells = row.cells[:1000]
    given, keys = chosen_by(options), {plain(cell) for cell in cells} - {""} | set(cells)
    found = {role for role, name in given.items() if name in keys or plain(name) in keys - {""}}
    if all(name.isdecimal() for name in given.values()) and "0" not in given.values() and cells[0]:
        # The options count columns from 1, and a number in a cell is no name, unless words stand beside it.
        found = found if sum(usual_role(cell) is not None for cell in cells) >= 2 else set()
    return len((found | {usual_role(cell) for cell in cells}) & set(REQUIRED))


def is_entry(row: Row, options: Options) -> bool:
    """Whether a file with no header could start with this row."""
    place = value_place(options)
    return len(row.cells) > max(place, 2) and bool(row.cells[0]) and is_number(row.cells[place])


def value_place(options: Options) -> int:
    given = {role: name for role, name in chosen_by(options).items() if name.isdecimal()}
    if "value" in given:
        return max(int(given["value"]) - 1, 0)
    free = [place for place in range(7) if str(place + 1) not in (*given.values(), options.time_column)]
    return free[sum(role not in given for role in ("row", "col"))]


def filled(row: Row) -> int:
    return sum(cell not in NO_VALUE for cell in row.cells)


def first_lines(file: IO[bytes]) -> tuple[bytes, bool, int]:
    """The first lines, whether they are all, and the number of the first."""
    head, line = b"", 1
    for block in opening_blocks(file):
        head += block
        preamble = head[: found.end()] if (found := _PREAMBLE.match(head)) else b""
        # Its last lines stay, as one may be the header.
        *skipped, rest = head.split(b"\n", max(preamble.count(b"\n") - 8, 0))
        head, line = rest, line + len(skipped)
        lines = head.split(b"\n", _SAMPLE_LINES)
        if len(lines) > _SAMPLE_LINES or (len(head) > _SAMPLE_BYTES and len(lines) > 2):
            return head[: len(head) - len(lines[-1])], False, line
    return head, True, line


def _samples(head: bytes, separators: list[str], whole: bool, line: int) -> Iterator[Sample]:
    for separator in separators:
        try:
            records, _ = split(single_byte(head, separator), separator, line, [])
        except InputError:
            continue
        yield Sample(separator, [Row(record.line, record.texts()) for record in records], whole)


def _likeliest(samples: list[Sample]) -> Sample:
    """The first separator, in the order of SEPARATORS, that gives rows of one width with a number in them."""
    spaced = samples[-1]
    if (
        spaced.width >= 3
        and "\t" not in [s.separator for s in samples if s.width >= 3]
        and _all_numbers(spaced)
    ):
        return spaced
    for narrowest, need_number in ((3, True), (3, False), (2, False)):
        scores = [_regular_rows(sample, narrowest, need_number) for sample in samples]
        if max(scores):
            return next(s for s, score in zip(samples, scores, strict=True) if 2 * score > max(scores))
    return samples[0]


def _pairs(samples: list[Sample], best: Sample) -> Sample:
    """Ids with spaces in them must not turn two even columns into three ragged ones."""

    def even(sample: Sample) -> bool:
        return all(len(row.cells) == sample.width for row in sample.rows[1:] if not row.is_comment())

    if best.separator != " " or even(best):
        return best
    return next((sample for sample in samples if sample.width == 2 and even(sample)), best)


def _refuse_two_readings(best: Sample, samples: list[Sample], options: Options) -> None:
    """Decimal commas and commas in ids can make a table of commas out of one that has another separator."""
    for other in samples[samples.index(best) + 1 :] if best.separator == "," else ():
        regular = _regular_rows(other, 3, need_number=True) == len(other.rows)
        if regular and all(is_entry(row, options) and "," not in row.cells[1][-1:] for row in other.rows):
            detail = (
                f"Every line can be split at commas or at {SEPARATORS[other.separator]}. "
                "Add a header such as row,col,value with the right separator."
            )
            raise InputError(detail, "ambiguous_input")


def _all_numbers(sample: Sample) -> bool:
    """Tells decimal commas between spaces from spaces between commas."""
    return all(
        is_number(cell) and cell[-1] != "," != cell[0] for row in sample.rows for cell in row.cells[:9]
    )


def _regular_rows(sample: Sample, narrowest: int, need_number: bool) -> int:
    width = sample.width
    return sum(
        len(row.cells) == width >= narrowest
        and not row.cells[0].endswith((",", ";"))
        and (not need_number or any(map(is_number, row.cells)))
        for row in sample.rows
    )
