"""Values and weights that come as text."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn.arrays import Array
from lrbpdn.formats.arrow import to_numpy
from lrbpdn.formats.column import Column, looked_up

NO_VALUE = ("", "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "None", r"\N", "NaN", "nan")


def parsed(column: Column, role: str) -> Array:
    words = pc.utf8_trim_whitespace(column.words)
    blank = to_numpy(pc.is_in(words, pa.array(NO_VALUE)))
    number = _matches(words, r"^[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|(?i:inf|infinity))$")
    if (wrong := looked_up(~(blank | number), column.data)).any():
        problem = f"That is not a number. Correct it, or name another column with {role}_column."
        raise column.fault(wrong, problem, f"invalid_{role}")
    table = np.full(len(words), np.nan)
    table[number] = to_numpy(words.filter(number).cast(pa.float64()))
    return looked_up(table, column.data)


def _matches(words: Any, pattern: str) -> Array:
    return to_numpy(pc.match_substring_regex(words, pattern))
