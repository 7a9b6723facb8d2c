"""Values and weights that come as text, with a decimal point or a decimal comma."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn.data import Array
from lrbpdn.io.arrow import from_numpy, matches, to_numpy
from lrbpdn.io.column import Column, looked_up
from lrbpdn.io.wide import FILL

NO_VALUE = (
    "",
    "NA",
    "na",
    "N/A",
    "n/a",
    "#N/A",
    "<NA>",
    "NULL",
    "null",
    "None",
    r"\N",
    "NaN",
    "nan",
    "NAN",
    "-nan",
)

_GAP = "' \xa0\u202f’"
_EITHER_WAY = r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$"


def _number(point: str, thousands: str) -> str:
    whole = rf"([0-9]+|[1-9][0-9]{{0,2}}([{thousands}{_GAP}][0-9]{{3}})+)"
    return rf"^[+-]?(({whole}([{point}][0-9]*)?|[{point}][0-9]+)([eE][+-]?[0-9]+)?|(?i:inf|infinity))$"


def are_no_value(words: Any) -> Array:
    return matches(words, "^(" + "|".join(NO_VALUE).replace("\\", r"\\") + ")$")


def plain_integers(chunks: list[Any]) -> Array | None:
    """The quick way for ids, where every cell is digits with no leading zero. Otherwise None."""
    numbers, start = np.empty(sum(map(len, chunks)), np.int64), 0
    for chunk in filter(len, chunks):
        _, offsets, letters = chunk.buffers()
        ends = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset)
        digits, lengths = np.frombuffer(letters or b"", np.uint8)[: ends[-1]], np.diff(ends)
        if lengths.min() < 1 or lengths.max() > 18 or digits.min() < ord("0") or digits.max() > ord("9"):
            return None
        if ((digits[ends[:-1]] == ord("0")) & (lengths > 1)).any():
            return None
        numbers[start : start + len(chunk)] = to_numpy(chunk.cast(pa.int64()))
        start += len(chunk)
    return numbers


def plain_floats(chunks: list[Any], semicolons: bool) -> Array | None:
    """The quick way for values, where every cell is empty or has a decimal point. Otherwise None."""
    numbers, start = np.full(sum(map(len, chunks)), np.nan), 0
    for chunk in chunks:
        given = to_numpy(pc.binary_length(chunk)) > 0
        try:
            found = (chunk if given.all() else chunk.filter(from_numpy(given))).cast(pa.float64())
        except (pa.ArrowInvalid, UnicodeError):
            return None
        numbers[start : start + len(chunk)][slice(None) if given.all() else given] = to_numpy(found)
        start += len(chunk)
    # Between semicolons a point may mark thousands, until a number shows that it does not.
    if semicolons and not any(
        (matches(chunk, r"\.") & ~matches(chunk, _EITHER_WAY)).any() for chunk in chunks
    ):
        return None
    return numbers


def parsed(column: Column, role: str, semicolons: bool, notes: list[str], warnings: list[str]) -> Array:
    """Doubles, with NaN for no value. The whole column decides what its commas and points mean."""
    words = pc.replace_substring(pc.utf8_trim_whitespace(column.words), "−", "-")
    for truth, digit in (("true", "1"), ("false", "0")):
        words = pc.replace_substring_regex(words, f"^(?i:{truth})$", digit)
    given = np.zeros(len(words), bool)
    given[column.data if column.missing is None else column.data[~column.missing]] = True
    given &= ~are_no_value(words)
    point, comma = (matches(words, _number(*marks)) | ~given for marks in (".,", ",."))
    option = "weight" if role == "weight" else "value"
    other_fix = "empty it" if role == "cell" else f"name another column with {option}_column"

    def refuse(wrong: Array, problem: str) -> Exception:
        return column.fault(wrong[column.data], problem, f"invalid_{option}")

    if not (point | comma).all():
        raise refuse(
            ~(point | comma),
            f"That is not a number. Correct it, or {other_fix}." + f" {FILL}" * (role == "cell"),
        )
    if not point.all() and not comma.all():
        fewer = min(~point, ~comma, key=lambda wrong: np.count_nonzero(wrong[column.data]))
        raise refuse(
            fewer, "The column has both decimal points and decimal commas. Write all numbers one way."
        )
    use_comma = not point.all()
    if point.all() and comma.all() and (unsure := matches(words, _EITHER_WAY) & given).any():
        commas = unsure & matches(words, ",")
        use_comma = bool(commas.any())
        if use_comma and not (semicolons and (commas == unsure).all()):
            raise refuse(commas, "The comma may mark decimals or thousands. Write 1.234 or 1234 for 1,234.")
        if semicolons:
            problem = "That mark was read as decimal. If it marks thousands, save the numbers without it."
            warnings.append(column.remark(unsure[column.data], problem))
    if use_comma:
        notes.append(f"Column {column.name!r:.80} has decimal commas.")
    digits = pc.replace_substring_regex(
        words.filter(from_numpy(given)), f"[{'.' if use_comma else ','}{_GAP}]", ""
    )
    table = np.full(len(words), np.nan)
    table[given] = to_numpy(pc.replace_substring(digits, ",", ".").cast(pa.float64()))
    return looked_up(table, column.data)
