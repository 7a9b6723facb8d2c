"""New cells and rows, put into a workbook's XML.

Saving with openpyxl would round each number to 16 digits, drop what every formula last gave, and lose parts
that it does not know. So only the cells that change are written, and every other part is copied.
"""

import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from html import unescape
from typing import IO, Any

import numpy as np

from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import from_numpy
from lrbpdn.io.faults import parsing
from lrbpdn.io.tables.cells import as_text, lengths
from lrbpdn.io.tables.composed import SHADE, SHEET_ROWS, escaped
from lrbpdn.io.tables.source import Body, Whole


def _element(name: str) -> re.Pattern[str]:
    """Gives the namespace's prefix, the attributes and the content."""
    return re.compile(rf"<(\w+:|){name}((?:\s[^>]*?)?)(?:/>|>(.*?)</\1{name}>)", re.DOTALL)


_ROW, _CELL, _FORMAT = _element("row"), _element("c"), _element("xf")
_HAS_FORMULA = re.compile(r"<(\w+:)?f[\s>/]")
_FORMULA = re.compile(r"(<(?:\w+:)?(?:f|formula[12]?|definedName)(?:\s[^>]*[^/>])?>)([^<]+)")
_RANGES = re.compile(r"""(\s(?:ref|sqref)=["'])([^"']+)""")
_REFERENCE = re.compile(
    r"""(?:"|&quot;).*?(?:"|&quot;)|(?<![\w.\]])((?:(?:'|&apos;).+?(?:'|&apos;)|[\w.]+)!)?"""
    r"(\$?[A-Z]{1,3}\$?\d+(?::\$?[A-Z]{1,3}\$?\d+)?)(?![\w(!])"
)
_PLAIN_NUMBER = re.compile(r"-?\d+(\.\d+)?([eE][+-]?\d+)?")
_STYLES, _CHAIN = "xl/styles.xml", "calcChain.xml"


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
        for line, row in (_rows(text) if _HAS_FORMULA.search(text) else ())
        if _HAS_FORMULA.search(row[0])
        for place, cell in _cells(row).items()
        if _HAS_FORMULA.search(cell)
    ]
    return np.array(found, int).reshape(-1, 2)


def write_patched(file: IO[bytes], archive: zipfile.ZipFile, at: Placement, body: Body, whole: Whole) -> None:
    with parsing("xlsx"):
        parts = {name: archive.read(name) for name in archive.namelist()}
    shades = _Shades(parts.get(_STYLES, b"").decode())
    sheet = _Sheet(at, body, whole, shades)
    if sheet.adds_rows:
        _move_references(parts, at, sheet)
    parts[at.path] = sheet.patched(parts[at.path].decode()).encode()
    if _STYLES in parts:
        parts[_STYLES] = shades.styles().encode()
    # Formulas that read a filled cell are out of date.
    parts["xl/workbook.xml"] = _element("calcPr").sub(
        lambda found: _with(found[0], "fullCalcOnLoad", 1), parts["xl/workbook.xml"].decode()
    ).encode()  # fmt: skip
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as out:
        for name, content in parts.items():
            out.writestr(name, content)


def _attribute(element: str, name: str) -> str | None:
    found = re.match(rf"""[^>]*?\s{name}=["']([^"']*)""", element)
    return found[1] if found else None


def _with(element: str, name: str, value: object | None) -> str:
    """The element with an attribute set, or with None removed."""
    tag, end, rest = element.partition(">")
    tag = re.sub(rf"""\s{name}=["'][^"']*["']""", "", tag)
    new = "" if value is None else f' {name}="{value}"'
    return re.sub(r"^<[\w:]+", lambda found: found[0] + new, tag) + end + rest


def _rows(xml: str) -> Iterator[tuple[int, re.Match[str]]]:
    line = 0
    for row in _ROW.finditer(xml):
        line = int(_attribute(row[2], "r") or line + 1)
        yield line, row


def _cells(row: re.Match[str]) -> dict[int, str]:
    from openpyxl.utils import column_index_from_string

    cells, place = {}, -1
    for cell in _CELL.finditer(row[3] or ""):
        name = _attribute(cell[2], "r")
        place = column_index_from_string(name.rstrip("0123456789")) - 1 if name else place + 1
        cells[place] = cell[0] if name else _with(cell[0], "r", _name(place, _attribute(row[2], "r") or 0))
    return cells


def _name(place: int, line: object) -> str:
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(place + 1)}{line}"


class _Shades:
    """The workbook's styles, with a shaded twin for each that a filled cell has."""

    def __init__(self, xml: str) -> None:
        self._xml = xml
        fills, formats = (_element(name).search(xml) for name in ("fills", "cellXfs"))
        self._fill = len(_element("fill").findall(fills[3] or "")) if fills else 0
        self._formats = (
            [found[0] for found in _FORMAT.finditer(formats[3] or "")] if formats and fills else []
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
            _with(_with(self._formats[one], "fillId", self._fill), "applyFill", 1) for one in self._twins
        ]
        xml = _appended(self._xml, "fills", self._fill + 1, lambda prefix: fill.format(prefix, SHADE))
        return _appended(xml, "cellXfs", len(self._formats) + len(twins), lambda _: "".join(twins))


def _appended(xml: str, name: str, count: int, items: Callable[[str], str]) -> str:
    return _element(name).sub(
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
            words = escaped(as_text(column.cells.filter(from_numpy(column.changed)))).to_pylist()
            lines, filled = self._lines[column.changed].tolist(), column.filled[column.changed].tolist()
            for line, word, shaded in zip(lines, words, filled, strict=True):
                self._changes.setdefault(line, []).append((nth, word, shaded))
        self._examples = [int(at.lines[np.argmax(lengths(cells) > 0)]) for cells in body.cells]
        self._styles = [0] * len(at.places)

    def moved(self, line: int) -> int:
        return min(line + int(np.searchsorted(self._after, line)), SHEET_ROWS)

    def patched(self, xml: str) -> str:
        rows = list(_rows(xml))
        by_line, prefix = dict(rows), rows[0][1][1]
        examples = {line: _cells(by_line[line]) for line in set(self._examples)}
        for nth, (line, place) in enumerate(zip(self._examples, self._at.places, strict=True)):
            self._styles[nth] = int(_attribute(examples[line].get(place, ""), "s") or 0)
        new = {line: self._row(prefix, "", {}, line) for line in self._added}
        for line, row in rows:
            now = self.moved(line)
            if now in self._changes or now != line or (self.adds_rows and not _attribute(row[2], "r")):
                new[now] = self._row(prefix, row[2], _cells(row), now)
            else:
                new[now] = row[0]
        return "".join(
            [xml[: rows[0][1].start()], *map(new.get, sorted(new), [""] * len(new)), xml[rows[-1][1].end() :]]
        )

    def _row(self, prefix: str, attributes: str, cells: dict[int, str], line: int) -> str:
        if _attribute(attributes, "r") != str(line):
            cells = {place: _with(cell, "r", _name(place, line)) for place, cell in cells.items()}
        for nth, word, shaded in self._changes.get(line, ()):
            place = self._at.places[nth]
            style = int(_attribute(cells.get(place, ""), "s") or 0) or self._styles[nth]
            kind, content = self._content(word, self._at.types[nth])
            style = self._shades.of(style) if shaded else style
            content = content.replace("\0", prefix)
            cells[place] = f'<{prefix}c r="{_name(place, line)}" s="{style}"{kind}>{content}</{prefix}c>'
        start = _with(_with(f"<{prefix}row{attributes}>", "r", line), "spans", None)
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


def _move_references(parts: dict[str, bytes], at: Placement, sheet: _Sheet) -> None:
    """Formulas, charts, names and ranges follow the rows that move down, as they do in Excel."""

    def moved(ranges: str) -> str:
        return re.sub(r"\d+", lambda line: str(sheet.moved(int(line[0]))), ranges)

    def formula(text: str, own: bool) -> str:
        def reference(found: re.Match[str]) -> str:
            title = unescape(found[1] or "")[:-1].strip("'").replace("''", "'")
            ours = found[2] and (title == at.title if found[1] else own)
            return (found[1] or "") + moved(found[2]) if ours else found[0]

        return _REFERENCE.sub(reference, text)

    folder, base = posixpath.split(at.path)
    relations = parts.get(f"{folder}/_rels/{base}.rels", b"").decode()
    attached = {posixpath.basename(target) for target in re.findall(r'Target="([^"]*)"', relations)}
    for name in list(parts):
        if name.endswith(_CHAIN):
            del parts[name]  # The order of calculation names cells, and Excel makes it anew.
        elif name.endswith((".xml", ".rels")) and not name.startswith(("customXml", "docProps")):
            xml = re.sub(rf"<[^<>]*{_CHAIN}[^<>]*>", "", parts[name].decode())
            own = name == at.path
            xml = _FORMULA.sub(lambda found: found[1] + formula(found[2], own), xml)  # noqa: B023
            if own or posixpath.basename(name) in attached:
                xml = _RANGES.sub(lambda found: found[1] + moved(found[2]), xml)
            parts[name] = xml.encode()
