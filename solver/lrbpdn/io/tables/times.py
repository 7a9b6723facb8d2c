"""A table's column of dates or times, as seconds since 1970; and new ones, spelled alike."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn.data import Array
from lrbpdn.data.dates import CLOCKS, DATES, DAY, MONTHS, settled, spelled
from lrbpdn.io.arrow import from_numpy, matches, to_numpy
from lrbpdn.io.tables.cells import TEXT, among, as_text, coded, floats, lengths, texts, with_nulls
from lrbpdn.io.text_numbers import NO_VALUE
from lrbpdn.io.times import readings_of

EXCEL_1970 = 25569
"""Excel's number for 1 January 1970."""
_EPOCH = datetime(1970, 1, 1)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NO_TIME = (*NO_VALUE, "NaT")
_MISTYPED = 5
"""A column of times may have this many cells that are none, if it has ten times as many that are."""
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


@dataclass(frozen=True)
class Times:
    """A column of dates, of times of day, or of both."""

    cells: Any
    """Trimmed text, or Arrow's own dates and times."""
    seconds: Array
    """NaN where a cell is empty."""
    clock: bool = False
    """Whether there is only a time of day."""
    day_first: bool = True
    doubt: str | None = None
    """A date that would also make sense with its day and month the other way round."""
    local: bool = False
    """Whether the seconds are those of the wall clock, in a column that has a zone."""

    def written(self, seconds: Array) -> Any:
        """Other times, as cells of this column."""
        if self.local:
            naive = _typed(seconds, pa.timestamp(self.cells.type.unit))
            return pc.assume_timezone(naive, self.cells.type.tz, ambiguous="earliest", nonexistent="latest")
        if self.cells.type != TEXT:
            return _typed(seconds, self.cells.type)
        # The longest cell has every part: some programs leave out the time at midnight.
        example = self.cells[int(np.argmax(lengths(self.cells) * np.isfinite(self.seconds)))].as_py()
        found = spelled(example, CLOCKS if self.clock else DATES)
        assert found, "a cell with seconds has a spelling"
        parts = pc.extract_regex(self.cells, found.re.pattern).drop_null()
        sizes = {name: lengths(parts.field(name)) for name, text in found.groupdict().items() if text}
        widths = {name: int(size[size > 0].min()) for name, size in sizes.items()}
        names = pc.utf8_lower(parts.field("name")).unique().to_pylist() if "name" in sizes else []
        months = max(
            MONTHS, key=lambda own: sum(name in (month, month[:3]) for month in own for name in names)
        )
        examples = self._zoned_like(seconds, found) if "sign" in sizes else [found] * len(seconds)
        return texts(
            _spelled(like, widths, months, at, self.day_first)
            for like, at in zip(examples, seconds.tolist(), strict=True)
        )

    def _zoned_like(self, seconds: Array, usual: re.Match[str]) -> list[re.Match[str]]:
        """The cell just before each time, whose zone it shares unless the clocks changed between them."""
        order = np.argsort(self.seconds)
        before = order[(np.searchsorted(self.seconds[order], seconds) - 1).clip(0)]
        found = map(usual.re.fullmatch, self.cells.take(from_numpy(before)).to_pylist())
        return [one if one and one.lastindex == usual.lastindex else usual for one in found]

    def typed(self, words: Any) -> Any:
        """This column's text, with any added rows, in the coarsest of Arrow's types that holds its times.

        With a zone, they are in UTC. None where a cell is no time, and would be lost.
        """
        words, spellings = pc.utf8_trim_whitespace(as_text(words)), CLOCKS if self.clock else DATES
        times = self if len(words) == len(self.cells) else _of_text(words, spellings, self.day_first)
        if times is None or (np.isnan(seconds := times.seconds) & ~among(words, _NO_TIME)).any():
            return None
        given = seconds[np.isfinite(seconds)]
        whole = not (given % 1).any()
        if self.clock:
            return _typed(seconds % DAY, pa.time32("s") if whole else pa.time64("us"))
        zone = "UTC" if matches(self.cells[:9], r"(?i):\d\d.*(z|utc|gmt|[+-]\d\d:?\d*)$").any() else None
        if not zone and not (given % DAY).any():
            return _typed(seconds, pa.date32())
        return _typed(seconds, pa.timestamp("s" if whole else "us", zone))


def read_times(cells: Any) -> Times | None:
    """None unless the given cells are dates or times."""
    kind = cells.type
    if kind == TEXT:
        return _of_text(cells, DATES) or _of_text(cells, CLOCKS)
    if not pa.types.is_temporal(kind) or pa.types.is_interval(kind):
        return None
    # Days are evenly spaced by the wall clock, though not in UTC.
    wall = read_times(pc.local_timestamp(cells)) if getattr(kind, "tz", None) else None
    if wall and len(np.unique(wall.seconds % DAY)) == 1:
        return Times(cells, wall.seconds, local=True)
    ticks = cells.view(pa.int32() if kind.bit_width == 32 else pa.int64())
    whole, part = np.divmod(to_numpy(ticks).astype(np.int64), _PER_SECOND[_unit(kind)])
    seconds = (whole + part / _PER_SECOND[_unit(kind)]) * (DAY if kind == pa.date32() else 1)
    clock = pa.types.is_time(kind) or pa.types.is_duration(kind)
    return Times(cells, np.where(np.isnan(floats(ticks)), np.nan, seconds), clock)


def _unit(kind: Any) -> str:
    return str(getattr(kind, "unit", "ms" if kind == pa.date64() else "s"))


def _typed(seconds: Array, kind: Any) -> Any:
    micros = np.rint(np.nan_to_num(seconds) * 1e6).astype(np.int64)
    each = _PER_SECOND[_unit(kind)]
    ticks = micros * 1000 if each > 10**6 else micros // (10**6 // each * (DAY if kind == pa.date32() else 1))
    return with_nulls(from_numpy(ticks.astype(f"i{kind.bit_width // 8}")).view(kind), np.isnan(seconds))


def _of_text(cells: Any, spellings: list[str], day_first: bool | None = None) -> Times | None:
    empty = among(cells, _NO_TIME)
    first = cells.take(from_numpy(np.flatnonzero(~empty)[:3])).to_pylist()
    if not any(spelled(word, spellings) for word in first):
        return None
    places, words = coded(cells.filter(from_numpy(~empty)))
    dates = settled(readings := readings_of(words, spellings), day_first)
    if np.count_nonzero(np.isnan(dates.seconds)) > min(_MISTYPED, len(words) // 10):
        return None
    doubt = words[int(np.argmax(np.abs(readings[0] - readings[1]) > 0))].as_py() if dates.guessed else None
    seconds = np.full(len(cells), np.nan)
    seconds[~empty] = dates.seconds[places]
    return Times(cells, seconds, spellings is CLOCKS, dates.day_first, doubt)


def _spelled(
    example: re.Match[str], widths: dict[str, int], months: list[str], seconds: float, day_first: bool
) -> str:
    """The example, with each of its parts replaced by that of another time."""
    given = example.groupdict("")
    zone = 3600 * int(given.get("zone_hours") or 0) + 60 * int(given.get("zone_minutes") or 0)
    at = _EPOCH + timedelta(seconds=seconds + (-zone if given.get("sign") == "-" else zone))
    year = at.isocalendar().year if "week" in given else at.year
    numbers = {
        "year": year % 100 if widths.get("year") == 2 else year,
        "month": at.month,
        "day": at.day,
        "one": at.day if day_first else at.month,
        "two": at.month if day_first else at.day,
        "quarter": (at.month + 2) // 3,
        "week": at.isocalendar().week,
        "hour": (at.hour % 12 or 12) if given.get("half") else at.hour,
        "minute": at.minute,
        "second": at.second,
    }
    words = {
        "name": months[at.month - 1],
        "weekday": _WEEKDAYS[at.weekday()],
        "half": "ap"[at.hour >= 12],
        "th": {1: "st", 2: "nd", 3: "rd"}.get(at.day % 10 if at.day // 10 != 1 else 0, "th"),
        "fraction": f"{at.microsecond:06}".ljust(len(given.get("fraction", "")), "0"),
    }
    text = example.string
    for name in sorted(
        {name for name in widths if given[name]} & {*numbers, *words}, key=example.start, reverse=True
    ):
        old = given[name]
        if name in numbers:
            new = str(numbers[name]).zfill(widths[name])
        else:
            new = (
                words[name]
                if old.lower() in (*months, *_WEEKDAYS) and len(old) > 3
                else words[name][: len(old) if name != "name" else 3 + words[name].startswith("jui")]
            )
            new = new.upper() if old.isupper() else new.title() if old.istitle() else new
        text = text[: example.start(name)] + new + text[example.end(name) :]
    return text


def of_names(names: list[str]) -> Array:
    """The time that each name of a header spells, or NaN where it is no date."""
    dated = np.array([spelled(name, DATES + CLOCKS) is not None for name in names], bool)
    seconds = np.full(len(names), np.nan)
    if dated.any() and (times := read_times(texts(np.array(names, object)[dated]))):
        seconds[dated] = times.seconds
    return seconds
