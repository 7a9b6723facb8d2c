"""A text file with one entry a line."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import IO, Any

import numpy as np
import pyarrow.compute as pc

from lrbpdn import limits
from lrbpdn.io.arrow import Coder, from_numpy, hashed, to_numpy
from lrbpdn.io.column import Column
from lrbpdn.io.names import chosen_by, unread
from lrbpdn.io.table import Table, check_count
from lrbpdn.io.text import words
from lrbpdn.io.text.blocks import BlockRecords, sample_of_blocks
from lrbpdn.io.text.dialect import take_sample
from lrbpdn.io.text.header import Heading, by_numbers, find_heading
from lrbpdn.io.text.records import Records
from lrbpdn.io.text_numbers import parsed, plain_floats, plain_integers
from lrbpdn.options import Options

_IDS = ("row", "col")


def open_delimited(file: IO[bytes], options: Options) -> Callable[[], Table]:
    """Checks the first lines. The function that it returns reads the rest."""
    if sample := sample_of_blocks(file):
        last = str(sample.width)
        takes_block = options.col_column is None and options.row_column != last
        heading = by_numbers(sample, options.updated(col_column=last) if takes_block else options)
        records: Records = BlockRecords(file, sample.separator, 1, width=sample.width)
    else:
        sample = take_sample(file, options)
        heading = find_heading(sample, options)
        records = Records(file, sample.separator, heading.first_line)
    notes = [*sample.notes, *heading.notes, *unread(heading.names, heading.places.values())]
    body = Body(records, heading, notes)
    columns = {role: heading.names[place] for role, place in heading.places.items()}
    guessed = frozenset() if heading.named else frozenset(columns.keys() - chosen_by(options).keys())
    return lambda: Table(
        "text", columns, body.column, notes=notes, warnings=heading.warnings, guessed=guessed
    )


class Body:
    """Parses the file when the first column is asked for, and gives each column away once."""

    def __init__(self, records: Records, heading: Heading, notes: list[str]) -> None:
        self._records, self._heading, self._notes = records, heading, notes
        self._chunks: dict[str, list[Any]] = {role: [] for role in heading.places}
        self._coded: dict[str, Column] = {}
        """Ids that the first block shows to be text. They are hashed as they come, and leave no chunks."""
        self._lines: list[Sequence[int]] = []

    def column(self, role: str) -> Column:
        if not self._lines:
            self._parse()
        chunks, name = self._chunks[role], self._heading.names[self._heading.places[role]]
        semicolons, warnings = self._records.separator == ";", self._heading.warnings
        is_id = role in _IDS
        if role not in self._coded:
            numbers = plain_integers(chunks) if is_id else plain_floats(chunks, semicolons)
            if numbers is not None:
                chunks.clear()
                return Column(name, numbers, place=self._place)
        column = self.text(role)
        if is_id or role == "time":
            warnings += words.totals(column)
            return column
        return Column(name, parsed(column, role, semicolons, self._notes, warnings), place=self._place)

    def text(self, role: str) -> Column:
        """A column as it is written."""
        if not self._lines:
            self._parse()
        name = self._heading.names[self._heading.places[role]]
        column = self._coded.pop(role, None) or hashed(name, self._chunks.pop(role))
        column = replace(column, untyped=True, place=self._place)
        return words.cleaned(column, self._notes, self._heading.warnings)

    def _parse(self) -> None:
        names, places = self._heading.names, list(self._heading.places.values())
        needed = 1 + max(place for place, name in enumerate(names) if name or place in places)
        count = 0
        coders: dict[str, Coder] = {}
        for lines, texts in self._records.columns(len(names), places, needed):
            lines, texts = _without_empty_rows(lines, texts)
            limits.check_entries(count := count + len(lines))
            self._lines.append(lines)
            for (role, chunks), text in zip(self._chunks.items(), texts, strict=True):
                if role in _IDS and len(self._lines) == 1 and plain_integers([text]) is None:
                    coders[role] = Coder()
                (coders[role].add if role in coders else chunks.append)(text)
        check_count(count)
        self._coded = {
            role: coder.column(names[self._heading.places[role]]) for role, coder in coders.items()
        }
        if self._records.comments:
            self._notes.append(f"Comment lines among the entries were skipped: {self._records.comments:,}.")
        self._heading.warnings.extend(self._records.warnings)

    def _place(self, index: int) -> str:
        for lines in self._lines:
            if index < len(lines):
                break
            index -= len(lines)
        return f"line {lines[index]:,}"


def _without_empty_rows(lines: Sequence[int], texts: list[Any]) -> tuple[Any, list[Any]]:
    def blank(text: Any) -> Any:
        return (to_numpy(pc.binary_length(text)) == 0) | to_numpy(pc.ascii_is_space(text))

    if not blank(texts[0]).any():
        return lines, texts
    keep = np.flatnonzero(~reduce(np.logical_and, map(blank, texts)))
    return np.asarray(lines)[keep], [text.take(from_numpy(keep)) for text in texts]
