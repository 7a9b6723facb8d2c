"""New cells and lines, put into delimited text without touching any other byte.

No quote is parsed here. A cell starts after as many separators as there are cells before it on its line, plus
those that the parser found inside these cells.
"""

import codecs
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn.data import Array
from lrbpdn.io.arrow import from_numpy, to_numpy
from lrbpdn.io.tables.cells import as_text, chosen, cut, joined, lengths, run_together, taken
from lrbpdn.io.tables.composed import quoted
from lrbpdn.io.tables.source import Whole

_LINE_END = re.compile(rb"\r\r\n|\r\n|\r|\n")

Splice = tuple[Array, Array, Any]
"""Where each stretch of bytes starts and ends, and the text that takes its place."""


@dataclass(frozen=True)
class Layout:
    """Where a body lies in its text."""

    separator: str
    lines: Array
    cells: list[Any]
    """Every column, as it was parsed."""
    places: list[int]
    """Those that are in the body."""


def spliced(text: bytes, layout: Layout, whole: Whole) -> memoryview:
    last = len(text) - text.endswith(b"\x1a")  # DOS tools end a file with Ctrl-Z.
    breaks = np.array([*(found.span() for found in _LINE_END.finditer(text)), (last, last)])
    line_starts = np.r_[len(codecs.BOM_UTF8) * text.startswith(codecs.BOM_UTF8), breaks[:, 1]]
    quotes = b'"' in text
    spanned = sum(to_numpy(pc.count_substring(one, "\n")) for one in layout.cells) if quotes else 0
    starts, ends = line_starts[layout.lines - 1], breaks[layout.lines - 1 + spanned, 0]
    line_end = text[slice(*breaks[max(layout.lines[0] - 2, 0)])].decode() or "\n"

    leading, following = _added_lines(layout, whole, starts, ends, line_end)
    splices = [leading, *_changed_cells(text, layout, whole, starts, ends, quotes), following]
    begin, end = (np.concatenate([splice[side] for splice in splices]) for side in (0, 1))
    order = np.argsort(begin, kind="stable")
    pieces = cut(text, np.r_[0, np.column_stack([begin[order], end[order]]).ravel(), len(text)])
    # Every second piece is a stretch that gives way.
    picks = np.arange(len(pieces))
    picks[1::2] = len(pieces) + order
    return run_together(taken(pa.concat_arrays([pieces, *(splice[2] for splice in splices)]), picks))


def _separators(text: bytes, separator: str) -> tuple[Array, Array]:
    """Where each starts and ends. One more stands at the end of the text."""
    if separator == " ":
        letters = np.frombuffer(text, np.uint8)
        edges = np.flatnonzero(np.diff((letters == 32) | (letters == 9), prepend=False, append=False))
        starts, ends = edges[::2], edges[1::2]
    else:
        marked = text.replace(b"::", b"\x1f\x00") if separator == "::" else text
        starts = np.flatnonzero(
            np.frombuffer(marked, np.uint8) == (0x1F if separator == "::" else ord(separator))
        )
        ends = starts + len(separator)
    return np.r_[starts, len(text)], np.r_[ends, len(text)]


def _changed_cells(
    text: bytes, layout: Layout, whole: Whole, starts: Array, ends: Array, quotes: bool
) -> list[Splice]:
    separator, given = layout.separator, np.flatnonzero(whole.origin >= 0)
    opens, closes = _separators(text, separator)
    following = np.searchsorted(opens, starts)
    if separator == " ":
        indented = opens[following] == starts
        starts, following = np.where(indented, closes[following], starts), following + indented
    columns = dict(zip(layout.places, whole.columns, strict=True))
    last = np.full(len(given), -1)
    for place, column in columns.items():
        last[column.changed[given]] = place

    splices, absent = [], np.zeros(len(given), bool)
    for place, cells in enumerate(layout.cells[: last.max() + 1]):
        if quotes and separator == " ":
            following = following + to_numpy(pc.count_substring_regex(cells, "[ \t]+"))
        elif quotes:
            following = following + to_numpy(pc.count_substring(cells, separator))
        following = np.minimum(following, len(opens) - 1)
        stops = np.minimum(opens[following], ends)
        changed = columns[place].changed[given] if place in columns else np.zeros(len(given), bool)
        # A line that stops short gets the separators that it lacks.
        rows = np.flatnonzero(changed | (absent & (place <= last)))
        new = quoted(
            as_text(
                taken(columns[place].cells if place in columns else pa.nulls(len(whole.origin)), given[rows])
            ),
            separator,
        )
        splices.append((starts[rows], stops[rows], joined(chosen(absent[rows], separator, ""), new)))
        absent = stops == ends
        starts, following = np.minimum(closes[following], ends), following + 1
    return splices


def _added_lines(
    layout: Layout, whole: Whole, starts: Array, ends: Array, line_end: str
) -> tuple[Splice, Splice]:
    """Those that come before the first row, and those that follow a row."""
    added = np.flatnonzero(whole.origin < 0)
    cells: list[Any] = [""] * len(layout.cells)
    for place, column in zip(layout.places, whole.columns, strict=True):
        words = quoted(as_text(taken(column.cells, added)), layout.separator)
        cells[place] = chosen(lengths(words) == 0, '""', words) if layout.separator == " " else words
    lines = joined(*cells, between=layout.separator)
    above = np.maximum.accumulate(whole.origin)[added]
    first = above < 0
    before, after = starts[np.zeros(np.count_nonzero(first), int)], ends[above[~first]]
    return (
        (before, before, joined(lines.filter(from_numpy(first)), line_end)),
        (after, after, joined(line_end, lines.filter(from_numpy(~first)))),
    )
