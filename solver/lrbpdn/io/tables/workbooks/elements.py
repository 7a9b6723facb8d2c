"""Elements of a workbook's XML, found and changed as text so that the rest of it keeps its bytes."""

import re
from collections.abc import Iterator

from openpyxl.utils import column_index_from_string, get_column_letter


def element(name: str) -> re.Pattern[str]:
    """Gives the namespace's prefix, the attributes and the content."""
    return re.compile(rf"<(\w+:|){name}((?:\s[^>]*?)?)(?:/>|>(.*?)</\1{name}>)", re.DOTALL)


_ROW, _CELL = element("row"), element("c")


def attribute(xml: str, name: str) -> str | None:
    found = re.match(rf"""[^>]*?\s{name}=["']([^"']*)""", xml)
    return found[1] if found else None


def changed(xml: str, name: str, value: object | None) -> str:
    """The element with an attribute set, or with None removed."""
    tag, end, rest = xml.partition(">")
    tag = re.sub(rf"""\s{name}=["'][^"']*["']""", "", tag)
    new = "" if value is None else f' {name}="{value}"'
    return re.sub(r"^<[\w:]+", lambda found: found[0] + new, tag) + end + rest


def rows_in(xml: str) -> Iterator[tuple[int, re.Match[str]]]:
    line = 0
    for row in _ROW.finditer(xml):
        line = int(attribute(row[2], "r") or line + 1)
        yield line, row


def cells_in(row: re.Match[str]) -> dict[int, str]:
    cells, place = {}, -1
    for cell in _CELL.finditer(row[3] or ""):
        name = attribute(cell[2], "r")
        place = column_index_from_string(name.rstrip("0123456789")) - 1 if name else place + 1
        cells[place] = (
            cell[0] if name else changed(cell[0], "r", cell_name(place, attribute(row[2], "r") or 0))
        )
    return cells


def cell_name(place: int, line: object) -> str:
    return f"{get_column_letter(place + 1)}{line}"
