"""Dates in their usual spellings, as seconds since 1970. A time with no zone is taken as UTC."""

import math
import re
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np

from lrbpdn.data.arrays import Array

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:end]: at for at, name in enumerate(_MONTH_NAMES.split(), 1) for end in (3, 4, None)}
_YEAR, _NTH = r"(?P<y>\d{4}|\d\d)", r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?"
_DAYS = (
    r"(?P<y>\d{4})(?P<mark>[-/.])(?P<m>\d\d?)(?P=mark)(?P<d>\d\d?)",
    rf"(?P<d>\d\d?)(?P<open>[-/.])(?P<m>\d\d?)(?P=open){_YEAR}",
    rf"{_NTH}[-/ ]?(?P<m>[a-z]{{3,9}})[.,]?[-/ ]?{_YEAR}",
    rf"(?P<m>[a-z]{{3,9}})\.?[- ]{_NTH},?[- ]{_YEAR}",
    r"(?P<y>(?:19|20)\d\d)[-/](?P<m>\d\d)",
    r"(?P<m>[a-z]{3,9}|\d\d?)[-/ ](?P<y>(?:19|20)\d\d)",
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_CLOCK = (
    r"(?:(?:t|,? +)(?P<hour>[01]?\d|2[0-4]):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<east>\d\d):?(?P<more>\d\d)?)?)?"
)
_SPELLINGS = [re.compile(_WEEKDAY + day + _CLOCK, re.ASCII) for day in _DAYS]
_EPOCH = date(1970, 1, 1).toordinal()
_FIRST_SHORT_YEAR = 69
"""As in POSIX, the year 69 is 1969 and 68 is 2068."""


class Dates(NamedTuple):
    """Some texts as times."""

    seconds: Array
    """NaN for a text that is no date."""
    day_first: bool
    """How the likes of 01/02/2024 were read."""
    guessed: bool
    """Whether the other way would have made as many dates, and other ones."""


def read_dates(texts: Iterable[str], day_first: bool | None = None) -> Dates:
    """Day or month first: whichever makes more dates, or else leaves the shorter gaps between them."""
    readings = np.array([_both_ways(text) for text in texts], float).reshape(-1, 2).T
    if day_first is not None:
        return Dates(readings[0 if day_first else 1], day_first, False)
    faults = [(int(np.isnan(one).sum()), _longest_gap(one)) for one in readings]
    day_first = faults[0] <= faults[1]
    guessed = faults[0][0] == faults[1][0] and not np.array_equal(readings[0], readings[1], equal_nan=True)
    return Dates(readings[0 if day_first else 1], day_first, guessed)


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
    return not all(map(math.isnan, _both_ways(text)))


def leaves_order_open(text: str) -> bool:
    """Whether it is spelt as 01/02/2024 is, with the day first or the month."""
    return re.match(r"\D*\d\d?[-/]\d\d?[-/]", text) is not None


def _longest_gap(seconds: Array) -> float:
    return float(np.diff(np.sort(seconds[~np.isnan(seconds)])).max(initial=0))


def _both_ways(text: str) -> tuple[float, float]:
    """With the day first, and with the month first. They differ only where the spelling leaves it open."""
    text = " ".join(text.lower().split())
    found = next(filter(None, (spelling.fullmatch(text) for spelling in _SPELLINGS)), None)
    if found is None:
        return np.nan, np.nan
    parts = found.groupdict()
    year, day, clock = int(parts["y"]), int(parts.get("d", 1)), _clock(parts)
    if len(parts["y"]) == 2:
        year += 1900 if year >= _FIRST_SHORT_YEAR else 2000
    month = int(parts["m"]) if parts["m"].isdecimal() else _MONTHS.get(parts["m"], 0)
    first = _midnight(year, month, day) + clock
    # Those who write 01.02.2024 put the day first.
    return first, _midnight(year, day, month) + clock if parts.get("open") in ("/", "-") else first


def _midnight(year: int, month: int, day: int) -> float:
    try:
        return 86_400.0 * (date(year, month, day).toordinal() - _EPOCH)
    except ValueError:
        return np.nan


def _clock(parts: dict[str, str]) -> float:
    if not parts["hour"]:
        return 0.0
    hour = int(parts["hour"]) % 12 + 12 * (parts["half"] == "pm") if parts["half"] else int(parts["hour"])
    zone = 60 * int(parts["east"] or 0) + int(parts["more"] or 0)
    minutes = 60 * hour + int(parts["minute"]) + (zone if parts["sign"] == "-" else -zone)
    return 60 * minutes + float((parts["second"] or "0").replace(",", "."))
