"""Entries in named arrays: an npz file, or a dict."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from lrbpdn.arrays import Array
from lrbpdn.errors import InputError
from lrbpdn.formats.names import find_columns
from lrbpdn.formats.npz import Header
from lrbpdn.formats.table import Table, check_lengths
from lrbpdn.formats.vectors import as_array, column_of
from lrbpdn.options import Options


class NamedArrays(Protocol):
    names: list[str]

    def header(self, name: str) -> Header: ...

    def __getitem__(self, name: str) -> Array: ...


class InMemory:
    """A mapping, behind the interface of an npz."""

    def __init__(self, items: Mapping[Any, Any]) -> None:
        self._items = items
        self._keys = {
            str(key): key
            for key in items
            if isinstance(items, np.lib.npyio.NpzFile) or items[key] is not None
        }
        self._arrays: dict[str, Array] = {}
        self.names = list(self._keys)

    def header(self, name: str) -> Header:
        return Header(self[name].shape, self[name].dtype, False)

    def __getitem__(self, name: str) -> Array:
        if name not in self._arrays:
            self._arrays[name] = as_array(name, self._items[self._keys[name]])
        return self._arrays[name]


def open_arrays(arrays: NamedArrays, kind: str, options: Options) -> Table:
    columns = {role: arrays.names[at] for role, at in find_columns(arrays.names, options).items()}
    check_lengths({name: arrays.header(name).shape for name in columns.values()})
    return Table(
        kind,
        columns,
        lambda role: column_of(columns[role], arrays[columns[role]], role),
        stated_shape(arrays),
    )


def stated_shape(arrays: NamedArrays) -> tuple[int, int] | None:
    name = next((name for name in arrays.names if name.lower() == "shape"), None)
    if name is None:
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
