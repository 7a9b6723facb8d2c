"""From a column of numbers, timestamps or date text to finite numbers that grow with time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lrbpdn.data import Array
from lrbpdn.data.dates import DATES, Dates, both_ways, settled
from lrbpdn.io.column import Column, looked_up


def times(column: Column, warnings: list[str]) -> Array:
    if column.words is not None:
        time = _of_text(column, warnings)
    elif column.data.dtype.kind in "iuf":
        time = column.data.astype(np.float64)
    else:
        time = np.full(len(column.data), np.nan)
    if (wrong := ~np.isfinite(time) | (False if column.missing is None else column.missing)).any():
        problem = (
            "A time is a number or a date such as 2024-01-31 09:30. Correct it, or name another column "
            "with time_column."
        )
        raise column.fault(wrong, problem, "invalid_value")
    return time


def dates_of(words: object) -> Dates:
    """Of Arrow text. Arrow reads ISO 8601, which is what long logs have, several times as fast."""
    import pyarrow as pa
    import pyarrow.compute as pc

    from lrbpdn.io.arrow import to_numpy

    trimmed = pc.utf8_trim_whitespace(words)
    for kind in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
        try:
            return Dates(to_numpy(trimmed.cast(kind).cast(pa.int64())) / 1e6, True, False)
        except pa.ArrowInvalid:
            continue
    return settled(readings_of(pc.replace_substring_regex(trimmed, r"\s+", " ")))


def readings_of(words: Any, spellings: Sequence[str] = DATES) -> Array:
    """Arrow text as seconds, with the day first and with the month first. NaN for what is no date."""
    import pyarrow.compute as pc

    from lrbpdn.io.arrow import from_numpy, to_numpy

    readings, left = np.full((2, len(words)), np.nan), np.arange(len(words))
    for spelling in spellings:
        found = pc.extract_regex(words.take(from_numpy(left)), spelling)
        if (fits := to_numpy(found.is_valid())).any():
            found = found.drop_null()
            coded = {part.name: found.field(part.name).dictionary_encode() for part in found.type}
            parts = {name: (to_numpy(one.indices), one.dictionary.to_pylist()) for name, one in coded.items()}
            readings[:, left[fits]] = both_ways(parts)
        if not len(left := left[~fits]):
            break
    return readings


def _of_text(column: Column, warnings: list[str]) -> Array:
    from lrbpdn.io.arrow import matches
    from lrbpdn.io.text_numbers import parsed

    if matches(column.words, r"^\s*([+-]?[0-9]+([.,][0-9]*)?([eE][+-]?[0-9]+)?)?\s*$").all():
        return parsed(column, "time", True, [], [])
    dates = dates_of(column.words)
    warnings += order_in_doubt(column.name, dates)
    return looked_up(dates.seconds, column.data)


def order_in_doubt(name: str, dates: Dates) -> list[str]:
    warning = (
        f"The dates in {name!r:.80} were read with the {'day' if dates.day_first else 'month'} first, "
        "though both ways fit. To be sure, write them as 2024-01-31."
    )
    return [warning] * dates.guessed
