"""A table that has been read: its measurements, and the way from a filling back to its cells."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn.data import Array
from lrbpdn.data.table import Filling, Measurements
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import from_numpy
from lrbpdn.io.faults import listed
from lrbpdn.io.tables.arrangement import arrange
from lrbpdn.io.tables.cells import floats, is_numeric, lengths, taken, with_nulls
from lrbpdn.io.tables.codes import Codes
from lrbpdn.io.tables.fields import Field, kind_of, read_fields
from lrbpdn.io.tables.numerals import read_numbers
from lrbpdn.io.tables.source import Source, Whole, WholeColumn
from lrbpdn.options import Options


class Sheet:
    """A table that has been read."""

    measurements: Measurements
    used: Array
    """Which of the arrangement's columns have a value, and so are among the measurements."""
    rows: Array
    """For each cell of the measurements, its row in the filled table; `columns` has its column."""
    gaps: Array
    """The cells of the measurements that are to be filled in the table."""

    def __init__(self, source: Source, options: Options) -> None:
        self.source, body = source, source.body
        self.arrangement = arranged = arrange(body, read_fields(body, Codes.of(options)), options)
        # A last row of NaN stands for each cell that the table does not have.
        numbers = np.full((len(arranged.origin) + 1, len(body.names)), np.nan, order="F")
        for at in np.unique(arranged.columns):
            numbers[:-1, at] = self._numbers(arranged.fields[at])
        values = numbers[arranged.rows, arranged.columns]
        self.used = used = np.isfinite(values).any(axis=0)
        self.rows, self.columns, values = (
            one if used.all() else one[:, used]
            for one in np.broadcast_arrays(arranged.rows, arranged.columns, values)
        )
        self.gaps = np.isnan(values) & (self.rows >= 0)
        values = np.where(np.isinf(values), np.nan, values)
        homes = (arranged.fields[at] for at in self.columns[0])
        kinds = [
            kind_of(column) if home.is_numeric and home.cells.type != pa.bool_() else home.kind
            for home, column in zip(homes, values.T, strict=True)
        ]
        if not set(kinds) - {"category"}:
            detail = (
                "The table has no column of numbers, so there is nothing to fill in. Its columns are "
                f"{listed(body.names)}. If a word stands for no value among numbers, name it with missing."
            )
            raise InputError(detail, "no_entries")
        names = [name for name, keep in zip(arranged.names, used, strict=True) if keep]
        self.measurements = Measurements(values, kinds, names, arranged.times, arranged.dated)

    def whole(self, filling: Filling) -> Whole:
        """The table's columns with the gaps filled."""
        rows, columns = self.rows[self.gaps], self.columns[self.gaps]
        found = np.array([one[self.gaps] for one in (filling.values, filling.lower, filling.upper)])
        order = np.argsort(columns, kind="stable")
        parts = np.split(order, np.searchsorted(columns[order], np.arange(1, len(self.source.body.names))))
        return Whole(
            self.arrangement.origin, [self._column(at, rows[p], *found[:, p]) for at, p in enumerate(parts)]
        )

    def _numbers(self, field: Field) -> Array:
        """In the rows of the filled table."""
        return np.r_[field.numbers, np.nan][self.arrangement.origin]

    def _column(self, at: int, rows: Array, numbers: Array, low: Array, high: Array) -> WholeColumn:
        field, origin = self.arrangement.fields[at], self.arrangement.origin
        filled, (lower, upper) = np.zeros(len(origin), bool), np.full((2, len(origin)), np.nan)
        filled[rows] = True
        cells, changed = field.cells, filled
        if len(rows):
            numbers, new = field.written(numbers)
            lower[rows], upper[rows] = np.minimum(low, numbers), np.maximum(high, numbers)
            cells = _merged(cells, origin, rows, new)
        elif (new := self.arrangement.added.get(at)) is not None:
            changed, rows = origin < 0, np.flatnonzero(origin < 0)
            cells = _merged(cells, origin, rows, new)
            read = field.style and read_numbers(
                field.name, pc.utf8_trim_whitespace(new), self.source.body, field.style.point
            )
            numbers = read[0] if read else np.full(len(rows), np.nan)
        elif len(cells) < len(origin):
            cells = taken(cells, origin)
        values = cells if self.source.body.lines is None else self._typed(field, cells, rows, numbers)
        return WholeColumn(field.name, cells, values, changed, filled, lower, upper)

    def _typed(self, field: Field, words: Any, rows: Array, new: Array) -> Any:
        """Text as Arrow's times or numbers, unless that would lose a remark or change a long id."""
        if field.times and (times := field.times.typed(words)) is not None:
            return times
        if field.style:
            numbers = self._numbers(field)
            numbers[rows] = new
            empty, largest = np.isnan(numbers), np.nanmax(np.abs(numbers), initial=0)
            if largest < (2**53 if field.kind == "label" else np.inf):
                whole = (
                    not field.style.decimals and largest < 2**53 and kind_of(numbers) in ("whole", "yes_no")
                )
                return with_nulls(
                    from_numpy(np.nan_to_num(numbers).astype(np.int64 if whole else float)), empty
                )
        return with_nulls(words, lengths(words) == 0)


def _merged(cells: Any, origin: Array, rows: Array, new: Any) -> Any:
    """The given cells in their new rows, with new cells at `rows`."""
    if is_numeric(new.type) and new.type != cells.type:
        cells = from_numpy(floats(cells))  # The column's own type cannot hold what was filled in.
    places = origin.copy()
    places[rows] = len(cells) + np.arange(len(rows))
    return taken(pa.concat_arrays([cells, new.cast(cells.type)]), places)
