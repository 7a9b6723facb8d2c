"""A feature table in delimited text, where lists and prose put other separators inside the cells."""

from collections.abc import Callable
from typing import IO

from lrbpdn.errors import InputError
from lrbpdn.io.faults import listed
from lrbpdn.io.frames import Named
from lrbpdn.io.names import is_index, likely_role, plain
from lrbpdn.io.text.delimited import Body
from lrbpdn.io.text.dialect import Row, Sample, filled, is_number, samples_of
from lrbpdn.io.text.header import Heading, has_digit, is_headed, names_in
from lrbpdn.io.text.records import Records


def no_rows() -> InputError:
    return InputError("The table has no rows. Give a row for each id.", "no_entries")


def open_text(
    file: IO[bytes], named: str | None
) -> tuple[list[str], str, Callable[[], tuple[Named, list[str]]]]:
    """The columns' names, the separator, and a function that reads the columns and gives any warnings."""
    sample = max(samples_of(file), key=_regularity)
    if sample.width < 2:
        detail = (
            f"A feature table has a column of ids and at least one more, and line {sample.rows[-1].line} has "
            f"{listed(sample.rows[-1].cells)}. Separate the cells with commas or tabs."
        )
        raise InputError(detail, "missing_column")
    top = next((row for row in sample.rows if _may_start(row, sample.width)), sample.rows[0])
    below = [row for row in sample.rows if row.line > top.line]
    if _is_header(top, below, named):
        if sample.whole and not below:
            raise no_rows()
        names, first_line = names_in(top, below), top.line + 1 + sum(cell.count("\n") for cell in top.cells)
    else:
        names, first_line = [str(at + 1) for at in range(sample.width)], top.line
    places = {str(at): at for at, name in enumerate(names) if name or not at or _has_cells(below, at)}
    heading = Heading(names, places, first_line, True, [], [])

    def read() -> tuple[Named, list[str]]:
        body = Body(Records(file, sample.separator, first_line), heading, [])
        return [
            (names[at] or (str(at + 1) if at else ""), body.text(key)) for key, at in places.items()
        ], heading.warnings

    return names, sample.separator, read


def _regularity(sample: Sample) -> tuple[bool, float, bool]:
    """The true separator gives every line the same width, and leaves no other one in the ids."""
    rows = [row for row in sample.rows if not row.is_comment()] or sample.rows
    even = [row for row in rows if len(row.cells) == sample.width]
    return sample.width > 1, len(even) / len(rows), not any(mark in even[-1].cells[0] for mark in ",;|\t")


def _may_start(row: Row, width: int) -> bool:
    """Not a title, which leaves most of the width empty, nor a remark. R's header is one cell short."""
    if row.is_comment():
        return len(row.cells) == width and _names_ids(row.cells[0].lstrip("#%/ "))
    if len(row.cells) == width and (is_number(row.cells[0]) or row.cells == ["", row.cells[-1]]):
        return filled(row) > 0
    return len(row.cells) >= width - 1 and filled(row) >= max(2, width // 2)


def _names_ids(name: str) -> bool:
    return is_index(name) or plain(name) == "id" or (len(name) > 1 and likely_role(name) is not None)


def _is_header(top: Row, below: list[Row], named: str | None) -> bool:
    """A header, unless the line looks like those below it."""
    if top.cells == [str(at) for at in range(len(top.cells))] or _names_ids(top.cells[0]):
        return True
    if named in top.cells and not named.isdecimal():
        return True
    rows = [row.cells for row in (top, *below) if len(row.cells) == len(top.cells)]
    columns = [list(column) for column in zip(*rows, strict=True)]
    if is_number(top.cells[0]) or any(map(is_headed, columns)):
        return not is_number(top.cells[0])
    return not (has_digit(top.cells[0]) or any(first and first in rest for first, *rest in columns))


def _has_cells(rows: list[Row], at: int) -> bool:
    return any(at < len(row.cells) and row.cells[at] for row in rows)
