"""Dates in their usual spellings, as seconds since 1970. A time with no zone is taken as UTC."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from lrbpdn.data.arrays import Array

DAY = 86400
MONTHS = [
    names.split()
    for names in (
        "january february march april may june july august september october november december",
        "januar februar märz april mai juni juli august september oktober november dezember",
        "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
        "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    )
]
_MONTH_NUMBERS = {
    name[:end]: at
    for names in MONTHS
    for at, name in enumerate(names, 1)
    for end in (3, None)
    if name[:end] != "jui"
} | {"janv": 1, "févr": 2, "mrz": 3, "juil": 7, "sept": 9}

# These are read by Arrow as well as by Python, so they keep to the syntax that the two share.
_WEEKDAY = r"(?:(?P<weekday>(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)\.?,? )?"
_NAME = rf"(?P<name>{'|'.join(_MONTH_NUMBERS)})\.?"
_YEAR, _ANY_YEAR = r"(?P<year>(?:1[6-9]|2[0-2])\d\d)", r"(?P<year>\d{4}|\d\d)"
_ZONE = r"(?: ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?)"
_HALF = r"(?: ?(?P<half>[ap])\.?m\.?)?"
_AFTER_HOUR = rf"(?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?{_HALF}{_ZONE}"
_TIME = rf"(?:(?:t|,? +|_| at )(?P<hour>\d\d?)[:.h]{_AFTER_HOUR})?"
DATES = [
    f"(?i)^{spelling}$"
    for spelling in (
        rf"{_WEEKDAY}(?P<year>\d{{4}})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)日?{_TIME}",
        # Nobody who writes dates with points puts the month first. With other marks, the column decides.
        rf"{_WEEKDAY}(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_ANY_YEAR}{_TIME}",
        rf"{_WEEKDAY}(?P<one>\d\d?)[-/] ?(?P<two>\d\d?)[-/] ?{_ANY_YEAR}{_TIME}",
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
CLOCKS = [rf"(?i)^(?P<hour>\d\d?):{_AFTER_HOUR}$", r"^(?P<hour>\d\d?)\.(?P<minute>\d\d)\.(?P<second>\d\d)$"]
"""Times of day with no date."""
_FIRST_SHORT_YEAR = 69
"""As in POSIX, the year 69 is 1969 and 68 is 2068."""

Parts = Mapping[str, tuple[Array, Sequence[str | None]]]
"""For each group of a spelling: its words, and for each text the place of its own among them."""


class Dates(NamedTuple):
    """Some texts as times."""

    seconds: Array
    """NaN for a text that is no date."""
    day_first: bool
    """How the likes of 01/02/2024 were read."""
    guessed: bool
    """Whether the other way would have made as many dates, and other ones."""


def read_dates(texts: Iterable[str], day_first: bool | None = None) -> Dates:
    """Without Arrow, which a query does not load. `io.times` reads long columns."""
    found = [spelled(" ".join(text.split())) for text in texts]
    readings = np.full((2, len(found)), np.nan)
    for spelling in {match.re for match in found if match}:
        alike = {at: match for at, match in enumerate(found) if match and match.re == spelling}
        places = np.arange(len(alike))
        parts = {name: (places, [match[name] for match in alike.values()]) for name in spelling.groupindex}
        readings[:, list(alike)] = both_ways(parts)
    return settled(readings, day_first)


def spelled(text: str, spellings: Sequence[str] = DATES) -> re.Match[str] | None:
    """By the first of the spellings that fits."""
    return next(filter(None, (re.fullmatch(spelling, text, re.ASCII) for spelling in spellings)), None)


def settled(readings: Array, day_first: bool | None = None) -> Dates:
    """Day or month first: whichever makes more dates, or else leaves the shorter gaps between them."""
    if day_first is not None or np.array_equal(readings[0], readings[1], equal_nan=True):
        return Dates(readings[int(day_first is False)], day_first is not False, False)
    faults = [(int(np.isnan(one).sum()), _longest_gap(one)) for one in readings]
    day_first = faults[0] <= faults[1]
    return Dates(readings[0 if day_first else 1], day_first, faults[0][0] == faults[1][0])


def both_ways(parts: Parts) -> Array:
    """Seconds with the day first and with the month first, or one row for both. NaN for no such date."""
    count = len(next(iter(parts.values()))[0])

    def number(name: str, default: float = 0, value: Callable[[str], float] = float) -> Array:
        places, words = parts.get(name, (np.zeros(count, int), [None]))
        return np.array([value(word) if word else default for word in words], float)[places]

    year, month, hour = number("year", 1970, _year), number("month", 1), number("hour")
    if "name" in parts:
        month = number("name", value=lambda word: _MONTH_NUMBERS.get(word.lower(), 0))
    if "quarter" in parts:
        month = 3 * number("quarter") - 2
    if "week" in parts:
        fourth = _days(year, month, 4 * month)  # Week 1 is the one with 4 January.
        return DAY * (fourth - (fourth + 3) % 7 + 7 * (number("week") - 1))
    half, minute, second = number("half", -1, lambda word: word in "pP"), number("minute"), number("second")
    clock = 3600 * np.where(half < 0, hour, hour % 12 + 12 * half) + 60 * minute + second
    clock = np.where((hour <= 24) & (minute < 60) & (second <= 60), clock, np.nan)
    zone = 3600 * number("zone_hours") + 60 * number("zone_minutes")
    clock += number("fraction", value=lambda word: float(f".{word}")) - zone * number(
        "sign", value=lambda word: int(f"{word}1")
    )
    if "one" not in parts:
        return DAY * _days(year, month, number("day", 1)) + clock
    one, two = number("one"), number("two")
    return DAY * np.array([_days(year, two, one), _days(year, one, two)]) + clock


def written(moments: Array) -> Array:
    """As text that sorts in time: the day alone at midnight, and no trailing zeros."""
    texts = np.datetime_as_string(moments.astype("M8[ns]" if "ns" in moments.dtype.name else "M8[us]"))
    texts = np.strings.rstrip(np.strings.rstrip(texts, "0"), ".")
    return np.strings.replace(np.strings.replace(texts, "T00:00:00", ""), "T", " ")


def as_written(moment: date | np.datetime64) -> str | None:
    """One date, datetime or Timestamp as `written` has it, with its zone if it has one. None for NaT."""
    if moment != moment:
        return None
    if isinstance(moment, np.datetime64):
        return str(written(np.array([moment]))[0])
    return re.sub(r" 00:00:00$|(\.\d*[1-9])0+$", r"\1", str(moment))


def is_date(text: str) -> bool:
    return not np.isnan(read_dates([text]).seconds[0])


def leaves_order_open(text: str) -> bool:
    """Whether it is spelt as 01/02/2024 is, with the day first or the month."""
    return re.match(r"\D*\d\d?[-/]\d\d?[-/]", text) is not None


def _longest_gap(seconds: Array) -> float:
    return float(np.diff(np.sort(seconds[~np.isnan(seconds)])).max(initial=0))


def _year(word: str) -> int:
    return int(word) if len(word) > 2 else int(word) + (1900 if int(word) >= _FIRST_SHORT_YEAR else 2000)


def _days(year: Array, month: Array, day: Array) -> Array:
    months = (12 * (year - 1970) + month - 1).astype(np.int64).astype("M8[M]")
    first, following = (one.astype("M8[D]").astype(np.int64) for one in (months, months + 1))
    real = (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    return np.where(real, first + day - 1, np.nan)
