"""NumPy arrays and Python sequences as Columns."""

import numbers
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from lrbpdn.data.dates import as_written, written
from lrbpdn.errors import InputError
from lrbpdn.io.column import Column, entry_number


def as_array(name: str, items: Any) -> Any:
    """A NumPy array, or an Arrow one for a column that may have nulls.

    A list stays Python objects: NumPy would round 2⁶⁴−1 beside −1, or make text of NaN beside text.
    """
    if isinstance(items, np.ndarray):
        return items if isinstance(items, np.ma.MaskedArray) else np.asarray(items)
    try:
        if isinstance(items, list | tuple):
            return np.asarray(items, object)
        if not isinstance(getattr(items, "dtype", None), np.dtype) and not hasattr(items, "columns"):
            return _by_arrow(items)
        return np.asarray(items)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name!r:.80} is not an array ({error!s:.200}). Give a NumPy array.") from None


def _by_arrow(items: Any) -> Any:
    from_pandas = type(items).__module__.startswith("pandas")
    if not (from_pandas or hasattr(items, "__arrow_c_stream__") or hasattr(items, "__arrow_c_array__")):
        return np.asarray(items)
    import pyarrow as pa

    if from_pandas and str(items.dtype).startswith("period"):
        items = items.astype("string")  # Arrow would hold a count of periods.
    try:
        array = (
            pa.array(items)
            if from_pandas or not hasattr(items, "__arrow_c_stream__")
            else pa.chunked_array(items)
        )
    except (pa.ArrowException, OverflowError, TypeError):
        return np.array(list(items), object)
    return array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])


def column_of(name: str, array: Any, role: str) -> Column:
    """Of what `as_array` gives."""
    if not isinstance(array, np.ndarray):
        from lrbpdn.io.arrow import check_type, gathered

        check_type(name, array.type, role)
        return gathered(name, filter(len, array.chunks), len(array))
    if isinstance(array, np.ma.MaskedArray):
        column, hidden = column_of(name, np.asarray(array.data), role), np.ma.getmaskarray(array).reshape(-1)
        return replace(column, missing=hidden if column.missing is None else hidden | column.missing)
    array, is_id = array.reshape(-1), role in ("row", "col")
    if array.dtype.kind == "M" and role == "time":
        return Column(name, (array - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    if array.dtype.kind == "M" and is_id:
        return replace(column_of(name, written(array), role), missing=np.isnat(array))
    if array.dtype.kind in "US":
        from lrbpdn.io.arrow import of_numpy_text

        return of_numpy_text(name, array)
    if array.dtype.kind in "OT":
        return _of_objects(name, array.tolist(), is_id)
    return Column(name, array)


def _of_objects(name: str, items: list[Any], is_id: bool) -> Column:
    kinds = set(map(type, items))
    if kinds == {int} and min(items) >= -(2**63) and max(items) < 2**63:
        return Column(name, np.array(items, np.int64))
    kinds -= set() if is_id else {type(None)}
    if kinds == {float} or (not is_id and all(issubclass(kind, numbers.Complex) for kind in kinds)):
        real = all(issubclass(kind, numbers.Real) for kind in kinds)
        try:
            return Column(name, np.array(items, float if real else complex))
        except OverflowError:
            pass
    import pyarrow as pa

    from lrbpdn.io.arrow import gathered

    texts = items if kinds == {str} else [_text(name, at, item, is_id) for at, item in enumerate(items)]
    try:
        return gathered(name, [pa.array(texts, pa.large_string())], len(items))
    except UnicodeError as error:
        detail = f"Column {name!r:.80} has text that is not Unicode ({error}). Decode it again."
        raise InputError(detail, "invalid_id" if is_id else "invalid_value") from None


def _text(name: str, index: int, item: Any, is_id: bool) -> str | None:
    """Text holds any mix of integers and words exactly."""
    if item is None or type(item).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(item, float | np.floating):
        if np.isnan(item):
            return None
        if not is_id:
            return repr(float(item))
        if float(item).is_integer() and abs(float(item)) < 2**53:
            return str(int(item))
    elif isinstance(item, bool | np.bool_):
        if not is_id:
            return str(int(item))
    elif isinstance(item, bytes):
        return item.decode(errors="surrogateescape")
    elif isinstance(item, str | numbers.Number) or type(item).__module__ in ("uuid", "datetime"):
        return str(item)
    elif isinstance(item, date | np.datetime64):
        return as_written(item)
    wanted = "Ids are whole numbers or text" if is_id else "It must be a number"
    detail = f"Column {name!r:.80} has {item!r:.80} at {entry_number(index)}. {wanted}."
    raise InputError(detail, "invalid_id" if is_id else "invalid_value")
