"""How a table's cells make up the measurements: as they lie, across the header, or in long form."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np
import pyarrow.compute as pc

from lrbpdn import limits
from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import from_numpy
from lrbpdn.io.faults import listed
from lrbpdn.io.tables.axis import Axis, absent_times, find_axis
from lrbpdn.io.tables.cells import as_text, coded, joined, lengths, taken
from lrbpdn.io.tables.fields import FILLED_KINDS, Field
from lrbpdn.io.tables.source import Body
from lrbpdn.io.tables.times import of_names
from lrbpdn.options import Options

_DENSE = 0.3
"""The long form has a line for at least this share of its times and series. Sparser lines are records."""
_REPEATED = 0.02
"""The share of its lines that may repeat a time and series, as when the clocks go back."""


@dataclass(frozen=True)
class Arrangement:
    """For each cell of the measurements, its row and its column in the filled table."""

    fields: list[Field]
    names: list[str]
    rows: Array
    """Broadcast against `columns`. Negative where the table has no such cell."""
    columns: Array
    origin: Array
    """For each row of the filled table, its row in the body, or -1 where it is added."""
    added: dict[int, Any] = field(default_factory=dict)
    """By column: the cells that label the added rows."""
    times: Array | None = None
    dated: bool = False
    labels: tuple[int, ...] = ()
    """The columns that name a row."""

    @property
    def across(self) -> bool:
        """Whether the times are the table's columns."""
        return len(self.columns) > 1


def arrange(body: Body, fields: list[Field], options: Options) -> Arrangement:
    axis = find_axis(body, fields, options.time_column)
    if axis is None:
        if across := _across(body, fields, options):
            return across
        if options.add_times:
            detail = "add_times needs times, and no column was taken for them. Name it with time_column."
            raise InputError(detail, "unused_option", "add_times")
        return _as_it_lies(fields, np.arange(len(body.cells[0])))
    fields = [replace(one, kind="time") if at in axis.writers else one for at, one in enumerate(fields)]
    for one in (fields[at] for at in axis.writers):
        if one.times and one.times.doubt:
            body.warnings.append(
                f"Column {one.name!r:.80} has dates such as {one.times.doubt!r}, which were read with the "
                f"{'day' if one.times.day_first else 'month'} first. If that is wrong, write them as "
                "2025-01-27."
            )
    body.notes.append(f"Times are in {' and '.join(repr(fields[at].name[:80]) for at in axis.writers)}.")
    absent = _absent(body, axis, options)
    if keys := _series_keys(fields, axis):
        return _long(body, fields, axis, absent, *keys)
    origin, order = _merged(len(axis.times), [(axis.times, absent), (-axis.times, -absent)])
    times = np.r_[axis.times, absent][order]
    added = {at: written(times[origin < 0]) for at, written in axis.writers.items() if len(absent)}
    for at, one in enumerate(fields if len(absent) else ()):
        if one.kind in ("label", "text") and len(coded(as_text(one.cells))[1]) == 1:
            added[at] = taken(one.cells, np.zeros(len(absent), int))  # Such as the name of the station.
    down = _as_it_lies(fields, origin)
    return replace(down, added=added, times=times, dated=axis.dated, labels=tuple(axis.writers))


def _as_it_lies(fields: list[Field], origin: Array) -> Arrangement:
    places = [at for at, one in enumerate(fields) if one.kind in FILLED_KINDS]
    rows, columns = np.arange(len(origin))[:, None], np.array([places], int)
    names = [fields[at].name for at in places]
    return Arrangement(fields, names, rows, columns, origin, labels=_first(fields, "label"))


def _first(fields: list[Field], *kinds: str) -> tuple[int, ...]:
    return tuple(at for kind in kinds for at, one in enumerate(fields) if one.kind == kind)[:1]


def _absent(body: Body, axis: Axis, options: Options) -> Array:
    try:
        absent = absent_times(axis.times, axis.dated)
    except InputError:
        if options.add_times:
            raise
        return np.empty(0)
    if len(absent):
        end = "They were added." if options.add_times else "Set add_times to add them."
        body.notes.append(f"Time stamps that are absent from the series: {len(absent):,}. {end}")
    return absent if options.add_times else np.empty(0)


def _merged(length: int, keys: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Puts added rows among the given ones by the first key that those are sorted by, or else at the end.

    Gives each row's origin, and its place among the given rows followed by the added ones.
    """
    order = np.arange(length + len(keys[0][1]))
    for given, added in keys:
        # The clocks go back once a year, and the rows are in order all the same.
        if np.count_nonzero(np.diff(given) < 0) <= length // 200:
            order = np.argsort(np.r_[np.maximum.accumulate(given), added], kind="stable")
            break
    return np.where(order < length, order, -1), order


def _across(body: Body, fields: list[Field], options: Options) -> Arrangement | None:
    """Where most of the header is dates or years, each row is a series."""
    times, dated = of_names(body.names), True
    if np.isnan(times).all():
        years = [float(name) if name.isdecimal() and len(name) == 4 else np.nan for name in body.names]
        times, dated = np.array(years), False
        if not 1800 <= np.nanmin(times, initial=2200) <= np.nanmax(times, initial=1800) <= 2200:
            return None
    places = [
        at
        for at, one in enumerate(fields)
        if one.is_numeric and one.kind != "text" and np.isfinite(times[at])
    ]
    others = [at for at, one in enumerate(fields) if one.kind in ("number", "whole") and at not in places]
    if body.bare or len(places) < max(3, 2 * len(others)):
        return None
    if options.add_times and len(absent_times(times[places], dated)):
        detail = (
            "add_times adds rows, and this table's times run across its header. Add an empty column for each "
            "absent time, or leave add_times out."
        )
        raise InputError(detail, "unused_option", "add_times")
    body.notes.append("Times run across the header, and each row is a series.")
    styles = [fields[at].style for at in places]
    style = max(filter(None, styles), key=lambda one: one.decimals, default=None)
    fields = [
        replace(one, kind="number", style=one.style and style) if at in places else _left_alone(one, "label")
        for at, one in enumerate(fields)
    ]
    origin, labels = np.arange(len(body.cells[0])), _first(fields, "label", "text")
    names = as_text(fields[labels[0]].cells).to_pylist() if labels else list(map(str, origin))
    columns = np.array(places)[:, None]
    return Arrangement(fields, names, origin[None, :], columns, origin, {}, times[places], dated, labels)


def _left_alone(one: Field, kind: str) -> Field:
    return replace(one, kind=kind) if one.kind in FILLED_KINDS else one


def _series_keys(fields: list[Field], axis: Axis) -> tuple[tuple[int, ...], Array] | None:
    """In long form: the one or two columns that tell the series apart, and each line's series."""
    distinct, when = np.unique(axis.times, return_inverse=True)
    if len(when) < 1.2 * len(distinct) or len(distinct) < 3:
        return None
    kinds = ("category", "label", "text", "whole", "yes_no")
    found: dict[int, Array] = {}
    for at in [at for kind in kinds for at, one in enumerate(fields) if one.kind == kind][:8]:
        words = pc.utf8_normalize(pc.utf8_trim_whitespace(as_text(fields[at].cells)), "NFC")
        if lengths(words).all():
            found[at] = coded(words)[0]
    for places in [*combinations(found, 1), *combinations(found, 2)]:
        series = np.unique(found[places[0]] * len(when) + found[places[-1]], return_inverse=True)[1]
        count = series.max() + 1
        measured = any(
            one.is_numeric and one.kind in FILLED_KINDS for at, one in enumerate(fields) if at not in places
        )
        if measured and count > 1 and len(when) >= max(_DENSE * count * len(distinct), 2 * count):  # noqa: SIM102
            if len(np.unique(when * count + series)) >= (1 - _REPEATED) * len(when):
                return places, series
    return None


def _long(
    body: Body, fields: list[Field], axis: Axis, absent: Array, keys: tuple[int, ...], series: Array
) -> Arrangement:
    times = np.union1d(axis.times, absent)
    when = np.searchsorted(times, axis.times)
    # Series are numbered as the fullest time lists them, which is the order that added lines keep.
    fullest = np.r_[series[when == np.argmax(np.bincount(when))], series]
    series = np.argsort(np.argsort(np.unique(fullest, return_index=True)[1]))[series]
    example = np.unique(series, return_index=True)[1]
    count, length = len(example), len(series)

    measured, constant = _roles(fields, set(keys), series, example)
    fields = [
        one if at in measured else _left_alone(one, "label" if at in constant else "text")
        for at, one in enumerate(fields)
    ]
    limits.check_unpacked(8 * len(times) * count * len(fields), "The table, with a line for each reading,")
    cells, firsts = np.unique(when * count + series, return_index=True)
    has_value = np.zeros(count, bool)
    for numbers in measured.values():
        has_value[series[np.isfinite(numbers)]] = True
    wanted = np.tile(has_value, len(times))
    wanted[cells] = False
    new_when, new_series = np.divmod(np.flatnonzero(wanted), count)

    by_series = np.argsort(np.argsort(example))
    sortings: list[Callable[[Array, Array], Array]] = [
        lambda t, s: t * count + s,
        lambda t, s: -t * count + s,
        lambda t, s: by_series[s] * len(times) + t,
        lambda t, s: by_series[s] * len(times) - t,
        lambda t, s: t,
    ]
    origin, order = _merged(length, [(key(when, series), key(new_when, new_series)) for key in sortings])
    line = np.argsort(order)
    # A line that repeats a time and series gets a row of the measurements to itself.
    again = np.setdiff1d(np.arange(length), firsts, assume_unique=True)
    own = when.copy()
    own[again] = len(times) + np.arange(len(again))
    rows = np.full((len(times) + len(again), count), -1)
    rows[np.r_[own, new_when], np.r_[series, new_series]] = line

    new = order[origin < 0] - length
    added = {at: taken(fields[at].cells, example[new_series[new]]) for at in constant if len(new)}
    stamps, nth = np.unique(new_when[new], return_inverse=True)
    added |= {at: taken(written(times[stamps]), nth) for at, written in axis.writers.items() if len(new)}
    titles = joined(*(as_text(fields[at].cells.take(from_numpy(example))) for at in keys), between=" ")
    names = [
        f"{title.strip()} {fields[at].name}" if len(measured) > 1 else title.strip()
        for at in measured
        for title in titles.to_pylist()
    ]
    readings = np.bincount(series)
    if (rare := 10 * readings < np.median(readings)).any():
        body.warnings.append(
            f"Few lines belong to {listed(titles.filter(from_numpy(rare)).to_pylist())}, and each gained the "
            "lines of a whole series. If a name is mistyped, correct it."
        )
    named = " and ".join(repr(fields[at].name[:80]) for at in keys)
    body.notes.append(
        f"The table is in long form, with a series for each {named}. Lines added: {len(new):,}."
    )
    rows, columns = np.tile(rows, len(measured)), np.repeat(list(measured), count)[None, :]
    times = np.r_[times, axis.times[again]]
    return Arrangement(fields, names, rows, columns, origin, added, times, axis.dated, tuple(axis.writers))


def _roles(
    fields: list[Field], keys: set[int], series: Array, example: Array
) -> tuple[dict[int, Array], list[int]]:
    """The columns of readings with their numbers, and the columns that describe a series, as a unit does."""
    constant = []
    for at, one in enumerate(fields):
        cells = coded(as_text(one.cells))[0] if one.numbers is None else one.numbers
        if at in keys or (one.kind not in ("time", "empty") and (cells == cells[example][series]).all()):
            constant.append(at)
    valued = {
        at: one.numbers
        for at, one in enumerate(fields)
        if one.kind in FILLED_KINDS and one.numbers is not None and at not in keys
    }
    # Where every column is constant, the last holds readings that happen not to change.
    measured = [at for at in valued if at not in constant] or list(valued)[-1:]
    return {at: valued[at] for at in measured}, [at for at in constant if at not in measured]
