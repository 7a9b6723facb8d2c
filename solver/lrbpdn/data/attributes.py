"""One column of a feature table, and how a query's value is understood beside its cells."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, repeat
from typing import Any, Literal

import numpy as np

from lrbpdn.data.arrays import Array
from lrbpdn.data.dates import read_dates
from lrbpdn.errors import InputError, nearest

_MOST_LISTED = 50
"""Columns named in a message. A table may have thousands."""


@dataclass(frozen=True)
class Spelling:
    """How a column writes its cells, which holds for a query's values too."""

    form: Literal["number", "date", "text"]
    separator: str = ""
    """Between the items of a list that is written as text."""
    day_first: bool = True

    def number(self, value: Any, name: str, query_field: str) -> float:
        """A value as a number, or a date as seconds. NaN where it is missing."""
        if is_missing(value):
            return math.nan
        if self.form == "date":
            number = float(read_dates([str(value)], self.day_first).seconds[0])
        else:
            try:
                number = float(value)
            except (TypeError, ValueError, OverflowError):
                number = math.nan
        if not math.isfinite(number):
            wanted = "a date such as 2024-01-31" if self.form == "date" else "a number"
            detail = f"{query_field} gives {value!r:.80} for {name!r:.80}. That column takes {wanted}."
            raise InputError(detail, "invalid_query", query_field)
        return number

    def items(self, cell: Any) -> list[str]:
        """The items of a list cell. Any other cell is its own one item."""
        if is_missing(cell):
            return []
        if is_list(cell):
            return [item for item in map(as_text, cell) if item]
        parts = as_text(cell).split(self.separator) if self.separator else [as_text(cell)]
        return list(filter(None, map(str.strip, parts)))


@dataclass(frozen=True)
class Attribute:
    """The cells of one column."""

    spelling: Spelling
    data: Array
    """For each row: its number, NaN if missing; or else the place of its cell in `cells`, −1 if missing."""
    cells: list[Any] = field(default_factory=list)
    """JSON values."""

    def numbers(self) -> Array:
        """For each row its number, or its date in seconds."""
        if self.spelling.form == "number":
            return self.data
        seconds: Array = np.append(read_dates(self.cells, self.spelling.day_first).seconds, np.nan)[self.data]
        return seconds


def is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | set | frozenset | np.ndarray)


def as_text(value: Any) -> str:
    """7, 7.0 and "7" are one word, and so are true and "true"."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if is_missing(value):
        return ""
    return str(int(value) if isinstance(value, float | np.floating) and value.is_integer() else value)


def counted(lists: Sequence[Sequence[Any]], places: Mapping[Any, int]) -> Any:
    """A sparse matrix of how often each list has each of the terms in `places`. Others are passed over."""
    import scipy.sparse

    terms = np.fromiter(map(places.get, chain.from_iterable(lists), repeat(-1)), np.int32)
    owners = np.repeat(np.arange(len(lists), dtype=np.int32), list(map(len, lists)))
    known = terms >= 0
    ones = np.ones(np.count_nonzero(known), np.float32)
    return scipy.sparse.csr_array((ones, (owners[known], terms[known])), shape=(len(lists), len(places)))


def check_columns(wanted: Iterable[Any], names: Mapping[str, Any], query_field: str) -> None:
    for name in wanted:
        if not isinstance(name, str) or name not in names:
            told = ", ".join(f"{other!r:.60}" for other in islice(names, _MOST_LISTED)) or "none"
            detail = f"{query_field} names {name!r:.80}, but the table's columns are {told}"
            detail += ", …" if len(names) > _MOST_LISTED else "."
            fix = (
                f"Did you mean {near!r:.80}?" if (near := nearest(str(name), names)) else "Name one of them."
            )
            raise InputError(f"{detail} {fix}", "invalid_query", query_field)


def check_object(value: Any, query_field: str) -> None:
    if not isinstance(value, Mapping):
        detail = f'{query_field} is {value!r:.80}. Give a value for each column, as in {{"year": 1995}}.'
        raise InputError(detail, "invalid_query", query_field)
