"""The time of each row, and the time stamps that are absent from a regular series."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from lrbpdn.data import Array
from lrbpdn.data.dates import DAY
from lrbpdn.errors import InputError
from lrbpdn.io.faults import listed
from lrbpdn.io.names import plain
from lrbpdn.io.tables.cells import as_text
from lrbpdn.io.tables.fields import Field
from lrbpdn.io.tables.source import Body
from lrbpdn.io.tables.times import EXCEL_1970, Times, read_times

_TIME_NAME = re.compile(
    r"(t|time|timestamp|ts|epoch|unixtime|date|datetime|datum|zeit|year|jahr|month|week|day|hour|minute|step"
    r"|timestep|period|elapsed)(s|ms|sec|seconds|min|h|utc)?"
)
_MOST_ADDED = 10
"""Times the given rows. A longer gap is likelier a mistyped date than an outage."""


@dataclass(frozen=True)
class Axis:
    """The rows' times, and the columns that hold them."""

    times: Array
    dated: bool
    writers: dict[int, Callable[[Array], Any]]
    """For each of those columns, its cells for other times."""


def find_axis(body: Body, fields: list[Field], chosen: str | None) -> Axis | None:
    if chosen is not None:
        at = _named(body, chosen)
        if (axis := _axis_at(at, fields)) is None:
            raise InputError(
                f"Column {fields[at].name!r:.80} holds cells that are neither dates nor numbers. Write them "
                "as in 2025-01-27 13:00, or name another time_column.", "invalid_value", "time_column",
            )  # fmt: skip
        if (gaps := ~np.isfinite(axis.times)).any():
            detail = f"Column {fields[at].name!r:.80} has no time at {body.place(int(np.argmax(gaps)))}."
            raise InputError(f"{detail} Give that row a time, or remove it.", "invalid_value", "time_column")
        return axis
    dates = [at for at, field in enumerate(fields) if field.times and not field.times.clock]
    for at in [*dates, *(at for at in range(0 if body.bare else len(fields)) if at not in dates)]:
        field = fields[at]
        if not (field.times or _TIME_NAME.fullmatch(plain(field.name))) or not (axis := _axis_at(at, fields)):
            continue
        if (gaps := ~np.isfinite(axis.times)).any():
            if field.times and 2 * np.count_nonzero(gaps) < len(gaps):
                body.warnings.append(
                    f"Column {field.name!r:.80} has no time at {body.place(int(np.argmax(gaps)))}, so the "
                    "rows were not put in its order. If they are a series, give each row a time."
                )
        elif (at in dates or _orders_rows(axis)) and np.ptp(axis.times) > 0:
            return axis
    return None


def _named(body: Body, chosen: str) -> int:
    for same in (lambda name: name == chosen, lambda name: plain(name) == plain(chosen) != ""):
        if found := [at for at, name in enumerate(body.names) if same(name)]:
            return found[0]
    detail = f"There is no column {chosen!r:.80}. Set time_column to one of {listed(body.names)}."
    raise InputError(detail, "missing_column", "time_column")


def _orders_rows(axis: Axis) -> bool:
    """A column called `time` or `year` may be a measurement. An axis runs one way, or starts over in runs."""
    steps = np.diff(axis.times)
    turns = min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0))
    distinct = len(np.unique(axis.times))
    in_runs = (
        distinct < len(axis.times) and turns < len(steps) / 5 and np.count_nonzero(steps) > len(steps) / 2
    )
    return bool(distinct > 3 and (turns == 0 or in_runs or (axis.dated and distinct == len(axis.times))))


def _axis_at(at: int, fields: list[Field]) -> Axis | None:
    field = fields[at]
    times = field.times
    if times is None and field.is_numeric and field.numbers is not None:
        if calendar := _of_calendar_columns(at, fields):
            return calendar
        if np.nanmin(field.numbers, initial=np.inf) < 1e7 or not (times := read_times(as_text(field.cells))):
            return _of_numbers(at, field, field.numbers)
    if times is None:
        return None
    clocks = [(place, one.times) for place, one in enumerate(fields) if one.times and one.times.clock]
    if clocks and not times.clock and not np.nan_to_num(times.seconds % DAY).any():
        return _with_clock(at, times, *clocks[0])
    return Axis(times.seconds, True, {at: times.written})


def _with_clock(at: int, dates: Times, clock_at: int, clock: Times) -> Axis:
    if np.isnan(clock.seconds).any():
        return Axis(dates.seconds, True, {at: dates.written})
    writers = {at: lambda t: dates.written(t - t % DAY), clock_at: lambda t: clock.written(t % DAY)}
    return Axis(dates.seconds + clock.seconds, True, writers)


def _of_numbers(at: int, field: Field, numbers: Array) -> Axis:
    """Excel's days, and seconds or milliseconds since 1970, are told by size: the years 1980 to 2100."""
    fractions = np.isfinite(numbers).all() and not _all_whole(numbers) and np.ptp(numbers) < len(numbers)
    if (fractions or "date" in plain(field.name)) and ((numbers > 29_000) & (numbers < 73_000)).all():
        seconds = (numbers - EXCEL_1970) * DAY
        # A few decimals of a day fall short of the second.
        step = 60 if np.abs(seconds / 60 - np.rint(seconds / 60)).max() < 0.1 else 1
        return Axis(
            step * np.rint(seconds / step), True, {at: lambda t: field.written(t / DAY + EXCEL_1970)[1]}
        )
    unit = next(
        (unit for unit in (1, 1e3) if ((numbers > 3e8 * unit) & (numbers < 4.1e9 * unit)).all()), None
    )
    return Axis(numbers / (unit or 1), unit is not None, {at: lambda t: field.written(t * (unit or 1))[1]})


def _of_calendar_columns(at: int, fields: list[Field]) -> Axis | None:
    """Columns called year and month, and perhaps day, hour and minute."""
    places = {plain(field.name): place for place, field in enumerate(fields)}
    units = {"year": "Y", "month": "M", "day": "D", "hour": "h", "minute": "m"}
    stamps: Any = np.datetime64("0000")
    writers: dict[int, Callable[[Array], Any]] = {}
    above = None
    for name, unit in units.items():
        field = fields[places[name]] if name in places else None
        if field is None or field.numbers is None or not field.is_numeric or not _all_whole(field.numbers):
            break
        first = int(unit in "MD")
        stamps = stamps + (np.clip(field.numbers, 0, 9999) - first).astype(np.int64).astype(f"m8[{unit}]")
        writers[places[name]], above = _part_writer(field, unit, above, first), unit
    if len(writers) < 2 or at not in writers:
        return None
    return Axis(stamps.astype("M8[s]").astype(float), True, writers)


def _all_whole(numbers: Array) -> bool:
    return bool((np.isfinite(numbers) & (numbers == np.rint(numbers))).all())


def _part_writer(field: Field, unit: str, above: str | None, first: int) -> Callable[[Array], Any]:
    def written(seconds: Array) -> Any:
        stamps = seconds.astype(np.int64).astype("M8[s]")
        start = stamps.astype(f"M8[{above}]") if above else np.datetime64("0000")
        return field.written((stamps.astype(f"M8[{unit}]") - start).astype(float) + first)[1]

    return written


def absent_times(times: Array, dated: bool) -> Array:
    """The steps of a regular series that no row has. Raises InputError where there is no such step."""
    times = np.unique(times)
    if dated and len(times) > 1 and np.diff(times).min() >= 28 * DAY:
        days = (times // DAY).astype(np.int64).astype("M8[D]")
        # A month's last day is the day before the first of the next.
        for shift in (0, 1):
            months = (days + shift).astype("M8[M]")
            if np.ptp(into := times - _seconds(months)) == 0:
                return _seconds(_between(months.astype(float)).astype(np.int64).astype("M8[M]")) + into[0]
    absent = _between(times)
    if dated and len(times) > 9 and np.diff(times).min() == DAY and not _on_weekend(times).any():
        return absent[~_on_weekend(absent)]
    return absent


def _seconds(months: Array) -> Array:
    return months.astype("M8[s]").astype(float)


def _on_weekend(seconds: Array) -> Array:
    return (seconds // DAY + 3) % 7 >= 5


def _between(times: Array) -> Array:
    gaps = np.diff(times)
    if not len(gaps):
        return gaps
    step = np.quantile(gaps, 0.25, method="lower")
    counts = np.maximum(np.rint(gaps / step), 1)
    # A logger's clock wavers, and a day has 23 or 25 hours twice a year.
    if np.mean(np.abs(gaps / step - counts) < 0.1) < 0.9:
        detail = "The times have no regular step, so none is absent. Leave out add_times, or round the times."
        raise InputError(detail, "invalid_value", "add_times")
    if (total := counts.sum() - len(gaps)) > _MOST_ADDED * len(times) + 1000:
        detail = (
            f"add_times would add {total:,.0f} times to the {len(times):,} that are given. "
            "Look for a mistyped date, or leave it out."
        )
        raise InputError(detail, "limit_exceeded", "add_times")
    added = counts.astype(int) - 1
    nth = np.arange(added.sum()) - np.repeat(np.cumsum(added) - added, added) + 1
    return np.repeat(times[:-1], added) + nth * step
