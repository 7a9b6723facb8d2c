"""A feature table's own cells, for filtering a list by them and showing them beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, Self

import numpy as np

from lrbpdn.data.arrays import Array
from lrbpdn.data.attributes import (
    Attribute,
    Spelling,
    as_text,
    check_columns,
    check_object,
    counted,
    is_list,
    is_missing,
)
from lrbpdn.data.stored import flattened, unflattened
from lrbpdn.errors import InputError

_FORMAT_VERSION = 1
_TRUTHS = dict.fromkeys(("true", "t", "yes", "y"), True) | dict.fromkeys(("false", "f", "no", "n"), False)
_COMMON = 1 / 16
"""A value in this share of the rows keeps a mask, which is at most four times the size of their list."""


class Catalogue:
    """The columns of a feature table, but for its ids and vectors."""

    def __init__(self, columns: dict[str, Attribute], length: int, title: str | None = None) -> None:
        self._columns, self._length = columns, length
        self._indexes: dict[str, _NumberIndex | _TextIndex] = {}
        self.title = title
        """The column that best names a row for people."""

    def __len__(self) -> int:
        return self._length

    @property
    def names(self) -> list[str]:
        return list(self._columns)

    def take(self, positions: Array | Sequence[int]) -> "Catalogue":
        """Its rows in another order. −1 gives a row of missing cells."""
        places, columns = np.asarray(positions, np.intp), {}
        for name, column in self._columns.items():
            missing = column.data.dtype.type(np.nan if column.spelling.form == "number" else -1)
            columns[name] = replace(column, data=np.append(column.data, missing)[places])
        return Catalogue(columns, len(places), self.title)

    def matching(self, where: Mapping[str, Any]) -> Array:
        """True for the rows that meet every condition: a value, a list of values, or a min and a max."""
        check_object(where, "where")
        check_columns(where, self._columns, "where")
        result = np.ones(self._length, bool)
        for name, wanted in where.items():
            if name not in self._indexes:
                column = self._columns[name]
                self._indexes[name] = (_TextIndex if column.spelling.form == "text" else _NumberIndex)(
                    name, column
                )
            result &= self._indexes[name].matching(wanted)
        return result

    def shown(self, positions: Array | Sequence[int], names: Sequence[str]) -> list[dict[str, Any]]:
        """For each position, its cells in those columns. A missing cell is None."""
        names = [names] if isinstance(names, str) else names
        check_columns(names, self._columns, "show")
        places = np.asarray(positions, np.intp).tolist()
        return [{name: _cell(self._columns[name], at) for name in names} for at in places]

    def to_arrays(self) -> dict[str, Array]:
        columns = [[name, vars(one.spelling), one.data, one.cells] for name, one in self._columns.items()]
        return flattened([columns, self._length, self.title], _FORMAT_VERSION)

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> Self:
        stored, length, title = unflattened(arrays, _FORMAT_VERSION)
        columns = {
            name: Attribute(Spelling(**spelling), data, cells) for name, spelling, data, cells in stored
        }
        return cls(columns, length, title)


def _cell(column: Attribute, position: int) -> Any:
    item = column.data[position].item()
    if position < 0 or is_missing(item):
        return None
    if column.spelling.form == "number":
        return int(item) if item.is_integer() and abs(item) < 2**53 else item
    cell = None if item < 0 else column.cells[item]
    return list(cell) if isinstance(cell, list) else cell


def _refusal(name: str, wanted: Any, fix: str) -> InputError:
    return InputError(f"where gives {wanted!r:.80} for {name!r:.80}. {fix}", "invalid_query", "where")


class _NumberIndex:
    """Finds the rows of a column of numbers or dates, by comparing them all."""

    def __init__(self, name: str, column: Attribute) -> None:
        self._name, self._spelling, self._numbers = name, column.spelling, column.numbers()

    def matching(self, wanted: Any) -> Array:
        if not isinstance(wanted, Mapping):
            values = [self._number(value) for value in (wanted if is_list(wanted) else [wanted])]
            found = np.isin(self._numbers, values)
            return found | np.isnan(self._numbers) if np.isnan(values).any() else found
        if not wanted or wanted.keys() - {"min", "max"}:
            raise _refusal(self._name, wanted, "A range has min, max or both.")
        low, high = (self._number(wanted.get(end)) for end in ("min", "max"))
        within: Array = (self._numbers >= np.fmax(low, -np.inf)) & (self._numbers <= np.fmin(high, np.inf))
        return within

    def _number(self, value: Any) -> float:
        return self._spelling.number(value, self._name, "where")


class _TextIndex:
    """Finds the rows that have a cell, or an item of a list cell, from a list of them for each."""

    def __init__(self, name: str, column: Attribute) -> None:
        spelling = column.spelling
        terms = [
            (*spelling.items(cell), *([] if is_list(cell) else [as_text(cell)])) for cell in column.cells
        ]
        terms.append(("",))  # A missing cell, where −1 finds it.
        self._places = {term: at for at, term in enumerate(dict.fromkeys(chain.from_iterable(terms)))}
        by_term = counted(terms, self._places)[column.data.astype(np.intp)].tocsc()
        self._start, self._rows = by_term.indptr, by_term.indices
        self._name, self._length = name, len(column.data)
        self._is_yes_no = any(isinstance(cell, bool) for cell in column.cells[:1])
        self._masks: dict[int, Array] = {}

    def matching(self, wanted: Any) -> Array:
        found = np.zeros(self._length, bool)
        for value in wanted if is_list(wanted) else [wanted]:
            if isinstance(value, Mapping) or is_list(value):
                fix = "That column holds text, and a range is for numbers and dates. Give a value or a list."
                raise _refusal(self._name, wanted, fix)
            term = as_text(value)
            if self._is_yes_no:
                term = {"1": "true", "0": "false"}.get(term, term.lower())
            elif isinstance(value, bool):
                term = self._word_for(value)
            if (place := self._places.get(term)) is None:
                continue
            rows = self._rows[self._start[place] : self._start[place + 1]]
            if len(rows) < _COMMON * self._length:
                found[rows] = True
                continue
            if place not in self._masks:
                self._masks[place] = np.bincount(rows, minlength=self._length) > 0
            found |= self._masks[place]
        return found

    def _word_for(self, truth: bool) -> str:
        words = {term: _TRUTHS.get(term.lower()) for term in self._places if term}
        if None in words.values() or len(set(words.values())) < len(words):
            fix = f"That column holds text, such as {next(iter(words))!r:.80}. Give the words to keep."
            raise _refusal(self._name, truth, fix)
        return next((term for term in words if words[term] == truth), as_text(truth))
