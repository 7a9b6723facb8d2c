"""Where the table lies on a page of text or a sheet: below its titles and header, among totals and notes."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow.compute as pc

from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import from_numpy, matches
from lrbpdn.io.faults import listed
from lrbpdn.io.tables.cells import among, lengths
from lrbpdn.io.tables.numerals import NO_NUMBER, NUMERAL
from lrbpdn.io.text.dialect import Row

SAMPLE_ROWS = 300
"""Enough for the rows of data to outvote any title."""
_TOTALS = (
    r"(?i)^((grand |sub-?)?totals?|sum|summe|gesamt|insgesamt|totale|totaal|somme|suma|итого|всего|合計|合计"
    r"|average|avg|mean|median|mittelwert|moyenne|std\.? ?dev\.?)\s*(:|\(.*\))?$"
)
_READING = re.compile(r"(?i)^[<>~≈]|\d[.,]\d|^[+-]?inf")
"""What a garbled reading has, and a unit does not."""
_CORNER = re.compile(r"(?i)(.*[\W_])?(id|name|label|index|sample|part|user|item|country|region|site|sensor)")
"""Words that head a column of labels, and are none themselves."""
_is_numeral = re.compile(NUMERAL).match


@dataclass(frozen=True)
class Top:
    """What stands above the data."""

    names: list[str]
    """Empty where there is no header."""
    first_line: int
    numeric: list[int]
    """The columns whose first rows hold numbers."""
    notes: list[str]
    warnings: list[str]


def no_rows() -> InputError:
    return InputError("The table has no rows of data. Save or upload it again.", "no_entries")


def find_top(rows: list[Row], codes: frozenset[str]) -> Top:
    """From the first rows that are not blank. A header has words above the columns that hold numbers."""
    if not rows:
        raise no_rows()
    page = _Page(rows, codes | NO_NUMBER)
    start = page.first_data()
    header, warnings = page.header(start), []
    if header is None:
        titles, names = rows[:start], []
        notes = ["There is no header: columns are called 1, 2, 3 and so on."]
        if page.numeric and page.given[start, : page.numeric[0]].any():
            warnings.append(
                f"Line {rows[start].line} has numbers where a header has names, and was read as data. If it "
                "is the header, put a letter before each number."
            )
    else:
        titles, names, notes, start = rows[:header], rows[header].cells, [], header + 1
        while start < len(rows) - 1 and page.is_units(start):
            notes.append(f"Line {rows[start].line} was taken for units, or for more of the header.")
            start += 1
    if titles:
        notes.append(f"What stands above line {rows[len(titles)].line} was taken for a title.")
    last = rows[start - 1]
    after_header = last.line + 1 + sum(cell.count("\n") for cell in last.cells)
    first_line = rows[start].line if header is None else after_header
    return Top(names, min([first_line, *(row.line for row in rows[start:])]), page.numeric, notes, warnings)


def _form(label: str) -> str:
    return re.sub(r"\d+", "9", label)


class _Page:
    """The first rows, each with its count of numbers and of words in the columns that hold numbers."""

    def __init__(self, rows: list[Row], empty: frozenset[str]) -> None:
        self.rows, width = rows, max(len(row.cells) for row in rows)
        self.given, number, word = (np.zeros((len(rows), width), bool) for _ in range(3))
        for at, row in enumerate(rows):
            count = len(row.cells)
            self.given[at, :count] = [cell != "" for cell in row.cells]
            word[at, :count] = [cell not in empty and not _is_numeral(cell) for cell in row.cells]
            number[at, :count] = [cell not in empty for cell in row.cells] & ~word[at, :count]
        data = number.any(axis=1)
        self.numeric = np.flatnonzero(number[data].sum(axis=0) > word[data].sum(axis=0)).tolist()
        self.numbers, self.words = (kind[:, self.numeric].sum(axis=1) for kind in (number, word))
        self.comment = np.array([row.is_comment() for row in rows])
        self.wordy = (2 * self.words > len(self.numeric)) & (self.words > self.numbers)

    def first_data(self) -> int:
        """A setting among the titles, such as `Year,2024`, fills little of the width or precedes a header."""
        used = np.count_nonzero(self.given[len(self.rows) // 2 :].any(axis=0))
        found = np.flatnonzero((self.numbers > 0) & (self.numbers >= self.words)).tolist()
        for at in found:
            near = slice(at, at + 3)
            wide = 2 * np.count_nonzero(self.given[near].any(axis=0)) > used
            named = (self.words[:at] >= max(len(self.numeric), 2)).any()
            if named or (wide and not self.wordy[near].any()):
                return int(at)
        return int(found[0]) if found else 0

    def header(self, start: int) -> int | None:
        distinct = [len(set(row.cells) - {""}) for row in self.rows]
        if not self.numeric:
            return next(at for at, count in enumerate(distinct) if 2 * count > max(distinct))
        above = np.flatnonzero(self.words[:start]).tolist()
        # Units, and names for groups of columns, repeat or leave gaps. So do titles.
        best = max(above, key=lambda at: (self._rank(at, distinct), -self._breaks(at, start)), default=None)
        if best is not None and (
            self.wordy[best] or 2 * (distinct[best] + (not self.given[best, 0])) > max(distinct)
        ):
            return int(best)
        axes = (at for at in range(start, min(start + 3, len(self.rows) - 1)) if self._is_axis(at))
        return next((at for at in axes if 2 * self.given[start:at].sum() < max(distinct)), None)

    def is_units(self, at: int) -> bool:
        """Whether a row below the header has no numbers, and is not labelled as the rows of data are."""
        cells, below = self.rows[at].cells, self.rows[at + 1 :]
        if self.numbers[at] or not self.given[at, self.numeric].any():
            return False
        labels = [place for place in range(self.given.shape[1]) if place not in self.numeric]
        for place in (place for place in labels if self.given[at, place]):
            if any(_form(cells[place]) == _form(row.cells[place]) for row in below if place < len(row.cells)):
                return False
        if not self.words[at]:
            return any(not self.given[at, place] and self.given[at + 1 :, place].all() for place in labels)
        return not any(_READING.search(cells[place]) for place in self.numeric if place < len(cells))

    def _rank(self, at: int, distinct: list[int]) -> tuple[bool, bool, int]:
        full = len(self.rows[at].cells) >= len(self.rows[-1].cells) - 1
        return bool(self.wordy[at]), full and not self.comment[at], distinct[at]

    def _breaks(self, at: int, start: int) -> int:
        """The blank lines between a row and the data."""
        return self.rows[start].line - self.rows[at].line - (start - at)

    def _is_axis(self, at: int) -> bool:
        """Whether a row of numbers names the columns: by its corner, or as years or even steps do."""
        cells, below = self.rows[at].cells, self.given[at + 1 :]
        place = int(np.argmax(below.any(axis=0)))
        labels = [row.cells[place] for row in self.rows[at + 1 :] if place < len(row.cells)]
        corner, names = "".join(cells[place : place + 1]), [cell for cell in cells[place + 1 :] if cell]
        if len(names) > 1 and self.given[at, [one for one in self.numeric if one > place]].all():
            numbered = all(_form(label) != label for label in labels) and _form(corner) == corner
            if _CORNER.fullmatch(corner) or (
                below[:, place].all() and (numbered or not corner) and (corner or place not in self.numeric)
            ):
                return True
        numbers = [float(cell) for cell in (corner, *names) if re.fullmatch(r"\d{1,9}(\.\d+)?", cell)]
        steps = np.diff(numbers).round(9)
        if len(numbers) < 2 or 2 * len(numbers) <= len(names) or not ((steps > 0).all() or (steps < 0).all()):
            return False
        even = len(set(steps)) == 1
        counts = even and numbers[:2] == [0, 1] and (len(numbers) > 2 or not corner)
        years = min(numbers) >= 1800 and max(numbers) <= 2200 and (even or len(numbers) > 3)
        return bool(counts or years or (even and len(numbers) > 4))


def data_rows(top: Top, cells: list[Any], lines: Array, notes: list[str]) -> Array:
    """For each row below the header, whether it is data. The others stay as they are."""
    words = [pc.utf8_trim_whitespace(column) for column in cells]
    given = np.array([lengths(column) > 0 for column in words]).reshape(len(words), len(lines))
    count = given.sum(axis=0)
    if not count.any():
        raise no_rows()
    numeric = [at for at in top.numeric if at < len(words)]
    first = int(np.argmax(given.any(axis=1)))
    labels = sorted({first, *[at for at in range(len(words)) if at not in numeric and given[at].any()][:2]})
    after_gap = np.r_[False, (np.diff(lines) > 1) | (count[:-1] == 0)]

    aside = _remarks(words[first], given[first], count, after_gap) if given.any(axis=1).sum() > 1 else False
    totals = np.logical_or.reduce([_totals(words[at], given[first:at].sum(axis=0) > 0) for at in labels])
    aside = aside | totals | _other_headers(top, [words[at] for at in numeric], numeric, after_gap)
    if aside.any():
        where = listed(lines[aside][:7].tolist(), 6)
        notes.append(f"Lines of totals, remarks or further headers were left as they are: {where}.")
    # Where nothing labels the rows, one with every cell empty is still a row, unless it ends the table.
    inner = np.cumsum((count * ~aside)[::-1])[::-1] > 0
    rows = (count > 0) & ~aside
    labelled = any(given[at, rows].all() for at in range(len(words)) if at not in numeric)
    return rows | (inner & ~aside & (not labelled and not matches(words[first], r"^\d+$")[rows].all()))


def _totals(words: Any, labelled: Array) -> Array:
    """`Total` marks sums wherever it stands. A word such as `mean` may be a label too, unless it is last."""
    found = matches(words, _TOTALS) & ~labelled
    if 3 * np.count_nonzero(found) > len(found) + 2:
        return np.zeros(len(found), bool)
    last = np.cumsum(((lengths(words) > 0) & ~found)[::-1])[::-1] <= 2
    return found & (last | matches(words, "(?i)total"))


def _remarks(words: Any, given: Array, count: Array, after_gap: Array) -> Array:
    """Rows with only a first cell, which is not like the labels of the other rows."""
    alone, full = given & (count == 1), given & (count > 1)
    if not alone.any() or not full.any():
        return np.zeros(len(count), bool)
    unlike = matches(words, "^(#|//|%)") | (lengths(words) > max(2 * lengths(words)[full].max(), 20))
    for pattern in (r": |(\S+\s+){3}", r"^\D*$", r"^\D"):
        trait = matches(words, pattern)
        unlike = unlike | (trait & ~trait[full].any())
    at_the_end = np.cumsum(count[::-1] > 1)[::-1] == 0
    apart = np.cumsum(after_gap & at_the_end) > 0
    return alone & (unlike | apart) & ~matches(words, NUMERAL) & ~among(words, NO_NUMBER)


def _other_headers(top: Top, words: list[Any], numeric: list[int], after_gap: Array) -> Array:
    """The header where it comes again, and everything from the header of another table on."""
    again, other = np.zeros((2, len(after_gap)), bool)
    if not numeric or max(numeric) >= len(top.names) or _is_numeral(top.names[numeric[0]]):
        return again
    again = among(words[0], {top.names[numeric[0]]} - {""}) & among(words[-1], [top.names[numeric[-1]]])
    near = np.flatnonzero((after_gap | np.r_[False, after_gap[:-1]]) & ~again)
    found = [column.take(from_numpy(near)) for column in words]
    numbers = sum(matches(column, NUMERAL).astype(int) for column in found)
    named = sum((~among(column, NO_NUMBER)).astype(int) for column in found)
    other[near] = (numbers == 0) & (named >= 2)
    return again | (np.cumsum(other) > 0)


def named_columns(top: Top, cells: list[Any]) -> tuple[list[int], list[str]]:
    """The places of the columns that have a name or a cell, and their names."""
    names = [*top.names, *[""] * len(cells)]
    places = [
        at for at, column in enumerate(cells) if names[at] or lengths(pc.utf8_trim_whitespace(column)).any()
    ]
    if not top.names:
        places = list(range(places[0], places[-1] + 1))
    return places, [names[at] if top.names else str(at + 1) for at in places]
