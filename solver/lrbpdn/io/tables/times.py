"""Dates and times in their usual spellings, as seconds since 1970; and new ones, spelled alike."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn.data import Array
from lrbpdn.io.arrow import from_numpy, matches, to_numpy
from lrbpdn.io.tables.cells import TEXT, among, as_text, coded, floats, lengths, texts, with_nulls
from lrbpdn.io.text_numbers import NO_VALUE, plain_floats

DAY = 86400
EXCEL_1970 = 25569
"""Excel's number for 1 January 1970."""
_EPOCH = datetime(1970, 1, 1)
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTH_NUMBERS = {month[:3]: at + 1 for at, month in enumerate(_MONTHS)} | {
    "mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12, "ene": 1, "abr": 4, "ago": 8, "dic": 12,
}  # fmt: skip

_WEEKDAY = r"(?:(?P<weekday>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)\.?,? )?"
_NAME = rf"(?P<name>(?:{'|'.join(_MONTH_NUMBERS)})[a-z]*)\.?"
_YEAR, _ANY_YEAR = r"(?P<year>[12]\d{3})", r"(?P<year>[12]\d{3}|\d\d)"
_ZONE = r"(?: ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?)"
_HALF = r"(?: ?(?P<half>[ap])\.?m\.?)?"
_AFTER_HOUR = rf"(?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?{_HALF}{_ZONE}"
_TIME = rf"(?:(?:t|,? +|_| at )(?P<hour>\d\d?)[:.h]{_AFTER_HOUR})?"
_DATES = [
    f"(?i)^{spelling}$"
    for spelling in (
        rf"{_WEEKDAY}{_YEAR}[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)日?{_TIME}",
        # The day and the month may be the other way round: the whole column decides.
        rf"{_WEEKDAY}(?P<one>\d\d?)[-/.] ?(?P<two>\d\d?)[-/.] ?{_ANY_YEAR}{_TIME}",
        rf"{_WEEKDAY}(?P<day>\d\d?)(?P<th>st|nd|rd|th)?\.?[- /]?{_NAME},?[- /]?{_ANY_YEAR}{_TIME}",
        rf"{_WEEKDAY}{_NAME}[- ](?P<day>\d\d?)(?P<th>st|nd|rd|th)?,?[- ]{_ANY_YEAR}{_TIME}",
        rf"{_YEAR}[- /]{_NAME}(?:[- /](?P<day>\d\d?){_TIME})?",
        rf"{_YEAR}(?P<month>[01]\d)(?P<day>[0-3]\d)"
        rf"(?:[t _]?(?P<hour>\d\d):?(?P<minute>\d\d):?(?P<second>\d\d)?{_ZONE})?",
        rf"{_YEAR}[-/m](?P<month>\d\d?)",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"{_NAME}[- /]{_ANY_YEAR}",
        rf"{_YEAR}[- ]?q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])[- /]?{_YEAR}",
        rf"{_YEAR}-?w(?P<week>\d\d)",
    )
]
_CLOCKS = [rf"(?i)^(?P<hour>\d\d?):{_AFTER_HOUR}$", r"^(?P<hour>\d\d?)\.(?P<minute>\d\d)\.(?P<second>\d\d)$"]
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
        found = next(
            filter(None, (re.match(spelling, example) for spelling in (_CLOCKS if self.clock else _DATES)))
        )
        parts = pc.extract_regex(self.cells, found.re.pattern).drop_null()
        sizes = {name: lengths(parts.field(name)) for name, text in found.groupdict().items() if text}
        widths = {name: int(size[size > 0].min()) for name, size in sizes.items()}
        return texts(_spelled(found, widths, at, self.day_first) for at in seconds.tolist())

    def typed(self, words: Any) -> Any:
        """This column's text, with any added rows, in the coarsest of Arrow's types that holds its times.

        With a zone, they are in UTC. None where a cell is no time, and would be lost.
        """
        words, spellings = pc.utf8_trim_whitespace(as_text(words)), _CLOCKS if self.clock else _DATES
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
        return _of_text(cells, _DATES) or _of_text(cells, _CLOCKS)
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
    if not any(_spelling(word, spellings) for word in first):
        return None
    places, words = coded(cells.filter(from_numpy(~empty)))
    readings, left = np.full((2, len(words)), np.nan), np.arange(len(words))
    for _ in range(len(spellings) + _MISTYPED):
        rest = words.take(from_numpy(left))
        fits = np.arange(len(left)) == 0
        if len(left) and (spelling := _spelling(rest[0].as_py(), spellings)):
            parts = pc.extract_regex(rest, spelling)
            fits = to_numpy(parts.is_valid())
            readings[:, left[fits]] = _seconds(parts.drop_null())
        left = left[~fits]
    faults = np.isnan(readings).sum(axis=1)
    if faults.min() > min(_MISTYPED, len(words) // 10):
        return None
    differ, doubt, second = np.abs(readings[0] - readings[1]) > 0, None, bool(faults[1] < faults[0])
    if day_first is not None:
        second = not day_first
    elif faults[0] == faults[1] and differ.any():
        example = words[int(np.argmax(differ))].as_py()
        # Nobody who writes dates with points puts the month first.
        if not re.search(r"\d\. ?\d+\. ?\d", example.split(":")[0]):
            doubt, second = example, _unevenness(readings[1]) < _unevenness(readings[0])
    seconds = np.full(len(cells), np.nan)
    seconds[~empty] = readings[int(second)][places]
    return Times(cells, seconds, spellings is _CLOCKS, not second, doubt)


def _spelling(word: str, spellings: list[str]) -> str | None:
    return next((one for one in spellings if re.match(one, word, re.ASCII) and "\n" not in word), None)


def _unevenness(seconds: Array) -> float:
    """The span, in typical steps."""
    steps = np.diff(np.unique(seconds[np.isfinite(seconds)]))
    return float(steps.sum() / np.median(steps)) if len(steps) else 0.0


def _seconds(parts: Any) -> Array:
    """With the day first, and with the month first. NaN where there is no such date."""
    text = {part.name: parts.field(part.name) for part in parts.type}

    def number(name: str, default: float = 0) -> Array:
        found = plain_floats([text[name]], False) if name in text else None
        return np.full(len(parts), default) if found is None else np.nan_to_num(found, nan=default)

    year, month, hour = number("year", 1970), number("month", 1), number("hour")
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    if "name" in text:
        places, names = coded(text["name"])
        month = np.array([_MONTH_NUMBERS[name[:3].lower()] for name in names.to_pylist()])[places]
    if "quarter" in text:
        month = 3 * number("quarter") - 2
    if "half" in text:
        hour = np.where(lengths(text["half"]) > 0, hour % 12 + 12 * among(text["half"], "pP"), hour)
    clock = 3600 * hour + 60 * number("minute") + number("second")
    clock = np.where((hour <= 24) & (number("minute") < 60) & (number("second") <= 60), clock, np.nan)
    if "fraction" in text:
        clock += number("fraction") / 10.0 ** lengths(text["fraction"])
    if "sign" in text:
        east = np.where(among(text["sign"], "-"), -1, 1)
        clock -= east * (3600 * number("zone_hours") + 60 * number("zone_minutes"))
    if "week" in text:
        fourth = _days(year, month, 4 * month)  # Week 1 is the one with 4 January.
        return DAY * (fourth - (fourth + 3) % 7 + 7 * (number("week") - 1))
    if "one" not in text:
        return DAY * _days(year, month, number("day", 1)) + clock
    one, two = number("one"), number("two")
    return DAY * np.array([_days(year, two, one), _days(year, one, two)]) + clock


def _days(year: Array, month: Array, day: Array) -> Array:
    months = (12 * (year - 1970) + month - 1).astype(np.int64).astype("M8[M]")
    first, following = (one.astype("M8[D]").astype(np.int64) for one in (months, months + 1))
    real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(real, first + day - 1, np.nan)


def _spelled(example: re.Match[str], widths: dict[str, int], seconds: float, day_first: bool) -> str:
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
        "name": _MONTHS[at.month - 1],
        "weekday": _WEEKDAYS[at.weekday()],
        "half": "ap"[at.hour >= 12],
        "th": {1: "st", 2: "nd", 3: "rd"}.get(at.day % 10 if at.day // 10 != 1 else 0, "th"),
        "fraction": f"{at.microsecond:06}".ljust(len(given.get("fraction", "")), "0"),
    }
    text = example.string
    for name in sorted(widths.keys() & {*numbers, *words}, key=example.start, reverse=True):
        old = given[name]
        if name in numbers:
            new = str(numbers[name]).zfill(widths[name])
        else:
            new = (
                words[name]
                if old.lower() in (*_MONTHS, *_WEEKDAYS) and len(old) > 3
                else words[name][: len(old)]
            )
            new = new.upper() if old.isupper() else new.title() if old.istitle() else new
        text = text[: example.start(name)] + new + text[example.end(name) :]
    return text


def of_names(names: list[str]) -> Array:
    """The time that each name of a header spells, or NaN where it is no date."""
    dated = np.array([_spelling(name, _DATES + _CLOCKS) is not None for name in names], bool)
    seconds = np.full(len(names), np.nan)
    if dated.any() and (times := read_times(texts(np.array(names, object)[dated]))):
        seconds[dated] = times.seconds
    return seconds
