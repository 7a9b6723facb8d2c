"""A table on a sheet of an xlsx workbook."""

import csv
import io
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date
from itertools import islice
from typing import IO, Any

import numpy as np
from openpyxl import load_workbook
from openpyxl.reader.workbook import WorkbookParser

from lrbpdn import limits
from lrbpdn.data import Array
from lrbpdn.data.dates import as_written
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import from_numpy, matches
from lrbpdn.io.faults import listed, parsing
from lrbpdn.io.files import size_of
from lrbpdn.io.npz import check_method
from lrbpdn.io.tables import page
from lrbpdn.io.tables.cells import lengths, texts
from lrbpdn.io.tables.codes import Codes
from lrbpdn.io.tables.numerals import NUMERAL
from lrbpdn.io.tables.source import Body, Source, Whole
from lrbpdn.io.tables.workbooks.composing import SHEET_ROWS
from lrbpdn.io.tables.workbooks.patching import Placement, formula_cells, write_patched
from lrbpdn.io.text.dialect import Row
from lrbpdn.options import Options

_FEWEST_CELLS = 6
"""A sheet with fewer numbers than this is a cover, if a later sheet has more."""


def check_size(file: IO[bytes]) -> zipfile.ZipFile:
    """zipfile unpacks no member beyond its stated size, so the sizes can be trusted."""
    with parsing("xlsx"):
        archive = zipfile.ZipFile(file)
    for member in archive.infolist():
        check_method(member)
    limits.check_unpacked(
        sum(one.file_size for one in archive.infolist()), "The workbook", packed=size_of(file)
    )
    return archive


class WorkbookTable(Source):
    """One sheet of a workbook, whose cells are read as text so that it is understood as a CSV file is."""

    format, suffix = "xlsx", ".xlsx"

    def __init__(self, raw: bytes, options: Options) -> None:
        self._raw, archive = raw, check_size(io.BytesIO(raw))
        if "xl/vbaProject.bin" in archive.namelist():
            self.suffix = ".xlsm"
        with _opened(raw) as book:
            sheet, top = _chosen_sheet(book, options)
            lines, rows = _rows_from(sheet, top.first_line, len(raw))
            path = sheet._worksheet_path
            formulas = formula_cells(archive.read(path))
        notes = [f"The table is on the sheet {sheet.title!r}.", *top.notes]
        width = max(len(top.names), *map(len, rows))
        limits.check_unpacked(16 * width * len(rows), "The sheet", packed=len(raw))
        values = list(zip(*(row + (None,) * (width - len(row)) for row in rows), strict=True))
        cells = [texts(map(_text, column)) for column in values]

        computed = np.zeros((len(lines), width), bool)
        inside = np.isin(formulas[:, 0], lines) & (formulas[:, 1] < width)
        computed[np.searchsorted(lines, formulas[inside, 0]), formulas[inside, 1]] = True
        keep = page.data_rows(top, cells, lines, notes)
        keep &= ~_sums(computed, keep)
        if not keep.any():
            raise page.no_rows()
        cells = [column.filter(from_numpy(keep)) for column in cells]
        places, names = page.named_columns(top, cells)
        kinds = [_commonest_type(values[at], keep) for at in places]
        self._placement = Placement(path, sheet.title, book.epoch, lines[keep], places, kinds)
        formulaic = (nth for nth, at in enumerate(places) if _is_computed(cells[at], computed[keep, at]))
        self.body = Body(
            "xlsx",
            names,
            [cells[at] for at in places],
            lines[keep],
            notes=notes,
            warnings=top.warnings,
            computed=frozenset(formulaic),
        )

    def write(self, file: IO[bytes], whole: Whole) -> None:
        write_patched(file, zipfile.ZipFile(io.BytesIO(self._raw)), self._placement, self.body, whole)


def check_sheet(file: IO[bytes], options: Options) -> None:
    """The size, and the sheet's name. No sheet is read, as its strings may take long to load."""
    archive = check_size(file)
    if options.sheet is not None:
        with parsing("xlsx"), warnings.catch_warnings(action="ignore"):
            (parser := WorkbookParser(archive, "xl/workbook.xml", keep_links=False)).parse()
        _named([sheet.name for sheet in parser.sheets], options.sheet)


def as_csv(raw: bytes) -> bytes:
    """The first visible sheet with two rows of two cells or more, with each row on the line of its number."""
    with _opened(raw) as book:
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            if sum(len(row) > 1 for _, row in islice(_numbered(sheet, 1), page.SAMPLE_ROWS)) > 1:
                lines, rows = _rows_from(sheet, 1, len(raw))
                break
        else:
            raise page.no_rows()
    text, width = io.StringIO(), max(map(len, rows))
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    for blank, row in zip(np.diff(lines, prepend=0) - 1, rows, strict=True):
        text.write("\r\n" * blank)
        writer.writerow(
            [as_written(cell) if isinstance(cell, date) else cell for cell in row] + [""] * (width - len(row))
        )
    return text.getvalue().encode(errors="replace")


@contextmanager
def _opened(raw: bytes) -> Iterator[Any]:
    # openpyxl warns of what it would lose on saving, and it saves nothing here.
    with parsing("xlsx"), warnings.catch_warnings(action="ignore"):
        book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
        with closing(book):
            yield book


def _named(titles: list[str], name: str) -> int:
    for same in (str, str.casefold):
        if found := [at for at, title in enumerate(titles) if same(title).strip() == same(name).strip()]:
            return found[0]
    raise InputError(
        f"There is no sheet {name!r:.80}. Set sheet to one of {listed(titles)}.", "missing_column", "sheet"
    )


def _chosen_sheet(book: Any, options: Options) -> tuple[Any, page.Top]:
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if options.sheet is not None:
        sheets = [book.worksheets[_named([sheet.title for sheet in book.worksheets], options.sheet)]]
    found = []
    for sheet in sheets:
        first = islice(_numbered(sheet, 1), page.SAMPLE_ROWS)
        if rows := [Row(line, [_text(cell).strip() for cell in row]) for line, row in first]:
            top = page.find_top(rows, Codes.of(options).words)
            size = len(top.numeric) * sum(row.line >= top.first_line for row in rows)
            if size >= _FEWEST_CELLS and top.names:
                return sheet, top
            found.append((size, sheet, top))
    if not found:
        raise page.no_rows()
    return max(found, key=lambda one: one[0])[1:]


def _numbered(sheet: Any, first: int) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """The rows that are not blank, without their empty last cells."""
    sheet.reset_dimensions()  # The stated ones are often wrong.
    for line, row in enumerate(islice(sheet.iter_rows(min_row=first, values_only=True), SHEET_ROWS), first):
        end = len(row)
        while end and row[end - 1] in (None, ""):
            end -= 1
        if end:
            yield line, tuple(row[:end])


def _rows_from(sheet: Any, first: int, packed: int) -> tuple[Array, list[tuple[Any, ...]]]:
    lines, rows, width = [], [], 0
    for line, row in _numbered(sheet, first):
        lines.append(line)
        rows.append(row)
        width = max(width, len(row))
        if not len(rows) % 100:
            limits.check_unpacked(16 * width * len(rows), "The sheet", packed=packed)
    if not rows:
        raise page.no_rows()
    return np.array(lines), rows


def _text(value: Any) -> str:
    return "" if value is None else str(value)


def _commonest_type(values: tuple[Any, ...], keep: Array) -> type:
    """Among numbers, NA is text; so text decides only where it is nearly all."""
    rows = np.flatnonzero(keep)
    counts = Counter(type(values[at]) for at in rows.tolist() if values[at] not in (None, ""))
    words = counts.pop(str, 0)
    return counts.most_common(1)[0][0] if 10 * counts.total() > words else str if words else float


def _sums(computed: Array, keep: Array) -> Array:
    """Last rows with formulas in columns that otherwise have none are totals, whatever their label."""
    last = np.cumsum(keep[::-1])[::-1] <= min(3, np.count_nonzero(keep) // 3)
    return last & computed[:, ~computed[keep & ~last].any(axis=0)].any(axis=1)


def _is_computed(cells: Any, formulas: Array) -> bool:
    """A formula is never replaced. One that gives a number, among typed numbers, counts as a given cell."""
    if not formulas.any():
        return False
    mostly = 2 * np.count_nonzero(formulas) > np.count_nonzero(lengths(cells))
    return bool(mostly or (formulas & ~matches(cells, NUMERAL)).any())
