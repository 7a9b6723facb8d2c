"""The columns of a text file of entries: by its header, or by position where it has none."""

from dataclasses import dataclass
from functools import partial

from lrbpdn.errors import InputError
from lrbpdn.io.events import RANKING, holds_no_values
from lrbpdn.io.faults import listed
from lrbpdn.io.names import by_position, chosen_by, find_columns, usual_role
from lrbpdn.io.table import no_entries
from lrbpdn.io.text.dialect import (
    Row,
    Sample,
    filled,
    header_of_ids,
    is_entry,
    is_number,
    named_header,
    roles_named,
    value_place,
)
from lrbpdn.io.text_numbers import NO_VALUE
from lrbpdn.io.wide import FILL
from lrbpdn.options import Options

_WIDEST_UNNAMED = 6
"""Entries seldom have more columns of numbers than this, and a matrix seldom fewer."""


@dataclass(frozen=True)
class Heading:
    """The columns' names and roles, and the line where the entries begin."""

    names: list[str]
    places: dict[str, int]
    first_line: int
    named: bool
    notes: list[str]
    warnings: list[str]


def find_heading(sample: Sample, options: Options) -> Heading:
    header = named_header(sample, options) or header_of_ids(sample, options)
    if header is None and not _lists_bare_events(sample, options):
        header = _unknown_header(sample, options)
    return by_numbers(sample, options) if header is None else _named(sample, header, options)


def above(sample: Sample, line: int) -> list[str]:
    """A note on the lines that were passed over."""
    titles = [row for row in sample.rows if row.line < line]
    if not titles:
        return []
    first = " ".join(titles[0].cells).strip()
    return [f"What stands above line {line} was skipped as a title. It starts {first!r:.80}."]


def _lists_bare_events(sample: Sample, options: Options) -> bool:
    """Whether the lines have no values, and the first is one of them: words need not be a header."""
    rows = [row for row in sample.rows if len(row.cells) == sample.width and not row.is_comment()]
    ragged = 2 * len(rows) <= sum(not row.is_comment() for row in sample.rows)
    if not options.may_rank or options.value_column or ragged or sample.width < 2:
        return False
    if not all(name.isdecimal() for name in (*chosen_by(options).values(), options.time_column or "0")):
        return False
    columns, place = [_cells(rows, at) for at in range(min(sample.width, 100))], value_place(options)
    if (place < sample.width and not holds_no_values(columns[place])) or any(map(is_headed, columns)):
        return False
    # Any line of prose has two words. Ids have digits, or come again.
    return options.objective == "ranking" or any(
        len(set(ids)) < len(ids) or all(map(has_digit, ids)) for ids in columns[:2]
    )


def is_headed(column: list[str]) -> bool:
    """Whether the first cell is a usual name, or a word over cells with digits."""
    first, below = column[0], list(filter(None, column[1:]))
    if first in below or has_digit(first) or not first:
        return False
    return bool(usual_role(first) and len(first) > 1) or (bool(below) and all(map(has_digit, below)))


def has_digit(text: str) -> bool:
    return any(map(str.isdecimal, text))


def _cells(rows: list[Row], at: int) -> list[str]:
    return [row.cells[at] for row in rows if at < len(row.cells)]


def _unknown_header(sample: Sample, options: Options) -> Row | None:
    """Words above the data that have the table's width."""
    candidates = []
    for row in sample.rows:
        if row.is_comment():
            continue
        if is_entry(row, options) and len(row.cells) == sample.width:
            break
        if len(row.cells) >= max(sample.width - 1, min(sample.width, 3)) and _may_be_names(row):
            candidates.append(row)
    return max(candidates, key=lambda row: roles_named(row, options), default=None)


def _may_be_names(row: Row) -> bool:
    cells = row.cells
    if filled(row) < 2 or not cells[0]:
        return filled(row) >= 2
    entry_with_no_value = len(cells) > 2 and cells[2] in NO_VALUE
    return not entry_with_no_value and not (is_number(cells[0]) and is_number(cells[1]))


def names_in(header: Row, body: list[Row]) -> list[str]:
    names = list(header.cells)
    if header.is_comment():
        # np.savetxt puts "# " before its header. A lone # over a column of row numbers is a name.
        first = names[0].lstrip("#%/ ")
        lone = not first and not (body and len(body[0].cells) == len(names))
        names = names[1:] if lone else [first, *names[1:]]
    return ["", *names] if body and _has_row_names(body, len(names)) else names


def _named(sample: Sample, header: Row, options: Options) -> Heading:
    body = [row for row in sample.rows if row.line > header.line]
    names = names_in(header, body)
    places = find_columns(names, options, partial(_cells, body))
    if sample.whole and not body:
        raise no_entries()
    notes = above(sample, header.line)
    first_line = header.line + 1 + sum(cell.count("\n") for cell in header.cells)
    return Heading(names, places, first_line, True, notes, [])


def _has_row_names(body: list[Row], width: int) -> bool:
    """R's write.table and pandas' to_string number the rows, and give that column no cell in the header."""
    return _counts_lines(body) and all(len(row.cells) == width + 1 and row.cells[-1] for row in body)


def _counts_lines(body: list[Row]) -> bool:
    numbers = [row.cells[0] for row in body]
    return len(body) > 2 and any(numbers == [str(first + at) for at in range(len(body))] for first in (0, 1))


def by_numbers(sample: Sample, options: Options) -> Heading:
    """The heading of a file with no header."""
    width = sample.width
    if width < (2 if options.may_rank else 3):
        detail = (
            f"Entries need three columns, for row, col and value{', and events two' * options.may_rank}. "
            f"Line {sample.rows[-1].line} has "
            f"{listed(sample.rows[-1].cells)}. Separate them with commas, semicolons, tabs, spaces or ::."
        )
        raise InputError(detail + f" {RANKING}" * (width == 2), "missing_column")
    # A line of numbers is no title, whatever its width.
    full = [
        row
        for row in sample.rows
        if (filled(row) >= 2 or (width == 2 and all(row.cells)))
        and (len(row.cells) == width or all(map(is_number, row.cells)))
    ] or sample.rows
    first = next((row for row in full if not row.is_comment() or _is_hashtag(row, width, options)), full[0])
    body = [row for row in sample.rows if row.line >= first.line]
    notes = ["There is no header: columns are called 1, 2, 3 and so on."]
    warnings: list[str] = []
    skipped = [row for row in sample.rows if row.line < first.line and not row.is_comment()]
    (warnings if skipped else notes).extend(above(sample, first.line))
    if not chosen_by(options):
        if options.layout is None:
            _refuse_a_grid(body)
        warnings += _pandas_leftovers(body)
    names = [str(place + 1) for place in range(width)]
    # A separator may end each line. In a longer file, values could still come.
    trailing = width == 3 and not any(_cells(body, 2)) and (sample.whole or options.objective == "ranking")
    places = by_position(width - (trailing and options.may_rank), options, partial(_cells, body))
    if "value" not in places and not any(
        has_digit(first.cells[at]) or first.cells[at] in _cells(body[1:], at) for at in range(2)
    ):
        warnings.append(
            f"Line {first.line} ({listed(first.cells, 6)}) was read as an event. If it is a header, "
            "name its columns with row_column and col_column."
        )
    return Heading(names, places, first.line, False, notes, warnings)


def _is_hashtag(row: Row, width: int, options: Options) -> bool:
    """An id may start as a comment does."""
    place = value_place(options)
    is_event = len(row.cells) == width and (width <= place or holds_no_values(row.cells[place : place + 1]))
    is_event = is_event and has_digit("".join(row.cells))
    return (is_event or is_entry(row, options)) and row.cells[0].lstrip("#%/")[:1].strip() != ""


def _refuse_a_grid(body: list[Row]) -> None:
    corner, *rest = body[0].cells
    others = [row.cells[0] for row in body[1:]]
    labels_on_top = (
        len(rest) > 2 and not is_number(corner) and len(others) > 1 and all(map(is_number, others))
    ) or (len(corner) > 2 and usual_role(corner) and corner.isalpha() and corner not in others)
    wide = len(rest) >= _WIDEST_UNNAMED and all(
        cell in NO_VALUE or is_number(cell) for row in body[1:] or body for cell in row.cells[1:]
    )
    if labels_on_top or wide:
        detail = (
            f"Line {body[0].line} ({listed(body[0].cells, 6)}) may be the top of a matrix, not an entry. "
            "Set layout=grid for a matrix, or layout=entries to read the first three columns. " + FILL
        )
        raise InputError(detail, "ambiguous_input")


def _pandas_leftovers(body: list[Row]) -> list[str]:
    first = body[0]
    if first.cells == [str(place) for place in range(len(first.cells))]:
        return [
            f"Line {first.line} was read as an entry, but it is also what pandas writes as the header of "
            "unnamed columns. If it is that, set row_column=0"
            + (", col_column=1 and value_column=2." if len(first.cells) > 2 else " and col_column=1.")
        ]
    if _counts_lines(body) and len(first.cells) > 3:
        return [
            "Column 1 was read as the row ids, but it counts the lines. If it is an index, "
            "set row_column=2, col_column=3 and value_column=4."
        ]
    return []
