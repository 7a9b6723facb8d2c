"""pandas and polars frames and Arrow tables. Neither pandas nor polars is imported."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lrbpdn import limits
from lrbpdn.errors import InputError
from lrbpdn.io.column import Column
from lrbpdn.io.matrices import dense_table
from lrbpdn.io.named_arrays import InMemory, open_columns
from lrbpdn.io.names import is_index, refuse_as_grid, usual_role
from lrbpdn.io.table import Table, check_count
from lrbpdn.io.values import numbers
from lrbpdn.io.vectors import as_array, column_of
from lrbpdn.options import Options

Named = list[tuple[str, Any]]


def is_frame(source: Any) -> bool:
    return hasattr(source, "__arrow_c_stream__") or hasattr(source, "iloc")


def open_frame(frame: Any, options: Options, kind: str | None = None) -> Callable[[], Table]:
    library = type(frame).__module__.partition(".")[0]
    kind = kind or (library if library in ("pandas", "polars") else "arrow")
    index, columns = _of_pandas(frame) if hasattr(frame, "iloc") else columns_of_arrow(frame)
    if options.layout != "grid":
        return open_columns(InMemory(columns + [level for level in index if level[0]]), kind, options)
    refuse_as_grid([name for name, _ in columns], options)
    if len(index) > 1 or len(columns) < 2 - len(index):
        detail = (
            "A grid has one index or first column of row labels, and columns of values. Leave out layout."
        )
        raise InputError(detail, "missing_column")
    return lambda: _grid(kind, *(index + columns))


def _of_pandas(frame: Any) -> tuple[Named, Named]:
    """The index's levels, and the columns. Plain row numbers give way to a first column of labels."""
    if frame.ndim == 1:
        frame = frame.to_frame("value")
    columns = [(str(name), frame.iloc[:, at]) for at, name in enumerate(frame.columns)]
    index = frame.index
    levels = [
        ("" if name is None else str(name), index.get_level_values(at)) for at, name in enumerate(index.names)
    ]
    levels = [level for level in levels if level[0] not in {name for name, _ in columns} - {""}]
    counts_rows = type(index).__name__ == "RangeIndex" and index.name is None
    first_is_labels = columns and (columns[0][1].dtype.kind not in "biufc" or _names_labels(columns))
    return [] if counts_rows and first_is_labels else levels, columns


def _names_labels(columns: Named) -> bool:
    """As after reset_index: a word over the first column, where the others have numbers."""
    first, others = columns[0][0], [name for name, _ in columns[1:]]
    if is_index(first) or first in ("id", "index"):
        return True
    names_ids = usual_role(first) in ("row", "col") and not any(map(usual_role, others))
    return names_ids or (not first.isdecimal() and all(map(str.isdecimal, others)))


def columns_of_arrow(frame: Any) -> tuple[Named, Named]:
    import pyarrow as pa

    try:
        table = frame if isinstance(frame, pa.Table) else pa.RecordBatchReader.from_stream(frame).read_all()
    except (pa.ArrowException, TypeError, ValueError) as error:
        detail = f"This {type(frame).__name__} is no table ({error!s:.200}). Give columns row, col and value."
        raise InputError(detail, "unsupported_format") from None
    columns = list(zip(table.column_names, table.columns, strict=True))
    stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
    index = [column for column in columns if column[0] in stored]
    for level in stored:
        if isinstance(level, dict) and level.get("name") is not None:
            labels = range(level["start"], level["stop"], level["step"])
            index += [(str(level["name"]), np.array(labels))] if len(labels) == len(table) else []
    return index, [column for column in columns if column[0] not in stored]


def _grid(kind: str, left: tuple[str, Any], *columns: tuple[str, Any]) -> Table:
    check_count(len(left[1]))
    limits.check_unpacked(8 * len(left[1]) * len(columns), "The grid")
    values = [numbers(column_of(name, as_array(name, items), "value"), "cell") for name, items in columns]
    top = column_of("column labels", np.array([name for name, _ in columns], object), "col")
    labels = {
        "row": column_of(left[0] or "row labels", as_array(*left), "row"),
        "col": Column(top.name, top.data, top.words, untyped=True),
    }
    notes = [f"Row labels are {f'in {left[0]!r:.80}' if left[0] else 'the index'}."]
    return dense_table(kind, np.column_stack(values), labels=labels, notes=notes)
