"""The one reader: from any source to the module that knows its form.

Each `open_…` function checks what a header shows, and returns a function that reads the rest.
"""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from lrbpdn import limits
from lrbpdn.entries import Entries, Priors
from lrbpdn.errors import InputError
from lrbpdn.formats import npz
from lrbpdn.formats.faults import blaming
from lrbpdn.formats.files import is_file, size_of
from lrbpdn.formats.frames import is_frame, open_frame
from lrbpdn.formats.matrices import sparse_table
from lrbpdn.formats.named_arrays import InMemory, open_arrays, open_columns
from lrbpdn.formats.names import refuse_columns
from lrbpdn.formats.packing import Content, unpacked
from lrbpdn.formats.priors import find_sides, priors_of
from lrbpdn.formats.single_array import open_array
from lrbpdn.formats.table import Table, entries_of, holds_traces_instead
from lrbpdn.formats.vectors import as_array
from lrbpdn.options import Options

Reader = Callable[[], Table]

_OWN_NAMES = {"row_column": None, "col_column": None, "value_column": None, "weight_column": None}


def read_entries(source: Any, options: Options, role: str = "entries") -> Entries:
    """From a path, bytes, a binary file, (row, col, value[, weight]), a table or a matrix."""
    with blaming(role), ExitStack() as stack:
        if not is_file(source) or _is_folder(source):
            return entries_of(_for_role(partial(_open_object, source), options, role)(), options)
        content = stack.enter_context(unpacked(source))
        table = _for_role(partial(_open_file, content), options, role)()
        table.notes[:0] = content.notes
        return entries_of(table, options)


def read_priors(source: Any) -> Priors:
    """From (U, V) with either None, a dict, a priors file or a factors file."""
    with blaming("priors"), _prior_arrays(source) as arrays:
        return priors_of(arrays)


def check_header(file: Any, options: Options, role: str = "entries") -> None:
    """Raise InputError for whatever the header shows of a file of entries, validation or priors."""
    with blaming(role), unpacked(file, head_only=True) as content:
        if not content.whole and content.kind not in ("text", "matrix_market", "segy"):
            return
        if role == "priors":
            find_sides(_archive_of_priors(content))
            return
        if options.shape:
            limits.check_shape(options.shape, options.rank)
        _for_role(partial(_open_file, content), options, role)


def holds_traces(source: Any) -> bool:
    """Whether this is SEG-Y, or an npz or dict with `traces`. False for what cannot be read at all."""
    if not is_file(source):
        return isinstance(source, Mapping) and "traces" in source
    if isinstance(source, str | os.PathLike) and not Path(source).expanduser().is_file():
        return False  # Looking into a pipe would use it up.
    try:
        with unpacked(source, head_only=True) as content:
            return content.kind == "segy" or (
                content.kind == "npz" and "traces" in npz.names_in(content.file)
            )
    except InputError:
        return False


def _for_role(open_with: Callable[[Options], Reader], options: Options, role: str) -> Reader:
    """Validation shares the entries' options, but may have no weights, or be in a standard form."""
    try:
        return open_with(options)
    except InputError as error:
        if role != "validation" or error.code not in ("missing_column", "unused_option"):
            raise
        standard = {"row_column": "row", "col_column": "col", "value_column": "value", "weight_column": None}
        changes: list[dict[str, Any]] = [{"weight_column": None}, standard | {"layout": None}]
        if error.code == "unused_option":
            changes.append(_OWN_NAMES | {"layout": None})
        for change in changes:
            try:
                return open_with(options.but(**change))
            except InputError:
                continue
        raise error from None


def _is_folder(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and os.path.isdir(source)  # noqa: PTH112 (it never raises)


def _open_file(content: Content, options: Options) -> Reader:
    file = content.file
    if content.kind == "segy":
        raise holds_traces_instead("SEG-Y")
    if content.kind == "npz":
        return open_arrays(npz.Archive(file), "npz", options)
    if content.kind == "npy":
        header = npz.read_header(file, size_of(file), "The array", "npy")
        return open_array("npy", header, lambda: npz.read_data(file, header, "npy"), options)
    # The rest need pyarrow, which takes longer to import than many solves take.
    from lrbpdn.formats import matrix_market, parquet
    from lrbpdn.formats.text import delimited, grid

    if content.kind == "parquet":
        return parquet.open_parquet([file], options)
    if content.kind == "matrix_market":
        return matrix_market.open_matrix_market(file, options)
    return (grid.open_grid if options.layout == "grid" else delimited.open_delimited)(file, options)


def _open_object(source: Any, options: Options) -> Reader:
    if isinstance(source, str | os.PathLike):
        from lrbpdn.formats import parquet

        return parquet.open_parquet(parquet.parts_in(Path(source)), options)
    if isinstance(source, tuple) or (
        isinstance(source, list)
        and source
        and hasattr(source[0], "dtype")
        and len(source) in (3, 4)
        and not options.layout
    ):
        if len(source) not in (3, 4):
            detail = f"The tuple has {len(source)} items. Give (row, col, value), with an optional weight."
            raise InputError(detail, "missing_column")
        return open_columns(
            InMemory(zip(("row", "col", "value", "weight"), source, strict=False)), "arrays", options
        )
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(source):
        refuse_columns(options, "a sparse matrix")
        return lambda: sparse_table("sparse", source)
    if isinstance(source, Mapping):
        return open_arrays(_in_memory(source), "arrays", options)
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
    return open_array("array", npz.Header(array.shape, array.dtype, False), lambda: array, options)


def _in_memory(source: Mapping[Any, Any]) -> InMemory:
    try:
        return InMemory(source.items())
    except ValueError as error:
        # An open npz reads its arrays here.
        raise InputError(f"An array cannot be read ({error!s:.200}). Give the file's path.") from None


@contextmanager
def _prior_arrays(source: Any) -> Iterator[npz.NamedArrays]:
    if is_file(source):
        with unpacked(source) as content:
            yield _archive_of_priors(content)
    elif isinstance(source, Mapping):
        yield _in_memory(source)
    elif isinstance(source, tuple | list) and len(source) == 2:
        yield InMemory((name, _dense(X)) for name, X in zip("UV", source, strict=True))
    else:
        detail = f"A {type(source).__name__} does not name its side. Give (U, V), (U, None) or (None, V)."
        raise InputError(detail, "invalid_priors")


def _dense(X: Any) -> Any:
    if hasattr(X, "toarray"):
        limits.check_unpacked(8 * int(np.prod(X.shape)), "A sparse prior")
        return X.toarray()
    return X.to_numpy() if hasattr(X, "to_numpy") else X


def _archive_of_priors(content: Content) -> npz.Archive:
    if content.kind != "npz":
        detail = (
            f"The file is {content.kind.replace('_', ' ')}, which does not say whether it holds U or V. "
            "Save it with np.savez(file, U=U, V=V), with row_ids and col_ids if you have them."
        )
        raise InputError(detail, "unsupported_format")
    return npz.Archive(content.file)
