"""A feature table's columns by name, from a file or an object of any form.

Each `open_…` function checks what a header shows, and returns a function that reads the rest.
"""

import io
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lrbpdn.errors import InputError
from lrbpdn.io import matrix_market, npz, parquet
from lrbpdn.io.features import text
from lrbpdn.io.files import size_of
from lrbpdn.io.frames import Named, columns_of_arrow, is_frame
from lrbpdn.io.named_arrays import open_arrays
from lrbpdn.io.names import is_index
from lrbpdn.io.objects import is_sparse
from lrbpdn.io.packing import Content
from lrbpdn.io.table import Table, entries_of, holds_traces_instead
from lrbpdn.io.vectors import as_array
from lrbpdn.options import Options

MATRIX = "features"
"""The name of the one column of a bare matrix."""


@dataclass(frozen=True)
class Sheet:
    """Columns of one length: each a Column of a text file, or an Arrow, NumPy or sparse array."""

    columns: Named
    index: Named = field(default_factory=list)
    """What pandas keeps beside the columns."""
    warnings: list[str] = field(default_factory=list)
    decimal_commas: bool = False
    """Whether 1,234 is likelier a fraction than a thousand."""


def open_file(content: Content, named: str | None) -> Callable[[], Sheet]:
    """`named` is the column that an option names for the ids."""
    file = content.file
    if content.kind == "segy":
        raise holds_traces_instead("SEG-Y")
    if content.kind == "xlsx":
        from lrbpdn.io.tables.workbooks import reading  # openpyxl is slow to import.

        reading.check_size(file)
        file.seek(0)
        return lambda: open_file(Content(io.BytesIO(reading.as_csv(file.read())), "text"), named)()
    if content.kind == "parquet":
        return open_parquet([file])
    if content.kind == "matrix_market":
        return _of_cells(matrix_market.open_matrix_market(file, Options()))
    if content.kind == "npy":
        header = npz.read_header(file, size_of(file), "The array", "npy")
        return lambda: sheet_of(npz.read_data(file, header, "npy"))
    if content.kind == "npz":
        archive = npz.Archive(file)
        if {"format", "data", "shape"} <= set(archive.names):
            return _of_cells(open_arrays(archive, "npz", Options()))
        names = [name for name in archive.names if archive.header(name).shape]
        return lambda: sheet_of({name: archive[name] for name in names})
    names, separator, read = text.open_text(file, named)
    check_names(names)

    def sheet() -> Sheet:
        columns, warnings = read()
        has_index = is_index(names[0])
        return Sheet(columns[has_index:], columns[:has_index], warnings, separator == ";")

    return sheet


def open_parquet(parts: Sequence[parquet.Part]) -> Callable[[], Sheet]:
    read = parquet.open_whole(parts)
    return lambda: sheet_of(read())


def sheet_of(source: Any) -> Sheet:
    index: Named = []
    if isinstance(source, Mapping):
        columns = [(str(name), items) for name, items in source.items()]
    elif hasattr(source, "iloc"):
        frame = source.to_frame() if source.ndim == 1 else source
        columns = [(str(name), frame.iloc[:, at]) for at, name in enumerate(frame.columns)]
        levels = [("" if name is None else str(name), at) for at, name in enumerate(frame.index.names)]
        index = [(name, frame.index.get_level_values(at)) for name, at in levels if name not in dict(columns)]
    elif is_frame(source):
        index, columns = columns_of_arrow(source)
    elif isinstance(source, np.ndarray) and source.dtype.names:
        columns = [(name, source[name]) for name in source.dtype.names]
    elif is_sparse(source) or isinstance(source, np.ndarray):
        columns = [(MATRIX, source)]
    else:
        detail = f"A {type(source).__name__} is no table. Give a path, a frame or a dict of columns."
        raise InputError(detail, "unsupported_format")
    check_names([name for name, _ in columns])
    columns, index = ([(name, _array(name, items)) for name, items in part] for part in (columns, index))
    lengths = {name: length_of(array) for name, array in columns}
    if len(set(lengths.values())) > 1:
        told = ", ".join(
            f"{name!r:.60} has {length}" for length, name in {n: k for k, n in lengths.items()}.items()
        )
        raise InputError(
            f"The columns differ in length: {told}. Give each one a cell for every id.", "uneven_arrays"
        )
    if not any(lengths.values()):
        raise text.no_rows()
    return Sheet(columns, index)


def length_of(array: Any) -> int:
    return int(array.shape[0]) if hasattr(array, "shape") else len(array)


def check_names(names: Sequence[str]) -> None:
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            raise InputError(
                f"{count} columns are called {name!r:.80}. Rename all but one.", "ambiguous_input"
            )


def _array(name: str, items: Any) -> Any:
    if is_sparse(items):
        array = items
    elif isinstance(items, list | tuple):
        array = np.fromiter(items, object, len(items))
    else:
        array = as_array(name, items)
    if len(shape := getattr(array, "shape", (0,))) not in (1, 2):
        detail = f"{name!r:.80} has shape {shape}. Give a cell, or a vector, for each id."
        raise InputError(detail, "uneven_arrays")
    return array


def _of_cells(read: Callable[[], Table]) -> Callable[[], Sheet]:
    def sheet() -> Sheet:
        import scipy.sparse

        cells = entries_of(read(), Options())
        return sheet_of(scipy.sparse.csr_array((cells.value, (cells.row, cells.col)), shape=cells.shape))

    return sheet
