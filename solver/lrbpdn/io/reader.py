"""The one reader: from any source to the module that knows its form.

Each `open_…` function checks what a header shows, and returns a function that gives the Table.
"""

import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from lrbpdn import limits
from lrbpdn.data import Entries, Priors
from lrbpdn.data.features import Features
from lrbpdn.errors import InputError
from lrbpdn.io import npz
from lrbpdn.io.faults import blaming
from lrbpdn.io.files import is_file, size_of
from lrbpdn.io.named_arrays import open_arrays
from lrbpdn.io.names import chosen_by
from lrbpdn.io.objects import open_object, prior_arrays
from lrbpdn.io.packing import Content, is_segy_folder, unpacked
from lrbpdn.io.priors import check_heights, priors_of
from lrbpdn.io.single_array import open_array
from lrbpdn.io.table import Table, entries_of, holds_traces_instead
from lrbpdn.options import Options

Reader = Callable[[], Table]

_FEATURES = {"row_features": "row", "col_features": "col"}
_OWN_NAMES = {"row_column": None, "col_column": None, "value_column": None, "weight_column": None}


def read_entries(source: Any, options: Options, role: str = "entries") -> Entries:
    """From a path, bytes, a binary file, (row, col, value[, weight]), a table or a matrix."""
    with blaming(role), ExitStack() as stack:
        notes: tuple[str, ...] = ()
        if _is_folder(source):
            open_with = partial(_open_folder, Path(source))
        elif is_file(source):
            stack.callback(_release_arrow_memory)
            content = stack.enter_context(unpacked(source))
            open_with, notes = partial(_open_file, content), content.notes
        else:
            open_with = partial(open_object, source)
        table = _for_role(open_with, options, role)()
        table.notes[:0] = notes
        return entries_of(table, options)


def read_row_groups(file: Any, groups: Sequence[int], options: Options) -> Entries:
    """Some of a parquet file."""
    from lrbpdn.io import parquet

    try:
        with blaming("entries"):
            return entries_of(parquet.open_parquet([file], options, groups)(), options)
    finally:
        _release_arrow_memory()


def read_features(source: Any, options: Options, role: str) -> Features:
    """From a file, a frame or a dict of columns. `role` is row_features or col_features."""
    from lrbpdn.io import parquet
    from lrbpdn.io.features import reading, sources

    side = _FEATURES[role]
    named = chosen_by(options).get(side)
    with blaming(role):
        if _is_folder(source):
            sheet = sources.open_parquet(parquet.parts_in(Path(source)))()
        elif is_file(source):
            with unpacked(source, workbooks=True) as content:
                sheet = sources.open_file(content, named)()
        else:
            sheet = sources.sheet_of(source)
        return reading.features_of(sheet, side, named)


def read_priors(source: Any) -> Priors:
    """From (U, V) with either None, a dict, a priors file or a factors file."""
    with blaming("priors"):
        if not is_file(source):
            return priors_of(prior_arrays(source))
        with unpacked(source) as content:
            return priors_of(_archive_of_priors(content))


def check_header(file: Any, options: Options, role: str = "entries") -> None:
    """Raise InputError for whatever the header shows of a file of entries, validation, priors or features."""
    with blaming(role), unpacked(file, head_only=True, workbooks=role in _FEATURES) as content:
        if not content.whole and content.kind not in ("text", "matrix_market", "segy", "su"):
            return
        if role in _FEATURES:
            from lrbpdn.io.features import sources

            sources.open_file(content, chosen_by(options).get(_FEATURES[role]))
            return
        if role == "priors":
            plain = options.transform in (None, "none")
            check_heights(_archive_of_priors(content), options.shape if plain else None)
            return
        if options.shape:
            limits.check_factors(options.shape, options.rank)
        _for_role(partial(_open_file, content), options, role)


def holds_traces(source: Any) -> bool:
    """Whether this is SEG-Y, SU, or an npz or dict with `traces`. False for what cannot be read at all."""
    if not is_file(source):
        return isinstance(source, Mapping) and "traces" in source
    if isinstance(source, str | os.PathLike) and not os.path.isfile(source):  # noqa: PTH113 (it never raises)
        return is_segy_folder(source)  # Looking into a pipe would use it up.
    try:
        with unpacked(source, head_only=True) as content:
            return content.kind in ("segy", "su") or (
                content.kind == "npz" and "traces" in npz.names_in(content.file)
            )
    except InputError:
        return False


def _for_role(open_with: Callable[[Options], Reader], options: Options, role: str) -> Reader:
    """Validation shares the entries' options, but may have no weights or times, or be in a standard form."""
    try:
        return open_with(options)
    except InputError as error:
        if role != "validation" or error.code not in ("missing_column", "unused_option"):
            raise
        standard = {"row_column": "row", "col_column": "col", "value_column": "value", "weight_column": None}
        changes: list[dict[str, Any]] = [{}, {"weight_column": None}, standard | {"layout": None}]
        if options.value_column is None:
            changes.append(standard | {"value_column": None, "layout": None})
        if error.code == "unused_option":
            changes.append(_OWN_NAMES | {"layout": None})
        for change in changes[1:] + [change | {"time_column": None} for change in changes]:
            try:
                return open_with(options.updated(**change))
            except InputError:
                continue
        raise error from None


def _release_arrow_memory() -> None:
    """Arrow keeps what it has freed for itself, and the solve that follows needs it."""
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()


def _is_folder(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and os.path.isdir(source)  # noqa: PTH112 (it never raises)


def _open_file(content: Content, options: Options) -> Reader:
    file = content.file
    if content.kind in ("segy", "su"):
        raise holds_traces_instead("SEG-Y" if content.kind == "segy" else "SU")
    if content.kind == "npz":
        return open_arrays(npz.Archive(file), "npz", options)
    if content.kind == "npy":
        header = npz.read_header(file, size_of(file), "The array", "npy")
        return open_array("npy", header, lambda: npz.read_data(file, header, "npy"), options)
    # The rest need pyarrow, which takes longer to import than many solves take.
    from lrbpdn.io import matrix_market, parquet
    from lrbpdn.io.text import delimited, grid

    if content.kind == "parquet":
        return parquet.open_parquet([file], options)
    if content.kind == "matrix_market":
        return matrix_market.open_matrix_market(file, options)
    return (grid.open_grid if options.layout == "grid" else delimited.open_delimited)(file, options)


def _open_folder(folder: Path, options: Options) -> Reader:
    from lrbpdn.io import parquet

    return parquet.open_parquet(parquet.parts_in(folder), options)


def _archive_of_priors(content: Content) -> npz.Archive:
    if content.kind != "npz":
        detail = (
            f"The file is {content.kind.replace('_', ' ')}, which does not say whether it holds U or V. "
            "Save it with np.savez(file, U=U, V=V), with row_ids and col_ids if you have them."
        )
        raise InputError(detail, "unsupported_format")
    return npz.Archive(content.file)
