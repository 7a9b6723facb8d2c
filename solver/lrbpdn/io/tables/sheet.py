"""A table that has been read: its measurements, and the way from a filling back to its cells."""

from typing import Any

import numpy as np
import pyarrow as pa

from lrbpdn.data import Array, Result
from lrbpdn.data.result import Reading, TableColumn
from lrbpdn.data.table import Filling, Measurements
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import from_numpy
from lrbpdn.io.faults import listed
from lrbpdn.io.tables.arrangement import arrange
from lrbpdn.io.tables.cells import (
    as_text,
    floats,
    is_numeric,
    joined,
    lengths,
    table_of,
    taken,
    texts,
    with_nulls,
)
from lrbpdn.io.tables.codes import Codes, unnamed_codes
from lrbpdn.io.tables.fields import FILLED_KINDS, Field, kind_of, read_fields
from lrbpdn.io.tables.source import Source, Whole, WholeColumn
from lrbpdn.io.tables.times import read_times
from lrbpdn.options import Options


class Sheet:
    """A table that has been read."""

    def __init__(self, source: Source, options: Options) -> None:
        self.source, body = source, source.body
        self._arranged = arranged = arrange(body, read_fields(body, Codes.of(options)), options)
        self._fields, self._origin = arranged.fields, arranged.origin
        if not any(one.kind in ("number", "whole", "yes_no") for one in self._fields):
            raise no_numbers(body.names)

        # A last row of NaN stands for each cell that the table does not have.
        numbers = np.full((len(self._origin) + 1, len(self._fields)), np.nan, order="F")
        for at in np.unique(arranged.columns):
            numbers[:-1, at] = self._numbers(self._fields[at])
        values = numbers[arranged.rows, arranged.columns]
        self._used = used = np.isfinite(values).any(axis=0)
        if not used.any():
            raise no_numbers(body.names)
        rows, columns = np.broadcast_arrays(arranged.rows, arranged.columns)
        self._homes = columns[0]
        self._rows, self._columns = (one if used.all() else one[:, used] for one in (rows, columns))
        values = values[:, used]
        self._gaps = np.isnan(values) & (self._rows >= 0)
        values[np.isinf(values)] = np.nan
        homes = [self._fields[at] for at in self._columns[0]]
        kinds = [
            kind_of(column) if home.is_numeric and home.cells.type != pa.bool_() else home.kind
            for home, column in zip(homes, values.T, strict=True)
        ]
        names = [name for name, keep in zip(arranged.names, used, strict=True) if keep]
        self.measurements = Measurements(values, kinds, names, arranged.times, arranged.dated)

    def whole(self, filling: Filling) -> Whole:
        """The table's columns with the gaps filled."""
        rows, columns = self._rows[self._gaps], self._columns[self._gaps]
        found = np.array([one[self._gaps] for one in (filling.values, filling.lower, filling.upper)])
        order = np.argsort(columns, kind="stable")
        parts = np.split(order, np.searchsorted(columns[order], np.arange(1, len(self._fields))))
        return Whole(self._origin, [self._column(at, rows[p], found[:, p]) for at, p in enumerate(parts)])

    def row_labels(self, whole: Whole, rows: Array) -> Any:
        """What the table calls these rows: their times or labels, or else their positions from 0."""
        labels = [taken(whole.columns[at].cells, rows) for at in self._arranged.labels]
        if len(labels) == 1 and pa.types.is_integer(labels[0].type) and not labels[0].null_count:
            return labels[0]
        return joined(*map(as_text, labels), between=" ") if labels else from_numpy(rows)

    def filled_cells(self, whole: Whole) -> Any:
        """An Arrow table of the filled cells, row by row. In long form, a cell's column is its series."""
        rows = [np.flatnonzero(one.filled) for one in whole.columns]
        found = [(one, at) for one, at in zip(whole.columns, rows, strict=True) if len(at)]
        numeric = all(is_numeric(one.values.type) or one.values.type == pa.bool_() for one, _ in found)
        values = [taken(one.values, at) for one, at in found]
        values = [from_numpy(floats(one)) if numeric else as_text(one) for one in values]
        row, column = np.concatenate(rows), np.repeat(np.arange(len(rows)), list(map(len, rows)))
        names = [one.name for one in whole.columns]
        if not self._across:
            series = np.zeros((len(self._origin), len(names)), int)
            series[self._rows[self._gaps], self._columns[self._gaps]] = np.nonzero(self._gaps)[1]
            names, column = self.measurements.names, series[row, column]
        order = np.argsort(row, kind="stable")
        cells = {
            "row": self.row_labels(whole, row[order]),
            "column": taken(texts(names), column[order]),
            "value": taken(pa.concat_arrays(values or [from_numpy(np.empty(0))]), order),
        }
        for side in ("lower", "upper"):
            bounds = np.concatenate([getattr(one, side)[one.filled] for one in whole.columns])[order]
            cells[side] = with_nulls(from_numpy(bounds), np.isnan(bounds))
        return table_of(list(cells), list(cells.values()))

    def result(self, filling: Filling, whole: Whole) -> Result:
        """The filling's result, in the table's own terms."""
        result, body, names = filling.result, self.source.body, self.measurements.names
        suspects = result.suspects and [
            one.model_copy(update={"row": self._called(whole, int(one.row), names.index(one.column))})
            for one in result.suspects
        ]
        times = (
            [one.name for one in self._fields if one.kind == "time"]
            if self._arranged.times is not None
            else []
        )
        reading = Reading(
            format=body.format,
            columns={"time": self._fields[self._arranged.labels[0]].name}
            if times and not self._across
            else {},
            ids="labels" if self._arranged.labels else "positions",
            notes=body.notes,
        )
        columns = self._described(result)
        warnings = [*body.warnings, *self._warnings(columns), *result.warnings]
        update = {"input": reading, "columns": columns, "suspects": suspects, "warnings": warnings}
        return result.model_copy(update=update)

    @property
    def _across(self) -> bool:
        return len(self._arranged.columns) > 1

    def _numbers(self, field: Field) -> Array:
        assert field.numbers is not None
        return np.r_[field.numbers, np.nan][self._origin]

    def _column(self, at: int, rows: Array, found: Array) -> WholeColumn:
        field, origin = self._fields[at], self._origin
        known = np.isfinite(found[0])
        rows, found = rows[known], found[:, known]
        filled, (lower, upper) = np.zeros(len(origin), bool), np.full((2, len(origin)), np.nan)
        filled[rows] = True
        cells, changed = field.cells, filled
        if len(rows):
            rounded, new = field.written(found[0])
            lower[rows], upper[rows] = np.minimum(found[1], rounded), np.maximum(found[2], rounded)
            cells = _merged(cells, origin, rows, new)
        elif at in self._arranged.added:
            changed = origin < 0
            cells = _merged(cells, origin, np.flatnonzero(changed), self._arranged.added[at])
        elif len(cells) < len(origin):
            cells = taken(cells, origin)
        values = cells
        if self.source.body.lines is not None:
            values = _read_again(field, cells)
            if field.is_numeric and not np.isinf(numbers := self._numbers(field)).any():
                numbers[rows] = rounded if len(rows) else 0
                values = _numbers_of(field, numbers, changed & ~filled, cells, values)
        return WholeColumn(field.name, cells, values, changed, filled, lower, upper)

    def _called(self, whole: Whole, row: int, column: int) -> int | str:
        """What the table calls a row of the measurements."""
        if self._across:
            return self._fields[self._columns[row, column]].name
        return self.row_labels(whole, self._rows[row, column : column + 1])[0].as_py()

    def _described(self, result: Result) -> list[TableColumn]:
        """Every column in the table's order. Series stand where their values do."""
        measurements = self.measurements
        plain = [
            {"name": name, "kind": kind}
            for name, kind in zip(measurements.names, measurements.kinds, strict=True)
        ]
        measured = iter(
            zip(result.columns or map(TableColumn.model_validate, plain), self._gaps.sum(axis=0), strict=True)
        )
        found = []
        for name, home, used in zip(self._arranged.names, self._homes, self._used, strict=True):
            column, count = next(measured) if used else (TableColumn(name=name, kind="empty"), 0)
            found.append((home, column.model_copy(update={"filled": int(count)})))
        for at, one in enumerate(self._fields):
            if one.kind not in FILLED_KINDS:
                found.append((at, TableColumn.model_validate({"name": one.name, "kind": one.kind})))
        return [column for _, column in sorted(found, key=lambda pair: pair[0])]

    def _warnings(self, columns: list[TableColumn]) -> list[str]:
        warnings = unnamed_codes(self.measurements)
        if empty := [column.name for column in columns if column.kind == "empty"]:
            warnings.append(
                f"There is no value at all in {listed(empty)}, so nothing was filled in there. "
                "Give it a few values, or remove it."
            )
        for one in self._fields:
            if one.kind in FILLED_KINDS and one.numbers is not None and (odd := np.isinf(one.numbers)).any():
                row = int(np.argmax(odd))
                word = as_text(one.cells[row : row + 1])[0].as_py().strip()
                warnings.append(
                    f"Column {one.name!r:.80} has {word!r:.80} at {self.source.body.place(row)}, which "
                    f"is no number. Such cells were left as they are: {np.count_nonzero(odd):,}. To have "
                    "them filled, name them in missing."
                )
        return warnings


def no_numbers(names: list[str]) -> InputError:
    detail = (
        f"The table has no column of numbers, so there is nothing to fill in. Its columns are "
        f"{listed(names)}. If a word stands for no value among numbers, name it with missing."
    )
    return InputError(detail, "no_entries")


def _merged(cells: Any, origin: Array, rows: Array, new: Any) -> Any:
    """The given cells in their new rows, with new cells at `rows`."""
    if is_numeric(new.type) and new.type != cells.type:
        cells = from_numpy(floats(cells))  # The column's own type cannot hold what was filled in.
    places = origin.copy()
    places[rows] = len(cells) + np.arange(len(rows))
    return taken(pa.concat_arrays([cells, new.cast(cells.type)]), places)


def _read_again(field: Field, cells: Any) -> Any:
    """A column of text as Arrow's times where it holds times, and otherwise with nulls where it is empty."""
    words = as_text(cells)
    if field.times and (times := field.times if cells is field.cells else read_times(words)):
        return times.typed(times.seconds)
    return with_nulls(words, lengths(words) == 0)


def _numbers_of(field: Field, numbers: Array, added: Array, cells: Any, words: Any) -> Any:
    """A column of text as Arrow's numbers, unless that would change a long id."""
    if added.any():
        try:
            numbers[added] = floats(cells.filter(from_numpy(added)).cast(pa.float64()))
        except pa.ArrowInvalid:
            return words
    empty = np.isnan(numbers)
    numbers = np.nan_to_num(numbers)
    if np.abs(numbers).max() > 2**53:
        return words if field.kind == "label" else with_nulls(from_numpy(numbers), empty)
    whole = (
        field.style and not field.style.decimals and not empty.all() and (numbers == np.rint(numbers)).all()
    )
    return with_nulls(from_numpy(numbers.astype(np.int64) if whole else numbers), empty)
