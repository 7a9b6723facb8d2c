"""Entries in named arrays: an npz file, a dict, or the columns of a frame."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from lrbpdn.errors import InputError
from lrbpdn.io.column import Column
from lrbpdn.io.events import first_cells
from lrbpdn.io.faults import listed
from lrbpdn.io.matrices import MASK_NOTE, as_mask, check_matrix, dense_table
from lrbpdn.io.names import (
    REQUIRED,
    by_position,
    chosen_by,
    find_columns,
    plain,
    refuse_columns,
    unread,
    usual_role,
)
from lrbpdn.io.npz import Header, NamedArrays
from lrbpdn.io.single_array import open_array
from lrbpdn.io.sparse_npz import open_sparse
from lrbpdn.io.table import Table, check_lengths, checked_shape, holds_traces_instead
from lrbpdn.io.vectors import as_array, column_of
from lrbpdn.options import Options

_UNNAMED = (
    ["arr_0", "arr_1", "arr_2", "arr_3"],
    ["0", "1", "2", "3"],
    ["column_1", "column_2", "column_3", "column_4"],
)


class InMemory:
    """Python objects behind the interface of an npz. Each is converted when it is first used."""

    def __init__(self, items: Iterable[tuple[Any, Any]]) -> None:
        given = [(str(name), item) for name, item in items if item is not None]
        self.names = [name for name, _ in given]
        self._items = dict(given)
        self._arrays: dict[str, Any] = {}

    def header(self, name: str) -> Header:
        array = self[name]
        if isinstance(array, np.ndarray):
            return Header(array.shape, array.dtype, False)
        return Header((len(array),), np.dtype(object), False)

    def __getitem__(self, name: str) -> Any:
        if name not in self._arrays:
            self._arrays[name] = as_array(name, self._items[name])
        return self._arrays[name]


def open_arrays(arrays: NamedArrays, kind: str, options: Options) -> Callable[[], Table]:
    """Checks the headers. The function that it returns reads the rest."""
    names = set(arrays.names)
    if "traces" in names:
        raise holds_traces_instead("an npz with `traces`")
    if {"L", "R", "format_version"} <= names:
        detail = "This is a factors file, which holds no entries. Give it as priors or as warm_start."
        raise InputError(detail, "unsupported_format")
    if {"format", "data", "shape"} <= names or {"data", "indices", "indptr", "shape"} <= names:
        refuse_columns(options, "a sparse matrix")
        return open_sparse(arrays, _stated_shape(arrays), options)
    if (name := _matrix_name(arrays, options)) is not None:
        return _open_matrix(arrays, name, kind, options.updated(value_column=None))
    return open_columns(arrays, kind, options, _stated_shape(arrays), _called(arrays, "mask"))


def open_columns(
    arrays: NamedArrays,
    kind: str,
    options: Options,
    shape: tuple[int, int] | None = None,
    mask: str | None = None,
) -> Callable[[], Table]:
    guessed: frozenset[str] = frozenset()
    warnings = []

    def peek(at: int) -> list[str]:
        """An array that is no column, such as `shape`, has no cells."""
        name = arrays.names[at]
        is_column = arrays.header(name).shape and plain(name) not in ("shape", "mask")
        return first_cells(arrays[name]) if is_column else []

    unnamed = any(arrays.names == names[:width] for names in _UNNAMED for width in (2, 3, 4))
    if unnamed and not chosen_by(options):
        guessed, places = frozenset(REQUIRED), by_position(len(arrays.names), options, peek, arrays.names)
        if kind != "npz" and options.layout is None:
            roles = "row, col and value" if "value" in places else "row and col"
            warnings = [f"Columns with no names were read as {roles}. For a matrix, set layout=grid."]
    else:
        places = find_columns(arrays.names, options, peek)
    columns = {role: arrays.names[at] for role, at in places.items()}
    if mask and "value" not in columns:
        detail = "`mask` marks the values that are observed, and there are none. Give `value`, or no mask."
        raise InputError(detail, "missing_column")
    used = [*columns.values(), *filter(None, [mask])]
    check_lengths({name: arrays.header(name).shape for name in used})
    used += filter(None, [shape and _called(arrays, "shape")])
    notes = [MASK_NOTE] * bool(mask) + unread(arrays.names, map(arrays.names.index, used))

    def load(role: str) -> Column:
        column = column_of(columns[role], arrays[columns[role]], role)
        if role != "value" or mask is None:
            return column
        hidden = ~as_mask(_numeric(arrays[mask])).reshape(-1)
        return replace(column, missing=hidden if column.missing is None else hidden | column.missing)

    checked_shape(shape, options)
    return lambda: Table(kind, columns, load, shape, notes, warnings, guessed=guessed)


def _called(arrays: NamedArrays, *keys: str) -> str | None:
    return next((name for name in arrays.names if plain(name) in keys), None)


def _numeric(array: Any) -> Any:
    return (
        np.array(array.tolist()) if getattr(array, "dtype", None) == np.dtype(object) else np.asarray(array)
    )


def _matrix_name(arrays: NamedArrays, options: Options) -> str | None:
    """The array that is the whole matrix, if the input is not in columns."""
    roles = {usual_role(name) for name in arrays.names if plain(name) not in ("rowids", "colids")}
    if options.row_column or options.col_column or {"row", "col"} <= roles:
        return None
    others = [name for name in arrays.names[:100] if plain(name) not in ("mask", "weight", "weights")]
    if len(others) == 1 and (
        len(arrays.header(others[0]).shape) != 1 or arrays.header(others[0]).dtype.names
    ):
        return others[0]
    matrices = [name for name in others if sum(size > 1 for size in arrays.header(name).shape) >= 2]
    if options.value_column:
        return options.value_column if options.value_column in matrices else None
    if len(matrices) > 1:
        detail = f"The arrays {listed(matrices)} could each be the matrix. Choose one with value_column."
        raise InputError(detail, "ambiguous_input")
    return matrices[0] if matrices else None


def _open_matrix(arrays: NamedArrays, name: str, kind: str, options: Options) -> Callable[[], Table]:
    header = arrays.header(name)
    mask, weight = _called(arrays, "mask"), _called(arrays, "weight", "weights")
    labels = {role: found for role in ("row", "col") if (found := _called(arrays, f"{role}ids"))}
    used = [name, *filter(None, (mask, weight)), *labels.values()]
    notes = [f"The matrix is the array {name!r:.80}.", *unread(arrays.names, map(arrays.names.index, used))]
    if len(used) == 1:
        read_alone = open_array(kind, header, lambda: arrays[name], options)
        return lambda: replace(table := read_alone(), notes=notes + table.notes)
    check_matrix(f"The array {name!r:.80}", header.shape, header.dtype)
    refuse_columns(options, "a matrix")
    wanted = {
        mask: header.shape,
        weight: header.shape,
        labels.get("row"): header.shape[:1],
        labels.get("col"): header.shape[1:],
    }
    for other, shape in wanted.items():
        if other and (found_shape := arrays.header(other).shape) != shape:
            detail = f"{other!r} has shape {found_shape}, and the matrix {header.shape}. Make it {shape}."
            raise InputError(detail, "uneven_arrays")

    def read() -> Table:
        ids = {
            role: column_of(labels[role], arrays[labels[role]], role)
            if role in labels
            else Column(role, np.arange(size))
            for role, size in zip(("row", "col"), header.shape, strict=True)
        }
        return dense_table(
            kind,
            arrays[name],
            mask=None if mask is None else as_mask(_numeric(arrays[mask])),
            weight=None if weight is None else _numeric(arrays[weight]),
            labels=ids if labels else None,
            notes=notes + [MASK_NOTE] * bool(mask),
        )

    return read


def _stated_shape(arrays: NamedArrays) -> tuple[int, int] | None:
    if (name := _called(arrays, "shape")) is None:
        return None
    found = arrays.header(name).shape
    sizes = arrays[name].reshape(-1).tolist() if found in ((2,), (1, 2), (2, 1)) else None
    if sizes is None or not all(
        isinstance(size, int | float | np.integer) and size >= 1 and size % 1 == 0 for size in sizes
    ):
        told = f"is an array of shape {found}" if sizes is None else f"is {sizes!r:.80}"
        detail = f"The input's `shape` {told}. Give two integers from 1, for rows and columns."
        raise InputError(detail, "invalid_shape")
    return int(sizes[0]), int(sizes[1])
