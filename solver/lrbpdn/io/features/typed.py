"""A feature column from Arrow, NumPy or scipy, whose type settles much of what it holds."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lrbpdn.data import Array
from lrbpdn.data.attributes import as_text, is_list, is_missing
from lrbpdn.errors import InputError
from lrbpdn.io.arrow import check_type, gathered, to_numpy
from lrbpdn.io.features.kinds import Taken, of_lists, of_numbers, of_text, of_vectors
from lrbpdn.io.objects import is_sparse

_TYPES = pa.types


def of_array(name: str, array: Any) -> Taken:
    if is_sparse(array):
        import scipy.sparse

        vectors = scipy.sparse.csr_array(array, dtype=np.result_type(array.dtype, np.float32), copy=True)
        vectors.data[np.isnan(vectors.data)] = 0
        return of_vectors(name, vectors)
    if isinstance(array, np.ndarray) and array.ndim == 2 and array.dtype.kind in "biufc":
        return of_vectors(name, np.ma.filled(array.astype(np.result_type(array, np.float32)), np.nan))
    array = _of_numpy(array) if isinstance(array, np.ndarray) else array.combine_chunks()
    if _TYPES.is_dictionary(array.type):
        array = array.dictionary_decode()
    if isinstance(array.type, pa.FixedShapeTensorType):
        array = array.storage
    if "list" in str(array.type).partition("<")[0]:
        return _of_lists(name, array)
    if _TYPES.is_float32(array.type):
        # Through text, so that the 0.1 that was meant is the 0.1 that a query gives.
        array = array.cast(pa.string()).cast(pa.float64())
    if _TYPES.is_floating(array.type) or _TYPES.is_duration(array.type) or _is_small_integer(array):
        return of_numbers(name, _floats(array.cast(pa.int64()) if _TYPES.is_duration(array.type) else array))
    if _TYPES.is_boolean(array.type) or _TYPES.is_integer(array.type) or array.null_count == len(array):
        array = (
            pa.nulls(len(array), pa.string()) if array.null_count == len(array) else array.cast(pa.string())
        )
    try:
        check_type(name, array.type, "row")
        column = gathered(name, [array.fill_null("") if _TYPES.is_string(array.type) else array], len(array))
    except InputError:
        return Taken("unused")  # Structures and images.
    return of_text(column, False)


def _of_numpy(array: Array) -> Any:
    try:
        return pa.array(
            array.tolist() if array.ndim > 1 or array.dtype.kind in "UT" else array, from_pandas=True
        )
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        items = array.tolist()
    if any(map(is_list, items)):
        lists = (None if is_missing(item) else item if is_list(item) else [item] for item in items)
        return pa.array([None if cell is None else list(map(as_text, cell)) for cell in lists])
    return pa.array([as_text(item).encode(errors="replace").decode() for item in items])


def _is_small_integer(array: Any) -> bool:
    return _TYPES.is_integer(array.type) and all(
        abs(end or 0) < 2**53 for end in pc.min_max(array).as_py().values()
    )


def _floats(array: Any) -> Array:
    return np.where(to_numpy(array.is_null()), np.nan, to_numpy(array))


def _of_lists(name: str, array: Any) -> Taken:
    item, present = array.type.value_type, to_numpy(array.is_valid())
    if _TYPES.is_nested(item):
        return Taken("unused")
    lengths = np.where(present, to_numpy(pc.list_value_length(array)), 0)
    fixed = _TYPES.is_fixed_size_list(array.type) and _TYPES.is_integer(item)
    if (fixed or _TYPES.is_floating(item)) and len(np.unique(lengths[lengths > 0])) == 1:
        numbers = _floats(array.flatten())
        vectors = np.full((len(array), lengths.max()), np.nan, np.result_type(numbers, np.float32))
        vectors[lengths > 0] = numbers.reshape(-1, lengths.max())
        return of_vectors(name, vectors)
    lists = [cell or [] for cell in array.to_pylist()]
    return of_lists(name, lists, np.where(present, np.arange(len(array)), -1))
