"""A spreadsheet: column labels on top, row labels on the left, and empty cells where nothing is known."""

from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any

import numpy as np
import pyarrow as pa

from lrbpdn import limits
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import hashed
from lrbpdn.io.column import Column
from lrbpdn.io.matrices import dense_table
from lrbpdn.io.names import refuse_as_grid
from lrbpdn.io.table import Table, check_count
from lrbpdn.io.text import words
from lrbpdn.io.text.dialect import Row, Sample, is_number, take_sample
from lrbpdn.io.text.header import above
from lrbpdn.io.text.records import Record, Records, fits
from lrbpdn.io.text_numbers import NO_VALUE, parsed
from lrbpdn.options import Options


def open_grid(file: IO[bytes], options: Options) -> Callable[[], Table]:
    """Checks the header. The function that it returns reads the rest."""
    sample = take_sample(file, options)
    top = _top_row(sample)
    refuse_as_grid(top.cells, options)
    return lambda: _read(Records(file, sample.separator, top.line), sample, top)


def _top_row(sample: Sample) -> Row:
    width = sample.width
    if width < 2:
        detail = "A grid needs a column of labels and one of values. Separate the cells with commas or tabs."
        raise InputError(detail, "missing_column")
    used = max((at for row in sample.rows for at, cell in enumerate(row.cells) if cell), default=0)
    for row in sample.rows:
        labels = [cell for cell in row.cells[1:] if cell]
        # A title, or a row of names for groups of columns, leaves most of the width empty.
        is_title = (row.is_comment() and row.cells[0] != "#") or 2 * len(labels) < used - (
            len(row.cells) < width
        )
        if len(row.cells) >= width - 1 and (_is_bare(row) or (labels and not is_title)):
            return row
    return sample.rows[0]


def _is_bare(top: Row) -> bool:
    """A matrix with no labels has a value in its corner."""
    return top.cells[0] != "" and all(cell in NO_VALUE or is_number(cell) for cell in top.cells)


def _read(records: Records, sample: Sample, top: Row) -> Table:
    notes, warnings = [*sample.notes, *above(sample, top.line)], records.warnings
    width = max(sample.width, len(top.cells))
    if len(top.cells) == width and _is_bare(top):
        warnings.append(
            f"Line {top.line} starts with a value, so the grid was read as having no labels, and ids are "
            "positions. If that line holds labels, empty its first cell."
        )
        return _bare(records, sample, width, notes)
    rows = iter(records)
    header = next(rows)
    # R leaves out the corner, and so does a grid that is lined up with spaces.
    names = header.cells[len(header.cells) == width :]
    while len(names) > 1 and not names[-1].strip():
        names.pop()
    body = _Cells(1, len(names))
    for record in rows:
        if fits(record, len(names) + 1, len(names) + 1):
            body.add(record)
    matrix = body.matrix(sample, notes, warnings)
    labels = {
        "row": _labels("row labels", body.labels, lambda at: f"line {body.lines[at]:,}"),
        "col": _labels("column labels", names, lambda at: f"line {header.line}, cell {at + 2:,}"),
    }
    labels = {role: words.cleaned(column, notes, warnings) for role, column in labels.items()}
    warnings += [warning for column in labels.values() for warning in words.totals(column)]
    return dense_table("text", matrix, labels=labels, notes=notes, warnings=warnings, place=body.place)


def _bare(records: Records, sample: Sample, width: int, notes: list[str]) -> Table:
    body, line = _Cells(0, width), records.first_line
    for record in records:
        if record.line != line:
            detail = f"Line {line:,} is empty, in a grid with no labels. Fill it with NaN, or remove it."
            raise InputError(detail, "ambiguous_input")
        line += 1
        if fits(record, width, width):
            body.add(record)
    matrix = body.matrix(sample, notes, records.warnings)
    return dense_table("text", matrix, notes=notes, warnings=records.warnings, place=body.place)


class _Cells:
    """A grid's cells and row labels, gathered record by record."""

    def __init__(self, first: int, width: int) -> None:
        self._first, self._width = first, width
        self._chunks: list[Any] = []
        self.labels: list[str] = []
        self.lines: list[int] = []

    def add(self, record: Record) -> None:
        self.labels.append(record.cells[0])
        self.lines.append(record.line)
        limits.check_unpacked(16 * len(self.lines) * self._width, "The grid")
        self._chunks.append(_arrow(record.cells[self._first : self._first + self._width]))

    def place(self, row: int, col: int) -> str:
        return f"line {self.lines[row]:,}, cell {col + self._first + 1:,}"

    def matrix(self, sample: Sample, notes: list[str], warnings: list[str]) -> Any:
        check_count(len(self.lines))
        column = replace(hashed("value", self._chunks), place=lambda at: self.place(*divmod(at, self._width)))
        values = parsed(
            words.cleaned(column, notes, warnings), "cell", sample.separator == ";", notes, warnings
        )
        return np.reshape(values, (len(self.lines), self._width))


def _labels(name: str, cells: list[str], place: Callable[[int], str]) -> Column:
    return replace(hashed(name, [_arrow(cells)]), untyped=True, place=place)


def _arrow(cells: list[str]) -> Any:
    return pa.array([cell.encode("latin-1") for cell in cells], pa.binary()).view(pa.string())
