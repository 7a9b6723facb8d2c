"""Finding ids among those of an axis, and writing them as JSON, without ever rounding one."""

import re
import weakref
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from lrbpdn.data.arrays import Array
from lrbpdn.data.dates import as_written, is_date, leaves_order_open, read_dates, written
from lrbpdn.errors import InputError

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,19}")


def listed(wanted: Any) -> Array | Sequence[Any]:
    """Some ids as a list or a vector, from one id or any collection of them."""
    if isinstance(wanted, list | tuple):
        return wanted
    if not hasattr(wanted, "__array__"):
        return (
            list(wanted) if isinstance(wanted, Iterable) and not isinstance(wanted, str | bytes) else [wanted]
        )
    array = np.atleast_1d(wanted)
    if array.ndim > 1:
        raise InputError(f"The ids have shape {array.shape}. Give a flat list of them.", "invalid_id")
    return array


def locate(ids: Array, wanted: Any) -> Array:
    """The position of each wanted id in the sorted `ids`, or −1. An integer and its plain text are one id.

    Among dates, so are any two spellings of one time.
    """
    usable: Array | bool = True
    wanted = listed(wanted)
    if len(wanted) == 0:
        return np.zeros(0, np.intp)
    if isinstance(wanted, np.ndarray) and wanted.dtype.kind == "M":
        is_usable = ids.dtype.kind == "U" and not np.isnat(wanted).any()
        wanted = written(wanted) if is_usable else list(wanted)
    given = wanted
    if not isinstance(wanted, np.ndarray) or wanted.dtype.kind not in (
        "U" if ids.dtype.kind == "U" else "iu"
    ):
        wanted, usable = _like(ids, wanted.tolist() if isinstance(wanted, np.ndarray) else wanted)
    elif ids.dtype.kind != "U":
        limits = np.iinfo(ids.dtype)
        usable = (wanted >= limits.min) & (wanted <= limits.max)
        wanted = wanted.astype(ids.dtype)
    place = np.minimum(ids.searchsorted(wanted), len(ids) - 1)
    place = np.where(usable & (ids[place] == wanted), place, -1)
    if ids.dtype.kind == "U" and len(absent := np.flatnonzero(place < 0)) and (timeline := _timeline(ids)):
        place[absent] = timeline.locate([str(_plain(given[at], dates=True)) for at in absent])
    return place


def as_times(ids: Array) -> Array | None:
    """Seconds since 1970 for an axis whose ids are all dates in a usual spelling, or else None."""
    timeline = _timeline(ids)
    return None if timeline is None else timeline.seconds.copy()


@dataclass(frozen=True)
class _Timeline:
    """The times of an axis of dates."""

    seconds: Array
    order: Array
    day_first: bool | None
    """None where the ids' spelling does not show how their author writes 01/02/2024."""

    def locate(self, texts: list[str]) -> Array:
        distinct, places = np.unique(np.array(texts, object), return_inverse=True)
        wanted, day_first, guessed = read_dates(distinct, self.day_first)
        if guessed:
            wanted = np.where(wanted == read_dates(distinct, not day_first).seconds, wanted, np.nan)
        found = self.order[
            np.minimum(self.seconds.searchsorted(wanted, sorter=self.order), len(self.order) - 1)
        ]
        return np.where(self.seconds[found] == wanted, found, -1)[places]


_TIMELINES: dict[int, _Timeline | None] = {}
"""By the identity of an axis, for as long as it lives: reading its dates takes far longer than a query."""


def _timeline(ids: Array) -> _Timeline | None:
    if id(ids) not in _TIMELINES and (ids.dtype.kind != "U" or not len(ids) or not is_date(str(ids[-1]))):
        return None
    if id(ids) not in _TIMELINES:
        seconds, day_first, _ = read_dates(texts := ids.tolist())
        timeline = _Timeline(seconds, seconds.argsort(), day_first if leaves_order_open(texts[-1]) else None)
        weakref.finalize(ids, _TIMELINES.pop, id(ids), None)
        _TIMELINES[id(ids)] = None if np.isnan(seconds).any() else timeline
    return _TIMELINES[id(ids)]


def _like(ids: Array, wanted: Sequence[Any]) -> tuple[Array, Array | bool]:
    """The wanted ids in the type of `ids`, and which of them that type can hold."""
    if ids.dtype.kind != "U" and set(map(type, wanted)) == {int}:
        with suppress(OverflowError):
            return np.array(wanted, ids.dtype), True
    plain = [item if type(item) is int else _plain(item, ids.dtype.kind == "U") for item in wanted]
    if ids.dtype.kind == "U":
        texts, longest = [str(item) for item in plain], ids.itemsize // 4
        usable = [len(text) <= longest and not text.endswith("\0") for text in texts]
        return np.array(texts, ids.dtype), np.array(usable, bool)
    low, high = np.iinfo(ids.dtype).min, np.iinfo(ids.dtype).max
    numbers = [
        int(item) if isinstance(item, str) and _PLAIN_INTEGER.fullmatch(item) else item for item in plain
    ]
    usable = [isinstance(number, int) and low <= number <= high for number in numbers]
    kept = [number if fits else 0 for number, fits in zip(numbers, usable, strict=True)]
    return np.array(kept, ids.dtype), np.array(usable, bool)


def _plain(item: Any, dates: bool) -> int | str:
    if isinstance(item, date | np.datetime64):
        if dates and (text := as_written(item)):
            return text
        raise InputError(f"{item!r:.80} is not one of these ids. Give an integer or text.", "invalid_id")
    item = item.item() if isinstance(item, np.generic) else item
    if isinstance(item, float) and item.is_integer():
        return int(item)
    if isinstance(item, bool) or not isinstance(item, int | str):
        raise InputError(f"{item!r:.80} is not an id. Ids are integers or text.", "invalid_id")
    return item


def united(a: Array, b: Array) -> Array:
    """The sorted union of two axes' ids. Where no integer type holds it, it is text, and sorts so.

    A date that the two spell differently keeps the spelling of `a`.
    """
    if b.dtype.kind == "U" and _timeline(a):
        b = b[locate(a, b) < 0]
    parts = [part for part in (a, b) if len(part)] or [a]
    if all(part.dtype.kind != "U" for part in parts):
        low, high = (
            min(int(part.min(initial=0)) for part in parts),
            max(int(part.max(initial=0)) for part in parts),
        )
        if high < 2**63 or low == 0:
            return _merged([part.astype(np.int64 if high < 2**63 else np.uint64) for part in parts])
    texts = _merged([part.astype(str) for part in parts])
    return texts.astype(f"U{np.strings.str_len(texts).max(initial=1)}")


def _merged(parts: list[Array]) -> Array:
    """A stable sort merges sorted runs, many times as fast as `np.unique` hashes them."""
    every = np.sort(np.concatenate(parts), kind="stable")
    return np.delete(every, np.flatnonzero(every[1:] == every[:-1]))


def sendable(item: Any) -> Any:
    """An id as a JSON value: a date as its text, and one of NumPy's numbers as Python's."""
    if isinstance(item, date | np.datetime64):
        return _plain(item, dates=True)
    return item.item() if isinstance(item, np.generic) else item


def to_json(ids: Array, chosen: Array) -> list[int] | list[str]:
    """Some ids of the sorted `ids`: numbers, unless the axis has one that JavaScript would round."""
    if ids.dtype.kind != "U" and max(-int(ids[0]), int(ids[-1])) > 2**53:
        return [str(item) for item in chosen.tolist()]
    result: list[int] | list[str] = chosen.tolist()
    return result


def matched(matrix: Array, its_ids: Array, ids: Array) -> tuple[Array, int]:
    """The matrix's rows in the order of `ids`, zero where it has none; and how many it has."""
    place = locate(ids, its_ids)
    result = np.zeros((len(ids), matrix.shape[1]), matrix.dtype)
    result[place[place >= 0]] = matrix[place >= 0]
    return result, int((place >= 0).sum())
