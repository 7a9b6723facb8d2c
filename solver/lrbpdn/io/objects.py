"""Entries and priors that are Python objects, not files."""

import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

from lrbpdn import limits
from lrbpdn.errors import InputError
from lrbpdn.io.events import RANKING
from lrbpdn.io.frames import is_frame, open_frame
from lrbpdn.io.matrices import sparse_table
from lrbpdn.io.named_arrays import InMemory, open_arrays, open_columns
from lrbpdn.io.names import refuse_columns
from lrbpdn.io.npz import Header
from lrbpdn.io.single_array import open_array
from lrbpdn.io.table import Table
from lrbpdn.io.vectors import as_array
from lrbpdn.options import Options


def open_object(source: Any, options: Options) -> Callable[[], Table]:
    if isinstance(source, tuple) or (_lists_columns(source) and options.layout is None):
        if len(source) not in ((2, 3, 4) if options.may_rank else (3, 4)):
            detail = f"The tuple has {len(source)} items. Give (row, col, value), with an optional weight."
            raise InputError(detail + f" {RANKING}" * (len(source) == 2), "missing_column")
        columns = zip(("row", "col", "value", "weight"), source, strict=False)
        return open_columns(InMemory(columns), "arrays", options)
    if is_sparse(source):
        refuse_columns(options, "a sparse matrix")
        return lambda: sparse_table("sparse", source)
    if isinstance(source, Mapping):
        return open_arrays(_of_mapping(source), "arrays", options)
    if is_frame(source):
        return open_frame(source, options)
    if isinstance(source, list) and options.layout is None:
        detail = (
            "A list may be a matrix or a list of entries. Set layout=grid for a matrix, or layout=entries "
            "for an item for each entry; or give a tuple (row, col, value)."
        )
        raise InputError(detail, "ambiguous_input")
    if not isinstance(source, list) and not hasattr(source, "__array__"):
        detail = (
            f"A {type(source).__name__} holds no entries. Give a path, a tuple (row, col, value), a table, "
            "a sparse matrix or an array with NaN."
        )
        raise InputError(detail, "unsupported_format")
    array = as_array("The input", source)
    return open_array("array", Header(array.shape, array.dtype, False), lambda: array, options)


def prior_arrays(source: Any) -> InMemory:
    if isinstance(source, Mapping):
        return _of_mapping(source)
    if isinstance(source, tuple | list) and len(source) == 2:
        return InMemory((name, _dense(X)) for name, X in zip("UV", source, strict=True))
    detail = f"A {type(source).__name__} does not name its side. Give (U, V), (U, None) or (None, V)."
    raise InputError(detail, "invalid_priors")


def _lists_columns(source: Any) -> bool:
    return isinstance(source, list) and len(source) in (3, 4) and hasattr(source[0], "dtype")


def is_sparse(source: Any) -> bool:
    """A sparse matrix cannot exist unless scipy.sparse is loaded, so it is not loaded to ask."""
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and sparse.issparse(source)


def _of_mapping(source: Mapping[Any, Any]) -> InMemory:
    try:
        return InMemory(source.items())
    except ValueError as error:
        # What np.load returns reads its arrays only now.
        raise InputError(f"An array cannot be read ({error!s:.200}). Give the file's path.") from None


def _dense(X: Any) -> Any:
    if is_sparse(X):
        limits.check_unpacked(8 * math.prod(X.shape), "A sparse prior")
        return X.toarray()
    return X.to_numpy() if hasattr(X, "to_numpy") else X
