"""The one reader: from any source to the module that knows its form."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from lrbpdn.entries import Entries, Priors
from lrbpdn.errors import InputError
from lrbpdn.formats.faults import blaming
from lrbpdn.formats.files import detect, is_file, opened
from lrbpdn.formats.named_arrays import InMemory, NamedArrays, open_arrays
from lrbpdn.formats.npz import Archive
from lrbpdn.formats.priors import find_sides, priors_of
from lrbpdn.formats.table import Table, checked_shape, entries_of
from lrbpdn.options import Options


def read_entries(source: Any, options: Options, role: str = "entries") -> Entries:
    """From a path, bytes, a binary file, (row, col, value[, weight]), a table or a matrix."""
    with blaming(role), _table(source, options) as table:
        return entries_of(table, options)


def read_priors(source: Any) -> Priors:
    """From (U, V) with either None, a dict, a priors file or a factors file."""
    with blaming("priors"), _prior_arrays(source) as arrays:
        return priors_of(arrays)


def check_header(file: Any, options: Options, role: str = "entries") -> None:
    """Raise InputError for whatever the header shows of a file of entries, validation or priors."""
    with blaming(role):
        if role == "priors":
            with _prior_arrays(file) as arrays:
                find_sides(arrays)
        else:
            with _table(file, options) as table:
                checked_shape(table, options)


def holds_traces(source: Any) -> bool:
    """Whether this is SEG-Y, or an npz with `traces`. False for what cannot be read at all."""
    if not is_file(source):
        return isinstance(source, Mapping) and "traces" in source
    try:
        with opened(source) as file:
            return detect(file) == "npz" and "traces" in Archive(file)
    except InputError:
        return False


@contextmanager
def _table(source: Any, options: Options) -> Iterator[Table]:
    if not is_file(source):
        items = (
            source
            if isinstance(source, Mapping)
            else dict(zip(("row", "col", "value", "weight"), source, strict=False))
        )
        yield open_arrays(InMemory(items), "arrays", options)
        return
    with opened(source) as file:
        if detect(file) == "npz":
            yield open_arrays(Archive(file), "npz", options)
        else:
            from lrbpdn.formats.parquet import open_parquet

            yield open_parquet(file, options)


@contextmanager
def _prior_arrays(source: Any) -> Iterator[NamedArrays]:
    if not is_file(source):
        yield InMemory(source if isinstance(source, Mapping) else dict(zip("UV", source, strict=True)))
        return
    with opened(source) as file:
        yield Archive(file)
