"""Tables whose columns have types: Arrow and parquet, pandas and polars frames, and arrays.

Neither pandas nor polars is imported: a caller who has such a frame has loaded its module.
"""

import sys
from typing import IO, Any

import numpy as np
import pyarrow as pa

from lrbpdn.data import Array
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import from_numpy
from lrbpdn.io.tables.cells import TEXT, columns_of, floats, texts
from lrbpdn.io.tables.source import Body, Source, Whole


class ArrowTable(Source):
    """An Arrow table, or what a parquet file holds."""

    def __init__(self, table: Any, format: str = "arrow") -> None:
        self._schema = table.schema
        # Arrow's kernels cannot take rows from views.
        cells = [one.cast(TEXT) if one.type == pa.string_view() else one for one in columns_of(table)]
        stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
        index = frozenset(at for at, name in enumerate(table.column_names) if name in stored)
        self.body = Body(format, table.column_names, cells, index=index)

    def arrow(self, whole: Whole) -> Any:
        fields, columns = [], []
        for field, column in zip(self._schema, whole.columns, strict=True):
            cells = column.cells.cast(field.type) if field.type == pa.string_view() else column.cells
            fields.append(field.with_type(cells.type).with_nullable(field.nullable or cells.null_count > 0))
            columns.append(cells)
        metadata = dict(self._schema.metadata or {})
        if any(new.type != old.type for new, old in zip(fields, self._schema, strict=True)):
            metadata.pop(b"pandas", None)  # It would have pandas cast the column back.
        return pa.Table.from_arrays(columns, schema=pa.schema(fields, metadata or None))


class PolarsFrame(ArrowTable):
    """A polars frame."""

    def __init__(self, frame: Any) -> None:
        self._frame = frame.collect() if hasattr(frame, "collect") else frame
        super().__init__(self._frame.to_arrow(), "polars")

    def table(self, whole: Whole) -> Any:
        frame = sys.modules["polars"].DataFrame(self.arrow(whole))
        same = (one.cells.type == old.type for one, old in zip(whole.columns, self.body.cells, strict=True))
        return frame.cast(
            {name: kind for (name, kind), ok in zip(self._frame.schema.items(), same, strict=True) if ok}
        )

    def alike(self, whole: Whole, columns: list[Array]) -> Any:
        return sys.modules["polars"].DataFrame(super().alike(whole, columns))


class PandasFrame(Source):
    """A pandas frame or series. Its index comes first among the columns, unless it only counts the rows."""

    def __init__(self, given: Any) -> None:
        self._given = given.copy(deep=True)
        frame = self._given.to_frame(given.name or "value") if given.ndim == 1 else self._given
        index = frame.index
        counts = index.name is None and index.equals(self._pandas.RangeIndex(len(index)))
        levels = [] if counts else [index.get_level_values(at) for at in range(index.nlevels)]
        self._frame, self._levels = frame, len(levels)
        self._series = [
            *map(self._pandas.Series, levels),
            *(frame.iloc[:, at] for at in range(frame.shape[1])),
        ]
        names = ["index" if level.name is None else str(level.name) for level in levels]
        names += [
            " ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns
        ]
        self.body = Body(
            "pandas", names, list(map(_of_series, self._series)), index=frozenset(range(len(levels)))
        )

    @property
    def _pandas(self) -> Any:
        return sys.modules["pandas"]

    def table(self, whole: Whole) -> Any:
        return self._framed(whole, [self._column(whole, at) for at in range(self._levels, len(self._series))])

    def alike(self, whole: Whole, columns: list[Array]) -> Any:
        return self._framed(whole, columns[self._levels :])

    def _column(self, whole: Whole, at: int) -> Any:
        column, series = whole.columns[at], self._series[at].reset_index(drop=True)
        kind = series.dtype
        if len(series) < len(whole.origin):
            series = series.reindex(whole.origin).reset_index(drop=True)
        if not column.changed.any():
            return series
        if kind == np.dtype(object):
            new = column.cells.filter(from_numpy(column.changed)).to_pylist()
            # A column of numbers with a remark among them came as text.
            if (
                column.cells.type == TEXT
                and np.isfinite(column.lower).any()
                and not all(isinstance(one, str) for one in series.dropna())
            ):
                new = self._pandas.to_numeric(new, errors="coerce").tolist()
            cells = series.to_numpy(object, copy=True)
            cells[column.changed] = new
            return self._pandas.Series(cells, dtype=object)
        cells = (
            column.cells.dictionary_decode() if pa.types.is_dictionary(column.cells.type) else column.cells
        )
        new = cells.to_pandas(integer_object_nulls=True)
        if _is_binned(series):
            new = new.map({str(one): one for one in kind.categories})
        if kind.name.startswith("period"):
            return new.dt.to_period(kind.freq)
        return new.astype(kind) if column.cells.type == self.body.cells[at].type else new

    def _framed(self, whole: Whole, columns: list[Any]) -> Any:
        pandas, index = self._pandas, self._frame.index
        frame = pandas.DataFrame(dict(enumerate(columns)))
        if len(index) < len(frame):
            levels = [self._column(whole, at) for at in range(self._levels)]
            if (
                not any(one.changed.any() for one in whole.columns[: self._levels])
                and index.dtype.kind in "iu"
            ):
                index = frame.index
            elif len(levels) > 1:
                index = pandas.MultiIndex.from_arrays(levels, names=index.names)
            else:
                index = pandas.Index(levels[0] if levels else frame.index).rename(index.name)
        frame.index, frame.columns, frame.attrs = index, self._frame.columns, self._given.attrs
        return frame.iloc[:, 0].rename(self._given.name) if self._given.ndim == 1 else frame


def _is_binned(series: Any) -> bool:
    """What pandas.cut gives. Arrow can neither show nor store its intervals."""
    return series.dtype.name == "category" and series.dtype.categories.dtype.name.startswith("interval")


def _of_series(series: Any) -> Any:
    if series.dtype.name.startswith("period"):
        series = series.dt.to_timestamp()
    if series.dtype.name.startswith("Sparse"):
        series = series.sparse.to_dense()
    if _is_binned(series):
        series = series.cat.rename_categories(str)
    try:
        cells = pa.array(series, from_pandas=True)
    except (pa.ArrowException, TypeError, ValueError, OverflowError):
        return texts("" if null else str(item) for item, null in zip(series, series.isna(), strict=True))
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


class NumpyArray(Source):
    """An array with NaN or a mask, or what an npy file holds. Its columns are called 0, 1, 2 and so on."""

    format, suffix = "npy", ".npy"

    def __init__(self, given: Any, format: str = "array") -> None:
        try:
            array: Any = np.ma.asarray(given)
            if array.dtype.kind not in "biufO":
                raise TypeError(f"its type is {array.dtype}")
            if array.dtype.kind == "O" or (array.dtype.kind != "f" and np.ma.is_masked(array)):
                array = array.astype(float)
        except (TypeError, ValueError) as error:
            detail = (
                f"The array is not one of real numbers: {error!s:.200}. Give floats with NaN, or a frame."
            )
            raise InputError(detail, "unsupported_format") from None
        if array.ndim not in (1, 2):
            detail = f"The array has shape {array.shape}, and a table has rows and columns. Reshape it."
            raise InputError(detail, "invalid_shape")
        self._shape, self._type = array.shape, array.dtype
        plain: Array = array.filled(np.nan if array.dtype.kind == "f" else 0)
        plain = plain.astype(plain.dtype.newbyteorder("=") if plain.itemsize <= 8 else float)
        cells = [from_numpy(column) for column in np.atleast_2d(plain.T)]
        self.body = Body(format, [str(at) for at in range(len(cells))], cells, bare=True)

    def table(self, whole: Whole) -> Any:
        array = self.alike(whole, [floats(one.cells) for one in whole.columns])
        if self._type.kind == "f" or all(
            one.cells.type == self.body.cells[0].type and not one.cells.null_count for one in whole.columns
        ):
            return array.astype(self._type)
        return array

    def alike(self, whole: Whole, columns: list[Array]) -> Any:
        return np.column_stack(columns).reshape(-1, *self._shape[1:])

    def write(self, file: IO[bytes], whole: Whole) -> None:
        np.save(file, self.table(whole))
