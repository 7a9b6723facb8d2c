"""The distinct words of a text file's column: decoded, and trimmed."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn.io.arrow import to_numpy
from lrbpdn.io.column import Column
from lrbpdn.io.text.lines import readable

# Western words have no long runs of accented letters; those of other code pages do.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")
TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "average", "mean"}


def cleaned(column: Column, notes: list[str], warnings: list[str]) -> Column:
    words = column.words
    try:
        words.validate(full=True)
    except pa.ArrowInvalid:
        words = _from_windows_1252(column, warnings)
    trimmed = pc.utf8_trim(words, " \t\xa0\ufeff")
    note = "Spaces around cells were trimmed."
    if note not in notes and not trimmed.equals(words):
        notes.append(note)
    return replace(column, words=trimmed)


def totals(column: Column) -> list[str]:
    """A warning where the last id, and no other, is what a spreadsheet calls its sums."""
    last = column.data[-1]
    if column.words[int(last)].as_py().casefold().rstrip(":") not in TOTALS:
        return []
    same = column.data == last
    problem = "It was read as an id. If it marks sums, remove it."
    return [column.remark(same, problem)] if np.count_nonzero(same) == 1 else []


def _from_windows_1252(column: Column, warnings: list[str]) -> Any:
    raw = column.words.view(pa.large_binary()).to_pylist()
    column = replace(column, words=pa.array([readable(word) for word in raw], pa.large_string()))
    accented = ~to_numpy(pc.string_is_ascii(column.words))
    legacy = np.array([word.decode(errors="ignore").encode() != word for word in raw])
    foreign = legacy & np.array([bool(_NOT_WESTERN.search(word)) for word in raw])
    for wrong, problem in (
        (foreign, "Its encoding is neither UTF-8 nor Windows-1252."),
        (
            legacy & (accented & ~legacy).any(),
            "That is not UTF-8, though other cells are: the encodings are mixed.",
        ),
    ):
        if wrong.any():
            raise column.fault(wrong[column.data], f"{problem} Save the file as UTF-8.", "unsupported_format")
    problem = "It is not UTF-8, and was read as Windows-1252. If it looks wrong, save the file as UTF-8."
    warnings.append(column.remark(legacy[column.data], problem))
    return column.words
