"""New cells and rows, put into a workbook's XML.

Saving with openpyxl would round each number to 16 digits, drop what every formula last gave, and lose parts
that it does not know. So only the cells that change are written, and every other part is copied.
"""

import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import IO, Any

import numpy as np

from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import from_numpy
from lrbpdn.io.faults import parsing
from lrbpdn.io.tables.cells import as_text, is_numeric, lengths
from lrbpdn.io.tables.source import Body, Whole
from lrbpdn.io.tables.workbooks.composing import SHADE, SHEET_ROWS, escaped
from lrbpdn.io.tables.workbooks.elements import attribute, cell_name, cells_in, changed, element, rows_in
from lrbpdn.io.tables.workbooks.references import move_references

_HAS_FORMULA = re.compile(r"<(\w+:)?f[\s>/]")
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][+-]?\d+)?")
_STYLES = "xl/styles.xml"


@dataclass(frozen=True)
class Placement:
    """Where a body lies in its workbook."""

    path: str
    title: str
    epoch: datetime
    lines: Array
    places: list[int]
    types: list[type]
    """For each column of the body, the type of its given cells."""


def formula_cells(xml: bytes) -> Array:
    """The line, and the place from 0, of each cell with a formula."""
    text = xml.decode()
    found = [
        (line, place)
        for line, row in (rows_in(text) if _HAS_FORMULA.search(text) else ())
        if _HAS_FORMULA.search(row[0])
        for place, cell in cells_in(row).items()
        if _HAS_FORMULA.search(cell)
    ]
    return np.array(found, int).reshape(-1, 2)


def write_patched(file: IO[bytes], archive: zipfile.ZipFile, at: Placement, body: Body, whole: Whole) -> None:
    with parsing("xlsx"):
        parts = {name: archive.read(name) for name in archive.namelist()}
    shades = _Shades(parts.get(_STYLES, b"").decode())
    sheet = _Sheet(at, body, whole, shades)
    if sheet.adds_rows:
        move_references(parts, at.path, at.title, sheet.moved)
    parts[at.path] = sheet.patched(parts[at.path].decode()).encode()
    if _STYLES in parts:
        parts[_STYLES] = shades.styles().encode()
    # Formulas that read a filled cell are out of date.
    parts["xl/workbook.xml"] = element("calcPr").sub(
        lambda found: changed(found[0], "fullCalcOnLoad", 1), parts["xl/workbook.xml"].decode()
    ).encode()  # fmt: skip
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as out:
        for name, content in parts.items():
            out.writestr(name, content)


class _Shades:
    """The workbook's styles, with a shaded twin for each that a filled cell has."""

    def __init__(self, xml: str) -> None:
        self._xml = xml
        fills, formats = (element(name).search(xml) for name in ("fills", "cellXfs"))
        self._fill = len(element("fill").findall(fills[3] or "")) if fills else 0
        self._formats = (
            [found[0] for found in element("xf").finditer(formats[3] or "")] if formats and fills else []
        )
        self._twins: dict[int, int] = {}

    def of(self, style: int) -> int:
        if style >= len(self._formats):
            return style
        return self._twins.setdefault(style, len(self._formats) + len(self._twins))

    def styles(self) -> str:
        fill = (
            '<{0}fill><{0}patternFill patternType="solid"><{0}fgColor rgb="{1}"/></{0}patternFill></{0}fill>'
        )
        twins = [
            changed(changed(self._formats[one], "fillId", self._fill), "applyFill", 1) for one in self._twins
        ]
        xml = _appended(self._xml, "fills", self._fill + 1, lambda prefix: fill.format(prefix, SHADE))
        return _appended(xml, "cellXfs", len(self._formats) + len(twins), lambda _: "".join(twins))


def _appended(xml: str, name: str, count: int, items: Callable[[str], str]) -> str:
    return element(name).sub(
        lambda old: f'<{old[1]}{name} count="{count}">{old[3] or ""}{items(old[1])}</{old[1]}{name}>', xml
    )


class _Sheet:
    """The changes to the table's sheet."""

    def __init__(self, at: Placement, body: Body, whole: Whole, shades: _Shades) -> None:
        self._at, self._shades = at, shades
        added = whole.origin < 0
        above = np.maximum.accumulate(whole.origin)
        # Each added row follows this line, and pushes down all that is below.
        self._after = np.where(above < 0, at.lines[0] - 1, at.lines[above])[added]
        self.adds_rows = bool(added.any())
        self._lines = np.empty(len(added), int)
        self._lines[~added] = at.lines + np.searchsorted(self._after, at.lines)
        self._lines[added] = self._after + 1 + np.arange(len(self._after))
        if self._lines[-1] > SHEET_ROWS:
            detail = (
                f"With the added rows, the sheet would have over {SHEET_ROWS:,}. Save it as CSV or parquet."
            )
            raise InputError(detail, "limit_exceeded", "format")
        self._added = self._lines[added].tolist()
        self._changes: dict[int, list[tuple[int, str, bool]]] = {}
        for nth, column in enumerate(whole.columns):
            # A few numbers that were typed as text, such as (7.5), set no style for the others.
            numbers = at.types[nth] in (int, float) and is_numeric(column.values.type)
            cells = (column.values if numbers else column.cells).filter(from_numpy(column.changed))
            words = escaped(as_text(cells)).to_pylist()
            lines, filled = self._lines[column.changed].tolist(), column.filled[column.changed].tolist()
            for line, word, shaded in zip(lines, words, filled, strict=True):
                self._changes.setdefault(line, []).append((nth, word, shaded))
        self._examples = [int(at.lines[np.argmax(lengths(cells) > 0)]) for cells in body.cells]
        self._styles = [0] * len(at.places)

    def moved(self, line: int) -> int:
        return min(line + int(np.searchsorted(self._after, line)), SHEET_ROWS)

    def patched(self, xml: str) -> str:
        rows = list(rows_in(xml))
        by_line, prefix = dict(rows), rows[0][1][1]
        examples = {line: cells_in(by_line[line]) for line in set(self._examples)}
        for nth, (line, place) in enumerate(zip(self._examples, self._at.places, strict=True)):
            self._styles[nth] = int(attribute(examples[line].get(place, ""), "s") or 0)
        new = {line: self._row(prefix, "", {}, line) for line in self._added}
        for line, row in rows:
            now = self.moved(line)
            if now in self._changes or now != line or (self.adds_rows and not attribute(row[2], "r")):
                new[now] = self._row(prefix, row[2], cells_in(row), now)
            else:
                new[now] = row[0]
        return "".join(
            [xml[: rows[0][1].start()], *map(new.get, sorted(new), [""] * len(new)), xml[rows[-1][1].end() :]]
        )

    def _row(self, prefix: str, attributes: str, cells: dict[int, str], line: int) -> str:
        if attribute(attributes, "r") != str(line):
            cells = {place: changed(cell, "r", cell_name(place, line)) for place, cell in cells.items()}
        for nth, word, shaded in self._changes.get(line, ()):
            place = self._at.places[nth]
            style = int(attribute(cells.get(place, ""), "s") or 0) or self._styles[nth]
            kind, content = self._content(word, self._at.types[nth])
            style = self._shades.of(style) if shaded else style
            content = content.replace("\0", prefix)
            cells[place] = f'<{prefix}c r="{cell_name(place, line)}" s="{style}"{kind}>{content}</{prefix}c>'
        start = changed(changed(f"<{prefix}row{attributes}>", "r", line), "spans", None)
        return "".join([start, *(cells[place] for place in sorted(cells)), f"</{prefix}row>"])

    def _content(self, word: str, given: type) -> tuple[str, str]:
        """A cell's type and content, like its column's. A zero byte stands for the namespace's prefix."""
        value: Any = None
        if given is bool and word in ("True", "False"):
            return ' t="b"', f"<\0v>{int(word == 'True')}</\0v>"
        if given in (int, float) and _PLAIN_NUMBER.fullmatch(word):
            value = word
        elif given in (datetime, date) and re.match(r"\d{4}-\d\d-\d\d", word):
            value = (datetime.fromisoformat(word) - self._at.epoch) / timedelta(days=1)
        elif given is time and re.match(r"\d\d:\d\d", word):
            value = (datetime.combine(date.min, time.fromisoformat(word)) - datetime.min) / timedelta(days=1)
        if value is not None:
            return "", f"<\0v>{value}</\0v>"
        return ' t="inlineStr"', f'<\0is><\0t xml:space="preserve">{word}</\0t></\0is>' * bool(word)
